//! The space that a vehicle takes up over time, and the test that another keeps clear of it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::geometry::{Vec2, at_height, nearest_share};
use crate::trajectory::Trajectory;

/// Between tested instants a clearance can dip by half of this, m. The margin covers it.
pub const RESOLUTION: f64 = 0.01;

/// A ball that follows a trajectory and then stays at its end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Body {
    pub vehicle: String,
    pub trajectory: Arc<Trajectory>,
    /// Other trajectories stay this far away.
    pub radius: f64,
    /// From this time on it reaches down to the ground, because the vehicle may be taking off or landing.
    pub column_from: f64,
}

/// The first instant from `from` to `to` at which `clearance` is negative. It changes by at most
/// `rate` per second, so each value vouches for a stretch of time and no dip is stepped over.
pub fn first_breach(from: f64, to: f64, rate: f64, clearance: impl Fn(f64) -> f64) -> Option<f64> {
    let mut t = from;
    loop {
        let room = clearance(t);
        if room < 0.0 || room.is_nan() {
            return Some(t);
        }
        if t >= to {
            return None;
        }
        t = (t + (room.max(RESOLUTION) / rate).max(1e-5)).min(to);
    }
}

impl Body {
    /// A vehicle's own body, to test against others: only their radii count.
    pub fn own(trajectory: Arc<Trajectory>, column_from: f64) -> Self {
        Self { vehicle: String::new(), trajectory, radius: 0.0, column_from }
    }

    /// Whether it reaches down to the ground all along: its vehicle is parked, taking off or landing,
    /// or goes where nobody can tell.
    pub fn is_column(&self) -> bool {
        self.column_from == f64::NEG_INFINITY
    }

    /// The distance over the ground between its path's box and another, which is quick to find.
    fn gap_to(&self, low: Vec2, high: Vec2) -> f64 {
        let (own_low, own_high) = self.trajectory.corners();
        let gap = |axis: usize| (own_low[axis] - high[axis]).max(low[axis] - own_high[axis]).max(0.0);
        gap(0).hypot(gap(1))
    }

    /// Whether it ever comes within about `distance` of `point`, over the ground.
    pub fn passes_within(&self, distance: f64, point: Vec2) -> bool {
        let (reach, knots) = (distance + self.radius, self.trajectory.knots());
        let leg_is_near = |k: usize| {
            let [from, to] = [k.saturating_sub(1), k].map(|k| at_height(knots[k].1.position.xy() - point, 0.0));
            from.lerp(&to, nearest_share(from, to, Default::default())).norm() < reach
        };
        self.gap_to(point, point) < reach && (0..knots.len()).any(leg_is_near)
    }

    /// When, between `from` and `to`, this body first comes within `other`'s radius. One that begins inside
    /// it may come no closer, and must be clear where it ends.
    pub fn first_conflict(&self, other: &Body, from: f64, to: f64) -> Option<f64> {
        let (low, high) = self.trajectory.corners();
        if other.gap_to(low.xy(), high.xy()) > other.radius {
            return None;
        }
        let distance = |t: f64, own_column: bool, other_column: bool| {
            let mut offset = self.trajectory.position_at(t) - other.trajectory.position_at(t);
            if (own_column && offset.z > 0.0) || (other_column && offset.z < 0.0) {
                offset.z = 0.0;
            }
            offset.norm()
        };
        let at_start = distance(from, false, from >= other.column_from);
        let rate = self.trajectory.peak_speed() + other.trajectory.peak_speed();
        let still_from = self.trajectory.end_time().max(other.trajectory.end_time());
        // The distance jumps when either becomes a column, so each stretch is tested by itself.
        let mut times = [from, self.column_from.max(from).min(to), other.column_from.max(from).min(to), to];
        times.sort_by(f64::total_cmp);
        times.windows(2).filter(|span| span[0] < span[1]).find_map(|span| {
            let (own_column, other_column) = (span[0] >= self.column_from, span[0] >= other.column_from);
            let required = if own_column { other.radius } else { other.radius.min(at_start - 1e-3) };
            first_breach(span[0], span[1].min(still_from), rate, |t| distance(t, own_column, other_column) - required)
        })
    }

    pub fn delay(&mut self, dt: f64) {
        self.trajectory = Arc::new(Trajectory::clone(&self.trajectory).delayed(dt));
        self.column_from += dt;
    }
}
