//! What an aircraft can fly, as against what the mission allows.

/// The aircraft's own limits, with the meanings of [`Limits`](crate::trajectory::Limits). None is no limit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Envelope {
    pub v_max: Option<f64>,
    pub climb_max: Option<f64>,
    pub descent_max: Option<f64>,
    pub a_max: Option<f64>,
    pub j_max: Option<f64>,
    pub heading_rate_max: Option<f64>,
}
