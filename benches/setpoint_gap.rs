//! The longest gap in the setpoint stream while every core is solving:
//! `cargo bench --bench setpoint_gap`. It fails above 100 ms.
//!
//! Four vehicles fly against `swoop sim`, which times each setpoint as it arrives. Beside the
//! run's own solvers, one `swoop plan` for each core runs without pause.

#[allow(dead_code)]
#[path = "../tests/it/support.rs"]
mod support;

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use support::{Scratch, udp_port, wait_for};

const VEHICLES: usize = 4;
const LIMIT_MS: f64 = 100.0;

fn targets() -> String {
    let target = |i: u32| {
        let (angle, reach) = (2.4 * f64::from(i), 5.0 * f64::from(i + 1).sqrt());
        format!(
            "[[targets]]\nid = \"t{i}\"\nreward = 1\nposition = [{}, {}, 6]\n",
            15.0 + reach * angle.cos(),
            reach * angle.sin()
        )
    };
    (0..24).map(target).collect()
}

/// Idle and total clock ticks of all cores so far.
fn processor_ticks() -> (f64, f64) {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    let ticks: Vec<f64> = stat.split_whitespace().skip(1).take(8).map(|ticks| ticks.parse().unwrap()).collect();
    (ticks[3] + ticks[4], ticks.iter().sum())
}

fn main() -> ExitCode {
    let (scratch, address) = (Scratch::new(), udp_port());
    let vehicle = |id| format!("[[vehicles]]\nid = \"uav{id}\"\nlink = \"udpin:{address}\"\nsystem_id = {id}\n");
    scratch.write(
        "flight.toml",
        format!("duration = 60\n{}{}", (1..=VEHICLES).map(vehicle).collect::<String>(), targets()),
    );
    scratch.write("plan.toml", format!("budget = 30\n[[vehicles]]\nid = \"uav\"\nstart = [0, 0, 6]\n{}", targets()));
    let (link, count) = (format!("udpout:{address}"), VEHICLES.to_string());
    let _sim = scratch.spawn("sim", &["sim", "--link", &link, "--vehicles", &count, "--spacing", "10"]);
    let mut run = scratch.spawn("run", &["run", "flight.toml", "--headless", "--log", "flight.db"]);
    let wait_for_all = |phase: &str| {
        let query = format!("SELECT DISTINCT vehicle FROM events WHERE kind = 'phase' AND detail = '{phase}'");
        wait_for(phase, || (scratch.sql("flight.db", &query).len() == VEHICLES).then_some(()));
    };
    wait_for_all("standby");

    let (cores, is_over) = (std::thread::available_parallelism().unwrap().get(), AtomicBool::new(false));
    let before = processor_ticks();
    let (code, after) = std::thread::scope(|scope| {
        for core in 0..cores {
            let (scratch, is_over) = (&scratch, &is_over);
            scope.spawn(move || {
                while !is_over.load(Ordering::Relaxed) {
                    scratch.ok(&["plan", "plan.toml", "-o", &format!("plan{core}.json")]);
                }
            });
        }
        run.type_line("start");
        let ended = (run.0.wait().unwrap().code(), processor_ticks());
        is_over.store(true, Ordering::Relaxed);
        ended
    });
    assert_eq!(code, Some(0), "{}", scratch.read("run.err"));

    println!("{cores} cores, {:.1} % busy", 100.0 * (1.0 - (after.0 - before.0) / (after.1 - before.1)));
    let report = scratch.read("sim.out");
    let landings: Vec<_> = report.lines().filter(|line| line.contains("longest gap")).collect();
    assert_eq!(landings.len(), VEHICLES, "{report}");
    landings.iter().for_each(|landing| println!("{landing}"));
    let longest = landings.iter().map(|line| line.rsplit(' ').nth(1).unwrap().parse().unwrap()).fold(0.0, f64::max);
    println!("longest gap {longest} ms, limit {LIMIT_MS} ms");
    if longest <= LIMIT_MS { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
