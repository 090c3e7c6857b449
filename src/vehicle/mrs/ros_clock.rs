//! ROS time on the run's clock. It may be another computer's time, or a simulator's.

use std::collections::VecDeque;

/// How long a quick message is remembered, s: long enough to ride out a congested network, and
/// short enough to follow a drifting clock.
const WINDOW: f64 = 10.0;

/// Takes the quickest recent message to have had no delay. What delay it did have shifts
/// measurements and trajectories alike, so it does not show as tracking error.
#[derive(Default)]
pub struct RosClock {
    /// Arrival times and their lead over the stamp. Both increase, so the front has the least lead.
    candidates: VecDeque<(f64, f64)>,
    last_stamp: f64,
}

impl RosClock {
    /// Notes a stamp that arrived at `now`, and gives its time on the run's clock.
    pub fn arrived(&mut self, now: f64, stamp: f64) -> f64 {
        if stamp < self.last_stamp {
            self.candidates.clear();
        }
        self.last_stamp = stamp;
        while self.candidates.pop_back_if(|(_, lead)| *lead >= now - stamp).is_some() {}
        while self.candidates.pop_front_if(|(arrival, _)| *arrival < now - WINDOW).is_some() {}
        self.candidates.push_back((now, now - stamp));
        stamp + self.lead()
    }

    pub fn ros_time(&self, t: f64) -> f64 {
        t - self.lead()
    }

    fn lead(&self) -> f64 {
        self.candidates.front().map_or(0.0, |(_, lead)| *lead)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delayed_messages_keep_their_time_and_steps_are_followed() {
        let mut clock = RosClock::default();
        assert_eq!(clock.arrived(1.25, 501.0), 1.25);
        assert_eq!(clock.arrived(2.0, 502.0), 2.0);
        assert_eq!(clock.arrived(3.5, 503.0), 3.0);
        assert_eq!(clock.ros_time(4.0), 504.0);
        assert_eq!(clock.arrived(4.0, 900.0), 4.0, "a step forwards");
        assert_eq!(clock.arrived(5.0, 7.0), 5.0, "a step backwards");
        assert_eq!(clock.arrived(20.0, 21.5), 20.0, "a slow clock");
    }
}
