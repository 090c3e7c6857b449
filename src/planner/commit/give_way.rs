//! Moves aside for a target that comes to where a vehicle rests. It needs no solver.

use std::f64::consts::TAU;

use super::{Committable, Committer, Rest};
use crate::airspace::{Standoff, Stay, Surroundings};
use crate::geometry::Vec3;
use crate::mission::PlannerSettings;
use crate::trajectory::{Limits, Trajectory};

/// A place aside lies this much further from every target than it has to, so that the next estimate leaves it clear, m.
const SPARE: f64 = 0.5;
/// A place that stays clear this much longer is preferred, or a target would drive the vehicle before it, s.
const LASTING: f64 = 60.0;
/// Places are tried in rings, at these multiples of the distance to keep, and in this many directions.
const RINGS: [f64; 4] = [0.6, 1.1, 1.6, 2.5];
const DIRECTIONS: u32 = 12;
/// To notice a target, have a move granted, and do both once more.
const REACTION_PERIODS: f64 = 4.0;
/// A cautious vertical speed near the ground, m/s, and the time to spool up or touch down, s.
const VERTICAL_SPEED: f64 = 0.7;
const GROUND_TIME: f64 = 5.0;
/// An escape that cannot keep the standoff has to be better than staying by this much, m.
const LEAST_GAIN: f64 = 0.25;
/// The time between the samples that escapes are compared by, s.
const SAMPLE_TIME: f64 = 0.05;

/// A take-off to this height over the ground, or a landing from it.
pub fn vertical_flight(height: f64) -> Stay {
    Stay::Column(height.max(0.0) / VERTICAL_SPEED + GROUND_TIME)
}

/// How long before a target arrives a hovering vehicle has to know of it.
pub fn warning_time(surroundings: &Surroundings, limits: &Limits, planner: &PlannerSettings) -> f64 {
    let widest = surroundings.standoffs.iter().map(|standoff| standoff.distance).fold(0.0, f64::max);
    let aside = Vec3::x() * 2.0 * (widest + surroundings.rules.margin + SPARE);
    REACTION_PERIODS * planner.t_replan + Trajectory::hover(0.0, Vec3::zeros(), 0.0).moved_to(aside, limits).duration()
}

impl Committer<'_> {
    /// `committable`, which is `stopped` as checked, or one that goes on from there to a place aside.
    pub(super) fn clear_of_targets(&self, stopped: &Trajectory, committable: Committable) -> Committable {
        for &stay in self.stays {
            let Some(intruder) = self.surroundings.intruder(stopped.end().position, stopped.end_time(), stay) else {
                return committable;
            };
            for stay in [stay.longer_by(LASTING), stay] {
                let is_clear = |moved: &Trajectory| {
                    self.surroundings.has_room(SPARE, moved.end().position, moved.end_time(), stay)
                };
                let mut moves = self.moves_aside(stopped, intruder).filter(is_clear);
                if let Some(aside) = moves.find_map(|moved| self.check(&moved).ok()) {
                    return Committable { rest: Rest::Aside(intruder.target.clone()), ..aside };
                }
            }
        }
        Committable { rest: Rest::Exposed, ..committable }
    }

    /// The shortest first.
    fn moves_aside(&self, stopped: &Trajectory, intruder: &Standoff) -> impl Iterator<Item = Trajectory> {
        let distance = intruder.distance + self.surroundings.rules.margin + SPARE;
        let angles = (0..DIRECTIONS).map(|i| TAU * f64::from(i) / f64::from(DIRECTIONS));
        let directions =
            angles.map(|angle| Vec3::new(angle.cos(), angle.sin(), 0.0)).chain((!self.level).then(Vec3::z));
        let offsets = RINGS.into_iter().flat_map(move |ring| directions.clone().map(move |way| way * ring * distance));
        offsets.map(|offset| stopped.clone().moved_to(stopped.end().position + offset, &self.limits))
    }

    /// For a target that is seen too late to keep its standoff: the move that keeps furthest from the targets
    /// for `span` seconds, if that is further than what is being flown does. It keeps every other rule.
    pub fn escape(&self, intruder: &Standoff, span: f64) -> Option<Committable> {
        let least_room = |flight: &Trajectory| {
            let mut least = f64::INFINITY;
            for t in (1..=(span / SAMPLE_TIME) as u32).map(|i| self.handover + f64::from(i) * SAMPLE_TIME) {
                for Standoff { track, distance, .. } in &self.surroundings.standoffs {
                    least = least.min((flight.position_at(t) - track.position_at(t)).norm() - distance);
                }
            }
            least
        };
        let stopped = self.flying.between(self.handover, self.handover).stopped(&self.limits);
        let mut moves: Vec<_> = self.moves_aside(&stopped, intruder).map(|moved| (least_room(&moved), moved)).collect();
        let to_beat = least_room(self.flying) + LEAST_GAIN;
        moves.retain(|(room, _)| *room > to_beat);
        moves.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        let surroundings = &Surroundings { standoffs: Vec::new(), ..self.surroundings.clone() };
        let heedless = Committer { surroundings, homeward: None, ..*self };
        moves.iter().find_map(|(_, moved)| heedless.check(moved).ok())
    }
}
