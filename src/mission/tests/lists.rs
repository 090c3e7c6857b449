//! Every form of `targets_file`.

use serde_json::{Value, json};

use super::*;
use crate::mission::Zone;

const CSV: &str = "id,lat,lon,height,growth\nMühle,47.401,8.5,12.5,2\nb,47.4,8.501,8,\n";

/// Asserts that a list gives the two targets of `CSV`, and nothing else.
#[track_caller]
fn gives_both(top: &str, list: impl AsRef<[u8]>) -> Loaded {
    let shown = String::from_utf8_lossy(list.as_ref()).into_owned();
    let loaded = read_with_list(&format!("{ORIGIN}{top}"), list).unwrap_or_else(|error| panic!("{shown}\n{error}"));
    let [first, second] = &loaded.mission.targets[..] else { panic!("{shown}\n{:?}", loaded.mission.targets) };
    assert_eq!((&*first.id, first.growth, &*second.id, second.growth), ("Mühle", 2.0, "b", 1.0), "{shown}");
    assert_near(first.path.position, [0.0, STEP[1], 12.5]);
    assert_near(second.path.position, [STEP[0], 0.0, 8.0]);
    loaded
}

#[track_caller]
fn refuses(list: impl AsRef<[u8]>, expected: &str) {
    assert_refused(read_with_list(ORIGIN, list), expected);
}

#[test]
fn csv_in_every_encoding() {
    assert_eq!(gives_both("", CSV).warnings, [""; 0]);
    for bytes in encodings(CSV) {
        gives_both("", bytes);
    }
}

#[test]
fn csv_in_every_dialect() {
    for list in [
        &CSV.replace(',', ";").replace('.', ","),
        &CSV.replace(',', "\t"),
        &CSV.replace(',', " | "),
        &format!("sep=;\n{}", CSV.replace(',', ";")),
        &format!("Survey of the 5\" pipes, June\n,,,,\n\n{}# checked\n,,,,\n", CSV.replace('\n', "\n\n")),
        "Name, \"Longitude\", LATITUDE, Height (m), Growth\n\"Mühle\", 8.5, 47.401, 12.5, 2\nb, 8.501, 47.4, 8",
        "ID,lat_deg,lng,height,growth\nMühle,\"47,401\",\"8,5\",\"12,5\",2\nID,lat_deg,lng,height,growth\nb,\"47,4\",\"8,501\",8,",
        "id,lat,lon,altitudeMsl,growth\nMühle,47°24'3.6\"N,8°30'E,412.5,2\nb,47.4 N,8.501 E,408,",
        "id,lat,lon,height [ft],growth\nMühle,47.401,8.5,41.01,2\nb,47.4,8.501,26.25,",
        "id,lat,lon,height,growth\ntext,°,deg,[ft],\nMühle,47.401,8.5,41.01,2\nb,47.4,8.501,26.25,",
        "id;x;y;z;growth\nMühle;0;111,186;12,500;2\nb;75,491;0;8;",
        "id,east,north,up,growth\nMühle,0,111.186,12.5,2\nb,75.491,0,8,",
    ] {
        assert_eq!(gives_both("", list).warnings, [""; 0]);
    }
}

#[test]
fn names_survive_code_pages_and_wrapped_cells() {
    let id =
        |top: &str, list: &[u8]| read_with_list(&format!("{ORIGIN}{top}"), list).unwrap().mission.targets.remove(0).id;
    let czech = CSV.replace("Mühle", "Řeka");
    assert_eq!(id("targets_encoding = 'cp1250'", &encoding_rs::WINDOWS_1250.encode(&czech).0), "Řeka");
    assert_eq!(id("targets_encoding = 'cp1250'", czech.as_bytes()), "Řeka");
    assert_eq!(id("", &[czech.as_bytes(), b"caf\xe9,47.4,8.5,3,"].concat()), "Řeka");
    assert_eq!(id("", CSV.replace("Mühle", "\"old\nmill\"").as_bytes()), "old mill");
    assert_refused(read_with_list("targets_encoding = 'czech'", CSV), "unknown code page");
}

#[test]
fn a_row_of_totals_is_no_target() {
    assert_warns(&gives_both("", format!("{CSV}Total,94.801,17.001,20.5,2")), "taken for a sum");
}

#[test]
fn what_altitudes_count_from_is_never_silent() {
    let above_sea = "id,lat,lon,alt,growth\nMühle,47.401,8.5,412.5,2\nb,47.4,8.501,408,";
    assert_warns(&gives_both("", above_sea), "read as above sea level");
    assert_eq!(gives_both("targets_altitude = 'sea_level'", above_sea).warnings, [""; 0]);
    let above_ground = CSV.replace("height", "Altitude");
    refuses(&above_ground, "targets_altitude = \"origin\"");
    gives_both("targets_altitude = 'origin'", &above_ground);
    assert_warns(&gives_both("", CSV.replace("height", "AGL")), "the terrain is not known");
    refuses("lat,lon,alt,height\n47.4,8.5,410,10", "two kinds of altitude");

    let flat = "lat,lon,depth\n47.4,8.5,3";
    let level = read_with_list(ORIGIN, flat).unwrap();
    assert_warns(&level, "level with the origin");
    assert_warns(&level, "columns not used: `depth`");
    let raised = read_with_list(&format!("{ORIGIN}targets_height = 9"), flat).unwrap().mission.targets.remove(0);
    assert_eq!((&*raised.id, raised.path.position.z), ("1", 9.0));
}

#[test]
fn doubtful_csv_names_the_line_and_the_cause() {
    for (list, expected) in [
        ("47.401,8.5\n47.4,8.501", "list:1:1: no header row"),
        ("lat,lon\n\n47.4,8.5\n\n8.5,47.4", "list:5:1: lat 8.5, lon 47.4 is 5"),
        ("lat,lon\n8.5,47.4", "swapped"),
        ("lat,lon\n47,401,8,5", "4 cells but the header has 2"),
        ("lat,lon,height\n47.4,8.5", "2 cells but the header has 3"),
        ("lat,lon\n47.4,", "needs `lon`"),
        ("id,lat,lon\nwell,,", "`well` lacks a coordinate"),
        ("lat;lon\n47.397.742;8.5", "`47.397.742` is not degrees"),
        ("east;north\n1.200;3,5", "`1.200` is ambiguous"),
        ("east,north\n\"1,200\",3", "`1,200` is ambiguous"),
        ("east,north\nmi,mi\n1,2", "east: `mi` is not a number"),
        ("lat,lon\n47.4,8.5\n#N/A,#N/A", "`#N/A` is not degrees"),
        ("X,Y\n8.5012,47.4003", "look like degrees"),
        ("easting,northing\n462000,5250000", "UTM"),
        ("lat,lon,Longitude\n47.4,8.5,8.6", "`lon` and `Longitude` mean the same"),
        ("id,lat,lon\na,47.4,8.5\na,47.4,8.5", "list:3:1: duplicate target id `a`"),
        ("lat,lon,growth\n47.4,8.5,-1", "growth: cannot be negative"),
        ("lat,lon,note\n47.4,8.5,\"open\n47.4,8.5,x", "never closed"),
        ("lat,lon\n", "holds no points"),
        (" \n", "empty"),
    ] {
        refuses(list, expected);
    }
    refuses(format!("east,north{}\n1,2", ",name".repeat(999)), "limit of 1000 columns");
    refuses(format!("east,north\n{}", "1,2\n".repeat(20_001)), "limit of 20000 targets");
}

#[test]
fn geojson_points() {
    let feature = |geometry: Value, properties: Value| json!({ "type": "Feature", "geometry": geometry, "properties": properties });
    let point = |coordinates: Value| json!({ "type": "Point", "coordinates": coordinates });
    let mut named_by_id = feature(point(json!([8.501, 47.4, 0])), json!({ "Height": "8", "growth": null }));
    named_by_id["id"] = "b".into();
    let collection = json!({ "type": "FeatureCollection", "features": [
        feature(point(json!([8.5, 47.401, 412.5])), json!({ "Name": "Mühle", "growth": 2 })),
        feature(json!({ "type": "LineString", "coordinates": [[8.5, 47.4], [8.6, 47.4]] }), Value::Null),
        named_by_id,
    ]});
    for bytes in encodings(&format!("{collection:#}")) {
        assert_warns(&gives_both("", bytes), "features without one: 1");
    }
    let several =
        feature(json!({ "type": "MultiPoint", "coordinates": [[8.5, 47.4], [8.5, 47.401]] }), json!({ "id": 4 }));
    let targets = read_with_list(ORIGIN, several.to_string()).unwrap().mission.targets;
    assert_eq!([&targets[0].id, &targets[1].id], ["4-1", "4-2"]);

    refuses(point(json!([47.4, 8.5])).to_string(), "feature 1: lat 8.5, lon 47.4");
    refuses(point(json!([2_680_000, 1_250_000])).to_string(), "targets_crs");
    refuses("{\n\"type\": ,", "list:2:9: not valid JSON");
    refuses("{}", "not valid GeoJSON");
}

fn kml(first_point: &str) -> String {
    format!(
        "<kml xmlns='http://www.opengis.net/kml/2.2'><Document><Folder>
        <Placemark><name><![CDATA[Mühle]]></name><Point>{first_point}</Point>
          <ExtendedData><Data name='growth'><value>2</value></Data></ExtendedData></Placemark></Folder>
        <Placemark><name>path</name><LineString><coordinates>8,47 9,47</coordinates></LineString></Placemark>
        <Placemark><name>b</name><Point><altitudeMode>absolute</altitudeMode><coordinates>
          8.501, 47.4, 408
        </coordinates></Point></Placemark></Document></kml>"
    )
}

#[test]
fn kml_placemarks() {
    let in_mode = |mode| kml(&format!("<altitudeMode>{mode}</altitudeMode><coordinates>8.5,47.401,12.5</coordinates>"));
    for bytes in encodings(&format!("\n<?xml version='1.0' encoding='UTF-8'?>\n{}", in_mode("relativeToGround"))) {
        assert_warns(&gives_both("", bytes), "placemarks without one: 1");
    }
    assert_warns(&gives_both("", kml("<coordinates>8.5,47.401,412.5</coordinates>")), "read as above sea level");
    let clamped = read_with_list(ORIGIN, in_mode("clampToGround")).unwrap();
    assert_near(clamped.mission.targets[0].path.position, [0.0, STEP[1], 0.0]);
    assert_warns(&clamped, "level with the origin");

    let czech = format!(
        "<?xml version='1.0' encoding='windows-1250'?>{}",
        in_mode("relativeToGround").replace("Mühle", "Řeka")
    );
    assert_eq!(
        read_with_list(ORIGIN, encoding_rs::WINDOWS_1250.encode(&czech).0).unwrap().mission.targets[0].id,
        "Řeka"
    );

    refuses(kml("<coordinates>8,5,47,401</coordinates>"), "list:2:57: `8,5,47,401` is not longitude,latitude");
    refuses(in_mode("floating"), "unknown altitudeMode");
    refuses("<kml>\n<Placemark></kml>", "list:2:");
    refuses("<svg/>", "XML but not KML");
}

fn plan(fence: Value) -> Value {
    let item = |command, frame, id, [lat, lon, up]: [f64; 3]| json!({ "type": "SimpleItem", "command": command, "frame": frame, "doJumpId": id, "params": [0, 0, 0, null, lat, lon, up] });
    let survey = json!({ "complexItemType": "survey", "TransectStyleComplexItem": { "Items": [item(16, 0, 3, [47.4, 8.501, 408.0])] } });
    let items =
        [item(22, 3, 1, [47.4, 8.5, 5.0]), item(16, 3, 2, [47.401, 8.5, 12.5]), survey, item(20, 2, 4, [0.0; 3])];
    json!({ "fileType": "Plan", "geoFence": fence, "mission": { "plannedHomePosition": [47.4, 8.5, 400], "items": items } })
}

#[test]
fn qgroundcontrol_waypoints_and_fence() {
    let triangle = json!([[47.4, 8.501], [47.401, 8.5], [47.399, 8.499]]);
    let polygon = |inclusion| json!({ "inclusion": inclusion, "polygon": triangle });
    let circle = |inclusion| json!({ "inclusion": inclusion, "circle": { "center": [47.4, 8.5], "radius": 150 } });
    let file = plan(json!({ "polygons": [polygon(true)], "circles": [circle(false)] })).to_string();
    // The planned home stands in for a missing origin.
    for top in [ORIGIN, ""] {
        let loaded = read_with_list(top, &file).unwrap();
        assert_warns(&loaded, "take-off and landing: 2");
        let mission = loaded.mission;
        assert_eq!(mission.provisional_origin, top.is_empty());
        assert_eq!(mission.targets.iter().map(|target| &*target.id).collect::<Vec<_>>(), ["wp2", "wp3"]);
        assert_near(mission.targets[0].path.position, [0.0, STEP[1], 12.5]);
        assert_near(mission.targets[1].path.position, [STEP[0], 0.0, 8.0]);
        assert_near(mission.airspace.fence.unwrap()[0].push(0.0), [STEP[0], 0.0, 0.0]);
        assert!(matches!(mission.airspace.keep_out[..], [Zone::Circle { radius: 150.0, .. }]));
    }
    assert_warns(&read_with_list(&ORIGIN.replace("400", "380"), &file).unwrap(), "planned home is 20 m above");

    let round = plan(json!({ "polygons": [polygon(false)], "circles": [circle(true)] }));
    let airspace = read_with_list(ORIGIN, round.to_string()).unwrap().mission.airspace;
    assert!(airspace.fence.unwrap().iter().all(|corner| (corner.norm() - 150.0).abs() < 0.01));
    assert!(matches!(&airspace.keep_out[..], [Zone::Polygon(corners)] if corners.len() == 3));
    let early = read_with_list(ORIGIN, plan(json!({ "polygon": triangle })).to_string()).unwrap();
    assert_eq!(early.mission.airspace.fence.unwrap().len(), 3);

    let crossing = json!({ "inclusion": true, "circle": { "center": [47.4, 8.5], "radius": 90 } });
    refuses(plan(json!({ "polygons": [polygon(true)], "circles": [crossing] })).to_string(), "holds two areas");
    refuses(file.replace("\"frame\":3", "\"frame\":1"), "item 2: its `frame`");
    assert_warns(&read_with_list(ORIGIN, file.replace("TransectStyle", "Other")).unwrap(), "item 3 (survey)");
}

#[test]
fn a_path_written_on_windows_is_found() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("data")).unwrap();
    std::fs::write(folder.path().join("data/list.csv"), CSV).unwrap();
    std::fs::write(folder.path().join("m.toml"), format!("targets_file = 'data\\list.csv'\n{ORIGIN}{VEHICLE}{TARGET}"))
        .unwrap();
    assert_eq!(crate::mission::load(&folder.path().join("m.toml"), None).unwrap().targets.len(), 3);
}
