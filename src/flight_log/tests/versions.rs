//! Logs of each released version: what they hold, and that a newer swoop keeps it.

use super::*;

const TABLES_OF_VERSION_1: [&str; 9] =
    ["run_state", "samples", "plans", "visits", "events", "targets", "estimates", "limits", "clock_offsets"];

fn copy_of_fixture(folder: &Folder, name: &str) -> PathBuf {
    let path = folder.path(name);
    std::fs::copy(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name), &path).unwrap();
    path
}

fn demanding() -> Target {
    Target { max_wait: Some(90.0), dwell: 2.5, pass_speed: Some(1.5), ..target("a", 0.0, 0.0, Motion::Static) }
}

/// A run with what version 2 added.
fn photograph(mut writer: Writer) {
    let limits = crate::trajectory::Limits { climb_max: Some(2.0), ..mission().vehicles[0].limits };
    writer.write(Record::MonitoringBegan { t: 0.0, elapsed: 0.0 });
    writer.write(set(0.0, demanding()));
    writer.write(Record::Limits { t: 1.0, vehicle: "uav1".into(), limits });
    writer.write(picture("uav1", "a", 4.0));
    writer.close("completed").unwrap();
}

#[test]
fn a_version_1_log_takes_a_new_run_and_keeps_every_row() {
    let folder = Folder::new();
    let path = copy_of_fixture(&folder, "log-v1.db");
    assert_eq!(last_campaign(&path, "paper").unwrap().targets, final_targets());
    let queries = TABLES_OF_VERSION_1.map(|table| {
        let columns = read(&path, |log| Ok(log.db.columns(&format!("SELECT * FROM {table}"))?)).unwrap();
        format!("SELECT {} FROM {table} WHERE run < 3", columns.join(", "))
    });
    let old_rows = || queries.each_ref().map(|sql| rows(&path, sql));
    let before = old_rows();
    assert!(before.iter().all(|rows| rows[0].is_array()));
    assert_eq!(rows(&path, "PRAGMA user_version"), json!([[1]]));

    photograph(open(&path, true, None));
    assert_eq!(rows(&path, "PRAGMA user_version"), json!([[2]]));
    assert_eq!(old_rows(), before);
    assert_eq!(
        rows(&path, "SELECT * FROM pictures"),
        json!([[3, "uav1", "a", 4.0, 1.0, 2.0, 30.0, 0.5, -1.0, 1, 1, 7]])
    );
    assert_eq!(rows(&path, "SELECT climb_max, descent_max FROM limits WHERE t = 1"), json!([[2.0, null]]));
    assert_eq!(last_campaign(&path, "paper").unwrap().targets, [demanding()]);
}

/// The fixture is a short simulated flight with a camera, over a slope.
#[test]
fn a_version_2_log_is_read_whole_and_takes_a_new_run() {
    let folder = Folder::new();
    let path = copy_of_fixture(&folder, "log-v2.db");
    let flown = summary(&path);
    assert!(flown.pictures.credited > 0 && flown.agl.is_some_and(|(least, _)| least > 10.0), "{flown}");
    let pump = last_campaign(&path, "slope").unwrap().targets.remove(0);
    assert_eq!((pump.max_wait, pump.dwell, pump.pass_speed), (Some(90.0), 1.0, Some(4.0)));
    let site = read(&path, |log| log.run(None).and_then(|run| log.site(&run))).unwrap();
    assert!(site.map.is_some() && site.terrain["relief"].is_object() && site.sensor["camera"]["fov"].is_array());

    let old_pictures = || rows(&path, "SELECT * FROM pictures WHERE run = 1");
    let before = old_pictures();
    photograph(open(&path, true, None));
    assert_eq!((old_pictures(), summary(&path).run), (before, 2));
}

#[test]
fn a_read_only_version_1_log_reads_as_one_without_pictures() {
    let folder = Folder::new();
    let [old, new] = [copy_of_fixture(&folder, "log-v1.db"), folder.path("new.db")];
    std::fs::set_permissions(&old, std::os::unix::fs::PermissionsExt::from_mode(0o444)).unwrap();
    let before = std::fs::read(&old).unwrap();
    open(&new, true, None).close("completed").unwrap();
    for table in ["pictures", "sites"] {
        let sql = format!("SELECT * FROM {table}");
        let columns = |path: &Path| read(path, |log| Ok(log.db.columns(&sql)?)).unwrap();
        assert_eq!((columns(&old), rows(&old, &sql)), (columns(&new), json!([])));
    }
    assert_eq!(summary(&old).visits, 3);
    assert!(std::fs::read(&old).unwrap() == before);
}

#[test]
fn a_version_1_ground_log_merges_with_a_newer_vehicle_log() {
    let folder = Folder::new();
    let [ground, onboard, out] = [copy_of_fixture(&folder, "log-v1.db"), folder.path("v.db"), folder.path("out.db")];
    let ground_began = read(&ground, |log| log.run(None)).unwrap().started_unix;
    let mut writer = open(&onboard, true, Some("uav1"));
    writer.write(Record::ClockOffset { t: 0.0, offset: 1.0, ground_began });
    writer.write(picture("uav1", "a", 4.0));
    writer.close("completed").unwrap();
    merge(&out, &[ground, onboard], None).unwrap();
    assert_eq!(rows(&out, "SELECT count(*), count(dwell) FROM targets"), json!([[8, 0]]));
    assert_eq!(rows(&out, "SELECT t FROM pictures"), json!([[5.0]]));
}

#[test]
fn a_resumed_target_keeps_its_demands_unless_the_mission_gives_others() {
    let campaign = Campaign { targets: vec![demanding()], elapsed: 0.0, origin: None };
    let plain = target("a", 9.0, 9.0, Motion::Static);
    assert_eq!(campaign.targets_under(&[]), [demanding()]);
    assert_eq!(campaign.targets_under(&[Target { dwell: 4.0, ..plain }]), [Target { dwell: 4.0, ..demanding() }]);
}
