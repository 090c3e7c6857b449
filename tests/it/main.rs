//! Tests that drive the `swoop` binary as its users do.

mod brokers;
mod browser;
mod camera;
mod console;
mod embedded;
mod fleets;
mod flown;
mod ground;
mod inputs;
mod live;
mod log;
mod log_live;
mod log_travel;
mod map;
mod mavlink;
mod missions;
mod monitoring;
mod mosquitto;
mod mqtt;
#[cfg(feature = "mrs")]
mod mrs;
mod nginx;
mod patrol;
mod payload;
mod pictures;
mod planning;
mod plot;
mod preflight;
mod processes;
mod replanning;
mod safety;
mod simulation;
mod support;
