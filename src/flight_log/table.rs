//! Rows for people, as an aligned table, and for programs, as JSON.

use std::io::Write;

use comfy_table::{CellAlignment, Table, presets};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::{Error, Result};

/// Aligning needs every row in memory; JSON and CSV do not, and have no limit.
const MAX_TABLE_ROWS: usize = 200_000;

/// Named columns, and rows that may still be coming from the database.
pub struct Rows<'a> {
    pub columns: Vec<String>,
    pub rows: Box<dyn Iterator<Item = Result<Vec<Value>>> + 'a>,
}

impl Rows<'_> {
    /// One row for each item, with its fields as the columns.
    pub fn of<T: Serialize>(items: &[T]) -> Self {
        let object = |item| serde_json::to_value(item).and_then(serde_json::from_value).ok();
        let objects: Vec<Map<String, Value>> = items.iter().filter_map(object).collect();
        let columns = objects.first().map(|first| first.keys().cloned().collect()).unwrap_or_default();
        Self { columns, rows: Box::new(objects.into_iter().map(|object| Ok(object.into_values().collect()))) }
    }

    /// An array of objects, one on each line.
    pub fn write_json(self, out: &mut Output) -> Result<()> {
        let mut before = "[";
        for row in self.rows {
            let object: Map<_, _> = self.columns.iter().cloned().zip(row?).collect();
            out.put(format_args!("{before}\n{}", Value::Object(object)))?;
            before = ",";
        }
        out.put(if before == "[" { "[]\n" } else { "\n]\n" })
    }

    pub fn write_table(self, out: &mut Output) -> Result<()> {
        let rows = self.rows.take(MAX_TABLE_ROWS + 1).collect::<Result<Vec<_>>>()?;
        if rows.len() > MAX_TABLE_ROWS {
            return Err(Error::input(format!("more than {MAX_TABLE_ROWS} rows: select fewer, or use --json")));
        }
        if rows.is_empty() {
            return out.put("(no rows)\n");
        }
        let mut table = Table::new();
        table.load_style(presets::NOTHING).set_header(self.columns.iter().map(|name| printable(name)));
        table.add_rows(rows.iter().map(|row| row.iter().map(cell_text)));
        for (index, column) in table.column_iter_mut().enumerate() {
            column.set_padding((0, 2));
            if rows.iter().any(|row| row.get(index).is_some_and(Value::is_number)) {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        out.put(format_args!("{}\n", table.trim_fmt()))
    }
}

fn cell_text(value: &Value) -> String {
    match (value, value.as_f64().filter(|_| value.is_f64())) {
        (_, Some(small)) if small != 0.0 && small.abs() < 5e-4 => format!("{small:.1e}"),
        (_, Some(number)) => format!("{number:.3}"),
        (Value::Null, _) => "-".into(),
        (Value::String(text), _) => printable(text),
        (other, _) => other.to_string(),
    }
}

/// Control characters are spelt out, so that text from a mission or a message cannot steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Where results go.
pub struct Output<'a> {
    sink: std::io::BufWriter<Box<dyn Write + 'a>>,
    reader_left: bool,
}

impl<'a> Output<'a> {
    /// Runs `write` on `sink`. A reader that leaves early, such as `head`, ends it without an error.
    pub fn to(sink: impl Write + 'a, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let mut out = Self { sink: std::io::BufWriter::new(Box::new(sink)), reader_left: false };
        let result = write(&mut out).and_then(|()| out.checked(|sink| sink.flush()));
        if out.reader_left { Ok(()) } else { result }
    }

    pub fn put(&mut self, text: impl std::fmt::Display) -> Result<()> {
        self.checked(|sink| write!(sink, "{text}"))
    }

    pub fn checked(&mut self, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
        write(&mut self.sink).map_err(|error| {
            self.reader_left = error.kind() == std::io::ErrorKind::BrokenPipe;
            Error::failed(format!("cannot write the result: {error}"))
        })
    }
}
