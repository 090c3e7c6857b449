//! Flights over terrain.

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::*;
use crate::airspace::band_tests::{over, ridge, sampled};
use crate::geometry::Vec2;
use crate::mission::{self, TerrainSettings};
use crate::planner::offline;
use crate::terrain::Terrain;

const AGILE: &str = "v_max = 10\na_max = 3\nclimb_max = 2\ndescent_max = 2";

fn vehicle(id: &str, [x, y, z]: [f64; 3], more: &str) -> String {
    format!("[[vehicles]]\nid = '{id}'\nstart = [{x}, {y}, {z}]\n{more}\n")
}

fn targets(places: &[[f64; 3]]) -> String {
    places.iter().enumerate().map(|(i, at)| format!("[[targets]]\nid = 't{i}'\nposition = {at:?}\n")).collect()
}

fn mission(text: &str, terrain: TerrainSettings) -> Mission {
    Mission { terrain: Some(terrain), ..mission::parse(&format!("sensor.radius = 4\n{text}")).unwrap() }
}

impl Flown {
    /// Asserts that no vehicle left the band outside a column, and that each that landed did so on the
    /// ground. Returns the least room to the clearance.
    fn assert_in_band(&self, mission: &Mission, name: &str) -> f64 {
        let (terrain, mut least) = (mission.terrain.as_ref().unwrap(), f64::INFINITY);
        let samples =
            self.rows::<(String, String, f64, f64, f64, f64)>("SELECT vehicle, phase, t, x, y, z FROM samples");
        let mut columns = std::collections::HashMap::new();
        for (vehicle, phase, t, x, y, z) in samples {
            let at = format!("{name}: {vehicle} in {phase} at {t:.2} s, [{x:.1}, {y:.1}, {z:.1}]");
            let height = z - terrain.ground.height(x, y).unwrap_or_else(|| panic!("{at} is over unknown ground"));
            assert!(height <= terrain.max_height.unwrap_or(f64::INFINITY), "{at} is {height} m up");
            if ["takeoff", "landing", "standby", "landed", "connecting"].contains(&phase.as_str()) {
                // Below the clearance it may only go straight up or down.
                let here = Vec2::new(x, y);
                let foot = if height < terrain.clearance { *columns.entry(vehicle).or_insert(here) } else { here };
                assert!((here - foot).norm() < 1.5, "{at} has left its column");
                assert!(phase != "landed" || height.abs() < 1.0, "{at} stands {height} m above the ground");
            } else {
                assert!(height >= terrain.clearance, "{at} is only {height} m up");
                least = least.min(height - terrain.clearance);
                columns.remove(&vehicle);
            }
        }
        least
    }

    fn visits(&self) -> f64 {
        self.number("SELECT count(*) FROM visits")
    }
}

/// To and fro between the two sides of a ridge.
fn across(ground: Terrain, head: &str, more: &str) -> Mission {
    let (vehicle, targets) =
        (vehicle("a", [-150.0, 0.0, 20.0], more), targets(&[[-150.0, 0.0, 20.0], [150.0, 0.0, 20.0]]));
    mission(&format!("duration = 120\n{head}\n{vehicle}{targets}"), over(ground, 10.0, Some(60.0)))
}

#[test]
fn a_ridge_is_flown_round_or_over_whichever_is_quicker() {
    for (half_length, goes_round) in [(20.0, true), (350.0, false)] {
        let mission = across(ridge(90.0, half_length), "", AGILE);
        let flown = Flown::new(&mission, 0, Vec::new(), Vec::new());
        flown.assert_in_band(&mission, "ridge");
        let (aside, top) =
            (flown.number("SELECT max(abs(y)) FROM samples"), flown.number("SELECT max(z) FROM samples"));
        assert_eq!((aside > 40.0, top < 80.0), (goes_round, goes_round), "{aside} m aside and {top} m up");
        assert!(flown.visits() >= if goes_round { 3.0 } else { 2.0 });
        assert!(flown.number("SELECT avg(outcome = 'accepted') FROM plans") > 0.97);
    }
}

#[test]
fn a_level_flight_goes_round_a_hill_and_any_flight_round_a_void() {
    let void = sampled(10.0, |p| if p.amax() < 45.0 { f64::NAN } else { 0.0 });
    for mission in [across(ridge(90.0, 20.0), "", &format!("{AGILE}\naltitude = 20")), across(void, "", AGILE)] {
        let flown = Flown::new(&mission, 0, Vec::new(), Vec::new());
        flown.assert_in_band(&mission, "obstacle");
        assert!(flown.visits() >= 3.0);
    }
}

/// It takes off from a valley below the origin, and works beyond a long ridge.
fn from_a_valley(head: &str, more: &str) -> Mission {
    let ground = sampled(10.0, |p| -30.0 + 70.0 * (-(p.x / 60.0).powi(2)).exp());
    let vehicle = vehicle("a", [-150.0, 0.0, -30.0], &format!("{AGILE}\n{more}"));
    let targets = targets(&[[150.0, -30.0, -10.0], [150.0, 30.0, -10.0]]);
    mission(&format!("{head}\n{vehicle}{targets}"), over(ground, 10.0, Some(60.0)))
}

#[test]
fn the_energy_to_get_home_counts_the_ridge_on_the_way() {
    let mission = from_a_valley("duration = 260", "endurance = 240");
    let flown = Flown::new(&mission, 0, Vec::new(), Vec::new());
    flown.assert_in_band(&mission, "endurance");
    let (t, x) = flown.rows::<(f64, f64)>("SELECT t, x FROM samples WHERE phase = 'landed' ORDER BY t LIMIT 1")[0];
    assert!((200.0..240.0).contains(&t) && (x + 150.0).abs() < 1.0 && flown.visits() >= 2.0, "at {x} m after {t} s");
}

#[test]
fn cut_off_it_comes_home_over_the_ridge_or_lands_on_the_ground_below() {
    for (policy, lands_at) in [("return", -150.0), ("land", 150.0)] {
        let head = format!(
            "duration = 280\n[safety]\ncut_off = '{policy}'\ncut_off_wait = 10\n[simulation]\npartitions = [{{ from = 105, to = 285 }}]"
        );
        let mission = from_a_valley(&head, "");
        let flown = Flown::new(&mission, 0, Vec::new(), Vec::new());
        flown.assert_in_band(&mission, policy);
        let x = flown.number("SELECT x FROM samples WHERE phase = 'landed' AND t < 285 LIMIT 1");
        assert!((x - lands_at).abs() < 10.0, "{policy}: {x}");
    }
}

#[test]
fn a_plan_made_ahead_keeps_to_the_terrain_and_is_flown() {
    let mission = from_a_valley("duration = 100\nbudget = 100", "");
    let file = offline::plan(&mission, 0, 0.1, &|_| ()).unwrap();
    assert_eq!(file.vehicles[0].visits.len(), 2);
    let flown = Flown::new(&mission, 0, vec![Arc::new(file.vehicles[0].trajectory(0.0))], Vec::new());
    flown.assert_in_band(&mission, "plan");
    assert_eq!(flown.visits(), 2.0);
}

#[test]
fn processes_over_differing_terrain_do_not_match() {
    let of = |height: f64, clearance: f64| {
        let terrain = Some(over(ridge(height, 20.0), clearance, None));
        Fingerprint::of(&Mission { terrain, ..across(ridge(0.0, 20.0), "", "") })
    };
    assert_eq!(of(90.0, 10.0).difference(&of(90.0, 10.0)), None);
    assert!(of(90.0, 10.0).difference(&of(90.1, 10.0)).unwrap().ends_with("in the terrain's heights"));
    assert!(of(90.0, 10.0).difference(&of(90.0, 11.0)).unwrap().ends_with("in [terrain]"));
}

/// Steep hills and hollows, rough at the size of a cell, and now and then with a void north of the pads.
fn random_ground(between: &mut impl FnMut(f64, f64) -> f64) -> Terrain {
    let hills = [(); 8].map(|()| {
        let width = between(20.0, 60.0);
        (Vec2::new(between(-90.0, 90.0), between(-90.0, 90.0)), width, width * between(-0.5, 0.9))
    });
    let (cell, void) = (between(1.4, 5.0).powi(2), Vec2::new(between(-150.0, 150.0), between(10.0, 40.0)));
    let roughness = between(0.0, 0.15) * cell;
    sampled(cell, |p| {
        let rise = hills.iter().map(|(top, width, height)| height * (-((p - top).norm() / width).powi(2)).exp());
        if (p - void).norm() < 8.0 { f64::NAN } else { rise.sum::<f64>() + between(-1.0, 1.0) * roughness }
    })
}

/// Flies a random fleet over a bad network; returns its least room to the clearance, and its visits.
fn fly_random_hills(seed: u64) -> (f64, f64) {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let mut between = |low: f64, high: f64| random.random_range(low..high);
    let (ground, clearance, count) = (random_ground(&mut between), between(4.0, 15.0), between(2.0, 4.0) as u32);
    let max_height = (!seed.is_multiple_of(4)).then_some(clearance + between(20.0, 50.0));
    let (cut, silence) = (between(8.0, 25.0), between(0.3, 1.0).powi(2) * 30.0);
    let mut text = format!(
        "duration = 40\n[safety]\ncut_off = '{}'\ncut_off_wait = 10\n[simulation]\ngusts = {}\nlate_rate = {}\nmessage_loss = {}
         message_delay = {}\npartitions = [{{ vehicle = 'v0', from = {cut}, to = {} }}]\n",
        if seed.is_multiple_of(2) { "return" } else { "land" },
        between(0.0, 1.5),
        between(0.0, 0.3),
        between(0.0, 0.2),
        between(0.0, 0.1),
        cut + silence,
    );
    let above = |x: f64, y: f64, height: f64| Some([x, y, ground.height(x, y)? + height]);
    let mut orders = Vec::new();
    for i in 0..count {
        let (id, on_the_ground) = (format!("v{i}"), i == 1 && seed.is_multiple_of(3));
        let start =
            above(f64::from(i) * 15.0 - 15.0, -45.0, if on_the_ground { 0.0 } else { clearance + between(3.0, 12.0) });
        let (speed, climb, descent) = (between(6.0, 12.0), between(1.5, 5.0), between(1.5, 4.0));
        text += &vehicle(
            &id,
            start.unwrap(),
            &format!("v_max = {speed}\na_max = 3\nclimb_max = {climb}\ndescent_max = {descent}"),
        );
        let hold = between(4.0, 25.0);
        orders.extend([(hold, id.clone(), Order::Hold), (hold + between(1.0, 6.0), id.clone(), Order::Resume)]);
        orders.push((between(25.0, 45.0), id, Order::Return));
    }
    // Some lie under the clearance, and draw the vehicles down to it.
    let places = (0..4 * count)
        .filter_map(|_| above(between(-70.0, 70.0), between(-35.0, 60.0), clearance + between(-1.0, 12.0)));
    text += &targets(&places.collect::<Vec<_>>());
    let mission = mission(&text, over(ground.clone(), clearance, max_height));
    let flown = Flown::new(&mission, seed, Vec::new(), orders);
    (flown.assert_in_band(&mission, &format!("seed {seed}")), flown.visits())
}

/// `SWOOP_HILLS` sets how many, and `SWOOP_HILLS_FROM` the first seed.
#[test]
fn random_fleets_keep_their_clearance_over_random_hills() {
    let count: u64 = std::env::var("SWOOP_HILLS").map_or(12, |count| count.parse().unwrap());
    let first: u64 = std::env::var("SWOOP_HILLS_FROM").map_or(0, |first| first.parse().unwrap());
    let results: Vec<_> = (first..first + count).into_par_iter().map(fly_random_hills).collect();
    let least = results.iter().map(|result| result.0).fold(f64::INFINITY, f64::min);
    let visits: f64 = results.iter().map(|result| result.1).sum();
    println!("{count} sites: at least {least:.2} m above the clearance, {visits} visits");
    assert!(least < 2.0 && visits >= 2.0 * count as f64, "keeping clear by staying high or still proves nothing");
}
