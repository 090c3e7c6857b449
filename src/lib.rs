//! swoop keeps fixed or moving targets under observation with one or more multirotors.
//!
//! The `swoop` binary flies missions. This library plans them: read a [`Mission`], call
//! [`Mission::plan`], and sample the [`Plan`] or save it for `swoop run --plan`.
//!
//! ```no_run
#![doc = include_str!("../examples/plan.rs")]
//! ```

mod actors;
mod airspace;
mod api;
#[doc(hidden)]
pub mod cli;
mod clock;
mod console;
mod error;
mod flight_log;
mod geo;
mod geometry;
mod input;
mod map;
mod mission;
mod operator;
mod photos;
mod planner;
mod plot;
mod runtime;
mod targets;
mod terrain;
mod trajectory;
mod vehicle;
mod vocabulary;

pub use api::{Mission, Plan, PlanOptions, Sample, Visit};
pub use error::Error;
pub use mission::Method;
