//! Who has which airspace. A trajectory is granted only if it is clear of everything that any other
//! vehicle may yet fly, and stays reserved until its vehicle says that it will not fly it.

use std::borrow::Cow;
use std::slice::from_ref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::check::check_traffic;
use super::holder::Holder;
use super::{Body, Rules, Violation};
use crate::geometry::{Vec3, at_height, nearest_share};
use crate::mission::{CutOff, Mission};
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::{Phase, Telemetry, VehicleId};

/// A vehicle unheard of for this long may have stopped anywhere on its way, s.
pub const SILENCE: f64 = 1.0;
/// A vehicle that stood in the way of a proposal is in the proposer's briefings for this long, however far off, s.
const REMEMBERED_FOR: f64 = 30.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Reservation {
    /// Rises within a vehicle's session.
    pub id: u64,
    pub trajectory: Arc<Trajectory>,
    /// When it comes to rest. Any motion after that is its way home, should it be cut off.
    pub rest_time: f64,
    /// From when the air below it is reserved too.
    pub column_from: f64,
}

/// A trajectory that a vehicle asks to fly.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Proposal {
    pub session: u64,
    pub reservation: Reservation,
    /// Until then it repeats what is already reserved.
    pub handover: f64,
    /// It is a stop short of a vehicle that is lost or under a pilot, and none clear of that was left.
    /// It is granted if it is clear of everything that was granted to others.
    #[serde(default)]
    pub last_resort: bool,
}

/// Which of its reservations a vehicle still needs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Holdings {
    /// Differs after the vehicle's process restarts.
    pub session: u64,
    pub flying: Option<Reservation>,
    /// Earlier ones that it falls back to if its own tracker refuses a newer one.
    pub fallbacks: Vec<Reservation>,
    /// No proposal up to this id will ever be flown, other than those.
    pub settled: u64,
}

/// What a vehicle said of itself at time `t`.
#[derive(Debug, Clone, Copy)]
pub struct Whereabouts {
    pub t: f64,
    pub phase: Phase,
    pub latest: Telemetry,
    pub limits: Limits,
    /// How far it may get from its last setpoint if they stop, where its autopilot's settings tell, m.
    pub reach: Option<f64>,
    /// Where it took off, once it has.
    pub pad: Option<Vec3>,
    /// It has flown in this run, perhaps before this process began.
    pub under_way: bool,
}

/// Why a proposal is not granted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    #[error("the airspace is not in step with this vehicle")]
    OutOfStep,
    #[error("{0} has not been heard since the ground process began; `dismiss` it if it is not flying")]
    Unheard(String),
    #[error(transparent)]
    Conflict(#[from] Violation),
}

pub struct Reservations {
    rules: Rules,
    holders: Vec<Holder>,
    /// From a briefing to the end of what is flown of its plan, s.
    planned_ahead: f64,
    /// Traffic within this distance is told to a planner, m.
    briefing_range: f64,
    reserves_ways_home: bool,
    /// Vehicles may have been flying before this process began, so one that is unheard could be anywhere.
    joined_late: bool,
}

impl Reservations {
    /// With `joined_late`, it is not known that the vehicles are on the ground.
    pub fn new(mission: &Mission, joined_late: bool) -> Self {
        let rules = Rules::new(mission);
        Self {
            holders: mission.vehicles.iter().map(|vehicle| Holder::new(vehicle, &rules)).collect(),
            rules,
            planned_ahead: mission.planner.commit_window() + mission.planner.t_replan,
            briefing_range: 0.0,
            reserves_ways_home: mission.safety.cut_off == CutOff::Return,
            joined_late,
        }
    }

    pub fn hear(&mut self, vehicle: VehicleId, report: Whereabouts) {
        /// For a stop's ramps, and the age of the position, s.
        const SPARE_TIME: f64 = 1.0;
        let holder = &mut self.holders[vehicle];
        if holder.whereabouts().is_some_and(|known| known.t > report.t) {
            return;
        }
        self.joined_late |= holder.whereabouts().is_none() && report.under_way;
        let Limits { v_max, a_max, .. } = report.limits;
        self.briefing_range = self.briefing_range.max(v_max * (self.planned_ahead + v_max / a_max + SPARE_TIME));
        holder.hear(report);
    }

    pub fn settle(&mut self, vehicle: VehicleId, t: f64, holdings: &Holdings) {
        self.holders[vehicle].settle(t, holdings);
    }

    pub fn dismiss(&mut self, vehicle: VehicleId) {
        self.holders[vehicle].dismissed = true;
    }

    pub fn notice_silence(&mut self, now: f64) {
        for holder in &mut self.holders {
            holder.notice_silence(now);
        }
    }

    /// A repeated proposal gets the same answer, and one already given up is refused.
    pub fn grant(&mut self, now: f64, vehicle: VehicleId, proposal: Proposal) -> Result<(), Refusal> {
        let (holder, Proposal { session, reservation, handover, last_resort }) = (&self.holders[vehicle], proposal);
        if !holder.may_yet_fly(session, reservation.id) || !reservation.trajectory.is_finite() {
            return Err(Refusal::OutOfStep);
        }
        if holder.holds(reservation.id) {
            return Ok(());
        }
        if self.joined_late
            && let Some(unheard) = self.holders.iter().find(|other| !other.is_heard() && !other.dismissed)
        {
            return Err(Refusal::Unheard(unheard.name.clone()));
        }
        let (own, place) = (Body::own(reservation.trajectory.clone(), reservation.column_from), holder.aloft_at(now));
        let mut conflicts = Vec::new();
        for (id, other) in self.others(vehicle) {
            let guessed = other.guessed_bodies(now, place).filter(|_| !last_resort);
            let mut bodies = other.known_bodies().chain(guessed);
            let conflict = bodies.find_map(|body| check_traffic(&own, from_ref(&body), handover, f64::INFINITY).err());
            conflicts.extend(conflict.map(|violation| (id, violation)));
        }
        let holder = &mut self.holders[vehicle];
        holder.hindered_by.extend(conflicts.iter().map(|(id, _)| (*id, now)));
        match conflicts.into_iter().next() {
            Some((_, violation)) => Err(violation.into()),
            None => {
                holder.reserve(&reservation);
                Ok(())
            }
        }
    }

    fn others(&self, vehicle: VehicleId) -> impl Iterator<Item = (usize, &Holder)> {
        let counts = move |(id, other): &(usize, &Holder)| *id != vehicle.0 && !other.dismissed;
        self.holders.iter().enumerate().filter(counts).filter(|_| self.rules.separation > 0.0)
    }

    /// The traffic that the vehicle's next trajectory could meet: what is near it, what stays on its
    /// way home, and what has lately stood in its way, such as on a detour or far along a plan file.
    pub fn traffic_near(&self, now: f64, vehicle: VehicleId) -> Vec<Body> {
        let holder = &self.holders[vehicle];
        let (position, place) = (holder.whereabouts().map(|report| report.latest.position), holder.aloft_at(now));
        let home = holder.whereabouts().and_then(|report| report.pad).filter(|_| self.reserves_ways_home);
        let is_near = |body: &Body| {
            let Some(position) = position else { return true };
            body.passes_within(self.briefing_range, position.xy())
                || home.is_some_and(|home| self.stays_between(position, home, body))
        };
        let mut traffic = Vec::new();
        for (id, other) in self.others(vehicle) {
            let hinders = holder.hindered_by.get(&id).is_some_and(|at| now - at < REMEMBERED_FOR);
            let bodies = other.known_bodies().chain(other.guessed_bodies(now, place));
            traffic.extend(bodies.filter(|body| hinders || is_near(body)).map(Cow::into_owned));
        }
        traffic
    }

    /// Whether `body` ends on a straight way to `home` from anywhere in briefing range of `position`.
    fn stays_between(&self, position: Vec3, home: Vec3, body: &Body) -> bool {
        let [position, home, end] = [position, home, body.trajectory.end().position].map(|p| at_height(p.xy(), 0.0));
        let share = nearest_share(home, position, end);
        (home.lerp(&position, share) - end).norm() < body.radius + share * self.briefing_range
    }
}
