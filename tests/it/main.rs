//! Tests that drive the `swoop` binary as its users do.
#![allow(dead_code)]

mod browser;
mod log;
mod mosquitto;
mod plot;
mod missions;
mod support;
