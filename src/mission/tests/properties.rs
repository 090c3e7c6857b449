//! What holds for any input: the readers never panic, and positions survive the round trips.

use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::mission::Mission;

const MISSIONS: [&str; 3] = [
    include_str!("../../../missions/lake-buoys.toml"),
    include_str!("../../../missions/trefoil.toml"),
    include_str!("../starter.toml"),
];
const LISTS: [&str; 4] = [
    "Title\nid;lat;lon;height;growth\né;47,401;8,5;12,5;2\n\"b\";47°24'N;8,501;8;1",
    r#"{"type":"Feature","properties":{"name":"é"},"geometry":{"type":"MultiPoint","coordinates":[[8.5,47.4,410]]}}"#,
    "<kml>\n<Placemark><name>é</name><Point><coordinates>8.5,47.4,410</coordinates></Point></Placemark></kml>",
    r#"{"fileType":"Plan","geoFence":{"polygon":[[47.4,8.5],[47.41,8.5],[47.4,8.51]]},"mission":{"items":
    [{"command":16,"frame":3,"params":[0,0,0,null,47.4,8.5,9]}],"plannedHomePosition":[47.4,8.5,400]}}"#,
];
const INSTANCES: [&str; 2] = ["15 1\n0.5 1 0\n9 2 0\n3.25 -4 20\n", "n 3\nm 2\ntmax 22.5\n0;1,5;0\n3;4;20\n9;2;0\n"];
const SPLINTERS: [&str; 20] = [
    "",
    "-",
    "0",
    "9",
    "nan",
    "inf",
    "e308",
    "e-320",
    "99999999999999999999",
    ",",
    ";",
    ".",
    "\"",
    "\n",
    "\t",
    "[",
    "}",
    "é",
    "\u{301}",
    "\u{1b}",
];

/// One of `samples` with a few short stretches replaced, so that damage reaches past the syntax check.
fn damaged(samples: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    let edits = prop::collection::vec((any::<Index>(), 0..4usize, select(&SPLINTERS[..])), 1..4);
    (select(samples), edits).prop_map(|(sample, edits)| {
        let lines = sample.lines().map(|line| line.split('#').next().unwrap().trim());
        let mut bytes = lines.collect::<Vec<_>>().join("\n").into_bytes();
        for (at, length, splinter) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + length), splinter.bytes());
        }
        bytes
    })
}

/// A reader either refuses in printable words, or gives a mission that the log can store.
pub fn assert_sound(result: Result<Mission>) {
    match result {
        // JSON has no NaN or infinity, so only finite numbers come back.
        Ok(mission) => {
            assert_eq!(serde_json::from_str::<Mission>(&serde_json::to_string(&mission).unwrap()).unwrap(), mission)
        }
        Err(error) => assert!(
            error.is_bad_input() && !error.to_string().contains(|c: char| c.is_control() && c != '\n'),
            "{error:?}"
        ),
    }
}

pub fn origins() -> impl Strategy<Value = Geo> {
    let lon = prop_oneof![-180.0..180.0, Just(179.9999), Just(-180.0)];
    (-85.0..85.0, lon, -400.0..5000.0).prop_map(|(lat, lon, alt)| Geo { lat, lon, alt })
}

pub fn within(range: f64) -> impl Strategy<Value = Vec3> {
    (-range..range, -range..range, 0.0..500.0).prop_map(|(east, north, up)| Vec3::new(east, north, up))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damaged_missions(bytes in damaged(&MISSIONS)) {
        assert_sound(Source::decode("m", &bytes).and_then(|source| from_source(source, "m".as_ref(), None)).map(|loaded| loaded.mission));
    }

    #[test]
    fn damaged_lists(bytes in damaged(&LISTS), top in select(&[ORIGIN, ""][..])) {
        assert_sound(read_with_list(top, bytes).map(|loaded| loaded.mission));
    }

    #[test]
    fn damaged_instances(bytes in damaged(&INSTANCES)) {
        assert_sound(instances::load(bytes));
    }

    #[test]
    fn any_bytes(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        assert_sound(instances::load(&bytes));
        assert_sound(read_with_list("", &bytes).map(|loaded| loaded.mission));
    }

    #[test]
    fn an_error_can_point_anywhere(text in "[a\t\né漢\u{301}\u{200b}🛩 ]{0,150}", start in 0..400usize, length in 0..400usize) {
        let error = Source::decode("f", text.as_bytes()).unwrap().error_at(start..start + length, "wrong").to_string();
        prop_assert!(error.starts_with("f:") && error.contains('│'), "{}", error);
    }

    #[test]
    fn the_mission_frame_has_an_inverse(origin in origins(), local in within(10_000.0)) {
        prop_assert!((origin.to_local(origin.to_geo(local)) - local).norm() < 0.001);
    }

    #[test]
    fn the_mission_frame_is_east_north_and_true_to_scale(origin in origins(), local in within(100.0)) {
        // The radii of curvature of the WGS84 ellipsoid, along the parallel and the meridian.
        let (sin, cos) = origin.lat.to_radians().sin_cos();
        let (equator, eccentricity_squared) = (6_378_137.0, 6.694_379_990_14e-3);
        let w = (1.0 - eccentricity_squared * sin * sin).sqrt();
        let (parallel, meridian) = ((equator / w + origin.alt) * cos, equator * (1.0 - eccentricity_squared) / w.powi(3) + origin.alt);
        let (lat, lon) = (origin.lat + (local.y / meridian).to_degrees(), origin.lon + (local.x / parallel).to_degrees());
        let place = Geo { lat, lon, alt: origin.alt + local.z };
        prop_assert!((origin.to_local(place) - local).norm() < 0.03);
    }

    #[test]
    fn a_spreadsheet_puts_targets_where_they_were(origin in origins(), local in within(2_000.0), continental: bool) {
        let Geo { lat, lon, alt } = origin.to_geo(local);
        let list = format!("lat,lon,alt\n{lat:.9},{lon:.9},{alt:.3}");
        let list = if continental { list.replace(',', ";").replace('.', ",") } else { list };
        let top = format!("origin = {{ lat = {}, lon = {}, alt = {} }}", origin.lat, origin.lon, origin.alt);
        assert_near(read_with_list(&top, list).unwrap().mission.targets[0].path.position, local.into());
    }

    #[test]
    fn a_star_shaped_fence_is_simple_and_a_twisted_circle_is_not(radii in prop::collection::vec(1.0..500.0, 4..40), twist: Index) {
        let corner = |index: usize, radius: f64| {
            let (sin, cos) = (TAU * index as f64 / radii.len() as f64).sin_cos();
            [radius * cos, radius * sin]
        };
        let fenced = |corners: &[[f64; 2]]| read(&format!("airspace.fence = {corners:?}\n{VEHICLE}{TARGET}"), None);
        let star: Vec<_> = radii.iter().enumerate().map(|(index, radius)| corner(index, *radius)).collect();
        prop_assert_eq!(fenced(&star).unwrap().mission.airspace.fence.unwrap().len(), star.len());
        let mut circle: Vec<_> = (0..radii.len()).map(|index| corner(index, 100.0)).collect();
        let at = twist.index(circle.len());
        circle.swap(at, (at + 1) % radii.len());
        assert_refused(fenced(&circle), "crosses itself");
    }
}
