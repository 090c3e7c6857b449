//! The check that stands between a solver and a vehicle. It shares no mathematics with the solver,
//! and holds over continuous time.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::body::{RESOLUTION, first_breach};
use super::violation::{Obstacle, Quantity, Violation};
use super::{Body, Rules, Standoff};
use crate::geometry::Vec3;
use crate::trajectory::{Limits, State, Trajectory};

/// Greatest jump in position, velocity or acceleration at a handover.
const JOINT: f64 = 1e-6;
/// No flight is this long, and checking one that is would hold up the actors, s.
const LONGEST: f64 = 100_000.0;

/// A trajectory that may be flown. Only [`Surroundings::check`] and the logged exception
/// [`Checked::imposed`] make one.
#[derive(Debug, Clone)]
pub struct Checked(Arc<Trajectory>);

impl Checked {
    /// What a vehicle is doing whether or not it is clear: hovering where it was found, or stopping
    /// from its measured state.
    pub fn imposed(trajectory: Arc<Trajectory>) -> Self {
        Self(trajectory)
    }

    pub fn trajectory(&self) -> &Arc<Trajectory> {
        &self.0
    }

    /// With these heading rates, as [`Trajectory::turned`] takes them, until the time `until`. The heading moves
    /// nothing, so only its own limit needs keeping.
    pub fn turned(&self, turns: &[(f64, f64)], until: f64, limits: &Limits) -> Self {
        let most = limits.heading_rate_max;
        let allowed = turns
            .iter()
            .filter(|(t, rate)| *t < until && rate.is_finite())
            .map(|&(t, rate)| (t, rate.clamp(-most, most)));
        Self(Arc::new(self.0.turned(&allowed.chain([(until, 0.0)]).collect::<Vec<_>>())))
    }

    /// This trajectory from `from` until `next` takes over.
    pub fn handing_over_to(&self, next: &Checked, from: f64) -> Self {
        Self(Arc::new(self.0.handing_over_to(&next.0, from)))
    }
}

/// Everything that a trajectory must keep clear of.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Surroundings {
    pub rules: Arc<Rules>,
    pub traffic: Vec<Body>,
    pub standoffs: Vec<Standoff>,
}

impl Surroundings {
    /// Checks that `plan` is finite, joined to `from`, within `limits`, no faster than `end_speed` at
    /// its end (at rest, if that is zero) and clear. From `column_from` on the vehicle may be landing.
    pub fn check(
        &self,
        plan: Trajectory,
        from: &State,
        limits: &Limits,
        end_speed: f64,
        column_from: f64,
    ) -> Result<Checked, Violation> {
        check_limits(&plan, limits)?;
        let start = plan.start();
        let jumps =
            [start.position - from.position, start.velocity - from.velocity, start.acceleration - from.acceleration];
        if jumps.iter().any(|jump| jump.norm() > JOINT) {
            return Err(Violation::NotJoined);
        }
        let speed = plan.end().velocity.norm();
        if !plan.end().is_at_rest() && (end_speed == 0.0 || speed > end_speed * Limits::SLACK) {
            return Err(Violation::EndsMoving { speed, allowed: end_speed });
        }
        let plan = Arc::new(plan);
        self.check_airspace(&plan)?;
        check_traffic(&Body::own(plan.clone(), column_from), &self.traffic, plan.start_time(), f64::INFINITY)?;
        Ok(Checked(plan))
    }

    /// Whether a stretch of flight is clear, whatever follows it.
    pub fn check_passage(&self, plan: &Arc<Trajectory>) -> Result<(), Violation> {
        self.check_airspace(plan)?;
        check_traffic(&Body::own(plan.clone(), f64::INFINITY), &self.traffic, plan.start_time(), plan.end_time())
    }

    fn check_airspace(&self, plan: &Trajectory) -> Result<(), Violation> {
        let (rules, began, speed) = (&self.rules, plan.start_time(), plan.peak_speed());
        // A vehicle that is already too close may come no closer, and ends no worse off.
        let keeps = |rate: f64, clearance: &dyn Fn(Vec3, f64) -> f64, obstacle: &dyn Fn() -> Obstacle| {
            let room = |t: f64| clearance(plan.position_at(t), t) - rules.margin;
            let at_start = room(began).min(0.0);
            let give = if at_start < 0.0 { RESOLUTION } else { 1e-9 };
            let breach =
                first_breach(began, plan.end_time(), rate, |t| room(t) - at_start + give)
                    .or((room(plan.end_time()) < at_start - 1e-6).then_some(plan.end_time()));
            breach.map_or(Ok(()), |t| Err(Violation::TooClose { obstacle: obstacle(), after: t - began }))
        };
        keeps(speed, &|p, _| p.z - rules.floor, &|| Obstacle::Floor)?;
        keeps(speed, &|p, _| rules.ceiling - p.z, &|| Obstacle::Ceiling)?;
        if let Some((t, obstacle)) = rules.band.as_ref().and_then(|band| band.first_breach(plan)) {
            return Err(Violation::TooClose { obstacle, after: t - began });
        }
        for shape in &rules.shapes {
            keeps(speed, &|p, _| shape.clearance(p.xy()).distance, &|| Obstacle::Boundary(shape.describe()))?;
        }
        for Standoff { target, track, distance } in &self.standoffs {
            let clearance = |p: Vec3, t: f64| (p - track.position_at(t)).norm() - distance;
            keeps(speed + track.path.top_speed(), &clearance, &|| Obstacle::Target(target.clone()))?;
        }
        Ok(())
    }
}

pub fn check_traffic(own: &Body, traffic: &[Body], from: f64, to: f64) -> Result<(), Violation> {
    for other in traffic {
        if let Some(t) = own.first_conflict(other, from, to) {
            return Err(Violation::TooClose { obstacle: Obstacle::Vehicle(other.vehicle.clone()), after: t - from });
        }
    }
    Ok(())
}

/// A plan that begins outside a limit, because the limit was lowered, may go no further out than
/// its acceleration then carries it.
pub fn check_limits(plan: &Trajectory, limits: &Limits) -> Result<(), Violation> {
    if !plan.is_finite() {
        return Err(Violation::NotFinite);
    }
    if plan.duration() > LONGEST {
        return Err(Violation::TooLong { most: LONGEST });
    }
    let within = |quantity: Quantity, peak: f64, limit: f64| {
        if peak <= limit * Limits::SLACK { Ok(()) } else { Err(Violation::OverLimit { quantity, peak, limit }) }
    };
    let (start, acceleration) = (plan.start(), plan.start().acceleration.norm());
    let carried = |speed: f64| if limits.allow(start) { 0.0 } else { speed + limits.carry(start) };
    let peak = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::max);
    within(Quantity::Speed, plan.peak_speed(), limits.v_max.max(carried(start.velocity.norm())))?;
    let (climb, descent) = plan.peak_climb_and_descent();
    if let Some(climb_max) = limits.climb_max {
        within(Quantity::Climb, climb, climb_max.max(carried(start.velocity.z)))?;
    }
    if let Some(descent_max) = limits.descent_max {
        within(Quantity::Descent, descent, descent_max.max(carried(-start.velocity.z)))?;
    }
    // Acceleration is linear over a step, so its norm peaks at a knot.
    let accelerations = &mut plan.knots().iter().map(|(_, state)| state.acceleration.norm());
    within(Quantity::Acceleration, peak(accelerations), limits.a_max.max(acceleration))?;
    within(Quantity::Jerk, peak(&mut plan.steps().iter().map(|step| step.jerk.amax())), limits.j_max)?;
    within(
        Quantity::HeadingRate,
        peak(&mut plan.steps().iter().map(|step| step.heading_rate.abs())),
        limits.heading_rate_max,
    )
}
