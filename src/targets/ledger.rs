//! The reward that each target holds. It grows with time, and a visit is credited when a flown path,
//! taken between its samples, comes within sensor range of the target at that moment, slowly enough and for
//! its dwell. With a camera, [`pictures`] earn it instead.

mod pictures;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use super::spells::{LONGEST_GAP, Spells};
use crate::geometry::{Encounter, Vec2, Vec3, in_range};
use crate::mission::{Mission, Sensor};
use crate::terrain::Terrain;
use crate::vocabulary::Telemetry;
use crate::vocabulary::{Belief, Path, Track};
use crate::vocabulary::{Monitoring, VehicleId};
use crate::vocabulary::{Picture, Visit};

/// A visit ends when its vehicle has not been heard in range for this long, s.
const SILENCE: f64 = 1.5;

/// What the ledger has to tell of a target.
#[derive(Debug)]
pub enum Credit {
    /// The vehicle whose samples these are has the target with this index in range, newly or still.
    InRange {
        target: usize,
        newly: bool,
    },
    Visit(Visit),
    /// Judged: `credited` is set.
    Picture(Picture),
    /// Its last visit lasted until `t`: its reward stayed zero, and grows from here.
    VisitEnded {
        t: f64,
        target: String,
    },
}

pub struct Account {
    pub belief: Belief,
    /// The reward at `since`.
    held: f64,
    since: f64,
    /// When it was last observed, or came to be.
    pub last_seen: f64,
    top_speed: f64,
    /// The vehicles that have it in range.
    observers: Vec<VehicleId>,
    /// A visit that is logged once its closest approach is known.
    approaching: Option<Visit>,
    /// When vehicles have had it in view, if it needs watching, and in a camera's range.
    views: Spells,
    stays: Spells,
    /// A visit by pictures has begun, and its end is not logged yet.
    is_being_pictured: bool,
    /// When a picture of it last failed to count.
    pub last_missed: Option<f64>,
}

pub struct Ledger {
    sensor: Sensor,
    ground: Option<Terrain>,
    /// The recent pictures' vehicles, times and targets.
    judged: Vec<(VehicleId, f64, String)>,
    vehicles: Vec<(String, Option<Telemetry>)>,
    monitoring: Option<Monitoring>,
    accounts: Vec<Account>,
    /// Where each target stands, unless it moves. Every report is tested against all, so they lie close together here.
    places: Vec<Option<Vec2>>,
    index: HashMap<String, usize>,
    visits: u64,
}

impl Ledger {
    pub fn new(mission: &Mission) -> Self {
        let vehicles = mission.vehicles.iter().map(|vehicle| (vehicle.id.clone(), None)).collect();
        Self {
            sensor: mission.sensor,
            ground: mission.ground().cloned(),
            judged: Vec::new(),
            vehicles,
            monitoring: None,
            accounts: Vec::new(),
            places: Vec::new(),
            index: HashMap::new(),
            visits: 0,
        }
    }

    pub fn accounts(&self) -> &[Account] {
        &self.accounts
    }

    pub fn account(&self, id: &str) -> Option<&Account> {
        self.index.get(id).map(|&i| &self.accounts[i])
    }

    /// A target's place among [`Self::accounts`], until one before it is removed.
    pub fn index_of(&self, id: &str) -> Option<usize> {
        self.index.get(id).copied()
    }

    /// The seconds of monitoring since it was last observed.
    pub fn waited(&self, account: &Account, t: f64) -> f64 {
        self.monitored(account.last_seen, t)
    }

    /// Since when the vehicle has had a target that needs watching in view, if it still has at time `t`.
    pub fn viewed_since(&self, account: &Account, vehicle: VehicleId, t: f64) -> Option<f64> {
        account.views.at(vehicle, t).map(|view| view.from)
    }

    /// What the targets' clock reads.
    pub fn clock(&self, t: f64) -> f64 {
        self.monitoring.map_or(0.0, |monitoring| t - monitoring.epoch)
    }

    pub fn monitoring(&self) -> Option<Monitoring> {
        self.monitoring
    }

    pub fn visits(&self) -> u64 {
        self.visits
    }

    /// Called again when the end of monitoring is brought forward.
    pub fn monitor(&mut self, monitoring: Monitoring) {
        self.monitoring = Some(monitoring);
    }

    pub fn within_monitoring(&self, t: f64) -> f64 {
        self.monitoring.map_or(t, |monitoring| t.min(monitoring.until).max(monitoring.from))
    }

    pub fn reward(&self, account: &Account, t: f64) -> f64 {
        account.held + account.belief.target.growth * self.monitored(account.since, t)
    }

    /// The reward that all targets hold.
    pub fn uncollected(&self, t: f64) -> f64 {
        // `sum` would give -0.0 when there is no target.
        self.accounts.iter().fold(0.0, |total, account| total + self.reward(account, t))
    }

    /// The seconds of monitoring between two times.
    pub fn monitored(&self, from: f64, to: f64) -> f64 {
        if self.monitoring.is_some() {
            (self.within_monitoring(to) - self.within_monitoring(from)).max(0.0)
        } else {
            0.0
        }
    }

    /// Where it is believed to be. Until monitoring is announced, targets stand still.
    pub fn track(&self, account: &Account) -> Track {
        let path = &account.belief.path;
        self.monitoring.map_or_else(
            || Track::fixed(path.position_at(0.0)),
            |monitoring| Track { path: path.clone(), epoch: monitoring.epoch },
        )
    }

    pub fn position(&self, account: &Account, t: f64) -> Vec3 {
        account.belief.path.position_at(self.clock(t))
    }

    /// Adds or updates a target. For a known one, returns whether it was stale before.
    pub fn believe(&mut self, now: f64, belief: Belief) -> Option<bool> {
        let top_speed = scored_path(&belief).map_or(0.0, Path::top_speed);
        let place = scored_path(&belief).filter(|path| path.is_static()).map(|path| path.position.xy());
        let Some(&i) = self.index.get(&belief.target.id) else {
            self.places.push(place);
            self.index.insert(belief.target.id.clone(), self.accounts.len());
            let held = belief.target.reward;
            self.accounts.push(Account {
                belief,
                held,
                since: now,
                last_seen: now,
                top_speed,
                observers: Vec::new(),
                approaching: None,
                views: Spells::default(),
                stays: Spells::default(),
                is_being_pictured: false,
                last_missed: None,
            });
            return None;
        };
        if belief.target.growth != self.accounts[i].belief.target.growth {
            self.set_reward(now, &belief.target.id, self.reward(&self.accounts[i], now));
        }
        (self.accounts[i].top_speed, self.places[i]) = (top_speed, place);
        Some(std::mem::replace(&mut self.accounts[i].belief, belief).stale)
    }

    pub fn set_reward(&mut self, now: f64, id: &str, reward: f64) {
        if let Some(&i) = self.index.get(id) {
            (self.accounts[i].held, self.accounts[i].since) = (reward, now);
        }
    }

    pub fn remove(&mut self, id: &str) {
        if let Some(removed) = self.index.remove(id) {
            self.accounts.remove(removed);
            self.places.remove(removed);
            for i in self.index.values_mut().filter(|i| **i > removed) {
                *i -= 1;
            }
        }
    }

    /// Credits the vehicle's newest samples. Late and repeated ones are passed over.
    pub fn fly(&mut self, vehicle: VehicleId, samples: &[Telemetry], log: &mut impl FnMut(Credit)) {
        let mut path: Vec<Telemetry> = self.vehicles[vehicle].1.into_iter().collect();
        for sample in samples {
            if path.last().is_none_or(|last| sample.t > last.t) {
                path.push(*sample);
            }
        }
        self.vehicles[vehicle].1 = path.last().copied();
        let (Some(Monitoring { from, until, epoch }), Some(first), Some(last)) =
            (self.monitoring, path.first(), path.last())
        else {
            return;
        };
        let length: f64 = path.windows(2).map(|pair| (pair[1].position - pair[0].position).norm()).sum();
        let is_near = |place: &Option<Vec2>| {
            place.is_none_or(|place| {
                (place - last.position.xy()).norm_squared() <= (self.sensor.radius + length).powi(2)
            })
        };
        let near: Vec<usize> = (0..self.places.len()).filter(|&i| is_near(&self.places[i])).collect();
        for i in near {
            let account = &self.accounts[i];
            let Some(target) = scored_path(&account.belief) else { continue };
            let offset =
                |sample: &Telemetry| self.sensor.relevant(sample.position - target.position_at(sample.t - epoch));
            let reach = self.sensor.radius + length + account.top_speed * (last.t - first.t);
            if offset(last).norm_squared() > reach * reach && !account.observers.contains(&vehicle) {
                continue;
            }
            let places: Vec<Vec3> = path.iter().map(|sample| target.position_at(sample.t - epoch)).collect();
            for (step, places) in path.windows(2).zip(places.windows(2)) {
                if step[1].t - step[0].t <= LONGEST_GAP {
                    let [a, b] =
                        [0, 1].map(|end| (step[end].t, self.sensor.relevant(step[end].position - places[end])));
                    let monitored = step[1].t > from && step[0].t < until;
                    let near = in_range(a, b, self.sensor.radius).filter(|_| monitored);
                    self.step(i, vehicle, (step, places[1]), near, log);
                }
            }
        }
    }

    /// One step of a path, at whose end the target with this index is at `place`.
    fn step(
        &mut self,
        i: usize,
        vehicle: VehicleId,
        (ends, place): (&[Telemetry], Vec3),
        near: Option<Encounter>,
        log: &mut impl FnMut(Credit),
    ) {
        let (target, mut seen) = (&self.accounts[i].belief.target, near);
        if target.needs_watching() {
            let is_slow = |end: &Telemetry| target.pass_speed.is_none_or(|most| end.velocity.norm() <= most);
            let viewed = near.filter(|_| ends.iter().all(is_slow) && self.is_in_sight(&ends[1], place));
            let dwell = target.dwell;
            let counts_from = self.accounts[i].views.note(vehicle, viewed.as_ref()).map(|since| since + dwell);
            let dwelt = viewed.zip(counts_from).filter(|(viewed, from)| viewed.leaves >= *from);
            seen = dwelt.map(|(viewed, from)| Encounter { enters: viewed.enters.max(from), ..viewed });
        }
        if self.sensor.camera.is_some() {
            self.accounts[i].stays.note(vehicle, near.as_ref());
        } else {
            self.pass(i, vehicle, seen, log);
        }
    }

    fn pass(&mut self, i: usize, vehicle: VehicleId, seen: Option<Encounter>, log: &mut impl FnMut(Credit)) {
        let Some(Encounter { enters, leaves, distance, stays }) = seen else {
            return self.accounts[i].leave(vehicle, log);
        };
        let (enters, leaves) = (self.within_monitoring(enters), self.within_monitoring(leaves));
        let reward = self.reward(&self.accounts[i], enters);
        let account = &mut self.accounts[i];
        if account.observers.is_empty() {
            self.visits += 1;
            let (vehicle, target) = (self.vehicles[vehicle].0.clone(), account.belief.target.id.clone());
            account.approaching = Some(Visit { vehicle, target, t: enters, reward, distance: f64::INFINITY });
        }
        let newly = !account.observers.contains(&vehicle);
        log(Credit::InRange { target: i, newly });
        if newly {
            account.observers.push(vehicle);
        }
        match &mut account.approaching {
            Some(visit) if distance < visit.distance => visit.distance = distance,
            _ => account.conclude_approach(log),
        }
        (account.held, account.since, account.last_seen) =
            (0.0, account.since.max(leaves), account.last_seen.max(leaves));
        if !stays {
            account.leave(vehicle, log);
        }
    }

    pub fn end_silent_visits(&mut self, now: f64, log: &mut impl FnMut(Credit)) {
        self.end_pictured_visits(now, log);
        for account in self.accounts.iter_mut().filter(|account| now - account.last_seen > SILENCE) {
            for vehicle in account.observers.clone() {
                account.leave(vehicle, log);
            }
        }
    }
}

impl Account {
    fn conclude_approach(&mut self, log: &mut impl FnMut(Credit)) {
        if let Some(visit) = self.approaching.take() {
            log(Credit::Visit(visit));
        }
    }

    fn leave(&mut self, vehicle: VehicleId, log: &mut impl FnMut(Credit)) {
        if self.observers == [vehicle] {
            self.conclude_approach(log);
            log(Credit::VisitEnded { t: self.last_seen, target: self.belief.target.id.clone() });
        }
        self.observers.retain(|&observer| observer != vehicle);
    }
}

/// The motion that visits are scored against: in a simulation the hidden truth, and none while a target's whereabouts are unknown.
fn scored_path(belief: &Belief) -> Option<&Path> {
    let truth = belief.target.tracking.as_ref().and_then(|tracking| tracking.truth.as_ref());
    truth.or((!belief.stale).then_some(&belief.path))
}
