//! What a vehicle has heard from the ground.

use super::Placement;
use crate::actors::messages::Beacon;
use crate::geo::Geo;

/// Without a beacon for this long, the vehicle is cut off, s.
pub const CUT_OFF_AFTER: f64 = 2.0;
/// The estimate of the ground's clock wanders by less than this, which is no new start of monitoring, s.
const CLOCK_WANDER: f64 = 0.5;

pub struct Ground {
    pub placement: Placement,
    /// The newest, with the first origin that was heard.
    pub beacon: Beacon,
    pub heard_at: Option<f64>,
    pub cut_off: bool,
}

impl Ground {
    pub fn new(placement: Placement, origin: Option<Geo>) -> Self {
        Self { placement, beacon: Beacon { origin, ..Beacon::default() }, heard_at: None, cut_off: false }
    }

    pub fn can_be_cut_off(&self) -> bool {
        self.placement != Placement::WithGround
    }

    /// Seconds since the last beacon, or since the run began.
    pub fn silence(&self, now: f64) -> f64 {
        now - self.heard_at.unwrap_or(0.0)
    }

    /// Returns the beacon that this one replaces, or none if this one is the older.
    pub fn hear(&mut self, now: f64, mut beacon: Beacon) -> Option<Beacon> {
        if self.heard_at.is_some() && beacon.t < self.beacon.t {
            return None;
        }
        if let (Some(known), Some(new)) = (self.beacon.monitoring, &mut beacon.monitoring)
            && (known.from - new.from).abs() < CLOCK_WANDER
        {
            new.from = known.from;
        }
        beacon.origin = self.beacon.origin.or(beacon.origin);
        self.heard_at = Some(now);
        Some(std::mem::replace(&mut self.beacon, beacon))
    }
}
