//! How flown times compare with the route search's estimates.

/// Flown over estimated time until something has been flown: estimates run a little high.
const FIRST_PACE: f64 = 0.99;

/// The seconds that some sections took, and their two estimates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pace {
    pub flown: f64,
    pub rough: f64,
    pub timed: f64,
}

impl Pace {
    pub fn add(&mut self, other: Self) {
        *self =
            Self { flown: self.flown + other.flown, rough: self.rough + other.rough, timed: self.timed + other.timed };
    }

    /// Flown over rough time.
    pub fn of_rough(&self) -> f64 {
        if self.rough > 0.0 { self.flown / self.rough } else { FIRST_PACE }
    }

    /// Flown time over that of timed passes.
    pub fn of_timed(&self) -> f64 {
        if self.timed > 0.0 { self.flown / self.timed } else { FIRST_PACE }
    }
}
