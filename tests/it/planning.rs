//! `swoop plan`, `swoop run --plan`, and the same through the library.

use serde_json::Value;

use crate::flown::{Flown, LOG, distance, target, vehicle};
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
