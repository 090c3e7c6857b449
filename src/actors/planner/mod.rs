//! The planner actor: the replanning loop, and the deadline that it owns.
//!
//! An attempt asks for a briefing, solves, checks, and gets the airspace's grant. Whatever goes
//! wrong on the way, nothing is committed, and the vehicle keeps flying a trajectory that ends at rest.

mod attempt;
mod column;
mod faults;
mod lookout;
mod outcome;
mod photographer;
mod pictures;
mod proposal;
mod schedule;
mod steps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::attempt::{Attempt, Purpose};
use self::faults::Injector;
use self::lookout::Lookout;
use self::photographer::Photographer;
use super::messages::{Assignment, FromPlanner, Goal, Impose, Intent, Tick};
use super::{Actor, Handles, Outbox};
use crate::airspace::reservations::{Holdings, Reservation};
use crate::airspace::{Checked, Roadmap, check_limits};
use crate::clock::Every;
use crate::geometry::Vec3;
use crate::mission::{Mission, Vehicle};
use crate::operator::SolveView;
use crate::planner::commit::Progress;
use crate::planner::forecast::Unreached;
use crate::planner::job::Memory;
use crate::trajectory::plan_file::PlannedVisit;
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::{Outcome, VehicleId};

/// What the vehicle is committed to.
#[derive(Clone)]
struct Flight {
    checked: Checked,
    reservation: Reservation,
    /// Those that it was planned within.
    limits: Limits,
    purpose: Purpose,
}

impl Flight {
    /// From `now` on, without the way home.
    fn until_rest(&self, now: f64) -> Trajectory {
        let Reservation { trajectory, rest_time, .. } = &self.reservation;
        trajectory.between(now, rest_time.max(now))
    }
}

pub struct Planner {
    mission: Arc<Mission>,
    roadmap: Arc<Roadmap>,
    id: VehicleId,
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
    /// When the message that the attempt waits on is sent again.
    repeats: Every,
    /// No attempt begins before this, so that there is one for each handover.
    next_attempt: f64,
    /// Handovers fall on whole periods from here. Each vehicle has its own, so they take turns.
    beat: f64,
    /// The numbers of the latest plan and the latest reservation.
    plans: u64,
    proposals: u64,
    /// Attempts in a row that committed nothing.
    reuses: u32,
    /// Solves in a row that ran out of time.
    overruns: u32,
    memory: Memory,
    unreached: Unreached,
    /// Along a plan file's trajectory.
    progress: Progress,
    filed_visits: Vec<PlannedVisit>,
    photographer: Photographer,
    lookout: Lookout,
    /// The top of its last take-off.
    above_pad: Option<Vec3>,
    last_solve: Option<SolveView>,
    intents: Every,
}

type Out = Outbox<FromPlanner>;

impl Actor for Planner {
    const NAME: &'static str = "planner";
    type Sends = FromPlanner;
}

impl Planner {
    /// `session` must differ from that of any earlier process for this vehicle.
    pub fn new(mission: Arc<Mission>, roadmap: Arc<Roadmap>, id: VehicleId, seed: u64, session: u64) -> Self {
        let limits = mission.vehicles[id].limits;
        let lookout = Lookout::new(mission.planner.t_replan);
        Self {
            injector: Injector::new(&mission, id, seed),
            assignment: Assignment {
                goal: Goal::Idle,
                limits,
                tracking_error: 0.0,
                homeward: None,
                can_be_cut_off: false,
                column_in_use: false,
                falls_behind: false,
            },
            beat: schedule::turn(&mission, id),
            mission,
            roadmap,
            id,
            session,
            seed,
            generation: 0,
            flight: None,
            fallbacks: Vec::new(),
            goal_met: false,
            attempt: None,
            repeats: Every::new(0.1),
            next_attempt: f64::NEG_INFINITY,
            plans: 0,
            proposals: 0,
            reuses: 0,
            overruns: 0,
            memory: Memory::default(),
            unreached: Unreached::default(),
            progress: Progress::NONE,
            filed_visits: Vec::new(),
            photographer: Photographer::default(),
            lookout,
            above_pad: None,
            last_solve: None,
            intents: Every::new(0.2),
        }
    }

    fn vehicle(&self) -> &Vehicle {
        &self.mission.vehicles[self.id]
    }

    /// Gives the trajectory the next number among this vehicle's reservations.
    fn reserve(&mut self, checked: Checked, rest_time: f64, column_from: f64) -> Flight {
        self.proposals += 1;
        let trajectory = checked.trajectory().clone();
        let reservation = Reservation { id: self.proposals, trajectory, rest_time, column_from };
        Flight { checked, reservation, limits: self.assignment.limits, purpose: Purpose::Goal }
    }

    fn drop_attempt(&mut self, why: &str, out: &mut Out) {
        if let Some(Attempt::Plan(plan, stage)) = self.attempt.take() {
            self.log(&plan, stage.findings(), Outcome::Rejected, Some(why.into()), out);
        }
    }

    /// Drops the attempt in hand, because what it was planning for no longer holds.
    fn start_over(&mut self, now: f64, why: &str, out: &mut Out) {
        self.drop_attempt(why, out);
        (self.goal_met, self.next_attempt) = (false, now);
        self.intents.make_due();
    }

    /// Plans again at once if the flight breaks limits that have come since it was planned, or if it
    /// is a plan file's and could be faster. An attempt in hand goes on: it is as good as what it replaces.
    fn heed_limits(&mut self, now: f64) {
        let limits = &self.assignment.limits;
        let Some(flight) = self.flight.as_ref().filter(|flight| flight.limits != *limits) else { return };
        let ahead = flight.until_rest(now);
        let breaks = !limits.allow(ahead.start()) || check_limits(&ahead, limits).is_err();
        let dawdles =
            matches!(&self.assignment.goal, Goal::Fly { plan, .. } if self.progress.could_be_faster(now, plan, limits));
        if breaks || dawdles {
            (self.goal_met, self.next_attempt) = (false, now);
        }
    }

    fn announce(&mut self, now: f64, out: &mut Out) {
        self.fallbacks.retain(|(_, until)| now < *until);
        let pending = self.attempt.as_ref().is_some_and(|attempt| attempt.proposed().is_some());
        let claims = self.memory.route.iter().filter(|(_, pass)| pass.t > now && pass.t.is_finite());
        // A picture that has not been judged yet keeps its place in the patrol.
        let unjudged = self.photographer.due().iter().map(|aim| (aim.target.clone(), aim.t));
        let claims = unjudged.chain(claims.map(|(id, pass)| (id.clone(), pass.t)));
        // A vehicle that keeps missing its deadlines will not keep its claims.
        let working =
            matches!(self.assignment.goal, Goal::Monitor { .. }) && self.reuses <= self.mission.planner.n_reuses;
        let holdings = Holdings {
            session: self.session,
            flying: self.flight.as_ref().map(|flight| flight.reservation.clone()),
            fallbacks: self.fallbacks.iter().map(|(reservation, _)| reservation.clone()).collect(),
            settled: self.proposals - u64::from(pending),
        };
        let intent = Intent { t: now, holdings, claims: claims.filter(|_| working).collect(), solve: self.last_solve };
        out.send(FromPlanner::Intent(Arc::new(intent)));
    }
}

impl Handles<Tick> for Planner {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        if self.intents.due(now) {
            self.announce(now, out);
        }
        self.watch_deadline(now, out);
        self.ask_again(now, out);
        if self.attempt.is_none()
            && now >= self.next_attempt - 1e-9
            && let Some(handover) = self.handover_to_plan(now)
            && self.is_its_turn(now, handover)
        {
            self.begin(now, handover, out);
        }
        self.look_out(now, out);
    }
}

impl Handles<Assignment> for Planner {
    fn handle(&mut self, now: f64, assignment: Assignment, out: &mut Out) {
        let before = std::mem::replace(&mut self.assignment, assignment);
        if before.goal != self.assignment.goal {
            self.start_over(now, "the goal changed", out);
            (self.memory, self.photographer, self.reuses) = (Memory::default(), Photographer::default(), 0);
            self.lookout.start_over();
            match self.assignment.goal {
                Goal::Monitor { from } => self.beat = from + schedule::turn(&self.mission, self.id),
                // Giving way moves the vehicle off its place, which changes its goal. That must not call it off.
                Goal::Hold | Goal::Reach(_) => self.goal_met = self.is_giving_way(now),
                Goal::Idle | Goal::Fly { .. } | Goal::Column(_) => {}
            }
        }
        // A descent without a grant goes down where the vehicle is, so no move aside may follow it.
        if self.assignment.column_in_use && !before.column_in_use && !self.goal_met {
            self.start_over(now, "the landing has begun", out);
        }
        if before.limits != self.assignment.limits {
            self.heed_limits(now);
        }
    }
}

impl Handles<Impose> for Planner {
    fn handle(&mut self, now: f64, Impose { generation, flight }: Impose, out: &mut Out) {
        self.start_over(now, "planning restarted from the vehicle's own state", out);
        if let Some(checked) = flight {
            let rest_time = checked.trajectory().end_time();
            self.flight = Some(self.reserve(checked, rest_time, self.mission.planner.column_from(rest_time)));
        } else {
            (self.flight, self.proposals) = (None, self.proposals + 1);
        }
        (self.generation, self.memory.plan, self.progress) = (generation, None, self.progress.halted_at(now));
        self.photographer = Photographer::default();
        self.announce(now, out);
    }
}
