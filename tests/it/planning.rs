//! `swoop plan`, `swoop run --plan`, and the same through the library.

use serde_json::Value;

use crate::flown::{Flown, LOG, V_MAX, distance, target, vehicle};
use crate::support::Scratch;

/// Start, finish and six targets. The last is too far for the budget.
const INSTANCE: &str = "12 1\n0 0 0\n1 -1 0\n3 2 10\n5 5 20\n2 6 30\n-1 4 10\n-2 1 5\n40 40 100\n";

fn plan(scratch: &Scratch, input: &str, flags: &[&str]) -> Value {
    scratch.ok(&[&["plan", input, "-o", "p.json", "--csv", "p.csv", "--effort", "0.2"], flags].concat());
    serde_json::from_str(&scratch.read("p.json")).unwrap()
}

fn instance(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("i.txt", text);
    scratch
}

/// Time, position, velocity and acceleration of each CSV sample.
fn samples(scratch: &Scratch) -> Vec<(f64, [[f64; 3]; 3])> {
    let sample = |line: &str| {
        let numbers: Vec<f64> = line.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
        (numbers[0], [1, 4, 7].map(|i| [numbers[i], numbers[i + 1], numbers[i + 2]]))
    };
    scratch.read("p.csv").lines().skip(1).map(sample).collect()
}

#[test]
fn an_instance_is_planned_within_its_limits_and_repeats_for_a_seed() {
    let scratch = instance(INSTANCE);
    let first = plan(&scratch, "i.txt", &["--seed", "3", "--plot", "p.svg"]);
    assert_eq!((first["format"].as_u64(), first["reward"].as_f64()), (Some(1), Some(75.0)));
    let (samples, norm) = (samples(&scratch), |v: [f64; 3]| distance(v, [0.0; 3]));
    assert!(samples.iter().all(|(t, [p, v, a])| *t <= 12.0 && p[2] == 0.0 && norm(*v) <= 3.0001 && norm(*a) <= 1.5001));
    let (_, [end, end_velocity, _]) = samples[samples.len() - 1];
    assert!(distance(end, [1.0, -1.0, 0.0]) <= 0.05 && norm(end_velocity) <= 1.73);
    assert!(samples.iter().any(|(_, [p, ..])| distance(*p, [2.0, 6.0, 0.0]) < 0.06));
    assert!(scratch.read("p.svg").contains("<svg"));
    assert_eq!(plan(&scratch, "i.txt", &["--seed", "3"]), first);
}

#[test]
fn a_tight_budget_goes_to_the_best_targets_and_a_team_takes_more() {
    let scratch = instance("9 1\n0 0 0\n0 0 0\n6 0 10\n-6 0 30\n0 6 20\n");
    assert_eq!(plan(&scratch, "i.txt", &[])["reward"], 30.0);
    assert_eq!(plan(&scratch, "i.txt", &["--vehicles", "2"])["reward"], 50.0);
}

#[test]
fn the_scale_of_an_instance_does_not_matter() {
    let scaled = |row: &str| {
        let cells: Vec<f64> = row.split(' ').map(|cell| cell.parse().unwrap()).collect();
        format!("{} {} {} {}\n", cells[0] * 100.0, cells[1] * 100.0, 50.0 + cells[0] * 10.0, cells[2])
    };
    let scratch = instance(&INSTANCE.lines().skip(1).map(scaled).collect::<String>());
    let flags =
        ["--budget", "120", "--v-max", "30", "--a-max", "1.5", "--j-max", "3", "--radius", "5", "--finish-speed", "17"];
    assert_eq!(plan(&scratch, "i.txt", &flags)["reward"], 75.0);
}

#[test]
fn the_published_methods_plan_too() {
    for method in ["plain", "fixed-step"] {
        let planned = plan(&instance(INSTANCE), "i.txt", &["--method", method, "--radius", "0.3"]);
        assert!(planned["reward"].as_f64() >= Some(10.0), "{method}");
        let lengths: Vec<f64> = planned["vehicles"][0]["steps"]
            .as_array()
            .unwrap()
            .iter()
            .map(|step| step["dt"].as_f64().unwrap())
            .collect();
        assert_eq!(lengths.iter().all(|dt| *dt == lengths[0]), method == "fixed-step");
    }
}

#[test]
fn the_published_methods_find_targets_with_a_narrow_sensor() {
    for method in ["plain", "fixed-step"] {
        let planned = plan(&instance(INSTANCE), "i.txt", &["--method", method]);
        assert!(planned["reward"].as_f64() >= Some(50.0), "{method}: {}", planned["reward"]);
    }
}

/// Limits under which turns cost next to nothing, and a metre takes a second.
const CLASSICAL: [&str; 8] = ["--v-max", "1", "--a-max", "100", "--j-max", "10000", "--finish-speed", "1"];

/// `count` points, evenly round a circle that passes through the origin and is centred at `(x, y)`.
/// The origin takes one more place.
fn ring(x: f64, y: f64, count: u32, reward: u32) -> String {
    let row = |i: u32| {
        let (sin, cos) = (std::f64::consts::TAU * f64::from(i) / f64::from(count + 1)).sin_cos();
        format!("{} {} {reward}\n", x - x * cos + y * sin, y - x * sin - y * cos)
    };
    (1..=count).map(row).collect()
}

fn visit_counts(plan: &Value) -> Vec<usize> {
    plan["vehicles"].as_array().unwrap().iter().map(|vehicle| vehicle["visits"].as_array().unwrap().len()).collect()
}

#[test]
fn each_of_a_team_gets_a_whole_route() {
    // Each ring takes nearly the whole budget.
    let scratch = instance(&format!("32 1\n0 0 0\n0 0 0\n{}{}", ring(5.0, 0.0, 11, 3), ring(-5.0, 0.0, 11, 2)));
    let planned = plan(&scratch, "i.txt", &[&CLASSICAL[..], &["--vehicles", "2"]].concat());
    assert_eq!((planned["reward"].as_f64(), visit_counts(&planned)), (Some(55.0), vec![11, 11]));
}

#[test]
fn more_effort_never_collects_less() {
    let scattered = (1..=24).map(|i| format!("{} {} {}\n", i * 37 % 23, i * i * 7 % 19, 1 + i * 5 % 9));
    let scratch = instance(&format!("30 1\n10 10 0\n12 9 0\n{}", scattered.collect::<String>()));
    let reward = |effort: &str| {
        scratch
            .ok(&[&["plan", "i.txt", "-o", "p.json", "--vehicles", "2", "--effort", effort], &CLASSICAL[..]].concat());
        serde_json::from_str::<Value>(&scratch.read("p.json")).unwrap()["reward"].as_f64().unwrap()
    };
    let rewards = ["0.01", "0.4", "0.7"].map(reward);
    assert!(rewards[0] > 0.0 && rewards.is_sorted(), "{rewards:?}");
}

#[test]
fn a_long_route_is_solved_in_sections_without_a_stop() {
    let scratch = instance(&format!("36 1\n0 0 0\n0 0 0\n{}", ring(15.0, 0.0, 27, 1)));
    assert_eq!(plan(&scratch, "i.txt", &[])["reward"], 27.0);
    let samples = samples(&scratch);
    let mut under_way = samples.iter().filter(|(t, _)| (3.0..30.0).contains(t));
    assert!(under_way.all(|(_, [_, v, _])| (2.5..3.0001).contains(&distance(*v, [0.0; 3]))));
}

#[test]
fn when_every_solve_fails_a_plan_with_stops_is_left() {
    let scratch = instance(INSTANCE);
    let reward = |method: &str| {
        let args = [
            "plan", "i.txt", "-o", "p.json", "--csv", "p.csv", "--budget", "16", "--effort", "0.1", "--method", method,
        ];
        assert!(scratch.command(&args).env("SWOOP_SOLVER_PROGRAM", "false").output().unwrap().status.success());
        let (t, [end, ..]) = samples(&scratch).pop().unwrap();
        assert!(t <= 16.0 && distance(end, [1.0, -1.0, 0.0]) <= 0.05, "{method}");
        serde_json::from_str::<Value>(&scratch.read("p.json")).unwrap()["reward"].as_f64().unwrap()
    };
    assert!(reward("guided") >= 30.0);
    assert_eq!(reward("plain"), 0.0);
}

#[test]
fn impossible_tasks_are_named() {
    let scratch = instance("5 1\n0 0 0\n12.5 0 0\n3 2 10\n");
    let error = |code: i32, flags: &[&str]| scratch.fails(code, &[&["plan", "i.txt"], flags].concat());
    assert!(error(1, &["-o", "p.json"]).contains("the finish is out of reach"));
    assert!(error(1, &["-o", "p.json", "--budget", "1"]).contains("the finish is out of reach"));
    assert!(error(2, &["-o", "p.json", "--budget", "nan"]).contains("positive number"));
    assert!(error(2, &["-o", "i.txt"]).contains("is the input"));
    assert!(!scratch.path("p.json").exists());
}

fn team_mission() -> String {
    let vehicles = vehicle("a", [0.0, 0.0, 10.0], "") + &vehicle("b", [0.0, 8.0, 10.0], "");
    let targets = [
        target("moving", [12.0, -8.0, 10.0], "reward = 5\nmotion = { kind = 'trefoil' }"),
        target("behind", [24.0, 0.0, 12.0], "reward = 5"),
        target("north", [-5.0, 25.0, 8.0], "reward = 5"),
        target("west", [-20.0, 15.0, 10.0], "reward = 5"),
    ];
    format!("budget = 12\n[airspace]\nkeep_out = [{{ center = [15, 2], radius = 3 }}]\n{vehicles}{}", targets.concat())
}

#[test]
fn a_team_plan_for_a_mission_is_flown_as_planned() {
    let flown = Flown::prepare(&team_mission());
    assert_eq!(plan(&flown.0, "m.toml", &[])["reward"], 20.0);
    flown.again(&["--plan", "p.json"]);
    assert!(flown.summary("targets_visited") == 4.0 && flown.summary("rmse") < 0.1 && flown.separation() >= 2.0);
    flown.assert_smooth();
}

#[test]
fn a_vehicle_goes_round_another_that_waits_in_its_way() {
    let slow = vehicle("b", [8.0, 0.0, 10.0], "").replace(&format!("v_max = {V_MAX}"), "v_max = 0.1");
    let (quick, beyond) = (vehicle("a", [0.0, 0.0, 10.0], ""), target("beyond", [16.0, 0.0, 10.0], "reward = 5"));
    let scratch = Scratch::new();
    scratch.write("m.toml", format!("budget = 10\n{quick}{slow}{beyond}"));
    assert_eq!(plan(&scratch, "m.toml", &[])["reward"], 5.0);
    let gaps = samples(&scratch).into_iter().map(|(_, [p, ..])| distance(p, [8.0, 0.0, 10.0]));
    assert_eq!(gaps.filter(|gap| *gap < 2.0).count(), 1, "only the sample of b itself");
}

#[test]
fn a_plan_that_does_not_fit_the_mission_is_refused() {
    let flown = Flown::prepare(&team_mission());
    let good = plan(&flown.0, "m.toml", &[]);
    let refusal = |pointer: &str, value: Value| {
        let mut bad = good.clone();
        *bad.pointer_mut(pointer).unwrap() = value;
        flown.0.write("bad.json", bad.to_string());
        flown.0.fails(2, &["run", "m.toml", "--fast", "--log", LOG, "--plan", "bad.json"])
    };
    assert!(refusal("/format", 2.into()).contains("plan format 2"));
    assert!(refusal("/vehicles/0/id", "c".into()).contains("no vehicle `c`"));
    assert!(refusal("/vehicles/0/start/position/0", 1.into()).contains("the mission starts it at"));
    assert!(refusal("/vehicles/0/start/velocity/0", 0.001.into()).contains("the plan for a"));
    assert!(refusal("/vehicles/0/steps/0/dt", (-1).into()).contains("positive length"));
    assert!(refusal("/vehicles/1/steps/0/jerk/0", 500.into()).contains("the limit is"));
    assert!(refusal("/vehicles/1/steps/0/jerk/0", 1e300.into()).contains("the plan for b"));
    assert!(!flown.0.path(LOG).exists());

    flown.0.write("other.json", good.to_string().replace("west", "elsewhere"));
    let args = ["run", "m.toml", "--fast", "--duration", "1", "--log", LOG, "--plan", "other.json"];
    let warnings = flown.0.output(&args).stderr;
    assert!(String::from_utf8_lossy(&warnings).contains(r#"visits "elsewhere", which the mission lacks"#));
}

#[test]
fn a_program_plans_through_the_library_from_several_threads() {
    let mission = swoop::Mission::from_toml(&team_mission()).unwrap();
    let mut options = swoop::PlanOptions::default();
    options.effort = 0.1;
    let [first, second] = std::thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| mission.plan(&options).unwrap())).map(|thread| thread.join().unwrap())
    });
    assert!(first.reward() == 20.0 && first.duration() <= 12.0 && first.to_json() == second.to_json());
    let visit = first.visits().find(|visit| visit.target == "west").unwrap();
    assert!(distance(first.sample(visit.vehicle, visit.t).unwrap().position, [-20.0, 15.0, 10.0]) <= 1.0);
    options.budget = Some(f64::NAN);
    assert!(mission.plan(&options).unwrap_err().is_bad_input());
}
