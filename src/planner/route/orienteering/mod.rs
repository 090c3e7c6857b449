//! Routes for the kinematic orienteering problem: the most reward within a time budget, each target
//! counted once, for one vehicle or a team.
//!
//! [`rebuild`] shares the spots among all vehicles by rough times, at any scale. Where the routes are
//! short and turns cost time, [`refine`] goes on with timed passes. Each call is one annealing chain,
//! and the caller runs several. [`remainder`] and [`stops`] help to fly the result.

mod rebuild;
mod refine;
pub mod remainder;
mod sketch;
pub mod stops;

use rayon::prelude::*;

use super::{Pass, Scene};
use crate::geometry::Vec3;
use crate::mission::SensorKind;
use crate::planner::vtmpc::Setting;
use sketch::Flyer;

const NEIGHBOURS: usize = 40;
/// A spot whose rough time alone is this many budgets is left out.
const OUT_OF_REACH: f64 = 1.5;

/// Each vehicle's spots in order, without the finish.
pub type Orders = Vec<Vec<usize>>;

/// A route for each vehicle, with its estimated time.
#[derive(Debug, Clone)]
pub struct Candidate {
    pub reward: f64,
    pub routes: Vec<Vec<Pass>>,
    pub times: Vec<f64>,
}

impl Candidate {
    pub fn longest(&self) -> f64 {
        self.times.iter().copied().fold(0.0, f64::max)
    }

    /// Whether both visit the same spots in the same order.
    pub fn repeats(&self, other: &Self) -> bool {
        let same = |(a, b): (&Vec<Pass>, &Vec<Pass>)| a.iter().map(|pass| pass.spot).eq(b.iter().map(|pass| pass.spot));
        self.routes.iter().zip(&other.routes).all(same)
    }
}

/// What one chain is to do.
#[derive(Debug, Clone, Copy)]
pub struct Search {
    /// The estimated time that a route may take.
    pub limit: f64,
    /// Counts, not clocks, end a chain, so that a seed repeats it.
    pub work: u64,
    /// Scales the first temperature: 1 forgets the routes that it starts from, and less keeps more of them.
    pub heat: f64,
    pub seed: u64,
}

/// Makes a vehicle's scene. All scenes number their spots alike.
pub type SceneOf<'a> = &'a (dyn Fn(usize) -> Scene<'a> + Sync);

/// The problem, shared by all chains. Each chain makes its own scenes, since a scene remembers
/// detours as they were first asked for.
pub struct Orienteering<'a> {
    scene_of: SceneOf<'a>,
    starts: Vec<Vec3>,
    /// For each vehicle, the first one that flies alike.
    models: Vec<usize>,
    /// The spots that some vehicle can visit within the budget.
    spots: Vec<usize>,
    /// For each of those, the nearest others, nearest first.
    neighbours: Vec<Vec<usize>>,
    /// The mean value of those spots.
    typical: f64,
}

/// Scenes for all vehicles. Those that fly alike share one, which a large team's memory needs.
struct Team<'a> {
    scenes: Vec<Scene<'a>>,
    /// Each vehicle's scene and start.
    members: Vec<(usize, Pass)>,
}

impl<'a> Team<'a> {
    fn flyer(&self, vehicle: usize) -> Flyer<'_, 'a> {
        let (scene, start) = &self.members[vehicle];
        Flyer { scene: &self.scenes[*scene], start }
    }

    fn flyers(&self) -> impl Iterator<Item = Flyer<'_, 'a>> {
        (0..self.members.len()).map(|vehicle| self.flyer(vehicle))
    }
}

impl<'a> Orienteering<'a> {
    pub fn new(scene_of: SceneOf<'a>, settings: &[Setting], starts: Vec<Vec3>, budget: f64) -> Self {
        let kind = |vehicle: usize| {
            let Setting { limits, altitude, sensor, .. } = &settings[vehicle];
            (*limits, altitude.or((sensor.kind == SensorKind::Footprint).then_some(starts[vehicle].z)))
        };
        let model = |vehicle: usize| (0..vehicle).find(|&other| kind(other) == kind(vehicle)).unwrap_or(vehicle);
        let models = (0..starts.len()).map(model).collect();
        let mut problem = Self { scene_of, starts, models, spots: Vec::new(), neighbours: Vec::new(), typical: 0.0 };
        let team = problem.team();
        let scene = &team.scenes[0];
        let in_reach = |spot: usize| {
            team.flyers()
                .any(|flyer| flyer.scene.is_reachable(spot) && flyer.rough_time(&[spot]) < OUT_OF_REACH * budget)
        };
        problem.spots =
            (0..scene.spots.len()).filter(|&spot| scene.spots[spot].value > 0.0 && in_reach(spot)).collect();
        let total: f64 = problem.spots.iter().map(|&spot| scene.spots[spot].value).sum();
        problem.typical = total / problem.spots.len().max(1) as f64;
        problem.neighbours = neighbours(scene, &problem.spots, budget / 2.0);
        problem
    }

    pub fn spot_count(&self) -> usize {
        self.spots.len()
    }

    /// The rough time that the slowest vehicle needs to visit nothing; infinite if one cannot reach the finish.
    pub fn direct_time(&self) -> f64 {
        self.team().flyers().map(|flyer| flyer.rough_time(&[])).fold(0.0, f64::max)
    }

    fn team(&self) -> Team<'a> {
        let mut team = Team { scenes: Vec::new(), members: Vec::new() };
        for (vehicle, (&model, &position)) in self.models.iter().zip(&self.starts).enumerate() {
            let scene = team.members.get(model).map_or(team.scenes.len(), |(scene, _)| *scene);
            if model == vehicle {
                team.scenes.push((self.scene_of)(vehicle));
            }
            // Each start has a number of its own, under which the scene remembers its detours.
            let mut start = team.scenes[scene].start;
            (start.spot, start.position) = (start.spot + vehicle, position);
            team.members.push((scene, start));
        }
        team
    }
}

/// For each of `spots`, the nearest others at time `t`.
fn neighbours(scene: &Scene, spots: &[usize], t: f64) -> Vec<Vec<usize>> {
    let points: Vec<(usize, Vec3)> = spots.iter().map(|&spot| (spot, scene.anchor(spot, t))).collect();
    let nearest = |&(spot, from): &(usize, Vec3)| {
        let mut found: Vec<(f64, usize)> = Vec::with_capacity(NEIGHBOURS + 1);
        for &(other, point) in &points {
            let distance = (point - from).norm_squared();
            if found.get(NEIGHBOURS - 1).is_none_or(|(furthest, _)| distance < *furthest) && other != spot {
                found.insert(found.partition_point(|(nearer, _)| *nearer <= distance), (distance, other));
                found.truncate(NEIGHBOURS);
            }
        }
        found.into_iter().map(|(_, other)| other).collect::<Vec<_>>()
    };
    let mut all = vec![Vec::new(); scene.spots.len()];
    for (&spot, nearest) in spots.iter().zip(points.par_iter().map(nearest).collect::<Vec<_>>()) {
        all[spot] = nearest;
    }
    all
}
