//! Carries the offsets for `pad_height` over a restart in flight, by way of the log.

use std::path::Path;

use serde_json::json;

use crate::actors::dispatcher::{offset_in_event, reading_in_event};
use crate::cli::tell;
use crate::clock::unix_now;
use crate::flight_log;
use crate::mission::Mission;

/// A run that fell silent longer ago than this was not of the same flight, s.
const SAME_FLIGHT: f64 = 3600.0;

/// A reboot, whose event has no reading, voids what was measured before it.
const LAST_WORD: &str = "SELECT detail FROM events JOIN runs USING (run)
     WHERE mission = ? AND events.vehicle = ? AND kind IN ('pad_height', 'reboot') AND started_unix + t_last > ?
     ORDER BY run DESC, t DESC LIMIT 1";

/// Gives each vehicle with a `pad_height` what its autopilot last read on its pad and, over terrain, each other
/// its last offset.
pub fn recall(log: &Path, mission: &mut Mission) {
    if !log.metadata().is_ok_and(|file| file.len() > 0) {
        return;
    }
    for vehicle in mission.vehicles.iter_mut().filter(|vehicle| !vehicle.is_simulated()) {
        if vehicle.pad_height.is_none() && mission.terrain.is_none() {
            continue;
        }
        let parameters = [json!(mission.name), json!(vehicle.id), json!(unix_now() - SAME_FLIGHT)];
        match flight_log::read(log, |log| Ok(log.db.rows::<(String,)>(LAST_WORD, &parameters)?)) {
            Ok(rows) => match (&mut vehicle.pad_height, rows.first()) {
                (Some(pad), Some((detail,))) => pad.earlier_reading = reading_in_event(detail),
                (None, Some((detail,))) => vehicle.earlier_offset = offset_in_event(detail),
                (_, None) => {}
            },
            Err(error) => tell(format_args!("warning: no earlier `pad_height` offset for {}: {error}", vehicle.id)),
        }
    }
}
