use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::planner::route::Random;

const LIMITS: Limits = Limits::new(10.0, 3.0, 30.0, 1.0);
const EFFORT: Effort = Effort::Thorough(0.1);

fn post(x: f64, y: f64) -> Post {
    Post {
        standoff: 0.0,
        watch: crate::planner::watch::Watch::default(),
        position: Vec3::new(x, y, 20.0),
        velocity: Vec3::zeros(),
        circles: false,
        weight: 1.0,
        max_wait: f64::INFINITY,
    }
}

fn problem(airspace: &str, posts: Vec<Post>, vehicles: usize) -> Problem {
    let text = format!(
        "[sensor]\nradius = 3\n[airspace]\n{airspace}\n[[vehicles]]\nid = 'a'\n[[targets]]\nid = 't'\nposition = [0, 0, 5]"
    );
    let mission = crate::mission::parse(&text).unwrap();
    let patroller = |id: VehicleId| Patroller {
        id,
        position: Vec3::new(10.0 * id.0 as f64, -20.0, 20.0),
        limits: LIMITS,
        altitude: None,
    };
    Problem::new(&mission, Arc::new(Rules::new(&mission)), posts, VehicleId::all(vehicles).map(patroller).collect())
}

fn ring(count: u32, radius: f64) -> Vec<Post> {
    // Out of order, so that the search has something to do.
    let angle = |i: u32| TAU * f64::from(i * 7 % count) / f64::from(count);
    (0..count).map(|i| post(radius * angle(i).cos(), radius * angle(i).sin())).collect()
}

fn scattered(count: usize, seed: u64) -> Vec<Post> {
    let mut random = Random::seed_from_u64(seed);
    (0..count).map(|_| post(random.random_range(0.0..300.0), random.random_range(0.0..300.0))).collect()
}

fn visits(patrol: &Patrol, target: usize) -> usize {
    patrol.circuits.iter().flat_map(|circuit| &circuit.stops).filter(|stop| stop.target == target).count()
}

#[test]
fn a_perimeter_is_flown_round_and_a_fleet_shares_it() {
    for vehicles in [1, 3] {
        let patrol = search(&problem("", ring(20, 300.0), vehicles), None, EFFORT, 0);
        let [circuit] = &patrol.circuits[..] else { panic!("{patrol:?}") };
        assert_eq!((circuit.crew.len(), circuit.stops.len()), (vehicles, 20));
        assert!((circuit.period / (TAU * 30.0) - 1.0).abs() < 0.02, "{}", circuit.period);
        assert!((circuit.mean_uncollected / (20.0 * circuit.period / 2.0 / vehicles as f64) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_line_is_halved_and_each_half_is_seen_both_ways() {
    let line = (0..20).map(|i| post(f64::from(i) * 50.0, 0.0)).collect();
    let patrol = search(&problem("", line, 2), None, EFFORT, 0);
    assert_eq!(patrol.circuits.len(), 2);
    for circuit in &patrol.circuits {
        let is_west = |stop: &Stop| stop.target < 10;
        assert!(circuit.stops.iter().all(|stop| is_west(stop) == is_west(&circuit.stops[0])), "{circuit:?}");
    }
    // Each half takes 96 s out and back, so one visit a round would leave 48 on each target.
    assert!(patrol.mean_uncollected() < 0.72 * 20.0 * 48.0, "{}", patrol.mean_uncollected());
}

#[test]
fn quick_growth_earns_more_visits() {
    let mut posts = scattered(20, 1);
    posts[3].weight = 40.0;
    let patrol = search(&problem("", posts, 1), None, EFFORT, 0);
    assert!(visits(&patrol, 3) as f64 >= 2.0 * patrol.circuits[0].stops.len() as f64 / 20.0, "{patrol:?}");
    assert_eq!(patrol.longest_waits().len(), 20);
}

#[test]
fn a_max_wait_comes_before_reward() {
    let mut posts = ring(20, 150.0);
    posts.push(Post { weight: 1e-3, ..post(0.0, 0.0) });
    let free = search(&problem("", posts.clone(), 1), None, EFFORT, 0);
    posts[20].max_wait = 55.0;
    let bound = search(&problem("", posts, 1), None, EFFORT, 0);
    assert!(free.longest_waits()[&20] > 90.0 && bound.longest_waits()[&20] <= 55.0, "{bound:?}");
    assert!(bound.mean_uncollected() > free.mean_uncollected());
}

#[test]
fn a_wall_counts_and_what_is_closed_off_is_left_out() {
    let posts = vec![post(-50.0, 0.0), post(50.0, 0.0), post(0.0, 0.0)];
    let period = |airspace: &str| {
        let patrol = search(&problem(airspace, posts.clone(), 1), None, EFFORT, 0);
        (patrol.circuits[0].period, visits(&patrol, 2))
    };
    let (open, walled) = (period(""), period("keep_out = [{ polygon = [[-6, -15], [6, -15], [6, 100], [-6, 100]] }]"));
    assert!(open.1 > 0 && walled.1 == 0 && walled.0 > open.0 + 0.5, "{open:?} {walled:?}");
}

#[test]
fn every_target_is_in_one_circuit_and_a_seed_repeats_the_search() {
    for seed in 0..12 {
        let (count, vehicles) = (1 + 3 * seed as usize, 1 + seed as usize % 5);
        let mut posts = scattered(count, seed);
        // Two in one place.
        posts.push(posts[0]);
        let problem = problem("", posts, vehicles);
        let patrol = search(&problem, None, Effort::Quick, seed);
        assert_eq!(patrol, search(&problem, None, Effort::Quick, seed));
        for target in 0..=count {
            let has_it = |circuit: &&Circuit| circuit.stops.iter().any(|stop| stop.target == target);
            assert_eq!(patrol.circuits.iter().filter(has_it).count(), 1, "seed {seed}");
        }
        assert!(patrol.circuits.iter().all(|circuit| circuit.period > 0.0 && circuit.mean_uncollected.is_finite()));
    }
}

/// A problem's targets, each with the time that it has waited, and its vehicles at rest.
struct Standing<'p>(&'p Problem, Vec<f64>);

impl Situation for Standing<'_> {
    fn target(&self, index: usize) -> TargetState {
        let (Post { position, max_wait, .. }, waited) = (self.0.posts[index], self.1[index]);
        TargetState { position, reward: waited, growth: 1.0, waited, max_wait }
    }

    fn vehicle(&self, id: VehicleId) -> VehicleState {
        VehicleState { position: self.0.vehicles[id].position, velocity: Vec3::zeros(), limits: LIMITS }
    }
}

#[test]
fn a_vehicle_joins_where_targets_have_waited_longest_and_moves_on_by_its_visits() {
    let (problem, id) = (problem("", ring(20, 100.0), 1), VehicleId(0));
    let patrol = search(&problem, None, EFFORT, 0);
    let order: Vec<usize> = patrol.circuits[0].stops.iter().map(|stop| stop.target).collect();
    // Another vehicle has just flown it backwards, from the tenth stop on.
    let mut waited = vec![0.0; 20];
    for age in 0..20 {
        waited[order[(11 + age) % 20]] = 20.0 * age as f64;
    }
    let (situation, mut roster) = (Standing(&problem, waited), Roster::default());
    roster.adopt(&patrol, &situation);
    let stretch = |roster: &Roster| roster.itinerary(id, &situation).unwrap().stretch;
    assert_eq!(stretch(&roster)[..3], [order[10], order[9], order[8]]);

    roster.visited(id, order[9]);
    assert_eq!((stretch(&roster)[..2].to_vec(), stretch(&roster).len()), (vec![order[10], order[8]], 8));
    for _ in 0..4 {
        assert_eq!(roster.next_target(id), Some(order[10]));
        roster.planned(id, |target| target != order[10]);
    }
    assert_eq!(roster.next_target(id), Some(order[8]), "what its plans keep leaving out is passed over");
}

#[test]
fn a_crew_is_spread_out_when_it_has_bunched_but_not_for_one_leg() {
    // Eight vehicles are six stops apart, until every second one gains some.
    let is_respaced = |gained: usize| {
        let mut problem = problem("", ring(48, 1000.0), 8);
        let patrol = search(&problem, None, EFFORT, 0);
        for (vehicle, stop) in problem.vehicles.iter_mut().zip(patrol.circuits[0].stops.iter().step_by(6)) {
            vehicle.position = problem.posts[stop.target].position;
        }
        let mut roster = Roster::default();
        roster.adopt(&patrol, &Standing(&problem, vec![0.0; 48]));
        for id in VehicleId::all(8).step_by(2) {
            for _ in 0..gained {
                roster.visited(id, roster.next_target(id).unwrap());
            }
            problem.vehicles[id].position = problem.posts[roster.next_target(id).unwrap()].position;
        }
        let next_targets = |roster: &Roster| VehicleId::all(8).map(|id| roster.next_target(id)).collect::<Vec<_>>();
        let before = next_targets(&roster);
        roster.respace(&Standing(&problem, vec![0.0; 48]));
        next_targets(&roster) != before
    };
    assert_eq!([1, 4].map(is_respaced), [false, true]);
}
