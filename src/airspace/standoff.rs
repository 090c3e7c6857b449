//! Targets that vehicles keep their distance from. A target reserves nothing and gives way to nobody,
//! so a place is clear of them only for a while.

use serde::{Deserialize, Serialize};

use super::Surroundings;
use super::body::{RESOLUTION, first_breach};
use crate::geometry::Vec3;
use crate::trajectory::Trajectory;
use crate::vocabulary::Track;

/// A target that vehicles keep their distance from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Standoff {
    pub target: String,
    pub track: Track,
    pub distance: f64,
}

/// What a vehicle does at a place, and for how long, s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stay {
    Hover(f64),
    /// It may be anywhere between there and the ground.
    Column(f64),
}

impl Stay {
    pub fn duration(self) -> f64 {
        let (Self::Hover(duration) | Self::Column(duration)) = self;
        duration
    }

    pub fn longer_by(self, more: f64) -> Self {
        match self {
            Self::Hover(duration) => Self::Hover(duration + more),
            Self::Column(duration) => Self::Column(duration + more),
        }
    }
}

impl Standoff {
    pub fn moves(&self) -> bool {
        !self.track.path.is_static()
    }

    /// Nearer than this, a vehicle has to move. A mission may start one within the margin of a target
    /// that stands still, and a checked plan may graze the margin.
    fn alarm_distance(&self, margin: f64) -> f64 {
        self.distance + if self.moves() { margin } else { 0.0 } - 2.0 * RESOLUTION
    }

    /// Whether it comes within `distance` of a vehicle that stays at `place` from the time `from`.
    fn comes_within(&self, distance: f64, place: Vec3, from: f64, stay: Stay) -> bool {
        let room = |t: f64| {
            let mut offset = place - self.track.position_at(t);
            if let Stay::Column(_) = stay {
                offset.z = offset.z.min(0.0);
            }
            offset.norm() - distance
        };
        first_breach(from, from + stay.duration(), self.track.path.top_speed(), room).is_some()
    }
}

impl Surroundings {
    /// For a vehicle's own pad, where a target that stands nearby was there when the pad was chosen.
    pub fn among_moving_targets(&self) -> Self {
        Self { standoffs: self.standoffs.iter().filter(|standoff| standoff.moves()).cloned().collect(), ..self.clone() }
    }

    /// A target that a vehicle would meet if it stayed at `place` from the time `from`.
    pub fn intruder(&self, place: Vec3, from: f64, stay: Stay) -> Option<&Standoff> {
        let margin = self.rules.margin;
        self.standoffs.iter().find(|standoff| standoff.comes_within(standoff.alarm_distance(margin), place, from, stay))
    }

    /// Whether every target keeps `spare` metres more than its standoff and the margin from that place.
    pub fn has_room(&self, spare: f64, place: Vec3, from: f64, stay: Stay) -> bool {
        let room = self.rules.margin + spare;
        !self.standoffs.iter().any(|standoff| standoff.comes_within(standoff.distance + room, place, from, stay))
    }

    /// A target that `flight`, with its final hover, meets between the two times. One that is too
    /// near already does not count while the flight takes the vehicle away from it.
    pub fn met_by(&self, flight: &Trajectory, from: f64, to: f64) -> Option<&Standoff> {
        let rests = flight.end_time().max(from);
        let on_the_way = |standoff: &&Standoff| {
            let apart = |t: f64| (flight.position_at(t) - standoff.track.position_at(t)).norm();
            let least = standoff.alarm_distance(self.rules.margin).min(apart(from) - 2.0 * RESOLUTION);
            let rate = flight.peak_speed() + standoff.track.path.top_speed();
            first_breach(from, rests.min(to), rate, |t| apart(t) - least).is_some()
        };
        let at_rest = || self.intruder(flight.end().position, rests, Stay::Hover(to - rests)).filter(|_| rests <= to);
        self.standoffs.iter().find(on_the_way).or_else(at_rest)
    }
}
