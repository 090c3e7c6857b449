//! Processes with their own clocks, which restart, merged into one run.

use rand::{RngExt, SeedableRng};

use super::*;

const EPOCH: f64 = 1.8e9;

/// A run that begins `after` seconds after the first ground run.
fn begin(path: &Path, vehicle: Option<&str>, after: f64) -> Writer {
    let info = RunInfo { mission: &mission(), seed: 0, began: EPOCH + after, fast: true, vehicle };
    Writer::open(path, &info).unwrap()
}

/// Flies during `span` of the first ground run's clock with east equal to that time. Its own clock
/// runs 100 ppm slow and its system clock is an hour out. The ground restarts at 310 s.
fn vehicle_run(path: &Path, vehicle: &str, span: std::ops::Range<u32>) {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let began = f64::from(span.start) - 0.5;
    let mut writer = begin(path, Some(vehicle), began + 3600.0);
    for (second, plan) in span.zip(1..) {
        let (truth, ground_began) = (f64::from(second), if second < 310 { 0.0 } else { 310.0 });
        let t = (truth - began) * (1.0 - 1e-4);
        let noise = if second % 17 == 0 { 0.8 } else { random.random_range(-0.002..0.002) };
        writer.write(Record::ClockOffset {
            t,
            offset: truth - ground_began - t + noise,
            ground_began: EPOCH + ground_began,
        });
        let Record::Sample(flown) =
            sample(vehicle, t, Phase::Monitoring, State::at_rest(Vec3::x() * truth, 0.0), Vec3::y())
        else {
            unreachable!()
        };
        writer.write(Record::Sample(Sample { plan: Some(plan), ..flown }));
        writer.write(attempt(vehicle, plan, t, Outcome::Accepted, 0));
    }
    writer.close("completed").unwrap();
}

#[test]
fn restarts_on_either_side_become_one_run_on_the_first_ground_clock() {
    let folder = Folder::new();
    let [ground, first, second, out] = ["ground.db", "uav1.db", "uav2.db", "out.db"].map(|name| folder.path(name));
    fly(begin(&ground, None, -5000.0), 0.0);
    for (after, elapsed, reward) in [(0.0, 0.0, 0.0), (310.0, 290.0, 7.0)] {
        let mut writer = begin(&ground, None, after + 0.3);
        writer.write(Record::MonitoringBegan { t: 10.0, elapsed });
        writer.write(set(10.0, target("a", reward, 1.0, Motion::Static)));
        writer.write(visit("uav1", "a", 290.0, 1.0));
        writer.write(picture("uav1", "b", 290.0));
        writer.write(event(300.0, None, "the last that is heard"));
        writer.close(if after == 0.0 { "failed" } else { "completed" }).unwrap();
    }
    vehicle_run(&first, "uav1", 5..600);
    vehicle_run(&second, "uav2", 3..100);
    vehicle_run(&second, "uav2", 120..600);
    begin(&second, Some("uav2"), 4300.0).close("stopped").unwrap();

    let files = [second.clone(), ground, first.clone(), first];
    let lines = merge(&out, &files, None).unwrap();
    assert_eq!(lines.iter().filter(|line| line.starts_with("joined")).count(), 5, "{lines:?}");
    assert!(lines[5].contains("left out run 3") && lines[5].contains("uav2.db"), "{lines:?}");
    assert_eq!(
        rows(&out, "SELECT run, t_start, t_stop, outcome, vehicle FROM runs"),
        json!([[1, 10.0, 610.0, "completed", null]])
    );
    assert_eq!(rows(&out, "SELECT t, t_end FROM visits"), json!([[290.0, 300.0], [600.0, 610.0]]));
    assert_eq!(rows(&out, "SELECT run, t, image FROM pictures"), json!([[1, 290.0, 7], [1, 600.0, 7]]));
    let flown = "SELECT vehicle, count(*), count(DISTINCT plan), max(abs(s.t - ref_x)) < 0.01, max(abs(s.t - p.t))
                 FROM samples AS s JOIN plans AS p USING (run, vehicle, plan) GROUP BY vehicle";
    assert_eq!(rows(&out, flown), json!([["uav1", 595, 595, 1, 0.0], ["uav2", 577, 577, 1, 0.0]]));
    assert_near(summary(&out).mean_uncollected.unwrap(), (280.0 * 140.0 + 20.0 * 10.0 + 280.0 * 147.0) / 600.0);

    let partial = folder.path("partial.db");
    let lines = merge(&partial, &files[1..], None).unwrap();
    assert!(lines.last().unwrap().starts_with("missing uav2:"), "{lines:?}");
    let noted = "SELECT vehicle FROM events WHERE kind = 'merge' AND detail LIKE 'missing%'";
    assert_eq!([rows(&partial, noted), rows(&out, noted)], [json!([["uav2"]]), json!([])]);

    let refusal = |out: &Path, files: &[PathBuf], run| merge(out, files, run).unwrap_err().to_string();
    assert!(refusal(&out, &files, None).contains("exists already"));
    assert!(refusal(&folder.path("new.db"), &[second], None).contains("ground process"));
    assert!(refusal(&folder.path("new.db"), &files, Some(1)).contains("flew under run 1"));
    assert!(refusal(&folder.path("new.db"), &files[1..2], None).ends_with("uav1, uav2"));
    assert!(!folder.path("new.db").exists());
}
