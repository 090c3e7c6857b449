//! The cells of a row, or the properties of a map feature.

use std::collections::{BTreeMap, HashMap};

use super::headings::{self, Column, Field};
use crate::input::numbers::{self, Mark};
use crate::input::shorten;

#[derive(Debug, Default)]
pub struct Attributes {
    /// Those that are understood and not empty.
    pub cells: Vec<Cell>,
    pub mark: Mark,
    /// The names of properties that are not understood, but may change what the position means.
    pub telling: Vec<String>,
}

#[derive(Debug)]
pub struct Cell {
    pub column: Column,
    pub heading: String,
    pub text: String,
}

/// A number, and its column.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub value: f64,
    pub column: Column,
}

/// Reads the properties of map features. It remembers their names, which thousands of features repeat.
#[derive(Default)]
pub struct Properties(HashMap<String, (Option<Column>, bool)>);

impl Properties {
    /// A feature's geometry alone says where it is on the map.
    pub fn read<'a>(&mut self, properties: impl IntoIterator<Item = (&'a str, String)>) -> Attributes {
        let mut attributes = Attributes::default();
        for (key, text) in properties.into_iter().filter(|(_, text)| !text.trim().is_empty()) {
            match *self.0.entry(key.into()).or_insert_with(|| (Column::named(key), headings::is_telling(key))) {
                (Some(column), _) if !column.field.is_horizontal() => {
                    attributes.cells.push(Cell { column, heading: shorten(key), text: text.trim().into() });
                }
                (None, true) => attributes.telling.push(shorten(key)),
                _ => {}
            }
        }
        // Of several names the last counts, which in KML is the placemark's own.
        attributes.cells.reverse();
        attributes.cells.sort_by_key(|cell| cell.column.yields);
        attributes
    }
}

impl Cell {
    /// A text that the format itself provides for, such as a name.
    pub fn new(field: Field, text: impl Into<String>) -> Self {
        Self {
            column: Column { field, unit: None, negative: false, yields: false },
            heading: String::new(),
            text: text.into(),
        }
    }
}

impl Attributes {
    pub fn named(name: &str) -> Self {
        Self {
            cells: (!name.is_empty()).then(|| Cell::new(Field::Name, name)).into_iter().collect(),
            ..Self::default()
        }
    }

    pub fn cell(&self, field: Field) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.column.field == field)
    }

    pub fn text(&self, field: Field) -> Option<&str> {
        self.cell(field).map(|cell| &*cell.text)
    }

    /// Its numbers, and the headings of the cells that are passed over.
    pub fn numbers(&self) -> Result<(BTreeMap<Field, Reading>, Vec<&str>), String> {
        let (mut readings, mut passed_over) = (BTreeMap::<Field, Reading>::new(), Vec::new());
        for Cell { column, heading, text } in self.cells.iter().filter(|cell| !cell.column.field.is_text()) {
            let field = column.field;
            let outranked = column.yields && readings.keys().any(|other| other.rivals(field));
            if outranked || (numbers::is_missing(text) && !field.is_horizontal()) {
                passed_over.push(&**heading);
                continue;
            }
            let value = numbers::read(text, field.kind(), self.mark).map_err(|why| format!("{heading}: {why}"))?;
            let reading = Reading { value, column: *column };
            if readings.insert(field, reading).is_some_and(|other| other.in_metres() != reading.in_metres()) {
                return Err(format!("`{heading}` contradicts another property with the same meaning"));
            }
        }
        Ok((readings, passed_over))
    }
}

impl Reading {
    pub fn in_metres(self) -> f64 {
        self.value * self.column.unit.unwrap_or(1.0)
    }
}
