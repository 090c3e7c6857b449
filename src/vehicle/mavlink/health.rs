//! What the autopilot says of its batteries, GPS, estimator and transmitter.

use mavlink::dialects::common::{
    ESTIMATOR_STATUS_DATA, EstimatorStatusFlags, GPS_RAW_INT_DATA, GpsFixType, MavMessage,
    MavSysStatusSensor as Sensor, SYS_STATUS_DATA,
};

use super::codec;
use super::packs::Packs;

/// A report this old says nothing any more, s.
const STALE: f64 = 5.0;
/// A fix is poor with fewer satellites, or a greater horizontal error (m).
const SATELLITES: u8 = 6;
const GPS_ERROR: f64 = 5.0;
/// ArduCopter tells of a glitch, and of its end, in words. The second may be lost, so a glitch lapses, s.
const GLITCH_LAPSES: f64 = 20.0;

/// The sensors that no flight can do without.
const SENSORS: [(Sensor, &str); 4] = [
    (Sensor::MAV_SYS_STATUS_SENSOR_3D_GYRO, "gyroscope"),
    (Sensor::MAV_SYS_STATUS_SENSOR_3D_ACCEL, "accelerometer"),
    (Sensor::MAV_SYS_STATUS_SENSOR_3D_MAG, "compass"),
    (Sensor::MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE, "barometer"),
];

#[derive(Debug, Clone, PartialEq)]
pub enum Fix {
    /// The autopilot tells of no receiver.
    Absent,
    Poor(String),
    Good(String),
}

#[derive(Debug, Default)]
pub struct Health {
    pub packs: Packs,
    status: Option<SYS_STATUS_DATA>,
    gps: Option<(f64, GPS_RAW_INT_DATA)>,
    estimator: Option<(f64, ESTIMATOR_STATUS_DATA)>,
    glitch_since: Option<f64>,
}

impl Health {
    pub fn hear(&mut self, now: f64, message: &MavMessage) {
        match message {
            MavMessage::SYS_STATUS(status) => {
                self.status = Some(status.clone());
                let battery = Sensor::MAV_SYS_STATUS_SENSOR_BATTERY;
                let is_unhealthy = status.onboard_control_sensors_present.contains(battery) && self.is_failing(battery);
                self.packs.hear_summary(now, status.battery_remaining, is_unhealthy);
            }
            MavMessage::BATTERY_STATUS(status) => self.packs.hear(now, status),
            MavMessage::GPS_RAW_INT(gps) => self.gps = Some((now, gps.clone())),
            MavMessage::ESTIMATOR_STATUS(estimator) => self.estimator = Some((now, estimator.clone())),
            MavMessage::STATUSTEXT(line) => match codec::text(&line.text[..]).as_str() {
                "Glitch cleared" => self.glitch_since = None,
                text if text.starts_with("GPS Glitch") => self.glitch_since = Some(now),
                _ => {}
            },
            _ => {}
        }
    }

    pub fn is_heard(&self) -> bool {
        self.status.is_some()
    }

    fn is_failing(&self, sensor: Sensor) -> bool {
        self.status.as_ref().is_some_and(|status| {
            status.onboard_control_sensors_enabled.contains(sensor)
                && !status.onboard_control_sensors_health.contains(sensor)
        })
    }

    pub fn has_transmitter(&self) -> bool {
        self.status.as_ref().is_some_and(|status| {
            (status.onboard_control_sensors_present & status.onboard_control_sensors_health)
                .contains(Sensor::MAV_SYS_STATUS_SENSOR_RC_RECEIVER)
        })
    }

    /// ArduCopter's own checks. PX4 does not mark them as enabled, and its verdict is on its present mode only.
    pub fn fails_arming_checks(&self) -> bool {
        self.is_failing(Sensor::MAV_SYS_STATUS_PREARM_CHECK)
    }

    pub fn failing_sensor(&self) -> Option<&'static str> {
        SENSORS.into_iter().find(|(sensor, _)| self.is_failing(*sensor)).map(|(_, name)| name)
    }

    pub fn fix(&self, now: f64) -> Fix {
        let Some((at, gps)) = self.gps.as_ref().filter(|(_, gps)| gps.fix_type != GpsFixType::GPS_FIX_TYPE_NO_GPS)
        else {
            return Fix::Absent;
        };
        let (satellites, error) = (gps.satellites_visible, f64::from(gps.h_acc) / 1e3);
        if now - at > STALE {
            Fix::Poor("the GPS has fallen silent".into())
        } else if (gps.fix_type as u32) < GpsFixType::GPS_FIX_TYPE_3D_FIX as u32 {
            Fix::Poor("the GPS has no 3D fix".into())
        } else if satellites < SATELLITES {
            Fix::Poor(format!("the GPS sees only {satellites} satellites"))
        } else if error > GPS_ERROR {
            Fix::Poor(format!("the GPS is good to only {error:.1} m"))
        } else if satellites == u8::MAX {
            Fix::Good("the GPS has a 3D fix".into())
        } else {
            Fix::Good(format!("the GPS has a 3D fix, with {satellites} satellites"))
        }
    }

    /// Why the estimate is not to be trusted, if it is not.
    pub fn doubt(&self, now: f64) -> Option<&'static str> {
        if self.glitch_since.is_some_and(|since| now - since < GLITCH_LAPSES) {
            return Some("the estimator reports a GPS glitch or a compass error");
        }
        if self.is_failing(Sensor::MAV_SYS_STATUS_AHRS) {
            return Some("the autopilot finds its estimator unhealthy");
        }
        let (_, status) = self.estimator.as_ref().filter(|(at, _)| now - at < STALE)?;
        let aided = EstimatorStatusFlags::ESTIMATOR_POS_HORIZ_ABS | EstimatorStatusFlags::ESTIMATOR_POS_HORIZ_REL;
        // Above 1, the estimator rejects that sensor's measurements.
        let ratios = [status.vel_ratio, status.pos_horiz_ratio, status.pos_vert_ratio];
        if !status.flags.intersects(aided) {
            Some("the estimator has nothing to hold its position by")
        } else if ratios.iter().any(|ratio| *ratio > 1.0) {
            Some("the estimator disagrees with its position or height sensors")
        } else if status.flags.contains(EstimatorStatusFlags::ESTIMATOR_ACCEL_ERROR) {
            Some("the estimator distrusts its accelerometer")
        } else {
            None
        }
    }
}
