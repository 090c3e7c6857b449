//! Where the replanning loop meets the camera.

use super::Planner;
use super::attempt::Plan;
use super::photographer::Shooting;
use super::proposal::Found;
use crate::actors::messages::{Briefing, Goal};
use crate::planner::commit::Progress;
use crate::planner::forecast::{Handover, blind_time, forecast};
use crate::planner::job::Answer;
use crate::planner::route::{Spot, Stretch};
use crate::planner::watch::{Sight, Turning};
use crate::trajectory::Trajectory;
use crate::trajectory::plan_file::PlannedVisit;

/// A picture of a plan file may be taken this much later than the file has it, s.
const LATER_THAN_FILED: f64 = 2.0;

impl Planner {
    /// Gives it the visits of the plan file that it is to fly.
    pub fn visiting(self, filed_visits: Vec<PlannedVisit>) -> Self {
        Self { filed_visits, ..self }
    }

    fn sight(&self) -> Sight<'_> {
        Sight { sensor: &self.mission.sensor, ground: self.roadmap.rules.terrain() }
    }

    fn turning(&self, plan: &Plan) -> Option<Turning> {
        self.mission.sensor.camera.map(|camera| Turning::new(camera, &plan.limits))
    }

    /// The briefing's stretch as it will be at the handover, without the targets that cannot be had.
    pub(super) fn stretch_at_handover(
        &mut self,
        now: f64,
        plan: &Plan,
        briefing: &Briefing,
        flying: &Trajectory,
    ) -> Stretch {
        let (t, blind, sensor) = (plan.handover, blind_time(&plan.limits), &self.mission.sensor);
        self.photographer.hear(briefing.t, &briefing.stretch.spots);
        let stretch = self.photographer.sift(&briefing.stretch);
        let lingers_at =
            |id: &str| stretch.spots.iter().any(|spot| spot.id == id && spot.watch.linger(sensor).is_needed());
        self.photographer.settle(t, blind, lingers_at, &mut self.memory);
        let handover = Handover {
            flying,
            t,
            blind,
            tracking_error: self.assignment.tracking_error,
            pictures: self.photographer.due(),
        };
        let (stretch, seen) = forecast((&stretch, briefing.t), &briefing.traffic, &handover, self.sight());
        let mut stretch = self.unreached.filter(now, stretch, &seen);
        if let Some(turning) = self.turning(plan) {
            self.photographer.prepare(&mut stretch.spots, t, &flying.state_at(t), &turning);
        }
        stretch
    }

    /// Plans the pictures of what was found, and turns its heading to them.
    pub(super) fn shoot(&mut self, plan: &Plan, answer: Option<&Answer>, found: &mut Found) -> Shooting {
        let Some(turning) = self.turning(plan) else { return Shooting::default() };
        self.photographer.settle(plan.handover, 0.0, |_| true, &mut self.memory);
        let (sight, photographer, committable) = (self.sight(), &self.photographer, &mut found.committable);
        let shooting = match (&self.assignment.goal, answer, found.progress) {
            (Goal::Monitor { .. }, Some(Answer { plan: Ok(solved), route, .. }), _) if route.is_empty() => {
                photographer.in_passing(sight, turning, solved)
            }
            (Goal::Monitor { .. }, Some(Answer { plan: Ok(solved), route, .. }), _) => {
                photographer.along(sight, turning, solved, route)
            }
            (Goal::Fly { from, .. }, _, Some(progress)) => {
                let flown = committable.plan.trajectory().between(plan.handover, committable.rest_time);
                photographer.by_times(sight, turning, &flown, &self.filed_spots(*from, progress))
            }
            _ => return Shooting::default(),
        };
        if turning.steers() {
            committable.plan = committable.plan.turned(&shooting.shots.turns, committable.rest_time, &plan.limits);
        }
        shooting
    }

    /// The visits that are left of a plan file which began at `from`, each with the latest time for its picture.
    fn filed_spots(&self, from: f64, progress: Progress) -> Vec<(Spot, f64)> {
        let Progress::Flying { left, joins, reached, slowing } = progress else { return Vec::new() };
        let spot = |visit: &PlannedVisit| {
            let target = self.mission.targets.iter().find(|target| target.id == visit.target)?;
            let mut spot = Spot::planned_ahead(target, &self.mission);
            spot.delay(from);
            Some((spot, joins + ((visit.t - reached).max(0.0) + LATER_THAN_FILED) * slowing))
        };
        self.filed_visits.iter().filter(|visit| visit.t > left).filter_map(spot).collect()
    }
}
