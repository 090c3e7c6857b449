//! What the actors say to each other, by sender. Times are on the run's clock, and positions in the
//! mission frame.
//!
//! Messages between a vehicle's actors and the ground's may be lost, late or repeated. Each therefore
//! states a whole fact, and is repeated until it has had its effect.

mod ground;
mod runtime;
mod vehicle;

pub use ground::*;
pub use runtime::*;
pub use vehicle::*;
