//! The pictures of a report. Each target gets its share of a budget, spread over the flight.

use std::collections::BTreeMap;
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{rounded, stride};
use crate::error::Result;
use crate::flight_log::{Log, PictureRow, Run, Selection};
use crate::photos::{self, Album, Match};

const PICTURES: usize = 4_000;
/// Each takes about 10 kB.
const THUMBNAILS: usize = 600;

/// The `Pictures` of web/gallery.js.
pub fn pictures(log: &mut Log, run: &Run, folder: Option<&Path>, notes: &mut Vec<String>) -> Result<Value> {
    let all = log.pictures(&Selection::whole(run.clone()))?;
    let album = folder.map(|folder| Album::of(&all, run.started_unix, folder)).transpose()?;
    let found = |index: usize| album.as_ref()?.matches[index].as_ref();
    let shown = spread(&all, 0..all.len(), PICTURES);
    let with_photo: Vec<_> = shown.iter().copied().filter(|&index| found(index).is_some()).collect();
    let thumbnails: BTreeMap<usize, Vec<u8>> = spread(&all, with_photo.iter().copied(), THUMBNAILS)
        .into_par_iter()
        .filter_map(|index| Some((index, photos::thumbnail(&found(index)?.photo)?)))
        .collect();

    let mut remarks = album.as_ref().map(Album::notes).unwrap_or_default();
    if shown.len() < all.len() {
        remarks.push(format!("{} of {} pictures are shown; swoop log pictures lists all", shown.len(), all.len()));
    }
    if thumbnails.len() < with_photo.len() {
        remarks.push(format!("{} of {} photos have a thumbnail", thumbnails.len(), with_photo.len()));
    }
    notes.extend(remarks.iter().cloned());
    let entry = |&index: &usize| Ok(entry(&all[index], agl(log, &all[index])?, found(index), thumbnails.get(&index)));
    let list = shown.iter().map(entry).collect::<Result<Vec<_>>>()?;
    Ok(json!({ "list": list, "notes": remarks, "with_photos": album.is_some() }))
}

/// About `budget` of the `indices`, with each target's latest among them.
fn spread(pictures: &[PictureRow], indices: impl ExactSizeIterator<Item = usize>, budget: usize) -> Vec<usize> {
    let every = stride(indices.len(), budget);
    let mut by_target = BTreeMap::<&str, Vec<usize>>::new();
    indices.for_each(|index| by_target.entry(&pictures[index].target).or_default().push(index));
    let mut kept: Vec<_> = by_target.into_values().flat_map(|list| list.into_iter().rev().step_by(every)).collect();
    kept.sort_unstable();
    kept
}

/// The vehicle's height above the terrain, by its next sample.
fn agl(log: &mut Log, picture: &PictureRow) -> Result<Option<f64>> {
    let sql = "SELECT agl FROM samples WHERE run = ?1 AND vehicle = ?2 AND t BETWEEN ?3 AND ?3 + 1 ORDER BY t LIMIT 1";
    let rows: Vec<(Option<f64>,)> =
        log.db.rows(sql, &[json!(picture.run), json!(picture.vehicle), json!(picture.t)])?;
    Ok(rows.first().and_then(|row| row.0))
}

fn entry(picture: &PictureRow, agl: Option<f64>, found: Option<&Match>, thumbnail: Option<&Vec<u8>>) -> Value {
    json!({
        "t": rounded(picture.t, 2),
        "vehicle": picture.vehicle,
        "target": picture.target,
        "position": picture.position().map(|c| rounded(c, 2)),
        "agl": agl.map(|agl| rounded(agl, 1)),
        "azimuth": rounded(picture.azimuth, 3),
        "elevation": rounded(picture.elevation, 3),
        "credited": picture.credited != 0,
        "confirmed": picture.confirmed != 0,
        "photo": found.and_then(|found| found.photo.file_name()).map(|name| name.to_string_lossy()),
        "doubt": found.and_then(|found| found.doubt.as_ref()),
        "thumbnail": thumbnail.map(|jpeg| format!("data:image/jpeg;base64,{}", BASE64_STANDARD.encode(jpeg))),
    })
}
