//! GeoTIFF: where its cells lie, and what its numbers mean.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use nalgebra::Matrix2;
use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;

use super::chunks::{Chunks, MAX_CHUNK, REWRITE, Tiff, explain, setting};
use super::geokeys::GeoKeys;
use super::samples::{Meaning, Number};
use super::{Raster, damaged};
use crate::geometry::Vec2;
use crate::input::crs::{FOOT, US_SURVEY_FOOT};
use crate::input::shorten;

/// More images than a file has overviews and masks.
const MAX_IMAGES: usize = 64;
const GDAL_METADATA: Tag = Tag::Unknown(42112);

pub fn open(path: &Path) -> Result<Raster, String> {
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (MAX_CHUNK, MAX_CHUNK);
    let mut tiff =
        Decoder::new(BufReader::new(File::open(path).map_err(damaged)?)).map_err(explain)?.with_limits(limits);
    let directory = tiff.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag).map_err(explain)?.unwrap_or_default();
    let doubles = numbers(&mut tiff, Tag::GeoDoubleParamsTag)?;
    let keys = GeoKeys::new(&directory, &doubles, text(&mut tiff, Tag::GeoAsciiParamsTag).unwrap_or_default());
    let number = number(&mut tiff)?;
    let crs = keys.crs()?;
    let (mut first, mut steps) = placement(&mut tiff)?;
    if !keys.cells_are_points() {
        first += steps * Vec2::repeat(0.5);
    }
    // A unit stated beside an EPSG code overrides that code's own.
    if let Some(unit) = keys.linear_unit().filter(|_| !crs.is_geographic()) {
        (first, steps) = (first * unit / crs.unit(), steps * unit / crs.unit());
    }

    let mut warnings = Vec::new();
    let (meaning, unit) = meaning(&mut tiff, &keys)?;
    let unit = unit.or(crs.height_unit()).unwrap_or_else(|| {
        if !crs.is_geographic() && crs.unit() != 1.0 {
            warnings.push("its map is in feet and its heights have no unit, so they are read as metres".into());
        }
        1.0
    });
    if keys.has_ellipsoidal_heights() || crs.has_ellipsoidal_heights() {
        warnings.push("its heights are above the ellipsoid, and are used as if above sea level".into());
    }
    let meaning = Meaning { scale: meaning.scale * unit, offset: meaning.offset * unit, ..meaning };
    if meaning.void.is_none() && has_mask(&mut tiff) {
        return Err("a mask marks its voids, and only a no-data value is read\n`gdalwarp -dstnodata -9999 FILE ground.tif` converts it".into());
    }
    let chunks = Chunks::new(tiff, number, meaning).map_err(explain)?;
    Ok(Raster { name: String::new(), crs, size: chunks.size, first, steps, cells: Box::new(chunks), warnings })
}

/// Empty if the tag is absent.
fn numbers(tiff: &mut Tiff, tag: Tag) -> Result<Vec<f64>, String> {
    let values = tiff.find_tag(tag).and_then(|value| value.map(|value| value.into_f64_vec()).transpose());
    values.map(Option::unwrap_or_default).map_err(explain)
}

/// Read as bytes, since a name in some code page must not cost the rest.
fn text(tiff: &mut Tiff, tag: Tag) -> Option<String> {
    const LONGEST: u64 = 1 << 20;
    let mut directory = tiff.image_ifd();
    let mut bytes = vec![0; directory.find_entry(tag)?.count().min(LONGEST) as usize];
    directory.find_tag_bytes(tag, &mut bytes, 0).ok()?;
    Some(String::from_utf8_lossy(&bytes).trim_end_matches('\0').into())
}

fn number(tiff: &mut Tiff) -> Result<Number, String> {
    let [bands, format, bits] =
        [Tag::SamplesPerPixel, Tag::SampleFormat, Tag::BitsPerSample].map(|tag| setting(tiff, tag));
    let (bands, bits) = (bands.map_err(explain)?, bits.map_err(explain)?);
    match Number::of_tiff(format.map_err(explain)?, bits) {
        _ if bands >= 3 && bits == 8 => Err("it is a colour picture, and holds no elevations".into()),
        _ if bands > 1 => Err(format!(
            "it has {bands} bands, and elevations must be the only one\n`gdalwarp -b 1 -dstnodata -9999 FILE ground.tif` keeps the first"
        )),
        Some(number) => Ok(number),
        None => Err(format!("its numbers of {bits} bits are of a kind that is not read\n{REWRITE}")),
    }
}

/// The coordinates of raster position (0, 0), and the steps of one column and one row.
fn placement(tiff: &mut Tiff) -> Result<(Vec2, Matrix2<f64>), String> {
    let (scale, tie) = (numbers(tiff, Tag::ModelPixelScaleTag)?, numbers(tiff, Tag::ModelTiepointTag)?);
    let placement = match (&scale[..], &tie[..], &numbers(tiff, Tag::ModelTransformationTag)?[..]) {
        (&[across, down, ..], &[column, row, _, x, y, ..], _) => {
            let steps = Matrix2::new(across, 0.0, 0.0, -down);
            Some((Vec2::new(x, y) - steps * Vec2::new(column, row), steps))
        }
        (.., &[a, b, _, x, c, d, _, y, ..]) => Some((Vec2::new(x, y), Matrix2::new(a, b, c, d))),
        _ => None,
    };
    placement.filter(|(first, steps)| first.sum().is_finite() && steps.determinant().is_normal()).ok_or_else(|| {
        "the file does not say where its cells lie, or only by control points\n`gdalwarp FILE ground.tif` writes that into it".into()
    })
}

/// What its numbers mean in its own unit of height, and the metres in that unit if it states one.
fn meaning(tiff: &mut Tiff, keys: &GeoKeys) -> Result<(Meaning, Option<f64>), String> {
    let parse = |what: &str, text: &str| {
        text.trim().parse::<f64>().map_err(|_| damaged(format!("its {what} is `{}`", shorten(text))))
    };
    let void = text(tiff, Tag::GdalNodata).filter(|text| !text.trim().is_empty());
    let mut meaning = Meaning { void: void.map(|text| parse("no-data value", &text)).transpose()?, ..Meaning::METRES };
    let (scale, tie) = (numbers(tiff, Tag::ModelPixelScaleTag)?, numbers(tiff, Tag::ModelTiepointTag)?);
    if let (&[_, _, scale], &[_, _, number, _, _, height, ..], true) =
        (&scale[..], &tie[..], keys.has_vertical_system())
        && scale != 0.0
    {
        (meaning.scale, meaning.offset) = (scale, height - number * scale);
    }
    let mut unit = keys.height_unit()?;
    if let Some(metadata) = text(tiff, GDAL_METADATA) {
        let document = roxmltree::Document::parse(&metadata).map_err(damaged)?;
        for item in document.descendants() {
            let value = item.text().unwrap_or_default();
            match item.attribute("role") {
                Some("scale") => meaning.scale = parse("scale", value)?,
                Some("offset") => meaning.offset = parse("offset", value)?,
                Some("unittype") if !value.trim().is_empty() => unit = Some(unit_named(value)?),
                _ => {}
            }
        }
    }
    Ok((meaning, unit))
}

fn unit_named(name: &str) -> Result<f64, String> {
    let lower = name.to_lowercase();
    let words: Vec<&str> = lower.split(|c: char| !c.is_alphabetic()).collect();
    let says = |any: &[&str]| words.iter().any(|word| any.contains(&word.trim_end_matches('s')));
    if says(&["ft", "foot", "feet", "ftu", "usft"]) {
        Ok(if lower.contains("us") || lower.contains("survey") { US_SURVEY_FOOT } else { FOOT })
    } else if says(&["m", "metre", "meter", "masl", "mamsl"]) {
        Ok(1.0)
    } else if says(&["dm", "decimetre", "decimeter"]) {
        Ok(0.1)
    } else if says(&["cm", "centimetre", "centimeter"]) {
        Ok(0.01)
    } else {
        Err(format!("its heights are in an unknown unit, `{}`\n`gdal_edit -units m FILE` names another", shorten(name)))
    }
}

/// Whether a later image in the file says which cells are valid.
fn has_mask(tiff: &mut Tiff) -> bool {
    const MASK_BIT: u32 = 4;
    let mut next = tiff.image_ifd().directory().next();
    for _ in 0..MAX_IMAGES {
        let Some(directory) = next.and_then(|pointer| tiff.read_directory(pointer).ok()) else { break };
        let kind = tiff.read_directory_tags(&directory).find_tag_unsigned::<u32>(Tag::NewSubfileType);
        if kind.is_ok_and(|kind| kind.unwrap_or(0) & MASK_BIT != 0) {
            return true;
        }
        next = directory.next();
    }
    false
}
