mod giving_way;

use super::faults::Fault;
use super::*;
use crate::actors::messages::{Briefing, ColumnVerdict, Solved, Verdict};
use crate::actors::tests::{SIMULATED, Stepped, mission, roadmap};
use crate::airspace::Body;
use crate::airspace::reservations::Refusal;
use crate::flight_log::Record;
use crate::geometry::Vec3;
use crate::planner::job::{Answer, Task};
use crate::trajectory::Trajectory;
use crate::vocabulary::EventKind;

const START: Vec3 = Vec3::new(0.0, 0.0, 10.0);

/// A planner whose vehicle hovers at its start.
fn planner(goal: Goal) -> Stepped<Planner> {
    let mission = mission("", SIMULATED);
    let mut planner = Stepped::new(Planner::new(mission.clone(), roadmap(&mission), VehicleId(0), 0, 1));
    planner
        .give(Impose { generation: 1, flight: Some(Checked::imposed(Arc::new(Trajectory::hover(0.0, START, 0.0)))) });
    let assignment = Assignment { goal, ..planner.actor.assignment.clone() };
    planner.give(assignment);
    planner
}

fn monitoring() -> Stepped<Planner> {
    planner(Goal::Monitor { from: 0.9 })
}

impl Stepped<Planner> {
    /// Ticks until it asks for a briefing, and gives it one.
    fn brief(&mut self) {
        let plan = loop {
            self.tick();
            assert!(self.now < 60.0, "it never asked");
            if let Some(plan) = self.newest(|sent| if let FromPlanner::Ask(ask) = sent { Some(ask.plan) } else { None })
            {
                break plan;
            }
        };
        self.give(Box::new(Briefing::empty(plan, self.now)));
    }

    /// The answer to its newest job: a flight to `goal`.
    fn answer(&mut self, goal: Vec3) -> Solved {
        let solve = self.newest(|sent| if let FromPlanner::Solve(solve) = sent { Some(solve) } else { None }).unwrap();
        let Task::Replan(replan) = solve.job.task else { panic!("not a replan") };
        let plan = Trajectory::new(replan.t, replan.start, []).moved_to(goal, &solve.job.setting.limits);
        Solved { plan: solve.plan, answer: Answer { plan: Ok(plan), ..Answer::failure("") } }
    }

    fn solve(&mut self, goal: Vec3) {
        let solved = self.answer(goal);
        self.give(solved);
    }

    fn judge(&mut self, refusal: Option<(Refusal, Vec<Body>)>) {
        let proposed =
            |sent| if let FromPlanner::Proposal(proposal) = sent { Some(proposal.reservation.id) } else { None };
        let reservation = self.newest(proposed).unwrap();
        self.give(Verdict { reservation, refusal });
    }

    fn has_committed(&self) -> bool {
        self.sent.iter().any(|sent| matches!(sent, FromPlanner::Commit(_)))
    }

    fn outcomes(&self) -> Vec<(Outcome, &str)> {
        let plans =
            self.records.iter().filter_map(|record| if let Record::Plan(plan) = record { Some(plan) } else { None });
        plans.map(|plan| (plan.outcome, plan.reason.as_deref().unwrap_or_default())).collect()
    }
}

#[test]
fn a_plan_is_committed_only_once_it_is_checked_and_granted() {
    let mut planner = monitoring();
    planner.brief();
    planner.solve(START + Vec3::y() * 20.0);
    assert!(!planner.has_committed());
    planner.judge(None);
    assert!(planner.has_committed());
    assert_eq!(planner.outcomes(), [(Outcome::Accepted, "")]);
}

#[test]
fn a_plan_that_fails_the_check_is_not_proposed() {
    let mut planner = monitoring();
    planner.brief();
    let mut solved = planner.answer(START);
    Fault::Invalid.spoil(&mut solved.answer, &planner.actor.assignment.limits);
    planner.give(solved);
    assert!(planner.sent.is_empty() && planner.actor.attempt.is_none());
    assert!(matches!(planner.outcomes()[..], [(Outcome::Rejected, reason)] if reason.contains("the limit is")));
}

#[test]
fn each_stage_has_the_same_deadline() {
    for (steps, awaited) in [(0, "no briefing"), (1, "the solver"), (2, "the airspace")] {
        let mut planner = monitoring();
        if steps >= 1 {
            planner.brief();
        }
        if steps >= 2 {
            planner.solve(START + Vec3::y());
        }
        planner.wait(0.76 - planner.now);
        assert_eq!(planner.outcomes(), [], "85 % of 0.9 s have not passed");
        planner.tick();
        assert!(matches!(planner.outcomes()[..], [(Outcome::Late, reason)] if reason.starts_with(awaited)));
    }
}

#[test]
fn a_late_answer_is_dropped() {
    let mut planner = monitoring();
    planner.brief();
    let solved = planner.answer(START + Vec3::y());
    planner.now = 0.8;
    planner.give(solved);
    assert!(planner.sent.is_empty());
    assert!(matches!(planner.records.last(), Some(Record::Event(event)) if event.kind == EventKind::LateAnswer));
}

#[test]
fn a_refusal_is_planned_round_only_if_it_brings_new_traffic() {
    let far_off = Body::own(Arc::new(Trajectory::hover(0.0, Vec3::x() * 50.0, 0.0)), f64::INFINITY);
    let mut planner = monitoring();
    planner.brief();
    for _ in 0..2 {
        assert_eq!(planner.outcomes(), []);
        planner.solve(START + Vec3::y());
        planner.judge(Some((Refusal::OutOfStep, vec![far_off.clone()])));
    }
    assert!(matches!(planner.outcomes()[..], [(Outcome::Rejected, reason)] if reason.contains("refused")));
}

#[test]
fn a_column_is_asked_for_until_it_is_granted_and_is_not_logged() {
    let verdict = |sent| if let FromPlanner::ColumnVerdict(verdict) = sent { Some(verdict) } else { None };
    let mut planner = planner(Goal::Column(START));
    planner.wait(0.8);
    assert!(matches!(planner.newest(verdict), Some(ColumnVerdict::Refused(_))));
    planner.wait(0.3);
    planner.brief();
    planner.judge(None);
    assert!(matches!(planner.newest(verdict), Some(ColumnVerdict::Granted)));
    assert_eq!(planner.outcomes(), []);
}

impl Stepped<Planner> {
    fn set_v_max(&mut self, v_max: f64) {
        let assigned = self.actor.assignment.clone();
        self.give(Assignment { limits: Limits { v_max, ..assigned.limits }, ..assigned });
    }
}

#[test]
fn an_attempt_outlives_a_change_of_limits_and_is_redone_only_if_it_breaks_them() {
    for (share, is_redone) in [(2.0, false), (0.99, false), (0.1, true)] {
        let mut planner = monitoring();
        planner.brief();
        let solved = planner.answer(START + Vec3::y());
        planner.set_v_max(share * planner.actor.assignment.limits.v_max);
        planner.give(solved);
        planner.judge(None);
        assert_eq!(planner.outcomes(), [(Outcome::Accepted, "")]);
        planner.tick();
        let again = matches!(&planner.actor.attempt, Some(Attempt::Plan(plan, _)) if plan.handover == 0.9);
        assert_eq!(again, is_redone, "at {share} of the speed");
    }
}

#[test]
fn a_vehicle_above_a_lowered_limit_is_planned_for_and_not_stopped() {
    let mut planner = monitoring();
    planner.brief();
    planner.solve(START + Vec3::y() * 50.0);
    planner.judge(None);
    planner.wait(0.8);
    planner.set_v_max(0.2);
    planner.brief();
    let solve = planner.newest(|sent| if let FromPlanner::Solve(solve) = sent { Some(solve) } else { None }).unwrap();
    let Task::Replan(replan) = solve.job.task else { panic!("not a replan") };
    assert!(!solve.job.setting.limits.allow(&replan.start) && replan.memory.plan.is_none());
}
