//! `swoop preflight`, and the same checks in `swoop run`.
