//! The autopilot's batteries. ArduPilot's `SYS_STATUS` tells of the first only, so each is followed by itself.

use std::collections::BTreeMap;
use std::fmt;

use mavlink::dialects::common::{BATTERY_STATUS_DATA, MavBatteryChargeState, MavBatteryFunction};

/// A level this old is no longer known, s.
const STALE: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// `SYS_STATUS`.
    Summary,
    Pack(u8),
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Summary => f.write_str("the battery"),
            Self::Pack(id) => write!(f, "battery {}", u16::from(*id) + 1),
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Reading {
    at: f64,
    level: Option<f64>,
    had_level: bool,
    trouble: Option<&'static str>,
}

impl Reading {
    fn level(&self, now: f64) -> Option<f64> {
        self.level.filter(|_| now - self.at < STALE)
    }
}

#[derive(Debug, Default)]
pub struct Packs(BTreeMap<Source, Reading>);

impl Packs {
    pub fn hear_summary(&mut self, now: f64, percent: i8, is_unhealthy: bool) {
        self.note(now, Source::Summary, percent, is_unhealthy.then_some("low or faulty"));
    }

    pub fn hear(&mut self, now: f64, status: &BATTERY_STATUS_DATA) {
        use MavBatteryChargeState::*;
        let trouble = match status.charge_state {
            MAV_BATTERY_CHARGE_STATE_LOW => Some("low"),
            MAV_BATTERY_CHARGE_STATE_CRITICAL | MAV_BATTERY_CHARGE_STATE_EMERGENCY => Some("critically low"),
            MAV_BATTERY_CHARGE_STATE_FAILED | MAV_BATTERY_CHARGE_STATE_UNHEALTHY => Some("faulty"),
            _ => None,
        };
        if status.battery_function != MavBatteryFunction::MAV_BATTERY_FUNCTION_PAYLOAD {
            self.note(now, Source::Pack(status.id), status.battery_remaining, trouble);
        }
    }

    fn note(&mut self, at: f64, source: Source, percent: i8, trouble: Option<&'static str>) {
        let level = (percent >= 0).then(|| f64::from(percent.min(100)) / 100.0);
        let had_level = level.is_some() || self.0.get(&source).is_some_and(|reading| reading.had_level);
        self.0.insert(source, Reading { at, level, had_level, trouble });
    }

    /// On the ground a pack may be taken out, and is then not missed.
    pub fn forget_the_silent(&mut self, now: f64) {
        self.0.retain(|_, reading| now - reading.at < STALE);
    }

    pub fn lowest(&self, now: f64) -> Option<f64> {
        self.0.values().filter_map(|reading| reading.level(now)).reduce(f64::min)
    }

    /// Which one has lost its level, in words.
    pub fn unknown(&self, now: f64) -> Option<String> {
        let (source, _) = self.0.iter().rfind(|(_, reading)| reading.had_level && reading.level(now).is_none())?;
        Some(format!("the autopilot no longer tells the level of {source}"))
    }

    /// Which one the autopilot complains of, in words.
    pub fn trouble(&self) -> Option<String> {
        let (source, trouble) = self.0.iter().rev().find_map(|(source, reading)| Some((source, reading.trouble?)))?;
        Some(format!("the autopilot finds {source} {trouble}"))
    }

    pub fn describe(&self, now: f64) -> String {
        let is_itemised = self.0.keys().any(|source| *source != Source::Summary);
        let shown = self.0.iter().filter(|(source, _)| !is_itemised || **source != Source::Summary);
        let words = shown.map(|(source, reading)| match reading.level(now) {
            Some(level) => format!("{source} is at {:.0} %", 100.0 * level),
            None => format!("{source} has no level"),
        });
        words.collect::<Vec<_>>().join(", ")
    }
}
