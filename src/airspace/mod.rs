//! Where vehicles may fly, and how they keep apart.

mod body;
mod check;
mod detour;
pub mod reservations;
mod review;
mod rules;
mod shape;
#[cfg(test)]
mod tests;
mod violation;

pub use body::Body;
pub use check::{Checked, Standoff, Surroundings, check_limits};
pub use detour::{Detour, Roadmap};
pub use review::{review, unreachable};
pub use rules::Rules;
pub use shape::Shape;
pub use violation::Violation;
