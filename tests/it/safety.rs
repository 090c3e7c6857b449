//! Flights that put the safety rules to the test.

use serde_json::{Value, json};

use crate::flown::{Flown, distance, target, vehicle};

const STANDOFF: f64 = 4.0;
/// No solve is ever in time, so the vehicle hovers at its start.
const NO_SOLVER: &str = "[simulation]\nlate_rate = 1\n";

/// A target with a standoff that moves in a straight line.
struct Passer {
    from: [f64; 3],
    velocity: [f64; 3],
}

impl Passer {
    fn table(&self) -> String {
        let motion = format!("standoff = {STANDOFF}\nmotion = {{ kind = 'linear', velocity = {:?} }}", self.velocity);
        target("passer", self.from, &motion)
    }

    /// How near it came to the only vehicle, while that was in the air.
    fn least_distance(&self, flown: &Flown) -> f64 {
        let epoch = flown.number("SELECT min(t) FROM targets");
        let at = |t: f64| [0, 1, 2].map(|i| self.from[i] + self.velocity[i] * (t - epoch).max(0.0));
        let airborne = flown.positions().into_iter().filter(|(_, position)| position[2] > 0.2);
        airborne.map(|(t, position)| distance(position, at(t))).fold(f64::INFINITY, f64::min)
    }
}

fn last_position(flown: &Flown, vehicle: &str) -> [f64; 3] {
    ["x", "y", "z"]
        .map(|axis| flown.number(&format!("SELECT {axis} FROM samples WHERE vehicle = '{vehicle}' ORDER BY t DESC")))
}

/// A plan file's entry: a wait, and then a straight flight at 4 m/s that takes `cruise` + 6 seconds.
fn straight(id: &str, start: [f64; 3], along: [f64; 2], wait: f64, cruise: f64) -> Value {
    let step = |dt: f64, jerk: f64| json!({ "dt": dt, "jerk": [along[0] * jerk, along[1] * jerk, 0.0] });
    let change = |jerk: f64| [step(1.0, jerk), step(1.0, 0.0), step(1.0, -jerk)];
    let steps = [&[step(wait, 0.0)][..], &change(2.0), &[step(cruise, 0.0)], &change(-2.0)].concat();
    json!({ "id": id, "start": { "position": start, "velocity": [0, 0, 0], "acceleration": [0, 0, 0] }, "steps": steps })
}

fn fly_plan(mission: &str, entries: &[Value], duration: &str) -> Flown {
    let flown = Flown::prepare(mission);
    flown.0.write("p.json", json!({ "format": 1, "reward": 0, "vehicles": entries }).to_string());
    flown.again(&["--plan", "p.json", "--duration", duration]);
    flown
}

#[test]
fn a_vehicle_without_a_solver_gives_way_to_a_moving_target() {
    let passer = Passer { from: [-40.0, 0.8, 10.0], velocity: [2.0, 0.0, 0.0] };
    let vehicle = vehicle("a", [0.0, 0.0, 10.0], "");
    let flown =
        Flown::fast(&format!("duration = 30\n[sensor]\nradius = 8\n{NO_SOLVER}{vehicle}{}", passer.table()), &[]);
    let least = passer.least_distance(&flown);
    assert!((STANDOFF..3.0 * STANDOFF).contains(&least), "{least} m");
    assert_eq!(flown.events("giving_way").len(), 1);
    flown.assert_smooth();
}

#[test]
fn a_vehicle_that_has_flown_its_plan_gives_way() {
    let passer = Passer { from: [16.0, -75.0, 10.0], velocity: [0.0, 3.0, 0.0] };
    let mission = format!("[sensor]\nradius = 8\n{}{}", vehicle("a", [0.0, 0.0, 10.0], ""), passer.table());
    let flown = fly_plan(&mission, &[straight("a", [0.0, 0.0, 10.0], [1.0, 0.0], 0.1, 1.0)], "32");
    let least = passer.least_distance(&flown);
    assert!((STANDOFF..3.0 * STANDOFF).contains(&least), "{least} m");
}

#[test]
fn a_landing_waits_for_a_target_that_passes_below() {
    let passer = Passer { from: [-14.0, 0.0, 0.0], velocity: [1.5, 0.0, 0.0] };
    let vehicle = vehicle("a", [0.0, 0.0, 0.0], "altitude = 8");
    let flown =
        Flown::fast(&format!("duration = 1\n[sensor]\nradius = 9\n{NO_SOLVER}{vehicle}{}", passer.table()), &[]);
    let least = passer.least_distance(&flown);
    assert!(least >= STANDOFF, "{least} m");
    assert!(distance(last_position(&flown, "a"), [0.0; 3]) < 0.3, "it lands on its pad all the same");
}

#[test]
fn a_vehicle_lands_beside_a_target_that_stays_on_its_pad() {
    // In the first flight the target is only under the way down; in the second it is where that begins, too.
    for altitude in [8, 3] {
        let parks = "motion = { kind = 'waypoints', points = [{ t = 10, offset = [20, 0, 0] }] }";
        let car = target("car", [-20.0, 0.0, 0.0], &format!("standoff = {STANDOFF}\n{parks}"));
        let vehicle = vehicle("a", [0.0, 0.0, 0.0], &format!("altitude = {altitude}"));
        let flown = Flown::fast(&format!("duration = 12\n[sensor]\nradius = 9\n{NO_SOLVER}{vehicle}{car}"), &[]);
        let landed = last_position(&flown, "a");
        assert!(landed[2] < 0.1 && (STANDOFF..4.0 * STANDOFF).contains(&distance(landed, [0.0; 3])), "{landed:?}");
    }
}

#[test]
fn a_vehicle_that_is_cut_off_does_not_come_down_on_a_target() {
    let head = "duration = 45\n[sensor]\nkind = 'footprint'\nradius = 2\n[safety]\ncut_off_wait = 10\n\
                [simulation]\npartitions = [{ from = 12, to = 100 }]\n";
    let person = target("person", [10.0, 0.0, 0.0], &format!("standoff = {STANDOFF}"));
    let flown = Flown::fast(&format!("{head}{}{person}", vehicle("a", [0.0, 0.0, 8.0], "altitude = 8")), &[]);
    let landed = last_position(&flown, "a");
    assert!(flown.visits("person") >= 1.0);
    assert!(landed[2] < 0.1 && distance(landed, [10.0, 0.0, 0.0]) >= STANDOFF, "{landed:?}");
}

#[test]
fn a_planned_flight_waits_for_a_lost_vehicle_and_then_goes_on() {
    // `b` crosses first, so the plans are clear of each other for as long as it is known to fly on.
    let (a, b) = ([-30.0, 0.0, 10.0], [0.0, -20.0, 10.0]);
    let lost = "[simulation]\npartitions = [{ vehicle = 'b', from = 3, to = 25 }]\n";
    let mission = format!("{lost}{}{}{}", vehicle("a", a, ""), vehicle("b", b, ""), target("t", [20.0, 0.0, 10.0], ""));
    let flown =
        fly_plan(&mission, &[straight("a", a, [1.0, 0.0], 4.0, 12.0), straight("b", b, [0.0, 1.0], 0.1, 7.0)], "50");
    let furthest = flown.number("SELECT max(x) FROM samples WHERE vehicle = 'a' AND t < 25");
    assert!(furthest < -2.0, "it flew to {furthest}, across the place where the other may have stopped");
    assert!(distance(last_position(&flown, "a"), [30.0, 0.0, 10.0]) < 0.1 && flown.visits("t") == 1.0);
    flown.assert_smooth();
}

#[test]
fn a_distant_vehicle_on_the_way_home_does_not_stop_the_work() {
    // `b` is lost at once, and its way home ends in a column that reaches the lane, across that of `a`.
    let head = "duration = 70\n[safety]\ncut_off = 'return'\ncut_off_wait = 10\n\
                [simulation]\npartitions = [{ vehicle = 'b', from = 3, to = 100 }]\n";
    let vehicles = vehicle("a", [0.0, 0.0, 10.0], "") + &vehicle("b", [20.0, 0.0, 20.0], "altitude = 20");
    let targets = target("far", [130.0, 0.0, 10.0], "") + &target("further", [145.0, 0.0, 10.0], "");
    let flown = Flown::fast(&format!("{head}{vehicles}{targets}"), &[]);
    let refused = flown.number("SELECT count(*) FROM plans WHERE vehicle = 'a' AND reason LIKE '%refused%'");
    assert!(refused <= 1.0 && flown.visits("further") >= 3.0, "{refused} refusals");
}

#[test]
fn a_plan_that_the_wind_slows_is_flown_to_its_end() {
    let head = "[sensor]\nradius = 3\n[simulation]\nairframe = 'weak'\nwind = [-5, 0, 0]";
    let fast = vehicle("a", [0.0, 0.0, 10.0], "").replace("v_max = 6", "v_max = 10");
    let flown = Flown::prepare(&format!("{head}\n{fast}{}", target("t", [150.0, 0.0, 10.0], "")));
    flown.0.ok(&["plan", "m.toml", "--budget", "25", "-o", "p.json"]);
    flown.again(&["--plan", "p.json"]);
    assert!(!flown.events("retimed").is_empty() && flown.summary("monitored") > 25.0);
    assert_eq!(flown.visits("t"), 1.0);
}
