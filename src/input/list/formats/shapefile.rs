//! ESRI shapefiles: shapes in a .shp, their attributes in a .dbf, and their coordinate system in a .prj.

use std::io::Cursor;
use std::path::Path;

use encoding_rs::{Encoding, WINDOWS_1252};
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{self, FieldIndex, FieldValue};
use shapefile::record::traits::HasXY;
use shapefile::{NO_DATA, PointZ, PolygonRing, Shape, ShapeReader};

use crate::error::Result;
use crate::input::archive::Archive;
use crate::input::list::attributes::{Attributes, Properties};
use crate::input::list::contents::{Contents, Feature, Geometry, System, Vertex};
use crate::input::list::{Column, Where, headings};
use crate::input::source::{read_bytes, unreadable};
use crate::input::{Source, encoding, shorten};
use crate::vocabulary::capacity::MAX_TARGETS;

type CodePage = Option<&'static Encoding>;

pub fn is_one(bytes: &[u8]) -> bool {
    const FILE_CODE: i32 = 9994;
    bytes.starts_with(&FILE_CODE.to_be_bytes())
}

/// With the other parts in the same folder.
pub fn beside(path: &Path, shapes: &[u8], code_page: CodePage) -> Result<(Source, Contents)> {
    let part = |ending: &str| {
        let paths = [path.with_extension(ending), path.with_extension(ending.to_uppercase())];
        paths.iter().find(|path| path.exists()).map(|path| read_bytes(path)).transpose()
    };
    let name = path.display().to_string();
    if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("shx")) {
        return Err(unreadable(&name, "it is the index of a shapefile; name the .shp"));
    }
    parse(&name, shapes, [part("dbf")?.as_deref(), part("prj")?.as_deref(), part("cpg")?.as_deref()], code_page)
}

pub fn packed(name: &str, archive: &Archive, code_page: CodePage) -> Result<(Source, Contents)> {
    let [(entry, shapes)] = archive.ending(".shp")[..] else {
        return Err(unreadable(name, "the archive holds several shapefiles; unpack it, and name one"));
    };
    let part = |ending| archive.file(&format!("{}{ending}", entry.trim_end_matches("shp")));
    parse(&format!("{name} ({})", shorten(entry)), shapes, ["dbf", "prj", "cpg"].map(part), code_page)
}

fn parse(
    name: &str,
    shapes: &[u8],
    [dbf, prj, cpg]: [Option<&[u8]>; 3],
    code_page: CodePage,
) -> Result<(Source, Contents)> {
    let mut source = Source::binary(name);
    let damaged = |error: shapefile::Error| unreadable(name, format_args!("the shapefile is damaged: {error}"));
    let mut reader = ShapeReader::new(Cursor::new(shapes)).map_err(damaged)?;
    let shapes = reader.iter_shapes().take(MAX_TARGETS + 1).collect::<Result<Vec<_>, _>>().map_err(damaged)?;
    if shapes.len() > MAX_TARGETS {
        return Err(source.error(format!("the file holds more than the limit of {MAX_TARGETS} shapes")));
    }
    let records = match dbf {
        Some(dbf) => records(&mut source, dbf, shapes.len(), code_page.or(cpg.and_then(code_page_named)))
            .map_err(|why| unreadable(name, format_args!("its .dbf is damaged: {why}")))?,
        None => {
            source.warn("its .dbf is missing, so the shapes have no names or other attributes");
            shapes.iter().map(|_| Some(Attributes::default())).collect()
        }
    };
    let features = shapes.iter().zip(records).zip(1..).filter_map(|((shape, record), number)| {
        Some(Feature { at: Where::Item(format!("shape {number}")), attributes: record?, geometry: geometry(shape) })
    });
    let prj = prj.map(|prj| Source::decode(&format!("the .prj of {name}"), prj)).transpose()?;
    let system = prj.filter(|prj| !prj.text.trim().is_empty()).map_or(System::Unnamed, |prj| System::Named(prj.text));
    Ok((source, Contents { system, features: features.collect(), ..Contents::default() }))
}

/// A .cpg holds a name such as `UTF-8`, `1250` or `ANSI 1251`.
fn code_page_named(cpg: &[u8]) -> CodePage {
    let name = str::from_utf8(cpg).ok()?.trim().trim_start_matches("ANSI ").trim_start_matches("CP");
    let label = match name {
        "932" => "shift_jis".into(),
        "936" => "gbk".into(),
        "949" => "euc-kr".into(),
        "950" => "big5".into(),
        number => format!("windows-{number}"),
    };
    Encoding::for_label(name.as_bytes()).or(Encoding::for_label(label.as_bytes()))
}

/// The attributes of each of `count` shapes, or None where it has been deleted.
fn records(
    source: &mut Source,
    dbf: &[u8],
    count: usize,
    code_page: CodePage,
) -> Result<Vec<Option<Attributes>>, String> {
    // Windows-1252 gives every byte back, so that texts can be decoded as those of other files are.
    let mut decode = |text: &str| {
        let decoded = encoding::decode(&WINDOWS_1252.encode(text).0, code_page)?;
        if decoded.guessed {
            source.warn("its .dbf is not UTF-8, so read as Windows-1252; targets_encoding names another code page");
        }
        Ok::<_, String>(decoded.text)
    };
    let mut table = dbase::File::open_with_encoding(Cursor::new(dbf), EncodingRs::from(WINDOWS_1252))
        .map_err(|error| error.to_string())?;
    if table.num_records() != count {
        return Err(format!("it has {} records for {count} shapes", table.num_records()));
    }
    let mut names = Vec::new();
    for (index, field) in table.fields().iter().enumerate() {
        // A name is cut off after ten bytes, perhaps within a character.
        let name = decode(field.name()).unwrap_or_default();
        names.extend(
            (Column::named(&name).is_some() || headings::is_telling(&name)).then_some((FieldIndex(index), name)),
        );
    }
    let (mut all, mut known) = (Vec::new(), Properties::default());
    for index in 0..count {
        let mut record = table.record(index).ok_or("a record is missing")?;
        let mut properties = Vec::new();
        for (field, name) in &names {
            let text = match record.read_field(*field).map_err(|error| error.to_string())? {
                FieldValue::Character(Some(text)) => decode(&text)?,
                FieldValue::Numeric(Some(number)) | FieldValue::Double(number) => number.to_string(),
                FieldValue::Float(Some(number)) => number.to_string(),
                FieldValue::Integer(number) => number.to_string(),
                FieldValue::Logical(Some(truth)) => truth.to_string(),
                _ => continue,
            };
            properties.push((&**name, text));
        }
        let deleted = record.is_deleted().map_err(|error| error.to_string())?;
        all.push((!deleted).then(|| known.read(properties)));
    }
    Ok(all)
}

fn flat(point: &impl HasXY) -> Vertex {
    Vertex::new(point.x(), point.y(), None)
}

fn raised(point: &PointZ) -> Vertex {
    Vertex::new(point.x, point.y, Some(point.z).filter(|z| *z > NO_DATA))
}

fn geometry(shape: &Shape) -> Vec<Geometry> {
    match shape {
        Shape::Point(point) => vec![Geometry::Point(flat(point))],
        Shape::PointM(point) => vec![Geometry::Point(flat(point))],
        Shape::PointZ(point) => vec![Geometry::Point(raised(point))],
        Shape::Multipoint(many) => many.points().iter().map(flat).map(Geometry::Point).collect(),
        Shape::MultipointM(many) => many.points().iter().map(flat).map(Geometry::Point).collect(),
        Shape::MultipointZ(many) => many.points().iter().map(raised).map(Geometry::Point).collect(),
        Shape::Polyline(line) => lines(line.parts(), flat),
        Shape::PolylineM(line) => lines(line.parts(), flat),
        Shape::PolylineZ(line) => lines(line.parts(), raised),
        Shape::Polygon(polygon) => polygons(polygon.rings(), flat),
        Shape::PolygonM(polygon) => polygons(polygon.rings(), flat),
        Shape::PolygonZ(polygon) => polygons(polygon.rings(), raised),
        Shape::NullShape | Shape::Multipatch(_) => Vec::new(),
    }
}

fn lines<P>(parts: &[Vec<P>], vertex: fn(&P) -> Vertex) -> Vec<Geometry> {
    parts.iter().map(|part| Geometry::Line(part.iter().map(vertex).collect())).collect()
}

/// A ring's direction says whether it is a hole. The first is none, whichever way it was drawn.
fn polygons<P>(rings: &[PolygonRing<P>], vertex: fn(&P) -> Vertex) -> Vec<Geometry> {
    let polygons = rings.chunk_by(|_, next| matches!(next, PolygonRing::Inner(_)));
    polygons
        .map(|rings| Geometry::Polygon(rings.iter().map(|ring| ring.points().iter().map(vertex).collect()).collect()))
        .collect()
}
