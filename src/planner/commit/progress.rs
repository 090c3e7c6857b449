//! Flies a plan file's trajectory: from its start or from where the vehicle left it, and more slowly
//! where the limits in force are lower than those that it was made for.

use super::{Committable, Committer};
use crate::airspace::{Violation, check_limits};
use crate::geometry::{Vec3, nearest_share};
use crate::trajectory::{Limits, Trajectory};

/// A slowed plan keeps this far inside the limits, which leaves room to join it.
const ROOM: f64 = 1.03;
/// A join is tried with durations, and with lengths of the plan that it replaces, from these series, s.
const SHORTEST_JOIN: f64 = 0.3;
const GROWTH: f64 = 1.3;
const TERMS: i32 = 20;
/// What a join replaces may hold a visit, so passing it a metre off is as bad as taking this much longer, s.
const MISS_COST: f64 = 10.0;
/// The two are compared at this many points.
const SAMPLES: u32 = 8;
/// Of the joins that keep the limits, this many are checked in full.
const MOST_CHECKS: usize = 4;
/// A vehicle that differs from the plan by no more than this is on it, in SI units.
const ON_THE_PLAN: f64 = 1e-7;
/// A plan is not left and joined again to gain less than this factor in speed.
const WORTH_REJOINING: f64 = 1.1;

/// How far along its plan a vehicle is, in the plan's own seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Progress {
    Halted {
        reached: f64,
    },
    /// It is at `reached` at the time `joins`, and goes on `slowing` times as slowly as planned.
    /// Until then it is on its way there, from where it `left` the plan.
    Flying {
        left: f64,
        joins: f64,
        reached: f64,
        slowing: f64,
    },
}

impl Progress {
    pub const NONE: Self = Self::Halted { reached: 0.0 };

    pub fn reached_at(self, t: f64) -> f64 {
        match self {
            Self::Halted { reached } => reached,
            Self::Flying { left, joins, reached, slowing } => (reached + (t - joins) / slowing).max(left),
        }
    }

    pub fn halted_at(self, t: f64) -> Self {
        Self::Halted { reached: self.reached_at(t) }
    }

    /// Whether it flies `plan` much more slowly than `limits` allow.
    pub fn could_be_faster(self, now: f64, plan: &Trajectory, limits: &Limits) -> bool {
        let Self::Flying { slowing, .. } = self else { return false };
        let needed = slowing_for(&rest_of(plan, self.reached_at(now)), limits);
        self.reached_at(now) < plan.end_time()
            && (slowing > WORTH_REJOINING * needed || (needed == 1.0 && slowing > 1.0))
    }
}

fn rest_of(plan: &Trajectory, reached: f64) -> Trajectory {
    plan.between(reached.min(plan.end_time()), plan.end_time())
}

fn slowing_for(plan: &Trajectory, limits: &Limits) -> f64 {
    let least = plan.slowing_for(limits);
    if least <= Limits::SLACK { 1.0 } else { least * ROOM }
}

impl Committer<'_> {
    /// The rest of `plan`, which begins at time zero and ends at rest, after a join from the vehicle's state.
    pub fn rest_of_plan(&self, plan: &Trajectory, progress: Progress) -> Result<(Committable, Progress), Violation> {
        let left = progress.reached_at(self.handover).min(plan.end_time());
        let rest = rest_of(plan, left);
        let slowing = slowing_for(&rest, &self.limits);
        let (slowed, mut fault) = (rest.slowed(slowing), Violation::NotJoined);
        for (mut joined, skipped) in self.joins(&slowed) {
            let progress =
                Progress::Flying { left, joins: joined.end_time(), reached: left + skipped / slowing, slowing };
            joined.extend(rest_of(&slowed, left + skipped).steps().iter().copied());
            match self.first_clear([joined.stopped(&self.limits)].into_iter()) {
                Ok(committable) => return Ok((committable, progress)),
                Err(reason) => fault = reason,
            }
        }
        Err(fault)
    }

    /// Ways onto `plan` within the limits, the best first, each with the seconds of the plan that it replaces.
    fn joins(&self, plan: &Trajectory) -> Vec<(Trajectory, f64)> {
        let here = Trajectory::new(self.handover, self.flying.state_at(self.handover), []);
        let (own, planned) = (here.start(), plan.start());
        let gaps =
            [own.position - planned.position, own.velocity - planned.velocity, own.acceleration - planned.acceleration];
        if gaps.iter().all(|gap| gap.norm() < ON_THE_PLAN) {
            return vec![(here, 0.0)];
        }
        let series = (0..TERMS).map(|i| SHORTEST_JOIN * GROWTH.powi(i));
        let mut skips: Vec<f64> =
            [0.0].into_iter().chain(series.clone()).map(|skip| skip.min(plan.duration())).collect();
        skips.dedup();
        let (limits, mut best) = (self.checked_limits(), Vec::<(f64, Trajectory, f64)>::new());
        for duration in series {
            if best.len() == MOST_CHECKS && duration > best[0].0 {
                break;
            }
            for &skipped in &skips {
                let until = plan.start_time() + skipped;
                let join = here.clone().joined_to(&plan.state_at(until), duration);
                if check_limits(&join, &limits).is_ok() {
                    let cost = duration + MISS_COST * miss(&join, &plan.between(plan.start_time(), until));
                    best.push((cost, join, skipped));
                }
            }
            best.sort_by(|a, b| a.0.total_cmp(&b.0));
            best.truncate(MOST_CHECKS);
        }
        best.into_iter().map(|(_, join, skipped)| (join, skipped)).collect()
    }
}

/// About the greatest distance at which `join` passes a point of `replaced`.
fn miss(join: &Trajectory, replaced: &Trajectory) -> f64 {
    let points = |path: &Trajectory| -> Vec<Vec3> {
        let times = (0..=SAMPLES).map(|i| path.start_time() + path.duration() * f64::from(i) / f64::from(SAMPLES));
        times.map(|t| path.position_at(t)).collect()
    };
    let flown = points(join);
    let off = |point: Vec3| {
        let nearest = flown.windows(2).map(|leg| leg[0].lerp(&leg[1], nearest_share(leg[0], leg[1], point)));
        nearest.map(|nearest| (nearest - point).norm()).fold(f64::INFINITY, f64::min)
    };
    points(replaced).into_iter().map(off).fold(0.0, f64::max)
}
