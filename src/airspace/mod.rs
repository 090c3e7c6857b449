//! Where vehicles may fly, and how they keep apart.

mod band;
mod body;
mod check;
mod detour;
mod holder;
pub mod reservations;
mod review;
mod rules;
mod shape;
mod standoff;
#[cfg(test)]
mod tests;
mod view;
mod violation;
mod ways;

pub use band::profile::{Detail, Flier};
#[cfg(test)]
pub use band::tests as band_tests;
pub use band::{Band, Patch};
pub use body::{Body, RESOLUTION};
pub use check::{Checked, Surroundings, check_limits};
pub use detour::{Detour, Roadmap};
pub use review::{review, unreachable};
pub use rules::Rules;
pub use shape::Shape;
pub use standoff::{Standoff, Stay};
pub use view::{Bound, Optics, Rays, Stand, View};
pub use violation::Violation;
pub use ways::RoughWay;
