//! Divides the targets among the vehicles, and picks the few that each one's search looks at.
//!
//! Every planner claims the visits on its route. The others then value a target only by what those
//! visits leave, and keep off the one that a vehicle is heading for. Routes persist between replans,
//! so the division is stable; claims lapse when a vehicle stops working, so the others cover for it.

use std::collections::HashMap;

use super::ledger::{Account, Ledger};
use crate::airspace::Rules;
use crate::geometry::Vec3;
use crate::mission::{Mission, Sensor};
use crate::planner::route::Spot;
use crate::vocabulary::VehicleId;

/// Targets that a search considers, whatever the mission's size.
const SHORTLIST: usize = 32;
/// Claims lapse after this long without news of their vehicle, s.
const LAPSE: f64 = 2.0;
/// A target stays its chaser's for this long past the claimed time, s.
const GRACE: f64 = 2.0;
/// However slowly its reward grows, a waiting target gains urgency at this share of the quickest growth.
const LEAST_URGENCY: f64 = 0.05;

/// Added to the straight flight to a target, so that the nearest does not outrank all others, s.
const TURN_TIME: f64 = 2.0;
/// Growth counts for a fixed while, s: for the whole journey, it would rate all fresh targets alike.
const GROWTH_COUNTS_FOR: f64 = 10.0;
/// A target is shared if another vehicle gets there within this many of our journeys.
const SHARED_WITHIN: f64 = 2.0;
/// Factors on a target's promise: one on the route always stays listed, and a shared one ranks lower.
const ON_ROUTE: f64 = 1e6;
const SHARED: f64 = 0.3;

struct Member {
    altitude: Option<f64>,
    working: bool,
    /// When its claims were made, and each target with the time of its visit.
    claims: Option<(f64, Vec<(String, f64)>)>,
}

pub struct Sharing {
    rules: Rules,
    sensor: Sensor,
    members: Vec<Member>,
}

#[derive(Default)]
struct Claimed {
    times: Vec<f64>,
    taken_until: Option<f64>,
}

impl Sharing {
    pub fn new(mission: &Mission) -> Self {
        let members =
            mission.vehicles.iter().map(|vehicle| Member { altitude: vehicle.altitude, working: false, claims: None });
        Self { rules: Rules::new(&mission.airspace), sensor: mission.sensor, members: members.collect() }
    }

    pub fn set_working(&mut self, vehicle: VehicleId, working: bool) {
        self.members[vehicle].working = working;
    }

    pub fn claim(&mut self, vehicle: VehicleId, t: f64, claims: &[(String, f64)]) {
        let known = &mut self.members[vehicle].claims;
        if known.as_ref().is_none_or(|(made, _)| *made <= t) {
            *known = Some((t, claims.to_vec()));
        }
    }

    pub fn expire(&mut self, now: f64) {
        for member in &mut self.members {
            member.claims.take_if(|(made, _)| now - *made > LAPSE);
        }
    }

    fn claims(&self, vehicle: VehicleId) -> &[(String, f64)] {
        let member = &self.members[vehicle];
        member.claims.as_ref().filter(|_| member.working).map_or(&[], |(_, claims)| claims)
    }

    /// The vehicle that is heading for a target.
    pub fn chaser(&self, id: &str) -> Option<VehicleId> {
        VehicleId::all(self.members.len())
            .find(|&vehicle| self.claims(vehicle).first().is_some_and(|(target, _)| target == id))
    }

    fn claimed_by_others(&self, vehicle: VehicleId) -> HashMap<&str, Claimed> {
        let mut claimed = HashMap::<&str, Claimed>::new();
        for other in VehicleId::all(self.members.len()).filter(|&other| other != vehicle) {
            for (rank, (id, t)) in self.claims(other).iter().enumerate() {
                // If two have chosen one target at once, the one that arrives first keeps it.
                let mine_first =
                    self.claims(vehicle).first().is_some_and(|(own, at)| own == id && (*at, vehicle) < (*t, other));
                let entry = claimed.entry(id).or_default();
                if rank == 0 && mine_first {
                    continue;
                }
                entry.times.push(*t);
                entry.taken_until = entry.taken_until.or((rank == 0).then_some(t + GRACE));
            }
        }
        for entry in claimed.values_mut() {
            entry.times.sort_by(f64::total_cmp);
        }
        claimed
    }

    /// The targets on the vehicle's route, and then those that pay best for the time to reach them.
    pub fn shortlist(&self, now: f64, vehicle: VehicleId, from: Vec3, speed: f64, ledger: &Ledger) -> Vec<Spot> {
        let (claimed, own, altitude) =
            (self.claimed_by_others(vehicle), self.claims(vehicle), self.members[vehicle].altitude);
        let urgency =
            LEAST_URGENCY * ledger.accounts().iter().map(|account| account.belief.target.growth).fold(0.0, f64::max);
        let value = |account: &Account| {
            let (reward, growth) = (ledger.reward(account, now), account.belief.target.growth);
            if reward + growth > 0.0 {
                reward + (urgency - growth).max(0.0) * ledger.monitored(account.last_seen, now)
            } else {
                0.0
            }
        };
        let promise = |account: &Account| {
            let (target, position) = (&account.belief.target, ledger.position(account, now));
            let time = (position - from).norm() / speed + TURN_TIME;
            let on_route = own.iter().take(SHORTLIST / 2).any(|(id, _)| *id == target.id);
            let shared = claimed
                .get(target.id.as_str())
                .is_some_and(|entry| entry.times.first().is_some_and(|&t| t < now + SHARED_WITHIN * time));
            (value(account) + GROWTH_COUNTS_FOR * target.growth) / time
                * if on_route {
                    ON_ROUTE
                } else if shared {
                    SHARED
                } else {
                    1.0
                }
        };
        let mut ranked: Vec<(f64, &Account)> = ledger
            .accounts()
            .iter()
            .filter(|account| !account.belief.stale)
            .map(|account| (promise(account), account))
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let in_reach = |account: &Account| {
            let path = &account.belief.path;
            !path.is_static() || self.rules.vantage(path.position, &self.sensor, altitude, from.z).is_some()
        };
        let spot = |account: &Account| {
            let (target, claimed) = (&account.belief.target, claimed.get(account.belief.target.id.as_str()));
            Spot {
                id: target.id.clone(),
                track: ledger.track(account),
                value: value(account),
                growth: target.growth,
                radius: self.sensor.radius - account.belief.uncertainty,
                standoff: target.standoff,
                others: claimed.map_or(Vec::new(), |entry| entry.times.clone()),
                taken_until: claimed.and_then(|entry| entry.taken_until).unwrap_or(f64::NEG_INFINITY),
            }
        };
        ranked
            .into_iter()
            .filter(|(promise, account)| *promise > 0.0 && in_reach(account))
            .take(SHORTLIST)
            .map(|(_, account)| spot(account))
            .collect()
    }
}
