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

    pub fn due(&mut self, now: f64) -> bool {
        let due = now >= self.next;
        if due {
            // Half a tick early, so that jitter does not put it off by a whole tick.
            self.next = now + self.period - TICK / 2.0;
        }
        due
    }

    pub fn make_due(&mut self) {
        self.next = f64::NEG_INFINITY;
    }
}
