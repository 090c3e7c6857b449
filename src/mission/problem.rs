//! What is wrong with a mission, and under which key.

use std::fmt::{self, Display};

/// A refusal. The first line of `message` says what is wrong, and any others how to mend it.
#[derive(Debug, PartialEq)]
pub struct Problem {
    /// Such as `vehicles[0].v_max`; empty for the whole file.
    pub key: String,
    pub message: String,
}

pub type Validated<T> = Result<T, Problem>;

pub fn refuse<T>(key: impl Display, message: impl Display) -> Validated<T> {
    Err(Problem { key: key.to_string(), message: message.to_string() })
}

pub trait Under {
    /// Places a problem inside the table or list item at `parent`.
    fn under(self, parent: impl Display) -> Self;
}

impl<T> Under for Validated<T> {
    fn under(self, parent: impl Display) -> Self {
        self.map_err(|Problem { key, message }| {
            let dot = if key.is_empty() || key.starts_with('[') { "" } else { "." };
            Problem { key: format!("{parent}{dot}{key}"), message }
        })
    }
}

/// Resolves every item of the list at `key`, which may hold `most`.
pub fn each<T, U>(
    key: &str,
    items: &[T],
    most: usize,
    mut resolve: impl FnMut(&T) -> Validated<U>,
) -> Validated<Vec<U>> {
    if items.len() > most {
        return refuse(key, format!("{} entries are more than the limit of {most}", items.len()));
    }
    items.iter().enumerate().map(|(index, item)| resolve(item).under(format_args!("{key}[{index}]"))).collect()
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.key.is_empty() { f.write_str(&self.message) } else { write!(f, "{}: {}", self.key, self.message) }
    }
}
