//! An instance's lines, split into cells.

use std::ops::Range;

use crate::error::Result;
use crate::input::Source;
use crate::input::numbers::{self, Kind, Mark, begins_comment, is_number};
use crate::vocabulary::capacity::MAX_TARGETS;

const MAX_NUMBER: f64 = 1e7;

/// A line that is not blank.
pub struct Line<'a> {
    pub span: Range<usize>,
    pub cells: Vec<&'a str>,
    /// The file's decimal mark.
    mark: Mark,
}

impl Line<'_> {
    pub fn number(&self, source: &Source, index: usize) -> Result<f64> {
        let cell = self.cells.get(index).copied().unwrap_or_default();
        match numbers::read(cell, Kind::Plain, self.mark) {
            Ok(value) if value.abs() <= MAX_NUMBER => Ok(value),
            Ok(value) => {
                Err(source.error_at(self.span.clone(), format!("{value:e} is beyond the limit of {MAX_NUMBER}")))
            }
            Err(why) => Err(source.error_at(self.span.clone(), why)),
        }
    }

    pub fn count(&self, source: &Source, index: usize, what: &str, most: usize) -> Result<usize> {
        let value = self.number(source, index)?;
        if value.fract() != 0.0 || !(1.0..=most as f64).contains(&value) {
            let message = format!("the number of {what} must be a whole number from 1 to {most}, not {value}");
            return Err(source.error_at(self.span.clone(), message));
        }
        Ok(value as usize)
    }

    pub fn budget(&self, source: &Source, index: usize) -> Result<f64> {
        Some(self.number(source, index)?)
            .filter(|budget| *budget > 0.0)
            .ok_or_else(|| source.error_at(self.span.clone(), "the budget must be positive"))
    }

    /// Whether this is an `n`, `m` or `tmax` line.
    pub fn is_setting(&self, name: &str) -> bool {
        self.cells.len() == 2 && self.cells[0].eq_ignore_ascii_case(name)
    }

    fn is_end(&self) -> bool {
        matches!(self.cells[..], [word] if word.eq_ignore_ascii_case("eof") || word.eq_ignore_ascii_case("end"))
    }

    /// Mostly numbers, so that a damaged first row is reported and not passed over as a title.
    pub fn is_data(&self) -> bool {
        let numbers = self.cells.iter().filter(|cell| is_number(cell)).count();
        (numbers > 1 && 2 * numbers > self.cells.len())
            || (self.cells.len() == 2 && is_number(self.cells[0]))
            || ["n", "m", "tmax"].iter().any(|name| self.is_setting(name))
    }
}

/// Splits outside quotes at blanks and semicolons, and with `at_commas` at those too.
fn cells(line: &str, at_commas: bool) -> Vec<&str> {
    let separates = |c: char| c.is_whitespace() || matches!(c, ';' | '|') || (at_commas && c == ',');
    let stretches = line.split('"').zip([false, true].into_iter().cycle());
    let cells = stretches.flat_map(|(stretch, quoted)| stretch.split(move |c| !quoted && separates(c)));
    cells.map(str::trim).filter(|cell| !cell.is_empty()).collect()
}

/// The lines up to any `EOF`, without blank ones and comments.
pub fn lines(text: &str) -> Vec<Line<'_>> {
    // Commas are decimal marks if the last row is a point without splitting at them.
    let is_point =
        |cells: Vec<&str>| cells.len() >= 3 && cells.iter().all(|cell| !cell.starts_with(',') && !cell.ends_with(','));
    let last_row = text.lines().rfind(|line| !begins_comment(line) && line.contains(|c: char| c.is_ascii_digit()));
    let at_commas = !is_point(cells(last_row.unwrap_or_default(), false));
    let mut offset = 0;
    let all = text.split('\n').filter_map(|line| {
        let span = offset..offset + line.len();
        offset = span.end + 1;
        Some(Line { span, cells: cells(line, at_commas), mark: Mark::Point })
            .filter(|it| !it.cells.is_empty() && !begins_comment(line))
    });
    let lines: Vec<_> = all.take_while(|line| !line.is_end()).take(3 * MAX_TARGETS).collect();
    let numbers =
        lines.iter().skip_while(|line| !line.is_data()).flat_map(|line| &line.cells).filter(|cell| is_number(cell));
    let mark = Mark::of(numbers.map(|cell| (*cell, Kind::Plain)), text.contains(';'));
    lines.into_iter().map(|line| Line { mark, ..line }).collect()
}
