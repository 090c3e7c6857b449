//! Tests that drive the `swoop` binary as its users do.
#![allow(dead_code)]

mod browser;
mod console;
mod live;
mod log;
mod missions;
mod mosquitto;
mod mqtt;
mod plot;
mod support;
