//! What holds for every format: positions come back as they were written, and damage gives a clear refusal.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::properties::{assert_sound, origins, within};
use super::*;
use crate::input::crs::Crs;

/// The sample files, without the missions that use them.
fn samples() -> Vec<Vec<u8>> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs")).unwrap();
    let mut paths: Vec<_> =
        folder.map(|entry| entry.unwrap().path()).filter(|path| path.extension().unwrap() != "toml").collect();
    paths.sort();
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

/// A few bytes are dropped, or replaced by others from the same file or by any.
fn damaged(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let edits = prop::collection::vec((any::<Index>(), 0..4usize, any::<Result<Index, Option<u8>>>()), 1..4);
    (select(samples), edits).prop_map(|(mut bytes, edits)| {
        for (at, length, new) in edits {
            let (at, new) = (at.index(bytes.len()), new.map_or_else(|byte| byte, |from| Some(*from.get(&bytes))));
            bytes.splice(at..bytes.len().min(at + length), new);
        }
        bytes
    })
}

/// One place in each format that has altitudes.
fn spellings(Geo { lat, lon, alt }: Geo) -> Vec<Vec<u8>> {
    let zone = (((lon + 180.0) / 6.0) as u32).min(59) + if lat < 0.0 { 32701 } else { 32601 };
    let (east, north) = Crs::from_epsg(zone).unwrap().from_lon_lat(lon, lat).unwrap();
    let kml = format!(
        "<kml><Placemark><LineString><coordinates>{lon},{lat},{alt}</coordinates></LineString></Placemark></kml>"
    );
    let crs = json!({ "type": "name", "properties": { "name": format!("urn:ogc:def:crs:EPSG::{zone}") } });
    let texts = [
        format!("<gpx><wpt lat='{lat}' lon='{lon}'><ele>{alt}</ele></wpt></gpx>"),
        format!("QGC WPL 110\n1\t0\t0\t16\t0\t0\t0\t0\t{lat}\t{lon}\t{alt}\t1"),
        format!("EPSG:{zone}\n{east} {north} {alt} 1 2 a.jpg"),
        format!("name,WKT\na,POINT Z ({lon} {lat} {alt})"),
        format!("Y/Latitude X/Longitude Z/Altitude (ft)\n{lat} {lon} {}", alt / 0.3048),
        json!({ "type": "Point", "crs": crs, "coordinates": [east, north, alt] }).to_string(),
    ];
    texts.into_iter().map(String::into_bytes).chain([zipped(&[("doc.kml", kml.as_bytes())])]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn damaged_files(bytes in damaged(samples()), top in select(&["", "targets_crs = 'EPSG:32632'"][..])) {
        assert_sound(read_with_list(top, &bytes).map(|loaded| loaded.mission));
        assert_sound(fences::read_with_fence(top, &bytes).map(|loaded| loaded.mission));
        assert_sound(instances::load(&bytes));
    }

    #[test]
    fn damaged_shapefiles(shp in damaged(vec![formats::shapefile().0]), dbf in damaged(vec![formats::shapefile().1])) {
        let (whole_shp, whole_dbf) = formats::shapefile();
        for (shp, dbf) in [(shp, whole_dbf), (whole_shp, dbf)] {
            let packed = zipped(&[("t.shp", &shp), ("t.dbf", &dbf)]);
            assert_sound(read_with_list("targets_crs = 'EPSG:27700'", packed).map(|loaded| loaded.mission));
        }
    }

    #[test]
    fn every_format_puts_a_target_where_it_was(origin in origins(), local in within(2_000.0)) {
        let top = format!("origin = {{ lat = {}, lon = {}, alt = {} }}", origin.lat, origin.lon, origin.alt);
        for list in spellings(origin.to_geo(local)) {
            assert_near(read_with_list(&top, list).unwrap().mission.targets[0].path.position, local.into());
        }
    }

    #[test]
    fn leading_ids_are_never_coordinates(rows in prop::collection::vec((-99.0..99.0, -99.0..99.0, 1..50u8), 1..20), from in 0..2usize) {
        let all = [(0.5, 1.0, 0)].into_iter().chain(rows.iter().copied()).chain([(9.0, 2.0, 0)]);
        let text: String = all.zip(from..).map(|((x, y, reward), id): ((f64, f64, u8), _)| format!("{id} {x} {y} {reward}\n")).collect();
        let mission = instances::load(text).unwrap();
        prop_assert_eq!(mission.finish, Some(Vec3::new(9.0, 2.0, 0.0)));
        let read: Vec<_> = mission.targets.iter().map(|it| (it.path.position.x, it.path.position.y, it.reward as u8)).collect();
        prop_assert_eq!(read, rows);
    }
}
