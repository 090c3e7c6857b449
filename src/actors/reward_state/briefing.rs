//! What a planner is told of the targets: its stretch of the patrol, and what lies near that.

use std::collections::HashSet;

use super::fleet::Moment;
use crate::airspace::Standoff;
use crate::geometry::Vec3;
use crate::mission::Sensor;
use crate::planner::patrol::{Roster, Situation};
use crate::planner::route::{Course, Spot, Stretch};
use crate::planner::watch::Watch;
use crate::targets::ledger::{Account, Ledger};
use crate::vocabulary::VehicleId;

/// The targets besides its stretch that a planner may choose to visit, whatever the mission's size.
const NEARBY: usize = 8;

pub fn standoffs(ledger: &Ledger) -> Vec<Standoff> {
    let standoff = |account: &Account| {
        let target = &account.belief.target;
        Standoff {
            target: target.id.clone(),
            track: ledger.track(account),
            distance: target.standoff + account.belief.uncertainty.min(target.standoff),
        }
    };
    ledger.accounts().iter().filter(|account| account.belief.target.standoff > 0.0).map(standoff).collect()
}

/// `from` is where the plan begins.
pub fn stretch(moment: Moment, id: VehicleId, from: Vec3, roster: &Roster, sensor: &Sensor) -> Stretch {
    let Some(itinerary) = roster.itinerary(id, &moment) else { return Stretch::default() };
    let Moment { now, ledger, .. } = moment;
    let mut targets = Vec::new();
    for &target in itinerary.stretch.iter().filter(|&&target| !ledger.accounts()[target].belief.stale) {
        if !targets.contains(&target) {
            targets.push(target);
        }
    }
    // A vehicle that has one target to itself stays on it.
    if itinerary.circuit.stops.len() > 1 {
        targets.extend(nearby(moment, id, from, &targets));
    }
    let spot = |index: usize| {
        let (account, state) = (&ledger.accounts()[index], moment.target(index));
        let usual_wait = roster.longest_wait(index);
        let elsewhere = || usual_wait.map_or(itinerary.circuit.period, |wait| (wait - state.waited).max(0.0));
        Spot {
            id: account.belief.target.id.clone(),
            track: ledger.track(account),
            value: state.reward,
            growth: state.growth,
            radius: sensor.radius - account.belief.uncertainty,
            standoff: account.belief.target.standoff,
            last_seen: account.last_seen.max(ledger.within_monitoring(f64::NEG_INFINITY)),
            next_visit: now + itinerary.next_visit(index).unwrap_or_else(elsewhere),
            max_wait: state.planned_wait(),
            watch: Watch {
                viewed_since: ledger.viewed_since(account, id, now),
                last_missed: account.last_missed,
                ..Watch::of(&account.belief.target)
            },
        }
    };
    let course = Course {
        order: itinerary.stretch.iter().map(|&target| ledger.accounts()[target].belief.target.id.clone()).collect(),
        price: itinerary.circuit.mean_uncollected / itinerary.circuit.crew.len() as f64,
        spare_time: itinerary.spare_time(&moment),
    };
    Stretch { spots: targets.into_iter().map(spot).collect(), course }
}

/// The targets already on the vehicle's route, and then the nearest that no other vehicle is heading for.
fn nearby(Moment { now, ledger, fleet }: Moment, id: VehicleId, from: Vec3, listed: &[usize]) -> Vec<usize> {
    let is_open = |index: &usize| {
        let account = &ledger.accounts()[*index];
        !account.belief.stale
            && !listed.contains(index)
            && account.belief.target.growth + ledger.reward(account, now) > 0.0
    };
    let mut chosen: Vec<usize> =
        fleet.claims(now, id).filter_map(|target| ledger.index_of(target)).filter(is_open).collect();
    chosen.sort_unstable();
    chosen.dedup();
    let distance = |(index, account): (usize, &Account)| ((ledger.position(account, now) - from).norm_squared(), index);
    let mut nearest: Vec<(f64, usize)> = ledger.accounts().iter().enumerate().map(distance).collect();
    let count = (NEARBY + listed.len()).min(nearest.len() - 1);
    nearest.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
    nearest.truncate(count + 1);
    nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
    let claimed: HashSet<&str> =
        fleet.ids().filter(|&other| other != id).flat_map(|other| fleet.claims(now, other)).collect();
    for index in nearest.into_iter().map(|(_, index)| index).filter(is_open) {
        if chosen.len() < NEARBY
            && !chosen.contains(&index)
            && !claimed.contains(ledger.accounts()[index].belief.target.id.as_str())
        {
            chosen.push(index);
        }
    }
    chosen
}
