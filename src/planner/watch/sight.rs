//! Whether a planned flight has a target in view, with room for the errors of flying it.

use super::Linger;
use crate::mission::Sensor;
use crate::planner::route::Spot;
use crate::terrain::Terrain;
use crate::trajectory::{State, Trajectory};

/// A committed pass counts as made up to this share of the sensor's radius beyond the planned one.
const SURE_BEYOND: f64 = 0.05;
/// It also counts this share of half a frame further out, and with this much more speed and lean.
const FRAME_BEYOND: f64 = 0.15;
const SPEED_BEYOND: f64 = 1.05;
const LEAN_BEYOND: f64 = 1.4;
/// Seconds between the samples of a flight.
pub const STEP: f64 = 0.05;

/// Passes are planned well inside a view. This accepts half of that room, so that the solver's error loses none.
#[derive(Clone, Copy)]
pub struct Sight<'a> {
    pub sensor: &'a Sensor,
    pub ground: Option<&'a Terrain>,
}

impl Sight<'_> {
    /// The distance within which a pass that was planned for `radius` is as good as made.
    pub fn sure_radius(&self, radius: f64) -> f64 {
        radius.midpoint(self.sensor.radius).min(radius + SURE_BEYOND * self.sensor.radius)
    }

    /// At time `t`, provided that a camera is turned to it.
    pub fn sees(&self, spot: &Spot, t: f64, state: &State) -> bool {
        let place = spot.track.position_at(t);
        let (offset, Linger { speed, acceleration, .. }) = (state.position - place, spot.watch.linger(self.sensor));
        self.sensor.relevant(offset).norm() <= self.sure_radius(spot.radius)
            && state.velocity.norm() <= SPEED_BEYOND * speed
            && state.acceleration.xy().norm() <= LEAN_BEYOND * acceleration
            && self.sensor.camera.is_none_or(|camera| {
                let [least, most] = camera.angles(camera.planned_share() + FRAME_BEYOND);
                (least..=most).contains(&offset.z.atan2(offset.xy().norm()))
                    && self.ground.is_none_or(|ground| !ground.hides(state.position, place))
            })
    }

    /// All the while from `from` to `to`.
    pub fn keeps(&self, spot: &Spot, plan: &Trajectory, from: f64, to: f64) -> bool {
        times(from, to).all(|t| self.sees(spot, t, &plan.state_at(t)))
    }

    /// The spots that come into view along `plan`, in that order, each with the time at which it first leaves again.
    pub fn in_turn<'s>(&self, spots: impl Iterator<Item = &'s Spot>, plan: &Trajectory) -> Vec<(Spot, f64)> {
        let first =
            |spot: &'s Spot| Some((spot, *self.spells(spot, plan, plan.start_time(), plan.end_time()).first()?));
        let mut met: Vec<_> = spots.filter_map(first).collect();
        met.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        met.into_iter().map(|(spot, (_, until))| (spot.clone(), until)).collect()
    }

    /// Each spell in view between two times, from its first sample to its last.
    pub fn spells(&self, spot: &Spot, plan: &Trajectory, from: f64, to: f64) -> Vec<(f64, f64)> {
        let (mut spells, mut was_seen) = (Vec::<(f64, f64)>::new(), false);
        for t in times(from, to) {
            let is_seen = self.sees(spot, t, &plan.state_at(t));
            match spells.last_mut() {
                Some(spell) if is_seen && was_seen => spell.1 = t,
                _ => spells.extend(is_seen.then_some((t, t))),
            }
            was_seen = is_seen;
        }
        spells
    }
}

/// Both ends, exactly, and even steps between them.
fn times(from: f64, to: f64) -> impl Iterator<Item = f64> {
    let count = ((to - from) / STEP).ceil().max(1.0);
    (0..count as u32).map(move |i| from + (to - from) * f64::from(i) / count).chain([to])
}
