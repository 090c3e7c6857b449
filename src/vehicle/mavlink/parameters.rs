//! The autopilot's parameters that swoop needs: their names in each version, and reading and writing them.

use std::f64::consts::PI;

use mavlink::dialects::common::{MavMessage, MavParamType, PARAM_REQUEST_READ_DATA, PARAM_SET_DATA, PARAM_VALUE_DATA};

use super::autopilot::Autopilot;
use super::codec;
use super::outbox::Outbox;
use crate::vehicle::{Advice, LinkEvent, Written};

/// The pause before a request is repeated, and before a value that is in hand is read again, s.
const REPEAT: f64 = 0.4;
const REFRESH: f64 = 10.0;
/// An autopilot says nothing about a name that it lacks, so after this many requests it is given up.
const TRIES: u32 = 10;
const CENTI: f64 = 0.01;
const DEGREE: f64 = PI / 180.0;

/// What a parameter means, whatever it is called.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    LossTimeout,
    LossAction,
    GroundStationAction,
    /// Bits: the modes in which moving a stick takes over.
    StickOverride,
    /// Its successor: how fast a stick must move, or below zero for never.
    StickOverrideSpeed,
    LowBatteryAction,
    CriticalBatteryAction,
    Speed,
    Climb,
    Descent,
    Lean,
    /// A lean for the position controller alone; zero for none.
    PositionLean,
    Jerk,
    HeadingRate,
    Braking,
    BrakingJerk,
    VerticalBraking,
    VerticalJerk,
    /// The share of its acceleration that PX4's velocity loop takes back.
    Damping,
    /// The kind of camera, or how it is triggered; zero for none.
    Camera,
    /// Whether a wire from the camera tells PX4 of each exposure.
    CameraFeedback,
    /// ArduPilot's kind of mount, zero for none; whom PX4's obeys, −1 for none.
    Mount,
    MountOutput,
    MountStabilising,
    MountTiltRange,
    MountTiltOffset,
}

/// A name, and the factor from its unit to SI.
type Name = (&'static str, f64);

const PX4: &[(Setting, &[Name])] = &[
    (Setting::LossTimeout, &[("COM_OF_LOSS_T", 1.0)]),
    (Setting::LossAction, &[("COM_OBL_RC_ACT", 1.0)]),
    (Setting::GroundStationAction, &[("NAV_DLL_ACT", 1.0)]),
    (Setting::StickOverride, &[("COM_RC_OVERRIDE", 1.0)]),
    (Setting::StickOverrideSpeed, &[("MAN_OVERRIDE_SPD", 1.0)]),
    (Setting::LowBatteryAction, &[("COM_LOW_BAT_ACT", 1.0)]),
    (Setting::Speed, &[("MPC_XY_VEL_MAX", 1.0)]),
    (Setting::Climb, &[("MPC_Z_VEL_MAX_UP", 1.0)]),
    (Setting::Descent, &[("MPC_Z_VEL_MAX_DN", 1.0)]),
    (Setting::Lean, &[("MPC_TILTMAX_AIR", DEGREE)]),
    (Setting::Jerk, &[("MPC_JERK_MAX", 1.0)]),
    (Setting::HeadingRate, &[("MC_YAWRATE_MAX", DEGREE)]),
    (Setting::Braking, &[("MPC_ACC_HOR", 1.0)]),
    (Setting::BrakingJerk, &[("MPC_JERK_AUTO", 1.0)]),
    (Setting::VerticalBraking, &[("MPC_ACC_DOWN_MAX", 1.0)]),
    (Setting::Damping, &[("MPC_XY_VEL_D_ACC", 1.0)]),
];

/// The names up to 4.6 come first. 4.7 changed them, and their units to SI and degrees.
const ARDUCOPTER: &[(Setting, &[Name])] = &[
    (Setting::LossTimeout, &[("GUID_TIMEOUT", 1.0)]),
    (Setting::LowBatteryAction, &[("BATT_FS_LOW_ACT", 1.0)]),
    (Setting::CriticalBatteryAction, &[("BATT_FS_CRT_ACT", 1.0)]),
    (Setting::Speed, &[("WPNAV_SPEED", CENTI), ("WP_SPD", 1.0)]),
    (Setting::Climb, &[("WPNAV_SPEED_UP", CENTI), ("WP_SPD_UP", 1.0)]),
    (Setting::Descent, &[("WPNAV_SPEED_DN", CENTI), ("WP_SPD_DN", 1.0)]),
    (Setting::Lean, &[("ANGLE_MAX", CENTI * DEGREE), ("ATC_ANGLE_MAX", DEGREE)]),
    (Setting::PositionLean, &[("PSC_ANGLE_MAX", DEGREE)]),
    (Setting::Jerk, &[("PSC_JERK_XY", 1.0), ("PSC_NE_JERK", 1.0), ("PSC_JERK_NE", 1.0)]),
    (Setting::HeadingRate, &[("ATC_SLEW_YAW", CENTI * DEGREE), ("ATC_RATE_WPY_MAX", DEGREE)]),
    (Setting::Braking, &[("WPNAV_ACCEL", CENTI), ("WP_ACC", 1.0)]),
    (Setting::VerticalBraking, &[("WPNAV_ACCEL_Z", CENTI), ("WP_ACC_Z", 1.0)]),
    (Setting::VerticalJerk, &[("PSC_JERK_Z", 1.0), ("PSC_D_JERK", 1.0), ("PSC_JERK_D", 1.0)]),
];

const PX4_CAMERA: &[(Setting, &[Name])] = &[
    (Setting::Camera, &[("TRIG_MODE", 1.0)]),
    (Setting::CameraFeedback, &[("CAM_CAP_FBACK", 1.0)]),
    (Setting::Mount, &[("MNT_MODE_IN", 1.0)]),
    (Setting::MountOutput, &[("MNT_MODE_OUT", 1.0)]),
    (Setting::MountStabilising, &[("MNT_DO_STAB", 1.0)]),
    (Setting::MountTiltRange, &[("MNT_RANGE_PITCH", DEGREE)]),
    (Setting::MountTiltOffset, &[("MNT_OFF_PITCH", DEGREE)]),
];
const ARDUCOPTER_CAMERA: &[(Setting, &[Name])] =
    &[(Setting::Camera, &[("CAM1_TYPE", 1.0)]), (Setting::Mount, &[("MNT1_TYPE", 1.0)])];

pub struct Parameters {
    autopilot: Autopilot,
    entries: Vec<Entry>,
    writing: Option<Writing>,
}

struct Entry {
    setting: Setting,
    names: &'static [Name],
    value: Option<Value>,
    /// Requests left before it is given up. None are left once it has been answered.
    tries: u32,
    asked: f64,
}

#[derive(Clone, Copy)]
struct Value {
    name: Name,
    number: f32,
    kind: MavParamType,
}

struct Writing {
    results: Vec<Written>,
    tries: u32,
    sent: f64,
}

impl Parameters {
    pub fn new(autopilot: Autopilot) -> Self {
        Self::of(autopilot, if autopilot == Autopilot::Px4 { PX4 } else { ARDUCOPTER })
    }

    /// Those of its camera and gimbal.
    pub fn of_camera(autopilot: Autopilot) -> Self {
        Self::of(autopilot, if autopilot == Autopilot::Px4 { PX4_CAMERA } else { ARDUCOPTER_CAMERA })
    }

    fn of(autopilot: Autopilot, table: &[(Setting, &'static [Name])]) -> Self {
        let entry = |&(setting, names)| Entry { setting, names, value: None, tries: TRIES, asked: f64::NEG_INFINITY };
        Self { autopilot, entries: table.iter().map(entry).collect(), writing: None }
    }

    pub fn autopilot(&self) -> Autopilot {
        self.autopilot
    }

    fn entry(&self, setting: Setting) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.setting == setting)
    }

    /// In SI units.
    pub fn get(&self, setting: Setting) -> Option<f64> {
        self.entry(setting)?.value.map(|value| f64::from(value.number) * value.name.1)
    }

    /// As this autopilot calls it, or else its oldest name.
    pub fn name(&self, setting: Setting) -> &'static str {
        self.entry(setting).map_or("", |entry| entry.value.map_or(entry.names[0], |value| value.name).0)
    }

    /// The advice to make it `advised`, which is in SI units.
    pub fn advise(&self, setting: Setting, advised: f64) -> Vec<Advice> {
        let advice = |Value { name: (name, unit), number, .. }| Advice {
            parameter: name.to_owned(),
            present: number,
            advised: (advised / unit) as f32,
        };
        self.entry(setting).and_then(|entry| entry.value).map(advice).into_iter().collect()
    }

    /// Whether each has been answered or given up.
    pub fn are_read(&self) -> bool {
        let is_replaced = |entry: &Entry| match entry.setting {
            Setting::StickOverride => self.get(Setting::StickOverrideSpeed).is_some(),
            Setting::StickOverrideSpeed => self.get(Setting::StickOverride).is_some(),
            _ => false,
        };
        self.entries.iter().all(|entry| entry.tries == 0 || is_replaced(entry))
    }

    /// Forgets every value, to read it afresh. Names that were given up are not waited for again.
    pub fn read_again(&mut self) {
        for entry in &mut self.entries {
            if entry.value.take().is_some() {
                (entry.tries, entry.asked) = (TRIES, f64::NEG_INFINITY);
            }
        }
    }

    /// Begins to write. The error is a name that swoop has not read, and so has no advice on.
    pub fn write(&mut self, advice: Vec<Advice>) -> Result<(), String> {
        let mut results = Vec::new();
        for advice in advice {
            let Some(value) = self.named(&advice.parameter) else { return Err(advice.parameter) };
            results.push(Written { advice: Advice { present: value.number, ..advice }, read_back: None });
        }
        self.writing = Some(Writing { results, tries: TRIES, sent: f64::NEG_INFINITY });
        Ok(())
    }

    /// Ends any writing, and tells how far it came.
    pub fn stop_writing(&mut self, out: &mut Outbox) {
        out.events.extend(self.writing.take().map(|writing| LinkEvent::Written(writing.results)));
    }

    fn named(&self, name: &str) -> Option<Value> {
        self.entries.iter().filter_map(|entry| entry.value).find(|value| value.name.0 == name)
    }

    /// To be called while the autopilot is heard. It asks for one setting at a time, to spare a slow link.
    pub fn tick(&mut self, now: f64, out: &mut Outbox) {
        let is_due = |entry: &&mut Entry| now - entry.asked > if entry.tries > 0 { REPEAT } else { REFRESH };
        if let Some(entry) = self.entries.iter_mut().filter(is_due).min_by(|a, b| a.asked.total_cmp(&b.asked)) {
            (entry.asked, entry.tries) = (now, entry.tries.saturating_sub(1));
            match entry.value {
                Some(value) => read(value.name.0, out),
                None => entry.names.iter().for_each(|(name, _)| read(name, out)),
            }
        }
        self.go_on_writing(now, out);
    }

    fn go_on_writing(&mut self, now: f64, out: &mut Outbox) {
        let Some(writing) = self.writing.as_mut().filter(|writing| now - writing.sent > REPEAT) else { return };
        if writing.tries == 0 || writing.results.iter().all(Written::took) {
            return self.stop_writing(out);
        }
        (writing.sent, writing.tries) = (now, writing.tries - 1);
        let open: Vec<_> = writing.results.iter().filter(|result| !result.took()).cloned().collect();
        for Written { advice, .. } in open {
            let Some(Value { name: (name, _), kind, .. }) = self.named(&advice.parameter) else { continue };
            let param_value = to_wire(self.autopilot, kind, advice.advised);
            let set = PARAM_SET_DATA { param_id: name.into(), param_value, param_type: kind, ..Default::default() };
            out.send(MavMessage::PARAM_SET(set));
            read(name, out);
        }
    }

    pub fn hear(&mut self, parameter: &PARAM_VALUE_DATA) {
        let (heard, kind) = (codec::text(&parameter.param_id[..]), parameter.param_type);
        let number = from_wire(self.autopilot, kind, parameter.param_value);
        if !number.is_finite() {
            return;
        }
        for entry in &mut self.entries {
            if let Some(&name) = entry.names.iter().find(|(name, _)| *name == heard) {
                (entry.value, entry.tries) = (Some(Value { name, number, kind }), 0);
            }
        }
        let results = self.writing.iter_mut().flat_map(|writing| &mut writing.results);
        for result in results.filter(|result| result.advice.parameter == heard) {
            result.read_back = Some(number);
        }
    }
}

fn read(name: &str, out: &mut Outbox) {
    let request = PARAM_REQUEST_READ_DATA { param_index: -1, param_id: name.into(), ..Default::default() };
    out.send(MavMessage::PARAM_REQUEST_READ(request));
}

/// PX4 sends an integer's bytes in the float field; ArduPilot converts its value.
fn is_bytewise(autopilot: Autopilot, kind: MavParamType) -> bool {
    autopilot == Autopilot::Px4 && kind == MavParamType::MAV_PARAM_TYPE_INT32
}

pub fn to_wire(autopilot: Autopilot, kind: MavParamType, number: f32) -> f32 {
    if is_bytewise(autopilot, kind) { f32::from_bits(number as i32 as u32) } else { number }
}

pub fn from_wire(autopilot: Autopilot, kind: MavParamType, field: f32) -> f32 {
    if is_bytewise(autopilot, kind) { field.to_bits() as i32 as f32 } else { field }
}
