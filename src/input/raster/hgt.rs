//! SRTM tiles: one degree square, named after the south-west corner, as rows of big-endian metres from the north.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use nalgebra::Matrix2;
use zip::ZipArchive;

use super::samples::{Meaning, Number};
use super::{Cells, Raster, Sink, Window, damaged};
use crate::geometry::Vec2;
use crate::input::crs::Crs;

/// Columns and rows at 3 arc seconds, at 1, and at 1 with the 2 of high latitudes across.
const SIZES: [[i64; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];

struct Tile {
    store: Store,
    columns: i64,
}

enum Store {
    Plain(File),
    Zipped { archive: ZipArchive<BufReader<File>>, member: usize },
}

pub fn is_named(name: &str) -> bool {
    name.to_lowercase().ends_with(".hgt")
}

pub fn open(path: &Path) -> Result<Raster, String> {
    let file = File::open(path).map_err(damaged)?;
    let bytes = file.metadata().map_err(damaged)?.len();
    raster(path, bytes, Store::Plain(file))
}

/// A tile as it is downloaded.
pub fn open_zipped(path: &Path) -> Result<Raster, String> {
    let mut archive = ZipArchive::new(BufReader::new(File::open(path).map_err(damaged)?)).map_err(damaged)?;
    let mut tiles = Vec::new();
    for member in 0..archive.len() {
        let file = archive.by_index_raw(member).map_err(damaged)?;
        // macOS adds a hidden twin of each file.
        let name =
            file.enclosed_name().filter(|name| is_named(&name.to_string_lossy()) && !name.starts_with("__MACOSX"));
        tiles.extend(name.map(|name| (member, name, file.size())));
    }
    match &tiles[..] {
        [(member, name, bytes)] => raster(name, *bytes, Store::Zipped { archive, member: *member }),
        _ => Err("it is a zip archive of something other than one .hgt file\nunpack it, and name the files".into()),
    }
}

fn raster(name: &Path, bytes: u64, store: Store) -> Result<Raster, String> {
    let corner = south_west(&name.file_name().unwrap_or_default().to_string_lossy())
        .ok_or("only its name says where an .hgt file lies, so it must begin like N37W113")?;
    let size = SIZES.into_iter().find(|[columns, rows]| (columns * rows) as u64 * Number::I16.bytes as u64 == bytes);
    let size = size.ok_or_else(|| damaged(format!("{bytes} bytes are not 1201 by 1201 heights, or 3601 by 3601")))?;
    Ok(Raster {
        name: String::new(),
        crs: Crs::parse("WGS84")?,
        size,
        first: corner + Vec2::y(),
        steps: Matrix2::new(1.0 / (size[0] - 1) as f64, 0.0, 0.0, -1.0 / (size[1] - 1) as f64),
        cells: Box::new(Tile { store, columns: size[0] }),
        warnings: Vec::new(),
    })
}

/// The longitude and latitude in a name such as `N37W113.hgt`.
fn south_west(name: &str) -> Option<Vec2> {
    let name = name.to_uppercase();
    let degrees = |text: &str, positive: char, negative: char| match text.strip_prefix(positive) {
        Some(digits) => digits.parse::<u8>().ok().map(f64::from),
        None => text.strip_prefix(negative)?.parse::<u8>().ok().map(|degrees| -f64::from(degrees)),
    };
    Some(Vec2::new(degrees(name.get(3..7)?, 'E', 'W')?, degrees(name.get(..3)?, 'N', 'S')?))
}

impl Cells for Tile {
    fn read(&mut self, [columns, rows]: &Window, sink: Sink) -> Result<(), String> {
        let mut line = vec![0; self.columns as usize * Number::I16.bytes];
        let before = rows.start as u64 * line.len() as u64;
        let mut reader: Box<dyn Read> = match &mut self.store {
            Store::Plain(file) => {
                file.seek(SeekFrom::Start(before)).map_err(damaged)?;
                Box::new(file)
            }
            Store::Zipped { archive, member } => {
                let mut file = archive.by_index(*member).map_err(damaged)?;
                io::copy(&mut file.by_ref().take(before), &mut io::sink()).map_err(damaged)?;
                Box::new(file)
            }
        };
        for row in rows.clone() {
            reader.read_exact(&mut line).map_err(damaged)?;
            let [from, to] = [columns.start, columns.end].map(|column| column as usize * Number::I16.bytes);
            sink([columns.start, row], &Number::I16.read(&line[from..to], true, Meaning::METRES));
        }
        Ok(())
    }
}
