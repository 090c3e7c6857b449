//! The photos from a camera's card, and which picture of the log each one is. Photos are only ever read.

mod alignment;
mod card;
mod matching;
mod notes;
#[cfg(test)]
mod tests;
mod thumbnail;

pub use matching::{Album, Match};
pub use thumbnail::thumbnail;
