//! Imagery and relief under the console and the report, in a real browser.

use std::f64::consts::TAU;
use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::browser::{Browser, http};
use crate::live::{Flight, MISSION, printed_port};
use crate::support::{Scratch, wait_for};

const ZOOM: u8 = 19;
/// The test's map is grey, with a green spot 5 m west and 5 m north of the mission's origin.
const SPOT: (f64, f64) = (50.0 + 5.0 / 111_234.0, 14.0 - 5.0 / 71_699.0);
const SPOT_PIXELS: f64 = 4.0;
const CREDIT: &str = r#"&copy; <a href="x">Yard survey</a>"#;

/// The column, the row from the north, and the JPEG of each of the nine tiles round the spot.
fn tiles() -> Vec<(u32, u32, Vec<u8>)> {
    let side = f64::from(256 << ZOOM);
    let spot = [(0.5 + SPOT.1 / 360.0) * side, (0.5 - SPOT.0.to_radians().sin().atanh() / TAU) * side];
    let tile = |index: u32| {
        let [column, row] = [spot[0] as u32 / 256 + index % 3 - 1, spot[1] as u32 / 256 + index / 3 - 1];
        let pixel = |index: u32| {
            let [x, y] = [column * 256 + index % 256, row * 256 + index / 256].map(|corner| f64::from(corner) + 0.5);
            if (x - spot[0]).hypot(y - spot[1]) < SPOT_PIXELS { [0, 255, 0] } else { [128; 3] }
        };
        let (rgb, mut jpeg) = ((0..256 * 256).flat_map(pixel).collect::<Vec<u8>>(), Vec::new());
        jpeg_encoder::Encoder::new(&mut jpeg, 90).encode(&rgb, 256, 256, jpeg_encoder::ColorType::Rgb).unwrap();
        (column, row, jpeg)
    };
    (0..9).map(tile).collect()
}

fn write_mbtiles(scratch: &Scratch, name: &str, tiles: &[(u32, u32, Vec<u8>)]) {
    let mut sql = format!(
        "CREATE TABLE metadata (name, value); INSERT INTO metadata VALUES ('attribution', '{CREDIT}');
         CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);"
    );
    for (column, row, bytes) in tiles {
        let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        sql += &format!("INSERT INTO tiles VALUES ({ZOOM}, {column}, {}, x'{hex}');", (1 << ZOOM) - 1 - row);
    }
    assert!(std::process::Command::new("sqlite3").arg(scratch.path(name)).arg(sql).status().unwrap().success());
}

/// Version 3, with nothing compressed.
fn pmtiles() -> Vec<u8> {
    let id = |column, row| pmtiles::TileId::from(pmtiles::TileCoord::new(ZOOM, column, row).unwrap()).value();
    let mut tiles: Vec<_> = tiles().into_iter().map(|(column, row, jpeg)| (id(column, row), jpeg)).collect();
    tiles.sort();
    let mut numbers = vec![tiles.len() as u64, tiles[0].0];
    numbers.extend(tiles.windows(2).map(|pair| pair[1].0 - pair[0].0));
    numbers.extend(tiles.iter().map(|_| 1));
    numbers.extend(tiles.iter().map(|(_, jpeg)| jpeg.len() as u64));
    numbers.extend((0..tiles.len()).map(|index| u64::from(index == 0)));
    let varint = |number: u64| postcard::to_allocvec(&number).unwrap();
    let directory: Vec<u8> = numbers.into_iter().flat_map(varint).collect();
    let metadata = json!({ "attribution": CREDIT }).to_string().into_bytes();
    let sections = [directory, metadata, Vec::new(), tiles.into_iter().flat_map(|(_, jpeg)| jpeg).collect()];

    let (mut file, mut offset) = (b"PMTiles\x03".to_vec(), 127u64);
    for section in &sections {
        file.extend([offset, section.len() as u64].into_iter().flat_map(u64::to_le_bytes));
        offset += section.len() as u64;
    }
    file.extend([0; 24].into_iter().chain([1, 1, 1, 3, ZOOM, ZOOM]));
    file.resize(127, 0);
    [file, sections.concat()].concat()
}

/// Serves the tiles on a loopback port until the tests end.
fn serve_tiles() -> u16 {
    let (socket, tiles) = (std::net::TcpListener::bind("127.0.0.1:0").unwrap(), tiles());
    let port = socket.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut stream in socket.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request: String = lines.take_while(|line| !line.is_empty()).collect();
            let tile =
                tiles.iter().find(|(column, row, _)| request.starts_with(&format!("GET /{ZOOM}/{column}/{row} ")));
            let body = tile.map_or(&[][..], |(.., jpeg)| jpeg);
            let head = format!("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
            let _ = stream.write_all(&[head.as_bytes(), body].concat());
        }
    });
    port
}

fn with_map(keys: &str) -> String {
    format!("{MISSION}\n[map]\n{keys}\n")
}

/// Puts the pointer on the green spot, and checks what the page says is there.
fn assert_spot_in_place(browser: &Browser, canvas: &str, readout: &str) {
    let script = format!(
        "const canvas = document.querySelector('{canvas}');
         canvas.scrollIntoView({{ block: 'center' }});
         const {{ x, y, width, height }} = canvas.getBoundingClientRect();
         return [x + width / 2, y + height / 2]"
    );
    let is_green = |pixel: &[u8]| pixel[1].saturating_sub(pixel[0].max(pixel[2])) > 130;
    let expected = [(SPOT.0, 2e-6), (SPOT.1, 3e-6), (-5.0, 0.2), (5.0, 0.2)];
    // A live map may fit itself anew between the look and the reading.
    wait_for("the imagery's spot to read as its true place", || {
        let middle: [f64; 2] = serde_json::from_value(browser.eval(&script)).unwrap();
        let [x, y] = browser.find_colour(is_green)?;
        browser.point_at(canvas, (x - middle[0]).round() as i32, (y - middle[1]).round() as i32);
        browser.wait_for_text(readout, "E ");
        let numbers: Vec<f64> = browser.text(readout).split([' ', ',']).filter_map(|word| word.parse().ok()).collect();
        expected.iter().enumerate().all(|(i, (value, slack))| (numbers[i] - value).abs() < *slack).then_some(())
    });
}

#[test]
fn each_kind_of_map_lies_true_under_the_report() {
    let (scratch, browser) = (Scratch::new(), Browser::start(1200, 900));
    write_mbtiles(&scratch, "yard.mbtiles", &tiles());
    scratch.write("yard.pmtiles", pmtiles());
    let server = format!("tiles = 'http://127.0.0.1:{}/{{z}}/{{x}}/{{y}}'", serve_tiles());
    for (keys, credit) in [
        ("tiles = 'yard.mbtiles'".to_owned(), "© Yard survey"),
        ("tiles = 'yard.pmtiles'".to_owned(), "© Yard survey"),
        (server + "\nattribution = '<i>Ours</i>'", "<i>Ours</i>"),
    ] {
        scratch.write("yard.toml", with_map(&keys));
        scratch.ok(&["run", "yard.toml", "--fast", "--duration", "1", "--log", "f.db"]);
        scratch.ok(&["log", "report", "f.db", "-o", "report.html"]);
        browser.open(&format!("file://{}", scratch.path("report.html").display()));
        browser.wait_for_text(".caption", credit);
        assert_spot_in_place(&browser, "canvas.map", ".caption span");
        assert_eq!(browser.errors(), [""; 0]);
    }

    std::fs::rename(scratch.path("yard.mbtiles"), scratch.path("moved.mbtiles")).unwrap();
    let output = scratch.output(&["log", "report", "f.db", "--run", "1"]);
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("the report has no imagery"));
    let data = scratch.json(&["log", "report", "f.db", "--run", "1", "--json", "--tiles", "moved.mbtiles"]);
    assert_eq!(data["imagery"]["tiles"].as_object().unwrap().len(), 9);
}

/// An SRTM tile round the origin, in which the ground rises a metre with each cell to the east.
fn slope() -> Vec<u8> {
    (0..1201 * 1201).flat_map(|index: i32| ((index % 1201) as i16 + 300).to_be_bytes()).collect()
}

#[test]
fn the_console_shows_imagery_from_a_file_or_a_server() {
    let files = Scratch::new();
    write_mbtiles(&files, "yard.mbtiles", &tiles());
    let keys = format!("tiles = {:?}", files.path("yard.mbtiles"));
    let (flight, browser) = (Flight::start(&with_map(&keys), None), Browser::start(1200, 900));
    let (broker, url) = (format!("mqtt://127.0.0.1:{}", flight.port), format!("http://127.0.0.1:{}", serve_tiles()));
    let template = format!("{url}/{{z}}/{{x}}/{{y}}");
    let _elsewhere =
        files.spawn("console", &["console", "--broker", &broker, "--console", "127.0.0.1:0", "--tiles", &template]);
    let own = printed_port(&flight.scratch, "run", "http");
    for (port, credit) in [(own, "© Yard survey"), (printed_port(&files, "console", "http"), "Map: 127.0.0.1")] {
        browser.open(&format!("http://127.0.0.1:{port}/"));
        browser.wait_for_text("#credit", credit);
        browser.wait_for_text(".vehicle .phase", "monitoring");
        assert_spot_in_place(&browser, "#map", "#pointer");
        assert_eq!(browser.errors(), [""; 0]);
    }
    let status = |tile: &str| http(own, &format!("GET /tiles/{tile}"), &[], "").0;
    assert_eq!(
        [status("19/0/0"), status("19/0/4000000000"), status("255/0/0"), status("19/x/0")],
        [204, 204, 204, 404]
    );
}

#[test]
fn terrain_reaches_the_console_and_the_report() {
    let files = Scratch::new();
    files.write("N50E014.hgt", slope());
    let mission = format!(
        r#"name = "yard"
        origin = {{ lat = 50.5, lon = 14.5, alt = 900.0 }}
        terrain = {{ file = {:?}, clearance = 2.0 }}
        vehicles = [{{ id = "uav1", link = "sim", start = [0, 0, 8] }}]
        targets = [{{ id = "east", position = [60, 0, 8] }}, {{ id = "west", position = [-60, 0, 8] }}]"#,
        files.path("N50E014.hgt")
    );
    // A cell is three seconds of longitude.
    let ground = |east: f64| east / 59.14;
    let (flight, browser) = (Flight::start(&mission, None), Browser::start(820, 1180));
    let vehicle = flight.wait_until("a plan far from the origin", "vehicles/uav1", |vehicle| {
        vehicle["position"][0].as_f64().unwrap().abs() > 15.0 && vehicle["plan"].is_object()
    });
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let (position, start) = (&vehicle["position"], &vehicle["plan"]["start"]["position"]);
    assert!((number(&position[2]) - number(&vehicle["agl"]) - ground(number(&position[0]))).abs() < 0.02, "{vehicle}");
    assert!((number(&vehicle["ground"][0][1]) - ground(number(&start[0]))).abs() < 0.02, "{vehicle}");

    browser.open(&format!("http://127.0.0.1:{}/", printed_port(&flight.scratch, "run", "http")));
    browser.wait_for_text(".vehicle .motion", "m AGL");
    browser.wait_for_text("#credit", "Contours every 1 m");
    browser.click_at("#map", 0, 0);
    browser.wait_for_text("#pointer", "ground 900 m MSL");

    let worst = flight.scratch.sql("flight.db", "SELECT max(abs(z - agl - x / 59.14)) AS worst FROM samples");
    assert!(number(&worst[0]["worst"]) < 0.02, "{worst:?}");
    std::fs::remove_file(files.path("N50E014.hgt")).unwrap();
    flight.scratch.ok(&["log", "report", "flight.db", "-o", "report.html"]);
    browser.open(&format!("file://{}", flight.scratch.path("report.html").display()));
    browser.wait_for_text(".caption", "Contours every 1 m");
    browser.wait_for_text(".columns", "Above the ground");
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
fn a_map_that_cannot_be_shown_is_refused_with_the_cause() {
    let scratch = Scratch::new();
    write_mbtiles(&scratch, "vector.mbtiles", &[(0, 0, vec![0x1f, 0x8b, 8, 0])]);
    write_mbtiles(&scratch, "empty.mbtiles", &[]);
    scratch.write("text.mbtiles", "notes\n".repeat(200));
    scratch.write("cut.pmtiles", &pmtiles()[..130]);
    for (tiles, cause) in [
        ("vector.mbtiles", "not pictures"),
        ("empty.mbtiles", "holds no tiles"),
        ("text.mbtiles", "cannot be read as MBTiles"),
        ("cut.pmtiles", "cannot be read as PMTiles"),
        ("absent.mbtiles", "No such file"),
        ("ortho.tif", "expected an .mbtiles"),
        ("http://127.0.0.1/map.png", "needs {z}, {x} and {y}"),
        ("http://127.0.0.1/{z}/{x}/{y}?key={key}", "{key}"),
        ("file:///tiles/{z}/{x}/{y}.png", "begins with http"),
    ] {
        scratch.write("yard.toml", with_map(&format!("tiles = '{tiles}'")));
        let error = scratch.fails(2, &["check", "yard.toml"]);
        assert!(error.contains(cause), "{tiles}: {error}");
    }
}
