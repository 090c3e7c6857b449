//! The one file that counts in a KMZ archive.

use encoding_rs::Encoding;

use super::text;
use crate::error::Result;
use crate::input::archive::Archive;
use crate::input::list::contents::{Contents, Geometry};
use crate::input::list::{Field, Purpose};
use crate::input::source::unreadable;
use crate::input::{Source, shorten, some_of};

pub fn parse(
    name: &str,
    archive: &Archive,
    code_page: Option<&'static Encoding>,
    purpose: Purpose,
) -> Result<(Source, Contents)> {
    let read = |(entry, bytes): (&str, &[u8])| {
        let mut source = Source::decode_in(&format!("{name} ({})", shorten(entry)), bytes, code_page)?;
        text(&mut source, purpose).map(|contents| (source, contents))
    };
    let mut documents = archive.ending(".kml");
    documents.sort_by_key(|(entry, _)| (*entry != "doc.kml", entry.matches('/').count()));
    // DJI's waylines are what flies. Its template has the outline of a survey, and altitudes above sea level.
    if let Some(waylines) =
        archive.ending(".wpml").first().filter(|_| purpose == Purpose::Targets || documents.is_empty())
    {
        let flown = read(*waylines)?;
        let lacks_heights = heights(&flown.1).all(|field| field == Field::Ellipsoidal);
        let template = documents.first().filter(|_| lacks_heights).map(|template| read(*template)).transpose()?;
        let better = template.filter(|(_, drawn)| heights(drawn).next().is_some() || flown.1.features.is_empty());
        return Ok(better.unwrap_or(flown));
    }
    let (main, others) = documents.split_first().ok_or_else(|| unreadable(name, "the archive holds no KML"))?;
    let (mut source, contents) = read(*main)?;
    let others: Vec<_> = others.iter().map(|(entry, _)| shorten(entry)).collect();
    if !others.is_empty() {
        source.warn(format_args!("other files in the archive are not read: {}", some_of(&others)));
    }
    Ok((source, contents))
}

/// What the heights of its points count from.
fn heights(contents: &Contents) -> impl Iterator<Item = Field> {
    contents.features.iter().flat_map(|feature| &feature.geometry).filter_map(|geometry| match geometry {
        Geometry::Point(vertex) => vertex.up.map(|(field, _)| field),
        _ => None,
    })
}
