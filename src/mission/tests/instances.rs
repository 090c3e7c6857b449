//! Orienteering instances.

use super::*;
use crate::input::instance::{Finish, Hints};
use crate::mission::Mission;
use crate::mission::instance::load_mission_or_instance;

const SOLO: &str = "15\t1\n0.5\t1\t0\n9\t2\t0\n3.25\t-4\t20\n6\t7.5\t30\n";

pub fn load(bytes: impl AsRef<[u8]>) -> Result<Mission> {
    load_with(bytes, None, None)
}

fn targets(mission: &Mission) -> Vec<(&str, [f64; 3], f64)> {
    mission.targets.iter().map(|target| (&*target.id, target.path.position.into(), target.reward)).collect()
}

#[test]
fn the_three_layouts() {
    let solo = load(SOLO).unwrap();
    assert_eq!(
        (solo.budget, solo.finish, solo.vehicles[0].altitude),
        (Some(15.0), Some(Vec3::new(9.0, 2.0, 0.0)), Some(0.0))
    );
    assert_eq!(targets(&solo), [("2", [3.25, -4.0, 0.0], 20.0), ("3", [6.0, 7.5, 0.0], 30.0)]);

    let team = load("n 3\nm 2\ntmax 22.5\n0.5 1 0\n3 4 20\n9 2 0\n").unwrap();
    assert_eq!((team.budget, team.finish, &*team.vehicles[1].id), (Some(22.5), solo.finish, "uav2"));
    assert_eq!(targets(&team), [("1", [3.0, 4.0, 0.0], 20.0)]);

    let bare = load("00.5 01 05 0\n9 2 5 0\n3 4 6 20\n").unwrap();
    assert_eq!(
        (bare.budget, bare.vehicles[0].start, bare.vehicles[0].altitude),
        (None, Some(Vec3::new(0.5, 1.0, 5.0)), None)
    );
    assert_eq!(targets(&bare), [("2", [3.0, 4.0, 6.0], 20.0)]);
}

#[test]
fn a_mission_is_told_from_an_instance_by_its_content() {
    assert_eq!(load(format!("budget = 9\n{VEHICLE}{TARGET}")).unwrap().budget, Some(9.0));
    assert_refused(load(format!("budgt = 9\n{VEHICLE}{TARGET}")), "did you mean `budget`?");
}

#[test]
fn every_encoding_and_dialect_gives_the_same_instance() {
    let dialects = [
        SOLO.replace('\t', ";").replace('.', ",").replacen('\n', ";\n", 1),
        SOLO.replace('\t', ","),
        SOLO.replace('\t', ", "),
        SOLO.replace('.', ","),
        SOLO.replace('\t', ",").replace("0.5", "\"0,5\"").replace("3.25", "\"3,25\"").replace("7.5", "\"7,5\""),
        format!("Set 2 of 1984\n\n{}", SOLO.replace('\n', " \n\n# a remark\n")),
        SOLO.replacen('\n', "\nThe points\nX\tY\tScore\n", 1),
    ];
    for bytes in encodings(SOLO).into_iter().chain(dialects.map(String::into_bytes)) {
        assert_eq!(load(&bytes).unwrap(), load(SOLO).unwrap(), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn bad_instances_name_the_line() {
    for (text, expected) in [
        (&*SOLO.replace("7.5", "7.5x"), "set.txt:5:1: `7.5x` is not a number"),
        (&SOLO.replace("0.5", "#DIV/0!"), "set.txt:2:1: `#DIV/0!` is not a number"),
        (&SOLO.replace("7.5", "nan"), "`nan` is not a number"),
        (&SOLO.replace("\t30", ""), "set.txt:5:1: expected the 3 numbers"),
        (&SOLO.replace("30", "-30"), "cannot be negative"),
        (&SOLO.replace("15\t1", "0\t1"), "budget must be positive"),
        (&SOLO.replace("15\t1", "15\t1000"), "from 1 to 128"),
        ("n 4\nm 2\ntmax 9\n0 1 0\n3 4 20\n9 2 0", "4 points are announced but 3 follow"),
        ("n 3\nm 2\n0 1 0\n3 4 20\n9 2 0", "`n`, `m` and `tmax` lines"),
        (&SOLO.replace("30", "1,200"), "`1,200` is ambiguous"),
        (&SOLO.replace("30", "1e300"), "beyond the limit"),
        ("O.5 1 0\n9 2 0\n3 4 20\n6 7 30", "set.txt:1:1: `O.5` is not a number"),
        ("0 1 0\n3 4 0", "a start, a finish and"),
        ("hello", "neither a mission"),
    ] {
        assert_refused(load(text), expected);
    }
}

fn load_with(text: impl AsRef<[u8]>, layout: Option<&str>, finish: Option<Finish>) -> Result<Mission> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("set.txt"), text).unwrap();
    load_mission_or_instance(
        &folder.path().join("set.txt"),
        &Hints { layout: layout.map(|it| it.parse().unwrap()), finish },
    )
}

#[test]
fn headings_and_flags_settle_the_layout() {
    let expected = [("2", [3.0, 4.0, 0.0], 20.0)];
    assert_eq!(targets(&load("score,y,x\n0,1,0\n0,2,9\n20,4,3").unwrap()), expected);
    assert_eq!(targets(&load("n 3\nm 1\ntmax 9\n1 0 1 0\n2 3 4 20\n3 9 2 0").unwrap()), expected);
    let rising = "0 1 5 0\n1 2 5 0\n2 4 6 20";
    assert_eq!(targets(&load(format!("x y z reward\n{rising}")).unwrap()), [("2", [2.0, 4.0, 6.0], 20.0)]);
    assert_eq!(targets(&load_with(rising, Some("x,y,skip,reward"), None).unwrap()), [("2", [2.0, 4.0, 0.0], 20.0)]);
    let round_trip = load_with("0 1 0\n9 2 5\n3 4 20", None, Some(Finish::First)).unwrap();
    assert_eq!((round_trip.finish, round_trip.targets.len()), (round_trip.vehicles[0].start, 2));
    assert_eq!(targets(&load("0 1 0\n3 4 20\n9 2 0").unwrap()), [("1", [3.0, 4.0, 0.0], 20.0)]);
}

#[test]
fn a_doubt_names_the_flag() {
    let gaps: String = [1, 2, 4, 7, 8, 9].map(|id| format!("{id} 3.5 4.5 0\n")).concat();
    let oplib = include_str!("../../../tests/inputs/tiny.oplib");
    for (text, expected) in [
        ("0 1 0\n9 2 5\n3 4 20", "--finish"),
        ("0 0 1 0\n1 9 2 0\n2 3 4 20\n3 5 5 0", "--finish"),
        (&gaps, "--layout"),
        ("1 37 52\n2 49 49\n3 52 64", "`id x y` without rewards"),
        ("0 1 2 0 0\n9 2 2 0 0\n3 4 2 20 1", "--layout"),
        ("id,x,y,z\n1,0,1,5\n2,9,2,5\n3,3,4,5", "is a target list"),
        ("x y z\n0 1 0\n9 2 0\n3 4 5", "is a target list"),
        (&oplib.replace("EUC_2D", "GEO"), "`GEO`"),
        (&oplib.replace("NODE_SCORE", "DEMAND"), "no NODE_SCORE_SECTION"),
        (&oplib.replace("3 20\n", ""), "has no score"),
    ] {
        assert_refused(load(text), expected);
    }
}
