//! One vehicle's route with rough times, and what it costs to add a spot or to leave one out.

use std::ops::Range;

use crate::geometry::Vec3;
use crate::planner::route::{Pass, Scene};

/// Keeps a value per second finite where a spot lies right on the way, s.
pub const LEAST_TIME: f64 = 1e-6;

/// A vehicle in a scene that others may share.
#[derive(Clone, Copy)]
pub struct Flyer<'s, 'a> {
    pub scene: &'s Scene<'a>,
    pub start: &'s Pass,
}

impl<'s, 'a> Flyer<'s, 'a> {
    pub fn of(scene: &'s Scene<'a>) -> Self {
        Self { scene, start: &scene.start }
    }

    pub fn with_finish(self, order: &[usize]) -> Vec<usize> {
        order.iter().copied().chain(self.scene.finish).collect()
    }

    pub fn rough_time(self, order: &[usize]) -> f64 {
        self.scene.rough_end(self.start, &self.with_finish(order))
    }
}

#[derive(Clone, Copy)]
struct Stop {
    spot: usize,
    t: f64,
    point: Vec3,
}

/// Edits only estimate the new time, from lengths. [`Sketch::fit`] makes it right again.
#[derive(Clone)]
pub struct Sketch {
    /// The start, the passes, and the finish if there is one.
    stops: Vec<Stop>,
    /// The number of passes.
    pub len: usize,
    pub reward: f64,
    /// When it ends.
    pub time: f64,
    /// What a leg takes on average, beyond its straight length at full speed.
    overhead: f64,
}

impl Sketch {
    /// It is not timed yet.
    pub fn new(flyer: Flyer, order: &[usize]) -> Self {
        let Pass { spot, t, position, .. } = *flyer.start;
        let spots = [spot].into_iter().chain(flyer.with_finish(order));
        Self {
            stops: spots.map(|spot| Stop { spot, t, point: position }).collect(),
            len: order.len(),
            reward: order.iter().map(|&spot| flyer.scene.spots[spot].value).sum(),
            time: f64::INFINITY,
            overhead: 0.0,
        }
    }

    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.stops[1..=self.len].iter().map(|stop| stop.spot)
    }

    pub fn place_of(&self, spot: usize) -> Option<usize> {
        self.order().position(|other| other == spot)
    }

    /// The place after the pass, or the start, that is nearest to `spot`.
    pub fn place_near(&self, flyer: Flyer, spot: usize) -> usize {
        let distance = |stop: &Stop| (flyer.scene.anchor(spot, stop.t) - stop.point).norm_squared();
        let distances = self.stops[..=self.len].iter().map(distance).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place)
    }

    /// Times the route, and leaves out what cannot be reached and the least rewarding seconds until
    /// it ends by `limit`. Returns the number of legs that it timed.
    pub fn fit(&mut self, flyer: Flyer, limit: f64) -> usize {
        let mut legs = 0;
        loop {
            let reached = self.retime(flyer);
            legs += self.stops.len();
            if self.time <= limit || self.len == 0 {
                return legs;
            }
            if self.time.is_infinite() {
                self.remove(flyer, reached.min(self.len - 1));
                continue;
            }
            loop {
                let worth =
                    |place: usize| flyer.scene.spots[self.stops[place + 1].spot].value / self.saving(flyer, place);
                let Some((_, least)) = (0..self.len).map(|at| (worth(at), at)).min_by(|a, b| a.0.total_cmp(&b.0))
                else {
                    break;
                };
                self.remove(flyer, least);
                if self.time <= limit {
                    break;
                }
            }
        }
    }

    /// Returns the number of passes before the first that cannot be reached.
    fn retime(&mut self, flyer: Flyer) -> usize {
        let (scene, spots) = (flyer.scene, self.stops[1..].iter().map(|stop| stop.spot).collect::<Vec<_>>());
        let (mut reached, mut length) = (0, 0.0);
        self.time = scene.roughly_fly(flyer.start, &spots, |spot, t| {
            let point = scene.anchor(spot, t);
            length += (point - self.stops[reached].point).norm();
            reached += 1;
            self.stops[reached] = Stop { spot, t, point };
        });
        let beyond_length = self.time - flyer.start.t - length / scene.agility.speed;
        self.overhead = if self.time.is_finite() { beyond_length.max(0.0) / self.stops.len() as f64 } else { 0.0 };
        reached
    }

    /// The straight length that passing `point` adds between two stops, of which the second may not exist.
    #[inline]
    fn swerve(&self, before: usize, point: Vec3, after: usize) -> f64 {
        let from = self.stops[before].point;
        let onward = |to: &Stop| (to.point - point).norm() - (to.point - from).norm();
        (point - from).norm() + self.stops.get(after).map_or(0.0, onward)
    }

    fn saving(&self, flyer: Flyer, place: usize) -> f64 {
        let length = self.swerve(place, self.stops[place + 1].point, place + 2);
        (length / flyer.scene.agility.speed + self.overhead).max(LEAST_TIME)
    }

    /// Takes out the pass at `place`, and returns its spot.
    pub fn remove(&mut self, flyer: Flyer, place: usize) -> usize {
        self.time -= self.saving(flyer, place);
        let spot = self.stops.remove(place + 1).spot;
        self.len -= 1;
        self.reward -= flyer.scene.spots[spot].value;
        spot
    }

    /// The time that `spot` adds at the best of `places`, and that place. It passes over a better
    /// place whenever `overlook` says so.
    pub fn best_place(
        &self,
        flyer: Flyer,
        spot: usize,
        places: Range<usize>,
        mut overlook: impl FnMut() -> bool,
    ) -> Option<(f64, usize)> {
        let mut best = (f64::INFINITY, 0);
        for place in places.start..places.end.min(self.len + 1) {
            let length = self.swerve(place, flyer.scene.anchor(spot, self.stops[place].t), place + 1);
            if length < best.0 && !overlook() {
                best = (length, place);
            }
        }
        let (length, place) = best;
        length.is_finite().then(|| (length / flyer.scene.agility.speed + self.overhead, place))
    }

    /// The time that keep-outs, the fence and the terrain add to the legs to and from `spot` at `place`, beyond
    /// what they add to the leg that it splits.
    pub fn detours(&self, flyer: Flyer, spot: usize, place: usize) -> f64 {
        let (scene, before, new) = (flyer.scene, self.stops[place], self.stop(flyer, spot, place));
        let extra = |from: Stop, to: Stop| scene.extra_length((from.spot, to.spot), from.point, to.point);
        let onward = self.stops.get(place + 1).map_or(0.0, |&after| extra(new, after) - extra(before, after));
        (extra(before, new) + onward) / scene.agility.speed
    }

    fn stop(&self, flyer: Flyer, spot: usize, place: usize) -> Stop {
        let t = self.stops[place].t;
        Stop { spot, t, point: flyer.scene.anchor(spot, t) }
    }

    pub fn insert(&mut self, flyer: Flyer, spot: usize, place: usize, added: f64) {
        self.stops.insert(place + 1, self.stop(flyer, spot, place));
        self.len += 1;
        self.reward += flyer.scene.spots[spot].value;
        self.time += added;
    }
}
