//! The steps of an attempt: ask for a briefing, solve, check, and propose.

use std::time::Instant;

use super::attempt::{Attempt, Findings, Plan, Purpose, Stage};
use super::faults::Fault;
use super::lookout::NO_PLAN;
use super::proposal::{Found, LAST_STRETCH};
use super::{Out, Planner};
use crate::actors::Handles;
use crate::actors::messages::{Ask, Briefing, ColumnVerdict, FromPlanner, Goal, Solve, Solved, Verdict};
use crate::airspace::Surroundings;
use crate::airspace::reservations::Proposal;
use crate::planner::DEADLINE;
use crate::planner::forecast::blind_time;
use crate::planner::job::{Job, Memory, Objective, Replan, Task};
use crate::planner::vtmpc::Setting;
use crate::vocabulary::Outcome;

/// Times that an attempt plans anew when the airspace refuses it.
const RETRIES: u32 = 2;

impl Planner {
    pub(super) fn begin(&mut self, now: f64, handover: f64, out: &mut Out) {
        self.next_attempt = handover;
        let fault = self.injector.fault(self.plans + 1);
        if let Goal::Column(top) = self.assignment.goal {
            return self.begin_column(now, top, self.deadline_for(handover), out);
        }
        let plan = Plan { fault, ..self.next_plan(handover, Purpose::Goal) };
        self.wait_in(now, Attempt::Plan(plan, Stage::Asking), out);
    }

    fn deadline_for(&self, handover: f64) -> f64 {
        handover - (1.0 - DEADLINE) * self.mission.planner.t_replan
    }

    pub(super) fn next_plan(&mut self, handover: f64, purpose: Purpose) -> Plan {
        self.plans += 1;
        let (number, deadline, limits) = (self.plans, self.deadline_for(handover), self.assignment.limits);
        Plan { number, handover, deadline, began: Instant::now(), retries: 0, fault: None, limits, purpose }
    }

    /// Enters a state, and asks for what it waits on.
    pub(super) fn wait_in(&mut self, now: f64, attempt: Attempt, out: &mut Out) {
        self.attempt = Some(attempt);
        self.repeats.make_due();
        self.ask_again(now, out);
    }

    pub(super) fn ask_again(&mut self, now: f64, out: &mut Out) {
        let Some(attempt) = self.attempt.as_ref().filter(|_| self.repeats.due(now)) else { return };
        let (flight, handover) = match attempt {
            Attempt::Survey { top, .. } => return self.ask_for_news(*top, out),
            Attempt::Column { flight, began, .. } => (flight, *began),
            Attempt::Plan(plan, Stage::Proposed(proposed)) => (&proposed.flight, plan.handover),
            Attempt::Plan(plan, Stage::Asking) => return self.ask_for_briefing(plan, out),
            Attempt::Plan(_, Stage::Solving(_) | Stage::Withheld(_)) => return,
        };
        let (reservation, last_resort) = (flight.reservation.clone(), flight.purpose == Purpose::LastResort);
        out.send(FromPlanner::Proposal(Proposal { session: self.session, reservation, handover, last_resort }));
    }

    fn ask_for_briefing(&self, plan: &Plan, out: &mut Out) {
        let Some(flight) = &self.flight else { return };
        out.send(FromPlanner::Ask(Ask {
            plan: plan.number,
            position: flight.reservation.trajectory.position_at(plan.handover),
            speed: self.assignment.limits.v_max,
            wants_targets: matches!(self.assignment.goal, Goal::Monitor { .. }),
        }));
    }

    /// Gives up the attempt in hand if its time is up. Every handler calls this first.
    pub(super) fn watch_deadline(&mut self, now: f64, out: &mut Out) {
        const NO_VERDICT: &str = "the airspace did not answer before the deadline";
        let (plan, stage) = match self.attempt.take_if(|attempt| now >= attempt.deadline()) {
            None => return,
            Some(Attempt::Survey { .. } | Attempt::Column { .. }) => return self.refuse_column(NO_VERDICT.into(), out),
            Some(Attempt::Plan(plan, stage)) => (plan, stage),
        };
        let reason = match stage {
            Stage::Asking => "no briefing came from the ground before the deadline",
            Stage::Proposed(_) => NO_VERDICT,
            Stage::Solving(_) | Stage::Withheld(_) => {
                self.overruns += 1;
                "the solver did not answer before the deadline"
            }
        };
        self.miss(now, &plan, stage.findings(), Outcome::Late, reason.into(), out);
        if let Stage::Withheld(_) = stage {
            self.log_late_answer(now, plan.number, out);
        }
    }

    pub(super) fn surroundings(&self, briefing: &Briefing) -> Surroundings {
        Surroundings {
            rules: self.roadmap.rules.clone(),
            traffic: briefing.traffic.clone(),
            standoffs: briefing.standoffs.clone(),
        }
    }

    /// Finds a plan for a briefed attempt: in closed form where there is one, else by a solver.
    fn find_plan(&mut self, now: f64, plan: Plan, briefing: Box<Briefing>, out: &mut Out) {
        let Some(flight) = &self.flight else { return };
        let (t, limits, flying) = (plan.handover, self.assignment.limits, flight.reservation.trajectory.clone());
        if flight.limits != limits {
            self.memory.plan = None;
        }
        let plan = Plan { limits, ..plan };
        if let Some(notice) = self.reason_to_wait(now, &briefing, out) {
            let found = self.committer(t, limits, &briefing, &flying, |committer| committer.earliest_stop());
            let found = found.map(|committable| Found { notice: Some(notice), ..committable.into() });
            return self.propose(now, Plan { purpose: Purpose::GivingWay, ..plan }, briefing, None, found, out);
        }
        let (start, blind, mission) = (flying.state_at(t), blind_time(&limits), self.mission.clone());
        let objective = match &self.assignment.goal {
            Goal::Monitor { .. } => Objective::Monitor(self.stretch_at_handover(now, &plan, &briefing, &flying)),
            Goal::Reach(goal) if !(start.is_at_rest() && (start.position - goal).norm() < LAST_STRETCH) => {
                Objective::Reach(*goal)
            }
            _ => return self.check_and_propose(now, plan, briefing, None, out),
        };
        let memory = self.memory.after(t + blind);
        let seed = self.seed ^ ((self.id.0 as u64) << 48) ^ (plan.number << 8) ^ u64::from(plan.retries);
        let setting = Setting {
            planner: mission.planner,
            limits,
            altitude: self.vehicle().altitude,
            sensor: mission.sensor,
            surroundings: self.surroundings(&briefing),
        };
        let task = Task::Replan(Box::new(Replan { t, start, objective, memory, seed }));
        out.send(FromPlanner::Solve(Box::new(Solve {
            plan: plan.number,
            job: Job { setting, task, time: None },
            deadline: plan.deadline,
            kill_worker: plan.fault == Some(Fault::Crashed),
        })));
        self.attempt = Some(Attempt::Plan(plan, Stage::Solving(briefing)));
    }
}

impl Handles<Box<Briefing>> for Planner {
    fn handle(&mut self, now: f64, briefing: Box<Briefing>, out: &mut Out) {
        self.watch_deadline(now, out);
        self.lookout.note(&briefing);
        match self.attempt.take() {
            Some(Attempt::Plan(plan, Stage::Asking)) if plan.number == briefing.plan => {
                self.find_plan(now, plan, briefing, out)
            }
            Some(Attempt::Survey { top, deadline }) => self.survey_column(now, top, deadline, briefing, out),
            other => {
                self.attempt = other;
                if briefing.plan == NO_PLAN {
                    self.heed_news(now, briefing, out);
                }
            }
        }
    }
}

impl Handles<Solved> for Planner {
    fn handle(&mut self, now: f64, Solved { plan: number, mut answer }: Solved, out: &mut Out) {
        self.watch_deadline(now, out);
        let (plan, briefing) = match self.attempt.take() {
            Some(Attempt::Plan(plan, Stage::Solving(briefing))) if plan.number == number => (plan, briefing),
            other => {
                self.attempt = other;
                return self.log_late_answer(now, number, out);
            }
        };
        if let Some(fault) = plan.fault {
            fault.spoil(&mut answer, &self.assignment.limits);
        }
        self.unreached.heading_for(now, answer.route.first());
        if plan.fault == Some(Fault::Late) {
            self.attempt = Some(Attempt::Plan(plan, Stage::Withheld(Box::new(answer))));
        } else if let Err(reason) = &answer.plan {
            self.miss(now, &plan, Findings::of(Some(&answer)), Outcome::Failed, reason.clone(), out);
        } else {
            self.check_and_propose(now, plan, briefing, Some(answer), out);
        }
    }
}

impl Handles<Verdict> for Planner {
    fn handle(&mut self, now: f64, Verdict { reservation, refusal }: Verdict, out: &mut Out) {
        self.watch_deadline(now, out);
        let is_answered =
            |attempt: &mut Attempt| attempt.proposed().is_some_and(|flight| flight.reservation.id == reservation);
        match (self.attempt.take_if(is_answered), refusal) {
            (Some(Attempt::Column { flight, .. }), None) => {
                out.send(FromPlanner::ColumnVerdict(ColumnVerdict::Granted));
                self.adopt(now, flight, Memory::default(), out);
            }
            (Some(Attempt::Column { .. }), Some((refusal, _))) => {
                self.refuse_column(format!("the airspace refused it: {refusal}"), out);
            }
            (Some(Attempt::Plan(plan, Stage::Proposed(proposed))), None) => self.accept(now, &plan, *proposed, out),
            (Some(Attempt::Plan(plan, Stage::Proposed(mut proposed))), Some((refusal, traffic))) => {
                if plan.purpose == Purpose::Goal && plan.retries < RETRIES && traffic != proposed.briefing.traffic {
                    proposed.briefing.traffic = traffic;
                    self.find_plan(now, Plan { retries: plan.retries + 1, ..plan }, proposed.briefing, out);
                } else {
                    let reason = format!("the airspace refused it: {refusal}");
                    self.miss(now, &plan, proposed.findings(), Outcome::Rejected, reason, out);
                }
            }
            // A repeat, or the verdict on a proposal that was given up.
            (None | Some(Attempt::Survey { .. } | Attempt::Plan(..)), _) => {}
        }
    }
}
