//! Ways between points in space. Over flat ground they are the shortest; over terrain, the quickest.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use super::band::profile::{Air, Detail, Flier};
use super::band::search::{Search, lattice_step};
use super::{Detour, Roadmap};
use crate::geometry::{Vec2, Vec3};

/// More ways than this are forgotten, and found again when needed.
const MOST_REMEMBERED: usize = 50_000;

/// Answers by the bits of all that they depend on, so that remembering changes none.
struct Memo<T>(Mutex<HashMap<[u64; 11], T>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Memo<T> {
    fn get(&self, from: Vec3, to: Vec3, flier: &Flier, find: impl FnOnce() -> T) -> T {
        let Flier { speed, climb, descent, altitude, lift } = *flier;
        let key = [from.x, from.y, from.z, to.x, to.y, to.z, speed, climb, descent, altitude.unwrap_or(f64::NAN), lift]
            .map(f64::to_bits);
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(answer) = known().get(&key) {
            return answer.clone();
        }
        let (answer, mut known) = (find(), known());
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        known.insert(key, answer.clone());
        answer
    }
}

#[derive(Default)]
pub(super) struct Searched {
    ways: Memo<Detour>,
    rough_ways: Memo<RoughWay>,
}

/// A line over the ground and, over terrain, about the corners in space of the flight along it.
pub type RoughWay = (Detour, Option<Vec<Vec3>>);

impl Roadmap {
    /// Whether any way can be other than straight.
    pub fn has_obstacles(&self) -> bool {
        !self.rules.shapes.is_empty() || self.rules.band.is_some()
    }

    fn air<'a>(&'a self, flier: &'a Flier) -> Option<Air<'a>> {
        Some(Air { rules: &self.rules, band: self.rules.band.as_ref()?, flier })
    }

    fn search<'a>(&'a self, from: Vec3, to: Vec3, flier: &'a Flier) -> Option<Search<'a>> {
        Some(Search { roadmap: self, air: self.air(flier)?, from, to })
    }

    /// The line over the ground to fly along.
    pub fn way(&self, from: Vec3, to: Vec3, flier: &Flier) -> Detour {
        let Some(exact) = self.search(from, to, flier) else { return self.detour(from.xy(), to.xy()) };
        // Rounded ends let a vehicle or a target move a little and have the same way.
        let grain = lattice_step((to - from).xy().norm()) / 2.0;
        let [near_from, near_to] = [from, to].map(|end| end.map(|metres| (metres / grain).round() * grain));
        let rounded = self.search(near_from, near_to, flier).map(|search| self.remembered(&search));
        rounded.filter(|detour| exact.is_open(detour)).unwrap_or_else(|| self.remembered(&exact))
    }

    fn remembered(&self, search: &Search) -> Detour {
        self.searched.ways.get(search.from, search.to, search.air.flier, || search.quickest())
    }

    /// Every replan asks for the same ways between fixed targets.
    pub fn rough_way(&self, from: Vec3, to: Vec3, flier: &Flier) -> RoughWay {
        let find = || self.roughly_along(from, self.way(from, to, flier), to, flier);
        if self.rules.band.is_some() { self.searched.rough_ways.get(from, to, flier, find) } else { find() }
    }

    pub fn roughly_along(&self, from: Vec3, detour: Detour, to: Vec3, flier: &Flier) -> RoughWay {
        let profile = self.profile(from, detour.corners(), to, flier, Detail::Rough);
        (detour, profile)
    }

    /// Whether there is a way at all, which is mostly quicker to tell than which is best.
    pub fn connects(&self, from: Vec3, to: Vec3, flier: &Flier) -> bool {
        self.is_open(from, &Detour::Direct, to, flier) || self.way(from, to, flier) != Detour::Blocked
    }

    /// Whether a way that was found earlier, or for other ends, can be flown between these.
    pub fn is_open(&self, from: Vec3, detour: &Detour, to: Vec3, flier: &Flier) -> bool {
        self.search(from, to, flier).is_some_and(|search| search.is_open(detour))
    }

    /// The corners in space of the flight over `corners`, where the mission has terrain.
    pub fn profile(&self, from: Vec3, corners: &[Vec2], to: Vec3, flier: &Flier, detail: Detail) -> Option<Vec<Vec3>> {
        Some(self.air(flier)?.profile(from, corners, to, detail))
    }
}
