//! A made-up flight whose figures can be worked out on paper, and what is read back from it.

mod faults;
mod merging;
mod versions;

use std::path::PathBuf;

use serde_json::{Value, json};

use super::*;
use crate::geometry::Vec3;
use crate::mission::Mission;
use crate::trajectory::plan_file::VehiclePlan;
use crate::trajectory::{State, Step};
use crate::vocabulary::Phase;
use crate::vocabulary::Telemetry;
use crate::vocabulary::{Axis, Confirmation, Picture};
use crate::vocabulary::{Event, EventKind, Outcome, Profile, Visit};
use crate::vocabulary::{Motion, Tracking};

const AWKWARD: &str = "=1+1,\"'</script><img src=x onerror=alert(1)>";

fn mission() -> Mission {
    let text = r#"
        name = "paper"
        origin = { lat = 47.0, lon = 8.0, alt = 400.0 }
        airspace.fence = [[-30, -30], [-30, 30], [30, 30], [30, -30]]
        airspace.keep_out = [{ center = [20, 20], radius = 3.0 }]
        vehicles = [{ id = "uav1", link = "sim", start = [4, 0, 10] }, { id = "uav2", link = "sim", start = [8, 0, 10] }]
        targets = [{ id = "a", position = [0, 4, 10] }]"#;
    crate::mission::parse(text).unwrap()
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }
}

fn open(path: &Path, fast: bool, vehicle: Option<&str>) -> Writer {
    Writer::open(path, &RunInfo { mission: &mission(), seed: u64::MAX, began: crate::clock::unix_now(), fast, vehicle })
        .unwrap()
}

fn rows(path: &Path, sql: &str) -> Value {
    read(path, |log| Ok(log.db.rows::<Value>(sql, &[])?.into())).unwrap()
}

fn summary(path: &Path) -> summary::Summary {
    read(path, |log| log.run(None).and_then(|run| log.summary(&run))).unwrap()
}

fn circling(radius: f64, t: f64) -> State {
    let circle = crate::vocabulary::Path {
        position: Vec3::z() * 10.0,
        motion: Motion::Circle { radius, rate: 0.4, phase: 0.0 },
    };
    let at = circle.at(t);
    State { position: at.position, velocity: at.velocity, acceleration: at.acceleration, heading: 0.0 }
}

fn sample(vehicle: &str, t: f64, phase: Phase, reference: State, error: Vec3) -> Record {
    let measured = Telemetry { t, position: reference.position + error, velocity: reference.velocity, heading: 0.0 };
    let plan = Some(t as u64 + 1);
    Record::Sample(Sample { vehicle: vehicle.into(), phase, plan, measured, reference: Some(reference), agl: None })
}

fn attempt(vehicle: &str, plan: u64, t: f64, outcome: Outcome, reuses: u32) -> Record {
    let steps = [0.1, 0.4, 0.5].map(|dt| Step::new(dt, Vec3::zeros())).to_vec();
    Record::Plan(Box::new(Attempt {
        vehicle: vehicle.into(),
        plan,
        t,
        outcome,
        reason: (reuses > 0).then(|| "injected".into()),
        solve_ms: plan as f64 * 10.0,
        iterations: 7,
        reuses,
        trajectory: Some(VehiclePlan { id: vehicle.into(), start: circling(4.0, t), steps, visits: Vec::new() }),
        profile: Profile::default(),
    }))
}

fn event(t: f64, vehicle: Option<&str>, detail: &str) -> Record {
    Record::Event(Event { t, vehicle: vehicle.map(String::from), kind: EventKind::Link, detail: detail.into() })
}

fn visit(vehicle: &str, target: &str, t: f64, reward: f64) -> Record {
    Record::Visit(Visit { vehicle: vehicle.into(), target: target.into(), t, reward, distance: 0.5 })
}

fn picture(vehicle: &str, target: &str, t: f64) -> Record {
    Record::Picture(Picture {
        vehicle: vehicle.into(),
        target: target.into(),
        t,
        position: Vec3::new(1.0, 2.0, 30.0),
        axis: Axis { azimuth: 0.5, elevation: -1.0, roll: 0.0 },
        aimed_since: t - 1.0,
        confirmation: Confirmation::Confirmed,
        image: Some(7),
        credited: true,
    })
}

fn target(id: &str, reward: f64, growth: f64, motion: Motion) -> Target {
    let path = crate::vocabulary::Path {
        position: Vec3::new(id.len() as f64 % 7.0, id.as_bytes()[0] as f64 % 9.0, 10.0),
        motion,
    };
    Target {
        id: id.into(),
        path,
        reward,
        growth,
        standoff: 0.0,
        max_wait: None,
        dwell: 0.0,
        pass_speed: None,
        tracking: None,
    }
}

fn set(t: f64, target: Target) -> Record {
    Record::Target { t, target: Box::new(target) }
}

/// The targets at the end of [`fly`], with the rewards that they then hold.
fn final_targets() -> Vec<Target> {
    let linear = Motion::Linear { velocity: Vec3::x() };
    let truth = Some(target("d", 0.0, 0.0, linear.clone()).path);
    let tracking = Some(Tracking { stale_after: 5.0, sigma: 0.3, truth, rate: 2.0, follows_ground: false });
    let points = [(0.0, Vec3::zeros()), (5.0, Vec3::y())].into();
    vec![
        target("a", 3.0, 1.0, Motion::Static),
        target(AWKWARD, 4.0, 0.5, Motion::Trefoil { phase: 0.5, scale: 1.0, rate: 1.0, planar: true }),
        Target { tracking, standoff: 0.25, ..target("d", 0.0, 1.0, Motion::Static) },
        target("e", 0.0, 0.0, Motion::Waypoints { points, repeat: true }),
        target("f", 0.0, 0.0, linear),
    ]
}

/// Monitors from 2 s to 12 s. The areas under the rewards are 25.5, 31, 8 and 32: a mean of 9.65.
fn fly(mut writer: Writer, elapsed: f64) {
    let [a, awkward, d, e, f] = final_targets().try_into().unwrap();
    let ended = |t| Record::VisitEnded { t, target: "a".into() };
    let limits = crate::trajectory::Limits { v_max: 3.5, ..mission().vehicles[1].limits };
    let mut records = vec![
        Record::MonitoringBegan { t: 2.0, elapsed },
        set(2.0, Target { reward: 4.0, ..a }),
        set(2.0, Target { reward: 0.0, growth: 2.0, ..awkward.clone() }),
        set(2.0, d),
        set(2.0, e),
        set(2.0, f),
        event(3.0, Some("uav1"), AWKWARD),
        set(4.0, target("c", 0.0, 1.0, Motion::Circle { radius: 2.0, rate: 1.0, phase: 0.0 })),
        visit("uav1", "a", 5.0, 7.0),
        ended(6.0),
        set(6.0, Target { reward: 1.0, ..awkward }),
        Record::Limits { t: 7.0, vehicle: "uav2".into(), limits },
        event(7.0, Some("uav2"), "two\nlines \x1b[31m"),
        Record::TargetRemoved { t: 8.0, id: "c".into() },
        Record::Estimate { t: 8.0, target: "d".into(), position: Vec3::new(6.0, 1.0, 10.0) },
        visit("uav2", "a", 9.0, 3.0),
        ended(9.0),
        visit("uav2", "d", 10.0, 8.0),
        event(11.0, None, "for all"),
        Record::MonitoringEnded { t: 12.0 },
    ];
    for (vehicle, radius, error) in [("uav1", 4.0, Vec3::new(0.03, -0.04, 0.0)), ("uav2", 8.0, Vec3::z() * 0.12)] {
        for t in (0..65).map(|tick| f64::from(tick) / 5.0) {
            let (phase, error) =
                if (2.0..12.0).contains(&t) { (Phase::Monitoring, error) } else { (Phase::Transit, error * 9.0) };
            records.push(sample(vehicle, t, phase, circling(radius, t), error));
        }
    }
    for plan in 1..=10 {
        let (outcome, reuses) = match plan {
            4 => (Outcome::Late, 1),
            5 => (Outcome::Rejected, 2),
            _ => (Outcome::Accepted, 0),
        };
        records.push(attempt("uav1", plan, plan as f64 - 1.0, outcome, reuses));
    }
    records.into_iter().for_each(|record| writer.write(record));
    writer.close("completed").unwrap();
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-6, "{value} is not {expected}");
}

#[test]
fn the_summary_is_what_works_out_on_paper() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    fly(open(&path, true, None), 0.0);
    let summary = summary(&path);
    assert_near(summary.mean_uncollected.unwrap(), 9.65);
    assert_near(summary.longest_wait.unwrap(), 10.0);
    assert_near(summary.rmse.unwrap(), ((0.05f64.powi(2) + 0.12f64.powi(2)) / 2.0).sqrt());
    assert_eq!((summary.visits, summary.collected, summary.targets_visited, summary.dropped), (3, 18.0, 2, 0));
    let solves = summary.solves;
    assert_eq!((solves.accepted, solves.late, solves.rejected, solves.reuses, solves.reuses_in_a_row), (8, 1, 1, 2, 2));
    assert_eq!((solves.p50_ms, solves.p99_ms), (Some(60.0), Some(100.0)));
    assert_eq!(rows(&path, "PRAGMA journal_mode"), json!([["wal"]]));
    assert_eq!(rows(&path, "SELECT seed FROM runs"), json!([[u64::MAX.to_string()]]));
}

#[test]
fn a_campaign_goes_on_from_its_newest_run_that_monitored() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    fly(open(&path, true, None), 0.0);
    fly(open(&path, true, None), 10.0);
    open(&path, true, None).close("failed").unwrap();
    let campaign = last_campaign(&path, "paper").unwrap();
    assert_eq!((campaign.targets, campaign.elapsed, campaign.origin), (final_targets(), 20.0, mission().origin));
    assert!(last_campaign(&path, "other").unwrap_err().to_string().contains("nothing to resume"));
}

#[test]
fn a_visit_whose_end_was_dropped_does_not_hold_the_reward_down() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    let mut writer = open(&path, true, None);
    writer.write(Record::MonitoringBegan { t: 0.0, elapsed: 0.0 });
    writer.write(set(0.0, target("a", 0.0, 1.0, Motion::Static)));
    writer.write(visit("uav1", "a", 2.0, 2.0));
    writer.write(visit("uav1", "a", 6.0, 4.0));
    writer.write(Record::VisitEnded { t: 8.0, target: "a".into() });
    writer.write(event(10.0, None, "the last that is heard"));
    drop(writer);
    let summary = summary(&path);
    assert_near(summary.mean_uncollected.unwrap(), (2.0 + 8.0 + 2.0) / 10.0);
    assert_eq!((summary.longest_wait, summary.outcome.as_str()), (Some(4.0), "failed"));
}

#[test]
fn writers_that_create_one_file_at_once_each_get_a_whole_run() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    let together = std::sync::Barrier::new(6);
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                together.wait();
                fly(open(&path, false, None), 0.0);
            });
        }
    });
    let expected: Value = (1..=6).map(|run| json!([run, "completed", 130])).collect();
    assert_eq!(rows(&path, "SELECT run, outcome, count(*) FROM runs JOIN samples USING (run) GROUP BY run"), expected);
}

#[tokio::test]
async fn it_works_inside_an_async_runtime() {
    let folder = Folder::new();
    fly(open(&folder.path("f.db"), false, None), 0.0);
    assert!(summary_text(&folder.path("f.db"), 1).unwrap().contains("8 of 10 accepted"));
}
