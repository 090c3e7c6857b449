//! How high the ground stands round a target, as the target sees it.

use std::f64::consts::TAU;

use super::Bound;
use super::rays::{RAYS, along};
use crate::geometry::{Vec2, Vec3, at_height};
use crate::terrain::Terrain;

/// The distances out to the range at which the horizon is kept, and the most samples of the ground for each.
const RINGS: usize = 12;
const MOST_SAMPLES: f64 = 8.0;
/// The first sample lies this share of a step out, since the slope at the target's foot can hide it too.
const FIRST_SAMPLE: f64 = 0.05;
/// A sight passes this much more steeply, for the ground between the samples.
const SPARE_SLOPE: f64 = 0.05;
/// A viewpoint is clear of the ground this many rings beyond it, which leaves the solver room to move it.
const RINGS_BEYOND: usize = 2;

pub struct Horizon {
    /// For each ray and ring, the steepest slope from the target to the ground out to there.
    slopes: [[f64; RINGS]; RAYS],
    ring: f64,
    /// How far the target lies under the ground, on which it is taken to be.
    lift: f64,
}

impl Horizon {
    /// None if the ground at the target is not known.
    pub fn around(ground: &Terrain, target: Vec3, range: f64) -> Option<Self> {
        let (eye, ring) = (ground.height_at(target.xy())?.max(target.z), range / RINGS as f64);
        let samples = (2.0 * ring / ground.cell_size()).ceil().clamp(1.0, MOST_SAMPLES);
        let slopes = std::array::from_fn(|ray| {
            let slope_to = |distance: f64| {
                let height = ground.height_at(target.xy() + along(ray) * distance);
                height.map_or(f64::NEG_INFINITY, |height| (height - eye) / distance + SPARE_SLOPE)
            };
            let mut steepest = slope_to(FIRST_SAMPLE * ring / samples);
            std::array::from_fn(|inner| {
                let distances = (1..=samples as u32).map(|i| ring * (inner as f64 + f64::from(i) / samples));
                steepest = distances.map(slope_to).fold(steepest, f64::max);
                steepest
            })
        });
        Some(Self { slopes, ring, lift: eye - target.z })
    }

    /// The ray nearest to an offset from the target, and the ring out to which the ground counts for it.
    fn locate(&self, offset: Vec2) -> (usize, usize) {
        let ray = (offset.y.atan2(offset.x) / TAU * RAYS as f64).round().rem_euclid(RAYS as f64) as usize;
        (ray, ((offset.norm() / self.ring) as usize + RINGS_BEYOND).min(RINGS - 1))
    }

    /// The steepest of `ray` and of `width` rays to either side of it.
    fn steepest(&self, ray: usize, width: usize, ring: usize) -> f64 {
        let rays = RAYS + ray - width..=RAYS + ray + width;
        rays.map(|ray| self.slopes[ray % RAYS][ring]).fold(f64::NEG_INFINITY, f64::max)
    }

    /// How far above the target a vehicle at this offset must be to see it.
    pub fn least_rise(&self, offset: Vec2) -> f64 {
        let (ray, ring) = self.locate(offset);
        self.lift + self.steepest(ray, 1, ring) * offset.norm()
    }

    /// A cone over all the ground if `sight` lies within that; otherwise the widest wedge round it that is as clear.
    pub fn bounds(&self, sight: Vec3) -> Vec<Bound> {
        let clears = |slope: f64| self.lift + slope * sight.xy().norm() <= sight.z;
        let all_round = self.steepest(0, RAYS / 2, RINGS - 1);
        if clears(all_round) {
            return vec![Bound::above(all_round.atan(), self.lift)];
        }
        let (ray, ring) = self.locate(sight.xy());
        let width = (1..=RAYS / 4).rev().find(|&width| clears(self.steepest(ray, width, ring))).unwrap_or(1);
        // Each side's normal is a quarter of a turn inwards from it.
        let side = |inwards: usize| Bound { normal: at_height(along(inwards), 0.0), spread: 0.0, offset: 0.0 };
        let mut bounds =
            vec![Bound::above(self.steepest(ray, width, ring).atan(), self.lift), side(ray + RAYS / 4 - width)];
        bounds.extend((width < RAYS / 4).then(|| side(ray + RAYS - RAYS / 4 + width)));
        let outermost = Bound { normal: Vec3::zeros(), spread: 1.0, offset: (ring + 1) as f64 * self.ring };
        bounds.extend((ring < RINGS - 1).then_some(outermost));
        bounds
    }
}
