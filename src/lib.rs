//! Mission runtime for multi-UAV field monitoring.
#![allow(dead_code)]

mod airspace;
#[doc(hidden)]
pub mod cli;
mod clock;
mod console;
mod error;
mod flight_log;
mod geo;
mod geometry;
mod input;
mod mission;
mod operator;
mod planner;
mod plot;
mod targets;
mod trajectory;
mod vehicle;

pub use error::Error;
