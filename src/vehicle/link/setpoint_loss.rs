//! What a vehicle does when its setpoints stop. It is all that is left if this process dies.

use crate::trajectory::Limits;

/// How long an airframe takes to do as its autopilot asks, s.
const RESPONSE: f64 = 0.3;
/// The most that a link's corrections add to a speed (m/s) and a position (m) that a vehicle flies on by.
pub const SPEED_CORRECTION: f64 = 0.5;
pub const POSITION_CORRECTION: f64 = 1.0;
/// The most that braking stiffens to at high speed, m/s².
const HARDEST_BRAKING: f64 = 3.75;

/// It flies on for a while, brakes, and then does `outcome`.
#[derive(Debug, Clone, PartialEq)]
pub struct SetpointLoss {
    /// How long it flies on before it brakes, s.
    pub timeout: f64,
    /// For how much of that time it may go on accelerating, s.
    pub accelerating: f64,
    pub horizontal: Braking,
    pub vertical: Braking,
    pub outcome: AfterLoss,
    /// The behaviour and the parameters behind it, in words.
    pub settings: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Braking {
    /// m/s², above zero.
    pub acceleration: f64,
    /// m/s³, above zero.
    pub jerk: f64,
    /// From above this speed it brakes harder, in proportion, m/s.
    pub harder_above: Option<f64>,
}

/// What follows the braking. The distances bound the whole of it only for `Hovers`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AfterLoss {
    Hovers,
    /// Straight down.
    Lands,
    /// Home, by a way and at a height of its own.
    Returns,
    /// Wherever the sticks or the wind take it.
    Drifts,
    Falls,
}

impl SetpointLoss {
    /// An upper bound on how far it gets from its last setpoint before it has stopped, in any
    /// direction, if it was flying within `limits`, m.
    pub fn reach(&self, limits: &Limits) -> f64 {
        self.distance(limits.v_max, limits.a_max, self.horizontal).max(self.vertical_reach(limits))
    }

    /// The same, up or down only.
    pub fn vertical_reach(&self, limits: &Limits) -> f64 {
        let fastest = limits.climb_max.zip(limits.descent_max).map_or(limits.v_max, |(up, down)| up.max(down));
        self.distance(fastest.min(limits.v_max), limits.a_max, self.vertical)
    }

    /// For the `setpoint_loss` event. Its first figure in metres is the reach.
    pub fn describe(&self, limits: &Limits) -> String {
        let (reach, vertical) = (self.reach(limits).ceil(), self.vertical_reach(limits).ceil());
        let distance = match self.outcome {
            AfterLoss::Hovers => {
                format!("it comes to rest up to {reach} m away, and up to {vertical} m higher or lower")
            }
            AfterLoss::Lands | AfterLoss::Returns => format!("it first flies on for up to {reach} m"),
            AfterLoss::Drifts | AfterLoss::Falls => "there is no telling where it ends".to_owned(),
        };
        format!("{}; {distance}", self.settings)
    }

    fn distance(&self, speed: f64, a_max: f64, braking: Braking) -> f64 {
        let (speed, accelerating) = (speed + SPEED_CORRECTION, self.accelerating.min(self.timeout));
        let top_speed = speed + a_max * accelerating;
        let flown_on = speed.midpoint(top_speed) * accelerating + top_speed * (self.timeout - accelerating + RESPONSE);
        let still_gaining = if accelerating < self.timeout { 0.0 } else { a_max };
        POSITION_CORRECTION + flown_on + braking.distance(top_speed, still_gaining)
    }
}

impl Braking {
    /// To a standstill from this speed, while still gaining more at `acceleration`.
    fn distance(self, speed: f64, acceleration: f64) -> f64 {
        let stiffened = self.harder_above.map_or(0.0, |above| self.acceleration * speed / above);
        let braking = self.acceleration.max(stiffened.min(HARDEST_BRAKING));
        let until_stopped = (acceleration + (acceleration.powi(2) + 2.0 * self.jerk * speed).sqrt()) / self.jerk;
        let ramp = ((acceleration + braking) / self.jerk).min(until_stopped);
        let left = speed + acceleration * ramp - self.jerk * ramp.powi(2) / 2.0;
        speed * ramp + acceleration * ramp.powi(2) / 2.0 - self.jerk * ramp.powi(3) / 6.0
            + left.powi(2) / (2.0 * braking)
    }
}
