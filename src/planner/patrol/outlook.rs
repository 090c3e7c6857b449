//! What a patrol would achieve, for `swoop check`.

use std::sync::Arc;

use super::{Effort, Patroller, Post, Problem, search};
use crate::airspace::Rules;
use crate::mission::Mission;
use crate::vocabulary::VehicleId;
use crate::vocabulary::capacity::MAX_VEHICLES;

/// Less than a flight's searches, so that the answer comes within a second or two and errs long.
const EFFORT: Effort = Effort::Thorough(0.2);

#[derive(Debug, Clone, PartialEq)]
pub struct Outlook {
    /// Each target that is patrolled, by its index in the mission, with its longest wait.
    pub waits: Vec<(usize, f64)>,
    /// Those of them that wait longer than their `max_wait`, the worst first.
    pub overdue: Vec<(usize, f64)>,
    pub mean_uncollected: f64,
}

/// The steady state with so many vehicles at work. Any beyond the mission's are like its first.
/// Tracked targets are left out, since where they will be is not known.
pub fn outlook(mission: &Mission, vehicles: usize) -> Outlook {
    let (mut indices, mut posts) = (Vec::new(), Vec::new());
    for (index, target) in mission.targets.iter().enumerate().filter(|(_, target)| target.tracking.is_none()) {
        if let Some(post) = Post::of(target, &target.path, 0.0, 0.0) {
            indices.push(index);
            posts.push(post);
        }
    }
    let patroller = |id: VehicleId| {
        let vehicle = mission.vehicles.get(id.0).unwrap_or(&mission.vehicles[0]);
        let position = vehicle.known_start().or(posts.first().map(|post| post.position)).unwrap_or_default();
        Patroller { id, position, limits: vehicle.limits, altitude: vehicle.altitude }
    };
    let fleet = VehicleId::all(vehicles).map(patroller).collect();
    let problem = Problem::new(mission, Arc::new(Rules::new(mission)), posts, fleet);
    let patrol = search(&problem, None, EFFORT, 0);
    let waits: Vec<_> = patrol.longest_waits().into_iter().map(|(post, wait)| (indices[post], wait)).collect();
    let share = |&(index, wait): &(usize, f64)| mission.targets[index].max_wait.map_or(0.0, |most| wait / most);
    let mut overdue: Vec<_> = waits.iter().copied().filter(|wait| share(wait) > 1.0).collect();
    overdue.sort_by(|a, b| share(b).total_cmp(&share(a)));
    Outlook { waits, overdue, mean_uncollected: patrol.mean_uncollected() }
}

impl Outlook {
    /// The fewest vehicles found to keep every `max_wait`, given that `too_few` do not; none if the largest fleet cannot.
    pub fn vehicles_needed(mission: &Mission, mut too_few: usize) -> Option<usize> {
        let suffice = |count: usize| outlook(mission, count).overdue.is_empty();
        let mut enough = too_few;
        loop {
            if enough == MAX_VEHICLES {
                return None;
            }
            enough = (2 * enough).min(MAX_VEHICLES);
            if suffice(enough) {
                break;
            }
            too_few = enough;
        }
        while enough - too_few > 1 {
            let middle = too_few.midpoint(enough);
            if suffice(middle) { enough = middle } else { too_few = middle }
        }
        Some(enough)
    }
}
