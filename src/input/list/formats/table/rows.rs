//! From a table's text to its cells.

use std::ops::Range;

/// Stands for any run of blanks.
pub const BLANKS: u8 = b' ';

pub struct Row {
    pub span: Range<usize>,
    pub cells: Vec<String>,
}

/// The rows of `text` from the byte `start` on.
pub fn rows(text: &str, start: usize, delimiter: u8) -> Box<dyn Iterator<Item = Row> + '_> {
    if delimiter == BLANKS {
        return Box::new(text[start..].split_inclusive('\n').scan(start, |at, line| {
            let span = *at..*at + line.len();
            *at = span.end;
            Some(Row { span, cells: split_at_blanks(line) })
        }));
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(&text.as_bytes()[start..]);
    let mut record = csv::StringRecord::new();
    Box::new(std::iter::from_fn(move || {
        let from = start + reader.position().byte() as usize;
        // Valid UTF-8 in memory, with rows of any length, leaves the reader nothing to fail on.
        reader.read_record(&mut record).ok()?.then_some(())?;
        let to = start + reader.position().byte() as usize;
        let from = to - text[from..to].trim_start_matches('\n').len();
        Some(Row { span: from..to, cells: record.iter().map(clean).collect() })
    }))
}

/// Quotes hold a cell together, and a unit in brackets stays with the word before it.
fn split_at_blanks(line: &str) -> Vec<String> {
    let stretches = line.split('"').zip([false, true].into_iter().cycle());
    let words = stretches.flat_map(|(stretch, quoted)| stretch.split(move |c: char| !quoted && c.is_whitespace()));
    let mut cells: Vec<String> = Vec::new();
    for word in words.map(clean).filter(|word| !word.is_empty()) {
        match cells.last_mut() {
            Some(last) if word.starts_with(['(', '[']) || last == "#" => *last += &format!(" {word}"),
            _ => cells.push(word),
        }
    }
    cells
}

/// The CSV reader keeps the quotes of a cell that has a space before them.
fn clean(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell).into()
}
