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

fn events(flight: &Scratch, kind: &str) -> Vec<serde_json::Value> {
    flight.sql("flight.db", &format!("SELECT t, detail FROM events WHERE kind = '{kind}'"))
}

/// Two minutes between two targets, the first of them 100 m upwind.
fn fly_upwind(airframe: &str, wind: f64) -> Scratch {
    let scratch = Scratch::new();
    let mission = format!(
        "sensor.radius = 3
         vehicles = [{{ id = 'uav1', start = [0, 0, 10], v_max = 8, a_max = 3 }}]
         targets = [{{ id = 'far', position = [100, 0, 10] }}, {{ id = 'near', position = [-10, 20, 14] }}]
         simulation = {{ airframe = '{airframe}', wind = [-{wind}, 0, 0], gusts = 0.5 }}"
    );
    scratch.write("mission.toml", mission);
    scratch.ok(&["run", "mission.toml", "--fast", "--duration", "120", "--log", "flight.db"]);
    scratch
}

#[test]
fn a_headwind_slows_a_weak_airframe_and_causes_no_restart() {
    // At full lean it makes 10 m/s through the air, so 6 m/s over the ground.
    let flight = fly_upwind("weak", 4.0);
    assert_eq!((events(&flight, "restart"), events(&flight, "failsafe")), (vec![], vec![]));
    let says = |words: &str| events(&flight, "limits").iter().any(|event| event["detail"].to_string().contains(words));
    assert!(says("cannot keep up") && says("keeps up again"));
    assert!(!events(&flight, "margin").is_empty());
    let slowest = flight.sql("flight.db", "SELECT min(v_max) AS v FROM limits")[0]["v"].as_f64().unwrap();
    assert!((3.0..6.5).contains(&slowest), "{slowest} m/s");
    assert!(flight.sql("flight.db", "SELECT t FROM visits WHERE target = 'far'").len() >= 2);
}

#[test]
fn a_capable_airframe_is_not_slowed_by_twice_that_wind() {
    let changes = events(&fly_upwind("standard", 8.0), "limits");
    assert!(changes.is_empty(), "{changes:?}");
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
