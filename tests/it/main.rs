//! Tests that drive the `swoop` binary as its users do.
#![allow(dead_code)]

mod browser;
mod mosquitto;
mod support;
