//! The greatest speeds of a trajectory, exact between its knots, and the box that it stays in.

use std::sync::OnceLock;

use super::{State, Step, Trajectory};
use crate::geometry::Vec3;

/// What the airspace asks of the same trajectory for every other vehicle, worked out once.
#[derive(Debug, Clone, Default)]
pub(super) struct Remembered {
    peak_speed: OnceLock<f64>,
    corners: OnceLock<(Vec3, Vec3)>,
}

/// It follows from the rest of a trajectory, so it never tells two apart.
impl PartialEq for Remembered {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Trajectory {
    /// The greatest speed of each step.
    pub fn peak_speeds(&self) -> impl Iterator<Item = f64> {
        self.steps.iter().zip(&self.knots).map(|(step, (_, state))| peak_speed(state, step))
    }

    pub fn peak_speed(&self) -> f64 {
        *self.remembered.peak_speed.get_or_init(|| self.peak_speeds().fold(self.start().velocity.norm(), f64::max))
    }

    /// The greatest speeds up and down. Neither is below zero.
    pub fn peak_climb_and_descent(&self) -> (f64, f64) {
        // The vertical speed is a parabola over a step, which turns where the acceleration is zero.
        let turns = self.steps.iter().zip(&self.knots).filter_map(|(step, (_, state))| {
            let h = -state.acceleration.z / step.jerk.z;
            (h > 0.0 && h < step.dt).then(|| state.velocity.z + state.acceleration.z * h / 2.0)
        });
        let speeds = self.knots.iter().map(|(_, state)| state.velocity.z).chain(turns);
        speeds.fold((0.0, 0.0), |(climb, descent), upward| (upward.max(climb), (-upward).max(descent)))
    }

    /// The lowest and the highest corner of a box that holds the whole path.
    pub fn corners(&self) -> (Vec3, Vec3) {
        *self.remembered.corners.get_or_init(|| {
            let (mut low, mut high) = (self.start().position, self.start().position);
            for (step, ends) in self.steps.iter().zip(self.knots.windows(2)) {
                let own = cubic_corners(&ends[0].1, &ends[1].1, step.dt);
                (low, high) = (low.inf(&own.0), high.sup(&own.1));
            }
            (low, high)
        })
    }

    /// The same for the path between two times of one step.
    pub(crate) fn corners_within_step(&self, from: f64, to: f64) -> (Vec3, Vec3) {
        cubic_corners(&self.state_at(from), &self.state_at(to), to - from)
    }
}

/// A cubic stays among its Bézier control points.
fn cubic_corners(from: &State, to: &State, dt: f64) -> (Vec3, Vec3) {
    let third = dt / 3.0;
    let points = [from.position + from.velocity * third, to.position - to.velocity * third, to.position];
    points.iter().fold((from.position, from.position), |(low, high), point| (low.inf(point), high.sup(point)))
}

/// `|v|²` is a quartic that opens upwards, so it has at most one inner maximum: where its
/// derivative, the cubic `v·a`, falls through zero between its own two turning points.
fn peak_speed(state: &State, step: &Step) -> f64 {
    let at = |h: f64| state.advanced(step, h);
    let ends = state.velocity.norm().max(at(step.dt).velocity.norm());
    let a = 1.5 * step.jerk.norm_squared();
    let b = 3.0 * state.acceleration.dot(&step.jerk);
    let c = state.acceleration.norm_squared() + state.velocity.dot(&step.jerk);
    let discriminant = b * b - 4.0 * a * c;
    if a < 1e-18 || discriminant <= 0.0 {
        return ends;
    }
    let turning = |sign: f64| ((-b + sign * discriminant.sqrt()) / (2.0 * a)).clamp(0.0, step.dt);
    let (mut low, mut high) = (turning(-1.0), turning(1.0));
    for _ in 0..30 {
        let middle = (low + high) / 2.0;
        let here = at(middle);
        if here.velocity.dot(&here.acceleration) > 0.0 { low = middle } else { high = middle }
    }
    ends.max(at(low).velocity.norm())
}
