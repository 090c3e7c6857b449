//! Flights in simulated wind, and after a target that is known only from noisy observations.

use crate::support::Scratch;

const STATIC_TARGETS: &str = r#"
[sensor]
radius = 1.0

[[vehicles]]
id = "uav1"
start = [0, 0, 10]
v_max = 6.0
a_max = 3.0

[[targets]]
id = "east"
position = [20, 5, 10]

[[targets]]
id = "north"
position = [-5, 22, 12]

[[targets]]
id = "west"
position = [-18, -8, 9]

[[targets]]
id = "south"
position = [6, -12, 11]
"#;

const CIRCLE: &str = r#"{ kind = "circle", radius = 15, speed = 2 }"#;

fn fly(addition: &str, duration: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("mission.toml", format!("{STATIC_TARGETS}\n{addition}"));
    scratch.ok(&["run", "mission.toml", "--fast", "--duration", duration, "--log", "flight.db"]);
    scratch
}

#[test]
fn tracking_error_is_small_in_still_air_and_grows_with_wind() {
    let [still, breeze, gale] = [0, 3, 9].map(|wind| {
        let flight = fly(&format!("[simulation]\nwind = [{wind}, 0, 0]\ngusts = {}", wind / 3), "30");
        flight.json(&["log", "rmse", "flight.db", "--json"])[0]["total"].as_f64().unwrap()
    });
    println!("RMSE: {still:.3} m in still air, {breeze:.3} m in 3 m/s of wind, {gale:.3} m in 9 m/s");
    assert!(0.0 < still && still < 0.1, "{still} m");
    assert!(1.2 * still < breeze && 1.2 * breeze < gale, "{still}, {breeze} and {gale} m");
}

#[test]
fn a_tracked_target_gets_four_fifths_of_the_visits_of_a_known_one() {
    let tracked = format!(r#"{{ kind = "tracked", rate = 2, sigma = 0.3, truth = {CIRCLE} }}"#);
    let [known, tracked] = [CIRCLE, &tracked].map(|motion| {
        let flight = fly(&format!("[[targets]]\nid = \"boat\"\nposition = [0, 0, 10]\nmotion = {motion}"), "300");
        flight.sql("flight.db", "SELECT t FROM visits WHERE target = 'boat'").len()
    });
    println!("{tracked} visits when tracked, {known} when known");
    assert!(known >= 10 && 5 * tracked >= 4 * known);
}
