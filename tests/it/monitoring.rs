//! What one vehicle makes of its targets and its airspace.

use crate::flown::{Flown, distance, square, target, vehicle};

fn fly(head: &str, vehicle_keys: &str, targets: &[String]) -> Flown {
    Flown::fast(&format!("{head}\n{}{}", vehicle("uav1", [0.0, 0.0, 10.0], vehicle_keys), targets.concat()), &[])
}

#[test]
fn it_catches_every_kind_of_motion_and_lets_a_runaway_go() {
    let motions = [
        ("linear", [10.0, 0.0, 10.0], "kind = 'linear', velocity = [0, 0.4, 0]"),
        ("trefoil", [-10.0, 5.0, 10.0], "kind = 'trefoil'"),
        ("circle", [0.0, -10.0, 10.0], "kind = 'circle', radius = 6, rate = 0.3"),
        ("runaway", [25.0, 0.0, 10.0], "kind = 'linear', velocity = [7, 0, 0]"),
    ];
    let flown =
        fly("duration = 40", "", &motions.map(|(id, at, motion)| target(id, at, &format!("motion = {{ {motion} }}"))));
    assert!(["linear", "trefoil", "circle"].iter().all(|id| flown.visits(id) >= 3.0));
    assert!(flown.number("SELECT max(x) FROM samples") < 18.0);
    assert!(flown.summary("rmse") < 0.1);
}

#[test]
fn quick_growth_earns_more_visits_and_nothing_starves() {
    let targets = [
        target("quick", [8.0, 0.0, 10.0], "growth = 10"),
        target("slow1", [-6.0, 6.0, 10.0], ""),
        target("slow2", [-6.0, -6.0, 10.0], ""),
        target("slow3", [8.0, 14.0, 10.0], ""),
        target("far", [-60.0, 0.0, 10.0], ""),
        target("once", [20.0, -20.0, 10.0], "growth = 0\nreward = 1"),
    ];
    let flown = fly("duration = 240", "", &targets);
    assert!(flown.visits("quick") > 1.5 * flown.visits("slow1") && flown.visits("slow3") >= 3.0);
    assert!(flown.visits("far") >= 1.0 && flown.visits("once") == 1.0);
}

#[test]
fn a_slow_vehicle_in_a_small_room_passes_every_target_in_turn() {
    let places = [[0.0, -1.5], [0.0, 1.3], [1.3, 1.1], [-1.3, -0.7], [2.0, -0.2], [1.2, -1.8]];
    let targets: String =
        places.iter().enumerate().map(|(i, &[x, y])| target(&format!("t{i}"), [x, y, 10.0], "")).collect();
    let vehicle = "[[vehicles]]\nid = 'uav1'\nstart = [0, 0, 10]\nv_max = 0.5\na_max = 0.5\nj_max = 3\n";
    let flown = Flown::fast(&format!("duration = 90\n[sensor]\nradius = 0.2\n{vehicle}{targets}"), &[]);
    // A lap is under 11 m, so there is time for four.
    assert!((0..6).all(|i| flown.visits(&format!("t{i}")) >= 3.0));
}

#[test]
fn a_lone_target_is_followed() {
    let flown = fly(
        "duration = 30",
        "",
        &[target("boat", [8.0, 0.0, 10.0], "motion = { kind = 'linear', velocity = [0, 2, 0] }")],
    );
    assert!(flown.summary("mean_uncollected") < 0.6, "{}", flown.summary("mean_uncollected"));
}

#[test]
fn a_downward_camera_watches_from_its_altitude() {
    let ground = [
        target("a", [12.0, 0.0, 0.0], ""),
        target("b", [-5.0, 9.0, 2.0], "motion = { kind = 'trefoil', planar = true }"),
    ];
    let flown = fly("duration = 20\n[sensor]\nkind = 'footprint'", "altitude = 10", &ground);
    assert!(flown.visits("a") >= 2.0 && flown.visits("b") >= 2.0);
    assert_eq!(flown.number("SELECT max(abs(ref_z - 10)) FROM samples"), 0.0);
}

#[test]
fn it_goes_round_keep_outs_inside_a_concave_fence() {
    let airspace = "duration = 100\n[airspace]\nfloor = 8.5\nceiling = 11.5
        fence = [[-30, -20], [35, -20], [35, 30], [12, 30], [12, -8], [8, -8], [8, 30], [-30, 30]]
        keep_out = [{ center = [-3, 14], radius = 4 }, { polygon = [[-8, -9], [-6, -9], [-6, 6], [-20, 6], [-20, 4], [-8, 4]] }]";
    let targets = [
        target("notch", [20.0, 20.0, 12.0 - 0.6], ""),
        target("nook", [-11.0, 1.0, 8.4], ""),
        target("shade", [-5.0, 22.0, 10.0], ""),
    ];
    let flown = fly(airspace, "", &targets);
    assert!(["notch", "nook", "shade"].iter().all(|id| flown.visits(id) >= 2.0));
    for (t, [x, y, z]) in flown.positions() {
        let within = |x0: f64, x1: f64, y0: f64, y1: f64| (x0..=x1).contains(&x) && (y0..=y1).contains(&y);
        let forbidden = within(8.0, 12.0, -8.0, 30.0)
            || within(-8.0, -6.0, -9.0, 6.0)
            || within(-20.0, -6.0, 4.0, 6.0)
            || (x + 3.0).hypot(y - 14.0) < 4.0;
        assert!(within(-30.0, 35.0, -20.0, 30.0) && !forbidden && (8.5..=11.5).contains(&z), "[{x}, {y}, {z}] at {t}");
    }
    flown.assert_smooth();
}

#[test]
fn a_standoff_is_kept_while_the_target_is_observed() {
    let targets = [
        target("mast", [14.0, 0.0, 10.0], "standoff = 3"),
        target("beyond", [30.0, 0.0, 10.0], ""),
        target("near", [-8.0, 0.0, 10.0], ""),
    ];
    let flown = fly("duration = 40\n[sensor]\nradius = 5", "", &targets);
    assert!(flown.visits("mast") >= 3.0 && flown.visits("beyond") >= 2.0);
    assert!(flown.positions().iter().all(|(_, position)| distance(*position, [14.0, 0.0, 10.0]) >= 3.0));
}

#[test]
fn from_the_ground_it_takes_off_and_lands_within_its_endurance() {
    let flown =
        Flown::fast(&format!("duration = 70\n{}{}", vehicle("uav1", [3.0, 4.0, 0.0], "endurance = 50"), square()), &[]);
    assert_eq!(
        flown.events("phase"),
        ["standby", "takeoff", "transit", "monitoring", "returning", "landing", "landed"]
    );
    assert!(flown.events("failsafe")[0].contains("endurance") && flown.summary("visits") >= 6.0);
    assert!(flown.number("SELECT max(t) - min(t) FROM samples WHERE z > 0.1") < 50.0);
    assert!(distance(flown.positions().last().unwrap().1, [3.0, 4.0, 0.0]) < 0.2);
}

#[test]
fn a_campaign_resumes_with_its_rewards_and_its_targets_where_they_were() {
    let targets = [
        square(),
        target("out", [500.0, 0.0, 10.0], "growth = 0.01\nmotion = { kind = 'linear', velocity = [9, 0, 0] }"),
    ];
    let flown = fly("duration = 10", "", &targets);
    flown.again(&["--resume"]);
    let held = |id: &str| flown.number(&format!("SELECT reward FROM targets WHERE run = 2 AND target = '{id}'"));
    assert!((held("out") - 0.1).abs() < 1e-6);
    let last = &flown.rows(
        "SELECT target, t_start + 10 - t_end AS waited FROM visits JOIN runs USING (run) WHERE run = 1 ORDER BY t DESC",
    )[0];
    assert!((held(last["target"].as_str().unwrap()) - last["waited"].as_f64().unwrap()).abs() < 1e-3);
    assert_eq!(flown.number("SELECT elapsed FROM runs WHERE run = 2").round(), 10.0);
}

#[test]
fn a_home_at_the_edge_of_the_fence_is_returned_to() {
    let fence = "[airspace]\nfence = [[-20, -20], [20, -20], [20, 20], [-20, 20]]\n";
    let flown =
        Flown::fast(&format!("duration = 8\n{fence}{}{}", vehicle("uav1", [0.0, -19.7, 0.0], ""), square()), &[]);
    let (t, end) = *flown.positions().last().unwrap();
    assert!(t < 40.0 && distance(end, [0.0, -19.7, 0.0]) < 1.0, "{end:?} at {t}");
}
