//! Divides the targets among the vehicles, and picks the few that each one's search looks at.
//!
//! Every planner claims the visits on its route. The others then value a target only by what those
//! visits leave, and keep off the one that a vehicle is heading for. Routes persist between replans,
//! so the division is stable; claims lapse when a vehicle stops working, so the others cover for it.

use std::collections::HashMap;
use std::sync::Arc;

use super::ledger::{Account, Ledger};
use crate::actors::messages::{Ask, Intent};
use crate::airspace::Rules;
use crate::mission::{Mission, Sensor};
use crate::planner::route::Site;

/// Targets that a search considers, whatever the mission's size.
const SHORTLIST: usize = 32;
/// Claims lapse after this long without news of their vehicle, s.
const LAPSE: f64 = 2.0;
/// A target stays its chaser's for this long past the claimed time, s.
const GRACE: f64 = 2.0;
/// However slowly its reward grows, a waiting target gains urgency at this share of the quickest growth.
const LEAST_URGENCY: f64 = 0.05;

struct Member {
    altitude: Option<f64>,
    working: bool,
    intent: Option<Arc<Intent>>,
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
            mission.vehicles.iter().map(|vehicle| Member { altitude: vehicle.altitude, working: false, intent: None });
        Self { rules: Rules::new(&mission.airspace), sensor: mission.sensor, members: members.collect() }
    }

    pub fn set_working(&mut self, vehicle: usize, working: bool) {
        self.members[vehicle].working = working;
    }

    pub fn claim(&mut self, vehicle: usize, intent: Arc<Intent>) {
        let known = &mut self.members[vehicle].intent;
        if known.as_ref().is_none_or(|known| known.t <= intent.t) {
            *known = Some(intent);
        }
    }

    pub fn expire(&mut self, now: f64) {
        for member in &mut self.members {
            member.intent.take_if(|intent| now - intent.t > LAPSE);
        }
    }

    fn claims(&self, vehicle: usize) -> &[(String, f64)] {
        let member = &self.members[vehicle];
        member.intent.as_ref().filter(|_| member.working).map_or(&[], |intent| &intent.claims)
    }

    /// The vehicle that is heading for a target.
    pub fn chaser(&self, id: &str) -> Option<usize> {
        (0..self.members.len()).find(|&vehicle| self.claims(vehicle).first().is_some_and(|(target, _)| target == id))
    }

    fn claimed_by_others(&self, vehicle: usize) -> HashMap<&str, Claimed> {
        let mut claimed = HashMap::<&str, Claimed>::new();
        for other in (0..self.members.len()).filter(|&other| other != vehicle) {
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
        claimed.values_mut().for_each(|entry| entry.times.sort_by(f64::total_cmp));
        claimed
    }

    /// The targets on the vehicle's route, and then those that pay best for the time to reach them.
    pub fn shortlist(&self, now: f64, vehicle: usize, ask: &Ask, ledger: &Ledger) -> Vec<Site> {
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
            let time = (position - ask.position).norm() / ask.speed + 2.0;
            let on_route = own.iter().take(SHORTLIST / 2).any(|(id, _)| *id == target.id);
            let shared = claimed
                .get(target.id.as_str())
                .is_some_and(|entry| entry.times.first().is_some_and(|&t| t < now + 2.0 * time));
            // Growth counts for a fixed while: for the whole journey, it would rate all fresh targets alike.
            (value(account) + 10.0 * target.growth) / time
                * if on_route {
                    1e6
                } else if shared {
                    0.3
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
            !path.is_static() || self.rules.vantage(path.position, &self.sensor, altitude, ask.position.z).is_some()
        };
        let site = |account: &Account| {
            let (target, claimed) = (&account.belief.target, claimed.get(account.belief.target.id.as_str()));
            Site {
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
            .map(|(_, account)| site(account))
            .collect()
    }
}
