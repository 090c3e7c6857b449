//! The offset that makes a vehicle read its `pad_height` where it first stands.
//!
//! Without that key, the terrain takes off what it reads above the ground there. Nothing is added to a reading
//! below the ground: the terrain file may be what is wrong, and the whole flight would then be lowered.

use crate::geo::Geo;
use crate::geometry::Vec2;
use crate::mission::Vehicle;
use crate::terrain::Terrain;
use crate::vocabulary::Telemetry;

/// Within this distance of where it first stood, it still stands there, m.
const SAME_PLACE: f64 = 2.0;
/// While it waits there its reading may drift by this much before the offset follows, m.
const DRIFT: f64 = 0.3;
/// Telemetry may still show the last offset for this long after a new one was asked for, s.
const SETTLING: f64 = 1.0;
/// What precedes the pad's reading in the event.
const READS: &str = "its autopilot reads ";
/// What follows the offset.
const TAKEN_OFF: &str = " m is taken off its heights";

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// It has not been seen on the ground or in the air. With an earlier run's offset, if there is one.
    Unseen { earlier: Option<f64> },
    /// It stands where it first stood. The offset was last changed at `changed`.
    Measuring { offset: f64, changed: f64 },
    /// It has left that place.
    Fixed(f64),
    /// Its autopilot has rebooted, or it was found in the air.
    Unknown,
}

pub struct PadHeight {
    /// The vehicle's key. A simulated vehicle reads true heights, and has none.
    height: Option<f64>,
    earlier_reading: Option<f64>,
    /// It stands in for the key, and then gives `height`. With it, an earlier run's offset.
    terrain: Option<Terrain>,
    earlier_offset: Option<f64>,
    /// The origin's altitude, where there is one.
    datum: f64,
    first_stood: Option<Vec2>,
    state: State,
}

impl PadHeight {
    pub fn new(vehicle: &Vehicle, terrain: Option<&Terrain>) -> Self {
        let terrain = terrain.filter(|_| vehicle.pad_height.is_none() && !vehicle.is_simulated()).cloned();
        Self {
            height: vehicle.pad_height.filter(|_| !vehicle.is_simulated()).map(|pad| pad.height),
            earlier_reading: vehicle.pad_height.and_then(|pad| pad.earlier_reading),
            earlier_offset: vehicle.earlier_offset.filter(|_| terrain.is_some()),
            terrain,
            datum: 0.0,
            first_stood: None,
            state: State::Unseen { earlier: None },
        }
    }

    /// What is taken off its heights; none if neither `pad_height` nor the terrain settles them.
    pub fn offset(&self) -> Option<f64> {
        match self.state {
            State::Unseen { earlier } => earlier,
            State::Measuring { offset, .. } | State::Fixed(offset) => Some(offset),
            State::Unknown => None,
        }
    }

    /// Gives an earlier run's offset in this frame. It must be in force from the first position on,
    /// since the vehicle may be in the air.
    pub fn set_origin(&mut self, origin: Option<Geo>) -> Option<f64> {
        self.datum = origin.map_or(0.0, |origin| origin.alt);
        let State::Unseen { earlier } = &mut self.state else { return None };
        *earlier = self.earlier_offset.or_else(|| Some(self.earlier_reading? - self.datum - self.height?));
        *earlier
    }

    /// Takes in a measurement on the ground, and gives the new offset if it changes.
    pub fn stand(&mut self, now: f64, measured: &mut Telemetry) -> Option<f64> {
        let here = measured.position.xy();
        if let State::Unseen { .. } = self.state {
            self.first_stood = Some(here);
        }
        if let (Some(terrain), State::Unseen { .. } | State::Measuring { .. }) = (&self.terrain, self.state) {
            let reads = measured.position.z + self.offset().unwrap_or(0.0);
            let is_settling = matches!(self.state, State::Measuring { changed, .. } if measured.t - changed < SETTLING);
            if !is_settling && self.first_stood.is_some_and(|first| (here - first).norm() <= SAME_PLACE) {
                self.height = terrain.height_at(here).map(|ground| (ground.min(reads) * 100.0).round() / 100.0);
            }
        }
        let height = self.height?;
        if self.first_stood.is_none_or(|first| (here - first).norm() > SAME_PLACE) {
            self.fix();
            return None;
        }
        let error = measured.position.z - height;
        let offset = match self.state {
            State::Fixed(_) => return None,
            State::Measuring { changed, .. } if measured.t - changed < SETTLING => {
                measured.position.z = height;
                return None;
            }
            State::Measuring { .. } if error.abs() < DRIFT => return None,
            _ => self.offset().unwrap_or(0.0) + error,
        };
        measured.position.z = height;
        self.state = State::Measuring { offset, changed: now };
        Some(offset)
    }

    fn fix(&mut self) {
        if let State::Measuring { offset, .. } = self.state {
            self.state = State::Fixed(offset);
        }
    }

    /// It is in the air. Says whether it was found there, with a `pad_height` that it cannot measure.
    pub fn fly(&mut self) -> bool {
        self.fix();
        let has_pad = self.height.is_some() || self.terrain.is_some();
        let (State::Unseen { earlier }, true) = (self.state, has_pad) else { return false };
        self.state = earlier.map_or(State::Unknown, State::Fixed);
        true
    }

    /// Its heights may now count from anywhere, and its link has dropped the offset.
    pub fn reboot(&mut self) {
        (self.earlier_reading, self.earlier_offset) = (None, None);
        self.state = match self.state {
            // The terrain holds wherever it stands next.
            _ if self.terrain.is_some() => State::Unseen { earlier: None },
            State::Unseen { .. } => State::Unseen { earlier: None },
            _ => State::Unknown,
        };
    }

    /// For the `pad_height` event, from which [`reading_in_event`] takes it in a later run. The
    /// reading is an altitude, since that run may have another origin.
    pub fn describe(&self) -> String {
        match (self.offset(), self.height) {
            (Some(offset), Some(height)) => format!(
                "{offset:.2}{TAKEN_OFF}: {READS}{:.2} m of altitude on a pad {height} m above the origin",
                self.datum + height + offset
            ),
            (Some(offset), None) => format!("{offset:.2}{TAKEN_OFF}, as before"),
            _ => "its offset is unknown, so its heights are as its autopilot reads them".into(),
        }
    }
}

/// The offset, by the detail of a `pad_height` event.
pub fn offset_in_event(detail: &str) -> Option<f64> {
    let figure = detail.split_once(TAKEN_OFF)?.0.rsplit(' ').next()?;
    figure.parse().ok().filter(|offset: &f64| offset.is_finite())
}

/// The altitude that the autopilot read on its pad, by the detail of a `pad_height` event.
pub fn reading_in_event(detail: &str) -> Option<f64> {
    let figure = detail.split_once(READS)?.1.split_once(' ')?.0;
    figure.parse().ok().filter(|reading: &f64| reading.is_finite())
}
