//! Each target's reward over a run, rebuilt exactly from its changes, visits and pictures.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::json;

use super::{Log, Run, Selection};
use crate::error::Result;

/// What happened to one target during monitoring.
#[derive(Debug)]
pub struct History {
    pub target: String,
    /// In order, and without gaps for as long as the target existed.
    pub spans: Vec<Span>,
    /// The reward at the end, unless it had been removed.
    pub remaining: Option<f64>,
    visits: Vec<Stay>,
    /// When each time of being observed began.
    sightings: Vec<f64>,
}

/// A time in which the reward is linear.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub from: f64,
    pub to: f64,
    reward: f64,
    growth: f64,
    observed: bool,
}

impl Span {
    pub fn reward_at(&self, t: f64) -> f64 {
        self.reward + self.growth * (t - self.from)
    }
}

#[derive(Debug, Clone, Copy)]
struct Stay {
    t: f64,
    t_end: Option<f64>,
    reward: f64,
}

#[derive(Debug, Clone, Copy)]
enum Change {
    Set { reward: f64, growth: f64 },
    Removed,
    Seen,
    Left,
}

/// How well one target was watched.
#[derive(Debug, Serialize)]
pub struct Revisits {
    pub target: String,
    pub visits: usize,
    pub collected: f64,
    /// Seconds from one visit to the next.
    pub mean_revisit: Option<f64>,
    pub max_revisit: Option<f64>,
    /// The longest time unobserved, before the first visit and after the last included.
    pub longest_wait: f64,
    /// Its share of the run's mean uncollected reward.
    pub mean_reward: Option<f64>,
}

impl History {
    /// With `pictures`, the times of the credited ones, the reward grows again between those of one visit.
    fn new(
        target: String,
        mut changes: Vec<(f64, Change)>,
        visits: Vec<Stay>,
        pictures: &[f64],
        (start, stop): (f64, f64),
    ) -> Self {
        let moments: Vec<_> = pictures.iter().map(|&t| Stay { t, t_end: Some(t), reward: 0.0 }).collect();
        let observed = if moments.is_empty() { &visits } else { &moments };
        let sightings = observed.iter().map(|stay| stay.t).collect();
        for (index, visit) in observed.iter().enumerate() {
            changes.push((visit.t, Change::Seen));
            // An end that is missing although another visit follows was dropped from the log.
            let next = observed.get(index + 1).map(|next| next.t);
            let end = visit.t_end.or(next.map(|_| visit.t));
            changes.extend(end.map(|end| (end.max(visit.t).min(next.unwrap_or(f64::MAX)), Change::Left)));
        }
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut spans = Vec::new();
        let (mut now, mut held, mut growth, mut observed) = (start, None::<f64>, 0.0, false);
        let changes = changes.into_iter().filter(|(t, _)| *t <= stop).map(|(t, change)| (t, Some(change)));
        for (t, change) in changes.chain([(stop, None)]) {
            if let Some(reward) = held.filter(|_| t > now) {
                let span = Span { from: now, to: t, reward, growth: if observed { 0.0 } else { growth }, observed };
                held = Some(span.reward_at(t));
                spans.push(span);
            }
            now = now.max(t);
            match change {
                Some(Change::Set { reward, growth: rate }) => (held, growth) = (Some(reward), rate),
                Some(Change::Removed) => (held, observed) = (None, false),
                Some(Change::Seen) => observed = true,
                Some(Change::Left) => observed = false,
                None => {}
            }
            held = held.map(|reward| if observed { 0.0 } else { reward });
        }
        Self { target, spans, remaining: held, visits, sightings }
    }

    /// The figures for the time from `from` to `to`.
    fn revisits(&self, from: f64, to: f64) -> Revisits {
        let visits: Vec<_> = self.visits.iter().filter(|visit| (from..=to).contains(&visit.t)).collect();
        let gaps: Vec<_> = visits.windows(2).map(|pair| pair[1].t - pair[0].t).collect();
        let (mut area, mut wait, mut longest_wait, mut previous_end) = (0.0, 0.0, 0.0, f64::NAN);
        for span in &self.spans {
            let (a, b) = (span.from.max(from), span.to.min(to));
            if a < b {
                area += span.reward_at((a + b) / 2.0) * (b - a);
                let just_seen = self.sightings.binary_search_by(|t| t.total_cmp(&a)).is_ok();
                let waited = if a == previous_end && !just_seen { wait } else { 0.0 };
                wait = if span.observed { 0.0 } else { waited + (b - a) };
                (longest_wait, previous_end) = (wait.max(longest_wait), b);
            }
        }
        Revisits {
            target: self.target.clone(),
            visits: visits.len(),
            collected: visits.iter().fold(0.0, |sum, visit| sum + visit.reward),
            mean_revisit: (!gaps.is_empty()).then(|| gaps.iter().sum::<f64>() / gaps.len() as f64),
            max_revisit: gaps.into_iter().reduce(f64::max),
            longest_wait,
            mean_reward: (to > from).then(|| area / (to - from)),
        }
    }
}

impl Log<'_> {
    /// Every target's history, in order of appearance; none before monitoring has begun.
    pub fn histories(&mut self, run: &Run) -> Result<Vec<History>> {
        let Some(monitoring) = run.monitoring() else { return Ok(Vec::new()) };
        let run = [json!(run.run)];
        let mut order = Vec::new();
        let mut changes = HashMap::<String, Vec<_>>::new();
        let sql = "SELECT target, t, reward, growth FROM targets WHERE run = ? ORDER BY rowid";
        for (target, t, reward, growth) in self.db.rows::<(String, f64, Option<f64>, Option<f64>)>(sql, &run)? {
            if !changes.contains_key(&target) {
                order.push(target.clone());
            }
            let change = reward.zip(growth).map_or(Change::Removed, |(reward, growth)| Change::Set { reward, growth });
            changes.entry(target).or_default().push((t, change));
        }
        let mut visits = HashMap::<String, Vec<_>>::new();
        let sql = "SELECT target, t, t_end, reward FROM visits WHERE run = ? ORDER BY t";
        for (target, t, t_end, reward) in self.db.rows(sql, &run)? {
            visits.entry(target).or_default().push(Stay { t, t_end, reward });
        }
        let mut pictures = HashMap::<String, Vec<_>>::new();
        let sql = "SELECT target, t FROM pictures WHERE run = ? AND credited ORDER BY t";
        for (target, t) in self.db.rows::<(String, f64)>(sql, &run)? {
            pictures.entry(target).or_default().push(t);
        }
        let history = |target: String| {
            let (changes, visits) = (changes.remove(&target), visits.remove(&target));
            let pictures = pictures.remove(&target).unwrap_or_default();
            History::new(target, changes.unwrap_or_default(), visits.unwrap_or_default(), &pictures, monitoring)
        };
        Ok(order.into_iter().map(history).collect())
    }

    /// Rewards belong to the fleet, so the selection's vehicle plays no part.
    pub fn revisits(&mut self, selection: &Selection) -> Result<Vec<Revisits>> {
        let (start, stop) = selection.run.monitoring().unwrap_or_default();
        let (from, to) = (start.max(selection.from), stop.min(selection.to));
        Ok(self.histories(&selection.run)?.iter().map(|history| history.revisits(from, to)).collect())
    }
}
