//! The geometry of a patrol: where each target is passed, which lie near each other, and the ways between.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::{Patroller, Post, Problem};
use crate::airspace::{Detour, Flier, Roadmap, View};
use crate::geometry::{Vec2, Vec3};
use crate::planner::route::{Bends, Way};

const NEIGHBOURS: usize = 10;
/// Stands for the length of a way that is closed off, m. It is finite so that sums still compare.
const BLOCKED: f64 = 1e7;
/// Testing a way against one fence or keep-out, and finding a way round, cost about as much as timing this many stops.
const SIGHT_WORK: u64 = 5;
const DETOUR_WORK: u64 = 500;
/// A way over terrain counts for less than it costs, or a small site would have no work left for its order.
const CONTOUR_WORK: u64 = 40;

/// Where a target is passed, and how far from there a pass may lie.
#[derive(Debug, Clone, Copy)]
pub struct Vantage {
    pub point: Vec3,
    pub leeway: f64,
}

pub struct Map<'p> {
    pub problem: &'p Problem,
    /// For each target, the nearest others.
    pub neighbours: Vec<Vec<usize>>,
    /// Stops timed, and the equivalent in other work: a measure of time that a seed repeats.
    pub work: Cell<u64>,
    /// For each different `altitude` each target's vantage, if it has one; and each vehicle's entry here.
    vantages: Vec<Vec<Option<Vantage>>>,
    level_of: Vec<usize>,
    roadmap: Roadmap,
    detours: RefCell<HashMap<(usize, usize), Detour>>,
    /// The ways over terrain, by the first vehicle that flies alike and the two targets in rising order.
    contours: RefCell<HashMap<[usize; 3], Way>>,
    model_of: Vec<usize>,
}

impl<'p> Map<'p> {
    pub fn new(problem: &'p Problem) -> Self {
        let roadmap = Roadmap::new(problem.rules.clone());
        let (mut altitudes, mut vantages, mut level_of) = (Vec::new(), Vec::new(), Vec::new());
        for vehicle in &problem.vehicles {
            if !altitudes.contains(&vehicle.altitude) {
                let alike: Vec<_> =
                    problem.vehicles.iter().filter(|other| other.altitude == vehicle.altitude).collect();
                let open = |post: &Post| {
                    vantage(problem, vehicle, post).filter(|at| is_within_reach(&roadmap, &alike, post, at))
                };
                vantages.push(problem.posts.iter().map(open).collect());
                altitudes.push(vehicle.altitude);
            }
            level_of.extend(altitudes.iter().position(|altitude| *altitude == vehicle.altitude));
        }
        let places: Vec<Vec2> = problem.posts.iter().map(|post| post.position.xy()).collect();
        Self {
            problem,
            neighbours: nearest(&places),
            work: Cell::new(0),
            vantages,
            level_of,
            roadmap,
            detours: RefCell::default(),
            contours: RefCell::default(),
            model_of: problem.vehicles.iter().map(|vehicle| model(problem, vehicle)).collect(),
        }
    }

    pub fn spend(&self, work: u64) {
        self.work.set(self.work.get() + work);
    }

    /// `vehicle` is an index among the problem's, here and below.
    pub fn vantage(&self, vehicle: usize, target: usize) -> Option<Vantage> {
        self.vantages[self.level_of[vehicle]][target]
    }

    pub fn sees(&self, vehicle: usize, target: usize) -> bool {
        self.vantage(vehicle, target).is_some()
    }

    /// Over the ground in a straight line, which no way is shorter than.
    pub fn distance(&self, a: usize, b: usize) -> f64 {
        (self.problem.posts[a].position - self.problem.posts[b].position).xy().norm()
    }

    pub fn way(&self, vehicle: usize, a: usize, b: usize) -> Way {
        let point =
            |target: usize| self.vantage(vehicle, target).map_or(self.problem.posts[target].position, |at| at.point);
        let (from, to, shapes) = (point(a), point(b), self.problem.rules.shapes.len() as u64);
        if self.problem.rules.band.is_some() {
            let (key, [from, to]) = if a < b { ([a, b], [from, to]) } else { ([b, a], [to, from]) };
            let mut known = self.contours.borrow_mut();
            let way = *known
                .entry([self.model_of[vehicle], key[0], key[1]])
                .or_insert_with(|| self.contour(vehicle, from, to));
            return if a < b { way } else { Way { rise: -way.rise, leave: -way.arrive, arrive: -way.leave, ..way } };
        }
        if shapes == 0 {
            return Way::straight(from, to);
        }
        let mut known = self.detours.borrow_mut();
        let detour = known.entry((a, b)).or_insert_with(|| {
            let detour = self.roadmap.detour(from.xy(), to.xy());
            self.spend(shapes * if detour == Detour::Direct { SIGHT_WORK } else { DETOUR_WORK });
            detour
        });
        let way = Way::by(detour, from, to);
        Way { length: way.length.min(BLOCKED), ..way }
    }

    /// A circuit may be flown either way round, so this is as long as both directions are on average.
    fn contour(&self, vehicle: usize, from: Vec3, to: Vec3) -> Way {
        let Patroller { limits, altitude, .. } = &self.problem.vehicles[vehicle];
        let flier = Flier::new(limits, *altitude);
        let backwards = Flier { climb: flier.descent, descent: flier.climb, ..flier };
        let time =
            |corners: &[Vec3]| flier.time_along(from, corners, to).midpoint(backwards.time_along(from, corners, to));
        self.spend(CONTOUR_WORK);
        let bends = Bends::of(self.roadmap.rough_way(from, to, &flier));
        let way =
            bends.map_or(Way::straight(from, to), |bends| bends.way(from, to, |corners| time(corners) * flier.speed));
        Way { length: way.length.min(BLOCKED), ..way }
    }
}

/// The index of the first vehicle that flies as this one does.
fn model(problem: &Problem, vehicle: &Patroller) -> usize {
    let is_alike = |other: &Patroller| (other.limits, other.altitude) == (vehicle.limits, vehicle.altitude);
    problem.vehicles.iter().position(is_alike).unwrap_or(0)
}

fn vantage(problem: &Problem, vehicle: &Patroller, post: &Post) -> Option<Vantage> {
    let (rules, sensor) = (&problem.rules, &problem.sensor);
    if let Some(camera) = &sensor.camera {
        let optics = post.watch.optics(camera, sensor.radius - sensor.allowance(), post.standoff, vehicle.altitude);
        let disc = View::new(rules, post.position, optics).rays().and_then(|rays| rays.disc());
        let meeting_place = || rules.nearest_allowed(post.position).filter(|_| post.circles).map(|point| (point, 0.0));
        return disc.or_else(meeting_place).map(|(point, leeway)| Vantage { point, leeway });
    }
    let Some(point) = rules.vantage(post.position, sensor, vehicle.altitude, vehicle.position.z) else {
        return rules
            .nearest_allowed(post.position)
            .filter(|_| post.circles)
            .map(|point| Vantage { point, leeway: 0.0 });
    };
    let (radius, shift) = (sensor.radius - sensor.allowance(), sensor.relevant(point - post.position));
    let leeway = (radius * radius - shift.z * shift.z).max(0.0).sqrt() - shift.xy().norm();
    Some(Vantage { point, leeway: leeway.max(0.0) })
}

/// Whether one of the vehicles has a way there, and is not outrun.
fn is_within_reach(roadmap: &Roadmap, vehicles: &[&Patroller], post: &Post, at: &Vantage) -> bool {
    vehicles.iter().any(|vehicle| {
        let flees =
            post.velocity.norm() >= vehicle.limits.v_max && post.velocity.dot(&(at.point - vehicle.position)) > 0.0;
        !flees && roadmap.connects(vehicle.position, at.point, &Flier::new(&vehicle.limits, vehicle.altitude))
    })
}

/// Sweeps along the longer side of the site, so each place looks only at a strip round it.
fn nearest(places: &[Vec2]) -> Vec<Vec<usize>> {
    let extent = |axis: usize| {
        let along = places.iter().map(|place| place[axis]);
        along.clone().fold(f64::NEG_INFINITY, f64::max) - along.fold(f64::INFINITY, f64::min)
    };
    let axis = usize::from(extent(1) > extent(0));
    let mut sorted: Vec<usize> = (0..places.len()).collect();
    sorted.sort_by(|&a, &b| places[a][axis].total_cmp(&places[b][axis]));
    let mut lists = vec![Vec::new(); places.len()];
    for (rank, &own) in sorted.iter().enumerate() {
        let mut best: Vec<(f64, usize)> = Vec::new();
        for step in 1..sorted.len() {
            let furthest = best.get(NEIGHBOURS - 1).map_or(f64::INFINITY, |(distance, _)| *distance);
            let either_side = [rank.checked_sub(step).map(|i| sorted[i]), sorted.get(rank + step).copied()];
            let in_strip = either_side
                .map(|other| other.filter(|&other| (places[other][axis] - places[own][axis]).abs() < furthest));
            if in_strip == [None, None] {
                break;
            }
            for other in in_strip.into_iter().flatten() {
                let distance = (places[other] - places[own]).norm();
                if distance < furthest {
                    best.insert(best.partition_point(|(nearer, _)| *nearer <= distance), (distance, other));
                }
            }
            best.truncate(NEIGHBOURS);
        }
        lists[own] = best.into_iter().map(|(_, other)| other).collect();
    }
    lists
}
