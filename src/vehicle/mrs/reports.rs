//! What MRS says of itself, and what that means for who is flying.

use super::messages::{
    BatteryState, ControlManagerDiagnostics, DynamicsConstraints, HwApiAltitude, HwApiStatus, MpcTrackerDiagnostics,
    NavSatFix, Odometry,
};

/// Seconds without one of the essential topics after which the link counts as lost.
pub const SILENCE: f64 = 3.0;
/// The tracker that is active while MRS controls nothing.
const IDLE_TRACKER: &str = "NullTracker";
/// The controllers that MRS flies an emergency with. One of them is also active while it stands idle.
const EMERGENCY_CONTROLLERS: [&str; 2] = ["EmergencyController", "FailsafeController"];

/// A message from one of the subscribed topics.
pub enum Heard {
    Odometry(Box<Odometry>),
    Status(HwApiStatus),
    Diagnostics(ControlManagerDiagnostics),
    Altitude(HwApiAltitude),
    Battery(BatteryState),
    Constraints(DynamicsConstraints),
    Tracker(Box<MpcTrackerDiagnostics>),
    Fix(Box<NavSatFix>),
}

/// The latest of each topic, and when the essential ones arrived.
#[derive(Default)]
pub struct Reports {
    pub status: HwApiStatus,
    pub diagnostics: ControlManagerDiagnostics,
    pub constraints: Option<DynamicsConstraints>,
    pub tracker: Option<MpcTrackerDiagnostics>,
    /// Share left.
    pub battery: Option<f64>,
    pub has_fix: Option<bool>,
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

    pub fn emergency(&self) -> Option<String> {
        let controller = self.diagnostics.active_controller.as_str();
        let is_flying = self.status.armed && self.status.offboard && self.is_controlling();
        (is_flying && EMERGENCY_CONTROLLERS.contains(&controller)).then(|| format!("MRS is flying with {controller}"))
    }

    /// The tracker leaves its flag as it was when it hands over to another, for a landing say.
    pub fn is_avoiding(&self) -> bool {
        self.diagnostics.flying_normally && self.tracker.as_ref().is_some_and(|tracker| tracker.avoiding_collision)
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
