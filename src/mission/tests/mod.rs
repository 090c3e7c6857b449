//! Files in, missions or messages out.

mod fences;
mod formats;
mod instances;
mod lists;
mod properties;
mod readers;
mod refusals;
mod resolving;
mod tables;
mod terrain;

use std::io::{Cursor, Write};

use super::{Loaded, from_source};
use crate::error::Result;
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::input::Source;

const VEHICLE: &str = "[[vehicles]]\nid = \"uav1\"\n";
const TARGET: &str = "[[targets]]\nid = \"a\"\nposition = [5, 0, 5]\n";
const ORIGIN: &str = "origin = { lat = 47.4, lon = 8.5, alt = 400 }\n";
/// From the WGS84 radii of curvature at `ORIGIN`: 0.001° east and north, in metres.
const STEP: [f64; 2] = [75.491, 111.186];

fn read(text: &str, home: Option<Geo>) -> Result<Loaded> {
    from_source(Source::decode("m.toml", text.as_bytes())?, "m.toml".as_ref(), home)
}

/// Reads a mission with `top` for its top-level keys and `list` as its `targets_file`.
fn read_with_list(top: &str, list: impl AsRef<[u8]>) -> Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("list"), list).unwrap();
    let text = format!("targets_file = \"list\"\n{top}\n{VEHICLE}");
    from_source(Source::decode("m.toml", text.as_bytes())?, &folder.path().join("m.toml"), None)
}

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[track_caller]
fn assert_near(found: Vec3, expected: [f64; 3]) {
    assert!((found - Vec3::from(expected)).norm() < 0.01, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, expected: &str) {
    let error = result.expect_err(expected);
    assert!(error.is_bad_input() && error.to_string().contains(expected), "expected {expected:?} in:\n{error}");
}

#[track_caller]
fn assert_warns(loaded: &Loaded, expected: &str) {
    assert!(
        loaded.warnings.iter().any(|warning| warning.contains(expected)),
        "{expected:?} not in {:?}",
        loaded.warnings
    );
}

/// The same text as Windows programs save it.
fn encodings(text: &str) -> [Vec<u8>; 7] {
    let crlf = text.replace('\n', "\r\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    [
        format!("\u{feff}{crlf}").into(),
        text.replace('\n', "\r").into(),
        format!("{crlf}\u{1a}").into(),
        utf16(&format!("\u{feff}{crlf}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&crlf).0.into(),
    ]
}
