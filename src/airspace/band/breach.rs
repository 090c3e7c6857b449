//! Tests a trajectory against the ground over continuous time. A stretch is clear if the box that it stays in
//! is; otherwise it is halved, so no peak and no void is stepped over.

use super::Band;
use crate::airspace::RESOLUTION;
use crate::airspace::violation::Obstacle;
use crate::geometry::Vec3;
use crate::trajectory::Trajectory;

const SIDES: [Obstacle; 2] = [Obstacle::Ground, Obstacle::MaxHeight];

impl Band {
    /// The room below and above a box, which is negative where it reaches out of the band.
    fn room(&self, low: Vec3, high: Vec3) -> Option<[f64; 2]> {
        let (bottom, top) = self.heights_within((low + high).xy() / 2.0, (high - low).xy().norm() / 2.0)?;
        Some([low.z - bottom, top - high.z])
    }

    /// When `plan` first leaves the band, and how. One that begins outside may go no further out, and ends
    /// no worse off. Nothing is clear over unknown ground.
    pub(in crate::airspace) fn first_breach(&self, plan: &Trajectory) -> Option<(f64, Obstacle)> {
        let (start, end) = (plan.start().position, plan.end().position);
        let Some(at_start) = self.room(start, start).map(|room| room.map(|room| room.min(0.0))) else {
            return Some((plan.start_time(), Obstacle::UnknownGround));
        };
        let least = at_start.map(|room| room - if room < 0.0 { RESOLUTION } else { 1e-9 });
        let fault = |low: Vec3, high: Vec3, least: [f64; 2]| match self.room(low, high) {
            None => Some(Obstacle::UnknownGround),
            Some(room) => (0..SIDES.len()).find(|&side| room[side] < least[side]).map(|side| SIDES[side].clone()),
        };
        let (low, high) = plan.corners();
        let on_the_way = fault(low, high, least).and_then(|_| {
            let mut stretches: Vec<_> = plan.knots().windows(2).rev().map(|ends| (ends[0].0, ends[1].0)).collect();
            while let Some((from, to)) = stretches.pop() {
                let (low, high) = plan.corners_within_step(from, to);
                if fault(low, high, least).is_none() {
                    continue;
                }
                let middle = from.midpoint(to);
                if (high - low).norm() > RESOLUTION && from < middle && middle < to {
                    stretches.extend([(middle, to), (from, middle)]);
                } else if let Some(obstacle) = fault(plan.position_at(middle), plan.position_at(middle), least) {
                    return Some((middle, obstacle));
                }
            }
            None
        });
        on_the_way.or_else(|| Some((plan.end_time(), fault(end, end, at_start.map(|room| room - 1e-6))?)))
    }
}
