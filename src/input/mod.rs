//! Reading the files that people bring, in the encodings and dialects that they come in.

pub mod crs;
mod encoding;
pub mod list;
pub mod numbers;
pub mod raster;
mod source;

use std::path::Path;

use crate::error::Result;
pub use source::{Source, shorten};

/// A file's text, whatever its encoding and line ends; refuses one over the size limit.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(Source::read(path)?.text)
}
