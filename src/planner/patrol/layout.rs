//! First drafts for the search: a short tour, its division among the vehicles, and an earlier patrol mended.

use std::collections::VecDeque;

use super::Patrol;
use super::map::Map;
use super::timed::{Draft, TimedStop};

/// A short closed tour through the targets that some vehicle sees: nearest neighbours, then 2-opt.
pub fn short_tour(map: &Map) -> Vec<usize> {
    let is_seen = |target: usize| (0..map.problem.vehicles.len()).any(|vehicle| map.sees(vehicle, target));
    let mut is_left: Vec<bool> = (0..map.neighbours.len()).map(is_seen).collect();
    let mut left: Vec<usize> = (0..is_left.len()).filter(|&target| is_left[target]).collect();
    let (mut tour, mut next) = (Vec::new(), left.first().copied());
    while let Some(here) = next {
        tour.push(here);
        is_left[here] = false;
        next = map.neighbours[here].iter().copied().find(|&target| is_left[target]).or_else(|| {
            left.retain(|&target| is_left[target]);
            least_by(left.iter().copied(), |target| map.distance(here, target))
        });
    }
    uncross(map, &mut tour);
    tour
}

pub fn least_by(items: impl Iterator<Item = usize>, measure: impl Fn(usize) -> f64) -> Option<usize> {
    items.map(|item| (measure(item), item)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}

/// 2-opt over each target's neighbours, until no reversal shortens the tour.
fn uncross(map: &Map, tour: &mut [usize]) {
    let (count, mut place) = (tour.len(), vec![None; map.neighbours.len()]);
    for (i, &target) in tour.iter().enumerate() {
        place[target] = Some(i);
    }
    let mut unsettled: VecDeque<usize> = tour.iter().copied().collect();
    while let Some(a) = unsettled.pop_front() {
        // Joins `a` to a neighbour `b`, and the targets after them (or before them) to each other.
        let shortcut = |(b, side): (usize, usize)| {
            let (i, j) = (place[a]?, place[b]?);
            let (beside_a, beside_b) = (tour[(i + side) % count], tour[(j + side) % count]);
            let saved = map.distance(a, beside_a) + map.distance(b, beside_b)
                - map.distance(a, b)
                - map.distance(beside_a, beside_b);
            let (low, high) = (i.min(j), i.max(j));
            (saved > 1e-6)
                .then_some((if side == 1 { low + 1..high + 1 } else { low..high }, [a, b, beside_a, beside_b]))
        };
        let Some((run, ends)) = map.neighbours[a].iter().flat_map(|&b| [(b, 1), (b, count - 1)]).find_map(shortcut)
        else {
            continue;
        };
        tour[run.clone()].reverse();
        for i in run {
            place[tour[i]] = Some(i);
        }
        unsettled.extend(ends);
    }
}

/// A circuit for each vehicle. The site is halved again and again across its longer side, the
/// vehicles with it, and each part keeps the order of `tour`.
pub fn divide(map: &Map, tour: &[usize]) -> Vec<Draft> {
    let (mut drafts, mut owner) = (Vec::new(), vec![0; map.neighbours.len()]);
    halve(map, &mut tour.to_vec(), &mut (0..map.problem.vehicles.len()).collect::<Vec<_>>(), &mut owner);
    for vehicle in 0..map.problem.vehicles.len() {
        let mut own: Vec<usize> =
            tour.iter().copied().filter(|&target| owner[target] == vehicle && map.sees(vehicle, target)).collect();
        uncross(map, &mut own);
        drafts.push(Draft::new(map, vec![vehicle], own));
    }
    add_missing(map, &mut drafts);
    drafts
}

fn halve(map: &Map, targets: &mut [usize], vehicles: &mut [usize], owner: &mut [usize]) {
    let (posts, fleet) = (&map.problem.posts, &map.problem.vehicles);
    if let [vehicle] = *vehicles {
        for &target in targets.iter() {
            owner[target] = vehicle;
        }
        return;
    }
    let spread = |axis: usize| {
        let along = targets.iter().map(|&target| posts[target].position[axis]);
        along.clone().fold(f64::NEG_INFINITY, f64::max) - along.fold(f64::INFINITY, f64::min)
    };
    let axis = usize::from(spread(1) > spread(0));
    targets.sort_by(|&a, &b| posts[a].position[axis].total_cmp(&posts[b].position[axis]));
    vehicles.sort_by(|&a, &b| fleet[a].position[axis].total_cmp(&fleet[b].position[axis]));
    let speed = |vehicles: &[usize]| vehicles.iter().map(|&vehicle| fleet[vehicle].limits.v_max).sum::<f64>();
    let (first, second) = vehicles.split_at_mut(vehicles.len() / 2);
    let share = speed(first) / (speed(first) + speed(second));
    let (near, far) = targets.split_at_mut((targets.len() as f64 * share).round() as usize);
    halve(map, near, first, owner);
    halve(map, far, second, owner);
}

/// The circuits of `earlier` with the targets that have come and gone since. None if the vehicles differ.
pub fn mend(map: &Map, earlier: &Patrol) -> Option<Vec<Draft>> {
    let (fleet, mut drafts) = (&map.problem.vehicles, Vec::new());
    for circuit in &earlier.circuits {
        let index = |id: &_| fleet.iter().position(|vehicle| vehicle.id == *id);
        let crew: Vec<usize> = circuit.crew.iter().map(index).collect::<Option<_>>()?;
        let kept: Vec<usize> =
            circuit.stops.iter().map(|stop| stop.target).filter(|&target| map.sees(crew[0], target)).collect();
        drafts.push(Draft::new(map, crew, kept));
    }
    if drafts.iter().map(|draft| draft.crew.len()).sum::<usize>() != fleet.len() {
        return None;
    }
    add_missing(map, &mut drafts);
    Some(drafts)
}

/// Puts each target that no circuit has where it lengthens one least.
fn add_missing(map: &Map, drafts: &mut [Draft]) {
    let mut is_placed = vec![false; map.neighbours.len()];
    for target in drafts.iter().flat_map(Draft::targets) {
        is_placed[target] = true;
    }
    for target in (0..is_placed.len()).filter(|&target| !is_placed[target]) {
        let mut best = None;
        for (circuit, draft) in drafts.iter().enumerate().filter(|(_, draft)| map.sees(draft.crew[0], target)) {
            let added = |at: usize| {
                let (before, after) = (draft.target_at(at, -1), draft.target_at(at, 0));
                map.distance(before, target) + map.distance(target, after) - map.distance(before, after)
            };
            let (added, at) = least_by(0..draft.stops.len(), added).map_or((0.0, 0), |at| (added(at), at));
            if best.is_none_or(|(least, _, _)| added < least) {
                best = Some((added, circuit, at));
            }
        }
        if let Some((_, circuit, at)) = best {
            drafts[circuit].stops.insert(at, TimedStop::new(target));
        }
    }
}

/// Pairs each of `count` vehicles with one of as many places, so that the sum of `cost(vehicle, place)`
/// cannot be lowered by an exchange. Returns each vehicle's place.
pub fn pair_off(count: usize, cost: impl Fn(usize, usize) -> f64) -> Vec<usize> {
    let table: Vec<Vec<f64>> =
        (0..count).map(|vehicle| (0..count).map(|place| cost(vehicle, place)).collect()).collect();
    let (mut places, mut improved): (Vec<usize>, _) = ((0..count).collect(), true);
    while std::mem::take(&mut improved) {
        for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if table[a][places[b]] + table[b][places[a]] < (table[a][places[a]] + table[b][places[b]]) * (1.0 - 1e-9) {
                places.swap(a, b);
                improved = true;
            }
        }
    }
    places
}
