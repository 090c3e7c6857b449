//! A simulated hour with four vehicles: memory during the flight, and the time to read its log.
//!
//! `cargo bench --bench hour [-- LOG]` keeps the log if given a name for it. It needs Linux's `/proc`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const DURATION: f64 = 3600.0;
/// Minutes of flight at which memory is shown.
const MARKS: [f64; 7] = [2.0, 5.0, 10.0, 20.0, 30.0, 45.0, 58.0];
const REPEATS: usize = 3;

fn main() {
    // `cargo test --all-targets` runs benchmarks too, without this flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let kept = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let log = kept.map_or(folder.path().join("hour.db"), PathBuf::from);
    assert!(!log.exists(), "{} exists already", log.display());
    let mission_file = folder.path().join("hour.toml");
    std::fs::write(&mission_file, mission()).unwrap();

    fly(&mission_file, &log);
    println!("\n{}", read(&log, &["summary"]));
    println!("The log takes {:.0} MB.\n", log.metadata().unwrap().len() as f64 / 1e6);
    println!("| `swoop log` | Median of {REPEATS}, s | Output, kB |\n| --- | --- | --- |");
    for command in ["summary", "rmse", "revisits", "report", "export"] {
        let timed = |_| {
            let began = Instant::now();
            let size = read(&log, &[command]).len();
            (began.elapsed(), size)
        };
        let mut runs: Vec<_> = (0..REPEATS).map(timed).collect();
        runs.sort();
        let (time, size) = runs[REPEATS / 2];
        println!("| `{command}` | {:.2} | {:.1} |", time.as_secs_f64(), size as f64 / 1e3);
    }
}

/// Four vehicles, and 24 targets spread evenly over a disc of 30 m radius.
fn mission() -> String {
    let mut text = format!("name = \"hour\"\nduration = {DURATION}\nsensor.radius = 1.0\nairspace.separation = 3.0\n");
    for n in 1..=4 {
        let start = [6 * n - 15, -35, 10];
        text += &format!("[[vehicles]]\nid = \"uav{n}\"\nlink = \"sim\"\nstart = {start:?}\nv_max = 6\na_max = 3\n");
    }
    for n in 1..=24 {
        let (radius, angle) = (30.0 * (f64::from(n) / 24.0).sqrt(), 2.4 * f64::from(n));
        let position = [radius * angle.cos(), radius * angle.sin(), f64::from(9 + n % 4)];
        text += &format!("[[targets]]\nid = \"t{n}\"\nposition = {position:?}\n");
    }
    text
}

fn fly(mission: &Path, log: &Path) {
    let mut flight =
        swoop().arg("run").arg(mission).arg("--fast").arg("--log").arg(log).stdout(Stdio::null()).spawn().unwrap();
    println!("| Minutes flown | `swoop run`, MB | Its solver processes, MB |\n| --- | --- | --- |");
    let mut marks = MARKS.into_iter().peekable();
    while flight.try_wait().unwrap().is_none() {
        let runs: serde_json::Value =
            serde_json::from_str(&read_if_there(log, &["runs", "--json"])).unwrap_or_default();
        let minutes = runs[0]["monitored"].as_f64().unwrap_or(0.0) / 60.0;
        if marks.next_if(|mark| minutes >= *mark).is_some() {
            let (own, children) = resident_megabytes(flight.id());
            println!("| {minutes:.0} | {own:.1} | {children:.1} |");
        }
        std::thread::sleep(Duration::from_secs(1));
    }
    assert!(flight.wait().unwrap().success(), "the flight failed");
}

/// Of a process, and of its children together.
fn resident_megabytes(id: u32) -> (f64, f64) {
    let (mut own, mut children) = (0.0, 0.0);
    for entry in std::fs::read_dir("/proc").unwrap().flatten() {
        let status = std::fs::read_to_string(entry.path().join("status")).unwrap_or_default();
        let number = |key| {
            status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<u32>().ok())
        };
        let megabytes = f64::from(number("VmRSS:").unwrap_or(0)) * 1024.0 / 1e6;
        if number("Pid:") == Some(id) {
            own = megabytes;
        } else if number("PPid:") == Some(id) {
            children += megabytes;
        }
    }
    (own, children)
}

fn swoop() -> Command {
    Command::new(env!("CARGO_BIN_EXE_swoop"))
}

fn read_if_there(log: &Path, arguments: &[&str]) -> String {
    String::from_utf8(swoop().arg("log").args(arguments).arg(log).output().unwrap().stdout).unwrap()
}

fn read(log: &Path, arguments: &[&str]) -> String {
    let text = read_if_there(log, arguments);
    assert!(!text.is_empty(), "swoop log {arguments:?} failed");
    text
}
