//! How far the vehicle would get if its setpoints stopped now.

use crate::actors::messages::Reach;
use crate::trajectory::{Limits, Trajectory};
use crate::vehicle::{SPEED_CORRECTION, SetpointLoss};
use crate::vocabulary::Telemetry;

/// A trajectory at its limit may exceed it by this factor, through rounding.
const ROUNDING: f64 = 1.001;

pub struct ReachBound {
    loss: Option<SetpointLoss>,
    /// The limits in force, or earlier and higher ones until the vehicle has slowed.
    flown: Limits,
    /// What the operator was last told; none if it may be out of date.
    told: Option<String>,
}

impl ReachBound {
    pub fn new(limits: Limits) -> Self {
        Self { loss: None, flown: limits, told: None }
    }

    pub fn set_loss(&mut self, loss: SetpointLoss) {
        if self.loss.as_ref() != Some(&loss) {
            (self.loss, self.told) = (Some(loss), None);
        }
    }

    pub fn loss(&self) -> Option<&SetpointLoss> {
        self.loss.as_ref()
    }

    pub fn reach(&self) -> Option<Reach> {
        let loss = self.loss.as_ref()?;
        Some(Reach { distance: loss.reach(&self.flown), vertical: loss.vertical_reach(&self.flown) })
    }

    /// Returns what the operator should be told, if that has changed.
    pub fn update(
        &mut self,
        now: f64,
        limits: &Limits,
        flying: Option<&Trajectory>,
        latest: Option<Telemetry>,
    ) -> Option<String> {
        let loss = self.loss.as_ref();
        if self.flown == *limits && (self.told.is_some() || loss.is_none()) {
            return None;
        }
        let has_slowed = flying.is_none_or(|flying| keeps_to(&flying.between(now, flying.end_time().max(now)), limits))
            && latest.is_none_or(|latest| latest.velocity.norm() <= limits.v_max + SPEED_CORRECTION);
        self.flown = if has_slowed { *limits } else { higher(&self.flown, limits) };
        let description = loss?.describe(&self.flown);
        (self.told.replace(description.clone()).as_ref() != Some(&description)).then_some(description)
    }
}

fn keeps_to(trajectory: &Trajectory, limits: &Limits) -> bool {
    trajectory.peak_speed() <= limits.v_max * ROUNDING
        && trajectory.knots().iter().all(|(_, state)| state.acceleration.norm() <= limits.a_max * ROUNDING)
}

fn higher(a: &Limits, b: &Limits) -> Limits {
    let vertical = |a: Option<f64>, b: Option<f64>| Some(a?.max(b?));
    Limits {
        v_max: a.v_max.max(b.v_max),
        a_max: a.a_max.max(b.a_max),
        j_max: a.j_max.max(b.j_max),
        heading_rate_max: a.heading_rate_max.max(b.heading_rate_max),
        climb_max: vertical(a.climb_max, b.climb_max),
        descent_max: vertical(a.descent_max, b.descent_max),
    }
}
