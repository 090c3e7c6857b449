//! Finds the line over the ground along which a flight is quickest: over a ridge, or round it.
//!
//! It is A* on a square lattice. Each node has the earliest time of arrival and the heights that the vehicle can
//! have by then, so a climb costs nothing while the way before it is long enough to make it in.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::profile::{Air, Detail};
use crate::airspace::{Detour, Roadmap};
use crate::geometry::{Vec2, Vec3};

/// A way is about this many steps of the lattice long, each of this length at least, m.
const STEPS: f64 = 24.0;
const SHORTEST_STEP: f64 = 4.0;
/// Where it finds no way at all, a coarser lattice looks further afield and a finer one for narrow gaps.
const SCALES: [f64; 4] = [1.0, 4.0, 0.25, 16.0];
/// A search gives up after reaching this many nodes.
const MOST_NODES: usize = 6000;
/// No other way is sought if the ground costs the shortest less than this share of its time, or this long, s.
const WORTH_SEEKING: (f64, f64) = (0.03, 1.5);
/// A corner has to save this long, s.
const CORNER_TIME: f64 = 0.2;
/// A smaller turn is no corner, rad.
const STRAIGHT: f64 = 1e-3;
/// A vertical speed of up to this share of the speed limit takes next to nothing off the speed over the ground.
const FREE_SHARE: f64 = 0.4;
/// Each with its opposite, these are the sixteen directions from a node.
const MOVES: [[i32; 2]; 8] = [[1, 0], [2, 1], [1, 1], [1, 2], [0, 1], [-1, 2], [-1, 1], [-2, 1]];

type Node = [i32; 2];

/// An arrival at a node or, without one, at the goal.
#[derive(Clone, Copy)]
struct Arrival {
    node: Option<Node>,
    place: Vec2,
    time: f64,
    heights: (f64, f64),
    /// The index of the arrival before it.
    before: usize,
}

pub struct Search<'a> {
    pub roadmap: &'a Roadmap,
    pub air: Air<'a>,
    pub from: Vec3,
    pub to: Vec3,
}

/// The step of the lattice for a way of this length: a power of two, so that like ways have the same.
pub fn lattice_step(length: f64) -> f64 {
    (length / STEPS).max(SHORTEST_STEP).log2().round().exp2()
}

impl Search<'_> {
    fn sees(&self, a: Vec2, b: Vec2) -> bool {
        self.roadmap.sees(a, b) && self.air.is_open(a, b, [self.from.xy(), self.to.xy()])
    }

    fn line(&self, corners: &[Vec2]) -> Vec<Vec2> {
        [&[self.from.xy()], corners, &[self.to.xy()]].concat()
    }

    pub fn is_open(&self, detour: &Detour) -> bool {
        *detour != Detour::Blocked && self.line(detour.corners()).windows(2).all(|leg| self.sees(leg[0], leg[1]))
    }

    fn time(&self, corners: &[Vec2]) -> f64 {
        let profile = self.air.profile(self.from, corners, self.to, Detail::Rough);
        self.air.flier.time_along(self.from, &profile, self.to) + CORNER_TIME * corners.len() as f64
    }

    pub fn quickest(&self) -> Detour {
        let (from, to) = (self.from.xy(), self.to.xy());
        let shortest = self.roadmap.detour(from, to);
        if shortest == Detour::Blocked || [from, to].iter().any(|end| self.air.band.heights_within(*end, 0.0).is_none())
        {
            return Detour::Blocked;
        }
        let length = shortest.length(from, to);
        let step = lattice_step(length);
        if !self.is_open(&shortest) {
            let found = SCALES.iter().find_map(|scale| self.on_lattice(step * scale, f64::INFINITY));
            return found.map_or(Detour::Blocked, |corners| Detour::by(self.straightened(corners)));
        }
        let (time, least) =
            (self.time(shortest.corners()), self.air.flier.time(Vec3::new(length, 0.0, self.to.z - self.from.z)));
        if time - least < (WORTH_SEEKING.0 * least).max(WORTH_SEEKING.1) {
            return shortest;
        }
        let round = self.on_lattice(step, time).map(|corners| self.straightened(corners));
        round.filter(|corners| self.time(corners) < time).map_or(shortest, Detour::by)
    }

    /// Goes on from an arrival to a place that must be passed between two heights.
    fn onward(&self, from: &Arrival, place: Vec2, (low, high): (f64, f64)) -> (f64, (f64, f64)) {
        let flier = self.air.flier;
        let time = (place - from.place).norm() / flier.speed;
        let free = |rate: f64| rate.min(FREE_SHARE * flier.speed) * time;
        let (lowest, highest) = (from.heights.0 - free(flier.descent), from.heights.1 + free(flier.climb));
        let delay = ((low - highest) / flier.climb).max((lowest - high) / flier.descent).max(0.0);
        (from.time + time + delay, (lowest.clamp(low, high), highest.clamp(low, high)))
    }

    /// The corners of a way that seems to take less than `to_beat`. An edge is tested only when it is taken.
    fn on_lattice(&self, step: f64, to_beat: f64) -> Option<Vec<Vec2>> {
        let (start, goal, end_heights) = (self.from.xy(), self.to.xy(), (self.to.z, self.to.z));
        let first =
            Arrival { node: Some([0, 0]), place: start, time: 0.0, heights: (self.from.z, self.from.z), before: 0 };
        // The bits of a positive number sort as the number does.
        let (mut arrivals, mut open) = (vec![first], BinaryHeap::from([Reverse((0u64, 0))]));
        // The heights that are allowed at each node; none once it has been reached.
        let mut nodes: HashMap<Node, Option<(f64, f64)>> = HashMap::from([([0, 0], Some(first.heights))]);
        let mut reached = 0;
        while let Some(Reverse((_, index))) = open.pop().filter(|_| reached < MOST_NODES) {
            let here = arrivals[index];
            let is_late = here.node.is_some_and(|node| nodes[&node].is_none());
            if is_late || !self.sees(arrivals[here.before].place, here.place) {
                continue;
            }
            let Some([i, j]) = here.node else {
                let back = std::iter::successors(Some(here.before), |&index| Some(arrivals[index].before));
                let mut corners: Vec<Vec2> = back.take_while(|&index| index > 0).map(|i| arrivals[i].place).collect();
                corners.reverse();
                return Some(corners);
            };
            nodes.insert([i, j], None);
            reached += 1;
            let neighbours = MOVES.iter().flat_map(|[a, b]| [[i + a, j + b], [i - a, j - b]]).filter_map(|node| {
                let place = start + Vec2::from(node.map(f64::from)) * step;
                let allowed = || self.air.heights_at(place).filter(|_| self.air.rules.room_at(place) >= 0.0);
                Some((Some(node), place, (*nodes.entry(node).or_insert_with(allowed))?))
            });
            let last_step = ((goal - here.place).norm() < 2.0 * step).then_some((None, goal, end_heights));
            for (node, place, allowed) in neighbours.chain(last_step) {
                let (time, heights) = self.onward(&here, place, allowed);
                let arrival = Arrival { node, place, time, heights, before: index };
                let estimate = self.onward(&arrival, goal, end_heights).0;
                if estimate < to_beat {
                    open.push(Reverse((estimate.to_bits(), arrivals.len())));
                    arrivals.push(arrival);
                }
            }
        }
        None
    }

    /// Without the corners that save no time.
    fn straightened(&self, mut corners: Vec<Vec2>) -> Vec<Vec2> {
        let (mut time, mut improved) = (self.time(&corners), true);
        while std::mem::take(&mut improved) {
            let mut i = 0;
            while i < corners.len() {
                let line = self.line(&corners);
                let without = [&corners[..i], &corners[i + 1..]].concat();
                let shorter = self.time(&without);
                // A corner that is none can seem to save time, by moving the samples of a rough profile off a peak.
                let is_straight = (line[i + 1] - line[i]).angle(&(line[i + 2] - line[i + 1])) < STRAIGHT;
                if (shorter < time || is_straight) && self.sees(line[i], line[i + 2]) {
                    (corners, time, improved) = (without, shorter, true);
                }
                i += 1;
            }
        }
        corners
    }
}
