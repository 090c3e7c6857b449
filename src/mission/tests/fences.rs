//! Every form of `fence_file`.

use serde_json::json;

use super::*;
use crate::mission::{Airspace, Zone};

pub fn read_with_fence(top: &str, fence: impl AsRef<[u8]>) -> Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("fence"), fence).unwrap();
    let text = format!("{top}\nairspace.fence_file = 'fence'\n{VEHICLE}{TARGET}");
    from_source(Source::decode("m.toml", text.as_bytes())?, &folder.path().join("m.toml"), None)
}

/// The closed ring of `[lon, lat]` that reaches `size` thousandths of a degree round a place `east` as many of the origin.
fn square(east: f64, size: f64) -> Vec<[f64; 2]> {
    let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [1.0, 1.0]];
    corners.map(|[x, y]| [8.5 + (east + x * size) / 1000.0, 47.4 + y * size / 1000.0]).into()
}

fn written(ring: &[[f64; 2]], corner: impl Fn(f64, f64) -> String) -> String {
    ring.iter().map(|[lon, lat]| corner(*lon, *lat)).collect()
}

fn kml(polygons: &[(&str, Vec<[f64; 2]>)]) -> String {
    let placemark = |(name, ring): &(&str, Vec<[f64; 2]>)| {
        let ring = format!(
            "<LinearRing><coordinates>{}</coordinates></LinearRing>",
            written(ring, |lon, lat| format!("{lon}, {lat} "))
        );
        format!(
            "<Placemark><name>{name}</name><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
        )
    };
    format!("<kml>{}</kml>", polygons.iter().map(placemark).collect::<String>())
}

/// Asserts that the fence is `square(0, 1)`.
#[track_caller]
fn fenced(file: impl AsRef<[u8]>, keep_outs: usize) -> (Airspace, String) {
    let Loaded { mission, warnings } = read_with_fence(ORIGIN, file).unwrap();
    let fence = mission.airspace.fence.as_ref().unwrap();
    assert_eq!((fence.len(), mission.airspace.keep_out.len(), mission.targets.len()), (4, keep_outs, 1));
    assert_near(fence[0].push(0.0), [STEP[0], STEP[1], 0.0]);
    (mission.airspace, warnings.concat())
}

#[test]
fn one_outline_in_every_format() {
    let ring = square(0.0, 1.0);
    let pairs = written(&ring, |lon, lat| format!("{lat}\t{lon}\n"));
    for file in [
        kml(&[("field", ring.clone())]).into_bytes(),
        zipped(&[("doc.kml", kml(&[("field", ring.clone())]).as_bytes())]),
        json!({ "type": "Polygon", "coordinates": [ring] }).to_string().into(),
        json!({ "type": "LineString", "coordinates": ring }).to_string().into(),
        format!(
            "WKT,crs\n\"POLYGON (({}))\",4326",
            written(&ring, |lon, lat| format!("{lon} {lat},")).trim_end_matches(',')
        )
        .into(),
        pairs.replace('.', ",").into(),
        // The first row of a fence file is the point to return to.
        format!("#saved by APM Planner\n47.4 8.5\n{pairs}").into(),
    ] {
        assert_eq!(fenced(file, 0).1, "");
    }
    assert!(
        fenced(json!({ "type": "LineString", "coordinates": ring[..4] }).to_string(), 0).1.contains("ends are joined")
    );
}

#[test]
fn holes_inner_polygons_and_named_ones_are_keep_outs() {
    let (field, pond, beside) = (square(0.0, 1.0), square(0.5, 0.1), square(1.0, 0.5));
    fenced(json!({ "type": "Polygon", "coordinates": [field, pond] }).to_string(), 1);
    assert!(fenced(kml(&[("pond", pond.clone()), ("field", field.clone())]), 1).1.contains("taken for keep-outs: 1"));
    fenced(kml(&[("No-fly zone", beside.clone()), ("field", field.clone())]), 1);
    assert_refused(read_with_fence(ORIGIN, kml(&[("a", field), ("b", beside)])), "it holds two areas to stay inside");
    let only = read_with_fence(ORIGIN, kml(&[("Keep out", pond)])).unwrap();
    assert_warns(&only, "only keep-outs");
    assert_eq!((only.mission.airspace.fence, only.mission.airspace.keep_out.len()), (None, 1));
}

#[test]
fn mission_planner_fence_items() {
    let corners = |command, ring: &[[f64; 2]]| {
        written(&ring[..4], |lon, lat| format!("0 0 0 {command} 4 0 0 0 {lat} {lon} 0 1\n"))
    };
    let (field, pond) = (corners(5001, &square(0.0, 1.0)), corners(5002, &square(0.5, 0.1)));
    let file =
        format!("QGC WPL 110\n0 1 0 5000 0 0 0 0 47.4 8.5 0 1\n{field}{pond}{pond}9 0 0 5004 7 0 0 0 47.4005 8.5 0 1");
    assert!(matches!(fenced(&file, 3).0.keep_out[2], Zone::Circle { radius: 7.0, .. }));
    assert_refused(read_with_fence(ORIGIN, file.replacen("5001", "5002", 1)), "4 corners is announced");
}

#[test]
fn a_second_fence_and_none_are_refused() {
    let field = kml(&[("field", square(0.0, 1.0))]);
    assert_refused(
        read_with_fence(&format!("{ORIGIN}airspace.fence = [[0, 0], [9, 0], [0, 9]]"), &field),
        "a fence already",
    );
    assert_refused(read_with_fence(ORIGIN, "lat,lon\n47.4,8.5"), "holds no fence");
    assert_refused(read_with_fence(ORIGIN, "8.5 47.4\n8.6 47.4\n8.5 47.5"), "swapped");
    assert_refused(
        read(&format!("airspace.fence_file = 'absent'\n{VEHICLE}{TARGET}"), None),
        "m.toml:1:23: airspace.fence_file",
    );
}

#[test]
fn one_plan_may_give_both_targets_and_fence() {
    let plan = include_str!("../../../tests/inputs/two-fences.plan");
    let mission = read_with_fence("targets_file = 'fence'", plan).unwrap().mission;
    assert_eq!((mission.targets.len(), mission.airspace.fence.unwrap().len()), (3, 4));
}
