//! How a planning attempt went.

use serde::{Deserialize, Serialize};

/// Where a solve's time went inside the worker, ms.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Profile {
    pub search_ms: f64,
    pub derivatives_ms: f64,
    /// IPOPT itself, with its linear solver.
    pub ipopt_ms: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Accepted,
    Late,
    Failed,
    Rejected,
}
