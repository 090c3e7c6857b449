//! How an attempt ends: in a commit or in a reuse, and either way in a row of the log.

use super::attempt::{Findings, Plan, Proposed, Purpose};
use super::{Flight, Out, Planner};
use crate::actors::messages::{Commit, FromPlanner, Goal};
use crate::airspace::reservations::Reservation;
use crate::flight_log::{self, Record};
use crate::mission::LinkAddress;
use crate::operator::SolveView;
use crate::planner::DEADLINE;
use crate::planner::commit::Progress;
use crate::planner::job::Memory;
use crate::trajectory::Trajectory;
use crate::trajectory::plan_file::{PlannedVisit, VehiclePlan};
use crate::vocabulary::{Event, EventKind, Outcome};

/// The MRS tracker has taken or refused a trajectory within this long, s.
const TRACKER_ANSWER: f64 = 3.5;
/// Two points this near are the same, m.
const SAME_PLACE: f64 = 1e-3;

impl Planner {
    pub(super) fn accept(&mut self, now: f64, plan: &Plan, mut proposed: Proposed, out: &mut Out) {
        if let Some(notice) = &proposed.notice {
            out.event(now, Some(&self.vehicle().id), EventKind::GivingWay, notice.clone());
        }
        if plan.purpose == Purpose::Goal {
            if self.reuses > self.mission.planner.n_reuses {
                let detail = format!("a plan was accepted after {} misses", self.reuses);
                out.event(now, Some(&self.vehicle().id), EventKind::FlyingOn, detail);
            }
            (self.reuses, self.overruns) = (0, 0);
        }
        self.note_progress(now, plan, proposed.progress, out);
        self.photographer.adopt(std::mem::take(&mut proposed.shooting));
        let Reservation { rest_time, column_from, .. } = proposed.flight.reservation;
        out.send(FromPlanner::Commit(Commit {
            generation: self.generation,
            plan: plan.number,
            handover: plan.handover,
            flight: proposed.flight.checked.clone(),
            rest_time,
            column_from,
            aims: self.photographer.aims(now),
        }));
        self.log(plan, proposed.findings(), Outcome::Accepted, None, out);
        self.adopt(now, proposed.flight, proposed.answer.map(Memory::of).unwrap_or_default(), out);
    }

    /// Keeps the place in a plan file, and says when it is no longer flown as it was.
    fn note_progress(&mut self, now: f64, plan: &Plan, progress: Option<Progress>, out: &mut Out) {
        let before = self.progress;
        self.progress = progress.unwrap_or(before.halted_at(plan.handover));
        let (Goal::Fly { plan: file, from }, Some(Progress::Flying { joins, reached, slowing, .. })) =
            (&self.assignment.goal, progress)
        else {
            return;
        };
        if before != Progress::NONE || slowing > 1.0 {
            let late = joins + (file.end_time() - reached) * slowing - (from + file.end_time());
            let detail = format!("flying its plan at {:.0} % of the speed, to end {late:.0} s late", 100.0 / slowing);
            out.event(now, Some(&self.vehicle().id), EventKind::Retimed, detail);
        }
    }

    /// Makes a granted flight the one that the next attempt takes over from.
    pub(super) fn adopt(&mut self, now: f64, flight: Flight, memory: Memory, out: &mut Out) {
        let Reservation { trajectory, rest_time, .. } = &flight.reservation;
        self.goal_met = match self.assignment.goal {
            Goal::Column(_) => !flight.purpose.gives_way(),
            // The lookout says when to go on.
            _ if flight.purpose.gives_way() => true,
            Goal::Reach(goal) => (trajectory.position_at(*rest_time) - goal).norm() < SAME_PLACE,
            _ => true,
        };
        if let Some(replaced) = self.flight.replace(flight)
            && matches!(self.vehicle().link, LinkAddress::Mrs { .. })
        {
            self.fallbacks.push((replaced.reservation, now + TRACKER_ANSWER));
        }
        self.memory = memory;
        self.heed_limits(now);
        self.announce(now, out);
    }

    pub(super) fn miss(
        &mut self,
        now: f64,
        plan: &Plan,
        findings: Findings,
        outcome: Outcome,
        reason: String,
        out: &mut Out,
    ) {
        self.intents.make_due();
        // The lookout tries again by itself.
        let counts = plan.purpose == Purpose::Goal;
        self.reuses += u32::from(counts);
        if counts && self.reuses == self.mission.planner.n_reuses + 1 {
            let detail = format!("stopping after {} misses in a row; the last: {reason}", self.reuses);
            out.event(now, Some(&self.vehicle().id), EventKind::Hover, detail);
        }
        self.log(plan, findings, outcome, Some(reason), out);
    }

    /// Only in the log: the operator has already heard of the miss.
    pub(super) fn log_late_answer(&self, now: f64, plan: u64, out: &mut Out) {
        let (vehicle, detail) = (Some(self.vehicle().id.clone()), format!("the answer to plan {plan} was dropped"));
        out.record(Record::Event(Event { t: now, vehicle, kind: EventKind::LateAnswer, detail }));
    }

    pub(super) fn log(
        &mut self,
        plan: &Plan,
        findings: Findings,
        outcome: Outcome,
        reason: Option<String>,
        out: &mut Out,
    ) {
        let Findings { answer, checked, solve_ms } = findings;
        let solved = answer.and_then(|answer| answer.plan.as_ref().ok()).filter(|solved| solved.is_finite());
        let trajectory = checked.map(|checked| &**checked.trajectory()).or(solved);
        let entry = |trajectory: &Trajectory| {
            let mut visits = Vec::new();
            for (target, pass) in answer.map_or(&[][..], |answer| &answer.route) {
                let is_flown = pass.solved && (trajectory.position_at(pass.t) - pass.position).norm() < SAME_PLACE;
                if is_flown && !target.is_empty() {
                    visits.push(PlannedVisit { target: target.clone(), t: pass.t - plan.handover });
                }
            }
            VehiclePlan::new(&self.vehicle().id, trajectory, visits)
        };
        let spent = answer.map(|answer| answer.spent).unwrap_or_default();
        let solve_ms = solve_ms.unwrap_or_else(|| plan.elapsed_ms());
        out.record(Record::Plan(Box::new(flight_log::Attempt {
            vehicle: self.vehicle().id.clone(),
            plan: plan.number,
            t: plan.handover,
            outcome,
            reason,
            solve_ms,
            iterations: spent.iterations,
            reuses: self.reuses,
            trajectory: trajectory.map(entry),
            profile: spent.profile,
        })));
        let deadline_ms = DEADLINE * self.mission.planner.t_replan * 1e3;
        self.last_solve = Some(SolveView { outcome, solve_ms, deadline_ms, reuses: self.reuses });
    }
}
