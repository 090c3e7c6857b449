//! The recent spells for which vehicles have had one target in range, or in view, without a break.

use crate::geometry::Encounter;
use crate::vocabulary::VehicleId;

/// Over a longer gap between samples, the path is unknown and earns nothing, s.
pub const LONGEST_GAP: f64 = 0.5;
/// A picture may be reported this long after it was taken, s.
pub const LATEST_REPORT: f64 = 30.0;

#[derive(Debug, Clone, Copy)]
pub struct Spell {
    vehicle: VehicleId,
    pub from: f64,
    pub until: f64,
    /// It still went on at `until`.
    is_open: bool,
    /// A picture has made a visit of it.
    pub is_visit: bool,
}

#[derive(Debug, Default)]
pub struct Spells(Vec<Spell>);

impl Spell {
    fn covers(&self, t: f64) -> bool {
        (self.from..=self.until + if self.is_open { LONGEST_GAP } else { 0.0 }).contains(&t)
    }
}

impl Spells {
    /// Takes in what one step of a vehicle's path saw, and returns when its spell began.
    pub fn note(&mut self, vehicle: VehicleId, seen: Option<&Encounter>) -> Option<f64> {
        let mut open = self.0.iter_mut().rfind(|spell| spell.vehicle == vehicle && spell.is_open);
        if let Some(broken) = open.take_if(|spell| seen.is_none_or(|seen| !spell.covers(seen.enters))) {
            broken.is_open = false;
        }
        let &Encounter { enters, leaves, stays, .. } = seen?;
        if let Some(spell) = open {
            (spell.until, spell.is_open) = (leaves, stays);
            return Some(spell.from);
        }
        self.0.retain(|spell| spell.until > enters - LATEST_REPORT);
        self.0.push(Spell { vehicle, from: enters, until: leaves, is_open: stays, is_visit: false });
        Some(enters)
    }

    /// The vehicle's spell at time `t`.
    pub fn at(&self, vehicle: VehicleId, t: f64) -> Option<&Spell> {
        self.0.iter().rfind(|spell| spell.vehicle == vehicle && spell.covers(t))
    }

    pub fn at_mut(&mut self, vehicle: VehicleId, t: f64) -> Option<&mut Spell> {
        self.0.iter_mut().rfind(|spell| spell.vehicle == vehicle && spell.covers(t))
    }

    /// Whether some visit has lasted until `t` or later.
    pub fn has_visit_after(&self, t: f64) -> bool {
        self.0.iter().any(|spell| spell.is_visit && spell.until >= t)
    }
}
