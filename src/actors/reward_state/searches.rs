//! When the patrol is searched anew. After any change a quick search gives one to fly at once, and
//! thorough ones follow. Then nothing more is done until the next change.

use std::sync::Arc;

use super::fleet::Moment;
use crate::actors::messages::SearchPatrol;
use crate::airspace::Rules;
use crate::mission::Mission;
use crate::planner::patrol::{Effort, Patrol, Patroller, Post, Problem};

/// The searches after a change, each with the seconds of calm that it waits for on a site of this many
/// targets. On a smaller one it takes less, and waits less.
const ROUNDS: [(f64, Effort); 4] =
    [(0.0, Effort::Quick), (0.5, Effort::Thorough(0.3)), (3.0, Effort::Thorough(1.0)), (8.0, Effort::Thorough(2.0))];
const LARGE_SITE: f64 = 100.0;
/// A patrol over drifting targets is mended this often, and made afresh every so many times.
const DRIFT_PERIOD: f64 = 5.0;
const AFRESH_EVERY: u64 = 6;
/// A vehicle whose speed limit has changed by this factor needs another share.
const SPEED_CHANGE: f64 = 1.2;

pub struct Searches {
    mission: Arc<Mission>,
    rules: Arc<Rules>,
    seed: u64,
    count: u64,
    /// The vehicles that the patrol is for.
    vehicles: Vec<Patroller>,
    /// When they or the targets last changed, and how many of [`ROUNDS`] have begun since.
    changed_at: f64,
    rounds: usize,
    settled: bool,
    /// When a patrol that has drifting targets goes out of date.
    expires: Option<f64>,
    /// A change does not wait for a thorough search, whose answer is then of no use.
    under_way: Option<UnderWay>,
}

struct UnderWay {
    seed: u64,
    effort: Effort,
    /// The id of each of the problem's posts.
    targets: Vec<String>,
}

/// What a search has found, with targets numbered as in the ledger.
pub enum Found {
    /// For changed targets or vehicles.
    Replacement(Patrol),
    /// Perhaps better than the present one.
    Rival(Patrol),
}

impl Searches {
    pub fn new(mission: Arc<Mission>, seed: u64) -> Self {
        let rules = Arc::new(Rules::new(&mission));
        Self {
            mission,
            rules,
            seed,
            count: 0,
            vehicles: Vec::new(),
            changed_at: 0.0,
            rounds: 0,
            settled: false,
            expires: None,
            under_way: None,
        }
    }

    pub fn note_change(&mut self, now: f64) {
        (self.changed_at, self.rounds, self.settled) = (now, 0, false);
        self.under_way.take_if(|search| search.effort != Effort::Quick);
    }

    /// Whether the last of the searches after a change has answered. True once for each change.
    pub fn has_just_settled(&mut self) -> bool {
        self.rounds == ROUNDS.len() && self.under_way.is_none() && !std::mem::replace(&mut self.settled, true)
    }

    /// The search to begin now, if any.
    pub fn next(&mut self, moment: Moment, present: &Patrol) -> Option<SearchPatrol> {
        let Moment { now, ledger, fleet } = moment;
        let vehicles = fleet.patrollers(now, ledger.monitoring().is_some());
        if !self.is_for(&vehicles) {
            self.vehicles.clone_from(&vehicles);
            self.note_change(now);
        }
        if self.under_way.is_some() {
            return None;
        }
        let effort = match ROUNDS.get(self.rounds) {
            Some(&(calm, effort))
                if now >= self.changed_at + calm * (ledger.accounts().len() as f64 / LARGE_SITE).min(1.0) =>
            {
                self.rounds += 1;
                effort
            }
            _ if self.expires.is_some_and(|expires| now >= expires) => {
                if self.count.is_multiple_of(AFRESH_EVERY) {
                    ROUNDS[1].1
                } else {
                    Effort::Quick
                }
            }
            _ => return None,
        };
        let (mut posts, mut targets, mut numbers) = (Vec::new(), Vec::new(), vec![None; ledger.accounts().len()]);
        let mut drifts = false;
        for (account, number) in ledger.accounts().iter().zip(&mut numbers).filter(|(account, _)| !account.belief.stale)
        {
            let (target, path) = (&account.belief.target, &account.belief.path);
            if let Some(post) = Post::of(target, path, ledger.reward(account, now), ledger.clock(now)) {
                drifts |= Post::drifts(path);
                *number = Some(posts.len());
                posts.push(post);
                targets.push(target.id.clone());
            }
        }
        if effort == Effort::Quick || self.expires.is_none() {
            self.expires = drifts.then_some(now + DRIFT_PERIOD);
        }
        self.count += 1;
        let seed = self.seed ^ (self.count << 32);
        self.under_way = Some(UnderWay { seed, effort, targets });
        let problem = Problem::new(&self.mission, self.rules.clone(), posts, vehicles);
        Some(SearchPatrol { problem, earlier: present.renumbered(|target| numbers[target]), effort, seed })
    }

    fn is_for(&self, vehicles: &[Patroller]) -> bool {
        let is_same = |(known, new): (&Patroller, &Patroller)| {
            known.id == new.id && (1.0 / SPEED_CHANGE..SPEED_CHANGE).contains(&(new.limits.v_max / known.limits.v_max))
        };
        self.vehicles.len() == vehicles.len() && self.vehicles.iter().zip(vehicles).all(is_same)
    }

    /// Takes the answer of the search with this seed, unless it is no longer awaited or has failed.
    pub fn conclude(&mut self, moment: Moment, seed: u64, patrol: Option<Patrol>) -> Option<Found> {
        let search = self.under_way.take_if(|search| search.seed == seed)?;
        let patrol = patrol?.renumbered(|post| moment.ledger.index_of(&search.targets[post]));
        Some(if search.effort == Effort::Quick { Found::Replacement(patrol) } else { Found::Rival(patrol) })
    }
}
