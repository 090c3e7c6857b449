//! From TOML text to the file's tables, and from a problem's key back to its line.

use std::ops::Range;

use toml::de::{DeTable, DeValue, Deserializer};

use super::file::MissionFile;
use super::problem::Problem;
use super::wording;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::vocabulary::capacity::MAX_TARGETS;

pub fn parse(source: &Source) -> Result<MissionFile> {
    // Counting headings refuses at once what would take seconds to parse.
    if source.text.lines().filter(|line| line.trim_start().starts_with("[[targets]]")).count() > MAX_TARGETS {
        return Err(source.error(format!("there are more than the limit of {MAX_TARGETS} targets")));
    }
    let document = Deserializer::parse(&source.text).map_err(|error| syntax_error(source, &error))?;
    serde_path_to_error::deserialize(document).map_err(|error| {
        let problem = wording::explain(error.path(), error.inner().message());
        match error.inner().span() {
            Some(span) => source.error_at(span, problem),
            None => report(source, &problem),
        }
    })
}

fn syntax_error(source: &Source, error: &toml::de::Error) -> Error {
    let Some(span) = error.span() else { return source.error(error.message()) };
    let before = source.text.get(..span.start).unwrap_or_default();
    let line = source.text[before.rfind('\n').map_or(0, |end| end + 1)..].lines().next().unwrap_or_default();
    let help = wording::syntax_help(line).map(|help| format!("\n{help}")).unwrap_or_default();
    source.error_at(span, format!("not valid TOML: {}{help}", error.message()))
}

/// The error for a problem, showing its key's line or else that of the table which lacks the key.
pub fn report(source: &Source, problem: &Problem) -> Error {
    match span_of(&source.text, &problem.key) {
        Some(span) => source.error_at(span, problem),
        None => source.error(problem.to_string().replace('\n', "; ")),
    }
}

fn span_of(text: &str, key: &str) -> Option<Range<usize>> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let (mut value, mut span) = (&root, None);
    for part in key.split(['.', '[', ']']).filter(|part| !part.is_empty()) {
        let Some(child) = part.parse::<usize>().map_or_else(|_| value.get(part), |index| value.get(index)) else {
            break;
        };
        (value, span) = (child.get_ref(), Some(child.span()));
    }
    span
}
