//! Makes what may be committed of a plan: a part of it and a stop, checked together.

mod give_way;
mod homeward;
mod progress;

pub use self::give_way::{vertical_flight, warning_time};
pub use self::homeward::Homeward;
pub use self::progress::Progress;
use crate::airspace::{Checked, Stay, Surroundings, Violation, check_limits};
use crate::geometry::Vec3;
use crate::mission::PlannerSettings;
use crate::trajectory::{Limits, Trajectory};

/// Places to cut a plan within each period.
const CUTS_PER_PERIOD: f64 = 4.0;

pub struct Committable {
    pub plan: Checked,
    pub rest_time: f64,
    pub column_from: f64,
    pub rest: Rest,
}

/// How the place where a plan stops lies to the targets with a standoff.
#[derive(Debug, Clone, PartialEq)]
pub enum Rest {
    Clear,
    /// This target comes there, so the plan goes on to a place aside.
    Aside(String),
    /// A target comes there, and no place aside was found.
    Exposed,
}

pub struct Committer<'a> {
    pub surroundings: &'a Surroundings,
    pub limits: Limits,
    /// Those that `flying` was planned within.
    pub former_limits: Limits,
    /// It keeps to one altitude.
    pub level: bool,
    /// What the vehicle may do where it stops, the most demanding first. It stops clear of targets for the first that it can.
    pub stays: &'a [Stay],
    pub planner: &'a PlannerSettings,
    pub homeward: Option<Homeward<'a>>,
    pub flying: &'a Trajectory,
    pub handover: f64,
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
        check_limits(&plan.between(self.handover, self.handover + span), &self.checked_limits())?;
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

    fn gentle_limits(&self) -> Limits {
        Limits { a_max: self.limits.a_max / 3.0, j_max: self.limits.j_max / 3.0, ..self.limits }
    }

    /// A limit that was lowered to just above the vehicle's speed may be past keeping. The speed may then
    /// rise as far as the acceleration at the handover carries it, within the former limit.
    fn checked_limits(&self) -> Limits {
        let (limits, former, start) = (self.limits, self.former_limits, self.flying.state_at(self.handover));
        if !limits.allow(&start) {
            return limits;
        }
        let eased = |limit: f64, former: f64, speed: f64| limit.max(former.min(speed + limits.carry(&start)));
        Limits {
            v_max: eased(limits.v_max, former.v_max, start.velocity.norm()),
            climb_max: limits.climb_max.map(|limit| eased(limit, former.climb(), start.velocity.z)),
            descent_max: limits.descent_max.map(|limit| eased(limit, former.descent(), -start.velocity.z)),
            ..limits
        }
    }

    /// The first candidate that passes the check and can rest clear of the targets, or else the first that
    /// passes; if none does, what is wrong with the last.
    fn first_clear(&self, candidates: impl Iterator<Item = Trajectory>) -> Result<Committable, Violation> {
        let (mut exposed, mut fault) = (None, Violation::NotJoined);
        for stopped in candidates {
            match self.check(&stopped) {
                Ok(committable) => match self.clear_of_targets(&stopped, committable) {
                    committable if committable.rest == Rest::Exposed => exposed = exposed.or(Some(committable)),
                    committable => return Ok(committable),
                },
                Err(reason) => fault = reason,
            }
        }
        exposed.ok_or(fault)
    }

    fn check(&self, stopped: &Trajectory) -> Result<Committable, Violation> {
        let (from, limits) = (self.flying.state_at(self.handover), self.checked_limits());
        let check = |plan: Trajectory, delay: f64| {
            let column_from = plan.end_time() + delay;
            let plan = self.surroundings.check(plan, &from, &limits, 0.0, column_from)?;
            Ok(Committable { plan, rest_time: stopped.end_time(), column_from, rest: Rest::Clear })
        };
        // Without a clear way home, a vehicle that is cut off lands in place.
        if let Some(homeward) = &self.homeward
            && let Some(plan) = homeward.after(stopped, &self.limits)
            && !homeward.landing_is_met(&plan, self.surroundings)
            && let Ok(committable) = check(plan, 0.0)
        {
            return Ok(committable);
        }
        check(stopped.clone(), self.planner.column_from(0.0))
    }
}
