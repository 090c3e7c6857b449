//! Reading the files that people bring, in the encodings and dialects that they come in.

pub mod instance;

use std::path::Path;

use crate::error::Result;

/// A file's text, whatever its encoding and line ends; refuses one over the size limit.
pub fn read_text(_path: &Path) -> Result<String> {
    todo!()
}
