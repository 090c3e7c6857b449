//! The point placemarks of a KML file.

use roxmltree::{Document, Node};

use super::{Field, List, Point, Where, fields};
use crate::error::{Error, Result};
use crate::input::{Source, shorten};

pub fn parse(source: &mut Source) -> Result<List> {
    // XML allows nothing before its declaration, but editors leave blank lines there.
    let lead = source.text.len() - source.text.trim_start().len();
    let document = Document::parse(&source.text[lead..]).map_err(|error| xml_error(source, lead, &error))?;
    let root = document.root_element().tag_name().name();
    if !["kml", "Document", "Folder", "Placemark"].contains(&root) {
        return Err(source.error(format!("it is XML but not KML: it begins with <{}>", shorten(root))));
    }
    let (mut list, mut skipped) = (List::default(), 0);
    for placemark in named(document.root(), "Placemark") {
        let span = |node: Node| Where::Text(lead + node.range().start..lead + node.range().end);
        if placemark.descendants().skip(1).any(|inner| inner.tag_name().name() == "Placemark") {
            return Err(span(placemark).error(source, "a placemark cannot hold another"));
        }
        let (id, values) =
            fields::from_properties(properties(placemark)).map_err(|why| span(placemark).error(source, why))?;
        let point = |node: Node| {
            let at = span(child(node, "coordinates").unwrap_or(node));
            let values =
                coordinates(node).and_then(|place| fields::with_coordinates(values.clone(), &place, altitude(node)?));
            Ok(Point { values: values.map_err(|why| at.error(source, why))?, id: id.clone(), at })
        };
        let group = named(placemark, "Point").collect::<Vec<_>>();
        skipped += usize::from(group.is_empty());
        list.add_group(source, group.into_iter().map(point))?;
    }
    if skipped > 0 {
        source.warn(format_args!("only points are read; placemarks without one: {skipped}"));
    }
    Ok(list)
}

fn xml_error(source: &Source, lead: usize, error: &roxmltree::Error) -> Error {
    let lines = source.text[lead..].split_inclusive('\n').take(error.pos().row.saturating_sub(1) as usize);
    let line = lead + lines.map(str::len).sum::<usize>();
    let column: usize =
        source.text[line..].chars().take(error.pos().col.saturating_sub(1) as usize).map(char::len_utf8).sum();
    source.error_at(line + column..line + column + 1, format_args!("not valid XML: {error}"))
}

/// KML has had several namespaces, so only local names count.
fn named<'a, 'i>(parent: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.descendants().filter(move |node| node.tag_name().name() == name)
}

fn child<'a, 'i>(parent: Node<'a, 'i>, name: &str) -> Option<Node<'a, 'i>> {
    parent.children().find(|node| node.tag_name().name() == name)
}

/// An element's own text, across any comments in it.
fn text(element: Option<Node>) -> String {
    let pieces = element.iter().flat_map(Node::children).filter(Node::is_text).filter_map(|node| node.text());
    pieces.collect::<String>().trim().into()
}

/// Its extended data, and its name.
fn properties<'a>(placemark: Node<'a, '_>) -> impl Iterator<Item = (&'a str, String)> {
    let untyped =
        named(placemark, "Data").filter_map(|data| Some((data.attribute("name")?, text(child(data, "value")))));
    let typed = named(placemark, "SimpleData").filter_map(|data| Some((data.attribute("name")?, text(Some(data)))));
    untyped.chain(typed).chain([("name", text(child(placemark, "name")))])
}

fn coordinates(point: Node) -> Result<Vec<f64>, String> {
    let text = text(child(point, "coordinates"));
    let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    let numbers = numbers.filter(|numbers| (2..=3).contains(&numbers.len()));
    numbers.ok_or_else(|| format!("`{}` is not longitude,latitude,altitude with decimal points", shorten(&text)))
}

/// What the third coordinate means. Where no mode is given, Google Earth writes the terrain's altitude or zero.
fn altitude(point: Node) -> Result<Option<Field>, String> {
    match &*text(child(point, "altitudeMode")) {
        "" => Ok(Some(Field::Altitude)),
        "absolute" => Ok(Some(Field::AboveSea)),
        "relativeToGround" | "relativeToSeaFloor" => Ok(Some(Field::AboveGround)),
        "clampToGround" | "clampedToGround" | "clampToSeaFloor" => Ok(None),
        other => Err(format!("unknown altitudeMode `{}`", shorten(other))),
    }
}
