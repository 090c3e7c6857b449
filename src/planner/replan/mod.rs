//! The replanning loop, and the deadline that it owns.
//!
//! An attempt asks for a briefing, solves, checks, and gets the airspace's grant. Whatever goes
//! wrong on the way, nothing is committed, and the vehicle keeps flying a trajectory that ends at rest.

mod attempt;
pub mod commit;
mod faults;
mod forecast;

use std::sync::Arc;

use self::attempt::{Attempt, Stage};
use self::faults::Injector;
use self::forecast::Patience;
use super::DEADLINE;
use super::job::Memory;
use crate::actors::messages::{Assignment, Goal, Impose, Intent, Tick, Uplink};
use crate::actors::{Handles, Message, Outbox};
use crate::airspace::reservations::Reservation;
use crate::airspace::{Checked, Roadmap};
use crate::clock::{Every, TICK};
use crate::flight_log::Outcome;
use crate::mission::Mission;
use crate::operator::SolveView;

/// What the vehicle is committed to.
#[derive(Clone)]
struct Flight {
    checked: Checked,
    reservation: Reservation,
}

pub struct Replanner {
    mission: Arc<Mission>,
    roadmap: Arc<Roadmap>,
    index: usize,
    session: u64,
    seed: u64,
    injector: Injector,
    assignment: Assignment,
    generation: u64,
    flight: Option<Flight>,
    /// Replaced reservations that the vehicle may still fall back to, and until when.
    fallbacks: Vec<(Reservation, f64)>,
    /// Whether `flight` already does all that the goal asks.
    goal_met: bool,
    attempt: Option<Attempt>,
    /// No attempt begins before this, so that there is one for each handover.
    next_attempt: f64,
    /// Handovers fall on whole periods from here. Each vehicle has its own, so they take turns.
    beat: f64,
    plans: u64,
    proposals: u64,
    reuses: u32,
    /// Solves in a row that ran out of time.
    overruns: u32,
    memory: Memory,
    patience: Patience,
    last_solve: Option<SolveView>,
    intents: Every,
}

impl Replanner {
    /// `session` must differ from that of any earlier process for this vehicle.
    pub fn new(mission: Arc<Mission>, roadmap: Arc<Roadmap>, index: usize, seed: u64, session: u64) -> Self {
        let limits = mission.vehicles[index].limits;
        Self {
            injector: Injector::new(&mission, index, seed),
            assignment: Assignment { goal: Goal::Idle, limits, tracking_error: 0.0, homeward: None },
            beat: turn(&mission, index),
            mission,
            roadmap,
            index,
            session,
            seed,
            generation: 0,
            flight: None,
            fallbacks: Vec::new(),
            goal_met: false,
            attempt: None,
            next_attempt: f64::NEG_INFINITY,
            plans: 0,
            proposals: 0,
            reuses: 0,
            overruns: 0,
            memory: Memory::default(),
            patience: Patience::default(),
            last_solve: None,
            intents: Every::new(0.2),
        }
    }

    fn id(&self) -> &str {
        &self.mission.vehicles[self.index].id
    }

    fn first_handover_from(&self, t: f64) -> f64 {
        let period = self.mission.planner.t_replan;
        self.beat + ((t - self.beat) / period - 1e-9).ceil() * period
    }

    /// The handover to plan for now, if the goal needs a plan.
    fn handover_to_plan(&self, now: f64) -> Option<f64> {
        let period = self.mission.planner.t_replan;
        if let Goal::Column(_) = self.assignment.goal {
            return (!self.goal_met).then_some(now + period);
        }
        let reserved = &self.flight.as_ref()?.reservation;
        let at_rest = now >= reserved.rest_time && reserved.trajectory.state_at(now + period).is_at_rest();
        // A way home must be put off again before the vehicle sets out on it.
        let homeward = reserved.trajectory.end_time() > reserved.rest_time
            && !reserved.trajectory.state_at(now + 4.0 * period).is_at_rest();
        let renew = homeward && now >= reserved.rest_time;
        // A hovering vehicle loses only time by waiting, so a slow solver gets ever longer.
        let lead = if at_rest { period * (f64::from(1 << self.overruns.min(3)) - 0.5) } else { 0.5 * period };
        match self.assignment.goal {
            Goal::Idle | Goal::Column(_) => None,
            Goal::Monitor { from } => Some(self.first_handover_from((now + lead).max(from))),
            _ if self.goal_met && !renew => None,
            Goal::Hold if at_rest && !renew => None,
            Goal::Hold => Some(self.first_handover_from(now + (1.0 - DEADLINE) * period + 2.0 * TICK)),
            Goal::Reach(_) => Some(self.first_handover_from(now + lead)),
            Goal::Fly { from, .. } => Some(from.max(now + lead / 2.0)),
        }
    }

    /// Drops the attempt in hand, because what it was planning for no longer holds.
    fn start_over(&mut self, now: f64, why: &str, out: &mut Outbox) {
        if let Some(attempt) = self.attempt.take().filter(Attempt::is_logged) {
            self.log(&attempt, Outcome::Rejected, Some(why.into()), out);
        }
        (self.goal_met, self.next_attempt) = (false, now);
        self.intents.make_due();
    }

    fn announce(&mut self, now: f64, out: &mut Outbox) {
        self.fallbacks.retain(|(_, until)| now < *until);
        let pending = self.attempt.as_ref().is_some_and(|attempt| matches!(attempt.stage, Stage::Proposed { .. }));
        let claims = self.memory.route.iter().filter(|(_, pass)| pass.t > now && pass.t.is_finite());
        // A vehicle that keeps missing its deadlines will not keep its claims.
        let working =
            matches!(self.assignment.goal, Goal::Monitor { .. }) && self.reuses <= self.mission.planner.n_reuses;
        let intent = Intent {
            t: now,
            session: self.session,
            flying: self.flight.as_ref().map(|flight| flight.reservation.clone()),
            fallbacks: self.fallbacks.iter().map(|(reservation, _)| reservation.clone()).collect(),
            settled: self.proposals - u64::from(pending),
            claims: claims.filter(|_| working).map(|(id, pass)| (id.clone(), pass.t)).collect(),
            solve: self.last_solve,
        };
        out.send(Message::Up(self.index, Uplink::Intent(Arc::new(intent))));
    }
}

/// The vehicle's offset within a period, in whole ticks.
fn turn(mission: &Mission, index: usize) -> f64 {
    (mission.planner.t_replan * index as f64 / mission.vehicles.len() as f64 / TICK).floor() * TICK
}

impl Handles<Tick> for Replanner {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Outbox) {
        if self.intents.due(now) {
            self.announce(now, out);
        }
        self.watch_deadline(now, out);
        if self.attempt.is_none()
            && now >= self.next_attempt - 1e-9
            && let Some(handover) = self.handover_to_plan(now)
        {
            // Vehicles that all begin at one moment still plan in turn.
            let early = matches!(self.assignment.goal, Goal::Monitor { .. })
                && self.overruns == 0
                && handover - now > self.mission.planner.t_replan + 1e-9;
            if !early {
                self.begin(now, handover, out);
            }
        }
    }
}

impl Handles<Assignment> for Replanner {
    fn handle(&mut self, now: f64, assignment: Assignment, out: &mut Outbox) {
        if assignment.goal != self.assignment.goal {
            self.start_over(now, "the goal changed", out);
            (self.memory, self.reuses) = (Memory::default(), 0);
            if let Goal::Monitor { from } = assignment.goal {
                self.beat = from + turn(&self.mission, self.index);
            }
        } else if assignment.limits != self.assignment.limits
            && !matches!(assignment.goal, Goal::Fly { .. } | Goal::Column(_))
        {
            self.start_over(now, "the limits changed", out);
            self.memory.plan = None;
        }
        self.assignment = assignment;
    }
}

impl Handles<Impose> for Replanner {
    fn handle(&mut self, now: f64, Impose { generation, flight }: Impose, out: &mut Outbox) {
        self.start_over(now, "planning restarted from the vehicle's own state", out);
        self.proposals += 1;
        self.flight = flight.map(|checked| {
            let (trajectory, rest_time) = (checked.trajectory().clone(), checked.trajectory().end_time());
            Flight {
                checked,
                reservation: Reservation {
                    id: self.proposals,
                    trajectory,
                    rest_time,
                    column_from: self.mission.planner.column_from(rest_time),
                },
            }
        });
        (self.generation, self.memory.plan) = (generation, None);
        self.announce(now, out);
    }
}
