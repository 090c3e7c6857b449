//! Shortest ways round keep-outs and along a concave fence: a visibility graph in the plane.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::Rules;
use super::ways::Searched;
use crate::geometry::Vec2;

pub struct Roadmap {
    pub rules: Arc<Rules>,
    nodes: Vec<Vec2>,
    pub(super) searched: Searched,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Detour {
    Direct,
    /// By these corners; `length` runs from the first to the last of them.
    Via {
        corners: Vec<Vec2>,
        length: f64,
    },
    Blocked,
}

impl Roadmap {
    pub fn new(rules: Arc<Rules>) -> Self {
        let room = rules.margin + 1.5 * Rules::PLANNING_ROOM;
        let mut nodes: Vec<Vec2> = rules.shapes.iter().flat_map(|shape| shape.turning_points(room)).collect();
        nodes.retain(|node| rules.shapes.iter().all(|shape| shape.clearance(*node).distance > rules.margin));
        nodes.dedup_by(|node, kept| node.metric_distance(kept) < room / 2.0);
        Self { rules, nodes, searched: Searched::default() }
    }

    /// Whether the straight way is open. An end that is already too close to a boundary may leave it.
    pub(super) fn sees(&self, a: Vec2, b: Vec2) -> bool {
        self.rules.shapes.iter().all(|shape| {
            let gap = shape.gap_to_segment(a, b, self.rules.margin + Rules::PLANNING_ROOM);
            gap > self.rules.margin || {
                let at_ends = shape.clearance(a).distance.min(shape.clearance(b).distance);
                at_ends < 0.0 || gap >= at_ends - 1e-6
            }
        })
    }

    /// A*, which tests an edge only when a way along it would be the shortest.
    pub fn detour(&self, from: Vec2, to: Vec2) -> Detour {
        if self.sees(from, to) {
            return Detour::Direct;
        }
        let (goal, start) = (self.nodes.len(), self.nodes.len() + 1);
        let point = |node: usize| self.nodes.get(node).copied().unwrap_or(if node == goal { to } else { from });
        // For each node that is reached, the length of the way there and the node before.
        let mut reached: Vec<Option<(f64, usize)>> = vec![None; start + 1];
        // The bits of a positive number sort as the number does.
        let mut open = BinaryHeap::from([Reverse((0u64, start, start))]);
        while let Some(Reverse((_, node, before))) = open.pop() {
            if reached[node].is_some() || !self.sees(point(before), point(node)) {
                continue;
            }
            let length =
                reached[before].map_or(0.0, |(length, _)| length) + point(before).metric_distance(&point(node));
            reached[node] = Some((length, before));
            if node == goal {
                let back = std::iter::successors(Some(before), |&node| reached[node].map(|(_, before)| before));
                let mut corners: Vec<Vec2> = back.take_while(|&node| node != start).map(point).collect();
                corners.reverse();
                return Detour::by(corners);
            }
            let estimate =
                |next: usize| length + point(node).metric_distance(&point(next)) + point(next).metric_distance(&to);
            open.extend(
                (0..=goal)
                    .filter(|&next| reached[next].is_none())
                    .map(|next| Reverse((estimate(next).to_bits(), next, node))),
            );
        }
        Detour::Blocked
    }
}

impl Detour {
    pub fn by(corners: Vec<Vec2>) -> Self {
        if corners.is_empty() {
            return Self::Direct;
        }
        Self::Via { length: corners.windows(2).map(|pair| pair[0].metric_distance(&pair[1])).sum(), corners }
    }

    pub fn corners(&self) -> &[Vec2] {
        match self {
            Self::Via { corners, .. } => corners,
            Self::Direct | Self::Blocked => &[],
        }
    }

    pub fn length(&self, from: Vec2, to: Vec2) -> f64 {
        match self {
            Self::Direct => from.metric_distance(&to),
            Self::Via { corners, length } => {
                from.metric_distance(&corners[0]) + length + corners[corners.len() - 1].metric_distance(&to)
            }
            Self::Blocked => f64::INFINITY,
        }
    }
}
