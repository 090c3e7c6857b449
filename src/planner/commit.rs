//! Makes what may be committed of a plan: a part of it and a stop, checked together.

use crate::airspace::{Checked, Detour, Roadmap, Surroundings, Violation, check_limits};
use crate::geometry::{Vec3, at_height};
use crate::mission::{Mission, PlannerSettings};
use crate::trajectory::{Limits, State, Step, Trajectory};

/// Places to cut a plan within each period.
const CUTS_PER_PERIOD: f64 = 4.0;

pub struct Committable {
    pub plan: Checked,
    pub rest_time: f64,
    pub column_from: f64,
}

pub struct Committer<'a> {
    pub surroundings: &'a Surroundings,
    pub limits: Limits,
    pub planner: &'a PlannerSettings,
    pub homeward: Option<Homeward<'a>>,
    pub flying: &'a Trajectory,
    pub handover: f64,
}

/// The way home that is reserved with each trajectory, and flown if no other follows: a wait, a
/// climb to a lane above the work, and straight legs.
pub struct Homeward<'a> {
    roadmap: &'a Roadmap,
    /// Above home, in the lane.
    goal: Vec3,
    wait: f64,
    latest_departure: f64,
}

impl Committer<'_> {
    fn cuts(&self, span: f64) -> impl DoubleEndedIterator<Item = f64> + use<> {
        let (step, handover) = (self.planner.t_replan / CUTS_PER_PERIOD, self.handover);
        (0..=(span / step - 1e-9).ceil().max(0.0) as u32).map(move |i| handover + (f64::from(i) * step).min(span))
    }

    /// As much of `plan` as the reuse policy may fly and has a clear stop, of one period at least.
    /// If it then rests within the given distance of a goal, it moves on to that exactly.
    pub fn longest_part(&self, plan: &Trajectory, goal: Option<(Vec3, f64)>) -> Result<Committable, Violation> {
        if !plan.is_finite() {
            return Err(Violation::NotFinite);
        }
        if (plan.start_time() - self.handover).abs() > 1e-9 {
            return Err(Violation::NotJoined);
        }
        let span = plan.duration().min(self.planner.commit_window());
        check_limits(&plan.between(self.handover, self.handover + span), &self.limits)?;
        let shortest = self.handover + span.min(self.planner.t_replan) - 1e-9;
        self.first_clear(self.cuts(span).rev().filter(|&cut| cut >= shortest).map(|cut| {
            let stopped = plan.between(self.handover, cut).stopped(&self.limits);
            match goal.filter(|(goal, near)| (stopped.end().position - goal).norm() < *near) {
                Some((goal, _)) => stopped.moved_to(goal, &self.gentle_limits()),
                None => stopped,
            }
        }))
    }

    /// Brakes as soon as the airspace allows along the committed trajectory.
    pub fn earliest_stop(&self) -> Result<Committable, Violation> {
        let span = (self.flying.end_time() - self.handover).clamp(0.0, self.planner.commit_window());
        self.first_clear(self.cuts(span).map(|cut| self.flying.between(self.handover, cut).stopped(&self.limits)))
    }

    pub fn whole(&self, plan: &Trajectory) -> Result<Committable, Violation> {
        let heading = self.flying.state_at(self.handover).heading;
        let turned =
            Trajectory::new(plan.start_time(), State { heading, ..*plan.start() }, plan.steps().iter().copied());
        self.first_clear([turned.stopped(&self.limits)].into_iter())
    }

    fn gentle_limits(&self) -> Limits {
        Limits { a_max: self.limits.a_max / 3.0, j_max: self.limits.j_max / 3.0, ..self.limits }
    }

    /// The first candidate that passes the check; if none does, what is wrong with the last.
    fn first_clear(&self, candidates: impl Iterator<Item = Trajectory>) -> Result<Committable, Violation> {
        let (from, mut fault) = (self.flying.state_at(self.handover), Violation::NotJoined);
        for stopped in candidates {
            let rest_time = stopped.end_time();
            let check = |plan: Trajectory, delay: f64| {
                let column_from = plan.end_time() + delay;
                let plan = self.surroundings.check(plan, &from, &self.limits, 0.0, column_from)?;
                Ok(Committable { plan, rest_time, column_from })
            };
            // Without a clear way home, a vehicle that is cut off lands in place.
            let going_home = self.homeward.as_ref().and_then(|homeward| homeward.after(&stopped, &self.limits));
            if let Some(Ok(committable)) = going_home.map(|plan| check(plan, 0.0)) {
                return Ok(committable);
            }
            match check(stopped, self.planner.column_from(0.0)) {
                Ok(committable) => return Ok(committable),
                Err(reason) => fault = reason,
            }
        }
        Err(fault)
    }
}

impl<'a> Homeward<'a> {
    pub fn new(mission: &Mission, roadmap: &'a Roadmap, home: Vec3, latest_departure: f64) -> Self {
        let goal = at_height(home.xy(), Self::lane(mission, roadmap, home));
        Self { roadmap, goal, wait: mission.safety.cut_off_wait, latest_departure }
    }

    /// The height of the way to `home`. It looks at every target, so keep the result.
    pub fn lane(mission: &Mission, roadmap: &Roadmap, home: Vec3) -> f64 {
        let heights = mission.targets.iter().map(|target| target.path.position.z);
        let flown =
            mission.vehicles.iter().filter_map(|vehicle| vehicle.altitude.or(vehicle.start.map(|start| start.z)));
        roadmap.rules.allowed_height(heights.chain(flown).fold(home.z, f64::max) + 2.0 * roadmap.rules.spacing())
    }

    fn after(&self, stopped: &Trajectory, limits: &Limits) -> Option<Trajectory> {
        const LEAST_WAIT: f64 = 8.0;
        let (rest, mut plan) = (stopped.end().position, stopped.clone());
        let detour = self.roadmap.detour(rest.xy(), self.goal.xy());
        if detour == Detour::Blocked {
            return None;
        }
        plan.extend([Step::new(self.wait.min(self.latest_departure - plan.end_time()).max(LEAST_WAIT), Vec3::zeros())]);
        let corners = [rest.xy()].into_iter().chain(detour.corners().iter().copied()).chain([self.goal.xy()]);
        Some(corners.fold(plan, |plan, corner| plan.moved_to(at_height(corner, self.goal.z), limits)))
    }
}
