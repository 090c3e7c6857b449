//! A session against simulated firmware in virtual time, and against captures of real firmware.

mod bench;
mod camera;
mod captures;
mod health;
mod limits;
mod preflight;
mod routing;
mod sorties;
