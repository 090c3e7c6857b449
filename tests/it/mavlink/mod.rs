//! Whole sorties in real time, with `swoop run` and `swoop sim` as separate processes.

mod camera;
mod failsafes;
pub mod field;
mod health;
mod sorties;
