//! A simulated gimbal. It is stabilised, and turns each axis at a limited rate.

use crate::geometry::wrap_angle;
use crate::vocabulary::Axis;

/// Azimuths count from the vehicle's heading.
#[derive(Debug, Clone)]
pub struct Gimbal {
    pub axis: Axis,
    pub wanted: Axis,
    /// rad/s.
    rate: f64,
    pans: bool,
    /// The time and the vehicle's heading at the last step.
    last: Option<(f64, f64)>,
}

impl Gimbal {
    /// At rest, looking ahead at this elevation.
    pub fn new(rate: f64, pans: bool, elevation: f64) -> Self {
        let axis = Axis { elevation, ..Axis::default() };
        Self { axis, wanted: axis, rate, pans, last: None }
    }

    pub fn advance(&mut self, t: f64, heading: f64) {
        let (before, old_heading) = self.last.replace((t, heading)).unwrap_or((t, heading));
        let most = self.rate * (t - before).max(0.0);
        self.axis.elevation += (self.wanted.elevation - self.axis.elevation).clamp(-most, most);
        if self.pans {
            // Its rate is against the ground: the body turns under it.
            let azimuth = self.axis.azimuth - (heading - old_heading);
            self.axis.azimuth = wrap_angle(azimuth + wrap_angle(self.wanted.azimuth - azimuth).clamp(-most, most));
        }
    }
}
