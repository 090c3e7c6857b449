//! Excel workbooks. A sheet is read as the CSV file that it would be saved as.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::table;
use crate::error::Result;
use crate::input::archive::Archive;
use crate::input::list::contents::Contents;
use crate::input::source::unreadable;
use crate::input::{Source, shorten, some_of};
use crate::vocabulary::capacity::MAX_TARGETS;

/// The targets, with a blank row after each and room for titles.
const MAX_ROWS: usize = 3 * MAX_TARGETS;
/// Characters of a sheet as CSV. One shared text may fill any number of cells.
const MAX_TEXT: usize = 16 << 20;

/// Reads the first sheet that has columns of positions.
pub fn parse(name: &str, bytes: &[u8]) -> Result<(Source, Contents)> {
    // The workbook's reader has no limit of its own on what it unpacks.
    Archive::unpack(bytes, |_| true).map_err(|why| unreadable(name, why))?;
    let damaged = |error: XlsxError| unreadable(name, format_args!("the workbook is damaged: {error}"));
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let shown = book
        .sheets_metadata()
        .iter()
        .filter(|it| it.visible == SheetVisible::Visible && it.typ == SheetType::WorkSheet);
    let (mut chosen, mut others, mut room) = (None::<(Source, bool)>, Vec::new(), MAX_TEXT);
    for title in shown.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let too_large = || unreadable(name, format_args!("the sheet `{}` is too large", shorten(&title)));
        let text = as_csv(&mut book, &title, room).map_err(damaged)?.ok_or_else(too_large)?;
        room = room.saturating_sub(text.len());
        let sheet = Source::decode(&format!("{name} ({})", shorten(&title)), text.as_bytes())?;
        match (&chosen, table::has_header(&sheet)) {
            (Some((_, true)), true) => others.push(format!("`{}`", shorten(&title))),
            (None, has_header) | (_, has_header @ true) => chosen = Some((sheet, has_header)),
            _ => {}
        }
    }
    let (mut source, _) = chosen.ok_or_else(|| unreadable(name, "the workbook has no sheet"))?;
    if !others.is_empty() {
        source.warn(format_args!("other sheets with positions are not read: {}", some_of(&others)));
    }
    table::parse(&mut source).map(|contents| (source, contents))
}

/// A line for each row, so that errors name the row. None if it is longer than `room`.
fn as_csv(book: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, room: usize) -> Result<Option<String>, XlsxError> {
    let mut reader = book.worksheet_cells_reader(sheet)?;
    let (mut cells, mut length) = (BTreeMap::new(), 0);
    while let Some(cell) = reader.next_cell()? {
        let (row, column) = cell.get_position();
        let text = match Data::from(cell.get_value().clone()) {
            Data::Empty => continue,
            // The table's reader must not take 1.234 for a thousand where another cell has a decimal comma.
            Data::Float(value) if format!("{value}").split_once('.').is_some_and(|(_, digits)| digits.len() == 3) => {
                format!("{value}0")
            }
            // A number that is shown as a date is no coordinate.
            Data::DateTime(date) => format!("date {date}"),
            other => other.to_string().replace(['\n', '\r'], " "),
        };
        length += text.len();
        if row as usize > MAX_ROWS || column as usize > table::MAX_COLUMNS || length > room {
            return Ok(None);
        }
        cells.insert((row, column), text);
    }
    let width = cells.keys().map(|(_, column)| column + 1).max().unwrap_or(0);
    let height = cells.keys().next_back().map_or(0, |(row, _)| row + 1);
    if length + width as usize * height as usize > room {
        return Ok(None);
    }
    let quoted = |text: &String| {
        if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text.clone() }
    };
    let line = |row| {
        (0..width).map(|column| cells.get(&(row, column)).map(quoted).unwrap_or_default()).collect::<Vec<_>>().join(",")
    };
    Ok(Some((0..height).map(line).collect::<Vec<_>>().join("\n")))
}
