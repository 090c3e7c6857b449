//! Checks a solver's plan, or makes one in closed form, and proposes it.

use super::attempt::{Attempt, Findings, Plan, Proposed, Purpose, Stage};
use super::{Flight, Out, Planner};
use crate::actors::messages::{Briefing, Goal};
use crate::airspace::{Stay, Violation};
use crate::geometry::Vec3;
use crate::planner::commit::{Committable, Committer, Homeward, Progress, Rest, vertical_flight, warning_time};
use crate::planner::job::Answer;
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::Outcome;

/// From this near a goal the vehicle moves there in a straight line, m.
pub const LAST_STRETCH: f64 = 0.5;
/// A proposal repeats this much of the past, which covers small errors between clocks, s.
const OVERLAP: f64 = 0.2;

/// What there is to propose. The other fields are those of [`Proposed`].
pub struct Found {
    pub committable: Committable,
    pub progress: Option<Progress>,
    pub notice: Option<String>,
}

impl From<Committable> for Found {
    fn from(committable: Committable) -> Self {
        Self { committable, progress: None, notice: None }
    }
}

impl From<(Committable, Progress)> for Found {
    fn from((committable, progress): (Committable, Progress)) -> Self {
        Self { committable, progress: Some(progress), notice: None }
    }
}

impl Planner {
    /// A landing from `top`, or a take-off to it. Without terrain, the ground is taken to be low.
    pub(super) fn column_stay(&self, top: Vec3) -> Stay {
        let rules = &self.roadmap.rules;
        let ground = if rules.band.is_some() { self.mission.ground_level(top.xy()) } else { rules.floor.min(0.0) };
        vertical_flight(top.z - ground)
    }

    /// What the vehicle may do next at the end of a plan from `start`, the most demanding first.
    fn stays(&self, start: Vec3, warning: f64) -> Vec<Stay> {
        let (hover, landing) = (Stay::Hover(warning), self.column_stay(start));
        match self.assignment.goal {
            Goal::Column(_) => vec![landing.longer_by(warning), hover],
            Goal::Monitor { .. } if self.assignment.can_be_cut_off => {
                vec![landing.longer_by(self.mission.safety.cut_off_wait), hover]
            }
            _ => vec![hover],
        }
    }

    /// Lends `act` the committer for a plan that takes over from `flying`.
    pub(super) fn committer<T>(
        &self,
        handover: f64,
        limits: Limits,
        briefing: &Briefing,
        flying: &Trajectory,
        act: impl FnOnce(&Committer) -> T,
    ) -> T {
        let homeward = |(home, latest)| Homeward::new(&self.mission, &self.roadmap, home, latest);
        let (surroundings, planner) = (&self.surroundings(briefing), &self.mission.planner);
        act(&Committer {
            surroundings,
            limits,
            former_limits: self.flight.as_ref().map_or(limits, |flight| flight.limits),
            level: self.vehicle().altitude.is_some(),
            stays: &self.stays(flying.position_at(handover), warning_time(surroundings, &limits, planner)),
            planner,
            homeward: self.assignment.homeward.map(homeward),
            flying,
            handover,
        })
    }

    /// What may be committed of the `solved` plan or, without one, of the goal's closed form.
    fn check(&self, committer: &Committer, solved: Option<&Trajectory>) -> Result<Found, Violation> {
        let start = committer.flying.state_at(committer.handover);
        let committable = match (&self.assignment.goal, solved) {
            (Goal::Reach(goal), _) => {
                let stays = Trajectory::new(committer.handover, start, []);
                committer.longest_part(solved.unwrap_or(&stays), Some((*goal, LAST_STRETCH)))
            }
            (_, Some(plan)) => committer.longest_part(plan, None),
            (Goal::Fly { plan, .. }, None) if !self.goal_met => {
                // What it is flying breaks the limits, so it stops if it cannot go on within them.
                return committer.rest_of_plan(plan, self.progress).map(Found::from).or_else(|violation| {
                    let notice = Some(format!("waiting to go on, since the rest of its plan {violation}"));
                    committer.earliest_stop().map(|stop| Found { notice, ..stop.into() })
                });
            }
            (_, None) => committer.earliest_stop(),
        };
        committable.map(Found::from)
    }

    pub(super) fn check_and_propose(
        &mut self,
        now: f64,
        plan: Plan,
        briefing: Box<Briefing>,
        answer: Option<Answer>,
        out: &mut Out,
    ) {
        let Some(Flight { reservation, .. }) = &self.flight else { return };
        let solved = answer.as_ref().and_then(|answer| answer.plan.as_ref().ok());
        let found = self.committer(plan.handover, plan.limits, &briefing, &reservation.trajectory, |committer| {
            self.check(committer, solved)
        });
        self.propose(now, plan, briefing, answer, found, out);
    }

    pub(super) fn propose(
        &mut self,
        now: f64,
        plan: Plan,
        briefing: Box<Briefing>,
        answer: Option<Answer>,
        found: Result<Found, Violation>,
        out: &mut Out,
    ) {
        let Some(flying) = self.flight.as_ref().map(|flight| flight.checked.clone()) else { return };
        let mut found = match found {
            Ok(found) => found,
            Err(violation) => {
                let reason = format!("the plan {violation}");
                return self.miss(now, &plan, Findings::of(answer.as_ref()), Outcome::Rejected, reason, out);
            }
        };
        let shooting = self.shoot(&plan, answer.as_ref(), &mut found);
        let Found { committable, progress, mut notice } = found;
        let Committable { plan: checked, rest_time, column_from, rest } = committable;
        let mut purpose = plan.purpose;
        // A stop that has to go on to a place aside is giving way, whoever asked for it.
        if let (Goal::Hold, Purpose::Goal, Rest::Aside(target)) = (&self.assignment.goal, purpose, rest) {
            (purpose, notice) = (Purpose::GivingWay, Some(format!("moving aside for target {target}")));
        }
        let solve_ms = plan.elapsed_ms();
        let flight = self.reserve(flying.handing_over_to(&checked, now - OVERLAP), rest_time, column_from);
        let flight = Flight { limits: plan.limits, purpose, ..flight };
        let proposed = Proposed { briefing, answer, plan: checked, flight, progress, shooting, notice, solve_ms };
        self.wait_in(now, Attempt::Plan(plan, Stage::Proposed(Box::new(proposed))), out);
    }
}
