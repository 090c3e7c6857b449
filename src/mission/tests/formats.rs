//! Flight plans, map files and archives.

use std::io::Cursor;

use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};

use super::*;

/// The ids and heights of a list's targets, which must all be 0.001° north of the origin.
#[track_caller]
fn heights(list: impl AsRef<[u8]>) -> Vec<(String, f64)> {
    let targets = read_with_list(ORIGIN, list).unwrap().mission.targets;
    targets.iter().for_each(|target| assert_near(target.path.position.xy().push(0.0), [0.0, STEP[1], 0.0]));
    targets.into_iter().map(|target| (target.id, target.path.position.z)).collect()
}

fn wpml(settings: &str, waypoint: &str) -> String {
    let elements = |pairs: &str| {
        let pairs = pairs.split(' ').filter_map(|pair| pair.split_once('='));
        pairs.map(|(key, value)| format!("<wpml:{key}>{value}</wpml:{key}>")).collect::<String>()
    };
    let point = "<Point><coordinates>8.5,47.401</coordinates></Point>";
    let (settings, waypoint) = (elements(settings), elements(waypoint));
    format!("<kml xmlns:wpml='dji'><Folder>{settings}<Placemark>{point}{waypoint}</Placemark></Folder></kml>")
}

#[test]
fn dji_heights_in_every_mode() {
    for (settings, waypoint) in [
        ("heightMode=relativeToStartPoint globalHeight=99", "height=30 useGlobalHeight=0"),
        ("heightMode=relativeToStartPoint globalHeight=30", "height=99 useGlobalHeight=1"),
        ("heightMode=EGM96", "ellipsoidHeight=477 height=430"),
        ("heightMode=aboveGroundLevel", "height=30"),
        ("executeHeightMode=relativeToStartPoint", "executeHeight=30"),
    ] {
        assert_eq!(heights(wpml(settings, waypoint))[0].1, 30.0, "{settings}");
    }
    let ellipsoidal = wpml("executeHeightMode=WGS84", "executeHeight=477");
    assert_warns(&read_with_list(ORIGIN, &ellipsoidal).unwrap(), "ellipsoidal heights");
    assert_refused(read_with_list(ORIGIN, wpml("heightMode=other", "height=30")), "unknown height mode");
    assert_refused(read_with_list(ORIGIN, wpml("coordinateMode=GCJ02", "height=30")), "GCJ02");

    let template = wpml("heightMode=EGM96", "height=430");
    let kmz = |waylines: &str| {
        zipped(&[("wpmz/template.kml", template.as_bytes()), ("wpmz/waylines.wpml", waylines.as_bytes())])
    };
    assert_eq!(heights(kmz(&ellipsoidal))[0].1, 30.0);
    assert_eq!(heights(kmz(&wpml("executeHeightMode=relativeToStartPoint", "executeHeight=45")))[0].1, 45.0);

    let pilot_1 = "<kml xmlns:mis='dji'><Placemark><mis:useWaylineAltitude>true</mis:useWaylineAltitude><Point>\
        <altitudeMode>relativeToGround</altitudeMode><coordinates>8.5,47.401,99</coordinates></Point></Placemark>\
        <Placemark><mis:altitude>30</mis:altitude></Placemark></kml>";
    assert_eq!(heights(pilot_1)[0].1, 30.0);
}

#[test]
fn routes_and_tracks_serve_where_there_are_no_points() {
    let at = |tag: &str, ele| format!("<{tag} lat='47.401' lon='8.5'><ele>{ele}</ele><name>{tag}</name></{tag}>");
    let track = format!(
        "<trk><name>t</name><trkseg>{}{}{}</trkseg></trk>",
        at("trkpt", 410),
        at("trkpt", 410),
        at("trkpt", 420)
    );
    let route = format!("<rte>{}</rte>", at("rtept", 430));
    assert_eq!(heights(format!("<gpx>{track}</gpx>")), [("t-1".into(), 10.0), ("t-2".into(), 20.0)]);
    assert_eq!(heights(format!("<gpx>{route}{track}</gpx>")), [("rtept".into(), 30.0)]);
    assert_eq!(heights(format!("<gpx>{}{route}</gpx>", at("wpt", 0))), [("wpt".into(), 0.0)]);
    let logged = "<kml><Placemark><gx:Track><gx:altitudeMode>absolute</gx:altitudeMode>\
        <gx:coord>8.5 47.401 410</gx:coord></gx:Track></Placemark></kml>";
    assert_eq!(heights(logged), [("1".into(), 10.0)]);
    let line = r#"{"type":"Feature","properties":{"altitudeMode":"relativeToGround","alt_offset":3},
        "geometry":{"type":"LineString","coordinates":[[8.5,47.401,5],[8.5,47.401,6]]}}"#;
    assert_eq!(heights(line), [("1".into(), 5.0), ("2".into(), 6.0)]);
    assert_warns(&read_with_list(ORIGIN, line).unwrap(), "not used: `alt_offset`");
}

#[test]
fn mission_planner_waypoints() {
    let file = "QGC WPL 110\n0 1 0 16 0 0 0 0 47.4 8.5 400 1\n1 0 3 16 0 0 0 nan 47.401 8.5 12.500 1\n2 0 3 20 0 0 0 0 0 0 0 1\n";
    for text in [file.replace(' ', "\t"), file.replace(' ', ","), file.replace('.', ",")] {
        assert_eq!(heights(&text), [("wp1".into(), 12.5)], "{text}");
    }
    assert_eq!(read_with_list("", file).unwrap().mission.origin, Some(Geo { lat: 47.4, lon: 8.5, alt: 400.0 }));
    let homeless = read_with_list(ORIGIN, file.replace("0 1 0 16", "0 1 3 16")).unwrap();
    assert_warns(&homeless, "item 0 is read like the others");
    assert_refused(read_with_list(ORIGIN, file.replace(" nan", "")), "list:3:1: the row has 11 numbers");
    assert_refused(read_with_list(ORIGIN, file.replace("1 0 3 16", "1 0 1 16")), "its `frame`");
}

/// The .shp and the .dbf of three points in the British grid, with an `Id` of 0 as ArcGIS adds it.
pub fn shapefile() -> (Vec<u8>, Vec<u8>) {
    let (mut shp, mut dbf) = (Cursor::new(Vec::new()), Cursor::new(Vec::new()));
    let table = TableWriterBuilder::new().add_integer_field("Id".try_into().unwrap());
    let table = table.add_character_field("NAME".try_into().unwrap(), 9).build_with_dest(&mut dbf);
    let mut writer = shapefile::Writer::new(shapefile::ShapeWriter::new(&mut shp), table);
    for name in ["gone", "Řeka", "elm"] {
        let mut record = Record::default();
        record.insert("Id".into(), FieldValue::Integer(0));
        record.insert("NAME".into(), FieldValue::Character(Some(name.into())));
        writer.write_shape_and_record(&shapefile::PointZ::new(433_030.084, 433_859.955, 75.0, 0.0), &record).unwrap();
    }
    drop(writer);
    (shp.into_inner(), dbf.into_inner())
}

#[test]
fn a_packed_shapefile_with_its_grid_its_code_page_and_a_deleted_record() {
    let (shp, mut dbf) = shapefile();
    let top = "origin = { lat = 53.8, lon = -1.5, alt = 60 }";
    let read = |dbf: &[u8], prj: &[u8]| {
        read_with_list(top, zipped(&[("a/t.SHP", &shp), ("a/t.dbf", dbf), ("a/t.prj", prj), ("a/t.cpg", b"1250")]))
    };
    let ids = |loaded: Loaded| loaded.mission.targets.into_iter().map(|target| target.id).collect::<Vec<_>>();
    assert_eq!(ids(read(&dbf, b"EPSG:27700").unwrap()), ["gone", "Řeka", "elm"]);
    let find = |dbf: &[u8], text: &str| dbf.windows(text.len()).position(|bytes| bytes == text.as_bytes()).unwrap();
    let (deletion_flag, name) = (find(&dbf, "gone") - size_of::<i32>() - 1, find(&dbf, "Řeka"));
    dbf[deletion_flag] = b'*';
    dbf[name..name + 5].copy_from_slice(b"\xd8eka ");
    let [target, _] = &read(&dbf, b"EPSG:27700").unwrap().mission.targets[..] else { panic!() };
    assert_eq!(target.id, "Řeka");
    assert_near(target.path.position, [0.0, 0.0, 15.0]);
    assert_refused(read(&dbf, b""), "targets_crs");
    assert_refused(read(&dbf[..40], b""), "damaged");
}

#[test]
fn archives_and_nesting_have_limits() {
    let huge = vec![b' '; (64 << 20) + 1];
    assert_refused(
        read_with_list("", zipped(&[("xl/workbook.xml", b""), ("xl/sharedStrings.xml", &huge)])),
        "limit of 64 MiB",
    );
    assert_refused(read_with_list("", zipped(&[("notes.txt", b"")])), "no KMZ file");
    assert_refused(read_with_list("", &zipped(&[("doc.kml", b"<kml/>")])[..50]), "damaged");
    assert_refused(read_with_list("", "<kml a='/>'>".repeat(100_000)), "nest deeper");
    assert_refused(read_with_list("", format!("wkt\n{})", "GEOMETRYCOLLECTION(".repeat(50_000))), "not a geometry");
}

#[test]
fn heights_above_the_ground_follow_the_terrain() {
    // An SRTM tile that rises 6 m with each row northwards, of which 0.001° is 1.2, and is at 400 m at the origin.
    let rows = (0..1201_i16).rev().map(|row| (400 + 6 * (row - 480)).to_be_bytes().repeat(1201));
    let folder = tempfile::tempdir().unwrap();
    let tile = folder.path().join("N47E008.hgt");
    std::fs::write(&tile, rows.collect::<Vec<_>>().concat()).unwrap();
    for (top, list, above_ground) in [
        ("", "lat,lon,agl\n47.401,8.5,20", 20.0),
        ("", "east,north,agl\n0,111.186,20", 20.0),
        ("", "QGC WPL 110\n1 0 10 16 0 0 0 0 47.401 8.5 20 1", 20.0),
        ("", "lat,lon\n47.401,8.5", 0.0),
        ("targets_altitude = 'ground'", "lat,lon,alt\n47.401,8.5,20", 20.0),
        ("targets_altitude = 'ground'\ntargets_height = 20", "lat,lon\n47.401,8.5", 20.0),
    ] {
        let loaded =
            read_with_list(&format!("{ORIGIN}{top}\nterrain = {{ file = {tile:?}, clearance = 5 }}"), list).unwrap();
        assert_near(loaded.mission.targets[0].path.position, [0.0, STEP[1], 7.2 + above_ground]);
        assert!(!loaded.warnings.concat().contains("origin"), "{:?}", loaded.warnings);
    }
}
