//! Sends vehicles home in turn, each from a good place, and tells the operator who needs a battery next.

use super::Out;
use super::fleet::Moment;
use crate::actors::messages::{EnergyLeft, FromRewardState, Relieve, Report};
use crate::geometry::Vec3;
use crate::mission::Mission;
use crate::operator::NextBattery;
use crate::planner::patrol::shifts::{Departure, Shift, stagger};
use crate::planner::patrol::{Roster, Situation};
use crate::vocabulary::{EventKind, Phase, VehicleId};

/// The time that a crew is taken to need for a battery, s.
const USUAL_TURNAROUND: f64 = 120.0;
/// A planned return comes this long before the vehicle's own failsafe would, s.
const BEFORE_FAILSAFE: f64 = 5.0;
/// The operator is told again if the next landing moves by this much, s.
const WORTH_TELLING: f64 = 60.0;

pub struct Shifts {
    turnaround: f64,
    sorties: Vec<Sortie>,
    /// When the last vehicle was sent home.
    last_left: f64,
    /// Who lands next for a battery, and when; and what the operator was last told of that.
    next: Option<(VehicleId, f64)>,
    told: Option<(VehicleId, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Sortie {
    NotBegun,
    AtWork {
        since: f64,
    },
    /// If an operator sends it back to work, only its own failsafe brings it home.
    Relieved,
    /// After a sortie, until it is back at work.
    Landed,
}

/// A vehicle's way home, from anywhere.
struct Homeward {
    pad: Vec3,
    speed: f64,
    /// The part that does not depend on the distance.
    fixed: f64,
}

impl Homeward {
    fn of(moment: Moment, id: VehicleId) -> Option<(Self, EnergyLeft)> {
        let report = moment.fleet.report(moment.now, id)?;
        let (energy, mut way) = (report.energy?, Self { pad: report.pad?, speed: report.limits.v_max, fixed: 0.0 });
        way.fixed = energy.time_to_home - way.time_from(report.latest?.position);
        Some((way, energy))
    }

    fn time_from(&self, point: Vec3) -> f64 {
        self.fixed + (point - self.pad).xy().norm() / self.speed
    }
}

impl Shifts {
    pub fn new(mission: &Mission) -> Self {
        let turnaround = mission.simulation.turnaround.filter(|_| mission.is_simulated()).unwrap_or(USUAL_TURNAROUND);
        Self {
            turnaround,
            sorties: vec![Sortie::NotBegun; mission.vehicles.len()],
            last_left: f64::NEG_INFINITY,
            next: None,
            told: None,
        }
    }

    pub fn next_battery(&self, now: f64, mission: &Mission) -> Option<NextBattery> {
        self.next.map(|(id, t)| NextBattery { vehicle: mission.vehicles[id].id.clone(), seconds: (t - now).max(0.0) })
    }

    pub fn review(&mut self, moment: Moment, mission: &Mission, roster: &Roster, out: &mut Out) {
        let now = moment.now;
        let until = moment.ledger.monitoring().map_or(now, |monitoring| monitoring.until);
        let shifts: Vec<Shift> = mission.vehicle_ids().filter_map(|id| self.shift(moment, id, roster)).collect();
        let away = self.sorties.iter().filter(|sortie| matches!(sortie, Sortie::Relieved | Sortie::Landed)).count();
        let departures = stagger(&shifts, away, self.last_left, self.turnaround, until);
        for Departure { shift, earliest, latest } in &departures {
            // Without time for another sortie, every second of this one is worth flying.
            let comes_back = now + 2.0 * shift.way_home + self.turnaround < until;
            let Some((_, energy)) = Homeward::of(moment, shift.id) else { continue };
            let spare = shift.must_land - now - energy.time_to_home;
            // A lone vehicle has no turn to keep, so only a better place is a reason to forestall its failsafe.
            let is_due = if mission.vehicles.len() > 1 {
                now >= *earliest || spare <= 0.0
            } else {
                now >= *earliest && spare > BEFORE_FAILSAFE
            };
            if comes_back && is_due && self.is_best_exit(moment, shift, *latest, roster) {
                (self.sorties[shift.id], self.last_left) = (Sortie::Relieved, now);
                out.event(now, Some(&mission.vehicles[shift.id].id), EventKind::Shift, "returning for a battery");
                out.send(FromRewardState::Relieve(Relieve(shift.id)));
            }
        }
        let at_work = departures.iter().find(|departure| self.sorties[departure.shift.id] != Sortie::Relieved);
        self.next = at_work.map(|departure| (departure.shift.id, departure.latest + departure.shift.way_home));
        if let Some((id, t)) = self.next
            && self.told.is_none_or(|(told, at)| told != id || (at - t).abs() > WORTH_TELLING)
        {
            self.told = self.next;
            let detail = format!("needs a battery next, and lands within {:.0} s", t - now);
            out.event(now, Some(&mission.vehicles[id].id), EventKind::Shift, detail);
        }
    }

    /// Keeps track of the vehicle's sortie, and gives its shift if it is at work on limited energy.
    fn shift(&mut self, moment: Moment, id: VehicleId, roster: &Roster) -> Option<Shift> {
        let Report { t: now, phase, .. } = *moment.fleet.report(moment.now, id)?;
        let began = match (self.sorties[id], phase) {
            (_, Phase::Landed) => {
                self.sorties[id] = Sortie::Landed;
                return None;
            }
            (Sortie::NotBegun | Sortie::Landed, Phase::Monitoring) => now,
            (Sortie::AtWork { since }, Phase::Monitoring) => since,
            _ => return None,
        };
        self.sorties[id] = Sortie::AtWork { since: began };
        let ((way, energy), stops) = (Homeward::of(moment, id)?, &roster.circuit(id)?.stops);
        let way_home = stops.iter().map(|stop| way.time_from(moment.target(stop.target).position)).sum::<f64>()
            / stops.len() as f64;
        Some(Shift { id, began, must_land: now + energy.time_left - BEFORE_FAILSAFE, way_home })
    }

    /// Whether no stop that the vehicle can still make is a better place to leave from than where it is.
    fn is_best_exit(&self, moment: Moment, shift: &Shift, latest: f64, roster: &Roster) -> bool {
        let (Some((way, energy)), Some(itinerary)) =
            (Homeward::of(moment, shift.id), roster.itinerary(shift.id, &moment))
        else {
            return false;
        };
        let exit = |(target, after): (usize, f64)| (moment.now + after, way.time_from(moment.target(target).position));
        let ahead = itinerary.stops().map(exit).take_while(|&(t, home)| t + home < latest + shift.way_home);
        let exits: Vec<_> = [(moment.now, energy.time_to_home)].into_iter().chain(ahead).collect();
        shift.best_exit(&exits, self.turnaround) == Some(0)
    }
}
