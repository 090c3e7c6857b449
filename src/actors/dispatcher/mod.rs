//! The dispatcher: one vehicle's sortie, from `start` to landing. It owns the link, hands it
//! committed trajectories, tells the planner what to plan for, and watches over the flight.

mod battery;
mod camera;
mod energy;
mod failsafes;
mod goal;
mod governor;
mod ground;
mod health;
mod homeward;
mod limits;
mod link_events;
mod mailbox;
mod measurements;
mod orders;
mod pad;
mod preflight;
mod reach;
mod reference;
mod stage;
#[cfg(test)]
mod tests;
mod tracking;

use std::sync::Arc;

use self::camera::Photographer;
use self::energy::Energy;
use self::ground::Ground;
use self::health::Health;
use self::limits::LimitsInForce;
use self::measurements::Measurements;
use self::orders::Replies;
use self::pad::Pad;
use self::preflight::Standby;
pub use self::preflight::{Inspector, offset_in_event, reading_in_event};
use self::reach::ReachBound;
use self::reference::Reference;
use self::stage::{Duty, History, Stage};
use self::tracking::{MarginWarning, Tracking};
use super::messages::{Assignment, Ending, EnergyLeft, FromDispatcher, Impose, Report};
use super::{Actor, Outbox};
use crate::airspace::{Checked, Roadmap};
use crate::clock::Every;
use crate::mission::{Mission, Vehicle};
use crate::trajectory::Trajectory;
use crate::vehicle::{CameraRequest, Fitting, Link, Request};
use crate::vocabulary::{Aim, EventKind, Phase, VehicleId};

/// A simulated vehicle has finished once it has rested this long, s.
const SETTLED_AFTER: f64 = 0.5;

/// What lies between the dispatcher and the ground's actors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    WithGround,
    /// The bad link that `[simulation]` asks for.
    BehindLossyLink,
    /// A broker. The process ends with this vehicle's sortie.
    OwnProcess,
}

pub struct Dispatcher {
    mission: Arc<Mission>,
    roadmap: Arc<Roadmap>,
    id: VehicleId,
    /// A plan file's trajectory to fly in place of monitoring.
    preplanned: Option<Arc<Trajectory>>,
    link: Box<dyn Link>,
    limits: LimitsInForce,
    reach: ReachBound,
    stage: Stage,
    history: History,
    pad: Pad,
    standby: Standby,
    measurements: Measurements,
    reference: Reference,
    tracking: Tracking,
    margin_warning: MarginWarning,
    energy: Energy,
    health: Health,
    /// None without a camera.
    photographer: Option<Photographer>,
    ground: Ground,
    ending: Option<Ending>,
    finished_at: Option<f64>,
    replies: Replies,
    /// When an operator last told it where to go, or to hold.
    ordered_at: Option<f64>,
    /// What the planner was last told, and the count of what was imposed on it.
    assigned: Option<Assignment>,
    generation: u64,
    reports: Every,
    assignments: Every,
    complaints: Every,
}

type Out = Outbox<FromDispatcher>;

impl Actor for Dispatcher {
    const NAME: &'static str = "dispatcher";
    type Sends = FromDispatcher;
}

impl Dispatcher {
    pub fn new(
        mission: Arc<Mission>,
        roadmap: Arc<Roadmap>,
        id: VehicleId,
        placement: Placement,
        preplanned: Option<Arc<Trajectory>>,
        mut link: Box<dyn Link>,
    ) -> Self {
        let vehicle = &mission.vehicles[id];
        let photographer = Fitting::of(&mission, vehicle).map(|fitting| {
            link.request(0.0, Request::Camera(CameraRequest::Fit(fitting)));
            Photographer::new(&vehicle.id, fitting, placement != Placement::WithGround)
        });
        let mut dispatcher = Self {
            pad: Pad::new(vehicle, mission.ground()),
            standby: Standby::new(&mission, &roadmap.rules, vehicle, preplanned.as_deref()),
            limits: LimitsInForce::new(vehicle.limits),
            reach: ReachBound::new(vehicle.limits),
            health: Health::default(),
            photographer,
            energy: Energy::new(vehicle.endurance, mission.safety.battery_reserve),
            reference: Reference::new(vehicle.is_simulated()),
            ground: Ground::new(placement, mission.origin),
            mission,
            roadmap,
            id,
            preplanned,
            link,
            stage: Stage::Connecting { then: Duty::Transit },
            history: History::Untouched,
            measurements: Measurements::default(),
            tracking: Tracking::default(),
            margin_warning: MarginWarning::default(),
            ending: None,
            finished_at: None,
            replies: Replies::default(),
            ordered_at: None,
            assigned: None,
            generation: 0,
            reports: Every::new(0.1),
            assignments: Every::new(1.0),
            complaints: Every::new(10.0),
        };
        dispatcher.set_origin(0.0, dispatcher.mission.origin);
        dispatcher
    }

    fn vehicle(&self) -> &Vehicle {
        &self.mission.vehicles[self.id]
    }

    fn event(&self, now: f64, kind: EventKind, detail: impl Into<String>, out: &mut Out) {
        out.event(now, Some(&self.vehicle().id), kind, detail);
    }

    fn phase(&self) -> Phase {
        match self.stage {
            _ if self.measurements.stale => Phase::Lost,
            _ if self.awaits_checks() => Phase::Connecting,
            _ if self.waits_out_an_alarm() => Phase::Hold,
            stage => stage.phase(self.history),
        }
    }

    fn waits_out_an_alarm(&self) -> bool {
        matches!(self.stage, Stage::Flying(duty) if duty != Duty::Land) && self.health.is_holding()
    }

    fn mark_under_way(&mut self) {
        self.history = self.history.max(History::UnderWay);
    }

    /// Makes the planner, the airspace and the link agree that this is what the vehicle is flying.
    fn impose(&mut self, now: f64, flight: Option<Arc<Trajectory>>, out: &mut Out) {
        self.generation += 1;
        self.reference.impose(now, flight.clone());
        self.limits.governor.forget_error();
        self.plan_pictures(now, &[]);
        if let Some(trajectory) = &flight {
            self.link.request(now, Request::Follow(trajectory.clone()));
        }
        out.send(FromDispatcher::Impose(Impose { generation: self.generation, flight: flight.map(Checked::imposed) }));
    }

    fn plan_pictures(&mut self, now: f64, aims: &[Aim]) {
        if let Some(photographer) = &mut self.photographer {
            photographer.plan(now, aims);
        }
    }

    fn take_pictures(&mut self, now: f64, out: &mut Out) {
        let flying = self.reference.trajectory().filter(|_| self.phase() == Phase::Monitoring);
        if let Some(photographer) = &mut self.photographer {
            photographer.tick(now, flying.as_deref(), self.link.as_mut(), out);
        }
    }

    fn is_finished(&self, now: f64) -> bool {
        self.ending.is_some()
            && match self.phase() {
                Phase::Connecting | Phase::Standby | Phase::Landed | Phase::Pilot => true,
                Phase::Hold => self.rests_at_the_end() && self.reference.resting_place(now - SETTLED_AFTER).is_some(),
                _ => false,
            }
    }

    fn report(&mut self, now: f64, out: &mut Out) {
        let time_left = self.energy.time_left(now);
        let energy = || EnergyLeft { time_left, time_to_home: self.time_to_home(), spent: self.energy.spent };
        let photographer = self.photographer.as_ref();
        let report = Report {
            energy: time_left.is_finite().then(energy),
            pad: self.pad.place,
            preflight: self.checks(),
            t: now,
            phase: self.phase(),
            path: self.measurements.take_unreported(),
            pictures: photographer.map(Photographer::pictures).unwrap_or_default(),
            looking: photographer.and_then(Photographer::looking),
            latest: self.measurements.latest,
            battery: self.energy.battery(now),
            tracking_error: self.reference.error(),
            limits: self.limits.now,
            reach: self.reach.reach(),
            alarms: self.health.alarms().into_iter().chain(photographer.and_then(Photographer::alarm)).collect(),
            home: self.pad.on_earth,
            ready: self.stage.duty() == Duty::Monitor || self.reference.rests_at(now, self.start_point()),
            finished: self.is_finished(now),
            under_way: self.history > History::Untouched,
            epoch: self.ground.beacon.monitoring.map(|monitoring| monitoring.epoch),
        };
        out.send(FromDispatcher::Report(Arc::new(report)));
    }

    /// Runs `act`, and then tells everyone what it changed.
    fn then_tell<T>(&mut self, now: f64, out: &mut Out, act: impl FnOnce(&mut Self, &mut Out) -> T) -> T {
        let before = self.phase();
        let result = act(self, out);
        self.apply_limits(now, out);
        if self.phase() != before {
            self.event(now, EventKind::Phase, self.phase().name(), out);
            self.reports.make_due();
        }
        if self.reports.due(now) {
            self.report(now, out);
        }
        self.assign(now, out);
        result
    }
}
