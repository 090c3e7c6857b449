//! What MRS says of itself, and what that means for who is flying.

use super::messages::{
    BatteryState, ControlManagerDiagnostics, DynamicsConstraints, HwApiAltitude, HwApiStatus, Odometry,
};
use crate::trajectory::Limits;

/// Seconds without one of the essential topics after which the link counts as lost.
pub const SILENCE: f64 = 3.0;
/// The tracker that is active while MRS controls nothing.
const IDLE_TRACKER: &str = "NullTracker";

/// A message from one of the subscribed topics.
pub enum Heard {
    Odometry(Box<Odometry>),
    Status(HwApiStatus),
    Diagnostics(ControlManagerDiagnostics),
    Altitude(HwApiAltitude),
    Battery(BatteryState),
    Constraints(DynamicsConstraints),
}

/// The latest of the essential topics, and when each arrived.
#[derive(Default)]
pub struct Reports {
    pub status: HwApiStatus,
    pub diagnostics: ControlManagerDiagnostics,
    pub odometry_at: Option<f64>,
    pub status_at: Option<f64>,
    pub diagnostics_at: Option<f64>,
}

impl Reports {
    /// Why the vehicle cannot be seen, if so.
    pub fn missing(&self, now: f64) -> Option<&'static str> {
        let topics = [
            (self.odometry_at, "nothing is heard on estimation_manager/odom_main"),
            (self.status_at, "nothing is heard on hw_api/status"),
            (self.diagnostics_at, "nothing is heard on control_manager/diagnostics"),
        ];
        let silent = topics.into_iter().find(|(at, _)| at.is_none_or(|at| now - at > SILENCE));
        silent.map(|(_, reason)| reason).or((!self.status.connected).then_some("MRS does not hear the autopilot"))
    }

    pub fn is_controlling(&self) -> bool {
        self.diagnostics.active_tracker != IDLE_TRACKER
    }

    /// Says so if the autopilot does not listen to MRS.
    pub fn pilot_has_it(&self) -> Option<String> {
        (!self.status.offboard).then(|| format!("the autopilot is in {} mode, not offboard", self.status.mode))
    }

    /// Why MRS would not fly a trajectory now, if so.
    pub fn not_ours(&self) -> Option<String> {
        let ControlManagerDiagnostics { flying_normally, joystick_active, active_tracker, active_controller, .. } =
            &self.diagnostics;
        self.pilot_has_it().or_else(|| joystick_active.then(|| "the pilot is steering through MRS".into())).or_else(
            || {
                (!flying_normally)
                    .then(|| format!("MRS is not flying normally ({active_tracker}, {active_controller})"))
            },
        )
    }
}

/// The tracker keeps to its own constraints without saying so, and then falls behind.
pub fn shortfall(constraints: &DynamicsConstraints, limits: &Limits) -> Option<String> {
    let level = (constraints.horizontal_speed, constraints.horizontal_acceleration);
    let climb = (constraints.vertical_ascending_speed, constraints.vertical_ascending_acceleration);
    (level.0.min(climb.0) < limits.v_max || level.1.min(climb.1) < limits.a_max).then(|| {
        format!(
            "MRS allows {} m/s and {} m/s² level, and {} m/s and {} m/s² upwards; it will fall behind plans that use \
             more, and v_max is {} and a_max {}",
            level.0, level.1, climb.0, climb.1, limits.v_max, limits.a_max
        )
    })
}
