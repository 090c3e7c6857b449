//! The formats, told apart by their content: an ending such as .json or .txt leaves it open.

mod control_points;
mod dji;
mod geojson;
mod gpx;
mod items;
mod kml;
mod kmz;
mod mission_planner;
mod qgc;
mod shapefile;
mod table;
mod wkt;
mod workbook;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::Purpose;
use super::contents::Contents;
use crate::error::{Error, Result};
use crate::input::archive::Archive;
use crate::input::source::{read_bytes, unreadable};
use crate::input::{Source, shorten, xml};

/// A file that has been read, but not yet understood.
pub struct ListFile {
    path: PathBuf,
    code_page: Option<&'static Encoding>,
    body: Body,
}

enum Body {
    Text(Source),
    Archive(Vec<u8>),
    Shapes(Vec<u8>),
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Xml,
    Json,
    Waypoints,
    Corners,
    ControlPoints,
    Table,
}

impl Format {
    fn of(source: &Source, purpose: Purpose) -> Self {
        match source.text.trim_start().chars().next() {
            Some('<') => Self::Xml,
            Some('{') => Self::Json,
            _ if source.name.ends_with("json") || source.name.ends_with(".plan") => Self::Json,
            _ if mission_planner::has_waypoints(source) => Self::Waypoints,
            _ if mission_planner::has_corners(source, purpose) => Self::Corners,
            _ if control_points::are_in(source) => Self::ControlPoints,
            _ => Self::Table,
        }
    }
}

impl ListFile {
    /// `code_page` serves if its text is not Unicode.
    pub fn open(path: &Path, code_page: Option<&'static Encoding>) -> Result<Self> {
        let body = match read_bytes(path)? {
            bytes if Archive::is_one(&bytes) => Body::Archive(bytes),
            bytes if shapefile::is_one(&bytes) => Body::Shapes(bytes),
            bytes => Body::Text(Source::decode_in(&path.display().to_string(), &bytes, code_page)?),
        };
        Ok(Self { path: path.into(), code_page, body })
    }

    /// Whether it has the marks of one of the formats, however it would fare when read.
    pub fn is_recognised(&self) -> bool {
        let Body::Text(source) = &self.body else { return true };
        let has_any = |marks: &[&str]| marks.iter().any(|mark| source.text.contains(mark));
        match Format::of(source, Purpose::Targets) {
            Format::Xml => has_any(&["kml", "<gpx", "Placemark"]),
            Format::Json => has_any(&["\"fileType\"", "\"coordinates\"", "\"features\""]),
            Format::Table => table::has_header(source),
            _ => true,
        }
    }

    pub(super) fn read(self, purpose: Purpose) -> Result<(Source, Contents)> {
        let name = self.path.display().to_string();
        // The crates for binary formats index by lengths that they read from the file.
        let guarded = |read: &dyn Fn() -> Result<(Source, Contents)>| {
            catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(unreadable(&name, "it is damaged")))
        };
        match self.body {
            Body::Text(mut source) => text(&mut source, purpose).map(|contents| (source, contents)),
            Body::Archive(bytes) => guarded(&|| archive(&name, &bytes, self.code_page, purpose)),
            Body::Shapes(bytes) => guarded(&|| shapefile::beside(&self.path, &bytes, self.code_page)),
        }
    }
}

fn text(source: &mut Source, purpose: Purpose) -> Result<Contents> {
    if source.text.trim().is_empty() {
        return Err(source.error("the file is empty"));
    }
    match Format::of(source, purpose) {
        Format::Xml => xml::read(source, |source, root| match root.tag_name().name() {
            "kml" | "Document" | "Folder" | "Placemark" => kml::parse(source, root),
            "gpx" => gpx::parse(source, root),
            other => Err(source.error(format!("it is XML but not KML or GPX: it begins with <{}>", shorten(other)))),
        }),
        Format::Json => {
            let json: serde_json::Value =
                serde_json::from_str(&source.text).map_err(|error| json_error(source, &error))?;
            if json.get("fileType").is_some() {
                qgc::parse(source, json, purpose)
            } else {
                geojson::parse(source, json)
            }
        }
        Format::Waypoints => mission_planner::waypoints(source, purpose),
        Format::Corners => mission_planner::corners(source),
        Format::ControlPoints => control_points::parse(source),
        Format::Table => table::parse(source),
    }
}

fn archive(
    name: &str,
    bytes: &[u8],
    code_page: Option<&'static Encoding>,
    purpose: Purpose,
) -> Result<(Source, Contents)> {
    let endings = [".kml", ".wpml", ".shp", ".dbf", ".prj", ".cpg", "workbook.xml"];
    let archive = Archive::unpack(bytes, |entry| endings.iter().any(|ending| entry.ends_with(ending)))
        .map_err(|why| unreadable(name, why))?;
    let has = |ending| !archive.ending(ending).is_empty();
    if has("workbook.xml") {
        workbook::parse(name, bytes)
    } else if has(".kml") || has(".wpml") {
        kmz::parse(name, &archive, code_page, purpose)
    } else if has(".shp") {
        shapefile::packed(name, &archive, code_page)
    } else {
        Err(unreadable(name, "the archive is no KMZ file, .xlsx workbook or shapefile; unpack it, or save it as one"))
    }
}

fn json_error(source: &Source, error: &serde_json::Error) -> Error {
    let line: usize = source.text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = line + error.column().saturating_sub(1);
    let message = error.to_string();
    source
        .error_at(at..at + 1, format_args!("not valid JSON: {}", message.split(" at line ").next().unwrap_or_default()))
}
