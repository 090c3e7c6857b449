//! A run in a few lines.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::statistics::{Rmse, Solves};
use super::table::printable;
use super::{Log, Run, Selection};
use crate::error::Result;
use crate::vocabulary::EventKind;

#[derive(Debug, Serialize)]
pub struct Summary {
    pub run: i64,
    pub mission: String,
    /// In a vehicle's own process, its id.
    pub vehicle: Option<String>,
    pub started_at: String,
    pub outcome: String,
    pub method: String,
    pub fast: bool,
    /// Seconds of monitoring.
    pub monitored: f64,
    pub targets: usize,
    pub targets_visited: usize,
    pub visits: u64,
    pub collected: f64,
    pub pictures: Pictures,
    /// The time average, over monitoring, of the reward that all targets held.
    pub mean_uncollected: Option<f64>,
    pub longest_wait: Option<f64>,
    /// The waits that outlasted a `max_wait`, and the targets that they befell.
    pub overdue: u64,
    pub targets_overdue: u64,
    /// The least and greatest height above the terrain while monitoring, m.
    pub agl: Option<(f64, f64)>,
    /// Total tracking RMSE of all vehicles, m.
    pub rmse: Option<f64>,
    pub tracking: Vec<Rmse>,
    #[serde(flatten)]
    pub solves: Solves,
    pub dropped: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Pictures {
    pub taken: u64,
    pub credited: u64,
    pub confirmed: u64,
}

impl Log<'_> {
    pub fn summary(&mut self, run: &Run) -> Result<Summary> {
        let whole = Selection::whole(run.clone());
        let (targets, tracking) = (self.revisits(&whole)?, self.rmse(&whole, false)?);
        let (visits, collected) =
            self.db.row("SELECT count(*), total(reward) FROM visits WHERE run = ?", &[json!(run.run)])?;
        // Each target's event has the same words every time.
        let counts = "SELECT count(*), count(DISTINCT detail) FROM events WHERE run = ? AND kind = ?";
        let (overdue, targets_overdue) = self.db.row(counts, &[json!(run.run), json!(EventKind::Overdue)])?;
        let counts =
            "SELECT count(*), count(nullif(credited, 0)), count(nullif(confirmed, 0)) FROM pictures WHERE run = ?";
        let pictures = self.db.row(counts, &[json!(run.run)])?;
        let samples: u64 = tracking.iter().map(|rmse| rmse.samples).sum();
        let squares: f64 = tracking.iter().map(|rmse| rmse.total.powi(2) * rmse.samples as f64).sum();
        Ok(Summary {
            run: run.run,
            mission: run.mission.clone(),
            vehicle: run.vehicle.clone(),
            started_at: run.started_at.clone(),
            outcome: run.outcome.clone(),
            method: run.method.clone(),
            fast: run.is_fast(),
            monitored: run.monitored(),
            targets: targets.len(),
            targets_visited: targets.iter().filter(|target| target.visits > 0).count(),
            visits,
            collected,
            pictures,
            mean_uncollected: targets.iter().filter_map(|target| target.mean_reward).reduce(|a, b| a + b),
            longest_wait: targets.iter().map(|target| target.longest_wait).reduce(f64::max),
            overdue,
            targets_overdue,
            agl: self.heights_above_terrain(run)?,
            rmse: (samples > 0).then(|| (squares / samples as f64).sqrt()),
            tracking,
            solves: self.solves(&whole)?,
            dropped: run.dropped,
        })
    }

    fn heights_above_terrain(&mut self, run: &Run) -> Result<Option<(f64, f64)>> {
        // This also spares a version 1 log, which lacks the column.
        if self.site(run)?.terrain.is_null() {
            return Ok(None);
        }
        let sql = "SELECT min(agl), max(agl) FROM samples WHERE run = ? AND phase = 'monitoring'";
        let (least, most): (Option<f64>, Option<f64>) = self.db.row(sql, &[json!(run.run)])?;
        Ok(least.zip(most))
    }
}

impl Summary {
    /// Each figure's name and text, without those that the run has nothing for.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let Self { visits, targets_visited, targets, collected, solves, .. } = self;
        let mut lines = vec![match &self.vehicle {
            Some(id) => ("Vehicle", format!("{id}; targets and visits are in the ground's log")),
            None => ("Monitored", format!("{:.1} s, {} method", self.monitored, self.method)),
        }];
        if let (Some(mean), Some(wait)) = (self.mean_uncollected, self.longest_wait) {
            let seen =
                format!("{visits}, reaching {targets_visited} of {targets} targets and collecting {collected:.1}");
            lines.push(("Visits", format!("{seen}; longest wait {wait:.1} s")));
            lines.push(("Mean uncollected reward", format!("{mean:.1}")));
        }
        if let Pictures { taken: taken @ 1.., credited, confirmed } = self.pictures {
            lines.push(("Pictures", format!("{taken}; {credited} credited, {confirmed} confirmed by the camera")));
        }
        if let Some((least, most)) = self.agl {
            lines.push(("Above the ground", format!("{least:.1} to {most:.1} m while monitoring")));
        }
        if self.overdue > 0 {
            let Self { overdue, targets_overdue, .. } = self;
            lines.push((
                "Overdue",
                format!("{targets_overdue} of {targets} targets, {overdue} times in all; the events name them"),
            ));
        }
        if let (Some(total), Some(worst)) = (self.rmse, self.tracking.iter().max_by(|a, b| a.max.total_cmp(&b.max))) {
            let detail = match &self.tracking[..] {
                [only] => format!("(x {:.3}, y {:.3}, z {:.3}); at worst {:.3} m", only.x, only.y, only.z, only.max),
                all => format!("over {} vehicles; at worst {:.3} m ({})", all.len(), worst.max, worst.vehicle),
            };
            lines.push(("Tracking RMSE", format!("{total:.3} m {detail}")));
        }
        if let (Some(p50), Some(p99), Some(max)) = (solves.p50_ms, solves.p99_ms, solves.max_ms) {
            let Solves { plans, accepted, late, failed, rejected, reuses, reuses_in_a_row, .. } = solves;
            lines.push((
                "Plans",
                format!("{accepted} of {plans} accepted; {late} late, {failed} failed, {rejected} rejected"),
            ));
            let waived = if self.fast { ", not applied under --fast" } else { "" };
            let deadline = solves.deadline_ms.map(|ms| format!("; deadline {ms:.0} ms{waived}")).unwrap_or_default();
            lines.push((
                "Solve time",
                format!("median {p50:.1} ms, 99th percentile {p99:.1}, longest {max:.1}{deadline}"),
            ));
            let streak = if *reuses > 0 { format!(", at most {reuses_in_a_row} in a row") } else { String::new() };
            lines.push(("Reuses", format!("{reuses}{streak}")));
        }
        if self.dropped > 0 {
            lines.push(("Dropped from the log", format!("{} records; these figures lack them", self.dropped)));
        }
        lines
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Run {} of {}: {} (began {})", self.run, printable(&self.mission), self.outcome, self.started_at)?;
        self.lines().iter().try_for_each(|(name, text)| write!(f, "\n  {name:<24} {}", printable(text)))
    }
}
