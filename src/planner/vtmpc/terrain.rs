//! Keeps a plan in the band over the terrain, by its smooth surfaces, and off unknown ground.

use super::avoidance::{Sample, StepConstraints, lerp};
use crate::airspace::{Band, Patch};
use crate::geometry::{Vec2, Vec3};
use crate::planner::nlp::Jet;

/// Greatest distance between samples, m: the surfaces have no finer detail.
const SPACING: f64 = 4.0;
/// For what the surface may rise between two samples, m. The long steps of a plan made ahead have theirs
/// further apart, and allow this share of the excess on top.
const BETWEEN_SAMPLES: f64 = 0.15;
const WIDE_GAP_SHARE: f64 = 0.3;
/// Unknown ground is kept off from this many times as far as anything else: a plan that has strayed over
/// it has no slope to be pushed back down.
const UNKNOWN_REACH: f64 = 4.0;

impl<'a> StepConstraints<'_, 'a> {
    pub(super) fn keep_in_band(&mut self, band: &'a Band) {
        let (from, to) = (self.guessed(self.k).1, self.guessed(self.k + 1).1);
        let (middle, half) = ((from + to).xy() / 2.0, (to - from).xy().norm() / 2.0);
        let is_far =
            |(bottom, top): (f64, f64)| from.z.min(to.z) - bottom > self.near && top - from.z.max(to.z) > self.near;
        // A level flight cannot climb away from a slope, so there it is the way sideways that counts.
        let reach = if self.motion.axes < 3 { half + self.near } else { half };
        let is_near = !band.heights_within(middle, reach).is_some_and(is_far);
        let is_beside_unknown = band.heights_within(middle, half + UNKNOWN_REACH * self.near).is_none();
        if !is_near && !is_beside_unknown {
            return;
        }
        let (samples, gap) = self.samples(Vec3::zeros(), SPACING);
        let allowance = BETWEEN_SAMPLES + WIDE_GAP_SHARE * (gap - SPACING).max(0.0);
        for sample in samples {
            if is_near {
                self.keep_between_surfaces(band, &sample, allowance);
            }
            if is_beside_unknown {
                self.keep_off_unknown(band, &sample);
            }
        }
    }

    fn keep_between_surfaces(&mut self, band: &'a Band, &Sample { share, position, sag, .. }: &Sample, allowance: f64) {
        let Some(patches) = band.smooth_at(position.xy()).or_else(|| level_patches(band, position.xy())) else {
            return;
        };
        for (side, up) in [(0, 1.0), (1, -1.0)] {
            let (patch, steepness) = (patches[side], patches[side].slope.norm().hypot(1.0));
            let (guessed, least) = ((position.z - patch.height) * up, sag * steepness + allowance);
            if guessed > least + self.near * steepness {
                continue;
            }
            let row = self.soft_row(least, guessed);
            let [[x0, y0, z0], [x1, y1, z1]] = [self.k, self.k + 1].map(|knot| self.motion.position(knot));
            self.motion.problem.add(row, [x0, y0, z0, x1, y1, z1], move |v| {
                let [x, y, z] = [0, 1, 2].map(|i| lerp(v[i], v[i + 3], share));
                let here = Vec2::new(x.value, y.value);
                // Beside unknown ground the surface ends, and its tangent at the guess stands in.
                let surface = match band.smooth_at(here) {
                    Some(patches) => height(&patches[side], x - here.x, y - here.y),
                    None => (x - position.x) * patch.slope.x + (y - position.y) * patch.slope.y + patch.height,
                };
                (z - surface) * up
            });
        }
    }

    /// Keeps to this side of a line past the nearest unknown ground.
    fn keep_off_unknown(&mut self, band: &Band, &Sample { share, position, sag, .. }: &Sample) {
        let Some(edge) = band.unknown_near(position.xy(), UNKNOWN_REACH * self.near) else { return };
        let away = position.xy() - edge;
        let Some(normal) = away.try_normalize(0.0).filter(|_| band.heights_within(position.xy(), 0.0).is_some()) else {
            return;
        };
        let row = self.soft_row(self.motion.setting.surroundings.rules.margin + Band::BERTH + sag, away.norm());
        let [from, to] = [self.k, self.k + 1].map(|knot| self.motion.position(knot));
        self.motion.problem.add(row, [from[0], from[1], to[0], to[1]], move |[x0, y0, x1, y1]| {
            (lerp(x0, x1, share) - edge.x) * normal.x + (lerp(y0, y1, share) - edge.y) * normal.y
        });
    }
}

/// Stand in for the surfaces where those need ground that is unknown.
fn level_patches(band: &Band, p: Vec2) -> Option<[Patch; 2]> {
    let (bottom, top) = band.heights_within(p, Band::BERTH).or_else(|| band.heights_within(p, 0.0))?;
    Some([bottom, top].map(|height| Patch { height, slope: Vec2::zeros(), curvature: Default::default() }))
}

/// The patch's height at an offset from its place.
fn height<const N: usize>(Patch { height, slope, curvature }: &Patch, dx: Jet<N>, dy: Jet<N>) -> Jet<N> {
    dx * (dx * (curvature.m11 / 2.0) + dy * curvature.m12 + slope.x)
        + dy * (dy * (curvature.m22 / 2.0) + slope.y)
        + *height
}
