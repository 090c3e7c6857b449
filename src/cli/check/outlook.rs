//! What `swoop check` predicts of the patrol.

use crate::mission::Mission;
use crate::planner::patrol::{Outlook, outlook};
use crate::vocabulary::capacity::MAX_VEHICLES;

/// The overdue targets that are named.
const NAMED: usize = 3;

/// A line on the revisit times, unless no target needs revisiting.
pub fn revisits(outlook: &Outlook) -> Option<String> {
    let mut waits: Vec<f64> = outlook.waits.iter().map(|(_, wait)| *wait).collect();
    waits.sort_by(f64::total_cmp);
    let (least, usual, most) = (waits.first()?, waits[waits.len() / 2], waits.last()?);
    let times = if most - least < 1.0 {
        format!("each target about every {most:.0} s")
    } else {
        format!("a target waits about {usual:.0} s between visits, from {least:.0} to {most:.0} s")
    };
    Some(format!("{times}, with all vehicles at work; mean uncollected reward about {:.0}", outlook.mean_uncollected))
}

/// Says which `max_wait` the fleet cannot keep, and what fleet could.
pub fn warning(mission: &Mission, whole_fleet: &Outlook) -> Option<String> {
    let count = mission.vehicles.len();
    if whole_fleet.overdue.is_empty() {
        let has_limits = mission.targets.iter().any(|target| target.max_wait.is_some());
        let changes_batteries = mission.vehicles.iter().any(|vehicle| {
            vehicle.endurance.is_some_and(|time| mission.duration.is_none_or(|duration| time < duration))
        });
        let falls_short =
            has_limits && changes_batteries && (count == 1 || !outlook(mission, count - 1).overdue.is_empty());
        return falls_short
            .then(|| "every max_wait is kept only while no vehicle is away for a battery; add one more".into());
    }
    let name = |&(index, wait): &(usize, f64)| {
        let target = &mission.targets[index];
        format!("{} would wait about {wait:.0} s, not {}", target.id, target.max_wait.unwrap_or(wait))
    };
    let mut named: Vec<String> = whole_fleet.overdue.iter().take(NAMED).map(name).collect();
    if whole_fleet.overdue.len() > NAMED {
        named.push(format!("and {} more", whole_fleet.overdue.len() - NAMED));
    }
    let remedy = match Outlook::vehicles_needed(mission, count) {
        Some(needed) => format!("{needed} vehicles like {} could, all at work at once", mission.vehicles[0].id),
        None => format!("not even {MAX_VEHICLES} vehicles could"),
    };
    Some(format!("the fleet cannot keep every max_wait: {}. {remedy}", named.join("; ")))
}
