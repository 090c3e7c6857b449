//! A file's text, and errors that point into it.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs::Encoding;
use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError, MietteSpanContents, Report,
    SourceCode, SourceSpan, SpanContents,
};

use super::encoding;
use crate::error::{Error, Result};

const MAX_FILE_BYTES: usize = 16 << 20;
/// How much of a long line an error shows on either side of the fault's start, in bytes.
const SHOWN: usize = 100;

#[derive(Debug)]
pub struct Source {
    /// What errors call it: the path as the user gave it.
    pub name: String,
    pub text: String,
    /// What was assumed in reading it, for the user to confirm.
    pub warnings: Vec<String>,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(&path.display().to_string(), &read_bytes(path)?)
    }

    /// A file that has no text to show, such as an archive.
    pub fn binary(name: &str) -> Self {
        Self { name: name.into(), text: String::new(), warnings: Vec::new() }
    }

    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self> {
        Self::decode_in(name, bytes, None)
    }

    /// `code_page` serves if the file is not Unicode.
    pub fn decode_in(name: &str, bytes: &[u8], code_page: Option<&'static Encoding>) -> Result<Self> {
        check_size(name, bytes)?;
        let decoded = encoding::decode(bytes, code_page).map_err(|why| unreadable(name, why))?;
        let mut source = Self { name: name.into(), text: decoded.text, warnings: Vec::new() };
        if decoded.guessed {
            source.warn("not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8");
        }
        Ok(source)
    }

    /// Records an assumption, once however many rows it concerns.
    pub fn warn(&mut self, message: impl Display) {
        let warning = format!("{}: {message}", self.name);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Each line that is not blank, with its place in the text.
    pub fn lines(&self) -> impl Iterator<Item = (Range<usize>, &str)> + Clone {
        let spans = self.text.split('\n').scan(0, |start, line| {
            let span = *start..*start + line.len();
            *start = span.end + 1;
            Some((span, line.trim()))
        });
        spans.filter(|(_, line)| !line.is_empty())
    }

    /// An error about the file as a whole. Lines after the first say how to mend it.
    pub fn error(&self, message: impl Display) -> Error {
        let lines: Vec<_> = message.to_string().lines().map(printable).collect();
        Error::input(format!("{}: {}", self.name, lines.join("\n  help: ")))
    }

    /// An error that names and shows the line on which `span` begins. The first line of `message`
    /// says what is wrong, and any others how to mend it.
    pub fn error_at(&self, span: Range<usize>, message: impl Display) -> Error {
        let message = message.to_string();
        let (fault, help) = message.split_once('\n').map_or((&*message, None), |(fault, help)| (fault, Some(help)));
        let excerpt = Excerpt::new(&self.text, span);
        let headline = format!("{}:{}:{}: {}", self.name, excerpt.line + 1, excerpt.column + 1, printable(fault));
        let mut diagnostic = MietteDiagnostic::new("").with_label(LabeledSpan::underline(excerpt.fault.clone()));
        diagnostic.help = help.map(printable);
        let report = Report::new(diagnostic).with_source_code(excerpt);
        let mut drawing = String::new();
        let handler = GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor()).with_width(110);
        // Should drawing fail, the headline still says everything.
        let _ = handler.render_report(&mut drawing, report.as_ref());
        let below_its_own_headline = drawing.split_once('\n').map_or("", |(_, rest)| rest);
        Error::input(format!("{headline}\n{below_its_own_headline}").trim_end())
    }
}

/// A file's bytes; refuses one over the size limit.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let (name, mut bytes) = (path.display().to_string(), Vec::new());
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(&name, error))?;
    check_size(&name, &bytes)?;
    Ok(bytes)
}

fn check_size(name: &str, bytes: &[u8]) -> Result<()> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(unreadable(name, format_args!("it is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20)));
    }
    Ok(())
}

pub fn unreadable(name: &str, why: impl Display) -> Error {
    Error::input(printable(&format!("cannot read {name}: {why}")))
}

/// The first few of `items`, and how many more there are.
pub fn some_of(items: &[impl Display]) -> String {
    const SHOWN: usize = 12;
    let shown = items.iter().take(SHOWN).map(ToString::to_string).collect::<Vec<_>>().join(", ");
    if items.len() > SHOWN { format!("{shown} and {} more", items.len() - SHOWN) } else { shown }
}

/// Users' text as an error quotes it: on one line, and not pages long.
pub fn shorten(text: &str) -> String {
    let end = text.floor_char_boundary(60);
    printable(&text[..end]) + if end < text.len() { "…" } else { "" }
}

/// Keeps control characters from reaching the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The part of one line that an error shows.
struct Excerpt {
    text: String,
    /// Where the fault is in `text`.
    fault: Range<usize>,
    line: usize,
    column: usize,
}

impl Excerpt {
    fn new(file: &str, span: Range<usize>) -> Self {
        let (before, after) = file.split_at(file.floor_char_boundary(span.start.min(file.trim_end().len())));
        let left = before.rsplit('\n').next().unwrap_or_default();
        let right = after.split('\n').next().unwrap_or_default();
        let right = &right[..right.floor_char_boundary(SHOWN)];
        let (fault, rest) = right.split_at(right.ceil_char_boundary(span.len()));
        let [lead, fault, rest] =
            [&left[left.ceil_char_boundary(left.len().saturating_sub(SHOWN))..], fault, rest].map(printable);
        Self {
            text: format!("{lead}{fault}{rest} "),
            fault: lead.len()..lead.len() + fault.len().max(1),
            line: before.matches('\n').count(),
            column: left.chars().count(),
        }
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        Ok(Box::new(MietteSpanContents::new(self.text.as_bytes(), (0..self.text.len()).into(), self.line, 0, 1)))
    }
}
