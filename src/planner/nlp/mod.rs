//! Sparse nonlinear programs with exact derivatives, and their solution by IPOPT.

#[allow(unsafe_code)]
mod ipopt;
mod jet;
mod problem;
mod sparse;

pub use ipopt::{Effort, Solution, solve};
pub use jet::{Jet, norm_squared};
pub use problem::{Problem, Row, Var};
#[cfg(test)]
pub use sparse::tests::assert_exact_derivatives;
