//! Elevation files, of which only the cells round a site are ever read.

mod chunks;
mod geokeys;
mod geotiff;
mod hgt;
mod lzw;
mod mosaic;
mod samples;
#[cfg(test)]
pub mod tests;

use std::fs::File;
use std::io::Read;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use nalgebra::Matrix2;

use super::crs::Crs;
use crate::geometry::Vec2;
pub use mosaic::Mosaic;

/// Altitudes that dry land can have, m. Others mark a void, whether or not the file declares so.
const LAND: RangeInclusive<f64> = -500.0..=9000.0;

/// Columns, and rows.
type Window = [Range<i64>; 2];

/// Takes the altitudes of a run of cells within one row, with the column and the row of the first.
type Sink<'a> = &'a mut dyn FnMut([i64; 2], &[f64]);

trait Cells {
    /// Hands over the part of the file in `window`, which lies within it, in metres and with NaN for a void.
    fn read(&mut self, window: &Window, sink: Sink) -> Result<(), String>;
}

/// An open elevation file. Errors are sentences that do not name it.
pub struct Raster {
    name: String,
    crs: Crs,
    /// Columns and rows.
    size: [i64; 2],
    /// The centre of the first cell, in the file's coordinates.
    first: Vec2,
    /// Its columns are the steps to the next column and to the next row, in the file's coordinates.
    steps: Matrix2<f64>,
    cells: Box<dyn Cells>,
    /// What was assumed in reading it.
    pub warnings: Vec<String>,
}

impl Raster {
    /// Tells a GeoTIFF by its content. An `.hgt` has nothing but its name to tell it by.
    pub fn open(path: &Path) -> Result<Self, String> {
        let name = path.display().to_string();
        let mut start = Vec::new();
        File::open(path)
            .and_then(|file| file.take(4).read_to_end(&mut start))
            .map_err(|error| format!("cannot read {name}: {error}"))?;
        let opened = match &start[..] {
            [] => Err("the file is empty".into()),
            b"II*\0" | b"MM\0*" | b"II+\0" | b"MM\0+" => geotiff::open(path),
            b"PK\x03\x04" => hgt::open_zipped(path),
            _ if hgt::is_named(&name) => hgt::open(path),
            _ => Err(
                "it is neither a GeoTIFF nor an SRTM .hgt file\n`gdal_translate FILE ground.tif` converts most others"
                    .into(),
            ),
        };
        let raster = opened.map_err(|why| format!("{name}: {why}"))?;
        Ok(Self {
            warnings: raster.warnings.iter().map(|warning| format!("{name}: {warning}")).collect(),
            name,
            ..raster
        })
    }

    /// The column and row of a place in WGS84 degrees. Longitudes are taken to the turn that is nearest `near_lon`.
    fn cell_at(&self, lon: f64, lat: f64, near_lon: f64) -> Option<Vec2> {
        let (mut x, y) = self.crs.from_lon_lat(lon, lat)?;
        if self.crs.is_geographic() {
            // A file may count from 0 to 360, or run over the date line.
            let nearest_turn = |lon: f64, to: f64| lon - 360.0 * ((lon - to) / 360.0).round();
            x = nearest_turn(x, nearest_turn(near_lon, self.middle().x));
        }
        Some(self.steps.try_inverse()? * (Vec2::new(x, y) - self.first))
    }

    fn middle(&self) -> Vec2 {
        self.first + self.steps * Vec2::new(self.size[0] as f64 - 1.0, self.size[1] as f64 - 1.0) / 2.0
    }

    /// Where on Earth it is, for one who expected it elsewhere.
    fn whereabouts(&self) -> String {
        match self.crs.to_lon_lat(self.middle().x, self.middle().y) {
            Some((lon, lat)) => format!("{} is centred on lat {lat:.4}, lon {lon:.4}", self.name),
            None => format!("{} has coordinates that do not fit its system, {}", self.name, self.crs),
        }
    }
}

fn overlap(a: &Window, b: &Window) -> Option<Window> {
    let shared = [0, 1].map(|axis| a[axis].start.max(b[axis].start)..a[axis].end.min(b[axis].end));
    shared.iter().all(|range| !range.is_empty()).then_some(shared)
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the file is damaged or cut short ({cause})")
}
