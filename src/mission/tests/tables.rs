//! Columns that change what a position means, and the exports of survey programs.

use super::*;

/// 0.001° north of `ORIGIN` in UTM zone 32N, from PROJ.
const UTM: [f64; 2] = [462_272.592, 5_249_848.530];
const FEET: f64 = 12.5 / 0.3048;

#[track_caller]
fn is_north(top: &str, list: &str) -> Loaded {
    let loaded = read_with_list(&format!("{ORIGIN}{top}"), list).unwrap_or_else(|error| panic!("{list}\n{error}"));
    let found = loaded.mission.targets[0].path.position;
    assert!((found - Vec3::new(0.0, STEP[1], 12.5)).norm() < 0.01, "{list}\n{found:?}");
    loaded
}

#[test]
fn compound_headings() {
    for header in [
        "#Label,Y/Latitude,X/Longitude,Z/Altitude",
        "GCP Name,Latitude (WGS84),Longitude (WGS84),Orthometric Height (m)",
        "Point No,GNSS Latitude [deg],GNSS Longitude [deg],Elevation (NAVD88)",
        "wp,Latitude °N,Longitude °E,altitude_above_seaLevel(m)",
        "site,station_latitude_deg,station_longitude_deg,GPS height",
        "# name lat lon alt [m]",
    ] {
        let row = if header.contains(',') { "oak,47.401,8.5,412.5" } else { "\"oak\"  47.401 8.5   412.5" };
        assert_eq!(is_north("", &format!("The lat and lon of trees\n{header}\n{row}")).mission.targets[0].id, "oak");
    }
    // A rare name never displaces or contradicts a common one.
    let both = is_north("", "point,name,lat,lon,gnss_alt,height,n\n7,oak,47.401,8.5,999,12.5,x");
    assert_eq!(both.mission.targets[0].id, "oak");
    assert_warns(&both, "not used: `gnss_alt`");
    assert_refused(read_with_list(ORIGIN, "name lat lon alt note\n47.4 8.5 3 4 5\n47.4 8.5 3 4"), "4 cells");
}

#[test]
fn modes_and_units_in_columns() {
    for (columns, cells) in [
        ("altitude,altitudemode", "12.5,0"),
        ("altitude,altitudemode", "12.5,1"),
        ("altitude(ft),curvesize(ft)", &format!("{FEET},0")),
        ("altitude,curvesize,altitudemode", "12.5,0,"),
        ("alt,altitudeMode", "12.5,relativeToGround"),
        ("height,height_ref", "412.5,AMSL"),
        ("height,height_unit", &format!("{FEET},ft")),
        ("height,units", &format!("{FEET},Feet")),
        ("height (m),units", "12.5,ft"),
        ("height,unit", "12.5,mm"),
        ("height (cm)", "1250"),
        ("height (in)", &format!("{}", FEET * 12.0)),
        ("height_above_takeoff(feet)", &format!("{FEET}")),
        ("Elevation,Ellipsoidal height,CS name", "412.5,460,NAD83 / Iowa North (ftUS) + NAVD88 height"),
    ] {
        is_north("", &format!("lat,lon,{columns}\n47.401,8.5,{cells}"));
    }
    let on_the_ground = is_north("", "lat,lon,altitude,altitudemode\n47.401,8.5,12.5,1");
    assert_warns(&on_the_ground, "above the ground");
    assert_warns(&is_north("", "lat,lon,height,alt_type\n47.401,8.5,12.5,baro"), "no known altitude mode");
    assert_warns(&is_north("", "lat,lon,height,datum\n47.401,8.5,12.5,NAD27"), "taken as WGS 84");
    assert_warns(&is_north("", "Heights in feet\nlat,lon,height\n47.401,8.5,12.5"), "`Heights in feet`");
    let many = format!("lat,lon,height{},z_offset\n47.401,8.5,12.5", ",action".repeat(40));
    assert_warns(&is_north("", &many), "not used: `z_offset`");
}

#[test]
fn hemispheres_in_headings_and_columns() {
    for list in ["Latitude (S),Longitude (W)\n33.9,70.6", "lat,N/S,lon,E/W\n33.9,S,70.6,W", "lat (S),lon\n-33.9,-70.6"]
    {
        let origin = read_with_list("", list).unwrap().mission.origin.unwrap();
        assert_eq!((origin.lat, origin.lon), (-33.9, -70.6), "{list}");
    }
}

#[test]
fn ellipsoidal_heights_need_the_geoid() {
    let list = "lat,lon,Ellipsoidal height\n47.401,8.5,459.7";
    assert_eq!(is_north("targets_geoid = 47.2", list).warnings, [""; 0]);
    assert_warns(
        &read_with_list(ORIGIN, list.replace("Ellipsoidal height", "Height (WGS84)")).unwrap(),
        "targets_geoid",
    );
}

#[test]
fn heights_that_look_like_altitudes() {
    let warnings =
        |top: &str, height| read_with_list(top, format!("lat,lon,height\n47.4,8.5,{height}")).unwrap().warnings;
    for (top, height, warns) in
        [(ORIGIN, 402, true), (ORIGIN, 520, true), (ORIGIN, 110, false), ("", 402, true), ("", 30, false)]
    {
        assert_eq!(warnings(top, height).concat().contains("look like altitudes"), warns, "{top} {height}");
    }
    assert_eq!(warnings(&format!("{ORIGIN}targets_altitude = 'origin'"), 402), [""; 0]);
}

#[test]
fn grids_from_the_file_or_the_mission() {
    let [east, north] = UTM;
    let (given, plain) = ("targets_crs = 'EPSG:32632'", format!("x,y,z\n{east},{north},412.5"));
    is_north(given, &plain);
    is_north(given, &format!("N (ft),E (ft),elevation\n{},{},412.5", north / 0.3048, east / 0.3048));
    is_north(given, &format!("wkt\nPOINT ({east} {north} 412.5)"));
    is_north("", &format!("# CoordinateSystem: WGS 84 / UTM zone 32N (EPSG::32632)\n{plain}"));
    is_north("", &format!("easting,northing,elevation,epsg\n{east},{north},412.5,32632"));
    is_north("", &format!("id,geom\n1,SRID=32632;POINT Z({east} {north} 412.5)"));
    is_north("", &format!("WGS84 UTM 32N\n{east}\t{north}\t412.5\t10\t20\ta b.jpg"));
    is_north(given, &format!("Site grid\n{east} {north} 412.5 10 20 a.jpg"));
    is_north("", "EPSG:4326\npeg 8.5 47.401 412.5");
    is_north("", "east,north,up\n-,-,-\n0,111.186,12.5");
    is_north("", "east,north,up\nkm,km,m\n0,0.111186,12.5");
    is_north("targets_crs = 'EPSG:4326'", "X,Y,Z\n8.5,47.401,412.5");
    assert_warns(&is_north("targets_crs = 'EPSG:2056'", &format!("EPSG:32632\n{plain}")), "the file names EPSG:32632");
    let in_feet = "targets_crs = '+proj=utm +zone=32 +datum=WGS84 +units=ft'";
    let feet = format!("x,y,z\n{},{},{}", east / 0.3048, north / 0.3048, 412.5 / 0.3048);
    assert_warns(&is_north(in_feet, &feet), "in the unit of the grid");

    for (top, list, expected) in [
        ("", &*plain, "targets_crs"),
        ("", &format!("EPSG:26716\n{plain}"), "shift from its datum"),
        (given, "x,y\n8.5,47.4", "looks like degrees"),
        ("targets_crs = 'Swiss'", &plain, "m.toml:3:15: targets_crs: `Swiss` is not a coordinate system"),
        ("", "wkt\nPOINT (8.5)", "not a geometry"),
    ] {
        assert_refused(read_with_list(&format!("{ORIGIN}{top}"), list), expected);
    }
}

#[test]
fn x_and_y_are_metres_unless_they_look_like_degrees() {
    for degrees in [
        "X,Y\n-122.4194,37.7749\n-74.0060,40.7128",
        "x,y\n7.504,46.503\n8.051,46.51",
        "POINT_X,POINT_Y\n8.5012,47.4003",
    ] {
        assert_refused(read_with_list("", degrees), "look like degrees");
    }
    for metres in [
        "X,Y\n7.5,46.5\n8.05,46.51",
        "X,Y\n12.345,40.125\n-30,8",
        "X,Y\n120.12345,140\n0,8",
        "east,north\n7.5004,46.5003",
    ] {
        assert!(!read_with_list("", metres).unwrap().warnings.concat().contains("degrees"), "{metres}");
    }
    assert_warns(&read_with_list("", "x,y\n3.14159,-8\n40,27.18281").unwrap(), "could be degrees");
}

#[test]
fn repeated_names_are_numbered_round_those_in_use() {
    let list = "name,east,north\na,1,0\na,2,0\na-2,3,0\n,4,0\n4,5,0";
    let ids: Vec<_> = read_with_list("", list).unwrap().mission.targets.into_iter().map(|target| target.id).collect();
    assert_eq!(ids, ["a", "a-3", "a-2", "4", "4-2"]);
}
