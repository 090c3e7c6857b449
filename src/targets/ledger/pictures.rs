//! With a camera, reward is credited for pictures. The flown path only says how long a target was in view before one.

use super::{Account, Credit, Ledger, SILENCE, scored_path};
use crate::geometry::Vec3;
use crate::targets::spells::LATEST_REPORT;
use crate::vocabulary::{Confirmation, Picture, Target, Telemetry, VehicleId, Visit};

/// The camera's aim is sampled, so it may seem to begin this much after a dwell that it covers, s.
const AIM_RESOLUTION: f64 = 0.1;
/// A picture's time moves a little from one report to the next, as two processes' clocks are compared anew, s.
const SAME_MOMENT: f64 = 0.25;

impl Ledger {
    /// Judges the vehicle's newest pictures, after [`Self::fly`] has had its path. Repeated ones are passed over.
    pub fn develop(&mut self, vehicle: VehicleId, pictures: &[Picture], log: &mut impl FnMut(Credit)) {
        for picture in pictures {
            let is_same = |(by, t, target): &(VehicleId, f64, String)| {
                *by == vehicle && (t - picture.t).abs() < SAME_MOMENT && *target == picture.target
            };
            if self.judged.iter().any(is_same) {
                continue;
            }
            self.judged.retain(|(_, t, _)| *t > picture.t - LATEST_REPORT);
            self.judged.push((vehicle, picture.t, picture.target.clone()));
            let index = self.index_of(&picture.target);
            let distance = index.and_then(|index| self.distance_shown(&self.accounts[index], vehicle, picture));
            log(Credit::Picture(Picture { credited: distance.is_some(), ..picture.clone() }));
            match (index, distance) {
                (Some(index), Some(distance)) => self.credit(index, vehicle, picture.t, distance, log),
                (Some(index), None) => self.accounts[index].last_missed = Some(picture.t),
                (None, _) => {}
            }
        }
    }

    /// How far off the target was, if the picture counts.
    fn distance_shown(&self, account: &Account, vehicle: VehicleId, picture: &Picture) -> Option<f64> {
        let (camera, monitoring, t) = (self.sensor.camera?, self.monitoring?, picture.t);
        let place = scored_path(&account.belief)?.position_at(t - monitoring.epoch);
        let (sight, target @ Target { dwell, .. }) = (place - picture.position, &account.belief.target);
        let has_dwelt = || {
            let was_aimed = *dwell == 0.0 || picture.aimed_since <= t - dwell + AIM_RESOLUTION;
            was_aimed && account.views.at(vehicle, t).is_some_and(|view| view.from <= t - dwell)
        };
        let counts = picture.confirmation != Confirmation::Missing
            && (monitoring.from..=monitoring.until).contains(&t)
            && sight.norm() <= self.sensor.radius
            && camera.frames(sight, &picture.axis)
            && !self.is_hidden(picture.position, place)
            && (!target.needs_watching() || has_dwelt());
        counts.then(|| sight.norm())
    }

    fn is_hidden(&self, from: Vec3, place: Vec3) -> bool {
        self.ground.as_ref().is_some_and(|ground| ground.hides(from, place))
    }

    /// Whether a camera could have `place` in its frame, given that it is in range. Telemetry has no attitude, so a
    /// bolted camera counts as level until its picture.
    pub(super) fn is_in_sight(&self, sample: &Telemetry, place: Vec3) -> bool {
        let sight = place - sample.position;
        self.sensor.camera.is_none_or(|camera| {
            camera.frames(sight, &camera.pointing(sight, sample.heading)) && !self.is_hidden(sample.position, place)
        })
    }

    /// The first picture of a stay within range begins a visit, which lasts until the last.
    fn credit(&mut self, index: usize, vehicle: VehicleId, t: f64, distance: f64, log: &mut impl FnMut(Credit)) {
        let reward = self.reward(&self.accounts[index], t);
        let account = &mut self.accounts[index];
        if account.stays.at_mut(vehicle, t).is_none_or(|stay| !std::mem::replace(&mut stay.is_visit, true)) {
            account.end_pictured_visit(log);
            (account.is_being_pictured, self.visits) = (true, self.visits + 1);
            let (vehicle, target) = (self.vehicles[vehicle].0.clone(), account.belief.target.id.clone());
            log(Credit::Visit(Visit { vehicle, target, t, reward, distance }));
        }
        (account.held, account.since, account.last_seen) = (0.0, account.since.max(t), account.last_seen.max(t));
        log(Credit::InRange { target: index, newly: true });
    }

    pub(super) fn end_pictured_visits(&mut self, now: f64, log: &mut impl FnMut(Credit)) {
        let is_over =
            |account: &&mut Account| account.is_being_pictured && !account.stays.has_visit_after(now - SILENCE);
        for account in self.accounts.iter_mut().filter(is_over) {
            account.end_pictured_visit(log);
        }
    }
}

impl Account {
    fn end_pictured_visit(&mut self, log: &mut impl FnMut(Credit)) {
        if std::mem::take(&mut self.is_being_pictured) {
            log(Credit::VisitEnded { t: self.last_seen, target: self.belief.target.id.clone() });
        }
    }
}
