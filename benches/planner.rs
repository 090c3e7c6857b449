//! Reward and solve time of the planning methods, measured through the `swoop` binary.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use serde_json::Value;

const USAGE: &str = "cargo bench --bench planner -- [TABLE]
  offline INSTANCE BUDGET...   reward and wall time of `swoop plan`, for each method
  flight MISSION...            uncollected reward and replan time, for each method
  targets                      replan time from 10 to 1000 targets
  fleet                        replan time from 1 to 64 vehicles
  real-time                    128 vehicles over 2,000 targets, for a minute on the wall clock
Without a table it prints `targets`, `fleet`, and `flight` for missions/static.toml and missions/trefoil.toml.
SWOOP_METHODS=guided,plain limits the methods, and SWOOP_PROGRAM=PATH measures another build.";

struct Bench(tempfile::TempDir);

fn main() {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let bench = Bench(tempfile::tempdir().unwrap());
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["offline", instance, ref budgets @ ..] => bench.offline(instance, budgets),
        ["flight", ref missions @ ..] => bench.flight(missions),
        ["targets"] => bench.targets(),
        ["fleet"] => bench.fleet(),
        ["real-time"] => bench.real_time(),
        [] => {
            bench.flight(&["missions/static.toml", "missions/trefoil.toml"]);
            bench.targets();
            bench.fleet();
        }
        _ => eprintln!("{USAGE}"),
    }
}

fn methods() -> Vec<String> {
    std::env::var("SWOOP_METHODS").unwrap_or("guided,plain,fixed-step".into()).split(',').map(String::from).collect()
}

fn swoop(args: &[&str]) -> Result<Vec<u8>, String> {
    let program = std::env::var("SWOOP_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_swoop").into());
    let output = Command::new(program).args(args).output().unwrap();
    if output.status.success() { Ok(output.stdout) } else { Err(String::from_utf8_lossy(&output.stderr).into()) }
}

fn header(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

/// Targets and vehicles at a constant density, so that only their number changes.
fn field(targets: u32, vehicles: u32, duration: u32) -> String {
    let (mut random, half) = (rand_pcg::Pcg64Mcg::seed_from_u64(1), 6.0 * f64::from(targets).sqrt());
    let mut text = format!("duration = {duration}\n[airspace]\nseparation = 3\nfloor = 3\nceiling = 25\n");
    let side = f64::from(vehicles).sqrt().ceil() as u32;
    for i in 0..vehicles {
        let [x, y] = [i % side, i / side].map(|n| half * ((2.0 * f64::from(n) + 1.0) / f64::from(side) - 1.0));
        text += &format!("[[vehicles]]\nid = 'v{i}'\nstart = [{x}, {y}, 10]\nv_max = 6\na_max = 3\nj_max = 30\n");
    }
    for i in 0..targets {
        let position = [-half..half, -half..half, 9.0..13.0].map(|range| random.random_range(range));
        text += &format!("[[targets]]\nid = 't{i}'\nposition = {position:?}\n");
    }
    text
}

impl Bench {
    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn offline(&self, instance: &str, budgets: &[&str]) {
        header(&[&["Budget, s"], budgets].concat());
        for method in methods() {
            let cell = |budget: &&str| {
                let (plan, began) = (self.path("plan.json"), Instant::now());
                let planned = swoop(&["plan", instance, "-o", &plan, "--budget", budget, "--method", &method]);
                let reward = planned.map(|_| {
                    serde_json::from_slice::<Value>(&std::fs::read(&plan).unwrap()).unwrap()["reward"].clone()
                });
                let reward = reward
                    .inspect_err(|error| eprint!("{error}"))
                    .map_or("no plan".into(), |reward| reward.as_f64().unwrap().to_string());
                format!("{reward} in {:.1} s", began.elapsed().as_secs_f64())
            };
            println!("| `{method}` | {} |", budgets.iter().map(cell).collect::<Vec<_>>().join(" | "));
        }
    }

    /// Prints a row that begins with `label`. The parts of a replan's time are means over all replans,
    /// and the iterations over those that solved.
    fn fly(&self, label: &str, mission: &str, flags: &[&str]) {
        let log = self.path("flight.db");
        swoop(&[&["run", mission, "--log", &log], flags].concat()).unwrap();
        let json = |args: &[&str]| serde_json::from_slice::<Value>(&swoop(args).unwrap()).unwrap();
        let query = "SELECT solve_ms, search_ms, derivatives_ms, ipopt_ms, iterations, iterations > 0 AS solved,
            outcome = 'accepted' AS accepted FROM plans WHERE run = (SELECT max(run) FROM runs) ORDER BY solve_ms";
        let (summary, plans) =
            (json(&["log", "summary", &log, "--json"]), json(&["log", "sql", &log, query, "--json"]));
        let plans = plans.as_array().unwrap();
        let percentile = |percent: usize| plans[plans.len() * percent / 100]["solve_ms"].as_f64().unwrap();
        let mean = |key: &str| plans.iter().filter_map(|plan| plan[key].as_f64()).sum::<f64>() / plans.len() as f64;
        let parts = ["search_ms", "derivatives_ms", "ipopt_ms"].map(mean);
        let rest = mean("solve_ms") - parts.iter().sum::<f64>();
        println!(
            "| {label} | {:.1} | {} | {:.1} % | {:.1} | {:.1} | {:.0} % | {:.1} | {:.1} | {:.1} | {:.1} | {rest:.1} |",
            summary["mean_uncollected"].as_f64().unwrap(),
            summary["visits"],
            100.0 * mean("accepted"),
            percentile(50),
            percentile(99),
            100.0 * mean("solved"),
            mean("iterations") / mean("solved"),
            parts[0],
            parts[1],
            parts[2],
        );
    }

    fn flight_header(first: &str) {
        header(&[
            first,
            "Uncollected",
            "Visits",
            "Accepted",
            "Median, ms",
            "99th, ms",
            "Solved anew",
            "Iterations a solve",
            "Search, ms",
            "Derivatives, ms",
            "IPOPT, ms",
            "Briefing, worker trip and check, ms",
        ]);
    }

    fn flight(&self, missions: &[&str]) {
        Self::flight_header("Mission, method");
        for mission in missions {
            let name = Path::new(mission).file_stem().map(PathBuf::from).unwrap_or_default();
            for method in methods() {
                self.fly(&format!("{}, `{method}`", name.display()), mission, &["--fast", "--method", &method]);
            }
        }
    }

    fn fly_field(&self, label: u32, mission: &str, flags: &[&str]) {
        std::fs::write(self.path("field.toml"), mission).unwrap();
        self.fly(&label.to_string(), &self.path("field.toml"), flags);
    }

    fn targets(&self) {
        Self::flight_header("Targets");
        [10, 100, 1000].into_iter().for_each(|targets| self.fly_field(targets, &field(targets, 1, 120), &["--fast"]));
    }

    fn fleet(&self) {
        Self::flight_header("Vehicles, 6 targets each");
        [1, 4, 16, 64]
            .into_iter()
            .for_each(|vehicles| self.fly_field(vehicles, &field(6 * vehicles, vehicles, 30), &["--fast"]));
    }

    fn real_time(&self) {
        Self::flight_header("Vehicles, 2,000 targets");
        self.fly_field(128, &field(2000, 128, 60), &["--headless"]);
    }
}
