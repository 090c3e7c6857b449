//! Reading the files that people bring, in the encodings and dialects that they come in.

mod archive;
pub mod crs;
mod encoding;
pub mod instance;
pub mod list;
pub mod numbers;
pub mod raster;
mod source;
mod xml;

use std::path::Path;

use crate::error::Result;
pub use source::{Source, shorten, some_of};

/// A file's text, whatever its encoding and line ends; refuses one over the size limit.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(Source::read(path)?.text)
}
