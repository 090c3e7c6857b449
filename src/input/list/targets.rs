//! The targets among a file's features, and their ids.

use std::collections::{HashMap, HashSet};

use super::contents::{Contents, Feature, Geometry, System, Vertex};
use super::placing::Placer;
use super::{Field, Point};
use crate::error::Result;
use crate::input::crs::Crs;
use crate::input::{Source, shorten};
use crate::vocabulary::capacity::{MAX_NAME, MAX_TARGETS};

/// Room in an id for the numbers that make it distinct.
const SUFFIX_ROOM: usize = "-20000-20000".len();

/// A file with points draws its lines and areas for the eye, so only the first of these that it has is read.
#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Kind {
    Points,
    Lines,
    Polygons,
}

impl Kind {
    fn of(geometry: &Geometry) -> Self {
        match geometry {
            Geometry::Columns | Geometry::Point(_) => Self::Points,
            Geometry::Line(_) => Self::Lines,
            Geometry::Polygon(_) => Self::Polygons,
        }
    }
}

/// The points, and whether they are only the corners of polygons.
pub fn pick(source: &mut Source, contents: &Contents, crs: Option<&Crs>) -> Result<(Vec<Point>, bool)> {
    let kind = contents.features.iter().flat_map(|feature| &feature.geometry).map(Kind::of).min();
    let mut placer = Placer::new(&contents.system, crs);
    let mut ids = Ids::new(&contents.features);
    let (mut points, mut skipped) = (Vec::new(), 0);
    for feature in &contents.features {
        let wanted = feature.geometry.iter().filter(|geometry| Some(Kind::of(geometry)) == kind);
        let places: Vec<_> = wanted.flat_map(places).collect();
        skipped += usize::from(places.is_empty());
        if points.len() + places.len() > MAX_TARGETS {
            return Err(source.error(format!("the file holds more than the limit of {MAX_TARGETS} targets")));
        }
        for (place, number) in places.iter().zip(1..) {
            let values = placer.point(&feature.attributes, *place).map_err(|why| feature.at.error(source, why))?;
            let id = ids.next(feature, (places.len() > 1).then_some(number), points.len() + 1);
            points.push(Point { at: feature.at.clone(), id, values });
        }
    }
    placer.report(source);
    if let Some(name) = ids.repeated {
        source.warn(format_args!("names such as `{}` occur more than once, so numbers were added", shorten(&name)));
    }
    if kind == Some(Kind::Polygons) {
        source.warn("it holds only areas, so their corners are the targets; as `fence_file` they would be a fence");
    }
    if skipped > 0 {
        let entries = if contents.system == System::Fixed { "placemarks" } else { "features" };
        let read = match kind {
            Some(Kind::Lines) => "lines",
            Some(Kind::Polygons) => "polygons",
            _ => "points",
        };
        source.warn(format_args!("only {read} are read; {entries} without one: {skipped}"));
    }
    Ok((points, kind == Some(Kind::Polygons)))
}

fn places(geometry: &Geometry) -> Vec<Option<Vertex>> {
    let mut vertices = match geometry {
        Geometry::Columns => return vec![None],
        Geometry::Point(vertex) => vec![*vertex],
        Geometry::Line(vertices) => vertices.clone(),
        Geometry::Polygon(rings) => rings.first().cloned().unwrap_or_default(),
    };
    vertices.dedup();
    if vertices.len() > 1 && vertices.first() == vertices.last() {
        vertices.pop();
    }
    vertices.into_iter().map(Some).collect()
}

/// Hands out ids that are distinct, unless a table's own `id` column repeats one: that is a mistake to be refused.
struct Ids<'a> {
    /// GIS programs add an `Id` that is 0 throughout.
    prefer_names: bool,
    /// What the file itself uses, and so no invented id may be.
    written: HashSet<&'a str>,
    /// How often each id was asked for.
    given: HashMap<String, usize>,
    repeated: Option<String>,
}

impl<'a> Ids<'a> {
    fn new(features: &'a [Feature]) -> Self {
        let texts = |field| features.iter().filter_map(move |feature| feature.attributes.text(field));
        let prefer_names = texts(Field::Id).collect::<HashSet<_>>().len() < texts(Field::Id).count();
        let written = texts(Field::Id).chain(texts(Field::Name)).collect();
        Self { prefer_names, written, given: HashMap::new(), repeated: None }
    }

    /// The id of the file's `number`th point, which may be one `part` of its feature.
    fn next(&mut self, feature: &Feature, part: Option<usize>, number: usize) -> String {
        // A name may be wrapped within its cell.
        let text = |field| {
            Some(feature.attributes.text(field)?.split(['\n', '\t']).map(str::trim).collect::<Vec<_>>().join(" "))
        };
        let (id, name) = (text(Field::Id), text(Field::Name));
        if let (Some(id), [Geometry::Columns]) = (&id, &feature.geometry[..]) {
            *self.given.entry(id.clone()).or_default() += 1;
            return id.clone();
        }
        let label = if self.prefer_names { name.or(id) } else { id.or(name) }.map(|label| {
            if label.chars().count() > MAX_NAME { label.chars().take(MAX_NAME - SUFFIX_ROOM).collect() } else { label }
        });
        let wanted = match (label, part) {
            (Some(label), Some(part)) => format!("{label}-{part}"),
            (label, _) => label.unwrap_or_else(|| number.to_string()),
        };
        let mut count = self.given.get(&wanted).copied().unwrap_or(0) + 1;
        let mut id = wanted.clone();
        if count > 1 {
            id = format!("{wanted}-{count}");
            while self.written.contains(&*id) || self.given.contains_key(&id) {
                count += 1;
                id = format!("{wanted}-{count}");
            }
            self.given.insert(id.clone(), 1);
            self.repeated.get_or_insert_with(|| wanted.clone());
        }
        self.given.insert(wanted, count);
        id
    }
}
