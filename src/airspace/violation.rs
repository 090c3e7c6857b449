//! Why a trajectory may not be flown. Each reads as the rest of a sentence about the plan.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Violation {
    #[error("is not finite, or has a step of no length")]
    NotFinite,
    #[error("lasts more than {most} s")]
    TooLong { most: f64 },
    #[error("does not join the vehicle's state")]
    NotJoined,
    #[error("reaches {quantity} {peak:.3}; the limit is {limit:.3}")]
    OverLimit { quantity: Quantity, peak: f64, limit: f64 },
    #[error("ends at {speed:.2} m/s; at most {allowed} is allowed")]
    EndsMoving { speed: f64, allowed: f64 },
    /// `after` counts from the start of what was checked, s.
    #[error("comes too close to {obstacle} after {after:.2} s")]
    TooClose { obstacle: Obstacle, after: f64 },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Quantity {
    #[error("speed")]
    Speed,
    #[error("climb speed")]
    Climb,
    #[error("descent speed")]
    Descent,
    #[error("acceleration")]
    Acceleration,
    #[error("jerk")]
    Jerk,
    #[error("heading rate")]
    HeadingRate,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Obstacle {
    #[error("the floor")]
    Floor,
    #[error("the ceiling")]
    Ceiling,
    #[error("the ground")]
    Ground,
    #[error("the greatest height above the ground")]
    MaxHeight,
    #[error("unknown ground")]
    UnknownGround,
    /// The fence or a keep-out, described.
    #[error("{0}")]
    Boundary(String),
    #[error("target {0}")]
    Target(String),
    #[error("{0}")]
    Vehicle(String),
}
