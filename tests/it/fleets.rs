//! Several vehicles in one process, over a perfect or a simulated bad network.

use rand::{RngExt, SeedableRng};

use crate::flown::{Flown, distance, square, target, vehicle};

const AIRSPACE: &str = "[airspace]\nseparation = 3\nfloor = 3\nceiling = 25\n";

/// Two vehicles, and two clusters of three targets.
fn pair(head: &str, first_vehicle: &str) -> String {
    let spots = [[-25.0, 0.0], [-32.0, 8.0], [-32.0, -8.0], [25.0, 0.0], [32.0, 8.0], [32.0, -8.0]];
    let targets: String =
        spots.iter().enumerate().map(|(i, [x, y])| target(&format!("t{i}"), [*x, *y, 10.0], "")).collect();
    format!(
        "{head}\n{AIRSPACE}{}{}{targets}",
        vehicle("a", [-5.0, 0.0, 10.0], first_vehicle),
        vehicle("b", [5.0, 0.0, 10.0], "")
    )
}

#[test]
fn vehicles_divide_the_targets_and_cover_for_one_that_leaves() {
    let flown = Flown::fast(&pair("duration = 100", "endurance = 65"), &[]);
    let left = flown.number("SELECT t FROM events WHERE kind = 'failsafe'");
    assert_eq!(flown.number(&format!("SELECT count(DISTINCT vehicle || target) FROM visits WHERE t < {left}")), 6.0);
    assert_eq!(
        flown.number(&format!("SELECT count(DISTINCT target) FROM visits WHERE vehicle = 'b' AND t > {left}")),
        6.0
    );
    assert!(flown.number("SELECT min(t) FROM samples WHERE vehicle = 'a' AND phase = 'landed'") < 65.0);
    assert!(flown.separation() >= 3.0);
}

#[test]
fn vehicles_that_must_pass_head_on_do_not_deadlock() {
    // Each level flier can see only the targets at its own height, and both shuttle along one line.
    let vehicles =
        vehicle("a", [-20.0, 0.0, 10.0], "altitude = 10") + &vehicle("b", [20.0, 0.0, 11.5], "altitude = 11.5");
    let ends = [("a0", -25.0, 10.0), ("a1", 25.0, 10.0), ("b0", -25.0, 11.5), ("b1", 25.0, 11.5)];
    let targets: String = ends.iter().map(|(id, x, z)| target(id, [*x, 0.0, *z], "")).collect();
    let flown = Flown::fast(&format!("duration = 50\n{AIRSPACE}{vehicles}{targets}"), &[]);
    assert!(ends.iter().all(|(id, ..)| flown.visits(id) >= 2.0) && flown.separation() >= 3.0);
}

#[test]
fn a_crowd_takes_off_works_and_lands_apart() {
    let vehicles: String =
        (0..6).map(|i| vehicle(&format!("v{i}"), [f64::from(i) * 4.5 - 11.0, -20.0, 0.0], "")).collect();
    let flown = Flown::fast(&format!("duration = 20\n{AIRSPACE}{vehicles}{}", square()), &[]);
    assert_eq!(flown.events("phase").iter().filter(|phase| *phase == "landed").count(), 6);
    assert!(flown.separation() >= 3.0 && flown.summary("targets_visited") == 4.0);
}

/// Where each vehicle is at the end, after losing the ground for good.
fn cut_off(policy: &str, who: &str) -> (Flown, [[f64; 3]; 2]) {
    let head = format!(
        "duration = 70\n[safety]\ncut_off = '{policy}'\ncut_off_wait = 15\n[simulation]\npartitions = [{{ {who} from = 10, to = 70 }}]"
    );
    let flown = Flown::fast(&pair(&head, ""), &[]);
    assert!(flown.separation() >= 3.0);
    let at_end: Vec<[f64; 3]> =
        flown.positions().into_iter().filter(|(t, _)| (t - 69.0).abs() < 1e-3).map(|(_, position)| position).collect();
    (flown, at_end.try_into().unwrap())
}

#[test]
fn a_vehicle_that_is_cut_off_lands_in_place_while_the_other_works_on() {
    let (flown, [a, _]) = cut_off("land", "vehicle = 'a',");
    assert!(a[2] < 0.1 && a[0] < -15.0, "{a:?}");
    assert!(flown.number("SELECT min(z) FROM samples WHERE vehicle = 'a' AND t < 24") > 8.0, "it hovers first");
    assert!(flown.number("SELECT count(*) FROM visits WHERE t > 30 AND vehicle = 'b'") >= 5.0);
}

#[test]
fn vehicles_that_are_all_cut_off_return_by_their_reserved_ways() {
    let (_, [a, b]) = cut_off("return", "");
    assert!(distance(a, [-5.0, 0.0, 0.0]) < 0.3 && distance(b, [5.0, 0.0, 0.0]) < 0.3, "{a:?} {b:?}");
}

#[test]
fn a_vehicle_hemmed_in_by_a_lost_one_still_lands_when_its_endurance_ends() {
    let vehicles = vehicle("a", [0.0, 0.0, 10.0], "endurance = 40") + &vehicle("b", [4.2, 0.0, 10.0], "");
    let lost = "[simulation]\npartitions = [{ vehicle = 'b', from = 0.5, to = 100 }]\n";
    let flown =
        Flown::fast(&format!("duration = 50\n{AIRSPACE}{lost}{vehicles}{}", target("t", [0.0, 0.0, 10.0], "")), &[]);
    assert!(flown.number("SELECT min(t) FROM samples WHERE vehicle = 'a' AND phase = 'landed'") < 45.0);
}

#[test]
fn a_vehicle_that_lands_before_its_first_plan_stays_down() {
    let lost = "[safety]\ncut_off_wait = 10\n[simulation]\nlate_rate = 1\npartitions = [{ from = 2, to = 14 }]\n";
    let (vehicle, target) = (vehicle("a", [0.0, 0.0, 6.0], ""), target("t", [10.0, 0.0, 6.0], ""));
    let flown = Flown::fast(&format!("duration = 30\n{AIRSPACE}{lost}{vehicle}{target}"), &[]);
    assert!(flown.number("SELECT count(*) FROM samples WHERE phase = 'landed'") > 100.0);
    assert_eq!(flown.number("SELECT count(*) FROM samples WHERE t > 2 AND phase IN ('standby', 'takeoff')"), 0.0);
}

/// Flies a crowded random fleet over a bad network; returns its least separation and its visits.
fn fly_random_fleet(seed: u64) -> (f64, f64) {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let mut between = |low: f64, high: f64| random.random_range(low..high);
    let (count, zone) = (between(2.0, 6.0) as u32, [between(-6.0, 6.0), between(-4.0, 6.0)]);
    let mut partition = |who: String| {
        let from = between(2.0, 12.0);
        format!(
            "{{ {who} from = {from}, to = {} }}",
            from + between(0.3, 1.0).powi(3) * if who.is_empty() { 8.0 } else { 25.0 }
        )
    };
    let partitions =
        [partition(format!("vehicle = 'v{}',", seed % u64::from(count))), partition(String::new())].join(", ");
    let mut mission = format!(
        "duration = 20\n{AIRSPACE}fence = [[-22, -22], [22, -22], [22, 22], [-22, 22]]\nkeep_out = [{{ center = {zone:?}, radius = 3 }}]
         [safety]\ncut_off = '{}'\ncut_off_wait = 10\n[simulation]\ngusts = {}\nlate_rate = {}\nmessage_loss = {}\nmessage_delay = {}\npartitions = [{partitions}]\n",
        if seed.is_multiple_of(3) { "return" } else { "land" },
        between(0.0, 1.5),
        between(0.0, 0.3),
        between(0.0, 0.25),
        between(0.0, 0.15),
    );
    for i in 0..count {
        mission += &vehicle(&format!("v{i}"), [f64::from(i) * 6.0 - 12.0, -15.0, between(6.0, 12.0)], "");
    }
    for i in 0..2 * count {
        let motion = if i % 3 == 0 { "motion = { kind = 'trefoil' }" } else { "" };
        mission += &target(&format!("t{i}"), [between(-17.0, 17.0), between(-10.0, 17.0), between(7.0, 11.0)], motion);
    }
    let flown = Flown::fast(&mission, &["--seed", &seed.to_string()]);
    for (t, [x, y, z]) in flown.positions() {
        assert!(
            x.abs().max(y.abs()) <= 22.0 && (x - zone[0]).hypot(y - zone[1]) >= 3.0 && z <= 25.0,
            "seed {seed}: [{x}, {y}, {z}] at {t}"
        );
    }
    assert!(flown.number("SELECT min(z) FROM samples WHERE phase NOT IN ('landing', 'landed')") >= 3.0, "seed {seed}");
    let separation = flown.separation();
    assert!(separation >= 3.0, "seed {seed}: {separation} m\n{mission}");
    (separation, flown.summary("visits"))
}

/// `SWOOP_FLEETS` sets how many.
#[test]
fn random_fleets_keep_apart_and_inside_over_a_bad_network() {
    let count: u64 = std::env::var("SWOOP_FLEETS").map_or(36, |count| count.parse().unwrap());
    let half = |first: u64| (first..count).step_by(2).map(fly_random_fleet).collect::<Vec<_>>();
    let results = std::thread::scope(|scope| {
        [0, 1].map(|first| scope.spawn(move || half(first))).map(|thread| thread.join().unwrap())
    })
    .concat();
    let (least, visits) = (
        results.iter().map(|result| result.0).fold(f64::INFINITY, f64::min),
        results.iter().map(|result| result.1).sum::<f64>(),
    );
    println!("{count} fleets: least separation {least:.2} m, {visits} visits");
    assert!(visits >= 3.0 * count as f64, "keeping apart by standing still proves nothing");
}
