//! Finds the photos in a folder, and reads when and by which camera each was taken.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use exif::{Exif, In, Tag};

use crate::error::{Error, Result};

const JPEG: [&str; 2] = ["jpg", "jpeg"];
/// Other files with EXIF data: the raw formats among them are TIFF inside.
const OTHER: [&str; 11] = ["tif", "tiff", "dng", "arw", "nef", "cr2", "heic", "heif", "avif", "png", "webp"];

#[derive(Debug, Clone)]
pub struct Photo {
    pub path: PathBuf,
    /// Unix time by the camera's clock. A clock that names no time zone is read as UTC.
    pub time: f64,
}

/// Photos that share a clock, in order of time.
pub struct Roll {
    /// Its folder and its camera.
    pub name: String,
    pub photos: Vec<Photo>,
}

pub struct Card {
    pub rolls: Vec<Roll>,
    /// Photos that are unreadable or have no time.
    pub undated: Vec<PathBuf>,
}

/// Reads `folder` and those inside it.
pub fn read(folder: &Path) -> Result<Card> {
    let mut files = Vec::new();
    list(folder, &mut files)?;
    files.sort();
    // A raw file beside its JPEG is the same photo.
    let jpegs: HashSet<_> = files.iter().filter(|path| is_among(path, &JPEG)).map(|p| p.with_extension("")).collect();
    files.retain(|path| is_among(path, &JPEG) || (is_among(path, &OTHER) && !jpegs.contains(&path.with_extension(""))));
    if files.is_empty() {
        return Err(Error::input(format!("there are no photos in {}, nor in the folders inside it", folder.display())));
    }
    let (mut rolls, mut undated) = (BTreeMap::<_, Vec<Photo>>::new(), Vec::new());
    for path in files {
        match metadata(&path).and_then(|exif| Some((time(&exif)?, camera(&exif)))) {
            Some((time, camera)) => rolls.entry((card_of(&path), camera)).or_default().push(Photo { path, time }),
            None => undated.push(path),
        }
    }
    let roll = |((card, camera), mut photos): ((PathBuf, String), Vec<Photo>)| {
        photos.sort_by(|a, b| a.time.total_cmp(&b.time));
        let card = if card.as_os_str().is_empty() { folder } else { &card }.display();
        Roll { name: if camera.is_empty() { card.to_string() } else { format!("{card} ({camera})") }, photos }
    };
    Ok(Card { rolls: rolls.into_iter().map(roll).collect(), undated })
}

/// Leaves out hidden files, such as the `._` twins that macOS writes, and follows no link to a folder.
fn list(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let unreadable = |error| Error::input(format!("cannot read the folder {}: {error}", folder.display()));
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        if entry.file_name().as_encoded_bytes().starts_with(b".") || entry.file_name() == "lost+found" {
            continue;
        }
        if entry.file_type().map_err(unreadable)?.is_dir() {
            list(&entry.path(), files)?;
        } else if entry.path().is_file() {
            files.push(entry.path());
        }
    }
    Ok(())
}

fn is_among(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// A camera spreads its photos over folders such as `DCIM/100MEDIA` and `DCIM/101MEDIA`.
fn card_of(photo: &Path) -> PathBuf {
    let is_cameras_own = |folder: &&Path| {
        let name = folder.file_name().unwrap_or_default().as_encoded_bytes();
        name == b"DCIM" || (name.len() == 8 && name[..3].iter().all(u8::is_ascii_digit))
    };
    photo.ancestors().skip(1).find(|folder| !is_cameras_own(folder)).unwrap_or(photo).to_owned()
}

/// What can be read of a photo's EXIF data; makers' own fields are often malformed.
pub fn metadata(path: &Path) -> Option<Exif> {
    let mut file = BufReader::new(File::open(path).ok()?);
    let read = exif::Reader::new().continue_on_error(true).read_from_container(&mut file);
    read.or_else(|error| error.distill_partial_result(|_| {})).ok()
}

fn text(exif: &Exif, tag: Tag) -> Option<&[u8]> {
    match &exif.get_field(tag, In::PRIMARY)?.value {
        exif::Value::Ascii(lines) => lines.first().map(Vec::as_slice),
        _ => None,
    }
}

fn camera(exif: &Exif) -> String {
    let parts = [Tag::Make, Tag::Model, Tag::BodySerialNumber].into_iter().filter_map(|tag| text(exif, tag));
    parts.map(|part| String::from_utf8_lossy(part).trim().to_owned()).collect::<Vec<_>>().join(" ")
}

/// The last of these is when the file was changed, so it serves only for want of the others.
const TIME_TAGS: [[Tag; 3]; 3] = [
    [Tag::DateTimeOriginal, Tag::SubSecTimeOriginal, Tag::OffsetTimeOriginal],
    [Tag::DateTimeDigitized, Tag::SubSecTimeDigitized, Tag::OffsetTimeDigitized],
    [Tag::DateTime, Tag::SubSecTime, Tag::OffsetTime],
];

fn time(exif: &Exif) -> Option<f64> {
    /// A time in whole seconds is cut short, by this much on average.
    const HALF_SECOND: f64 = 0.5;
    TIME_TAGS.into_iter().find_map(|[whole, fraction, zone]| {
        let mut stamp = exif::DateTime::from_ascii(text(exif, whole)?).ok()?;
        let _ = text(exif, fraction).map(|digits| stamp.parse_subsec(digits));
        let _ = text(exif, zone).map(|offset| stamp.parse_offset(offset));
        // Each of these has two digits, and the year four.
        let [month, day, hour, minute, second] =
            [stamp.month, stamp.day, stamp.hour, stamp.minute, stamp.second].map(u8::cast_signed);
        let civil = jiff::civil::DateTime::new(stamp.year.cast_signed(), month, day, hour, minute, second, 0).ok()?;
        let seconds = jiff::tz::Offset::UTC.to_timestamp(civil).ok()?.as_second() as f64;
        let fraction = stamp.nanosecond.map_or(HALF_SECOND, |nanoseconds| f64::from(nanoseconds) * 1e-9);
        Some(seconds + fraction - 60.0 * f64::from(stamp.offset.unwrap_or(0)))
    })
}
