//! Solver processes. IPOPT with MUMPS aborts when two threads solve at once, and a process can be
//! killed and replaced when it hangs or crashes.

mod pool;
mod process;

pub use pool::{Pending, Pool};
pub use process::serve_if_worker;
