//! CSV in the dialects of spreadsheets.

use std::collections::BTreeMap;
use std::ops::Range;

use super::fields::{Column, Field};
use super::{List, Point, Where};
use crate::error::Result;
use crate::input::numbers::{self, Mark};
use crate::input::{Source, shorten};
use crate::vocabulary::capacity::MAX_TARGETS;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many lines of titles and remarks may stand above the header.
const TITLE_LINES: usize = 100;
const MAX_COLUMNS: usize = 1_000;
/// What spreadsheets call the row that sums up the others.
const TOTALS: [&str; 7] = ["total", "totals", "grand total", "sum", "average", "summe", "ergebnis"];

struct Row {
    span: Range<usize>,
    cells: Vec<String>,
}

struct Header {
    row: Row,
    delimiter: u8,
    /// The byte at which the rows of data begin.
    body: usize,
    /// The recognised columns, with their places in a row.
    columns: Vec<(usize, Column)>,
}

pub fn parse(source: &mut Source) -> Result<List> {
    let header = Header::find(source)?;
    header.check(source)?;
    let body = rows(&source.text, header.body, header.delimiter).filter(|row| header.is_data(row));
    // One more than the limit, and a total.
    let mut body: Vec<Row> = body.take(MAX_TARGETS + 2).collect();
    if let Some(total) = body.pop_if(|row| TOTALS.contains(&&*row.cells[0].trim_end_matches(':').to_lowercase())) {
        source.warn(format_args!("the last row, `{}`, is taken for a sum and not for a target", total.cells[0]));
    }
    let cells = body
        .iter()
        .flat_map(|row| header.numbers(row).map(|(index, column)| (&*row.cells[index], column.field.kind())));
    let mark = Mark::of(cells, header.delimiter == b';');
    let mut list = List::default();
    for row in &body {
        let odd_quotes = source.text[row.span.clone()].matches('"').count() % 2 == 1;
        if odd_quotes && row.cells.iter().any(|cell| cell.contains('\n')) {
            return Err(source.error_at(row.span.clone(), "a quote is never closed, and would swallow the rows below"));
        }
        list.add(source, header.point(row, mark).map_err(|why| source.error_at(row.span.clone(), why))?)?;
    }
    header.refuse_degrees_as_metres(source, &list)?;
    header.warn_of_ignored(source);
    Ok(list)
}

/// The rows of `text` from the byte `start` on.
fn rows(text: &str, start: usize, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(&text.as_bytes()[start..]);
    let mut record = csv::StringRecord::new();
    std::iter::from_fn(move || {
        let from = start + reader.position().byte() as usize;
        // Valid UTF-8 in memory, with rows of any length, leaves the reader nothing to fail on.
        reader.read_record(&mut record).ok()?.then_some(())?;
        let to = start + reader.position().byte() as usize;
        let from = to - text[from..to].trim_start_matches('\n').len();
        Some(Row { span: from..to, cells: record.iter().map(clean).collect() })
    })
}

/// The CSV reader keeps the quotes of a cell that has a space before them.
fn clean(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell).into()
}

impl Header {
    /// The first line that names both coordinates, under whichever delimiter makes it do so.
    fn find(source: &Source) -> Result<Self> {
        let mut start = 0;
        for line in source.text.split_inclusive('\n').take(TITLE_LINES) {
            let end = start + line.len();
            let delimiters = DELIMITERS.into_iter().filter(|delimiter| line.as_bytes().contains(delimiter));
            let read = |delimiter| Self::new(rows(&source.text[..end], start, delimiter).next()?, delimiter);
            if let Some(header) = delimiters.filter_map(read).next() {
                return Ok(header.with_units(&source.text));
            }
            start = end;
        }
        let first = source.text.len() - source.text.trim_start().len();
        let message = "no header row names the columns of a position, and their order is not guessed\n\
                       begin with a row such as `id,lat,lon,height` for degrees or `id,east,north,up` for metres";
        Err(source.error_at(first..source.text.len(), message))
    }

    /// None unless `row` names both coordinates.
    fn new(row: Row, delimiter: u8) -> Option<Self> {
        let columns = row.cells.iter().enumerate().filter_map(|(index, cell)| Some((index, Column::named(cell)?)));
        let header = Self { columns: columns.collect(), body: row.span.end, row, delimiter };
        let has_both = |fields: &[Field; 2]| fields.iter().all(|field| header.index(*field).is_some());
        [[Field::Lat, Field::Lon], [Field::East, Field::North]].iter().any(has_both).then_some(header)
    }

    /// Takes in a second row of headings, if that holds nothing but known units.
    fn with_units(self, text: &str) -> Self {
        let Some(units) = rows(text, self.body, self.delimiter).next() else { return self };
        let with_unit = |&(index, column): &(usize, Column)| {
            let unit = units.cells.get(index).filter(|_| !column.field.is_text()).map_or("", String::as_str);
            Some((index, Column::named(&format!("{} {unit}", self.row.cells[index]))?))
        };
        let columns = self.columns.iter().map(with_unit).collect::<Option<Vec<_>>>();
        let names_a_unit = self.numbers(&units).any(|(index, _)| units.cells[index].contains(char::is_alphabetic));
        match columns.filter(|_| names_a_unit) {
            Some(columns) => Self { columns, body: units.span.end, ..self },
            None => self,
        }
    }

    fn index(&self, field: Field) -> Option<usize> {
        self.columns.iter().find(|(_, column)| column.field == field).map(|(index, _)| *index)
    }

    fn heading(&self, index: usize) -> String {
        shorten(&self.row.cells[index])
    }

    /// Refuses too many columns, and two with one meaning.
    fn check(&self, source: &Source) -> Result<()> {
        if self.row.cells.iter().filter(|heading| !heading.is_empty()).count() > MAX_COLUMNS {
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
    fn is_data(&self, row: &Row) -> bool {
        let has_position = || {
            self.numbers(row).any(|(index, column)| {
                column.field.is_horizontal()
                    && numbers::read(&row.cells[index], column.field.kind(), Mark::Point).is_ok()
            })
        };
        let is_comment = row.cells.first().is_some_and(|cell| numbers::begins_comment(cell)) && !has_position();
        !row.cells.iter().all(String::is_empty) && !is_comment && row.cells != self.row.cells
    }

    /// The columns in which `row` should have a number.
    fn numbers(&self, row: &Row) -> impl Iterator<Item = (usize, Column)> {
        let is_filled = |index: usize| row.cells.get(index).is_some_and(|cell| !cell.is_empty());
        self.columns.iter().copied().filter(move |(index, column)| !column.field.is_text() && is_filled(*index))
    }

    fn point(&self, row: &Row, mark: Mark) -> Result<Point, String> {
        let filled = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let places = |column: &Column| column.field.is_horizontal() || Field::HEIGHTS.contains(&column.field);
        let counts = format!("the row has {} cells but the header has {}", row.cells.len(), self.row.cells.len());
        if filled(row) > self.row.cells.len() {
            return Err(format!("{counts}\nput quotes round a cell that holds the delimiter, as with a decimal comma"));
        }
        if self.columns.iter().any(|(index, column)| places(column) && *index >= row.cells.len()) {
            return Err(counts);
        }
        let mut values = BTreeMap::new();
        for (index, Column { field, scale }) in self.numbers(row) {
            let value = numbers::read(&row.cells[index], field.kind(), mark)
                .map_err(|why| format!("{}: {why}", self.heading(index)))?;
            values.insert(field, value * scale);
        }
        let text = |field| row.cells.get(self.index(field)?).filter(|cell| !cell.is_empty()).cloned();
        Ok(Point { at: Where::Text(row.span.clone()), id: text(Field::Id).or_else(|| text(Field::Name)), values })
    }

    /// GIS programs call longitude and latitude X and Y.
    fn refuse_degrees_as_metres(&self, source: &Source, list: &List) -> Result<()> {
        let is_x = self.index(Field::East).is_some_and(|index| self.row.cells[index].starts_with(['x', 'X']));
        let along = |field| list.points.iter().filter_map(move |point| point.values.get(&field).copied());
        let huddled = |field| {
            let (least, most) = (along(field).fold(f64::MAX, f64::min), along(field).fold(f64::MIN, f64::max));
            least >= -180.0 && most <= 180.0 && most - least < 0.5
        };
        let finer_than_centimetres = along(Field::East)
            .chain(along(Field::North))
            .any(|value| ((value * 100.0).round() - value * 100.0).abs() > 1e-6);
        if is_x
            && self.index(Field::Lat).is_none()
            && huddled(Field::East)
            && huddled(Field::North)
            && finer_than_centimetres
        {
            let message = "`x` and `y` are ambiguous: they should be metres, but look like degrees\n\
                           name the columns `lon` and `lat` if they are degrees, or `east` and `north` if they are metres";
            return Err(source.error_at(self.row.span.clone(), message));
        }
        Ok(())
    }

    fn warn_of_ignored(&self, source: &mut Source) {
        let is_ignored =
            |index: &usize| !self.row.cells[*index].is_empty() && self.columns.iter().all(|(used, _)| used != index);
        let ignored: Vec<_> = (0..self.row.cells.len())
            .filter(is_ignored)
            .take(20)
            .map(|index| format!("`{}`", self.heading(index)))
            .collect();
        if !ignored.is_empty() {
            source.warn(format_args!("columns not used: {}", ignored.join(", ")));
        }
    }
}
