//! Where vehicles may fly, and how they keep apart.

use crate::mission::Mission;

/// What `swoop check` says about a mission's geometry.
#[derive(Debug, Default)]
pub struct Findings {
    /// Starts that break a rule: the mission cannot be flown.
    pub errors: Vec<String>,
    /// Targets that cannot be reached: the rest can be flown.
    pub warnings: Vec<String>,
}

pub fn review(_mission: &Mission) -> Findings {
    Findings::default()
}
