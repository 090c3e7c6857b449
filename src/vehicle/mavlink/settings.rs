//! What the autopilot's parameters mean for a flight: its limits, and what it does without setpoints.

use std::f64::consts::SQRT_2;

use super::autopilot::Autopilot;
use super::parameters::{Parameters, Setting};
use crate::vehicle::{AfterLoss, Braking, Envelope, SetpointLoss};

pub const GRAVITY: f64 = 9.81;
/// The share of a speed limit that a trajectory may use. The rest is for closing errors.
const USABLE_SPEED: f64 = 0.85;
/// PX4 holds the last position as well, which stops it gaining speed within this long, s.
const PX4_GAINS_SPEED: f64 = 0.5;
/// Gentler than any default, for where the autopilot's own braking cannot be read: m/s² and m/s³.
const UNKNOWN_BRAKING: f64 = 1.0;
const UNKNOWN_JERK: f64 = 2.0;
/// A greater lean leaves too little thrust to hold the height with, rad.
const USABLE_LEAN: f64 = 0.8;

/// What the correction for drag and lag must know of an autopilot's controller.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Loop {
    /// PX4 adds our acceleration to its own, less this share.
    Direct { damping: f64 },
    /// ArduCopter follows a smoothed copy of our setpoints, which it pulls towards our position with
    /// this stiffness, 1/s².
    Shaped { stiffness: f64 },
}

impl Parameters {
    fn positive(&self, setting: Setting) -> Option<f64> {
        self.get(setting).filter(|value| *value > 0.0)
    }

    /// Whether this is a PX4 that does nothing about a ground station coming or going.
    pub fn ignores_ground_stations(&self) -> bool {
        self.get(Setting::GroundStationAction) == Some(0.0)
    }

    /// The most that it leans, rad.
    pub fn lean(&self) -> Option<f64> {
        [Setting::Lean, Setting::PositionLean].into_iter().filter_map(|lean| self.positive(lean)).reduce(f64::min)
    }

    /// The horizontal thrust at that lean, m/s².
    pub fn lean_acceleration(&self) -> Option<f64> {
        self.lean().map(|lean| GRAVITY * lean.min(USABLE_LEAN).tan())
    }

    /// The limits that hold whatever the drag.
    pub fn envelope(&self) -> Envelope {
        let speed = |setting| self.positive(setting).map(|speed| USABLE_SPEED * speed);
        // The autopilots limit the horizontal jerk as a whole, and swoop each axis.
        let horizontal_jerk = self.positive(Setting::Jerk).map(|jerk| jerk / SQRT_2);
        Envelope {
            v_max: speed(Setting::Speed),
            climb_max: speed(Setting::Climb),
            descent_max: speed(Setting::Descent),
            a_max: self.lean_acceleration(),
            j_max: horizontal_jerk.into_iter().chain(self.positive(Setting::VerticalJerk)).reduce(f64::min),
            heading_rate_max: self.positive(Setting::HeadingRate),
        }
    }

    pub fn control_loop(&self) -> Loop {
        match self.autopilot() {
            Autopilot::Px4 => Loop::Direct { damping: self.get(Setting::Damping).unwrap_or(0.0).clamp(0.0, 1.0) },
            Autopilot::ArduCopter => {
                let braking = self.braking(Setting::Braking, Setting::Jerk);
                Loop::Shaped { stiffness: (braking.jerk / braking.acceleration).powi(2) / 2.0 }
            }
        }
    }

    fn braking(&self, acceleration: Setting, jerk: Setting) -> Braking {
        let most = self.lean_acceleration().unwrap_or(f64::INFINITY);
        Braking {
            acceleration: self.positive(acceleration).unwrap_or(UNKNOWN_BRAKING).min(most),
            jerk: self.positive(jerk).unwrap_or(UNKNOWN_JERK),
            harder_above: None,
        }
    }

    /// The names of those that `setpoint_loss` cannot do without, and lacks.
    pub fn unread_for_setpoint_loss(&self) -> String {
        let needed = [Setting::LossTimeout, Setting::LossAction].into_iter();
        let names = needed.filter(|setting| self.get(*setting).is_none()).map(|setting| self.name(setting));
        names.filter(|name| !name.is_empty()).collect::<Vec<_>>().join(", ")
    }

    /// None until its parameters are read.
    pub fn setpoint_loss(&self, has_transmitter: bool) -> Option<SetpointLoss> {
        let timeout = self.get(Setting::LossTimeout).filter(|_| self.are_read())?.max(0.1);
        let waiting = format!("{} s ({})", timeout as f32, self.name(Setting::LossTimeout));
        if self.autopilot() == Autopilot::ArduCopter {
            let harder_above = self.positive(Setting::Climb).zip(self.positive(Setting::Descent));
            return Some(SetpointLoss {
                timeout,
                accelerating: timeout,
                horizontal: self.braking(Setting::Braking, Setting::Jerk),
                vertical: Braking {
                    harder_above: harder_above.map(|(climb, descent)| climb.max(descent)),
                    ..self.braking(Setting::VerticalBraking, Setting::VerticalJerk)
                },
                outcome: AfterLoss::Hovers,
                settings: format!("if setpoints stop, ArduCopter flies on for {waiting}, and then brakes"),
            });
        }
        let action = self.get(Setting::LossAction)? as i32;
        let (deed, outcome) = match action {
            0 if has_transmitter => {
                ("switches to Position mode, which needs the throttle stick centred", AfterLoss::Hovers)
            }
            0 => ("switches to Position mode, in which it sinks and drifts without a transmitter", AfterLoss::Drifts),
            1 => ("switches to Altitude mode, which drifts unless a pilot flies it", AfterLoss::Drifts),
            2 => ("switches to Stabilized mode, and falls if the throttle stick is down", AfterLoss::Falls),
            3 => ("returns home", AfterLoss::Returns),
            4 => ("lands", AfterLoss::Lands),
            5 => ("holds its position", AfterLoss::Hovers),
            6 | 7 => ("stops its motors in the air", AfterLoss::Falls),
            _ => ("does something that swoop does not know", AfterLoss::Falls),
        };
        Some(SetpointLoss {
            timeout,
            accelerating: PX4_GAINS_SPEED,
            horizontal: self.braking(Setting::Braking, Setting::BrakingJerk),
            vertical: self.braking(Setting::VerticalBraking, Setting::BrakingJerk),
            outcome,
            settings: format!(
                "if setpoints stop for {waiting}, PX4 {deed} ({} = {action})",
                self.name(Setting::LossAction)
            ),
        })
    }
}
