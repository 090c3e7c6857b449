//! What the autopilot will do if our setpoints stop. It is all that is left if this process dies,
//! so it is read before every arming.

use std::collections::BTreeMap;

use mavlink::dialects::common::{MavMessage, MavParamType, PARAM_REQUEST_READ_DATA, PARAM_VALUE_DATA};

use super::autopilot::Autopilot;
use super::codec;
use super::outbox::Outbox;
use crate::clock::Every;
use crate::trajectory::Limits;

pub const PX4_TIMEOUT: &str = "COM_OF_LOSS_T";
pub const PX4_ACTION: &str = "COM_OBL_RC_ACT";
pub const PX4_GROUND_STATION_ACTION: &str = "NAV_DLL_ACT";
pub const ARDUCOPTER_TIMEOUT: &str = "GUID_TIMEOUT";
/// How hard ArduCopter brakes by default (`WPNAV_ACCEL`), m/s².
const ARDUCOPTER_BRAKING: f64 = 2.5;

#[derive(Debug)]
pub struct StreamLoss {
    autopilot: Autopilot,
    values: BTreeMap<&'static str, f32>,
    ask: Every,
}

/// The settings in words.
#[derive(Debug, Clone, PartialEq)]
pub struct Verdict {
    pub text: String,
    /// False if the vehicle could fall.
    pub is_safe: bool,
}

impl StreamLoss {
    pub fn new(autopilot: Autopilot) -> Self {
        Self { autopilot, values: BTreeMap::new(), ask: Every::new(0.5) }
    }

    fn names(&self) -> &'static [&'static str] {
        match self.autopilot {
            Autopilot::Px4 => &[PX4_TIMEOUT, PX4_ACTION, PX4_GROUND_STATION_ACTION],
            Autopilot::ArduCopter => &[ARDUCOPTER_TIMEOUT],
        }
    }

    pub fn missing(&self) -> Vec<&'static str> {
        self.names().iter().copied().filter(|name| !self.values.contains_key(name)).collect()
    }

    pub fn ask(&mut self, now: f64, out: &mut Outbox) {
        if self.ask.due(now) {
            for name in self.missing() {
                let request = PARAM_REQUEST_READ_DATA { param_index: -1, param_id: name.into(), ..Default::default() };
                out.send(MavMessage::PARAM_REQUEST_READ(request));
            }
        }
    }

    pub fn hear(&mut self, parameter: &PARAM_VALUE_DATA) {
        let heard = codec::text(&parameter.param_id[..]);
        if let Some(name) = self.names().iter().find(|name| **name == heard) {
            // PX4 sends an integer's bytes in the float field; ArduPilot converts its value.
            let bytewise =
                self.autopilot == Autopilot::Px4 && parameter.param_type == MavParamType::MAV_PARAM_TYPE_INT32;
            let value = parameter.param_value;
            self.values.insert(name, if bytewise { value.to_bits() as i32 as f32 } else { value });
        }
    }

    /// Whether this is a PX4 that does nothing about a ground station coming or going.
    pub fn ignores_ground_stations(&self) -> bool {
        self.values.get(PX4_GROUND_STATION_ACTION) == Some(&0.0)
    }

    /// None until every parameter is read.
    pub fn verdict(&self, limits: &Limits) -> Option<Verdict> {
        if !self.missing().is_empty() {
            return None;
        }
        if self.autopilot == Autopilot::ArduCopter {
            let timeout = self.values.get(ARDUCOPTER_TIMEOUT)?;
            // It keeps the last acceleration as well as the velocity.
            let time = f64::from(*timeout);
            let top_speed = limits.v_max + limits.a_max * time;
            let reach = limits.v_max.midpoint(top_speed) * time + top_speed.powi(2) / (2.0 * ARDUCOPTER_BRAKING);
            let text = format!(
                "if setpoints stop, ArduCopter flies on for {timeout} s ({ARDUCOPTER_TIMEOUT}), and then brakes to a \
                 hover up to {reach:.0} m away, in any direction, downwards too"
            );
            return Some(Verdict { text, is_safe: true });
        }
        let (timeout, action) = (self.values.get(PX4_TIMEOUT)?, *self.values.get(PX4_ACTION)? as i32);
        let (deed, is_safe) = match action {
            0 => ("switches to Position mode, which needs the throttle stick centred", true),
            1 => ("switches to Altitude mode, which drifts unless a pilot flies it", true),
            2 => ("switches to Stabilized mode, and falls if the throttle stick is down", false),
            3 => ("returns home", true),
            4 => ("lands", true),
            5 => ("holds its position", true),
            6 | 7 => ("stops its motors in the air", false),
            _ => ("does something that swoop does not know", false),
        };
        let text = format!("if setpoints stop for {timeout} s ({PX4_TIMEOUT}), PX4 {deed} ({PX4_ACTION} = {action})");
        Some(Verdict { text, is_safe })
    }
}
