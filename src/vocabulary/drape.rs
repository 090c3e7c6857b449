//! Lays a target's motion over the ground.
//!
//! The rise of the ground along it is worked out once and kept with the motion, which can then go to a solver,
//! to another process or into the log without the terrain.

use std::sync::Arc;

use super::{Motion, Path};
use crate::terrain::Terrain;

/// The ground is sampled this often along the way, m, unless that makes more than `MAX_SAMPLES`.
const STEP: f64 = 0.25;
const MAX_SAMPLES: f64 = 100_000.0;
/// The rises keep this close to the samples, m, unless that takes more than `MAX_RISES`.
const TOLERANCE: f64 = 0.03;
const MAX_RISES: usize = 2_000;

impl Motion {
    /// This motion, marked to follow the ground once [`Path::drape`] is given that.
    pub fn following_ground(self) -> Self {
        match self {
            Self::Static | Self::Draped { .. } => self,
            level => Self::Draped { level: Box::new(level), rises: Arc::new([]) },
        }
    }

    /// The motion as it would be over flat ground.
    pub fn level(&self) -> &Self {
        if let Self::Draped { level, .. } = self { level } else { self }
    }
}

impl Path {
    /// Fits a motion that follows the ground to where it now is. Over unknown ground it keeps to a straight line.
    pub fn drape(&mut self, ground: &Terrain) {
        let Motion::Draped { level, rises } = &mut self.motion else { return };
        let flat = Path { position: self.position, motion: Motion::clone(level) };
        let known = |t: f64| Some((t, ground.height_at(flat.position_at(t).xy())?));
        let heights: Vec<(f64, f64)> = flat.sample_times(ground).into_iter().filter_map(known).collect();
        let base = ground.height_at(self.position.xy()).or(heights.first().map(|(_, height)| *height));
        let mut tolerance = TOLERANCE;
        let mut kept = thinned(&heights, tolerance);
        while kept.len() > MAX_RISES {
            tolerance *= 2.0;
            kept = thinned(&heights, tolerance);
        }
        // A lap that begins or ends over unknown ground must still close.
        if let (Some(lap), Some(&(_, first))) = (flat.motion.lap(), kept.first()) {
            kept.retain(|(t, _)| *t < lap);
            kept.push((lap, first));
        }
        *rises = kept.into_iter().map(|(t, height)| (t, height - base.unwrap_or(height))).collect();
    }

    /// Times a `STEP` apart, over all of the motion that can be over the ground.
    fn sample_times(&self, ground: &Terrain) -> Vec<f64> {
        let (least, most) = ground.extent();
        let furthest = (self.position.xy() - least).abs().sup(&(self.position.xy() - most).abs()).norm();
        let legs: Vec<(f64, f64, f64)> = match &self.motion {
            Motion::Waypoints { points, .. } => {
                points.windows(2).map(|leg| (leg[0].0, leg[1].0, (leg[1].1 - leg[0].1).norm())).collect()
            }
            Motion::Linear { velocity } if velocity.xy().norm() > 0.0 => {
                vec![(0.0, furthest / velocity.xy().norm(), furthest)]
            }
            Motion::Turning { since, until, .. } => vec![(*since, *until, self.top_speed() * (until - since))],
            _ => self.period().map(|lap| (0.0, lap, self.top_speed() * lap)).into_iter().collect(),
        };
        let step = STEP.max(legs.iter().map(|(.., length)| length).sum::<f64>() / MAX_SAMPLES);
        let within = legs.iter().flat_map(|&(from, to, length)| {
            let steps = (length / step).ceil().max(1.0);
            (0..steps as usize).map(move |index| from + (to - from) * index as f64 / steps)
        });
        within.chain(legs.last().map(|(_, to, _)| *to)).filter(|t| t.is_finite()).collect()
    }
}

/// Few of the timed `values`, such that straight lines between them pass all within `tolerance`.
fn thinned(values: &[(f64, f64)], tolerance: f64) -> Vec<(f64, f64)> {
    let Some(mut anchor) = values.first().copied() else { return Vec::new() };
    let mut kept = vec![anchor];
    // The rates from the anchor that serve every value since.
    let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
    for pair in values.windows(2) {
        let (t, value) = pair[1];
        let rate = |anchor: (f64, f64), slack: f64| (value + slack - anchor.1) / (t - anchor.0);
        if !(least..=most).contains(&rate(anchor, 0.0)) {
            (anchor, least, most) = (pair[0], f64::NEG_INFINITY, f64::INFINITY);
            kept.push(anchor);
        }
        (least, most) = (least.max(rate(anchor, -tolerance)), most.min(rate(anchor, tolerance)));
    }
    kept.extend(values.last());
    kept.dedup_by(|later, earlier| later.0 <= earlier.0);
    kept
}

/// The rise at time `t`, and its rate.
pub(super) fn rise_at(rises: &[(f64, f64)], t: f64) -> (f64, f64) {
    let next = rises.partition_point(|(at, _)| *at <= t);
    match (next.checked_sub(1).map(|index| rises[index]), rises.get(next).copied()) {
        (Some((t0, a)), Some((t1, b))) => (a + (b - a) * (t - t0) / (t1 - t0), (b - a) / (t1 - t0)),
        (before, after) => (before.or(after).map_or(0.0, |(_, rise)| rise), 0.0),
    }
}
