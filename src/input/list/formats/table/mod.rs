//! Tables, in the dialects of spreadsheets and survey programs.

mod header;
mod rows;

use super::wkt;
use crate::error::Result;
use crate::input::Source;
use crate::input::list::attributes::{Attributes, Cell};
use crate::input::list::contents::{Contents, Feature, Geometry};
use crate::input::list::{Column, Field, Where};
use crate::input::numbers::{self, Mark};
use crate::vocabulary::capacity::MAX_TARGETS;
use header::Header;
use rows::{BLANKS, Row, rows};

pub const MAX_COLUMNS: usize = 1_000;
/// What spreadsheets call the row that sums up the others.
const TOTALS: [&str; 7] = ["total", "totals", "grand total", "sum", "average", "summe", "ergebnis"];

pub fn has_header(source: &Source) -> bool {
    Header::find(&source.text).is_some()
}

pub fn parse(source: &mut Source) -> Result<Contents> {
    let Some(header) = Header::find(&source.text) else {
        let first = source.text.len() - source.text.trim_start().len();
        let message = "no header row names the columns of a position, and their order is not guessed\n\
                       begin with a row such as `id,lat,lon,height` for degrees or `id,east,north,up` for metres";
        return Err(source.error_at(first..source.text.len(), message));
    };
    header.check(source)?;
    let body = rows(&source.text, header.body, header.delimiter).filter(|row| header.is_data(row));
    // One more than the limit, and a total.
    let mut body: Vec<Row> = body.take(MAX_TARGETS + 2).collect();
    if let Some(total) = body.pop_if(|row| TOTALS.contains(&&*row.cells[0].trim_end_matches(':').to_lowercase())) {
        source.warn(format_args!("the last row, `{}`, is taken for a sum and not for a target", total.cells[0]));
    }
    if body.len() > MAX_TARGETS {
        return Err(source.error(format!("the file holds more than the limit of {MAX_TARGETS} targets")));
    }
    let cells = body
        .iter()
        .flat_map(|row| header.numbers(row).map(|(index, column)| (&*row.cells[index], column.field.kind())));
    let mark = Mark::of(cells, header.delimiter == b';');
    let feature = |row: &Row| {
        let odd_quotes = source.text[row.span.clone()].matches('"').count() % 2 == 1;
        if odd_quotes && row.cells.iter().any(|cell| cell.contains('\n')) {
            return Err(source.error_at(row.span.clone(), "a quote is never closed, and would swallow the rows below"));
        }
        feature(&header, row, mark).map_err(|why| source.error_at(row.span.clone(), why))
    };
    let features = body.iter().map(feature).collect::<Result<_>>()?;
    header.warn_of_ignored(source);
    Ok(Contents { system: header.system(&source.text), features, ..Contents::default() })
}

fn feature(header: &Header, row: &Row, mark: Mark) -> Result<Feature, String> {
    check_length(header, row)?;
    let cell = |(index, column)| Cell { column, heading: header.heading(index), text: row.cells[index].clone() };
    let mut attributes = Attributes { cells: header.filled(row).map(cell).collect(), mark, telling: Vec::new() };
    // Litchi's altitudes count from take-off unless a mode says otherwise, and its older files have none.
    attributes.cells.extend(header.is_litchi().then(|| Cell::new(Field::Mode, "takeoff")));
    let geometry =
        match attributes.text(Field::Wkt).filter(|text| !numbers::is_missing(text)).map(wkt::parse).transpose()? {
            Some((geometry, code)) => {
                attributes.cells.splice(..0, code.map(|code| Cell::new(Field::System, code)));
                geometry
            }
            None if header.index(Field::Wkt).is_some() => Vec::new(),
            None => vec![Geometry::Columns],
        };
    Ok(Feature { at: Where::Text(row.span.clone()), attributes, geometry })
}

/// A cell too many or too few would put the others under the wrong headings.
fn check_length(header: &Header, row: &Row) -> Result<(), String> {
    let filled = row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let places = |column: &Column| column.field.is_horizontal() || column.field.is_height();
    let counts = || format!("the row has {} cells but the header has {}", row.cells.len(), header.row.cells.len());
    if filled > header.row.cells.len() {
        return Err(format!("{}\nput quotes round a cell that holds the delimiter, as with a decimal comma", counts()));
    }
    let lacks_place = header.columns.iter().any(|(index, column)| places(column) && *index >= row.cells.len());
    if lacks_place || (header.delimiter == BLANKS && filled < header.row.cells.len()) {
        return Err(counts());
    }
    Ok(())
}
