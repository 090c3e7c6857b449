//! The run's one clock: monotonic seconds since the run began.

use std::time::{Instant, SystemTime, UNIX_EPOCH};

/// Period of the control loop and of tracking samples, s.
pub const TICK: f64 = 0.02;

/// Real time, shared with the threads that stamp measurements and stream setpoints.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    began: Instant,
}

impl Clock {
    pub fn start() -> Self {
        Self { began: Instant::now() }
    }

    pub fn now(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// The run time of a Unix time stamp. The system clock may step, so the offset is read anew.
    pub fn at_unix(&self, unix: f64) -> f64 {
        self.now() + (unix - unix_now())
    }
}

/// Seconds since 1970 by the system clock.
pub fn unix_now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |since| since.as_secs_f64())
}

/// Sums of periods and of ticks may differ by this much, s.
const ROUNDING: f64 = 1e-6;
/// Later than this, a rhythm starts afresh, s.
const A_LITTLE_LATE: f64 = 0.25;

/// Says when something periodic is due.
#[derive(Debug, Clone, Copy)]
pub struct Every {
    period: f64,
    next: f64,
}

impl Every {
    /// Due at once, and then after each `period`.
    pub fn new(period: f64) -> Self {
        Self { period, next: f64::NEG_INFINITY }
    }

    /// Keeps its rhythm when asked a little late, and never makes up for periods missed.
    pub fn due(&mut self, now: f64) -> bool {
        let lateness = now - self.next;
        if lateness < -ROUNDING {
            return false;
        }
        let beat = if lateness < self.period.min(A_LITTLE_LATE) { self.next } else { now };
        self.next = beat + self.period;
        true
    }

    /// When it is next due.
    pub fn next(&self) -> f64 {
        self.next
    }

    pub fn make_due(&mut self) {
        self.next = f64::NEG_INFINITY;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rhythm_survives_jitter_and_starts_afresh_after_a_pause() {
        let mut every = Every::new(1.0);
        let due = [0.0, 0.99, 1.1, 2.0, 3.9, 4.1, 4.9].map(|now| every.due(now));
        assert_eq!(due, [true, false, true, true, true, false, true]);
    }
}
