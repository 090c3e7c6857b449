//! A flight with a camera, and the photos from its card.

use exif::{Field, In, Tag};
use serde_json::{Value, json};

use crate::browser::Browser;
use crate::support::Scratch;

const MISSION: &str = r#"
    origin = { lat = 50.0, lon = 14.0, alt = 300.0 }
    sensor = { kind = "camera", range = 20.0, fov = [0.7, 0.5], tilt = [-1.57, 0.0], pan = true }
    airspace = { floor = 10.0 }
    vehicles = [{ id = "uav1", link = "sim", start = [0, 0, 12], v_max = 8.0, a_max = 4.0 }]
    targets = [
        { id = "barn", position = [40, 0, 0] },
        { id = "pump", position = [-50, 10, 0], dwell = 2.0 },
        { id = "gate", position = [0, 75, 0] },
    ]"#;
const CLOCK_AHEAD: f64 = 37.0 * 60.0;
const MISSING: usize = 4;

/// A red JPEG, stamped in whole seconds, from a camera that was held upright.
fn photo(unix: f64) -> Vec<u8> {
    let time = jiff::Timestamp::from_second(unix as i64).unwrap().strftime("%Y:%m:%d %H:%M:%S").to_string();
    let fields = [
        Field { tag: Tag::DateTimeOriginal, ifd_num: In::PRIMARY, value: exif::Value::Ascii(vec![time.into()]) },
        Field { tag: Tag::Orientation, ifd_num: In::PRIMARY, value: exif::Value::Short(vec![6]) },
    ];
    let (mut writer, mut metadata) = (exif::experimental::Writer::new(), std::io::Cursor::new(Vec::new()));
    fields.iter().for_each(|field| writer.push_field(field));
    writer.write(&mut metadata, false).unwrap();
    let mut jpeg = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut jpeg, 80);
    encoder.add_exif_metadata(metadata.get_ref()).unwrap();
    encoder.encode(&[255, 0, 0].repeat(320 * 240), 320, 240, jpeg_encoder::ColorType::Rgb).unwrap();
    jpeg
}

#[test]
fn photos_from_a_clock_37_minutes_off_find_their_targets_despite_a_missing_and_an_extra_one() {
    let scratch = Scratch::new();
    scratch.write("farm.toml", MISSION);
    scratch.ok(&["run", "farm.toml", "--fast", "--duration", "100", "--log", "f.db"]);
    let pictures = scratch.json(&["log", "pictures", "f.db", "--json"]).as_array().unwrap().clone();
    assert!(pictures.len() >= 8, "{pictures:?}");
    let began = scratch.sql("f.db", "SELECT started_unix FROM runs")[0]["started_unix"].as_f64().unwrap();
    let stamp = |index: usize| began + pictures[index]["t"].as_f64().unwrap() + CLOCK_AHEAD;
    let name = |index: usize| format!("card/DCIM/10{}MEDIA/IMG_{:04}.JPG", index / 7, 9999 - index);
    let mut card: Vec<_> = (0..pictures.len()).map(|index| (name(index), photo(stamp(index)))).collect();
    card[MISSING] = ("card/DCIM/100MEDIA/EXTRA.JPG".into(), photo((stamp(1) + stamp(2)) / 2.0));
    card.push(("card/DCIM/100MEDIA/CUT.JPG".into(), photo(0.0)[..30].to_vec()));
    for (name, bytes) in &card {
        std::fs::create_dir_all(scratch.path(name).parent().unwrap()).unwrap();
        scratch.write(name, bytes);
    }

    let output = scratch.output(&["log", "pictures", "f.db", "--photos", "card", "--json"]);
    let rows: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(rows.len(), pictures.len());
    for (index, (row, picture)) in rows.iter().zip(&pictures).enumerate() {
        let expected = if index == MISSING { json!([null, "missing"]) } else { json!([name(index), "certain"]) };
        assert_eq!((json!([row["photo"], row["match"]]), &row["target"]), (expected, &picture["target"]));
    }
    assert!((rows[0]["clock_offset"].as_f64().unwrap() - CLOCK_AHEAD).abs() < 0.5);
    let notes = String::from_utf8(output.stderr).unwrap();
    for part in
        ["37 min 0 s ahead", "fit no picture: card/DCIM/100MEDIA/EXTRA.JPG", "EXIF time: card/DCIM/100MEDIA/CUT.JPG"]
    {
        assert!(notes.contains(part), "{notes}");
    }
    assert!(scratch.fails(2, &["log", "pictures", "f.db", "--photos", "nowhere"]).contains("cannot read the folder"));

    let csv = scratch.ok(&["log", "export", "f.db", "--table", "pictures"]);
    assert!(csv.lines().count() == pictures.len() + 1 && csv.contains("confirmed,image,lat,lon,alt"), "{csv}");
    let geojson = scratch.ok(&["log", "export", "f.db", "--format", "geojson"]);
    assert_eq!(geojson.matches(r#""kind":"picture""#).count(), pictures.len());

    scratch.ok(&["log", "report", "f.db", "--photos", "card", "-o", "report.html"]);
    let browser = Browser::start(1200, 900);
    browser.open(&format!("file://{}", scratch.path("report.html").display()));
    browser.wait_for_text(".gallery", "No photo");
    assert_eq!(browser.eval("return document.images.length"), pictures.len() - 1);
    let size = "const [image] = document.images; image.loading = 'eager';
                return image.decode().then(() => [image.naturalWidth, image.naturalHeight])";
    assert_eq!(browser.eval(size), json!([180, 240]));
    browser.click("option[value=pump]");
    let of_pump = pictures.iter().filter(|picture| picture["target"] == "pump").count();
    assert_eq!(browser.eval("return document.querySelectorAll('figure').length"), of_pump);
    assert_eq!(browser.errors(), [""; 0]);
    assert!(card.iter().all(|(name, bytes)| std::fs::read(scratch.path(name)).unwrap() == *bytes));
}
