//! The expected coordinates are PROJ's.

use super::*;

const BRITISH: &str = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",DATUM["D_OSGB_1936",
    SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],
    PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",-100000.0],
    PARAMETER["Central_Meridian",-2.0],PARAMETER["Scale_Factor",0.9996012717],PARAMETER["Latitude_Of_Origin",49.0],
    UNIT["Meter",1.0]]"#;
const IN_FEET: &str = r#",VERTCS["NAVD88",VDATUM["NAVD_1988"],PARAMETER["Direction",1.0],UNIT["Foot",0.3048]]"#;

#[test]
fn grids_and_datums_agree_with_proj() {
    let utm = ((384_934.163, 5_150_729.098), (7.5004, 46.5003));
    let british = ((433_030.084, 433_859.955), (-1.5, 53.8));
    let with_code = BRITISH.replace("D_OSGB", "Other").replace("1.0]]", r#"1.0],AUTHORITY["EPSG","27700"]]"#);
    for (name, (own, degrees)) in [
        ("EPSG:32632", utm),
        ("32632", utm),
        ("urn:ogc:def:crs:EPSG:6.3:32632", utm),
        ("http://www.opengis.net/def/crs/EPSG/0/32632", utm),
        ("WGS84 UTM 32N", utm),
        ("ETRS89 / UTM zone 32N", utm),
        ("+proj=utm +zone=32 +datum=WGS84 +units=m +no_defs", utm),
        ("WGS 84 / UTM zone 55S", ((524_492.131, 5_250_246.288), (147.3, -42.9))),
        ("epsg:27700", british),
        (BRITISH, british),
        (&with_code, british),
        ("EPSG:4277", ((-1.498_458_113, 53.799_778_506), (-1.5, 53.8))),
        ("EPSG:2056", ((2_604_710.312, 1_149_856.041), (7.5, 46.5))),
        ("EPSG:28992", ((135_321.218, 456_900.428), (5.1, 52.1))),
        ("ESRI:102100", ((834_896.181, 5_860_839.830), (7.5, 46.5))),
        ("EPSG:6463", ((4_921_357.867, 3_645_364.816), (-93.4996, 42.5003))),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", ((7.5, 46.5), (7.5, 46.5))),
    ] {
        let crs = Crs::parse(name).unwrap();
        let (lon, lat) = crs.to_lon_lat(own.0, own.1).unwrap();
        assert!((lon - degrees.0).hypot(lat - degrees.1) < 1e-6, "{name}: {lon}, {lat}");
        let (x, y) = crs.from_lon_lat(degrees.0, degrees.1).unwrap();
        assert!((x - own.0).hypot(y - own.1) < if crs.is_geographic() { 1e-6 } else { 0.1 }, "{name}: {x}, {y}");
    }
}

#[test]
fn heights_have_the_unit_of_the_vertical_part() {
    let unit = |name: &str| Crs::parse(name).unwrap().height_unit();
    assert_eq!(unit("EPSG:6463"), None);
    assert_eq!(unit("EPSG:6463+6360"), Some(US_SURVEY_FOOT));
    assert_eq!(unit("EPSG:7415"), Some(1.0));
    assert_eq!(unit(&format!("{BRITISH}{IN_FEET}")), Some(FOOT));
    assert!(Crs::from_epsg(4979).unwrap().has_ellipsoidal_heights());
}

#[test]
fn a_datum_may_be_shifted_on_any_ellipsoid() {
    let on_wgs84 = |datum: &str| {
        let axes = r#"SPHEROID["WGS_1984",6378137,298.257223563]"#;
        Crs::parse(&format!(
            r#"GEOGCS["",DATUM["{datum}",{axes}],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]"#
        ))
        .unwrap()
    };
    let (vietnam, world) = (on_wgs84("D_Vietnam_2000"), on_wgs84("D_WGS_1984"));
    assert_eq!(vietnam.to_lon_lat(105.8, 21.0), Crs::from_epsg(4756).unwrap().to_lon_lat(105.8, 21.0));
    assert!(vietnam.is_shifted() && !world.is_shifted());
    assert_eq!(
        [27700, 6991, 3857, 25832].map(|code| Crs::from_epsg(code).unwrap().is_shifted()),
        [true, true, false, false]
    );
}

#[test]
fn a_proj_string_may_have_degree_signs() {
    let centred_on = |lat: &str| Crs::parse(&format!("+title=Zürich +proj=tmerc +lat_0={lat} +lon_0=8 +ellps=GRS80"));
    for (written, expected) in [("46°30'", 46.5), ("−46°30′36″", -46.51)] {
        let (_, lat) = centred_on(written).unwrap().to_lon_lat(0.0, 0.0).unwrap();
        assert!((lat - expected).abs() < 1e-7, "{written} is {lat}");
    }
    assert!(centred_on("46é30'").unwrap_err().contains("lat_0"));
}

#[test]
fn what_cannot_be_placed_is_refused() {
    for (name, expected) in [
        ("EPSG:26716", "shift from its datum"),
        (&BRITISH.replace("D_OSGB", "D_Other"), "shift from its datum"),
        ("+proj=utm +zone=32 +ellps=intl", "shift from its datum"),
        ("EPSG:4978", "centre of the Earth"),
        ("EPSG:999999", "not a known"),
        ("UTM 61N", "not a coordinate system"),
        (&"A[".repeat(100_000), "not the well-known text"),
    ] {
        assert!(Crs::parse(name).unwrap_err().contains(expected), "{name}");
    }
    assert_eq!(Crs::from_epsg(32632).unwrap().to_lon_lat(4e5, 5e8), None);
    assert_eq!(Crs::from_epsg(4326).unwrap().to_lon_lat(384_934.0, 5_150_729.0), None);
}
