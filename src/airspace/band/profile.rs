//! The heights at which to fly along a line over the ground.
//!
//! The time for a piece of a way is convex in its rise, whatever the limits. So the quickest profile is the
//! string pulled taut through the band.

use std::collections::VecDeque;

use super::Band;
use crate::airspace::Rules;
use crate::geometry::{Vec2, Vec3, at_height};
use crate::trajectory::Limits;

/// Between the samples of a fine profile, m, and the most that one has.
const FINE_SPACING: f64 = 3.0;
const MOST_SAMPLES: f64 = 10_000.0;
const ROUGH_SAMPLES: f64 = 48.0;
/// The string keeps this far inside the band, m, or this share of a thin one. Half of that is given up to
/// have fewer corners.
const ROOM: f64 = 3.0;
const ROOM_SHARE: f64 = 0.25;
/// An end with less room than that has regained it this far on, m.
const EASING: f64 = 24.0;
/// So near its ends a way may be as tight as they are, m.
const END_ZONE: f64 = 3.0 * Band::BERTH;
/// Stands for no limit on the height, m.
const OPEN_SKY: f64 = 1e6;

/// What a way over terrain depends on, of the vehicle.
#[derive(Debug, Clone, Copy)]
pub struct Flier {
    pub speed: f64,
    pub climb: f64,
    pub descent: f64,
    /// It flies level at this height.
    pub altitude: Option<f64>,
    /// It keeps this much above the clearance, where the band has room.
    pub lift: f64,
}

impl Flier {
    pub fn new(limits: &Limits, altitude: Option<f64>) -> Self {
        Self { speed: limits.v_max, climb: limits.climb(), descent: limits.descent(), altitude, lift: 0.0 }
    }

    /// In a straight line, at the greatest speed that way.
    pub fn time(&self, offset: Vec3) -> f64 {
        (offset.norm() / self.speed).max(offset.z / self.climb).max(-offset.z / self.descent)
    }

    pub fn time_along(&self, from: Vec3, corners: &[Vec3], to: Vec3) -> f64 {
        let starts = [&from].into_iter().chain(corners);
        starts.zip(corners.iter().chain([&to])).map(|(a, b)| self.time(b - a)).sum()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// From a few samples, to estimate a time by.
    Rough,
    /// Clear of all the ground, to fly by.
    Fine,
}

/// The air that is open to one vehicle.
pub struct Air<'a> {
    pub rules: &'a Rules,
    pub band: &'a Band,
    pub flier: &'a Flier,
}

/// A place along a way, and the heights between which the string passes it.
struct Sample {
    place: Vec2,
    distance: f64,
    is_corner: bool,
    bounds: [f64; 2],
    room: f64,
}

impl Air<'_> {
    /// What the floor, the ceiling and the vehicle leave of the band's heights, if anything.
    fn narrowed(&self, (low, high): (f64, f64)) -> Option<(f64, f64)> {
        let Rules { floor, ceiling, margin, .. } = self.rules;
        let (low, high) = (low.max(floor + margin), high.min(ceiling - margin));
        match self.flier.altitude {
            None => (low <= high).then_some((low, high)),
            Some(altitude) => (low..=high).contains(&altitude).then_some((altitude, altitude)),
        }
    }

    /// About those of a fine profile, by the ground and its slope at `p` alone.
    pub fn heights_at(&self, p: Vec2) -> Option<(f64, f64)> {
        let ground = self.band.ground.height_at(p)?;
        let rise = self.band.ground.gradient(p.x, p.y)?.abs().sum() * (FINE_SPACING + self.rules.margin);
        self.narrowed(self.band.above((ground - rise, ground + rise)))
    }

    /// Whether there is a height to fly at all the way from `a` to `b`, on a way with these `ends`.
    pub fn is_open(&self, a: Vec2, b: Vec2, ends: [Vec2; 2]) -> bool {
        let (middle, half) = ((a + b) / 2.0, (b - a).norm() / 2.0);
        let heights = self.band.heights_within(middle, half + Band::BERTH);
        if heights.and_then(|heights| self.narrowed(heights)).is_some() {
            true
        } else if half > Band::BERTH / 2.0 && half.is_finite() {
            self.is_open(a, middle, ends) && self.is_open(middle, b, ends)
        } else {
            ends.iter().any(|end| (end - middle).norm() < END_ZONE) && self.band.heights_within(middle, 0.0).is_some()
        }
    }

    /// The corners in space of the quickest way from `from` to `to` over `corners`. It passes straight through
    /// whatever is not open.
    pub fn profile(&self, from: Vec3, corners: &[Vec2], to: Vec3, detail: Detail) -> Vec<Vec3> {
        let mut samples = self.samples(from.xy(), corners, to.xy(), detail);
        pin_ends(&mut samples, from.z, to.z);
        let string = straightened(&samples, &taut(&samples));
        let mut points = Vec::new();
        for piece in string.windows(2) {
            for i in piece[0].0 + 1..=piece[1].0 {
                if samples[i].is_corner || i == piece[1].0 {
                    points.push(at_height(samples[i].place, height_between(&samples, piece[0], piece[1], i)));
                }
            }
        }
        points.pop();
        points
    }

    fn samples(&self, from: Vec2, corners: &[Vec2], to: Vec2, detail: Detail) -> Vec<Sample> {
        let legs = || [&from].into_iter().chain(corners).zip(corners.iter().chain([&to]));
        let length: f64 = legs().map(|(a, b)| (b - a).norm()).sum();
        let spacing = FINE_SPACING.max(length / if detail == Detail::Fine { MOST_SAMPLES } else { ROUGH_SAMPLES });
        let sample = |place: Vec2, distance: f64, is_corner: bool| {
            let clear = (detail == Detail::Fine).then(|| self.narrowed(self.band.heights_within(place, spacing)?));
            let bare = || self.narrowed(self.band.heights_within(place, 0.0)?);
            let (low, high) =
                clear.flatten().or_else(|| self.heights_at(place)).or_else(bare).unwrap_or((f64::MIN, f64::MAX));
            let room = ROOM.min(ROOM_SHARE * (high - low));
            let bounds = [(low + room.max(self.flier.lift)).min(high - 2.0 * room), high - room];
            // The string's arithmetic needs finite heights.
            Sample { place, distance, is_corner, bounds: bounds.map(|z| z.clamp(-OPEN_SKY, OPEN_SKY)), room }
        };
        let (mut samples, mut flown) = (vec![sample(from, 0.0, false)], 0.0);
        for (a, b) in legs() {
            let length = (b - a).norm().max(1e-6);
            let count = (length / spacing).ceil().min(MOST_SAMPLES) as u32;
            samples.extend((1..=count).map(|k| {
                let share = f64::from(k) / f64::from(count);
                sample(a.lerp(b, share), flown + share * length, k == count)
            }));
            flown += length;
        }
        samples
    }
}

/// Holds the string's ends at their heights, and makes way for it near one that lies outside the bounds.
fn pin_ends(samples: &mut [Sample], first: f64, last: f64) {
    let ends = [(0, first), (samples.len() - 1, last)];
    let outside = ends.map(|(i, z)| {
        let Sample { distance, bounds: [low, high], .. } = samples[i];
        (distance, [(z - low).min(0.0), (z - high).max(0.0)])
    });
    for sample in samples.iter_mut() {
        for (distance, by) in outside {
            let share = (1.0 - (sample.distance - distance).abs() / EASING).max(0.0);
            sample.bounds = [0, 1].map(|side| sample.bounds[side] + share * by[side]);
        }
    }
    for (i, z) in ends {
        samples[i].bounds = [z; 2];
    }
}

/// Where the string bends: a sample's index, and the height there.
type Bend = (usize, f64);

fn height_between(samples: &[Sample], (a, from): Bend, (b, to): Bend, i: usize) -> f64 {
    from + (to - from) * (samples[i].distance - samples[a].distance) / (samples[b].distance - samples[a].distance)
}

/// The funnel algorithm. From the last bend that is certain, one chain leads over the bottom to the
/// newest sample and one under the top. Where one crosses the other, that one's first bend is certain too.
fn taut(samples: &[Sample]) -> Vec<Bend> {
    let mut apex = (0, samples[0].bounds[0]);
    let (mut string, mut chains) = (vec![apex], [VecDeque::new(), VecDeque::new()]);
    for (i, sample) in samples.iter().enumerate().skip(1) {
        for (side, up) in [(0, 1.0), (1, -1.0)] {
            let new = (i, sample.bounds[side]);
            let passes =
                |from: Bend, bend: Bend| bend.0 < i && (height_between(samples, from, new, bend.0) - bend.1) * up > 0.0;
            while let Some(&last) = chains[side].back()
                && passes(chains[side].iter().nth_back(1).copied().unwrap_or(apex), last)
            {
                chains[side].pop_back();
            }
            while chains[side].is_empty()
                && let Some(&first) = chains[1 - side].front()
                && passes(apex, first)
            {
                chains[1 - side].pop_front();
                string.push(first);
                apex = first;
            }
            chains[side].push_back(new);
        }
    }
    string.extend(&chains[0]);
    string
}

/// Without the bends that a straight line can skip on half the room.
fn straightened(samples: &[Sample], string: &[Bend]) -> Vec<Bend> {
    let mut kept = vec![string[0]];
    let mut anchor = 0;
    for next in 2..string.len() {
        // Between its bends the string is straight, so it is at those that a line lies furthest from it.
        let is_near = |&(i, z): &Bend| {
            (height_between(samples, string[anchor], string[next], i) - z).abs() <= samples[i].room / 2.0 + 1e-9
        };
        if !string[anchor + 1..next].iter().all(is_near) {
            anchor = next - 1;
            kept.push(string[anchor]);
        }
    }
    kept.extend(string.last());
    kept
}
