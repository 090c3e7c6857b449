//! `swoop log pictures --photos`.

use std::path::Path;

use serde_json::{Value, json};

use super::Filter;
use crate::cli::tell;
use crate::error::{Error, Result};
use crate::flight_log::{PictureRow, Selection, printable};
use crate::photos::{Album, Match};

const TABLE_COLUMNS: [&str; 7] = ["t", "vehicle", "target", "credited", "photo", "match", "doubt"];

/// Prints each picture with its photo, and then tells what else was found.
pub fn with_photos(filter: &Filter, folder: &Path) -> Result<()> {
    filter.read(|log, selection| {
        // The whole flight shows the camera's clock best, whatever part of it is listed.
        let pictures = log.pictures(&Selection { from: f64::MIN, to: f64::MAX, ..selection.clone() })?;
        if pictures.is_empty() {
            return Err(Error::input(format!("run {} has no pictures to match the photos to", selection.run.run)));
        }
        let album = Album::of(&pictures, selection.run.started_unix, folder)?;
        let listed =
            pictures.iter().zip(&album.matches).filter(|(it, _)| (selection.from..=selection.to).contains(&it.t));
        let rows = listed.map(|(picture, found)| row(picture, found.as_ref()));
        let chief = |row: Value| TABLE_COLUMNS.iter().map(|&column| (column, row[column].clone())).collect();
        filter
            .source
            .print_all(&rows.map(|row| if filter.source.json { row } else { chief(row) }).collect::<Vec<_>>())?;
        album.notes().iter().for_each(|note| tell(printable(note)));
        Ok(())
    })
}

fn row(picture: &PictureRow, found: Option<&Match>) -> Value {
    let milliseconds = |seconds: f64| (seconds * 1e3).round() / 1e3;
    let doubt = found.and_then(|found| found.doubt.as_ref());
    let mut row = json!(picture);
    row["photo"] = json!(found.map(|found| found.photo.to_string_lossy()));
    row["match"] = json!(found.map_or("missing", |_| if doubt.is_some() { "uncertain" } else { "certain" }));
    row["doubt"] = json!(doubt);
    row["clock_offset"] = json!(found.map(|found| milliseconds(found.clock_ahead)));
    row["time_error"] = json!(found.map(|found| milliseconds(found.error)));
    row
}
