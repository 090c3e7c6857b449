//! Shortest ways round keep-outs and along a concave fence: a visibility graph in the plane.

use std::sync::Arc;

use super::Rules;
use crate::geometry::Vec2;

pub struct Roadmap {
    pub rules: Arc<Rules>,
    nodes: Vec<Vec2>,
    /// For each pair of nodes, the length of the shortest way and the next node on it.
    shortest: Vec<Vec<(f64, usize)>>,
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
        let mut map = Self { rules, nodes, shortest: Vec::new() };
        let edge = |a: &Vec2, b: &Vec2| if map.sees(*a, *b) { a.metric_distance(b) } else { f64::INFINITY };
        let mut shortest: Vec<Vec<_>> =
            map.nodes.iter().map(|a| map.nodes.iter().enumerate().map(|(j, b)| (edge(a, b), j)).collect()).collect();
        for via in 0..shortest.len() {
            let onward = shortest[via].clone();
            for row in &mut shortest {
                let (to_via, first) = row[via];
                for (way, (rest, _)) in row.iter_mut().zip(&onward).filter(|(way, (rest, _))| to_via + rest < way.0) {
                    *way = (to_via + rest, first);
                }
            }
        }
        map.shortest = shortest;
        map
    }

    /// Whether the straight way is open. An end that is already too close to a boundary may leave it.
    fn sees(&self, a: Vec2, b: Vec2) -> bool {
        self.rules.shapes.iter().all(|shape| {
            let gap = shape.gap_to_segment(a, b);
            gap > self.rules.margin || {
                let at_ends = shape.clearance(a).distance.min(shape.clearance(b).distance);
                at_ends < 0.0 || gap >= at_ends - 1e-6
            }
        })
    }

    pub fn detour(&self, from: Vec2, to: Vec2) -> Detour {
        if self.sees(from, to) {
            return Detour::Direct;
        }
        let in_sight = |p: Vec2| {
            self.nodes
                .iter()
                .enumerate()
                .filter(move |(_, node)| self.sees(p, **node))
                .map(move |(i, node)| (i, p.metric_distance(node)))
        };
        let exits: Vec<_> = in_sight(to).collect();
        let ways = in_sight(from).flat_map(|(first, out)| {
            exits.iter().map(move |&(last, back)| (out + self.shortest[first][last].0 + back, first, last))
        });
        let Some((_, first, last)) = ways.filter(|way| way.0.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Detour::Blocked;
        };
        let visited = std::iter::successors(Some(first), |&node| (node != last).then(|| self.shortest[node][last].1));
        Detour::Via {
            corners: visited.take(self.nodes.len()).map(|node| self.nodes[node]).collect(),
            length: self.shortest[first][last].0,
        }
    }
}

impl Detour {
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
