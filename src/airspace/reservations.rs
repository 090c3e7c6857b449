//! Who has which airspace. A trajectory is granted only if it is clear of everything that any other
//! vehicle may yet fly, and stays reserved until its vehicle says that it will not fly it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::check::check_traffic;
use super::{Body, Rules, Violation};
use crate::geometry::Vec3;
use crate::mission::{LinkAddress, Mission, Vehicle};
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::{Phase, Telemetry, VehicleId};

/// A vehicle unheard of for this long may have stopped anywhere on its way, s.
pub const SILENCE: f64 = 1.0;
/// How long a vehicle that nobody steers is taken to coast, s.
const COAST: f64 = 1.5;
/// ArduCopter flies on with its last velocity for `GUID_TIMEOUT`, 3 s by default, before it brakes.
const AUTOPILOT_COAST: f64 = 3.0 + COAST;
/// Added to the radius round a vehicle under a pilot, m.
const PILOT_ROOM: f64 = 3.0;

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

#[derive(Default)]
struct Holder {
    name: String,
    start: Option<Vec3>,
    coast: f64,
    session: u64,
    /// The time and the `settled` id of its newest holdings.
    holdings: Option<(f64, u64)>,
    granted: Vec<Reservation>,
    whereabouts: Option<Whereabouts>,
    /// Where it may have stopped, while it is lost.
    stranded: Option<Vec<Body>>,
    dismissed: bool,
}

pub struct Reservations {
    rules: Rules,
    holders: Vec<Holder>,
    /// Seconds of flight at full speed within which traffic is told to a planner.
    lookahead: f64,
    top_speed: f64,
    /// Vehicles may have been flying before this process began, so one that is unheard could be anywhere.
    joined_late: bool,
}

impl Reservations {
    /// With `joined_late`, it is not known that the vehicles are on the ground.
    pub fn new(mission: &Mission, joined_late: bool) -> Self {
        let holder = |vehicle: &Vehicle| Holder {
            name: vehicle.id.clone(),
            start: vehicle.known_start(),
            coast: if vehicle.link == LinkAddress::Sim { COAST } else { AUTOPILOT_COAST },
            ..Holder::default()
        };
        let braking =
            mission.vehicles.iter().map(|vehicle| vehicle.limits.v_max / vehicle.limits.a_max).fold(0.0, f64::max);
        Self {
            rules: Rules::new(&mission.airspace),
            holders: mission.vehicles.iter().map(holder).collect(),
            lookahead: mission.planner.commit_window() + mission.planner.t_replan + braking,
            top_speed: 0.0,
            joined_late,
        }
    }

    pub fn hear(&mut self, vehicle: VehicleId, report: Whereabouts) {
        let holder = &mut self.holders[vehicle];
        if holder.whereabouts.as_ref().is_some_and(|known| known.t > report.t) {
            return;
        }
        self.joined_late |= holder.whereabouts.is_none() && report.under_way;
        self.top_speed = self.top_speed.max(report.limits.v_max);
        if !matches!(report.phase, Phase::Lost | Phase::Connecting) {
            (holder.stranded, holder.dismissed) = (None, false);
        }
        holder.whereabouts = Some(report);
    }

    pub fn settle(&mut self, vehicle: VehicleId, t: f64, holdings: &Holdings) {
        let holder = &mut self.holders[vehicle];
        if holder.holdings.is_some_and(|(known, _)| t < known) {
            return;
        }
        let same_session = std::mem::replace(&mut holder.session, holdings.session) == holdings.session;
        holder.granted.retain(|reservation| same_session && reservation.id > holdings.settled);
        holder.granted.extend(holdings.flying.iter().chain(&holdings.fallbacks).cloned());
        holder.holdings = Some((t, holdings.settled));
    }

    pub fn dismiss(&mut self, vehicle: VehicleId) {
        self.holders[vehicle].dismissed = true;
    }

    pub fn notice_silence(&mut self, now: f64) {
        let radius = self.rules.spacing();
        for holder in self.holders.iter_mut().filter(|holder| holder.stranded.is_none()) {
            let Some(report) =
                holder.whereabouts.as_ref().filter(|report| report.phase == Phase::Lost || now - report.t > SILENCE)
            else {
                continue;
            };
            if !report.phase.is_on_ground() {
                holder.stranded = Some(holder.stopping_places(report, radius));
            }
        }
    }

    /// A repeated proposal gets the same answer, and one already given up is refused.
    pub fn grant(&mut self, now: f64, vehicle: VehicleId, proposal: Proposal) -> Result<(), Refusal> {
        let (holder, Proposal { session, reservation, handover }) = (&self.holders[vehicle], proposal);
        if session != holder.session
            || holder.holdings.is_some_and(|(_, settled)| reservation.id <= settled)
            || !reservation.trajectory.is_finite()
        {
            return Err(Refusal::OutOfStep);
        }
        if holder.granted.iter().any(|granted| granted.id == reservation.id) {
            return Ok(());
        }
        if let Some(unheard) = self.holders.iter().find(|other| {
            self.joined_late && (other.whereabouts.is_none() || other.holdings.is_none()) && !other.dismissed
        }) {
            return Err(Refusal::Unheard(unheard.name.clone()));
        }
        let own = Body::own(reservation.trajectory.clone(), reservation.column_from);
        check_traffic(&own, &self.traffic(now, vehicle).collect::<Vec<_>>(), handover, f64::INFINITY)?;
        self.holders[vehicle].granted.push(reservation);
        Ok(())
    }

    fn traffic(&self, now: f64, vehicle: VehicleId) -> impl Iterator<Item = Body> {
        let others = self
            .holders
            .iter()
            .enumerate()
            .filter(move |(i, other)| *i != vehicle.0 && !other.dismissed && self.rules.separation > 0.0);
        others.flat_map(move |(_, other)| other.bodies(now, &self.rules))
    }

    /// The traffic that the vehicle's next trajectory could meet.
    pub fn traffic_near(&self, now: f64, vehicle: VehicleId) -> Vec<Body> {
        let position = self.holders[vehicle].whereabouts.map(|report| report.latest.position.xy());
        let near = |body: &Body| {
            let reach = (self.lookahead + 1.0) * self.top_speed + body.radius;
            position.is_none_or(|position| {
                body.trajectory.knots().iter().any(|(_, knot)| (knot.position.xy() - position).norm() < reach)
            })
        };
        self.traffic(now, vehicle).filter(near).collect()
    }
}

impl Holder {
    fn column(&self, top: Vec3, radius: f64) -> Body {
        Body {
            vehicle: self.name.clone(),
            trajectory: Arc::new(Trajectory::hover(0.0, top, 0.0)),
            radius,
            column_from: f64::NEG_INFINITY,
        }
    }

    fn bodies(&self, now: f64, rules: &Rules) -> Vec<Body> {
        // A parked vehicle has no tracking error, which leaves its neighbours room to land.
        let (radius, parked) = (rules.spacing(), rules.separation + rules.margin);
        let body = |reservation: &Reservation| Body {
            trajectory: reservation.trajectory.clone(),
            column_from: reservation.column_from,
            ..self.column(Vec3::zeros(), radius)
        };
        let mut bodies: Vec<Body> =
            self.granted.iter().map(body).chain(self.stranded.iter().flatten().cloned()).collect();
        match self.whereabouts.map(|report| (report.phase, report.latest)) {
            None => bodies.extend(self.start.filter(|_| bodies.is_empty()).map(|start| self.column(start, parked))),
            Some((phase, latest)) if phase.is_on_ground() => bodies.push(self.column(latest.position, parked)),
            Some((Phase::Pilot, latest)) => {
                let ahead = latest.velocity * ((now - latest.t).min(SILENCE) + COAST) / 2.0;
                bodies.push(self.column(latest.position + ahead, radius + PILOT_ROOM + ahead.norm()));
            }
            Some((_, latest)) if bodies.is_empty() => bodies.push(self.column(latest.position, radius)),
            Some(_) => {}
        }
        bodies
    }

    /// Columns along everything that it may have flown since its last position, and along its coast.
    fn stopping_places(&self, report: &Whereabouts, radius: f64) -> Vec<Body> {
        const STEP: f64 = 0.1;
        let last = report.latest;
        let coast = (0..=(self.coast / STEP) as u32).map(|i| last.position + last.velocity * (f64::from(i) * STEP));
        let flown = self.granted.iter().flat_map(|reservation| {
            let count = ((reservation.rest_time - last.t) / STEP).ceil().clamp(0.0, 6000.0) as u32;
            (0..=count).map(move |i| reservation.trajectory.position_at(last.t + f64::from(i) * STEP))
        });
        let (spread, mut places) = (radius.max(1.0) / 3.0, Vec::<Vec3>::new());
        for point in coast.chain(flown) {
            if places.iter().all(|place| (place - point).norm() > spread) {
                places.push(point);
            }
        }
        places.into_iter().map(|place| self.column(place, radius + spread)).collect()
    }
}
