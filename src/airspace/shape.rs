//! The airspace's sideways boundaries, as signed distances in the plane.

use serde::{Deserialize, Serialize};

use crate::geometry::Vec2;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    RoundKeepOut { center: Vec2, radius: f64 },
    KeepOut(Vec<Vec2>),
    Fence(Vec<Vec2>),
}

/// The signed distance at a point, to second order.
pub struct Clearance {
    /// Positive on the side where flight is allowed.
    pub distance: f64,
    /// The direction in which it grows.
    pub normal: Vec2,
    /// Its second derivative across `normal`: zero beside an edge, non-zero round a corner.
    pub curvature: f64,
}

fn edges(corners: &[Vec2]) -> impl Iterator<Item = (Vec2, Vec2)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

fn share_along(a: Vec2, b: Vec2, p: Vec2) -> f64 {
    ((p - a).dot(&(b - a)) / (b - a).norm_squared().max(1e-18)).clamp(0.0, 1.0)
}

fn distance_to_segment(a: Vec2, b: Vec2, p: Vec2) -> f64 {
    (a.lerp(&b, share_along(a, b, p)) - p).norm()
}

fn contains(corners: &[Vec2], p: Vec2) -> bool {
    let crosses =
        |(a, b): &(Vec2, Vec2)| (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x);
    edges(corners).filter(crosses).count() % 2 == 1
}

fn segments_cross(a: Vec2, b: Vec2, c: Vec2, d: Vec2) -> bool {
    let straddles = |a: Vec2, b: Vec2, c: Vec2, d: Vec2| (b - a).perp(&(c - a)) * (b - a).perp(&(d - a)) < 0.0;
    straddles(a, b, c, d) && straddles(c, d, a, b)
}

impl Shape {
    pub fn describe(&self) -> String {
        match self {
            Self::RoundKeepOut { center, .. } => format!("the keep-out at [{:.1}, {:.1}]", center.x, center.y),
            Self::KeepOut(corners) => {
                format!("the keep-out with a corner at [{:.1}, {:.1}]", corners[0].x, corners[0].y)
            }
            Self::Fence(_) => "the fence".into(),
        }
    }

    /// 1 if flight is allowed to the left of the edges, -1 if to the right.
    fn free_side(&self, corners: &[Vec2]) -> f64 {
        let counter_clockwise = edges(corners).map(|(a, b)| a.perp(&b)).sum::<f64>() > 0.0;
        if counter_clockwise == matches!(self, Self::Fence(_)) { 1.0 } else { -1.0 }
    }

    pub fn clearance(&self, p: Vec2) -> Clearance {
        let corners = match self {
            Self::RoundKeepOut { center, radius } => {
                let distance = (p - center).norm().max(1e-9);
                let normal = (p - center).try_normalize(1e-9).unwrap_or(Vec2::x());
                return Clearance { distance: distance - radius, normal, curvature: 1.0 / distance };
            }
            Self::KeepOut(corners) | Self::Fence(corners) => corners,
        };
        let (mut least, mut away, mut along, mut at_corner) = (f64::INFINITY, Vec2::zeros(), Vec2::x(), false);
        for (a, b) in edges(corners) {
            let share = share_along(a, b, p);
            let offset = p - a.lerp(&b, share);
            if offset.norm_squared() < least {
                (least, away, along, at_corner) = (offset.norm_squared(), offset, b - a, share == 0.0 || share == 1.0);
            }
        }
        let allowed = contains(corners, p) == matches!(self, Self::Fence(_));
        let distance = if allowed { least.sqrt() } else { -least.sqrt() };
        if distance.abs() < 1e-9 {
            let left = Vec2::new(-along.y, along.x).try_normalize(0.0).unwrap_or(Vec2::x());
            return Clearance { distance, normal: left * self.free_side(corners), curvature: 0.0 };
        }
        Clearance { distance, normal: away / distance, curvature: if at_corner { 1.0 / distance } else { 0.0 } }
    }

    /// The least distance between the segment and the boundary; negative if it cuts in. One of more
    /// than `beyond` may be given as that.
    pub fn gap_to_segment(&self, a: Vec2, b: Vec2, beyond: f64) -> f64 {
        match self {
            Self::RoundKeepOut { center, radius } => distance_to_segment(a, b, *center) - radius,
            Self::KeepOut(corners) | Self::Fence(corners) => {
                let (low, high, mut least) = (a.inf(&b), a.sup(&b), beyond);
                let across = Vec2::new(a.y - b.y, b.x - a.x).try_normalize(0.0).unwrap_or_default();
                for (c, d) in edges(corners) {
                    // Most edges lie well off the segment's box, or to one side of its line.
                    let (off_c, off_d) = (across.dot(&(c - a)), across.dot(&(d - a)));
                    let off_box = (c.inf(&d) - high).sup(&(low - c.sup(&d))).max();
                    if off_box.max(off_c.min(off_d)).max(-off_c.max(off_d)) >= least {
                        continue;
                    }
                    if segments_cross(a, b, c, d) {
                        return f64::NEG_INFINITY;
                    }
                    least = least
                        .min(distance_to_segment(a, b, c))
                        .min(distance_to_segment(c, d, a))
                        .min(distance_to_segment(c, d, b));
                }
                least
            }
        }
    }

    /// Points about `room` from the boundary, at which a shortest path round it may bend.
    pub fn turning_points(&self, room: f64) -> Vec<Vec2> {
        const SIDES: u32 = 8;
        let corners = match self {
            Self::RoundKeepOut { center, radius } => {
                let angle = std::f64::consts::TAU / f64::from(SIDES);
                let reach = (radius + room) / (angle / 2.0).cos();
                return (0..SIDES)
                    .map(|i| f64::from(i) * angle)
                    .map(|a| center + Vec2::new(a.cos(), a.sin()) * reach)
                    .collect();
            }
            Self::KeepOut(corners) | Self::Fence(corners) => corners,
        };
        let side = self.free_side(corners);
        let unit = |v: Vec2| v.try_normalize(0.0).unwrap_or_default();
        let (mut points, mut bend) = (Vec::new(), Vec::new());
        for ((a, b), c) in edges(corners).zip(corners.iter().cycle().skip(2)) {
            let (before, after) = (unit(b - a), unit(c - b));
            if before.perp(&after) * side > 0.0 {
                points.extend(thinned(std::mem::take(&mut bend)));
                continue;
            }
            let outward = |along: Vec2| Vec2::new(-along.y, along.x) * side;
            let cosine = before.dot(&after);
            if cosine > -0.1 {
                bend.push(b + (outward(before) + outward(after)) * (room / (1.0 + cosine)));
            } else {
                // One mitred point would lie far out from a sharp corner.
                bend.extend([b + (outward(before) + before) * room, b + (outward(after) - after) * room]);
            }
        }
        points.extend(thinned(bend));
        points
    }
}

/// The points round one bend of a boundary, without those that a straight line between the others
/// all but passes through. A finely drawn curve would otherwise make every search for a way slow.
fn thinned(bend: Vec<Vec2>) -> Vec<Vec2> {
    /// Well within the room that the points have to spare, m.
    const TOLERANCE: f64 = 0.25;
    let (mut kept, mut last) = (Vec::new(), 0);
    for (i, &point) in bend.iter().enumerate() {
        let is_spanned = |next: &Vec2| {
            bend[last + 1..=i].iter().all(|&between| distance_to_segment(bend[last], *next, between) < TOLERANCE)
        };
        if i == 0 || !bend.get(i + 1).is_some_and(is_spanned) {
            kept.push(point);
            last = i;
        }
    }
    kept
}
