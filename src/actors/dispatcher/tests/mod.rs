//! The dispatcher with its planner, between a scripted link and a ground that grants everything.

mod recovery;
mod stages;

use std::cell::RefCell;
use std::rc::Rc;

use super::*;
use crate::actors::messages::{Beacon, Briefing, FromPlanner, NumberedOrder, Solve, Solved, Verdict};
use crate::actors::planner::Planner;
use crate::actors::tests::{REAL, Stepped, mission, roadmap, ticks};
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
            other => self.borrow_mut().requests.push(other),
        }
    }

    fn poll(&mut self, now: f64) -> Vec<LinkEvent> {
        let aircraft = &mut *self.borrow_mut();
        if let Some(trajectory) = &aircraft.following {
            aircraft.position = trajectory.position_at(now);
        }
        if !aircraft.silent {
            let position = aircraft.position + aircraft.error;
            aircraft.news.insert(0, LinkEvent::Telemetry(Telemetry { t: now, position, ..Telemetry::default() }));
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
    orders: u64,
    reply: Option<Result<(), String>>,
}

impl Bench {
    fn parked(head: &str) -> Self {
        let (mission, aircraft, id) = (mission(head, REAL), Rc::<RefCell<Aircraft>>::default(), VehicleId(0));
        let (roadmap, link) = (roadmap(&mission), Box::new(aircraft.clone()));
        let mut bench = Self {
            planner: Stepped::new(Planner::new(mission.clone(), roadmap.clone(), id, 0, 1)),
            dispatcher: Stepped::new(Dispatcher::new(mission, roadmap, id, Placement::WithGround, None, link)),
            aircraft,
            loses_from_dispatcher: |_| false,
            loses_from_planner: |_| false,
            orders: 0,
            reply: None,
        };
        bench.dispatcher.give(Beacon::default());
        bench.control(Control::Grounded);
        bench
    }

    /// At its start, above its pad.
    fn hovering(head: &str) -> Self {
        let mut bench = Self::parked(head);
        bench.order(Order::Start).unwrap();
        bench.control(Control::TakingOff);
        bench.aircraft.borrow_mut().position = TOP;
        bench.control(Control::Following);
        bench.aircraft.borrow_mut().requests.clear();
        bench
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

    fn order(&mut self, order: Order) -> Result<(), String> {
        self.orders += 1;
        self.dispatcher.give(NumberedOrder {
            number: self.orders,
            order,
            named: false,
            expires: self.dispatcher.now + 2.0,
        });
        self.wait(0.1);
        self.reply.take().unwrap()
    }

    fn wait(&mut self, seconds: f64) {
        for _ in 0..ticks(seconds) {
            self.dispatcher.tick();
            self.planner.tick();
            while !self.dispatcher.sent.is_empty() || !self.planner.sent.is_empty() {
                self.carry_messages();
            }
        }
    }

    fn carry_messages(&mut self) {
        for message in std::mem::take(&mut self.dispatcher.sent) {
            match message {
                _ if (self.loses_from_dispatcher)(&message) => {}
                FromDispatcher::Assignment(assignment) => self.planner.give(assignment),
                FromDispatcher::Impose(impose) => self.planner.give(impose),
                FromDispatcher::OrderReply(reply) => self.reply = Some(reply.result),
                _ => {}
            }
        }
        for message in std::mem::take(&mut self.planner.sent) {
            match message {
                _ if (self.loses_from_planner)(&message) => {}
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
