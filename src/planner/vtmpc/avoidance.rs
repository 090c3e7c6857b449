//! Keeps a plan inside the airspace and clear of traffic. Only what the guess comes near is
//! constrained, at samples along each step, and every constraint gives way at a price, so that the
//! problem stays feasible. The check decides how much of the result may be flown.

use std::array::from_fn;

use super::motion::{PointMass, position_of};
use crate::airspace::{Body, Shape, Standoff};
use crate::geometry::Vec3;
use crate::planner::nlp::{Jet, Row, Var, norm_squared};

/// Cost of a metre's intrusion; it outweighs any pass.
const PRICE: f64 = 40.0;
/// Greatest distance between samples, m.
const SPACING: f64 = 1.6;
const MOST_SAMPLES: f64 = 6.0;
/// Room for the solver's error, m.
const SPARE: f64 = 0.03;

/// A point on the chord of a step, where the guess has it.
pub(super) struct Sample {
    pub share: f64,
    t: f64,
    pub position: Vec3,
    /// How far the curve can lie from the chord here.
    pub sag: f64,
}

pub(super) struct StepConstraints<'m, 'a> {
    pub motion: &'m mut PointMass<'a>,
    /// The step leads from this knot to the next.
    pub k: usize,
    /// What lies within this distance of the guess is constrained.
    pub near: f64,
    slack: Option<Var>,
}

impl PointMass<'_> {
    /// Constrains the steps that begin within `window` seconds. `reach` widens what counts as near.
    pub fn keep_clear(&mut self, window: f64, reach: f64) {
        let (surroundings, near) = (&self.setting.surroundings, reach * self.length.max(2.0) * 0.6);
        for k in 0..self.end() {
            if self.knots[k].guess.0 > window {
                break;
            }
            let mut step = StepConstraints { motion: self, k, near, slack: None };
            step.keep_height(surroundings.rules.floor, 1.0);
            step.keep_height(surroundings.rules.ceiling, -1.0);
            if let Some(band) = &surroundings.rules.band {
                step.keep_in_band(band);
            }
            for shape in &surroundings.rules.shapes {
                step.keep_off(shape);
            }
            for standoff in &surroundings.standoffs {
                step.keep_standoff(standoff);
            }
            for body in &surroundings.traffic {
                step.keep_apart(body);
            }
        }
    }
}

/// The distance to add so that the line between samples `gap` apart clears a radius too.
fn rounded_up(radius: f64, gap: f64) -> f64 {
    radius.hypot(gap / 2.0) - radius
}

impl<'a> StepConstraints<'_, 'a> {
    pub(super) fn guessed(&self, knot: usize) -> (f64, Vec3) {
        let (tau, state) = &self.motion.knots[knot].guess;
        (self.motion.t + tau, state.position)
    }

    /// Samples for an obstacle that moves by `displacement` during the step, and the gap between them.
    pub(super) fn samples(&self, displacement: Vec3, spacing: f64) -> (Vec<Sample>, f64) {
        let ((t0, p0), (t1, p1)) = (self.guessed(self.k), self.guessed(self.k + 1));
        let travel = (p1 - p0 - displacement).norm();
        let count = (travel / spacing).ceil().clamp(2.0, MOST_SAMPLES);
        let bow = self.motion.setting.limits.a_max * (t1 - t0).powi(2) / 2.0;
        let sample = |share: f64| Sample {
            share,
            t: t0 + (t1 - t0) * share,
            position: p0.lerp(&p1, share),
            sag: bow * (share * (1.0 - share)).max(0.25 / (count * count)),
        };
        ((1..=count as u32).map(|i| sample(f64::from(i) / count)).collect(), travel / count)
    }

    /// A row that must reach `least`, where the guess has `guessed`. The step's rows share one slack.
    pub(super) fn soft_row(&mut self, least: f64, guessed: f64) -> Row {
        let price = PRICE * self.motion.price_scale();
        let problem = &mut self.motion.problem;
        let slack = *self.slack.get_or_insert_with(|| problem.slack((least - guessed).max(0.0), price));
        let row = problem.at_least(least + SPARE);
        problem.add_linear(row, 1.0, slack);
        row
    }

    /// Height is a cubic Bézier curve, bounded by its inner control points `z + v h/3` and `z' - v' h/3`.
    fn keep_height(&mut self, boundary: f64, up: f64) {
        let margin = self.motion.setting.surroundings.rules.margin;
        let room = [self.k, self.k + 1].map(|knot| (self.guessed(knot).1.z - boundary) * up);
        if self.motion.axes < 3 || room[0].min(room[1]) > margin + self.near {
            return;
        }
        for (knot, third, room) in [(self.k, 1.0 / 3.0, room[0]), (self.k + 1, -1.0 / 3.0, room[1])] {
            if knot > 0 {
                let row = self.soft_row(margin, room);
                let vars = [self.motion.position(knot)[2], self.motion.knots[knot].v[2], self.motion.h[self.k]];
                self.motion.problem.add(row, vars, move |[z, v, h]| (z + v * h * third - boundary) * up);
            }
        }
    }

    fn keep_off(&mut self, shape: &'a Shape) {
        let margin = self.motion.setting.surroundings.rules.margin;
        let (samples, gap) = self.samples(Vec3::zeros(), SPACING);
        for Sample { share, position, sag, .. } in samples {
            let guessed = shape.clearance(position.xy()).distance;
            let corner_radius = if let Shape::RoundKeepOut { radius, .. } = shape { radius + margin } else { margin };
            let least = margin + rounded_up(corner_radius, gap) + sag;
            if guessed > least + self.near {
                continue;
            }
            let row = self.soft_row(least, guessed);
            let [from, to] = [self.k, self.k + 1].map(|knot| self.motion.position(knot));
            let vars = [from[0], from[1], to[0], to[1]];
            self.motion.problem.add(row, vars, move |[x0, y0, x1, y1]| {
                let (x, y) = (lerp(x0, x1, share), lerp(y0, y1, share));
                let here = shape.clearance([x.value, y.value].into());
                let (dx, dy, normal) = (x - x.value, y - y.value, here.normal);
                dx * normal.x
                    + dy * normal.y
                    + (dx * normal.y - dy * normal.x).squared() * (here.curvature / 2.0)
                    + here.distance
            });
        }
    }

    fn keep_standoff(&mut self, standoff: &'a Standoff) {
        let (t, track) = (self.motion.t, &standoff.track);
        let radius = standoff.distance + self.motion.setting.surroundings.rules.margin;
        self.keep_from_point(radius, |t| track.position_at(t), |_, _| false, move |tau| position_of(track, t, tau));
    }

    fn keep_apart(&mut self, body: &'a Body) {
        let (t, trajectory) = (self.motion.t, &body.trajectory);
        let beside_column =
            |t: f64, p: Vec3| t >= body.column_from && p.z < trajectory.position_at(t).z + body.radius / 2.0;
        self.keep_from_point(
            body.radius,
            |t| trajectory.position_at(t),
            beside_column,
            move |tau| {
                let at = trajectory.state_at(t + tau.value);
                from_fn(|i| tau.through(at.position[i], at.velocity[i], at.acceleration[i]))
            },
        );
    }

    /// Keeps `radius` from a moving point; where `level_only` says so, in the plane alone.
    fn keep_from_point(
        &mut self,
        radius: f64,
        point_at: impl Fn(f64) -> Vec3,
        level_only: impl Fn(f64, Vec3) -> bool,
        point: impl Fn(Jet<8>) -> [Jet<8>; 3] + Copy + 'a,
    ) {
        let (t0, t1) = (self.guessed(self.k).0, self.guessed(self.k + 1).0);
        let (samples, gap) = self.samples(point_at(t1) - point_at(t0), SPACING.max(0.6 * radius));
        for Sample { share, t, position, sag } in samples {
            let vertical = if level_only(t, position) { 0.0 } else { 1.0 };
            let guessed = (position - point_at(t)).component_mul(&Vec3::new(1.0, 1.0, vertical)).norm();
            let least = radius + rounded_up(radius, gap) + sag;
            if guessed > least + self.near {
                continue;
            }
            let row = self.soft_row(least, guessed);
            let [([x0, y0, z0], tau0), ([x1, y1, z1], tau1)] =
                [self.k, self.k + 1].map(|knot| (self.motion.position(knot), self.motion.time(knot)));
            self.motion.problem.add(row, [x0, y0, z0, tau0, x1, y1, z1, tau1], move |v| {
                let other = point(lerp(v[3], v[7], share));
                let offset = |i: usize| lerp(v[i], v[i + 4], share) - other[i];
                // The constant keeps the root smooth where a guess runs straight through the point.
                (norm_squared([offset(0), offset(1), offset(2) * vertical]) + 0.01).sqrt()
            });
        }
    }
}

pub(super) fn lerp<const N: usize>(from: Jet<N>, to: Jet<N>, share: f64) -> Jet<N> {
    from * (1.0 - share) + to * share
}
