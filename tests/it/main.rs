//! Tests that drive the `swoop` binary as its users do.
#![allow(dead_code)]

mod browser;
mod console;
mod live;
mod log;
mod missions;
mod mosquitto;
mod mqtt;
#[cfg(feature = "mrs")]
mod mrs;
mod plot;
mod plot;
mod simulation;
mod support;
