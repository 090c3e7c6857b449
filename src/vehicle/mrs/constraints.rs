//! What MRS lets the aircraft fly. Its tracker keeps to that without saying so, and then falls behind.

use super::messages::DynamicsConstraints;
use crate::trajectory::Limits;
use crate::vehicle::Envelope;

/// Plans use this share of each constraint. The tracker needs the rest to catch up.
const USED: f64 = 0.9;
/// While the tracker avoids a collision, it leaves itself this share of the level speed.
const SPEED_WHILE_AVOIDING: f64 = 0.25;

impl DynamicsConstraints {
    /// The least of those that are usable numbers.
    fn least(values: &[f64]) -> Option<f64> {
        values.iter().copied().filter(|value| value.is_finite() && *value > 0.0).reduce(f64::min)
    }

    /// swoop has one limit on acceleration and one on jerk, for all directions.
    fn acceleration(&self) -> Option<f64> {
        Self::least(&[
            self.horizontal_acceleration,
            self.vertical_ascending_acceleration,
            self.vertical_descending_acceleration,
        ])
    }

    fn jerk(&self) -> Option<f64> {
        Self::least(&[self.horizontal_jerk, self.vertical_ascending_jerk, self.vertical_descending_jerk])
    }

    pub fn envelope(&self, avoiding: bool) -> Envelope {
        let used = |constraint: f64| Self::least(&[constraint * USED]);
        Envelope {
            v_max: used(self.horizontal_speed * if avoiding { SPEED_WHILE_AVOIDING } else { 1.0 }),
            climb_max: used(self.vertical_ascending_speed),
            descent_max: used(self.vertical_descending_speed),
            a_max: self.acceleration().and_then(used),
            j_max: self.jerk().and_then(used),
            heading_rate_max: used(self.heading_speed),
        }
    }

    /// The mission's limits that are more than plans may use, in words.
    pub fn shortfall(&self, limits: &Limits) -> Option<String> {
        let envelope = self.envelope(false);
        let pairs = [
            ("v_max", envelope.v_max, limits.v_max),
            ("climb_max", envelope.climb_max, limits.climb()),
            ("descent_max", envelope.descent_max, limits.descent()),
            ("a_max", envelope.a_max, limits.a_max),
            ("j_max", envelope.j_max, limits.j_max),
            ("heading_rate_max", envelope.heading_rate_max, limits.heading_rate_max),
        ];
        let mut lowered = Vec::new();
        for (key, allowed, wanted) in pairs {
            if let Some(allowed) = allowed.filter(|allowed| *allowed < wanted) {
                lowered.push(format!("{key} from {wanted:.2} to {allowed:.2}"));
            }
        }
        (!lowered.is_empty()).then(|| format!("the MRS constraints lower {}", lowered.join(", ")))
    }
}
