use std::sync::Arc;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::airspace::{Detail, Detour, Flier, Roadmap, Rules, Surroundings, review};
use crate::geometry::at_height;
use crate::mission::{self, Mission};
use crate::trajectory::tests::{densely, seeded, trajectory};
use crate::trajectory::{Limits, State, Trajectory};

const LIMITS: Limits = Limits { climb_max: Some(2.0), descent_max: Some(2.0), ..Limits::new(10.0, 3.0, 30.0, 1.0) };
const CLEARANCE: f64 = 10.0;
const MARGIN: f64 = 0.5;

/// Ground for 400 m round the origin.
pub fn sampled(cell: f64, mut height: impl FnMut(Vec2) -> f64) -> Terrain {
    let half = (400.0 / cell) as i32;
    let places = (-half..=half).flat_map(|row| (-half..=half).map(move |column| Vec2::new(column.into(), row.into())));
    let heights = places.map(|place| height(place * cell) as f32).collect();
    Terrain::from_heights(Vec2::repeat(-f64::from(half) * cell), cell, 2 * half as usize + 1, heights)
}

/// From south to north through the origin, with slopes of one in one.
pub fn ridge(height: f64, half_length: f64) -> Terrain {
    sampled(10.0, |p| (height - p.x.hypot((p.y.abs() - half_length).max(0.0))).max(0.0))
}

pub fn over(ground: Terrain, clearance: f64, max_height: Option<f64>) -> TerrainSettings {
    TerrainSettings { ground, clearance, max_height, files: Vec::new() }
}

fn rough(seed: u64, cell: f64) -> Terrain {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    sampled(cell, |p| 0.4 * p.x + random.random_range(-0.4..0.4) * cell)
}

fn mission(ground: Terrain, tables: &str) -> Mission {
    let text = format!(
        "{tables}\n[[vehicles]]\nid = 'a'\nstart = [-200, 0, 20]\n[[targets]]\nid = 't'\nposition = [200, 0, 20]"
    );
    Mission { terrain: Some(over(ground, CLEARANCE, Some(60.0))), ..mission::parse(&text).unwrap() }
}

fn roadmap(ground: Terrain, tables: &str) -> Roadmap {
    Roadmap::new(Arc::new(Rules::new(&mission(ground, tables))))
}

fn fault(roadmap: &Roadmap, points: &[Vec3]) -> String {
    let plan = points.iter().fold(Trajectory::hover(0.0, points[0], 0.0), |plan, point| plan.moved_to(*point, &LIMITS));
    let surroundings = Surroundings { rules: roadmap.rules.clone(), traffic: Vec::new(), standoffs: Vec::new() };
    let checked = surroundings.check(plan.clone(), plan.start(), &LIMITS, 0.0, f64::INFINITY);
    checked.err().map_or(String::new(), |violation| violation.to_string())
}

const WEST: Vec3 = Vec3::new(-200.0, 0.0, 20.0);
const EAST: Vec3 = Vec3::new(200.0, 0.0, 20.0);

#[test]
fn the_check_finds_one_cell_between_two_knots() {
    let with_cell = |height: f64| roadmap(sampled(2.0, |p| if p.norm() < 1.0 { height } else { 0.0 }), "");
    assert_eq!(fault(&with_cell(9.4), &[WEST, EAST]), "");
    assert!(fault(&with_cell(9.6), &[WEST, EAST]).contains("too close to the ground"));
    assert_eq!(fault(&with_cell(-39.4), &[WEST, EAST]), "");
    assert!(fault(&with_cell(-39.6), &[WEST, EAST]).contains("greatest height"));
    assert!(fault(&with_cell(f64::NAN), &[WEST, EAST]).contains("unknown ground"));
    assert!(fault(&with_cell(f64::NAN), &[Vec3::z() * 20.0]).contains("unknown ground"), "nor may it hover there");
    assert!(fault(&with_cell(0.0), &[EAST, EAST + Vec3::x() * 200.0]).contains("unknown ground"));
}

#[test]
fn a_vehicle_under_the_clearance_may_only_get_further_from_the_ground() {
    let (slope, low) = (roadmap(sampled(10.0, |p| 0.5 * p.x), ""), Vec3::z() * 5.0);
    assert_eq!(fault(&slope, &[low, low - Vec3::x() * 30.0]), "", "and the default floor does not hold");
    assert_eq!(fault(&slope, &[low, Vec3::new(-60.0, 0.0, -15.0)]), "");
    assert!(fault(&slope, &[low, low + Vec3::x(), low + Vec3::z() * 9.0]).contains("the ground"));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_check_agrees_with_dense_samples(motion in trajectory(), height in 11.5..16.0, seed in 0..4u64) {
        let band = Band::new(&over(rough(seed, 8.0), CLEARANCE, Some(20.0)), MARGIN);
        let start = State { position: Vec3::z() * (band.ground.height(0.0, 0.0).unwrap() + height), ..*motion.start() };
        let plan = Trajectory::new(0.0, start, motion.steps().iter().copied());
        let room = |(_, State { position: p, .. })| {
            let (bottom, top) = band.heights_within(p.xy(), 0.0).unwrap();
            (p.z - bottom).min(top - p.z)
        };
        let least = densely(&plan).map(room).fold(f64::INFINITY, f64::min);
        prop_assume!(least.abs() > 0.02);
        prop_assert_eq!(band.first_breach(&plan).is_some(), least < 0.0);
    }
}

#[test]
fn the_smooth_surfaces_lie_inside_the_band_and_have_their_derivatives() {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    for cell in [1.5, 7.0, 90.0] {
        let band = Band::new(&over(rough(1, cell), CLEARANCE, Some(60.0)), MARGIN);
        for _ in 0..3000 {
            let p = Vec2::from_fn(|_, _| random.random_range(-70.0..70.0));
            let ([bottom, top], (low, high)) = (band.smooth_at(p).unwrap(), band.heights_within(p, 0.0).unwrap());
            assert!((low..low + 5.0).contains(&bottom.height) && (high - 5.0..high).contains(&top.height), "at {p}");
            // Across the edges of cells and of tiles too.
            let (edge, step) = (p.map(|metres| (metres / 16.0).round() * 16.0), Vec2::new(1e-4, 2e-4));
            let [before, after] = [edge - step, edge + step].map(|p| band.smooth_at(p).unwrap()[0]);
            assert!((after.height - before.height - 2.0 * before.slope.dot(&step)).abs() < 1e-6);
            assert!((after.slope - before.slope - 2.0 * before.curvature * step).norm() < 1e-6);
        }
    }
}

/// The way from west to east, which must pass the check, and its time.
fn way(roadmap: &Roadmap) -> (Detour, f64) {
    let flier = Flier::new(&LIMITS, None);
    let detour = roadmap.way(WEST, EAST, &flier);
    let profile = roadmap.profile(WEST, detour.corners(), EAST, &flier, Detail::Fine).unwrap();
    assert_eq!(fault(roadmap, &[&[WEST], &profile[..], &[EAST]].concat()), "");
    (detour, flier.time_along(WEST, &profile, EAST))
}

#[test]
fn a_way_goes_round_a_ridge_where_that_is_quicker_or_the_only_way() {
    let (round, time) = way(&roadmap(ridge(90.0, 20.0), ""));
    assert!(round != Detour::Direct && time < 48.0, "{time} s by {round:?}");
    // It cannot climb above 60 m before the slope, and needs 40 s for the 80 m each way.
    let (straight, time) = way(&roadmap(ridge(90.0, 400.0), ""));
    assert!(straight == Detour::Direct && (80.0..95.0).contains(&time), "{time} s by {straight:?}");
    assert_eq!(way(&roadmap(ridge(20.0, 400.0), "")).0, Detour::Direct);
    let (round, _) = way(&roadmap(ridge(40.0, 300.0), "airspace.ceiling = 40"));
    assert!(round.corners().iter().any(|corner| corner.y.abs() > 300.0));
    let (past_both, _) = way(&roadmap(ridge(90.0, 20.0), "airspace.keep_out = [{ center = [0, 120], radius = 110 }]"));
    assert!(past_both.corners().iter().all(|corner| corner.y < 0.0), "{past_both:?}");
}

#[test]
fn the_review_says_what_the_terrain_rules_out() {
    let wall = sampled(10.0, |p| if p.x.abs() < 5.0 { f64::NAN } else { 0.0 });
    assert!(review(&mission(wall, "")).warnings[0].contains("ground that is unknown"));
    let findings = review(&mission(sampled(10.0, |_| 15.0), ""));
    assert_eq!(findings.errors, ["a starts 5.0 m above the ground, below the clearance of 10 m"]);
    assert!(findings.warnings[0].contains("below the clearance"));
}

#[test]
fn a_target_on_a_slope_is_seen_from_the_side() {
    let mission = mission(sampled(10.0, |p| p.x), "sensor.radius = 11");
    let vantage = Rules::new(&mission).vantage(at_height(Vec2::zeros(), 0.0), &mission.sensor, None, 0.0).unwrap();
    assert!(vantage.x < -5.0 && vantage.z - vantage.x > CLEARANCE + MARGIN, "{vantage}");
}
