//! The replanning loop under faults, and the solver processes.

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::flown::{Flown, LOG, distance, solo};
use crate::support::{Running, wait_for};

fn with_faults(faults: &str) -> Flown {
    Flown::fast(&solo(&format!("duration = 20\n[simulation]\n{faults}")), &[])
}

#[test]
fn each_kind_of_bad_solve_leads_to_a_reuse() {
    let flown = with_faults("late_solves = [3]\ncrashed_solves = [6]\ninvalid_solves = [9]\nfailed_solves = [12]");
    let misses = flown.rows(
        "SELECT plan, outcome, reason, reuses, t FROM plans WHERE outcome != 'accepted' AND plan < 20 ORDER BY plan",
    );
    let expected = [
        (3, "late", "deadline"),
        (6, "failed", "process died"),
        (9, "rejected", "the limit is"),
        (12, "failed", "injected"),
    ];
    assert_eq!(misses.len(), expected.len(), "{misses:?}");
    for (miss, (plan, outcome, reason)) in misses.iter().zip(expected) {
        assert!(miss["plan"] == plan && miss["outcome"] == outcome && miss["reuses"] == 1, "{miss}");
        assert!(miss["reason"].as_str().unwrap().contains(reason), "{miss}");
        let flying = |after: f64| {
            flown.number(&format!("SELECT plan FROM samples WHERE t > {} + {after} ORDER BY t LIMIT 1", miss["t"]))
        };
        assert_eq!((flying(0.4), flying(1.3)), (f64::from(plan - 1), f64::from(plan + 1)));
    }
    assert_eq!(flown.events("late_answer"), ["the answer to plan 3 was dropped"]);
    assert_eq!(flown.events("hover").len(), 0);
    flown.assert_smooth();
}

#[test]
fn after_n_reuses_it_hovers_and_then_flies_on() {
    let flown = with_faults("failed_solves = [4, 5, 6, 7, 8, 9, 10, 11, 12]");
    let handover = |plan: u32| flown.number(&format!("SELECT t FROM plans WHERE plan = {plan}"));
    let top_speed = |columns: &str, from: f64, to: f64| {
        flown.number(&format!("SELECT max({columns}) FROM samples WHERE t BETWEEN {from} AND {to}"))
    };
    let (asked, measured) = ("abs(ref_vx) + abs(ref_vy) + abs(ref_vz)", "abs(vx) + abs(vy) + abs(vz)");
    assert!(top_speed(asked, handover(7) - 0.1, handover(7)) > 1.0, "three reuses are flown");
    assert!(top_speed(asked, handover(7) + 2.3, handover(13)) < 1e-9);
    assert!(top_speed(measured, handover(12), handover(13)) < 0.3);
    assert_eq!((flown.events("hover").len(), flown.events("flying_on").len()), (1, 1));
    assert!(flown.number(&format!("SELECT count(*) FROM visits WHERE t > {}", handover(13))) >= 2.0);
    flown.assert_smooth();
}

/// Position, velocity and acceleration of a logged trajectory, `t` seconds into it.
fn state_after(trajectory: &Value, mut t: f64) -> [[f64; 3]; 3] {
    let vector = |value: &Value| [0, 1, 2].map(|i| value[i].as_f64().unwrap());
    let [mut p, mut v, mut a] = ["position", "velocity", "acceleration"].map(|key| vector(&trajectory["start"][key]));
    for step in trajectory["steps"].as_array().unwrap() {
        let (h, j) = (step["dt"].as_f64().unwrap().min(t), vector(&step["jerk"]));
        for i in 0..3 {
            p[i] += v[i] * h + a[i] * h * h / 2.0 + j[i] * h * h * h / 6.0;
            v[i] += a[i] * h + j[i] * h * h / 2.0;
            a[i] += j[i] * h;
        }
        t -= h;
    }
    [p, v, a]
}

#[test]
fn every_method_joins_its_plans_and_ends_each_at_rest() {
    for method in ["guided", "plain", "fixed-step"] {
        let flown = Flown::fast(&solo("duration = 12\n[simulation]\nlate_solves = [5, 6]"), &["--method", method]);
        let rows = flown.rows("SELECT t, trajectory FROM plans WHERE outcome = 'accepted' ORDER BY plan");
        let parse = |cell: &Value| cell.as_str().map_or(cell.clone(), |text| serde_json::from_str(text).unwrap());
        let plans: Vec<(f64, Value)> =
            rows.iter().map(|row| (row["t"].as_f64().unwrap(), parse(&row["trajectory"]))).collect();
        assert!(plans.len() >= 11 && flown.summary("visits") >= 1.0, "{method}: {} plans", plans.len());
        for ((began, old), (handover, new)) in plans.iter().zip(&plans[1..]) {
            for (left, taken_up) in state_after(old, handover - began).into_iter().zip(state_after(new, 0.0)) {
                assert!(distance(left, taken_up) < 1e-6, "{method} at {handover}");
            }
            assert!(state_after(old, 1e9)[1..].iter().all(|&rate| distance(rate, [0.0; 3]) < 1e-6));
        }
        flown.assert_smooth();
    }
}

#[test]
fn a_seed_repeats_a_flight() {
    let flown = Flown::fast(&solo("duration = 8\n[simulation]\ngusts = 1\nlate_rate = 0.2"), &["--seed", "7"]);
    flown.again(&["--seed", "7"]);
    flown.again(&["--seed", "8"]);
    let samples = |run: u32| {
        flown.rows(&format!("SELECT t, plan, x, y, z, ref_x, ref_y, ref_z FROM samples WHERE run = {run} ORDER BY t"))
    };
    assert!(samples(1).len() > 400 && samples(1) == samples(2) && samples(1) != samples(3));
}

#[test]
fn far_off_its_trajectory_it_plans_from_its_measured_state() {
    let flown = Flown::fast(
        &solo("duration = 15\n[safety]\nrestart_error = 0.15\n[simulation]\nwind = [9, 0, 0]\ngusts = 3"),
        &[],
    );
    let restart = flown.number("SELECT min(t) FROM events WHERE kind = 'restart'");
    let error = flown
        .number(&format!("SELECT abs(x - ref_x) + abs(y - ref_y) FROM samples WHERE t > {restart} ORDER BY t LIMIT 1"));
    assert!(error < 0.08, "{error}");
    assert!(flown.events("failsafe")[0].contains("tracking error"));
    assert_eq!(flown.events("restart").len(), 3, "holding, it must not wander off by restarts");
}

fn start_in_real_time() -> (Flown, Running) {
    let flown = Flown::prepare(&solo(""));
    let run = flown.0.spawn("run", &["run", "m.toml", "--headless", "--log", LOG]);
    wait_for("flight", || flown.rows("SELECT 1 FROM samples WHERE abs(vx) + abs(vy) > 2").pop());
    (flown, run)
}

fn workers(run: &Running) -> Vec<Pid> {
    let child = |entry: std::fs::DirEntry| {
        let status = std::fs::read_to_string(entry.path().join("status")).ok()?;
        status
            .contains(&format!("PPid:\t{}\n", run.0.id()))
            .then(|| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?))?
    };
    std::fs::read_dir("/proc").unwrap().flatten().filter_map(child).collect()
}

fn is_gone(worker: &Pid) -> bool {
    std::fs::read_to_string(format!("/proc/{}/status", worker.as_raw_nonzero()))
        .map_or(true, |status| status.contains("zombie"))
}

#[test]
fn hung_workers_are_replaced_and_none_outlives_the_runtime() {
    let (flown, mut run) = start_in_real_time();
    let hung = workers(&run);
    assert!(!hung.is_empty());
    hung.iter().for_each(|worker| kill_process(*worker, Signal::STOP).unwrap());
    let after_a_late_one = "SELECT 1 FROM plans WHERE outcome = 'accepted' AND plan > (SELECT min(plan) FROM plans WHERE outcome = 'late')";
    wait_for("a late plan, and flight after it", || flown.rows(after_a_late_one).pop());
    wait_for("the hung workers to be killed", || hung.iter().all(is_gone).then_some(()));
    let fresh = wait_for("new workers", || Some(workers(&run)).filter(|fresh| !fresh.is_empty()));
    run.0.kill().unwrap();
    wait_for("the workers to end", || fresh.iter().all(is_gone).then_some(()));
}

#[test]
fn ctrl_c_brings_the_vehicle_to_rest_and_closes_the_log() {
    let (flown, mut run) = start_in_real_time();
    run.interrupt();
    assert_eq!(run.exit_code(), Some(0));
    assert_eq!(flown.texts("SELECT outcome FROM runs WHERE ended_at IS NOT NULL"), ["stopped"]);
    assert!(flown.number("SELECT abs(vx) + abs(vy) + abs(vz) FROM samples ORDER BY t DESC LIMIT 1") < 0.3);
    assert!(flown.0.read("run.out").contains("Tracking RMSE"));
}

#[test]
fn a_panic_in_any_actor_ends_in_a_safe_stop() {
    for actor in ["estimator", "rewards", "airspace", "supervisor", "operator", "logger", "planner", "dispatcher"] {
        let flown =
            Flown::prepare(&solo(&format!("duration = 60\n[simulation]\npanic = {{ actor = '{actor}', at = 3 }}")));
        let error = flown.0.fails(1, &["run", "m.toml", "--fast", "--log", LOG]);
        assert!(error.contains(&format!("error: the {actor} actor panicked")), "{error}");
        assert_eq!((flown.events("panic").len(), flown.texts("SELECT outcome FROM runs")), (1, vec!["failed".into()]));
        let last =
            &flown.rows("SELECT t, abs(vx) + abs(vy) + abs(vz) AS speed FROM samples ORDER BY t DESC LIMIT 1")[0];
        assert!(last["t"].as_f64() < Some(10.0) && last["speed"].as_f64() < Some(0.3), "{actor}: {last}");
    }
}
