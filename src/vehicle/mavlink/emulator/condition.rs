//! A simulated vehicle's batteries, GPS, estimator and transmitter, and the messages that tell of them.

use mavlink::MessageData;
use mavlink::dialects::common::{MavSysStatusSensor as Sensor, *};

use super::firmware::Firmware;
use crate::geometry::Vec3;

/// How long the level takes to sag under load, s.
const SAG_TIME: f64 = 3.0;

/// What faults have done to it. Times are those until which each lasts.
#[derive(Debug, Default)]
pub struct Condition {
    pub drained: f64,
    /// How much lower the level reads in the air.
    pub sag: f64,
    pub second_battery: Option<f64>,
    pub low_voltage: bool,
    pub level_unknown: f64,
    pub no_gps: f64,
    pub glitch: f64,
    pub no_transmitter: f64,
    /// The estimate less the truth, m.
    pub estimate_error: Vec3,
}

impl Firmware {
    pub(super) fn has_transmitter(&self) -> bool {
        self.now >= self.condition.no_transmitter
    }

    /// In per cent, or −1.
    fn level(&self) -> i8 {
        let flown = self.took_off.filter(|_| !self.on_ground()).map_or(0.0, |took_off| self.now - took_off);
        let sagged = self.battery() - self.condition.sag * (1.0 - (-flown / SAG_TIME).exp());
        if self.now < self.condition.level_unknown { -1 } else { percent(sagged) }
    }

    pub(super) fn tell_condition(&self, id: u32) -> Option<Vec<MavMessage>> {
        Some(match id {
            SYS_STATUS_DATA::ID => vec![MavMessage::SYS_STATUS(self.status())],
            BATTERY_STATUS_DATA::ID => {
                let first = (0, self.level(), self.condition.low_voltage);
                let second = self.condition.second_battery.map(|share| (1, percent(share), false));
                [first].into_iter().chain(second).map(pack).collect()
            }
            GPS_RAW_INT_DATA::ID => {
                let (fix_type, satellites_visible) = if self.now < self.condition.no_gps || self.frame().is_none() {
                    (GpsFixType::GPS_FIX_TYPE_NO_FIX, 3)
                } else {
                    (GpsFixType::GPS_FIX_TYPE_3D_FIX, 12)
                };
                vec![MavMessage::GPS_RAW_INT(GPS_RAW_INT_DATA { fix_type, satellites_visible, ..Default::default() })]
            }
            ESTIMATOR_STATUS_DATA::ID if self.is_px4() => {
                let pos_horiz_ratio = if self.now < self.condition.glitch { 2.0 } else { 0.1 };
                let flags = EstimatorStatusFlags::ESTIMATOR_POS_HORIZ_ABS;
                vec![MavMessage::ESTIMATOR_STATUS(ESTIMATOR_STATUS_DATA {
                    flags,
                    pos_horiz_ratio,
                    ..Default::default()
                })]
            }
            _ => return None,
        })
    }

    fn status(&self) -> SYS_STATUS_DATA {
        let is_estimating = self.is_warm() && (self.is_px4() || self.now >= self.condition.glitch);
        let mut sensors = vec![
            (Sensor::MAV_SYS_STATUS_SENSOR_3D_MAG, !self.refuses_arming()),
            (Sensor::MAV_SYS_STATUS_SENSOR_GPS, self.now >= self.condition.no_gps),
            (Sensor::MAV_SYS_STATUS_AHRS, is_estimating),
            (Sensor::MAV_SYS_STATUS_SENSOR_BATTERY, !self.condition.low_voltage),
            (Sensor::MAV_SYS_STATUS_SENSOR_RC_RECEIVER, self.has_transmitter()),
        ];
        if !self.is_px4() {
            sensors
                .push((Sensor::MAV_SYS_STATUS_PREARM_CHECK, self.armed || (self.is_warm() && !self.refuses_arming())));
        }
        let present: Sensor = sensors.iter().map(|(sensor, _)| *sensor).collect();
        // PX4 tells the lowest pack here, and ArduPilot the first.
        let second = self.condition.second_battery.filter(|_| self.is_px4());
        SYS_STATUS_DATA {
            onboard_control_sensors_present: present,
            onboard_control_sensors_enabled: present,
            onboard_control_sensors_health: sensors
                .iter()
                .filter(|(_, is_well)| *is_well)
                .map(|(sensor, _)| *sensor)
                .collect(),
            battery_remaining: second.map_or(self.level(), |second| percent(second).min(self.level())),
            ..Default::default()
        }
    }
}

fn percent(share: f64) -> i8 {
    (share.max(0.0) * 100.0).round() as i8
}

fn pack((id, battery_remaining, is_low): (u8, i8, bool)) -> MavMessage {
    use MavBatteryChargeState::*;
    let charge_state = if is_low { MAV_BATTERY_CHARGE_STATE_LOW } else { MAV_BATTERY_CHARGE_STATE_OK };
    MavMessage::BATTERY_STATUS(BATTERY_STATUS_DATA { id, battery_remaining, charge_state, ..Default::default() })
}
