//! `swoop log` on the fixture of log version 1. Its run 2 is the flight that src/flight_log/tests
//! works out on paper.

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::support::Scratch;

const AWKWARD: &str = "=1+1,\"'</script><img src=x onerror=alert(1)>";
const FIXTURE: &[u8] = include_bytes!("../fixtures/log-v1.db");

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("f.db", FIXTURE);
    scratch
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

/// One key of each object in a list.
fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() < 1e-6, "{value} is not {expected}");
}

#[test]
fn a_version_1_log_opens_whole() {
    let scratch = scratch();
    let runs = scratch.json(&words("log runs f.db --json"));
    assert_eq!(column(&runs, "outcome"), json!(["stopped", "completed"]));
    assert_eq!(column(&runs, "vehicle"), json!(["uav1", null]));
    for (table, columns, count) in [
        ("runs", "run, mission, started_at, t_start, ended_at, outcome", 2),
        ("samples", "run, vehicle, t, phase, plan, x, y, z, ref_x, ref_y, ref_z", 130),
        ("plans", "run, vehicle, plan, t, outcome, reason, solve_ms, iterations, reuses, trajectory", 10),
        ("visits", "run, vehicle, target, t, reward, distance", 3),
        ("events", "run, t, vehicle, kind, detail", 3),
        ("targets", "*", 8),
        ("estimates", "*", 1),
        ("limits", "*", 4),
        ("clock_offsets", "*", 1),
    ] {
        assert_eq!(scratch.sql("f.db", &format!("SELECT {columns} FROM {table}")).len(), count, "{table}");
    }
    let summary = scratch.json(&words("log summary f.db --json"));
    assert_near(&summary["mean_uncollected"], 9.65);
    assert_eq!([&summary["visits"], &summary["plans"], &summary["reuses"]], [3, 10, 2]);
    assert!(scratch.ok(&words("log summary f.db")).contains("8 of 10 accepted; 1 late, 0 failed, 1 rejected"));
    assert_eq!(scratch.json(&words("log summary f.db --run 1 --json"))["mean_uncollected"], Value::Null);
}

#[test]
fn rmse_is_per_axis_vehicle_and_plan_while_monitoring() {
    let scratch = scratch();
    let rmse = scratch.json(&words("log rmse f.db --json"));
    let keys: Vec<_> = rmse[0].as_object().unwrap().keys().collect();
    assert_eq!(keys, ["vehicle", "x", "y", "z", "total", "max", "samples"]);
    for (key, expected) in [("x", 0.03), ("y", 0.04), ("z", 0.0), ("total", 0.05), ("max", 0.05), ("samples", 50.0)] {
        assert_near(&rmse[0][key], expected);
    }
    let by_plan = scratch.json(&words("log rmse f.db --by-plan --vehicle uav2 --from 4 --to 5.5 --json"));
    assert_eq!((column(&by_plan, "plan"), column(&by_plan, "samples")), (json!([5, 6]), json!([5, 3])));
    assert_near(&by_plan[1]["z"], 0.12);
    let table = "vehicle      x      y      z  total    max  samples\n\
                 uav1     0.030  0.040  0.000  0.050  0.050       50\n\
                 uav2     0.000  0.000  0.120  0.120  0.120       50\n";
    assert_eq!(scratch.ok(&words("log rmse f.db")), table);
}

#[test]
fn lists_are_filtered_by_run_vehicle_and_time() {
    let scratch = scratch();
    let list = |line: &str, key| column(&scratch.json(&words(&format!("log {line} f.db --json"))), key);
    assert_eq!(list("visits --vehicle uav2", "t"), json!([9.0, 10.0]));
    assert_eq!(list("visits --run 1", "t"), json!([]));
    assert_eq!(list("plans --from 2.5 --to 5", "outcome"), json!(["late", "rejected", "accepted"]));
    assert_eq!(list("events --from 5", "vehicle"), json!(["uav2", null]));
    assert_eq!(list("solves", "late"), json!([1, 0]));
    assert_eq!(list("solves --to 2", "max_ms"), json!([30.0, null]));
    assert_eq!(list("revisits", "mean_revisit")[0], 4.0);
    assert_eq!(list("revisits", "longest_wait"), json!([3.0, 10.0, 8.0, 10.0, 10.0, 4.0]));
    assert_near(&list("revisits --from 6 --to 9", "mean_reward")[0], 1.5);

    assert!(scratch.fails(2, &words("log visits f.db --vehicle uav9")).contains("it has uav1, uav2"));
    assert!(scratch.fails(2, &words("log visits f.db --run 7")).contains("has no run 7"));
    assert!(scratch.fails(2, &words("log visits f.db --from 5 --to 1")).contains("later than"));
}

#[test]
fn reading_creates_and_changes_nothing() {
    let scratch = scratch();
    for command in words("runs summary rmse plans solves visits pictures revisits events export report") {
        scratch.ok(&["log", command, "f.db"]);
        assert!(scratch.fails(2, &["log", command, "typo.db"]).contains("typo.db"));
    }
    for change in ["DELETE FROM visits", "DROP TABLE samples", "COMMIT; PRAGMA query_only = 0; DELETE FROM visits"] {
        assert!(scratch.fails(2, &["log", "sql", "f.db", change]).contains("readonly"));
    }
    scratch.fails(2, &["log", "sql", "f.db", "VACUUM INTO 'copy.db'"]);
    scratch.fails(2, &["log", "sql", "f.db", "ATTACH 'other.db' AS other"]);
    assert!(scratch.fails(2, &words("log export f.db --format csv -o f.db")).contains("is a database"));
    assert!(scratch.fails(2, &words("log report f.db -o report.pdf")).contains(".html"));
    assert!(std::fs::read(scratch.path("f.db")).unwrap() == FIXTURE);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
fn sql_gives_typed_values_and_names_its_mistakes() {
    let scratch = scratch();
    let rows = scratch.sql("f.db", "SELECT ?1 AS run, 1.5 AS a, 'b' AS a, NULL AS none, x'00ff' AS bytes");
    assert_eq!(rows, [json!({ "run": 2, "a": 1.5, "a_": "b", "none": null, "bytes": "00ff" })]);
    assert!(scratch.fails(2, &["log", "sql", "f.db", "SELECT * FROM vists"]).contains("no such table: vists"));
}

#[test]
fn users_text_stays_text_in_tables_and_csv() {
    let scratch = scratch();
    assert!(scratch.ok(&words("log events f.db")).contains(r"two\nlines \u{1b}[31m"));
    scratch.ok(&words("log export f.db --table events -o events.csv"));
    let events = csv::Reader::from_path(scratch.path("events.csv")).unwrap().into_records();
    let details: Vec<_> = events.map(|record| record.unwrap()[4].to_owned()).collect();
    assert_eq!(details, [&format!("'{AWKWARD}"), "two\nlines \x1b[31m", "for all"]);
}

#[test]
fn exports_are_placed_on_earth() {
    let scratch = scratch();
    // At 47° north, a degree of longitude is 76,056 m at sea level.
    let longitude = 8.0 + 8.0 / 76_056.0;
    let csv = scratch.ok(&words("log export f.db --vehicle uav2 --to 0"));
    let [header, row] = csv.lines().map(|line| line.split(',')).collect::<Vec<_>>().try_into().unwrap();
    let sample: Value = header.zip(row).map(|(name, cell)| (name, cell.parse::<f64>().ok())).collect();
    for (name, expected) in [("x", 8.0), ("lat", 47.0), ("lon", longitude), ("alt", 411.08)] {
        assert_near(&sample[name], expected);
    }

    scratch.ok(&words("log export f.db --vehicle uav2 -o flight.geojson"));
    let text = scratch.read("flight.geojson");
    text.parse::<geojson::GeoJson>().unwrap();
    let features = serde_json::from_str::<Value>(&text).unwrap()["features"].take();
    let mut kinds = column(&column(&features, "properties"), "kind").as_array().unwrap().clone();
    kinds.dedup();
    assert_eq!(kinds, ["fence", "keep_out", "flown", "planned", "target", "visit"]);
    let flown = &features[2]["geometry"]["coordinates"];
    assert_eq!(flown.as_array().unwrap().len(), 65);
    assert_near(&flown[0][0], longitude);
    assert_near(&flown[0][1], 47.0);

    assert_near(&scratch.json(&words("log export f.db --origin -33,151 --json"))[0]["lat"], -33.0 - 0.36 / 110_904.0);
    assert!(scratch.fails(2, &words("log export f.db -o flight.xlsx")).contains("cannot export as .xlsx"));
}

#[test]
fn the_report_draws_itself_offline_and_keeps_text_as_text() {
    let scratch = scratch();
    let data = scratch.json(&words("log report f.db --json"));
    assert_eq!(
        data["vehicles"][0]["track"][10],
        json!([2.0, 2.82, 2.83, 10.0, 2.79, 2.87, 0.03, -0.04, 0.0, 1.6, 1.6, 0.64])
    );
    assert_eq!(
        data["targets"][0]["reward"].as_array().unwrap()[..3],
        [json!([2.0, 4.0]), json!([5.0, 7.0]), json!([5.0, 0.0])]
    );

    scratch.ok(&words("log report f.db -o report.html"));
    let browser = Browser::start(1200, 900);
    browser.open(&format!("file://{}", scratch.path("report.html").display()));
    browser.wait_for_text("dl", "8 of 10 accepted");
    crate::plot::wait_until_drawn(&browser, 11);
    let events = "body > section:last-of-type";
    assert!(browser.text(events).contains(AWKWARD));
    assert_eq!(browser.eval("return document.images.length"), 0);
    browser.click("option[value=uav2]");
    assert!(!browser.text(events).contains(AWKWARD) && browser.text(events).contains("for all"));
    assert_eq!(browser.errors(), [""; 0]);
}
