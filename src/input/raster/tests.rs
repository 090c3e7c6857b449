//! Files written here, read back. `scripts/compare_elevations.py` tries those that GDAL writes.

use std::io::{Cursor, Write};
use std::path::PathBuf;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use tempfile::TempDir;
use tiff::encoder::{Compression, TiffEncoder, colortype};
use tiff::tags::Tag;

use super::*;
use crate::geo::Geo;
use crate::terrain::Terrain;

/// In UTM zone 32 N it is 500,000 m east and 5,200,000 m north.
pub const CENTER: Geo = Geo { lat: 46.953_529_20, lon: 9.0, alt: 0.0 };
const VOID: f32 = 1234.5;

/// A square GeoTIFF in UTM.
#[derive(Clone)]
pub struct Sample {
    /// Its middle, from `CENTER`.
    pub middle: Vec2,
    pub cell: f64,
    pub cells: u32,
    /// By metres east and north of `CENTER`; NaN for a void.
    pub altitude: fn(f64, f64) -> f64,
    /// GeoTIFF keys and their codes.
    pub keys: Vec<[u16; 2]>,
    pub metadata: &'static str,
    pub compression: Compression,
}

impl Default for Sample {
    fn default() -> Self {
        Self {
            middle: Vec2::zeros(),
            cell: 10.0,
            cells: 100,
            altitude: |east, north| 400.0 + 0.2 * east - 0.1 * north,
            keys: vec![[1024, 1], [3072, 32632]],
            metadata: "<GDALMetadata/>",
            compression: Compression::Uncompressed,
        }
    }
}

impl Sample {
    pub fn bytes(&self) -> Vec<u8> {
        let reach = self.cell * f64::from(self.cells) / 2.0;
        let along = || (0..self.cells).map(|index| (f64::from(index) + 0.5) * self.cell - reach);
        let altitudes = along()
            .flat_map(|south| along().map(move |east| (self.altitude)(self.middle.x + east, self.middle.y - south)));
        let cells: Vec<f32> =
            altitudes.map(|altitude| if altitude.is_nan() { VOID } else { altitude as f32 }).collect();
        let keys = self.keys.iter().flat_map(|&[key, code]| [key, 0, 1, code]);
        let keys: Vec<u16> = [1, 1, 0, self.keys.len() as u16].into_iter().chain(keys).collect();
        let corner = Vec2::new(500_000.0 - reach, 5_200_000.0 + reach) + self.middle;

        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(self.compression);
        let mut image = encoder.new_image::<colortype::Gray32Float>(self.cells, self.cells).unwrap();
        image.rows_per_strip(7).unwrap();
        let tags = image.encoder();
        tags.write_tag(Tag::ModelPixelScaleTag, &[self.cell, self.cell, 0.0][..]).unwrap();
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..]).unwrap();
        tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..]).unwrap();
        tags.write_tag(Tag::GdalNodata, &*VOID.to_string()).unwrap();
        tags.write_tag(Tag::Unknown(42112), self.metadata).unwrap();
        image.write_data(&cells).unwrap();
        bytes.into_inner()
    }

    fn with_key(mut self, key: u16, code: u16) -> Self {
        self.keys.push([key, code]);
        self
    }
}

fn read_round(origin: Geo, reach: f64, files: &[(&str, Vec<u8>)]) -> Result<Terrain, String> {
    let folder = TempDir::new().unwrap();
    let write = |(name, bytes): &(&str, Vec<u8>)| -> PathBuf {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        folder.path().join(name)
    };
    let rasters = files.iter().map(|file| Raster::open(&write(file))).collect::<Result<_, _>>()?;
    Mosaic::new(rasters, origin, (Vec2::repeat(-reach), Vec2::repeat(reach)), Some(0.0))?.read(0.0)
}

fn read(sample: &Sample) -> Result<Terrain, String> {
    read_round(CENTER, 200.0, &[("a.tif", sample.bytes())])
}

#[track_caller]
fn assert_height(ground: &Terrain, [east, north]: [f64; 2], expected: f64) {
    let found = ground.height(east, north);
    assert!(found.is_some_and(|found| (found - expected).abs() < 0.02), "{found:?} is not {expected}");
}

#[test]
fn only_the_cells_round_the_site_are_read_however_they_are_packed() {
    let deflate = Compression::Deflate(Default::default());
    for compression in [Compression::Uncompressed, Compression::Lzw, Compression::Packbits, deflate] {
        let ground = read(&Sample { compression, ..Sample::default() }).unwrap();
        // A metre of UTM is 0.04 % longer here.
        assert_height(&ground, [200.0, -200.0], 459.976);
        assert_height(&ground, [-33.0, 71.0], 386.305);
        assert_eq!(ground.height(230.0, 0.0), None);
    }
}

#[test]
fn point_cells_lie_half_a_cell_to_the_north_west() {
    assert_height(&read(&Sample::default().with_key(1025, 2)).unwrap(), [0.0, 0.0], 401.5);
}

#[test]
fn heights_are_in_the_unit_that_the_file_states() {
    let with = |metadata| Sample { metadata, ..Sample::default() };
    for (sample, metres) in [
        (Sample::default().with_key(4099, 9002), 121.92),
        (Sample::default().with_key(4096, 6360), 121.92),
        (Sample::default().with_key(4096, 5703), 400.0),
        (with(r#"<a><Item role="unittype">US survey foot</Item></a>"#), 121.92),
        (with(r#"<a><Item role="scale">0.5</Item><Item role="offset">-20</Item></a>"#), 180.0),
    ] {
        assert_height(&read(&sample).unwrap(), [0.0, 0.0], metres);
    }
    assert!(read(&with(r#"<a><Item role="unittype">fathom</Item></a>"#)).unwrap_err().contains("`fathom`"));
}

#[test]
fn a_void_is_unknown_whether_or_not_it_is_declared() {
    let altitude = |east, _| {
        if east > 100.0 {
            f64::NAN
        } else if east < -100.0 {
            -9999.0
        } else {
            50.0
        }
    };
    let ground = read(&Sample { altitude, ..Sample::default() }).unwrap();
    assert_eq!([-98.0, 0.0, 98.0].map(|east| ground.height(east, 0.0)), [None, Some(50.0), None]);
}

#[test]
fn tiles_join_without_a_seam_and_a_finer_file_wins_where_it_knows_the_ground() {
    let tile = |east| Sample { middle: Vec2::new(east, 0.0), ..Sample::default() }.bytes();
    let altitude = |_, north| if north > 0.0 { f64::NAN } else { 777.0 };
    let survey = Sample { middle: Vec2::new(100.3, 0.0), cell: 2.0, cells: 40, altitude, ..Sample::default() };
    let files = [("west.tif", tile(-500.0)), ("east.tif", tile(500.0)), ("survey.tif", survey.bytes())];
    assert_height(&read_round(CENTER, 200.0, &files[..2]).unwrap(), [1.0, 0.0], 400.2);
    let ground = read_round(CENTER, 200.0, &files).unwrap();
    for (at, expected) in [([1.0, 0.0], 400.2), ([100.0, -20.0], 777.0), ([100.0, 20.0], 417.99)] {
        assert_height(&ground, at, expected);
    }
}

#[test]
fn srtm_tiles_are_placed_by_their_names_zipped_or_not() {
    let tile = |first: i16| {
        (0..1201)
            .flat_map(|row| (0..1201).flat_map(move |column| (first + column + 2 * row).to_be_bytes()))
            .collect::<Vec<u8>>()
    };
    let mut zipped = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    zipped.start_file("S34W070.hgt", stored).unwrap();
    zipped.write_all(&tile(1200)).unwrap();
    let files = [("s34w071.HGT", tile(0)), ("download.zip", zipped.finish().unwrap().into_inner())];
    let origin = Geo { lat: -33.25, lon: -70.0, alt: 0.0 };
    let ground = read_round(origin, 500.0, &files).unwrap();
    for columns in [-2.5, 0.0, 3.25] {
        let at = origin.to_local(Geo { lon: origin.lon + columns / 1200.0, ..origin });
        assert_height(&ground, [at.x, at.y], 1800.0 + columns);
    }
}

#[test]
fn a_file_that_cannot_serve_says_why() {
    let with_keys = |keys: &[[u16; 2]]| Sample { keys: keys.into(), ..Sample::default() }.bytes();
    for (name, bytes, cause) in [
        ("a.tif", with_keys(&[]), "names no coordinate system"),
        ("a.tif", with_keys(&[[1024, 1], [2048, 4326]]), "names no coordinate system"),
        ("a.tif", with_keys(&[[1024, 1], [3072, 32633]]), "is centred on lat 46.9535, lon 15.0000"),
        ("a.tif", with_keys(&[[1024, 2], [2048, 4326]]), "do not fit its system"),
        ("a.tif", Sample::default().bytes()[..20_000].to_vec(), "cut short"),
        ("a.tif", Vec::new(), "empty"),
        ("a.asc", b"ncols 4".to_vec(), "neither a GeoTIFF"),
        ("ground.hgt", vec![1; 2 * 1201 * 1201], "must begin like N37W113"),
        ("N46E009.hgt", vec![1; 5000], "5000 bytes"),
    ] {
        let error = read_round(CENTER, 200.0, &[(name, bytes)]).unwrap_err();
        assert!(error.contains(cause) && error.contains(name), "{cause}: {error}");
    }
    let fine = Sample { cell: 0.01, ..Sample::default() }.bytes();
    let error = read_round(CENTER, 200.0, &[("a.tif", fine), ("b.tif", Sample::default().bytes())]).unwrap_err();
    assert!(error.contains("the limit is 100 million"), "{error}");
}

#[test]
fn a_damaged_file_never_panics() {
    let random = &mut Pcg64Mcg::seed_from_u64(1);
    let mut refused = 0;
    for compression in [Compression::Uncompressed, Compression::Lzw] {
        let whole = Sample { cells: 8, compression, ..Sample::default() }.bytes();
        for _ in 0..500 {
            let mut bytes = whole.clone();
            for _ in 0..random.random_range(1..4) {
                bytes[random.random_range(0..whole.len())] = random.random();
            }
            refused += usize::from(read_round(CENTER, 20.0, &[("a.tif", bytes)]).is_err());
        }
    }
    assert!((100..900).contains(&refused), "{refused}");
}
