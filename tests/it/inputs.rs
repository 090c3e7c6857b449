//! The files in tests/inputs, each made up after the pattern of a real one. `NAME.toml` is a mission that uses `NAME`;
//! beside an instance, it is the mission that the instance should come to.

use serde_json::Value;

use crate::support::Scratch;

/// East and north of the origin.
const A: [f64; 2] = [30.71, 33.35];
const B: [f64; 2] = [61.42, 66.70];

fn input(name: &str) -> String {
    format!("{}/tests/inputs/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The mission that uses the file, and the warnings about it.
fn check(name: &str) -> (Value, String) {
    let output = Scratch::new().output(&["check", &input(&format!("{name}.toml")), "--json"]);
    let warnings = String::from_utf8(output.stderr).unwrap();
    (serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{name}: {warnings}")), warnings)
}

fn targets(mission: &Value) -> Vec<(String, [f64; 3])> {
    let target = |it: &Value| {
        (it["id"].as_str().unwrap().into(), serde_json::from_value(it["path"]["position"].clone()).unwrap())
    };
    mission["targets"].as_array().unwrap().iter().map(target).collect()
}

#[track_caller]
fn gives(name: &str, ids: &str, places: &[[f64; 2]], heights: &[f64], warning: &str) {
    let (mission, warnings) = check(name);
    let (found_ids, found): (Vec<_>, Vec<_>) = targets(&mission).into_iter().unzip();
    assert_eq!(found_ids.join(","), ids, "{name}");
    for (([x, y, z], [east, north]), up) in found.iter().zip(places).zip(heights) {
        assert!((x - east).hypot(y - north).hypot(z - up) < 0.02, "{name}: {found:?}");
    }
    assert!(warnings.contains(warning), "{name}: {warnings}");
}

#[test]
fn a_is_30_m_up_and_b_40() {
    for (name, ids, warning) in [
        ("dji.kml", "1,2", ""),
        ("litchi.csv", "1,2", ""),
        ("point-name.csv", "oak,elm", ""),
        ("path.kml", "Route-1,Route-2", "above the ground"),
        ("points.kmz", "oak,elm", ""),
        ("points.gpx", "oak,elm", ""),
        ("points.xlsx", "oak,elm", ""),
        ("blanks.txt", "oak,elm", ""),
        ("structure.plan", "wp1,wp2", "item 3 (StructureScan)"),
        ("loiter-here.plan", "wp1,wp2", "place of its own: item 3"),
        ("survey-empty.plan", "wp1,wp2", "lists no waypoints: item 3 (survey)"),
        ("two-fences.plan", "wp1,wp2", "2 areas to stay inside"),
    ] {
        gives(name, ids, &[A, B], &[30.0, 40.0], warning);
    }
    gives("mp.waypoints", "wp2,wp3,wp4", &[A, B, [30.71, 100.05]], &[30.0, 40.0, 25.0], "above the ground");
}

#[test]
fn a_and_b_at_other_heights() {
    for (name, ids, heights, warning) in [
        ("points.shp", "oak,elm", [0.0, 0.0], "names no coordinate system"),
        ("wkt.csv", "oak,elm", [0.0, 0.0], ""),
        ("same-name.kml", "Untitled Placemark,Untitled Placemark-2", [0.0, 0.0], "more than once"),
        ("xsi.kml", "oak", [0.0, 0.0], ""),
        ("gcp_list.txt", "peg1,peg2", [1.4, 3.1], ""),
        ("nan.csv", "oak,elm", [0.0, 40.0], "without an altitude, such as `oak`"),
        ("height-rtk.csv", "A,B", [601.42, 603.17], "look like altitudes"),
        ("emlid-global.csv", "A,B", [0.0, 0.0], "ellipsoidal heights are not altitudes above sea level"),
    ] {
        gives(name, ids, &[A, B], &heights, warning);
    }
    gives("emlid-ftus.csv", "A,B", &[[32.88, 33.33], [65.76, 66.65]], &[0.80, 1.72], "");
}

#[test]
fn utm_is_where_proj_puts_it() {
    let places = [[26.62, 34.38], [57.31, 67.78]];
    gives("utm.csv", "A,B", &places, &[1.4, 3.1], "");
    gives("utm.geojson", "oak,elm", &places, &[0.0, 0.0], "");
}

#[test]
fn fences_have_four_corners() {
    for name in ["mp.poly", "polygon.kml", "two-fences.plan"] {
        let fence: Vec<[f64; 2]> = serde_json::from_value(check(name).0["airspace"]["fence"].clone()).unwrap();
        assert_eq!(fence.len(), 4, "{name}");
        assert!((fence[2][0] - 153.54).hypot(fence[2][1] - 222.35) < 0.02, "{name}: {fence:?}");
    }
}

#[test]
fn instances_come_to_their_missions() {
    let scratch = Scratch::new();
    for (name, flags, reward) in [
        ("kop.txt", &["--budget", "15"][..], 45.0),
        ("kop-eof.txt", &["--budget", "15"], 45.0),
        ("ceop.txt", &["--budget", "15", "--layout", "id,x,y,reward,radius"], 30.0),
        ("tiny.oplib", &[], 45.0),
    ] {
        let plan = |file: &str, flags: &[&str]| {
            scratch.ok(&[&["plan", &input(file), "-o", "p.json", "--effort", "0.1"], flags].concat());
            serde_json::from_str::<Value>(&scratch.read("p.json")).unwrap()
        };
        let (direct, expected) = (plan(name, flags), plan(&format!("{name}.toml"), &[]));
        assert_eq!((&direct["reward"], &direct["vehicles"]), (&reward.into(), &expected["vehicles"]), "{name}");
    }
}

#[test]
fn doubts_are_refused_with_what_settles_them() {
    let scratch = Scratch::new();
    let plan = |name| scratch.fails(2, &["plan", &input(name), "--budget", "15", "-o", "p.json"]);
    assert!(["id x y reward radius", "--layout"].iter().all(|words| plan("ceop.txt").contains(words)));
    assert!(["is a target list", "targets_file"].iter().all(|words| plan("list-as-instance.csv").contains(words)));
    assert!(scratch.fails(2, &["check", &input("xy-wide.csv.toml")]).contains("look like degrees"));
    assert!(scratch.fails(2, &["check", &input("kop.txt")]).contains("`swoop plan` reads instances"));
}

#[test]
fn check_sends_a_list_to_init_which_writes_a_mission_that_reaches_it_all() {
    let lists = "mp.waypoints mp.poly polygon.kml path.kml points.kmz points.gpx points.xlsx points.shp dji.kml \
                 litchi.csv gcp_list.txt wkt.csv utm.geojson two-fences.plan emlid-ftus.csv blanks.txt";
    for name in lists.split(' ') {
        let scratch = Scratch::new();
        let error = scratch.fails(2, &["check", &input(name)]);
        assert!(error.contains("swoop init --from") && !error.contains("TOML"), "{error}");
        scratch.ok(&["init", "--from", &input(name)]);
        let warnings = scratch.fails(0, &["check", "mission.toml", "--json"]);
        assert!(!warnings.contains("cannot be reached"), "{name}: {warnings}");
    }
}

#[test]
fn a_mission_from_a_file_visits_every_target() {
    for (name, flags, count) in [("polygon.kml", &[][..], 4), ("utm.csv", &["--crs", "EPSG:32632"], 2)] {
        let scratch = Scratch::new();
        std::fs::create_dir(scratch.path("site")).unwrap();
        std::fs::copy(input(name), scratch.path("site/places")).unwrap();
        scratch.ok(&[&["init", "site/m.toml", "--from", "site/places"], flags].concat());
        assert!(scratch.read("site/m.toml").contains("_file = \"places\""));
        scratch.ok(&["run", "site/m.toml", "--fast", "--log", "f.db"]);
        assert_eq!(scratch.sql("f.db", "select count(distinct target) as n from visits")[0]["n"], count, "{name}");
    }
    let scratch = Scratch::new();
    assert!(scratch.fails(2, &["init", "--from", &input("utm.csv")]).contains("--crs"));
    assert!(!scratch.path("mission.toml").exists());
}
