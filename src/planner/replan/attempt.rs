//! One planning attempt, from its briefing to its outcome.

use std::sync::Arc;
use std::time::Instant;

use super::commit::{Committable, Committer, Homeward};
use super::faults::Fault;
use super::forecast::{blind_time, forecast};
use super::{Flight, Replanner};
use crate::actors::messages::{Ask, Briefing, Clearance, Commit, Goal, Proposal, Solve, Solved, Uplink, Verdict};
use crate::actors::{Handles, Message, Outbox};
use crate::airspace::reservations::Reservation;
use crate::airspace::{Checked, Surroundings};
use crate::clock::Every;
use crate::flight_log::{self, Outcome, Record};
use crate::geometry::Vec3;
use crate::mission::LinkAddress;
use crate::operator::SolveView;
use crate::planner::DEADLINE;
use crate::planner::job::{Aim, Answer, Job, Memory, Replan, Task};
use crate::planner::vtmpc::Setting;
use crate::trajectory::Trajectory;
use crate::trajectory::plan_file::{PlannedVisit, VehiclePlan};

/// Times that an attempt plans anew when the airspace refuses it.
const RETRIES: u32 = 2;
/// From this near a goal the vehicle moves there in a straight line, m.
const LAST_STRETCH: f64 = 0.5;
/// The MRS tracker has taken or refused a trajectory within this long, s.
const TRACKER_ANSWER: f64 = 3.5;

pub struct Attempt {
    /// Its number; zero for a column, which is no plan.
    plan: u64,
    handover: f64,
    deadline: f64,
    began: Instant,
    pub stage: Stage,
    repeats: Every,
    retries: u32,
    fault: Option<Fault>,
    briefing: Option<Box<Briefing>>,
    answer: Option<Answer>,
    /// Wall time to the checked result.
    solve_ms: Option<f64>,
}

pub enum Stage {
    Asking,
    Solving,
    Proposed { flight: Flight, plan: Option<Checked> },
}

impl Attempt {
    pub fn is_logged(&self) -> bool {
        self.plan > 0
    }

    fn elapsed_ms(&self) -> f64 {
        self.began.elapsed().as_secs_f64() * 1e3
    }
}

impl Replanner {
    pub(super) fn begin(&mut self, now: f64, handover: f64, out: &mut Outbox) {
        let column = if let Goal::Column(top) = self.assignment.goal { Some(top) } else { None };
        self.plans += u64::from(column.is_none());
        self.next_attempt = handover;
        let mut attempt = Attempt {
            plan: if column.is_none() { self.plans } else { 0 },
            handover,
            deadline: handover - (1.0 - DEADLINE) * self.mission.planner.t_replan,
            began: Instant::now(),
            stage: Stage::Asking,
            repeats: Every::new(0.1),
            retries: 0,
            fault: self.injector.fault(self.plans),
            briefing: None,
            answer: None,
            solve_ms: None,
        };
        if let Some(top) = column {
            let checked = Checked::imposed(Arc::new(Trajectory::hover(now, top, 0.0)));
            attempt.handover = now;
            attempt.stage = Stage::Proposed { flight: self.reserve(checked, now, f64::NEG_INFINITY), plan: None };
        }
        self.proceed(now, attempt, out);
    }

    fn reserve(&mut self, checked: Checked, rest_time: f64, column_from: f64) -> Flight {
        self.proposals += 1;
        Flight {
            reservation: Reservation {
                id: self.proposals,
                trajectory: checked.trajectory().clone(),
                rest_time,
                column_from,
            },
            checked,
        }
    }

    /// Keeps the attempt in hand, and sends or repeats the message that it waits on.
    fn proceed(&mut self, now: f64, mut attempt: Attempt, out: &mut Outbox) {
        if attempt.repeats.due(now) {
            let uplink = match &attempt.stage {
                Stage::Asking => self.flight.as_ref().map(|flight| {
                    let position = flight.reservation.trajectory.position_at(attempt.handover);
                    let wants_targets = matches!(self.assignment.goal, Goal::Monitor { .. });
                    Uplink::Ask(Ask {
                        plan: attempt.plan,
                        position,
                        speed: self.assignment.limits.v_max,
                        wants_targets,
                    })
                }),
                Stage::Solving => None,
                Stage::Proposed { flight, .. } => Some(Uplink::Proposal(Proposal {
                    session: self.session,
                    reservation: flight.reservation.clone(),
                    handover: attempt.handover,
                })),
            };
            uplink.into_iter().for_each(|uplink| out.send(Message::Up(self.index, uplink)));
        }
        self.attempt = Some(attempt);
    }

    pub(super) fn watch_deadline(&mut self, now: f64, out: &mut Outbox) {
        let Some(attempt) = self.attempt.take() else { return };
        if now < attempt.deadline {
            return self.proceed(now, attempt, out);
        }
        self.overruns += u32::from(matches!(attempt.stage, Stage::Solving));
        let reason = match attempt.stage {
            Stage::Asking => "no briefing came from the ground before the deadline",
            Stage::Solving => "the solver did not answer before the deadline",
            Stage::Proposed { .. } => "the airspace did not answer before the deadline",
        };
        self.miss(now, &attempt, Outcome::Late, reason.into(), out);
    }

    /// The attempt in hand, if its deadline has not passed and `awaited` says that it waits for this message.
    fn awaiting(&mut self, now: f64, out: &mut Outbox, awaited: impl FnOnce(&Attempt) -> bool) -> Option<Attempt> {
        if self.attempt.as_ref().is_some_and(|attempt| now >= attempt.deadline) {
            self.watch_deadline(now, out);
        }
        self.attempt.take_if(|attempt| awaited(attempt))
    }

    fn surroundings(&self, briefing: &Briefing) -> Surroundings {
        Surroundings {
            rules: self.roadmap.rules.clone(),
            traffic: briefing.traffic.clone(),
            standoffs: briefing.standoffs.clone(),
        }
    }

    /// Finds a plan for a briefed attempt: in closed form where there is one, else by a solver.
    fn plan(&mut self, now: f64, mut attempt: Attempt, out: &mut Outbox) {
        let (Some(flight), Some(briefing)) = (&self.flight, &attempt.briefing) else { return };
        let (t, limits, flying) = (attempt.handover, self.assignment.limits, flight.reservation.trajectory.clone());
        let start = flying.state_at(t);
        let aim = match &self.assignment.goal {
            Goal::Monitor { .. } if limits.allow(&start) => {
                let blind = blind_time(&limits);
                let (sites, seen) =
                    forecast(briefing, &flying, t, blind, &self.mission.sensor, self.assignment.tracking_error);
                Aim::Monitor(self.patience.filter(now, sites, &seen))
            }
            Goal::Reach(goal)
                if limits.allow(&start) && !(start.is_at_rest() && (start.position - goal).norm() < LAST_STRETCH) =>
            {
                Aim::Reach(*goal)
            }
            _ => return self.check_and_propose(now, attempt, out),
        };
        let ahead = self.memory.route.iter().filter(|(_, pass)| pass.t > t + blind_time(&limits));
        let memory = Memory { plan: self.memory.plan.clone(), route: ahead.cloned().collect() };
        let seed = self.seed ^ ((self.index as u64) << 48) ^ (attempt.plan << 8) ^ u64::from(attempt.retries);
        let (mission, surroundings) = (&self.mission, self.surroundings(briefing));
        let setting = Setting {
            planner: mission.planner,
            limits,
            altitude: mission.vehicles[self.index].altitude,
            sensor: mission.sensor,
            surroundings,
        };
        let job = Job { setting, task: Task::Replan(Box::new(Replan { t, start, aim, memory, seed })), time: None };
        let solve = Solve {
            plan: attempt.plan,
            job,
            deadline: attempt.deadline,
            kill_worker: attempt.fault == Some(Fault::Crashed),
        };
        out.send(Message::Solve(self.index, Box::new(solve)));
        attempt.stage = Stage::Solving;
        self.attempt = Some(attempt);
    }

    fn check(&self, attempt: &Attempt) -> Result<(Committable, Checked), String> {
        let (Some(flight), Some(briefing)) = (&self.flight, &attempt.briefing) else {
            return Err("nothing to hand over from".into());
        };
        let homeward = |(home, latest): (Vec3, f64)| Homeward::new(&self.mission, &self.roadmap, home, latest);
        let committer = Committer {
            surroundings: &self.surroundings(briefing),
            limits: self.assignment.limits,
            planner: &self.mission.planner,
            homeward: self.assignment.homeward.map(homeward),
            flying: &flight.reservation.trajectory,
            handover: attempt.handover,
        };
        let solved = attempt.answer.as_ref().and_then(|answer| answer.plan.as_ref().ok());
        let stays = Trajectory::new(attempt.handover, flight.reservation.trajectory.state_at(attempt.handover), []);
        let committable = match (&self.assignment.goal, solved) {
            (Goal::Reach(goal), Some(plan)) => committer.longest_part(plan, Some((*goal, LAST_STRETCH))),
            (_, Some(plan)) => committer.longest_part(plan, None),
            (Goal::Reach(goal), None) => committer.longest_part(&stays, Some((*goal, LAST_STRETCH))),
            (Goal::Fly { plan, .. }, None) if !self.goal_met => {
                committer.whole(&Trajectory::clone(plan).delayed(attempt.handover))
            }
            (_, None) => committer.earliest_stop(),
        }?;
        Ok((committable, flight.checked.clone()))
    }

    fn check_and_propose(&mut self, now: f64, mut attempt: Attempt, out: &mut Outbox) {
        let checked = self.check(&attempt);
        attempt.solve_ms = Some(attempt.elapsed_ms());
        match checked {
            Err(reason) => self.miss(now, &attempt, Outcome::Rejected, format!("the plan {reason}"), out),
            Ok((Committable { plan, rest_time, column_from }, flying)) => {
                // It repeats the flight from a moment ago, which covers small errors between clocks.
                let flight = self.reserve(flying.handing_over_to(&plan, now - 0.2), rest_time, column_from);
                attempt.stage = Stage::Proposed { flight, plan: Some(plan) };
                attempt.repeats.make_due();
                self.proceed(now, attempt, out);
            }
        }
    }

    fn accept(&mut self, now: f64, mut attempt: Attempt, out: &mut Outbox) {
        let Stage::Proposed { flight, plan } = &attempt.stage else { return };
        let Reservation { rest_time, column_from, ref trajectory, .. } = flight.reservation;
        self.goal_met = match self.assignment.goal {
            Goal::Reach(goal) => (trajectory.position_at(rest_time) - goal).norm() < 1e-3,
            _ => true,
        };
        if plan.is_some() {
            if self.reuses > self.mission.planner.n_reuses {
                out.event(
                    now,
                    Some(self.id()),
                    "flying_on",
                    format!("a plan was accepted after {} misses", self.reuses),
                );
            }
            (self.reuses, self.overruns) = (0, 0);
            let (generation, plan, handover) = (self.generation, attempt.plan, attempt.handover);
            out.send(Message::Commit(
                self.index,
                Commit { generation, plan, handover, flight: flight.checked.clone(), rest_time, column_from },
            ));
            self.log(&attempt, Outcome::Accepted, None, out);
        } else {
            out.send(Message::Clearance(self.index, Clearance(Ok(()))));
        }
        let answers_later = matches!(self.mission.vehicles[self.index].link, LinkAddress::Mrs { .. });
        let replaced = self.flight.replace(flight.clone()).filter(|_| answers_later);
        self.fallbacks.extend(replaced.map(|old| (old.reservation, now + TRACKER_ANSWER)));
        self.memory = attempt
            .answer
            .take()
            .map_or_else(Memory::default, |answer| Memory { plan: answer.plan.ok(), route: answer.route });
        self.announce(now, out);
    }

    fn miss(&mut self, now: f64, attempt: &Attempt, outcome: Outcome, reason: String, out: &mut Outbox) {
        self.intents.make_due();
        if !attempt.is_logged() {
            return out.send(Message::Clearance(self.index, Clearance(Err(reason))));
        }
        self.reuses += 1;
        if self.reuses == self.mission.planner.n_reuses + 1 {
            out.event(
                now,
                Some(self.id()),
                "hover",
                format!("stopping after {} misses in a row; the last: {reason}", self.reuses),
            );
        }
        if outcome == Outcome::Late && attempt.answer.is_some() && matches!(attempt.stage, Stage::Solving) {
            self.log_late_answer(now, attempt.plan, out);
        }
        self.log(attempt, outcome, Some(reason), out);
    }

    fn log_late_answer(&self, now: f64, plan: u64, out: &mut Outbox) {
        let detail = format!("the answer to plan {plan} was dropped");
        out.record(Record::Event(flight_log::Event {
            t: now,
            vehicle: Some(self.id().into()),
            kind: "late_answer".into(),
            detail,
        }));
    }

    pub(super) fn log(&mut self, attempt: &Attempt, outcome: Outcome, reason: Option<String>, out: &mut Outbox) {
        let answer = attempt.answer.as_ref();
        let trajectory = match &attempt.stage {
            Stage::Proposed { plan: Some(plan), .. } => Some(&**plan.trajectory()),
            _ => answer.and_then(|answer| answer.plan.as_ref().ok()).filter(|plan| plan.is_finite()),
        };
        let entry = |trajectory: &Trajectory| {
            let passes =
                answer.iter().flat_map(|answer| &answer.route).filter(|(id, pass)| pass.solved && !id.is_empty());
            let flown = passes.filter(|(_, pass)| (trajectory.position_at(pass.t) - pass.position).norm() < 1e-3);
            VehiclePlan::new(
                self.id(),
                trajectory,
                flown.map(|(id, pass)| PlannedVisit { target: id.clone(), t: pass.t - attempt.handover }).collect(),
            )
        };
        let (spent, solve_ms) = (
            answer.map(|answer| answer.spent).unwrap_or_default(),
            attempt.solve_ms.unwrap_or_else(|| attempt.elapsed_ms()),
        );
        out.record(Record::Plan(Box::new(flight_log::Attempt {
            vehicle: self.id().into(),
            plan: attempt.plan,
            t: attempt.handover,
            outcome,
            reason,
            solve_ms,
            iterations: spent.iterations,
            reuses: self.reuses,
            trajectory: trajectory.map(entry),
            profile: spent.profile,
        })));
        self.last_solve = Some(SolveView {
            outcome,
            solve_ms,
            deadline_ms: DEADLINE * self.mission.planner.t_replan * 1e3,
            reuses: self.reuses,
        });
    }
}

impl Handles<Box<Briefing>> for Replanner {
    fn handle(&mut self, now: f64, briefing: Box<Briefing>, out: &mut Outbox) {
        if let Some(attempt) =
            self.awaiting(now, out, |attempt| attempt.plan == briefing.plan && matches!(attempt.stage, Stage::Asking))
        {
            self.plan(now, Attempt { briefing: Some(briefing), ..attempt }, out);
        }
    }
}

impl Handles<Solved> for Replanner {
    fn handle(&mut self, now: f64, Solved { plan, mut answer }: Solved, out: &mut Outbox) {
        let Some(mut attempt) =
            self.awaiting(now, out, |attempt| attempt.plan == plan && matches!(attempt.stage, Stage::Solving))
        else {
            return self.log_late_answer(now, plan, out);
        };
        attempt.fault.into_iter().for_each(|fault| fault.spoil(&mut answer, &self.assignment.limits));
        self.patience.heading_for(now, answer.route.first());
        let failure = answer.plan.as_ref().err().cloned();
        attempt.answer = Some(answer);
        match failure {
            _ if attempt.fault == Some(Fault::Late) => self.attempt = Some(attempt),
            Some(reason) => self.miss(now, &attempt, Outcome::Failed, reason, out),
            None => self.check_and_propose(now, attempt, out),
        }
    }
}

impl Handles<Verdict> for Replanner {
    fn handle(&mut self, now: f64, Verdict { reservation, refusal }: Verdict, out: &mut Outbox) {
        let awaited = |attempt: &Attempt| matches!(&attempt.stage, Stage::Proposed { flight, .. } if flight.reservation.id == reservation);
        let Some(mut attempt) = self.awaiting(now, out, awaited) else { return };
        match (refusal, &mut attempt.briefing) {
            (None, _) => self.accept(now, attempt, out),
            (Some((_, traffic)), Some(briefing)) if attempt.retries < RETRIES && traffic != briefing.traffic => {
                briefing.traffic = traffic;
                self.plan(now, Attempt { retries: attempt.retries + 1, answer: None, solve_ms: None, ..attempt }, out);
            }
            (Some((reason, _)), _) => {
                self.miss(now, &attempt, Outcome::Rejected, format!("the airspace refused it: {reason}"), out)
            }
        }
    }
}
