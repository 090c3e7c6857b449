//! The ways between a scene's spots, round keep-outs and over terrain.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Scene, Way};
use crate::airspace::{Detail, Detour, Flier, RoughWay};
use crate::geometry::{Vec2, Vec3, at_height, nearest_share};

/// A vehicle keeps to its way over terrain while it is this near it, m, and while the way ends this near its
/// goal, or within this share of the distance there. Otherwise it could dither between two sides of a hill.
const ON_THE_WAY: f64 = 20.0;
const GOAL_SHARE: f64 = 0.1;
/// How far ahead the way back onto the line is tested, m.
const REJOINS_WITHIN: f64 = 3.0 * ON_THE_WAY;

/// A way that is not straight.
pub struct Bends {
    pub detour: Detour,
    /// Over terrain, its corners in space.
    profile: Option<Vec<Vec3>>,
}

impl Bends {
    /// None if the way is straight.
    pub fn of((detour, profile): RoughWay) -> Option<Self> {
        let profile = profile.filter(|corners| !corners.is_empty() && detour != Detour::Blocked);
        (detour != Detour::Direct || profile.is_some()).then_some(Self { detour, profile })
    }

    /// `length` gives the time of a flight by some corners, as the metres that it is at full speed.
    pub fn way(&self, from: Vec3, to: Vec3, length: impl FnOnce(&[Vec3]) -> f64) -> Way {
        match &self.profile {
            Some(corners) => Way::over(corners, from, to, length(corners)),
            None => Way::by(&self.detour, from, to),
        }
    }
}

type Known = HashMap<(usize, usize), Option<Arc<Bends>>>;

#[derive(Default)]
pub(super) struct Ways {
    /// By their spots, so one to a moving spot is that of the first asking.
    known: Mutex<Known>,
    /// The line over the ground that the last plan followed, with both its ends.
    followed: Vec<Vec2>,
    /// A plan made ahead flies all its ways as they are first found.
    in_flight: bool,
}

impl Ways {
    /// What is left of the line in hand, if that leads from `from` to `to`.
    fn rest_of_followed(&self, from: Vec3, to: Vec3) -> Option<Detour> {
        let level = |p: Vec2| at_height(p, 0.0);
        let off = |leg: &[Vec2]| {
            let share = nearest_share(level(leg[0]), level(leg[1]), level(from.xy()));
            (leg[0].lerp(&leg[1], share) - from.xy()).norm()
        };
        // Just past a corner both legs are as near, and the later one counts.
        let (leg, off) = self.followed.windows(2).map(off).enumerate().rev().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let (end, corners) = self.followed[leg + 1..].split_last()?;
        let same_goal = (end - to.xy()).norm() < ON_THE_WAY.max(GOAL_SHARE * (to - from).norm());
        (off < ON_THE_WAY && same_goal).then(|| Detour::by(corners.to_vec()))
    }
}

impl Scene<'_> {
    /// Has a vehicle in flight keep to a line that [`Self::line_to`] gave.
    pub fn following(mut self, line: &[Vec2]) -> Self {
        (self.ways.followed, self.ways.in_flight) = (line.to_vec(), true);
        self
    }

    /// The line over the terrain by which the vehicle flies to `spot`; empty over flat ground.
    pub fn line_to(&self, spot: usize) -> Vec<Vec2> {
        if self.roadmap.rules.band.is_none() {
            return Vec::new();
        }
        let from = self.start.position;
        let (to, _) = self.intercept((self.start.spot, spot), from, self.start.t);
        let detour = self.bends((self.start.spot, spot), from, to).map_or(Detour::Direct, |bends| bends.detour.clone());
        if self.ways.rest_of_followed(from, to).is_some_and(|rest| rest == detour) {
            return self.ways.followed.clone();
        }
        [&[from.xy()], detour.corners(), &[to.xy()]].concat()
    }

    fn flier(&self) -> Flier {
        Flier::new(&self.setting.limits, self.setting.altitude)
    }

    /// The line was open when it was found, so while its end stays put only the way back onto it is in doubt.
    fn can_follow(&self, from: Vec3, rest: &Detour, to: Vec3) -> bool {
        if self.ways.followed.last() != Some(&to.xy()) || !self.roadmap.rules.shapes.is_empty() {
            return self.roadmap.is_open(from, rest, to, &self.flier());
        }
        let ahead = (rest.corners().first().unwrap_or(&to.xy()) - from.xy()).cap_magnitude(REJOINS_WITHIN);
        self.roadmap.is_open(from, &Detour::Direct, from + at_height(ahead, 0.0), &self.flier())
    }

    fn bends(&self, spots: (usize, usize), from: Vec3, to: Vec3) -> Option<Arc<Bends>> {
        if !self.roadmap.has_obstacles() {
            return None;
        }
        let find = || {
            let (roadmap, flier) = (self.roadmap, &self.flier());
            // Such a way is another in every replan. It is searched for once it is the one to fly.
            let has_moving_end = [spots.0, spots.1].iter().any(|&spot| spot < self.spots.len() && self.moves(spot));
            if has_moving_end && spots.0 != self.start.spot && self.ways.in_flight {
                let shortest = roadmap.detour(from.xy(), to.xy());
                return Bends::of(roadmap.roughly_along(from, shortest, to, flier)).map(Arc::new);
            }
            let followed = (spots.0 == self.start.spot).then(|| self.ways.rest_of_followed(from, to)).flatten();
            let followed = followed.filter(|rest| self.can_follow(from, rest, to));
            let followed = followed.map(|rest| roadmap.roughly_along(from, rest, to, flier));
            Bends::of(followed.unwrap_or_else(|| roadmap.rough_way(from, to, flier))).map(Arc::new)
        };
        self.ways.known.lock().unwrap_or_else(PoisonError::into_inner).entry(spots).or_insert_with(find).clone()
    }

    #[inline]
    pub(super) fn way(&self, spots: (usize, usize), from: Vec3, to: Vec3) -> Way {
        let Some(bends) = self.bends(spots, from, to) else { return Way::straight(from, to) };
        bends.way(from, to, |corners| self.flier().time_along(from, corners, to) * self.agility.speed)
    }

    /// How much longer than a straight line the way is, at full speed.
    pub(super) fn extra_length(&self, spots: (usize, usize), from: Vec3, to: Vec3) -> f64 {
        match self.bends(spots, from, to).as_deref() {
            None => 0.0,
            Some(Bends { detour, profile: None }) => detour.length(from.xy(), to.xy()) - (to - from).xy().norm(),
            Some(_) => self.way(spots, from, to).length - (to - from).norm(),
        }
    }

    /// The corners of the way over the ground.
    pub(super) fn corners(&self, spots: (usize, usize), from: Vec3, to: Vec3) -> Vec<Vec2> {
        self.bends(spots, from, to).map_or(Vec::new(), |bends| bends.detour.corners().to_vec())
    }

    /// Over terrain, the corners in space of a flight that keeps clear of it.
    pub(super) fn profile(&self, from: Vec3, corners: &[Vec2], to: Vec3) -> Option<Vec<Vec3>> {
        self.roadmap.profile(from, corners, to, &self.flier(), Detail::Fine)
    }
}
