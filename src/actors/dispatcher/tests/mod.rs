//! The dispatcher with its planner, between a scripted link and a ground that grants everything.

mod cut_off;
mod governor;
mod health;
mod limits;
mod preflight;
mod recovery;
mod stages;

use std::cell::RefCell;
use std::rc::Rc;

use super::*;
use crate::actors::messages::{Beacon, Briefing, FromPlanner, NumberedOrder, Solve, Solved, Verdict};
use crate::actors::planner::Planner;
use crate::actors::tests::{REAL, Stepped, mission, roadmap, ticks};
use crate::geometry::Vec3;
use crate::operator::Order;
use crate::planner::job::{Answer, Objective, Task};
use crate::vehicle::{Control, LinkEvent};
use crate::vocabulary::Telemetry;

const TOP: Vec3 = Vec3::new(0.0, 0.0, 10.0);

/// An aircraft that follows exactly, and changes control only when a test says so.
#[derive(Default)]
struct Aircraft {
    position: Vec3,
    /// Added to its measured position.
    error: Vec3,
    /// Taken off its measured height.
    offset: f64,
    silent: bool,
    following: Option<Arc<Trajectory>>,
    news: Vec<LinkEvent>,
    /// Other than trajectories.
    requests: Vec<Request>,
}

impl Link for Rc<RefCell<Aircraft>> {
    fn request(&mut self, _: f64, request: Request) {
        match request {
            Request::Follow(trajectory) => self.borrow_mut().following = Some(trajectory),
            Request::HeightOffset(offset) => self.borrow_mut().offset = offset,
            other => self.borrow_mut().requests.push(other),
        }
    }

    fn poll(&mut self, now: f64) -> Vec<LinkEvent> {
        let aircraft = &mut *self.borrow_mut();
        let mut velocity = Vec3::zeros();
        if let Some(state) = aircraft.following.as_ref().map(|trajectory| trajectory.state_at(now)) {
            (aircraft.position, velocity) = (state.position, state.velocity);
        }
        if !aircraft.silent {
            let position = aircraft.position + aircraft.error - Vec3::z() * aircraft.offset;
            aircraft.news.insert(0, LinkEvent::Telemetry(Telemetry { t: now, position, velocity, heading: 0.0 }));
        }
        std::mem::take(&mut aircraft.news)
    }
}

struct Bench {
    dispatcher: Stepped<Dispatcher>,
    planner: Stepped<Planner>,
    aircraft: Rc<RefCell<Aircraft>>,
    /// Which messages a panic is to swallow.
    loses_from_dispatcher: fn(&FromDispatcher) -> bool,
    loses_from_planner: fn(&FromPlanner) -> bool,
    /// What the ground keeps saying; none while it is not heard.
    beacon: Option<Beacon>,
    report: Option<Arc<Report>>,
    orders: u64,
    reply: Option<Result<(), String>>,
}

impl Bench {
    fn parked(head: &str) -> Self {
        Self::parked_with(head, Placement::WithGround)
    }

    fn parked_with(head: &str, placement: Placement) -> Self {
        let mut bench = Self::unconnected(mission(head, REAL), placement);
        bench.control(Control::Grounded);
        bench
    }

    fn unconnected(mission: Arc<Mission>, placement: Placement) -> Self {
        let (aircraft, id) = (Rc::<RefCell<Aircraft>>::default(), VehicleId(0));
        let (roadmap, link) = (roadmap(&mission), Box::new(aircraft.clone()));
        let mut bench = Self {
            planner: Stepped::new(Planner::new(mission.clone(), roadmap.clone(), id, 0, 1)),
            dispatcher: Stepped::new(Dispatcher::new(mission, roadmap, id, placement, None, link)),
            aircraft,
            loses_from_dispatcher: |_| false,
            loses_from_planner: |_| false,
            beacon: (placement != Placement::WithGround).then(Beacon::default),
            report: None,
            orders: 0,
            reply: None,
        };
        bench.dispatcher.give(Beacon::default());
        bench
    }

    /// At its start, above its pad.
    fn hovering(head: &str) -> Self {
        Self::parked(head).take_off()
    }

    fn take_off(mut self) -> Self {
        self.order(Order::Start).unwrap();
        self.control(Control::TakingOff);
        self.aircraft.borrow_mut().position = TOP;
        self.control(Control::Following);
        self.aircraft.borrow_mut().requests.clear();
        self
    }

    fn report(&self) -> &Report {
        self.report.as_ref().unwrap()
    }

    fn stage(&self) -> Stage {
        self.dispatcher.actor.stage
    }

    fn hear(&mut self, event: LinkEvent) {
        self.aircraft.borrow_mut().news.push(event);
        self.wait(0.1);
    }

    fn control(&mut self, control: Control) {
        self.hear(LinkEvent::Control { control, reason: String::new() });
    }

    /// To all vehicles.
    fn order(&mut self, order: Order) -> Result<(), String> {
        self.send_order(order, false)
    }

    fn order_by_name(&mut self, order: Order) -> Result<(), String> {
        self.send_order(order, true)
    }

    fn send_order(&mut self, order: Order, named: bool) -> Result<(), String> {
        self.orders += 1;
        self.dispatcher.give(NumberedOrder { number: self.orders, order, named, expires: self.dispatcher.now + 2.0 });
        self.wait(0.1);
        self.reply.take().unwrap()
    }

    fn wait(&mut self, seconds: f64) {
        for _ in 0..ticks(seconds) {
            if let Some(beacon) = self.beacon {
                self.dispatcher.give(beacon);
            }
            self.dispatcher.tick();
            self.planner.tick();
            while !self.dispatcher.sent.is_empty() || !self.planner.sent.is_empty() {
                self.carry_messages();
            }
        }
    }

    fn carry_messages(&mut self) {
        let is_cut_off = self.dispatcher.actor.ground.can_be_cut_off() && self.beacon.is_none();
        for message in std::mem::take(&mut self.dispatcher.sent) {
            match message {
                _ if (self.loses_from_dispatcher)(&message) => {}
                FromDispatcher::Assignment(assignment) => self.planner.give(assignment),
                FromDispatcher::Impose(impose) => self.planner.give(impose),
                FromDispatcher::Report(report) => self.report = Some(report),
                FromDispatcher::OrderReply(reply) => self.reply = Some(reply.result),
                _ => {}
            }
        }
        for message in std::mem::take(&mut self.planner.sent) {
            match message {
                _ if (self.loses_from_planner)(&message) => {}
                FromPlanner::Ask(_) | FromPlanner::Proposal(_) if is_cut_off => {}
                FromPlanner::Ask(ask) => self.planner.give(Box::new(Briefing::empty(ask.plan, self.planner.now))),
                FromPlanner::Proposal(proposal) => {
                    self.planner.give(Verdict { reservation: proposal.reservation.id, refusal: None })
                }
                FromPlanner::Solve(solve) => self.planner.give(fly_straight(*solve)),
                FromPlanner::Commit(commit) => self.dispatcher.give(commit),
                FromPlanner::ColumnVerdict(verdict) => self.dispatcher.give(verdict),
                FromPlanner::Intent(_) => {}
            }
        }
    }

    /// Whether the link has had such a request since the last call.
    fn was_asked(&self, is_it: fn(&Request) -> bool) -> bool {
        self.aircraft.borrow_mut().requests.drain(..).any(|request| is_it(&request))
    }
}

/// Stands in for the solver: it stops, and moves straight to the goal.
fn fly_straight(solve: Solve) -> Solved {
    let (Task::Replan(replan), limits) = (solve.job.task, solve.job.setting.limits) else { panic!("not a replan") };
    let under_way = replan.memory.plan.filter(|plan| replan.t < plan.end_time());
    let stopped = Trajectory::new(replan.t, replan.start, []).stopped(&limits);
    let plan = match (under_way, replan.objective) {
        (Some(plan), _) => plan.between(replan.t, plan.end_time()),
        (None, Objective::Reach(goal)) => stopped.moved_to(goal, &limits),
        (None, _) => stopped,
    };
    Solved { plan: solve.plan, answer: Answer { plan: Ok(plan), ..Answer::failure("") } }
}
