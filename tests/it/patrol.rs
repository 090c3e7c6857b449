//! Whole sites: the patrol, `max_wait` and shifts.

use crate::flown::{Flown, LOG, target, vehicle};
use crate::support::Scratch;

/// Three clusters of five targets, whose centres lie 150 m apart.
fn clusters(more: &str) -> String {
    let mut targets = String::new();
    for (c, [x, y]) in [[0.0, 0.0], [150.0, 0.0], [75.0, 130.0]].into_iter().enumerate() {
        for (i, [dx, dy]) in
            [[0.0, 14.0], [13.0, 4.0], [8.0, -11.0], [-8.0, -11.0], [-13.0, 4.0]].into_iter().enumerate()
        {
            targets += &target(&format!("c{c}-{i}"), [x + dx, y + dy, 10.0], more);
        }
    }
    targets
}

fn site(head: &str, vehicles: u32, each_vehicle: &str, targets: &str) -> String {
    let fleet: String =
        (0..vehicles).map(|i| vehicle(&format!("v{i}"), [f64::from(i) * 6.0, -25.0, 10.0], each_vehicle)).collect();
    format!("{head}\n[sensor]\nradius = 3\n{fleet}{targets}")
}

#[test]
fn no_cluster_is_neglected_and_check_predicts_the_waits() {
    let flown = Flown::fast(&site("duration = 260", 1, "", &clusters("")), &[]);
    let description = flown.0.ok(&["check", "m.toml"]);
    let (_, rest) = description.split_once("each target about every ").unwrap_or_else(|| panic!("{description}"));
    let (predicted, longest) = (rest.split(' ').next().unwrap().parse::<f64>().unwrap(), flown.summary("longest_wait"));
    assert!(flown.summary("targets_visited") == 15.0 && longest < 125.0, "{longest}");
    assert!((predicted / longest - 1.0).abs() < 0.1, "{predicted} s predicted, {longest} s flown");
}

#[test]
fn a_max_wait_is_kept_at_the_cost_of_reward() {
    let targets = clusters("") + &target("pump", [75.0, 45.0, 10.0], "growth = 0\nmax_wait = 60");
    let flown = Flown::fast(&site("duration = 260", 1, "", &targets), &[]);
    assert!(flown.visits("pump") >= 4.0 && flown.summary("targets_visited") == 16.0);
    assert_eq!((flown.events("overdue").len(), flown.summary("overdue")), (0, 0.0));
}

#[test]
fn what_cannot_be_kept_is_foretold_and_reported() {
    let flown = Flown::fast(&site("duration = 60", 1, "", &clusters("max_wait = 30")), &[]);
    let warning = String::from_utf8(flown.0.output(&["check", "m.toml"]).stderr).unwrap();
    assert!(
        warning.contains("cannot keep every max_wait") && warning.contains("3 vehicles like v0 could"),
        "{warning}"
    );
    let overdue = flown.events("overdue");
    assert!(overdue.len() >= 10 && overdue.iter().all(|detail| detail.starts_with('c')), "{overdue:?}");
    assert_eq!(flown.summary("overdue"), overdue.len() as f64);
    assert!(flown.0.ok(&["log", "summary", LOG]).contains("Overdue"));

    let enough = Flown::prepare(&site("duration = 60", 3, "", &clusters("max_wait = 30")));
    assert_eq!(enough.0.output(&["check", "m.toml"]).stderr, b"");
}

#[test]
fn vehicles_take_turns_for_batteries_and_the_site_is_never_left() {
    let targets: String = (0..6)
        .map(|i| target(&format!("t{i}"), [f64::from(i % 3) * 30.0 - 30.0, f64::from(i / 3) * 30.0, 10.0], ""))
        .collect();
    let flown =
        Flown::fast(&site("duration = 420\n[simulation]\nturnaround = 20", 2, "endurance = 170", &targets), &[]);
    let unwatched = "SELECT count(*) FROM (SELECT t FROM samples, runs WHERE t BETWEEN t_start + 1 AND t_start + 330
        GROUP BY t HAVING total(phase = 'monitoring') = 0)";
    assert_eq!(flown.number(unwatched), 0.0);
    let shifts = flown.events("shift");
    let count = |words: &str| shifts.iter().filter(|detail| detail.contains(words)).count();
    assert!(count("needs a battery next") >= 3 && count("has a new battery") >= 3, "{shifts:?}");
    assert_eq!(
        flown.number("SELECT count(*) FROM events WHERE kind = 'failsafe' AND t < 330"),
        0.0,
        "returns are planned"
    );
    assert!(flown.separation() >= 2.0);
}

#[test]
fn the_most_targets_that_a_mission_may_have_are_flown() {
    let scratch = Scratch::new();
    let rows: String = (0..20_000).map(|i| format!("t{i},{},{},10,0.5\n", i % 141 * 12, i / 141 * 12)).collect();
    scratch.write("many.csv", format!("id,east,north,up,max_wait\n{rows}"));
    scratch.write("m.toml", site("duration = 12\ntargets_file = 'many.csv'", 1, "", ""));
    scratch.ok(&["run", "m.toml", "--fast", "--log", LOG]);
    let summary = scratch.json(&["log", "summary", LOG, "--json"]);
    assert!(
        summary["targets"] == 20_000 && summary["targets_overdue"] == 20_000 && summary["dropped"] == 0,
        "{summary}"
    );
    assert!(summary["visits"].as_u64() >= Some(2), "{summary}");
}
