//! The trajectory dispatcher: one vehicle's sortie, from `start` to landing. It owns the link, hands
//! it committed trajectories, tells the planner what to plan for, and watches over the flight.

mod energy;
mod failsafes;
mod link_events;
mod mailbox;
mod orders;
mod reference;

use std::collections::VecDeque;
use std::sync::Arc;

use self::energy::Energy;
use self::reference::Reference;
use crate::actors::messages::*;
use crate::actors::{Message, Outbox};
use crate::airspace::{Checked, Roadmap};
use crate::clock::Every;
use crate::geo::Geo;
use crate::geometry::{Vec3, at_height};
use crate::mission::{CutOff, LinkAddress, Mission, Vehicle};
use crate::operator::Phase;
use crate::trajectory::{Limits, Trajectory};
use crate::vehicle::{Control, Link, Request, Telemetry};

/// Height above the ground at which a vehicle without a start in the air hovers, m.
const TAKEOFF_HEIGHT: f64 = 3.0;
/// How long a take-off waits for clear air above it, s.
const CLEARANCE_PATIENCE: f64 = 15.0;

/// What the vehicle is to do while swoop flies it.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Duty {
    /// Fly to the start, and wait there for monitoring to begin.
    Transit,
    Monitor,
    Hold,
    Return,
    /// Come to rest, reserve the air below, and land.
    Land,
}

/// How this process was asked to fly a vehicle.
#[derive(Clone, Default)]
pub struct Brief {
    /// A plan file's trajectory to fly in place of monitoring.
    pub plan: Option<Arc<Trajectory>>,
    /// A network lies between the vehicle and the shared actors.
    pub can_be_cut_off: bool,
    /// The run of this process ends with this vehicle's sortie.
    pub alone: bool,
}

pub struct Dispatcher {
    mission: Arc<Mission>,
    roadmap: Arc<Roadmap>,
    index: usize,
    brief: Brief,
    link: Box<dyn Link>,
    limits: Limits,
    control: Control,
    duty: Duty,
    /// While `start` waits for the air above, since when.
    launching: Option<f64>,
    /// A take-off or landing has been asked of the link, which has not yet taken it up.
    requested: bool,
    airborne: bool,
    sorties: u32,
    under_way: bool,
    home: Option<Vec3>,
    home_on_earth: Option<Geo>,
    latest: Option<Telemetry>,
    unreported: Vec<Telemetry>,
    stale: bool,
    reference: Reference,
    generation: u64,
    /// The times of recent restarts from the measured state.
    restarts: VecDeque<f64>,
    /// Restarts have not helped. More would let the setpoint wander off with the vehicle.
    cannot_track: bool,
    /// When the tracking error was last within `max_error`.
    on_track_at: f64,
    energy: Energy,
    beacon: Beacon,
    beacon_heard: Option<f64>,
    cut_off: bool,
    ending: Option<Ending>,
    finished_at: Option<f64>,
    /// The reply to each recent order and its expiry, so that a repeated one is answered and not run again.
    replies: VecDeque<(OrderReply, f64)>,
    /// When an operator last told it where to go, or to hold.
    ordered_at: f64,
    assigned: Option<Assignment>,
    reports: Every,
    assignments: Every,
    complaints: Every,
}

impl Dispatcher {
    pub fn new(
        mission: Arc<Mission>,
        roadmap: Arc<Roadmap>,
        index: usize,
        brief: Brief,
        mut link: Box<dyn Link>,
    ) -> Self {
        if let Some(origin) = mission.origin {
            link.request(0.0, Request::Origin(origin));
        }
        let vehicle = &mission.vehicles[index];
        Self {
            limits: vehicle.limits,
            energy: Energy::new(vehicle.endurance, mission.safety.battery_reserve),
            reference: Reference::new(vehicle.link == LinkAddress::Sim),
            beacon: Beacon { origin: mission.origin, ..Beacon::default() },
            mission,
            roadmap,
            index,
            brief,
            link,
            control: Control::Connecting,
            duty: Duty::Transit,
            launching: None,
            requested: false,
            airborne: false,
            sorties: 0,
            under_way: false,
            home: None,
            home_on_earth: None,
            latest: None,
            unreported: Vec::new(),
            stale: false,
            generation: 0,
            restarts: VecDeque::new(),
            cannot_track: false,
            on_track_at: 0.0,
            ordered_at: f64::NEG_INFINITY,
            beacon_heard: None,
            cut_off: false,
            ending: None,
            finished_at: None,
            replies: VecDeque::new(),
            assigned: None,
            reports: Every::new(0.1),
            assignments: Every::new(1.0),
            complaints: Every::new(10.0),
        }
    }

    fn vehicle(&self) -> &Vehicle {
        &self.mission.vehicles[self.index]
    }

    fn is_simulated(&self) -> bool {
        self.vehicle().link == LinkAddress::Sim
    }

    fn event(&self, now: f64, kind: &str, detail: impl Into<String>, out: &mut Outbox) {
        out.event(now, Some(&self.vehicle().id), kind, detail);
    }

    fn phase(&self) -> Phase {
        match (self.control, self.duty) {
            (Control::Connecting, _) if !self.airborne => Phase::Connecting,
            (Control::Grounded, _) if self.launching.is_some() || self.requested => Phase::Takeoff,
            (Control::Grounded, _) if self.sorties == 0 && !self.under_way => Phase::Standby,
            (Control::Grounded, _) => Phase::Landed,
            (Control::Connecting, _) => Phase::Lost,
            _ if self.stale => Phase::Lost,
            (Control::TakingOff, _) => Phase::Takeoff,
            (Control::Released, _) => Phase::Pilot,
            (Control::Landing, _) | (Control::Following, Duty::Land) => Phase::Landing,
            (Control::Following, Duty::Transit) => Phase::Transit,
            (Control::Following, Duty::Monitor) => Phase::Monitoring,
            (Control::Following, Duty::Hold) => Phase::Hold,
            (Control::Following, Duty::Return) => Phase::Returning,
        }
    }

    fn ground(&self) -> Vec3 {
        self.home.or(self.latest.map(|latest| latest.position)).unwrap_or_default()
    }

    /// Where monitoring begins.
    fn start_point(&self) -> Vec3 {
        if let Some(plan) = &self.brief.plan {
            return plan.start().position;
        }
        let (vehicle, ground, rules) = (self.vehicle(), self.ground(), &self.roadmap.rules);
        let height = vehicle.start.map(|start| start.z).filter(|&z| z > 0.0).unwrap_or(ground.z + TAKEOFF_HEIGHT);
        let wanted = at_height(vehicle.start.unwrap_or(ground).xy(), height);
        let allowed = rules.nearest_allowed(wanted).unwrap_or(wanted);
        at_height(allowed.xy(), vehicle.altitude.unwrap_or(allowed.z))
    }

    /// The top of the take-off: the way between home
    /// and the work is flown at the height of the start.
    fn above_home(&self) -> Vec3 {
        at_height(self.ground().xy(), self.start_point().z.max(self.ground().z + 1.0))
    }

    /// Where it lands from. A home at the very edge of the airspace can be left but not planned to.
    fn landing_approach(&self) -> Vec3 {
        let above = self.above_home();
        at_height(self.roadmap.rules.nearest_allowed(above).unwrap_or(above).xy(), above.z)
    }

    fn goal(&self, now: f64) -> Goal {
        let reach = |point: Vec3| if self.reference.rests_at(now, point) { Goal::Hold } else { Goal::Reach(point) };
        let column =
            self.assigned.as_ref().map(|assigned| &assigned.goal).filter(|goal| matches!(goal, Goal::Column(_)));
        match (self.control, self.duty) {
            (Control::Grounded, _) if self.launching.is_some() => {
                column.cloned().unwrap_or_else(|| Goal::Column(self.above_home()))
            }
            (Control::TakingOff | Control::Landing, _) => column.cloned().unwrap_or(Goal::Idle),
            _ if self.requested => column.cloned().unwrap_or(Goal::Idle),
            (Control::Connecting | Control::Grounded | Control::Released, _) => Goal::Idle,
            _ if self.stale => Goal::Hold,
            (Control::Following, Duty::Hold) => Goal::Hold,
            (Control::Following, Duty::Transit) => reach(self.start_point()),
            (Control::Following, Duty::Return) => reach(self.landing_approach()),
            (Control::Following, Duty::Land) => self.reference.resting_place(now).map_or(Goal::Hold, Goal::Column),
            (Control::Following, Duty::Monitor) => match (self.beacon.monitoring, &self.brief.plan) {
                (Some(Monitoring { from, .. }), Some(plan)) => Goal::Fly { plan: plan.clone(), from },
                (Some(Monitoring { from, .. }), None) => Goal::Monitor { from },
                (None, _) => Goal::Hold,
            },
        }
    }

    /// Moves on to the next duty when one is done.
    fn advance(&mut self, now: f64, out: &mut Outbox) {
        if self.control == Control::Grounded
            && self.is_simulated()
            && self.beacon.self_starting
            && self.sorties == 0
            && !self.under_way
            && self.launching.is_none()
        {
            let _ = self.launch(now);
        }
        if self.launching.take_if(|since| now - *since > CLEARANCE_PATIENCE).is_some() {
            self.event(now, "refused", "take-off: the airspace above was not granted", out);
        }
        match self.duty {
            _ if self.control != Control::Following => {}
            Duty::Transit
                if self.beacon.monitoring.is_some()
                    && (self.brief.plan.is_none() || self.reference.rests_at(now, self.start_point())) =>
            {
                self.duty = Duty::Monitor;
            }
            Duty::Return if self.reference.rests_at(now, self.landing_approach()) => self.duty = Duty::Land,
            _ => {}
        }
    }

    /// Makes the planner, the airspace and the link agree that this is what the vehicle is flying.
    fn impose(&mut self, now: f64, flight: Option<Arc<Trajectory>>, out: &mut Outbox) {
        self.generation += 1;
        self.reference.impose(now, flight.clone());
        if let Some(trajectory) = &flight {
            self.link.request(now, Request::Follow(trajectory.clone()));
        }
        out.send(Message::Impose(
            self.index,
            Impose { generation: self.generation, flight: flight.map(Checked::imposed) },
        ));
    }

    fn assign(&mut self, now: f64, out: &mut Outbox) {
        let returns = self.brief.can_be_cut_off && self.mission.safety.cut_off == CutOff::Return;
        let assignment = Assignment {
            goal: self.goal(now),
            limits: self.limits,
            tracking_error: self.reference.typical_error(),
            homeward: returns.then(|| (self.ground(), now + self.energy.time_left(now) - self.time_to_home())),
        };
        let changed = self
            .assigned
            .as_ref()
            .is_none_or(|assigned| (&assigned.goal, assigned.limits) != (&assignment.goal, assignment.limits));
        if self.assignments.due(now) || changed {
            out.send(Message::Assignment(self.index, assignment.clone()));
            self.assigned = Some(assignment);
        }
    }

    fn is_finished(&self, now: f64) -> bool {
        self.ending.is_some()
            && match self.phase() {
                Phase::Connecting | Phase::Standby | Phase::Landed | Phase::Pilot => true,
                Phase::Hold => self.rests_at_the_end() && self.reference.resting_place(now - 0.5).is_some(),
                _ => false,
            }
    }

    fn report(&mut self, now: f64, out: &mut Outbox) {
        let report = Report {
            t: now,
            phase: self.phase(),
            path: std::mem::take(&mut self.unreported),
            latest: self.latest,
            battery: self.energy.battery(),
            tracking_error: self.reference.error(),
            limits: self.limits,
            home: self.home_on_earth,
            ready: self.duty == Duty::Monitor || self.reference.rests_at(now, self.start_point()),
            finished: self.is_finished(now),
            under_way: self.under_way,
            epoch: self.beacon.monitoring.map(|monitoring| monitoring.epoch),
        };
        out.send(Message::Up(self.index, Uplink::Report(Arc::new(report))));
    }

    /// Runs `act`, and then tells everyone what it changed.
    fn then_tell<T>(&mut self, now: f64, out: &mut Outbox, act: impl FnOnce(&mut Self, &mut Outbox) -> T) -> T {
        let before = self.phase();
        let result = act(self, out);
        if self.phase() != before {
            self.event(now, "phase", self.phase().name(), out);
            self.reports.make_due();
        }
        if self.reports.due(now) {
            self.report(now, out);
        }
        self.assign(now, out);
        result
    }
}
