//! Maps the autopilot's clock to the run's.

use std::collections::VecDeque;

/// How fast the two clocks are allowed to drift apart. Crystals do far better, but firmware in
/// a simulator runs a few per cent slow.
const DRIFT: f64 = 0.02;
/// The doubt about a stamp's delay when no round trip has measured it, s.
const ONE_WAY_DOUBT: f64 = 0.25;
/// Older requests are forgotten, so an answer may take this many periods.
const OPEN_REQUESTS: usize = 16;

/// Keeps the one comparison of the clocks that is least in doubt: half its round trip, plus the
/// drift since. Queueing only ever lengthens a trip, so the shortest are the most even.
#[derive(Debug, Default)]
pub struct TimeSync {
    best: Option<Comparison>,
    delay: f64,
    asked: VecDeque<i64>,
}

#[derive(Debug, Clone, Copy)]
struct Comparison {
    at: f64,
    /// Run time less autopilot time.
    offset: f64,
    doubt: f64,
}

impl TimeSync {
    /// The stamp for a `TIMESYNC` request, ns.
    pub fn ask(&mut self, now: f64) -> i64 {
        if self.asked.len() == OPEN_REQUESTS {
            self.asked.pop_front();
        }
        let stamp = (now * 1e9) as i64;
        self.asked.push_back(stamp);
        stamp
    }

    /// Takes in an answer. Those to another station's requests are ignored.
    pub fn answered(&mut self, now: f64, stamp: i64, theirs: f64) {
        if self.asked.contains(&stamp) {
            let one_way = (now - stamp as f64 / 1e9).max(0.0) / 2.0;
            if self.consider(Comparison { at: now, offset: now - one_way - theirs, doubt: one_way }) {
                self.delay = one_way;
            }
        }
    }

    /// The run time of a measurement stamped `theirs` that arrived `now`.
    pub fn measured_at(&mut self, now: f64, theirs: f64) -> f64 {
        self.consider(Comparison { at: now, offset: now - self.delay - theirs, doubt: ONE_WAY_DOUBT });
        self.run_time(now, theirs)
    }

    /// The same, without learning from it.
    pub fn run_time(&self, now: f64, theirs: f64) -> f64 {
        self.best.map_or(now, |best| (theirs + best.offset).min(now))
    }

    /// How long a message takes to reach the autopilot, s.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    fn consider(&mut self, new: Comparison) -> bool {
        let better = self.best.is_none_or(|best| {
            let doubt = best.doubt + DRIFT * (new.at - best.at);
            // Two that cannot both be right mean that a clock has stalled; the newer one holds.
            new.doubt <= doubt || (new.doubt < ONE_WAY_DOUBT && (new.offset - best.offset).abs() > new.doubt + doubt)
        });
        if better {
            self.best = Some(new);
        }
        better
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One exchange with an autopilot that booted 100 s before the run began.
    fn exchange(sync: &mut TimeSync, at: f64, out: f64, back: f64) {
        let stamp = sync.ask(at);
        sync.answered(at + out + back, stamp, 100.0 + at + out);
    }

    #[test]
    fn a_measurement_gets_the_time_at_which_it_was_made() {
        let mut sync = TimeSync::default();
        exchange(&mut sync, 1.0, 0.04, 0.04);
        exchange(&mut sync, 1.2, 0.04, 0.3);
        assert!((sync.measured_at(2.0, 101.7) - 1.7).abs() < 1e-6, "the queued answer counts for nothing");
        assert!((sync.delay() - 0.04).abs() < 1e-6);
    }

    #[test]
    fn answers_to_other_stations_are_ignored() {
        let mut sync = TimeSync::default();
        exchange(&mut sync, 1.0, 0.04, 0.04);
        sync.answered(1.5, 1_499_000_000, 7.0);
        assert!((sync.measured_at(2.0, 101.9) - 1.9).abs() < 1e-6);
    }

    #[test]
    fn without_answers_arrival_times_serve() {
        let mut sync = TimeSync::default();
        assert!((sync.measured_at(2.0, 500.0) - 2.0).abs() < 1e-9);
        assert!((sync.measured_at(9.0, 506.0) - 9.0).abs() < 1e-9);
    }
}
