//! Brings a briefing's targets forward to the handover, and sets aside those that cannot be had.

use crate::actors::messages::Briefing;
use crate::airspace::Body;
use crate::mission::Sensor;
use crate::planner::route::{Pass, Site};
use crate::targets::ledger::in_range;
use crate::trajectory::{Limits, Trajectory};

/// The ledger may lack this much of the flown path, s.
const REPORT_LAG: f64 = 0.2;
const STEP: f64 = 0.04;
/// How long a target that could not be reached is left alone, s.
const SHUNNED_FOR: f64 = 20.0;

/// For this long after a handover no new plan can stray 2 cm from the old one, so a pass then is as good as made.
pub fn blind_time(limits: &Limits) -> f64 {
    (0.02 * 6.0 / limits.j_max).cbrt().min(0.25)
}

/// The sites as they will be at the handover, and the ids of those that `flying` visits by then.
pub fn forecast(
    briefing: &Briefing,
    flying: &Trajectory,
    handover: f64,
    blind: f64,
    sensor: &Sensor,
    tracking_error: f64,
) -> (Vec<Site>, Vec<String>) {
    let allowance = sensor.allowance().max(2.0 * tracking_error);
    let (from, to) = (briefing.t - REPORT_LAG, handover + blind);
    let count = ((to - from) / STEP).ceil().max(1.0);
    let path: Vec<_> = (0..=count as u32)
        .map(|i| from + (to - from) * f64::from(i) / count)
        .map(|t| (t, flying.position_at(t)))
        .collect();
    let mut seen = Vec::new();
    let bring_forward = |site: &Site| {
        let radius = (site.radius - allowance).max(0.3 * sensor.radius);
        let offsets: Vec<_> =
            path.iter().map(|(t, position)| (*t, sensor.relevant(position - site.track.position_at(*t)))).collect();
        let sure = radius.midpoint(sensor.radius).min(radius + 0.05 * sensor.radius);
        let own_visit =
            offsets.windows(2).rev().find_map(|pair| in_range(pair[0], pair[1], sure)).map(|sighting| sighting.leaves);
        seen.extend(own_visit.map(|_| site.id.clone()));
        let (before, others): (Vec<f64>, Vec<f64>) = site.others.iter().partition(|&&t| t <= handover);
        let last_visit = before.into_iter().chain(own_visit).max_by(f64::total_cmp);
        let value = last_visit
            .map_or(site.value + site.growth * (handover - briefing.t), |t| site.growth * (handover - t).max(0.0));
        Site { value, radius, others, ..site.clone() }
    };
    let open = briefing
        .sites
        .iter()
        .filter(|site| !briefing.traffic.iter().any(|body| blocks(body, site, briefing.t, sensor)));
    (open.map(bring_forward).collect(), seen)
}

/// Whether a vehicle that stays where it is leaves no way to come in range of the site.
fn blocks(body: &Body, site: &Site, now: f64, sensor: &Sensor) -> bool {
    let mut offset = site.track.path.position - body.trajectory.end().position;
    offset.z = offset.z.max(0.0);
    site.track.path.is_static() && now >= body.column_from && offset.norm() + sensor.radius < body.radius
}

/// Gives up for a while on a target that keeps not being reached, so that it starves no other.
#[derive(Default)]
pub struct Patience {
    /// The next target, and by when it must have been visited.
    chasing: Option<(String, f64)>,
    shunned: Vec<(String, f64)>,
}

impl Patience {
    pub fn heading_for(&mut self, now: f64, first: Option<&(String, Pass)>) {
        const LEAST: f64 = 8.0;
        if self.chasing.as_ref().map(|(id, _)| id) != first.map(|(id, _)| id) {
            self.chasing = first.map(|(id, pass)| (id.clone(), pass.t + (pass.t - now).max(LEAST)));
        }
    }

    pub fn filter(&mut self, now: f64, mut sites: Vec<Site>, seen: &[String]) -> Vec<Site> {
        self.chasing.take_if(|(id, _)| seen.contains(id));
        self.shunned.retain(|(_, until)| now < *until);
        self.shunned.extend(self.chasing.take_if(|(_, due)| now > *due).map(|(id, _)| (id, now + SHUNNED_FOR)));
        if sites.len() > 1 {
            sites.retain(|site| self.shunned.iter().all(|(id, _)| *id != site.id));
        }
        sites
    }
}
