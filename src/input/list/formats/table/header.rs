//! Finding a table's header, and the columns that count.

use super::MAX_COLUMNS;
use super::rows::{BLANKS, Row, rows};
use crate::error::Result;
use crate::input::list::contents::System;
use crate::input::list::headings::{self, Column, Field};
use crate::input::numbers::{self, Mark};
use crate::input::{Source, shorten, some_of};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many lines of titles and remarks may stand above the header.
const TITLE_LINES: usize = 100;
const PAIRS: [[Field; 2]; 2] = [[Field::Lat, Field::Lon], [Field::East, Field::North]];

pub struct Header {
    pub row: Row,
    pub delimiter: u8,
    /// The byte at which the rows of data begin.
    pub body: usize,
    /// The columns that are used, with their places in a row. Those that yield come last.
    pub columns: Vec<(usize, Column)>,
}

impl Header {
    /// The first line that names a position, under whichever delimiter makes it do so.
    pub fn find(text: &str) -> Option<Self> {
        let lines = || {
            text.split_inclusive('\n').take(TITLE_LINES).scan(0, |end, line| {
                *end += line.len();
                Some((*end - line.len(), line))
            })
        };
        let read = |(start, line): (usize, &str), delimiter| {
            Self::new(rows(&text[..start + line.len()], start, delimiter).next()?, delimiter)
                .map(|it| it.with_units(text))
        };
        let delimited =
            || lines().flat_map(|line| DELIMITERS.into_iter().filter_map(move |delimiter| read(line, delimiter)));
        // Rare names, a lone geometry and blanks would also match a title, so a position must follow those.
        delimited().find(Self::has_common_pair).or_else(|| {
            delimited().chain(lines().filter_map(|line| read(line, BLANKS))).find(|header| header.has_data(text))
        })
    }

    /// None unless `row` names both coordinates, or a geometry.
    fn new(row: Row, delimiter: u8) -> Option<Self> {
        let headings = row.cells.iter().enumerate().take(MAX_COLUMNS + 1);
        let mut named: Vec<_> = headings.filter_map(|(index, cell)| Some((index, Column::named(cell)?))).collect();
        named.sort_by_key(|(_, column)| column.yields);
        let mut header = Self { columns: Vec::new(), body: row.span.end, row, delimiter };
        for (index, column) in named {
            let is_rival = |(_, other): &(usize, Column)| other.field.rivals(column.field);
            if !column.yields || !header.columns.iter().any(is_rival) {
                header.columns.push((index, column));
            }
        }
        let pair = PAIRS.into_iter().find(|pair| header.has_both(*pair));
        if pair.is_none() && header.index(Field::Wkt).is_none() {
            return None;
        }
        header.columns.retain(|(_, column)| match pair {
            None => !column.field.is_horizontal(),
            Some(pair) if column.field.is_horizontal() => pair.contains(&column.field) || !column.yields,
            Some(_) => column.field != Field::Wkt,
        });
        Some(header)
    }

    pub fn is_litchi(&self) -> bool {
        self.row.cells.iter().any(|cell| cell.get(..9).is_some_and(|start| start.eq_ignore_ascii_case("curvesize")))
    }

    fn has_both(&self, pair: [Field; 2]) -> bool {
        pair.into_iter().all(|field| self.index(field).is_some())
    }

    fn has_common_pair(&self) -> bool {
        let is_common = |field| self.columns.iter().any(|(_, column)| column.field == field && !column.yields);
        PAIRS.into_iter().any(|pair| pair.into_iter().all(is_common))
    }

    fn has_data(&self, text: &str) -> bool {
        let first = rows(text, self.body, self.delimiter).take(TITLE_LINES).find(|row| self.is_data(row));
        first.is_some_and(|row| {
            self.has_position(&row) && (self.delimiter != BLANKS || row.cells.len() >= self.row.cells.len())
        })
    }

    /// Takes in a second row of headings, if that holds nothing but known units.
    fn with_units(self, text: &str) -> Self {
        let Some(units) = rows(text, self.body, self.delimiter).next() else { return self };
        let with_unit = |&(index, column): &(usize, Column)| {
            let Some(unit) = units.cells.get(index).filter(|unit| !column.field.is_text() && !unit.is_empty()) else {
                return Some((index, column));
            };
            let both = Column::named(&format!("{} {unit}", self.row.cells[index]))?;
            Some((index, Column { yields: column.yields, ..both }))
        };
        let columns = self.columns.iter().map(with_unit).collect::<Option<Vec<_>>>();
        let is_unit = |cell: &str| cell.contains(char::is_alphabetic) || cell == "-";
        let names_a_unit = self.numbers(&units).any(|(index, _)| is_unit(&units.cells[index]));
        match columns.filter(|_| names_a_unit) {
            Some(columns) => Self { columns, body: units.span.end, ..self },
            None => self,
        }
    }

    pub fn index(&self, field: Field) -> Option<usize> {
        self.columns.iter().find(|(_, column)| column.field == field).map(|(index, _)| *index)
    }

    pub fn heading(&self, index: usize) -> String {
        shorten(&self.row.cells[index])
    }

    /// Refuses too many columns, and two with one meaning.
    pub fn check(&self, source: &Source) -> Result<()> {
        if self.row.cells.iter().skip(MAX_COLUMNS).any(|heading| !heading.is_empty()) {
            return Err(source.error_at(self.row.span.clone(), format!("more than the limit of {MAX_COLUMNS} columns")));
        }
        for (index, column) in self.columns.iter().filter(|(_, column)| column.field != Field::Name) {
            if let Some(first) = self.index(column.field).filter(|first| first != index) {
                let both =
                    format!("the columns `{}` and `{}` mean the same", self.heading(first), self.heading(*index));
                return Err(source.error_at(self.row.span.clone(), format!("{both}\nremove or rename one")));
            }
        }
        Ok(())
    }

    /// Blank rows, comments and repeated headers are not data.
    pub fn is_data(&self, row: &Row) -> bool {
        let is_comment = row.cells.first().is_some_and(|cell| numbers::begins_comment(cell)) && !self.has_position(row);
        !row.cells.iter().all(String::is_empty) && !is_comment && row.cells != self.row.cells
    }

    fn has_position(&self, row: &Row) -> bool {
        let geometry = self.index(Field::Wkt).and_then(|index| row.cells.get(index));
        geometry.is_some_and(|cell| cell.contains('('))
            || self.numbers(row).any(|(index, Column { field, .. })| {
                field.is_horizontal()
                    && [Mark::Point, Mark::Comma]
                        .iter()
                        .any(|mark| numbers::read(&row.cells[index], field.kind(), *mark).is_ok())
            })
    }

    /// The columns in which `row` has something.
    pub fn filled(&self, row: &Row) -> impl Iterator<Item = (usize, Column)> {
        self.columns.iter().copied().filter(|(index, _)| row.cells.get(*index).is_some_and(|cell| !cell.is_empty()))
    }

    /// The columns in which `row` should have a number.
    pub fn numbers(&self, row: &Row) -> impl Iterator<Item = (usize, Column)> {
        self.filled(row).filter(|(_, column)| !column.field.is_text())
    }

    /// The coordinate system that a line above the header names, as Metashape and other survey programs write it.
    pub fn system(&self, text: &str) -> System {
        let named = |line: &str| {
            let line = line.trim_end_matches(|c: char| c.is_whitespace() || ",;\")".contains(c));
            let marks =
                ["COMPD_CS[", "COMPOUNDCRS[", "PROJCS[", "PROJCRS[", "GEOGCS[", "GEOGCRS[", "+proj=", "EPSG", "epsg"];
            marks.iter().find_map(|mark| line.find(mark)).map(|start| line[start..].replace("\"\"", "\""))
        };
        text[..self.row.span.start].lines().find_map(named).map_or(System::Unnamed, System::Named)
    }

    pub fn warn_of_ignored(&self, source: &mut Source) {
        let is_ignored =
            |index: &usize| !self.row.cells[*index].is_empty() && self.columns.iter().all(|(used, _)| used != index);
        let mut ignored: Vec<_> = (0..self.row.cells.len().min(MAX_COLUMNS)).filter(is_ignored).collect();
        // Only the first few are shown.
        ignored.sort_by_key(|index| !headings::is_telling(&self.row.cells[*index]));
        let ignored: Vec<_> = ignored.into_iter().map(|index| format!("`{}`", self.heading(index))).collect();
        if !ignored.is_empty() {
            source.warn(format_args!("columns not used: {}", some_of(&ignored)));
        }
        let telling = "ft feet foot usft ftus datum nad27 ed50 ellipsoid ellipsoidal agl";
        let tells = |line: &&str| {
            !line.contains('[') && headings::words(line).iter().any(|word| headings::among(telling, word))
        };
        if let Some(title) = source.text[..self.row.span.start].lines().find(tells).map(shorten) {
            source.warn(format_args!(
                "a line above the header is not used, though it may say what positions mean: `{title}`"
            ));
        }
    }
}
