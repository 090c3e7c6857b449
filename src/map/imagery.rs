//! The user's own map: square pictures in the Web Mercator pyramid, from a file or a server.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{mbtiles, pmtiles};
use crate::error::{Error, Result};
use crate::mission::{MapSettings, Tiles};

/// The deepest level that a server is asked for unless the mission names one; few have more.
const USUAL_MAX_ZOOM: u8 = 19;

/// Rows count from the north, as in a URL.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
pub struct Tile {
    pub zoom: u8,
    pub column: u32,
    pub row: u32,
}

/// A file of tiles.
pub(super) trait Archive: Send {
    fn tile(&mut self, tile: Tile) -> Result<Option<Vec<u8>>>;
}

/// What a file says of itself.
pub(super) struct Contents {
    pub zooms: RangeInclusive<u8>,
    pub attribution: Option<String>,
}

enum Source {
    File(PathBuf, Box<dyn Archive>),
    /// A URL template. Only browsers fetch from it.
    Server(url::Origin, String),
}

pub struct Imagery {
    source: Source,
    pub(super) zooms: RangeInclusive<u8>,
    attribution: String,
}

/// An image, as the file holds it.
pub struct Image {
    pub media_type: &'static str,
    pub bytes: Vec<u8>,
}

impl Imagery {
    pub fn open(settings: &MapSettings) -> Result<Self> {
        let (source, zooms, credit) = match &settings.tiles {
            Tiles::File(path) => {
                let (archive, Contents { zooms, attribution }) = open_file(path).map_err(|why| unusable(path, why))?;
                (Source::File(path.clone(), archive), zooms, attribution.as_deref().map(plain_text))
            }
            Tiles::Url(template) => {
                // It may come from a log, which anyone could have written.
                let url = Tiles::check_template(template)
                    .map_err(|why| Error::input(format!("cannot use the map's URL: {why}")))?;
                let zooms = 0..=settings.max_zoom.unwrap_or(USUAL_MAX_ZOOM);
                (
                    Source::Server(url.origin(), template.clone()),
                    zooms,
                    url.host_str().map(|host| format!("Map: {host}")),
                )
            }
        };
        let zooms = *zooms.start()..=settings.max_zoom.unwrap_or(u8::MAX).clamp(*zooms.start(), *zooms.end());
        Ok(Self { source, zooms, attribution: settings.attribution.clone().or(credit).unwrap_or_default() })
    }

    /// For `swoop check`.
    pub fn in_words(&self) -> String {
        let place = self.server().map_or("in a file".into(), |server| format!("that browsers fetch from {server}"));
        format!("tiles {place}, zoom {} to {}", self.zooms.start(), self.zooms.end())
    }

    /// The one place beyond its own that a page may load images from.
    pub fn server(&self) -> Option<String> {
        match &self.source {
            Source::Server(origin, _) => Some(origin.ascii_serialization()),
            Source::File(..) => None,
        }
    }

    /// The `ImageryData` of web/imagery.js. The page adds where a file's tiles are.
    pub fn description(&self) -> Value {
        let url = if let Source::Server(_, template) = &self.source { Some(template) } else { None };
        json!({ "url": url, "min_zoom": self.zooms.start(), "max_zoom": self.zooms.end(), "attribution": self.attribution })
    }

    /// None if the file has no such tile, or if the tiles are on a server.
    pub fn image(&mut self, tile: Tile) -> Result<Option<Image>> {
        let exists = self.zooms.contains(&tile.zoom) && tile.column.max(tile.row) >> tile.zoom == 0;
        let bytes = match &mut self.source {
            Source::File(path, archive) if exists => archive.tile(tile).map_err(|why| unusable(path, why))?,
            _ => None,
        };
        Ok(bytes.and_then(|bytes| Some(Image { media_type: media_type(&bytes)?, bytes })))
    }
}

fn unusable(path: &Path, why: Error) -> Error {
    Error::input(format!("cannot use the map {}: {why}", path.display()))
}

fn open_file(path: &Path) -> Result<(Box<dyn Archive>, Contents)> {
    if !path.metadata().map_err(Error::input)?.is_file() {
        return Err(Error::input("it is not a file"));
    }
    let is_pmtiles = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pmtiles"));
    let (archive, contents) = if is_pmtiles { pmtiles::open(path)? } else { mbtiles::open(path)? };
    if contents.zooms.is_empty() || *contents.zooms.end() > MapSettings::DEEPEST_ZOOM {
        return Err(Error::input(format!("its zoom levels are not within 0 to {}", MapSettings::DEEPEST_ZOOM)));
    }
    Ok((archive, contents))
}

pub(super) fn not_pictures() -> Error {
    Error::input("its tiles are not pictures (PNG, JPEG, WebP or AVIF); export a vector map as raster tiles first")
}

/// By the first bytes: one file may mix formats, whatever it says of itself.
pub(super) fn media_type(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [0xff, 0xd8, ..] => Some("image/jpeg"),
        _ if bytes.get(8..12) == Some(b"WEBP") => Some("image/webp"),
        _ if bytes.get(4..12) == Some(b"ftypavif") => Some("image/avif"),
        _ => None,
    }
}

/// A file's attribution is HTML, usually links round a name.
fn plain_text(html: &str) -> String {
    let mut pieces = html.split('<');
    let before_tags = pieces.next().into_iter();
    let text: String = before_tags.chain(pieces.map(|piece| piece.split_once('>').map_or(piece, |it| it.1))).collect();
    let entities = [("&copy;", "©"), ("&#169;", "©"), ("&nbsp;", " "), ("&mdash;", "—"), ("&amp;", "&")];
    entities.iter().fold(text, |text, (entity, sign)| text.replace(entity, sign))
}
