//! What all vehicles of one simulation share: the place, the air, and the autopilot with its parameters.

use std::collections::BTreeMap;

use mavlink::dialects::common::MavParamType;

use crate::geo::Geo;
use crate::geometry::Vec2;
use crate::mission::Simulation;
use crate::terrain::Terrain;
use crate::trajectory::Limits;
use crate::vehicle::mavlink::autopilot::Autopilot;
use crate::vehicle::sim::{Airframe, SHUTTER_DELAY};

/// Each with the real firmware's default. `MPC_XY_VEL_D_ACC` is zero, since this controller has no such term.
const PX4_REALS: [(&str, f32); 11] = [
    ("COM_OF_LOSS_T", 1.0),
    ("MPC_XY_VEL_MAX", 12.0),
    ("MPC_Z_VEL_MAX_UP", 3.0),
    ("MPC_Z_VEL_MAX_DN", 1.5),
    ("MPC_TILTMAX_AIR", 45.0),
    ("MPC_JERK_MAX", 8.0),
    ("MC_YAWRATE_MAX", 200.0),
    ("MPC_ACC_HOR", 3.0),
    ("MPC_JERK_AUTO", 4.0),
    ("MPC_ACC_DOWN_MAX", 3.0),
    ("MPC_XY_VEL_D_ACC", 0.0),
];
const PX4_INTEGERS: [(&str, f32); 5] = [
    ("COM_OBL_RC_ACT", 0.0),
    ("NAV_DLL_ACT", 0.0),
    ("NAV_RCL_ACT", 2.0),
    ("COM_RC_OVERRIDE", 1.0),
    ("COM_LOW_BAT_ACT", 0.0),
];
const ARDUCOPTER: [(&str, f32); 14] = [
    ("GUID_TIMEOUT", 3.0),
    ("FS_THR_ENABLE", 1.0),
    ("BATT_FS_LOW_ACT", 0.0),
    ("BATT_FS_CRT_ACT", 0.0),
    ("WPNAV_SPEED", 1000.0),
    ("WPNAV_SPEED_UP", 250.0),
    ("WPNAV_SPEED_DN", 150.0),
    ("WPNAV_ACCEL", 250.0),
    ("WPNAV_ACCEL_Z", 100.0),
    ("ANGLE_MAX", 3000.0),
    ("PSC_ANGLE_MAX", 0.0),
    ("PSC_JERK_XY", 5.0),
    ("PSC_JERK_Z", 5.0),
    ("ATC_SLEW_YAW", 6000.0),
];
/// Unlike the real defaults, these give it a camera, and a gimbal that stabilises itself.
const PX4_CAMERA_INTEGERS: [(&str, f32); 5] =
    [("TRIG_MODE", 4.0), ("CAM_CAP_FBACK", 1.0), ("MNT_MODE_IN", 4.0), ("MNT_MODE_OUT", 2.0), ("MNT_DO_STAB", 0.0)];
const PX4_CAMERA_REALS: [(&str, f32); 2] = [("MNT_RANGE_PITCH", 180.0), ("MNT_OFF_PITCH", 0.0)];
const ARDUCOPTER_CAMERA: [(&str, f32); 2] = [("CAM1_TYPE", 1.0), ("MNT1_TYPE", 7.0)];
/// In ArduCopter 4.7 and PX4 1.18: the old name, the new, and how many old units make a new one.
const RENAMED: [(&str, &str, f32); 10] = [
    ("COM_RC_OVERRIDE", "MAN_OVERRIDE_SPD", 1.0),
    ("WPNAV_SPEED", "WP_SPD", 100.0),
    ("WPNAV_SPEED_UP", "WP_SPD_UP", 100.0),
    ("WPNAV_SPEED_DN", "WP_SPD_DN", 100.0),
    ("WPNAV_ACCEL", "WP_ACC", 100.0),
    ("WPNAV_ACCEL_Z", "WP_ACC_Z", 100.0),
    ("ANGLE_MAX", "ATC_ANGLE_MAX", 100.0),
    ("PSC_JERK_XY", "PSC_NE_JERK", 1.0),
    ("PSC_JERK_Z", "PSC_D_JERK", 1.0),
    ("ATC_SLEW_YAW", "ATC_RATE_WPY_MAX", 100.0),
];
/// Whatever its parameters say, it brakes by at least this much, m/s² and m/s³.
const LEAST_BRAKING: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct World {
    pub autopilot: Autopilot,
    /// The place of the simulation's own east-north-up frame.
    pub origin: Geo,
    /// In that frame. Without it, and beyond it, the ground is level with the origin.
    pub terrain: Option<Terrain>,
    pub air: Simulation,
    /// Seconds from boot until arming is allowed. A position comes after half of that.
    pub warm_up: f64,
    pub parameters: BTreeMap<String, f32>,
    pub equipment: Equipment,
    pub seed: u64,
}

#[derive(Debug, Clone, Copy)]
pub struct Equipment {
    /// About each axis, rad/s.
    pub gimbal_rate: f64,
    /// From the trigger to the exposure, s.
    pub camera_delay: f64,
    /// The camera is a component of its own, whose heartbeat comes first and claims an autopilot.
    pub camera_speaks: bool,
}

impl Default for Equipment {
    fn default() -> Self {
        Self { gimbal_rate: 1.5, camera_delay: SHUTTER_DELAY, camera_speaks: false }
    }
}

impl World {
    /// The parameters that it knows, as PX4 1.14 or ArduCopter 4.6.
    pub fn default_parameters(autopilot: Autopilot) -> BTreeMap<String, f32> {
        let defaults = match autopilot {
            Autopilot::Px4 => [&PX4_REALS[..], &PX4_INTEGERS, &PX4_CAMERA_REALS, &PX4_CAMERA_INTEGERS].concat(),
            Autopilot::ArduCopter => [&ARDUCOPTER[..], &ARDUCOPTER_CAMERA].concat(),
        };
        defaults.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// The same, as PX4 1.18 or ArduCopter 4.7.
    pub fn renamed_parameters(autopilot: Autopilot) -> BTreeMap<String, f32> {
        let mut parameters = Self::default_parameters(autopilot);
        for (old, new, factor) in RENAMED {
            if let Some(value) = parameters.remove(old) {
                parameters.insert(new.to_owned(), value / factor);
            }
        }
        parameters
    }

    pub(super) fn ground_level(&self, place: Vec2) -> f64 {
        self.terrain.as_ref().and_then(|terrain| terrain.height_at(place)).unwrap_or(0.0)
    }

    pub(super) fn version(&self) -> [u8; 3] {
        let is_renamed = RENAMED.iter().any(|(_, new, _)| self.parameters.contains_key(*new));
        match (self.autopilot, is_renamed) {
            (Autopilot::Px4, false) => [1, 14, 0],
            (Autopilot::Px4, true) => [1, 18, 0],
            (Autopilot::ArduCopter, false) => [4, 6, 2],
            (Autopilot::ArduCopter, true) => [4, 7, 0],
        }
    }

    /// By its old name and in its old unit.
    pub(super) fn parameter(&self, name: &str) -> f64 {
        let renamed = || {
            let (_, new, factor) = RENAMED.iter().find(|(old, ..)| *old == name)?;
            Some(self.parameters.get(*new)? * factor)
        };
        self.parameters.get(name).copied().or_else(renamed).unwrap_or_default().into()
    }

    pub(super) fn parameter_type(name: &str) -> MavParamType {
        if PX4_INTEGERS.iter().chain(&PX4_CAMERA_INTEGERS).any(|(integer, _)| *integer == name) {
            MavParamType::MAV_PARAM_TYPE_INT32
        } else {
            MavParamType::MAV_PARAM_TYPE_REAL32
        }
    }

    /// Like the firmwares' own simulators: PX4's has much drag, ArduCopter's less, and neither feeds it forward.
    pub(super) fn airframe(&self) -> Airframe {
        let (drag, motor_lag, degrees) = match self.autopilot {
            Autopilot::Px4 => (1.0, 0.03, self.parameter("MPC_TILTMAX_AIR")),
            Autopilot::ArduCopter => (0.3, 0.05, self.parameter("ANGLE_MAX") / 100.0),
        };
        let tilt_max = degrees.clamp(1.0, 80.0).to_radians();
        Airframe { drag, known_drag: 0.0, motor_lag, bandwidth: 1.6, tilt_max, ..Airframe::default() }
            .of_kind(self.air.airframe)
    }

    /// `limits`, with the acceleration and the jerk by which it brakes when left to itself.
    pub(super) fn braking(&self, limits: Limits) -> Limits {
        let (acceleration, jerk) = match self.autopilot {
            Autopilot::Px4 => (self.parameter("MPC_ACC_HOR"), self.parameter("MPC_JERK_AUTO")),
            Autopilot::ArduCopter => (self.parameter("WPNAV_ACCEL") / 100.0, self.parameter("PSC_JERK_XY")),
        };
        Limits { a_max: acceleration.max(LEAST_BRAKING), j_max: jerk.max(LEAST_BRAKING), ..limits }
    }
}
