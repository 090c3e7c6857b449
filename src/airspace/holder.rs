//! The airspace that one vehicle holds: what it was granted, and where it may be when nobody steers it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::reservations::{Holdings, Reservation, SILENCE, Whereabouts};
use super::{Body, Rules};
use crate::geometry::Vec3;
use crate::mission::{LinkAddress, Vehicle};
use crate::trajectory::Trajectory;
use crate::vocabulary::Phase;

/// How long a vehicle that nobody steers is taken to coast, s.
const COAST: f64 = 1.5;
/// Until its settings are known, an autopilot is taken to fly on for 3 s first, as ArduCopter does by default.
const AUTOPILOT_COAST: f64 = 3.0 + COAST;
/// Added to the radius round a vehicle under a pilot, m.
const PILOT_ROOM: f64 = 3.0;
/// A vehicle that is measured to be slower than this is hovering, m/s.
const HOVER_SPEED: f64 = 0.5;
/// The time between the samples of a lost vehicle's path, and the most that are taken of one trajectory.
const SAMPLE_TIME: f64 = 0.1;
const MOST_SAMPLES: f64 = 6000.0;
/// Samples this share of the reach apart stand for one another, which keeps the columns few.
const REACH_SPREAD: f64 = 0.1;
/// Keeps a vehicle on the rim of a column from being found inside it by rounding, m.
const RIM: f64 = 2e-3;

struct Granted {
    id: u64,
    rest_time: f64,
    body: Body,
}

/// Where a lost vehicle may have stopped.
struct Stranded {
    /// On its trajectories, or straight ahead.
    on_its_way: Vec<Body>,
    /// Wherever its autopilot may have taken it from there.
    within_reach: Vec<Body>,
}

pub struct Holder {
    pub name: String,
    pub dismissed: bool,
    /// The vehicles that stood in the way of its proposals, and when each last did.
    pub hindered_by: BTreeMap<usize, f64>,
    radius: f64,
    /// A parked vehicle has no tracking error, which leaves its neighbours room to land.
    parked_radius: f64,
    coast: f64,
    session: u64,
    /// The time and the `settled` id of its newest holdings.
    holdings: Option<(f64, u64)>,
    granted: Vec<Granted>,
    whereabouts: Option<Whereabouts>,
    /// Where it stands on the ground or, until it is heard, where the mission starts it.
    parked: Option<Body>,
    stranded: Option<Stranded>,
}

impl Holder {
    pub fn new(vehicle: &Vehicle, rules: &Rules) -> Self {
        let mut holder = Self {
            name: vehicle.id.clone(),
            dismissed: false,
            hindered_by: BTreeMap::new(),
            radius: rules.spacing(),
            parked_radius: rules.separation + rules.margin,
            coast: if vehicle.link == LinkAddress::Sim { COAST } else { AUTOPILOT_COAST },
            session: 0,
            holdings: None,
            granted: Vec::new(),
            whereabouts: None,
            parked: None,
            stranded: None,
        };
        holder.parked = vehicle.known_start().map(|start| holder.column(start, holder.parked_radius));
        holder
    }

    pub fn whereabouts(&self) -> Option<&Whereabouts> {
        self.whereabouts.as_ref()
    }

    /// Whether it has said both where it is and where it is going.
    pub fn is_heard(&self) -> bool {
        self.whereabouts.is_some() && self.holdings.is_some()
    }

    pub fn hear(&mut self, report: Whereabouts) {
        if !matches!(report.phase, Phase::Lost | Phase::Connecting) {
            (self.stranded, self.dismissed) = (None, false);
        }
        self.parked = report.phase.is_on_ground().then(|| self.column(report.latest.position, self.parked_radius));
        self.whereabouts = Some(report);
    }

    pub fn settle(&mut self, t: f64, holdings: &Holdings) {
        if self.holdings.is_some_and(|(known, _)| t < known) {
            return;
        }
        let same_session = std::mem::replace(&mut self.session, holdings.session) == holdings.session;
        self.granted.retain(|granted| same_session && granted.id > holdings.settled);
        for reservation in holdings.flying.iter().chain(&holdings.fallbacks) {
            self.reserve(reservation);
        }
        self.holdings = Some((t, holdings.settled));
    }

    /// Whether a proposal is of its present session, and has not been given up.
    pub fn may_yet_fly(&self, session: u64, id: u64) -> bool {
        session == self.session && self.holdings.is_none_or(|(_, settled)| id > settled)
    }

    pub fn holds(&self, id: u64) -> bool {
        self.granted.iter().any(|granted| granted.id == id)
    }

    pub fn reserve(&mut self, reservation: &Reservation) {
        let Reservation { id, rest_time, column_from, ref trajectory } = *reservation;
        let body =
            Body { vehicle: self.name.clone(), trajectory: trajectory.clone(), radius: self.radius, column_from };
        self.granted.push(Granted { id, rest_time, body });
    }

    /// Where its newest trajectory has it, unless it is on the ground.
    pub fn aloft_at(&self, now: f64) -> Option<Vec3> {
        let newest = self.granted.iter().max_by_key(|granted| granted.id).filter(|_| self.parked.is_none())?;
        Some(newest.body.trajectory.position_at(now))
    }

    /// What it was granted or, without a grant, where it is.
    pub fn known_bodies(&self) -> impl Iterator<Item = Cow<'_, Body>> {
        let parked = self.parked.as_ref().filter(|_| self.whereabouts.is_some() || self.granted.is_empty());
        let is_unreserved = self.granted.is_empty() && self.stranded.is_none() && self.parked.is_none();
        let found = self.whereabouts().filter(|report| is_unreserved && report.phase != Phase::Pilot);
        let found = found.map(|report| Cow::Owned(self.column(report.latest.position, self.radius)));
        self.granted.iter().map(|granted| &granted.body).chain(parked).map(Cow::Borrowed).chain(found)
    }

    /// Where it may be while it is lost or under a pilot, for another vehicle that is aloft at `other`.
    pub fn guessed_bodies(&self, now: f64, other: Option<Vec3>) -> impl Iterator<Item = Cow<'_, Body>> {
        let stranded = self.stranded.iter().flat_map(move |Stranded { on_its_way, within_reach }| {
            on_its_way.iter().map(Cow::Borrowed).chain(within_reach.iter().map(move |body| short_of(other, body)))
        });
        let piloted =
            self.whereabouts().filter(|report| report.phase == Phase::Pilot).map(|Whereabouts { latest, .. }| {
                let ahead = latest.velocity * ((now - latest.t).min(SILENCE) + COAST) / 2.0;
                Cow::Owned(self.column(latest.position + ahead, self.radius + PILOT_ROOM + ahead.norm()))
            });
        stranded.chain(piloted)
    }

    pub fn notice_silence(&mut self, now: f64) {
        if self.stranded.is_none()
            && let Some(report) = self.whereabouts()
            && (report.phase == Phase::Lost || now - report.t > SILENCE)
            && !report.phase.is_on_ground()
        {
            self.stranded = Some(self.stopping_places(report));
        }
    }

    /// Its setpoints may stop at any point of what it was granted. From a hover it then stays where it
    /// is; from any other point it gets as far as its reach, in a direction that nobody knows.
    fn stopping_places(&self, report: &Whereabouts) -> Stranded {
        let last = report.latest;
        let times = |span: f64| {
            let count = (span / SAMPLE_TIME).ceil().clamp(0.0, MOST_SAMPLES) as u32;
            (0..=count).map(|i| f64::from(i) * SAMPLE_TIME)
        };
        let flown = self.granted.iter().flat_map(|Granted { rest_time, body, .. }| {
            times(rest_time - last.t).map(|after| body.trajectory.state_at(last.t + after))
        });
        let coast = if report.reach.is_some() { COAST } else { self.coast };
        let ahead = times(coast).map(|after| last.position + last.velocity * after);
        let places = ahead.chain(flown.clone().map(|state| state.position));
        let on_its_way = self.columns(places, self.radius, self.radius.max(1.0) / 3.0);

        let Some(reach) = report.reach else { return Stranded { on_its_way, within_reach: Vec::new() } };
        let seen_moving = (last.velocity.norm() > HOVER_SPEED).then_some(last.position);
        let moving = flown.filter(|state| !state.is_at_rest()).map(|state| state.position).chain(seen_moving);
        let between_samples = report.limits.v_max * SAMPLE_TIME;
        let within_reach = self.columns(moving, self.radius + reach + between_samples, REACH_SPREAD * reach);
        Stranded { on_its_way, within_reach }
    }

    /// Columns that hold everything within `radius` of the points, and stand more than `spread` apart.
    fn columns(&self, points: impl Iterator<Item = Vec3>, radius: f64, spread: f64) -> Vec<Body> {
        let mut tops = Vec::<Vec3>::new();
        for point in points {
            if tops.iter().rev().all(|top| (top - point).norm() > spread) {
                tops.push(point);
            }
        }
        tops.into_iter().map(|top| self.column(top, radius + spread)).collect()
    }

    fn column(&self, top: Vec3, radius: f64) -> Body {
        let trajectory = Arc::new(Trajectory::hover(0.0, top, 0.0));
        Body { vehicle: self.name.clone(), trajectory, radius, column_from: f64::NEG_INFINITY }
    }
}

/// A reach can be wider than any one plan is long, and a vehicle that it takes in could never plan its
/// way out. For that vehicle the column ends where it is: it may leave, stay or land, but come no nearer.
fn short_of(vehicle: Option<Vec3>, column: &Body) -> Cow<'_, Body> {
    let Some(mut offset) = vehicle.map(|place| place - column.trajectory.end().position) else {
        return Cow::Borrowed(column);
    };
    offset.z = offset.z.max(0.0);
    if offset.norm() >= column.radius + RIM {
        return Cow::Borrowed(column);
    }
    Cow::Owned(Body { radius: (offset.xy().norm() - RIM).max(0.0), ..column.clone() })
}
