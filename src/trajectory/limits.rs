//! What a vehicle may do.

use serde::{Deserialize, Serialize};

use super::State;
use crate::geometry::Vec3;

/// Speed and acceleration are norms; jerk is per axis.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Limits {
    pub v_max: f64,
    pub a_max: f64,
    pub j_max: f64,
    pub heading_rate_max: f64,
    /// The greatest vertical speeds, where they have limits of their own.
    pub climb_max: Option<f64>,
    pub descent_max: Option<f64>,
}

impl Limits {
    /// Relative tolerance on every limit.
    pub(crate) const SLACK: f64 = 1.0 + 1e-6;

    /// Without limits on the vertical speed.
    pub const fn new(v_max: f64, a_max: f64, j_max: f64, heading_rate_max: f64) -> Self {
        Self { v_max, a_max, j_max, heading_rate_max, climb_max: None, descent_max: None }
    }

    /// A step this long cannot break the jerk limit, whatever accelerations it joins.
    pub fn reversal_time(&self) -> f64 {
        2.0 * self.a_max / self.j_max
    }

    /// The greatest speed straight up.
    pub fn climb(&self) -> f64 {
        self.climb_max.map_or(self.v_max, |climb| climb.min(self.v_max))
    }

    /// The greatest speed straight down.
    pub fn descent(&self) -> f64 {
        self.descent_max.map_or(self.v_max, |descent| descent.min(self.v_max))
    }

    /// The greatest speed in the direction of `offset`.
    pub fn speed_along(&self, offset: Vec3) -> f64 {
        if offset.z == 0.0 {
            return self.v_max;
        }
        let vertical = if offset.z > 0.0 { self.climb() } else { self.descent() };
        self.v_max.min(vertical * offset.norm() / offset.z.abs())
    }

    /// How much speed the acceleration of `state` can still add, in any direction, while a stop takes it off.
    pub(crate) fn carry(&self, state: &State) -> f64 {
        let acceleration = state.acceleration.norm();
        acceleration * (acceleration + self.a_max) / self.j_max
    }

    pub fn allow(&self, state: &State) -> bool {
        state.velocity.norm() <= self.speed_along(state.velocity) * Self::SLACK
            && state.acceleration.norm() <= self.a_max * Self::SLACK
    }
}
