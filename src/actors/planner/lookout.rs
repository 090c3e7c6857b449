//! The watch that a vehicle keeps while no new plans are committed: when it hovers, or flies a plan file.
//!
//! A grant keeps it clear of the vehicles that swoop steers, but not of a target, nor of a vehicle that is
//! lost or under a pilot. So it asks for a briefing each period, and gives way in closed form.

use std::time::Instant;

use super::attempt::{Attempt, Plan, Purpose};
use super::proposal::Found;
use super::{Flight, Out, Planner};
use crate::actors::messages::{Ask, Briefing, ColumnVerdict, FromPlanner, Goal};
use crate::airspace::{Body, RESOLUTION, Stay};
use crate::clock::Every;
use crate::geometry::Vec3;
use crate::planner::commit::{Committer, Progress, Rest, warning_time};
use crate::vocabulary::EventKind;

/// The number in a briefing that no attempt asked for. Plans count from 1.
pub const NO_PLAN: u64 = 0;
/// How long a vehicle waits for a target to leave its pad or its way down, s.
pub const PATIENCE: f64 = 30.0;
/// From a briefing to the handover of what it calls for, which needs only a grant.
const LEAD_PERIODS: f64 = 0.65;
/// A vehicle on its plan stops for another that it would meet within its braking time and this many periods.
const TRAFFIC_PERIODS: f64 = 4.0;
/// A goal has to be clear for this many warning times, or the vehicle would arrive only to give way.
const WARNINGS_AT_GOAL: f64 = 2.0;
/// A vehicle waits for its goal once it could stop within this many standoffs of it.
const STANDOFFS_FROM_GOAL: f64 = 3.0;
/// The time between two notices that it is still waiting, s.
const COMPLAINT_PERIOD: f64 = 10.0;

pub struct Lookout {
    briefings: Every,
    complaints: Every,
    /// Whether the last briefing had a target with a standoff.
    knows_standoffs: bool,
    /// Since when a target has kept the vehicle from its goal.
    obstructed_since: Option<f64>,
}

impl Lookout {
    pub fn new(period: f64) -> Self {
        let (briefings, complaints) = (Every::new(period), Every::new(COMPLAINT_PERIOD));
        Self { briefings, complaints, knows_standoffs: false, obstructed_since: None }
    }

    pub fn note(&mut self, briefing: &Briefing) {
        self.knows_standoffs = !briefing.standoffs.is_empty();
    }

    /// For a new goal.
    pub fn start_over(&mut self) {
        self.obstructed_since = None;
    }

    /// Notes that a target keeps the vehicle from its goal, and says for how long one has.
    pub fn obstructed_for(&mut self, now: f64) -> f64 {
        now - *self.obstructed_since.get_or_insert(now)
    }
}

impl Planner {
    pub(super) fn is_giving_way(&self, now: f64) -> bool {
        self.flight.as_ref().is_some_and(|flight| flight.purpose.gives_way() && now < flight.reservation.rest_time)
    }

    pub(super) fn look_out(&mut self, now: f64, out: &mut Out) {
        let Some(Flight { reservation, .. }) = &self.flight else { return };
        let state = || reservation.trajectory.state_at(now);
        let is_needed = match self.assignment.goal {
            Goal::Idle | Goal::Column(_) => false,
            Goal::Hold | Goal::Fly { .. } => true,
            Goal::Reach(_) if self.goal_met => true,
            // While plans are committed, each is checked against the targets.
            Goal::Monitor { .. } | Goal::Reach(_) => {
                self.lookout.knows_standoffs && (self.reuses > 0 || state().is_at_rest())
            }
        };
        if is_needed && self.lookout.briefings.due(now) {
            self.ask_for_news(state().position, out);
        }
    }

    pub(super) fn ask_for_news(&self, position: Vec3, out: &mut Out) {
        let speed = self.assignment.limits.v_max;
        out.send(FromPlanner::Ask(Ask { plan: NO_PLAN, position, speed, wants_targets: false }));
    }

    pub(super) fn heed_news(&mut self, now: f64, briefing: Box<Briefing>, out: &mut Out) {
        let is_proposing = self.attempt.as_ref().and_then(Attempt::proposed).is_some();
        let Some(flight) = self.flight.as_ref().filter(|_| !is_proposing) else { return };
        let gave_way = flight.purpose.gives_way();
        match (&self.assignment.goal, self.progress) {
            (Goal::Idle | Goal::Column(_), _) => {}
            _ if self.target_ahead(now, &briefing).is_some() => self.avoid_targets(now, briefing, out),
            (Goal::Fly { .. }, Progress::Flying { .. }) => self.avoid_traffic(now, briefing, out),
            (Goal::Fly { .. }, Progress::Halted { .. }) if self.goal_met => self.resume_plan(now, briefing, out),
            (Goal::Reach(_), _) if gave_way && self.goal_met => {
                self.goal_met = self.reason_to_wait(now, &briefing, out).is_some();
            }
            _ => {}
        }
    }

    /// The index of a target that the flight meets within the warning time, and that time.
    fn target_ahead(&self, now: f64, briefing: &Briefing) -> Option<(usize, f64)> {
        let flight = self.flight.as_ref().filter(|_| !briefing.standoffs.is_empty())?;
        let surroundings = self.surroundings(briefing);
        let warning = warning_time(&surroundings, &self.assignment.limits, &self.mission.planner);
        let met = surroundings.met_by(&flight.until_rest(now), now, now + warning)?;
        Some((briefing.standoffs.iter().position(|standoff| standoff.target == met.target)?, warning))
    }

    pub(super) fn avoid_targets(&mut self, now: f64, briefing: Box<Briefing>, out: &mut Out) {
        let Some((index, warning)) = self.target_ahead(now, &briefing) else { return };
        let intruder = briefing.standoffs[index].clone();
        let target = &intruder.target;
        let find = |committer: &Committer| {
            let (committable, notice) = match committer.earliest_stop() {
                Ok(stop) if stop.rest == Rest::Clear => (stop, format!("stopping short of target {target}")),
                Ok(stop) if stop.rest != Rest::Exposed => (stop, format!("moving aside for target {target}")),
                _ => {
                    let notice = format!("moving away from target {target}, though that cannot keep its standoff");
                    (committer.escape(&intruder, warning)?, notice)
                }
            };
            Some(Found { notice: Some(notice), ..committable.into() })
        };
        if !self.propose_unasked(now, briefing, Purpose::GivingWay, find, out) && !self.is_giving_way(now) {
            self.complain(
                now,
                format!("for room to give way to target {target}, which comes within its standoff"),
                out,
            );
        }
    }

    pub(super) fn move_aside(&mut self, now: f64, briefing: Box<Briefing>, notice: String, out: &mut Out) {
        let find = |committer: &Committer| {
            let aside = committer.earliest_stop().ok().filter(|stop| matches!(stop.rest, Rest::Aside(_)))?;
            Some(Found { notice: Some(notice), ..aside.into() })
        };
        if !self.propose_unasked(now, briefing.clone(), Purpose::GivingWay, find, out) {
            self.avoid_targets(now, briefing, out);
        }
    }

    fn avoid_traffic(&mut self, now: f64, mut briefing: Box<Briefing>, out: &mut Out) {
        let Some(flight) = self.flight.as_ref().filter(|flight| now < flight.reservation.rest_time) else { return };
        let limits = &self.assignment.limits;
        let until = now + TRAFFIC_PERIODS * self.mission.planner.t_replan + limits.v_max / limits.a_max;
        let own = Body::own(flight.reservation.trajectory.clone(), f64::INFINITY);
        // A granted trajectory may graze another.
        let is_met = |body: &&Body| {
            let body = Body { radius: body.radius - 2.0 * RESOLUTION, ..Body::clone(body) };
            own.first_conflict(&body, now, until.min(flight.reservation.rest_time)).is_some()
        };
        let met: Vec<String> = briefing.traffic.iter().filter(is_met).map(|body| body.vehicle.clone()).collect();
        let Some(vehicle) = met.first() else { return };
        let stop = |notice: String| {
            |committer: &Committer| Some(Found { notice: Some(notice), ..committer.earliest_stop().ok()?.into() })
        };
        let notice = format!("stopping short of {vehicle}, which may be in the way of its plan");
        if self.propose_unasked(now, briefing.clone(), Purpose::GivingWay, stop(notice), out) {
            return;
        }
        briefing.traffic.retain(|body| !(body.is_column() && met.contains(&body.vehicle)));
        let notice = format!("stopping, though too late to keep clear of where {vehicle} may be");
        self.propose_unasked(now, briefing, Purpose::LastResort, stop(notice), out);
    }

    fn resume_plan(&mut self, now: f64, briefing: Box<Briefing>, out: &mut Out) {
        let (Goal::Fly { plan, .. }, progress) = (self.assignment.goal.clone(), self.progress) else { return };
        if progress.reached_at(now) >= plan.end_time() {
            return;
        }
        let mut fault = None;
        let find = |committer: &Committer| {
            committer.rest_of_plan(&plan, progress).map_err(|violation| fault = Some(violation)).ok().map(Found::from)
        };
        self.propose_unasked(now, briefing, Purpose::Resuming, find, out);
        if let Some(violation) = fault {
            self.complain(now, format!("to go on with its plan, the rest of which {violation}"), out);
        }
    }

    /// Why a vehicle that is about to arrive should not, if a target is at its goal or coming there.
    pub(super) fn reason_to_wait(&mut self, now: f64, briefing: &Briefing, out: &mut Out) -> Option<String> {
        let (&Goal::Reach(goal), Some(flight)) = (&self.assignment.goal, &self.flight) else { return None };
        let (surroundings, limits, planner) =
            (self.surroundings(briefing), self.assignment.limits, self.mission.planner);
        let stay = Stay::Hover(WARNINGS_AT_GOAL * warning_time(&surroundings, &limits, &planner));
        let intruder = surroundings.intruder(goal, now, stay)?;
        let state = flight.reservation.trajectory.state_at(now);
        let speed = state.velocity.norm();
        let to_stop = speed * (2.0 * planner.t_replan + speed / limits.a_max);
        if (state.position - goal).norm()
            > to_stop + STANDOFFS_FROM_GOAL * (intruder.distance + surroundings.rules.margin)
        {
            return None;
        }
        let reason = format!("target {} comes within its standoff of where it is going", intruder.target);
        if self.lookout.obstructed_for(now) > PATIENCE {
            out.send(FromPlanner::ColumnVerdict(ColumnVerdict::Obstructed(reason.clone())));
        }
        Some(format!("waiting, since {reason}"))
    }

    /// If `find` makes a plan, it is proposed in place of any attempt in hand.
    fn propose_unasked(
        &mut self,
        now: f64,
        briefing: Box<Briefing>,
        purpose: Purpose,
        find: impl FnOnce(&Committer) -> Option<Found>,
        out: &mut Out,
    ) -> bool {
        let Some(flight) = &self.flight else { return false };
        let (began, handover) = (Instant::now(), now + LEAD_PERIODS * self.mission.planner.t_replan);
        let (limits, flying) = (self.assignment.limits, &flight.reservation.trajectory);
        let Some(found) = self.committer(handover, limits, &briefing, flying, find) else { return false };
        self.drop_attempt("it had to give way", out);
        let plan = Plan { began, ..self.next_plan(handover, purpose) };
        self.propose(now, plan, briefing, None, Ok(found), out);
        true
    }

    fn complain(&mut self, now: f64, detail: String, out: &mut Out) {
        if self.lookout.complaints.due(now) {
            out.event(now, Some(&self.vehicle().id), EventKind::Waiting, detail);
        }
    }
}
