//! Tracking error and solve times.

use serde::Serialize;

use super::{Log, Selection};
use crate::error::Result;

/// Root-mean-square distance between the measured position and the trajectory, m.
#[derive(Debug, Serialize)]
pub struct Rmse {
    pub vehicle: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plan: Option<u64>,
    pub x: f64,
    pub y: f64,
    pub z: f64,
    pub total: f64,
    pub max: f64,
    pub samples: u64,
}

/// Planning attempts: how they ended and how long they took.
#[derive(Debug, Serialize)]
pub struct Solves {
    pub plans: usize,
    pub accepted: usize,
    /// Missed the deadline.
    pub late: usize,
    pub failed: usize,
    pub rejected: usize,
    /// Attempts after which the vehicle flew on along an older trajectory, or stayed at its end.
    pub reuses: usize,
    pub reuses_in_a_row: u32,
    pub p50_ms: Option<f64>,
    pub p90_ms: Option<f64>,
    pub p99_ms: Option<f64>,
    pub max_ms: Option<f64>,
    pub deadline_ms: Option<f64>,
}

impl Log<'_> {
    /// Over the monitoring phase, for each vehicle or for each of its plans.
    pub fn rmse(&mut self, selection: &Selection, by_plan: bool) -> Result<Vec<Rmse>> {
        let (plan, grouping) = if by_plan { ("plan", "AND plan IS NOT NULL GROUP BY plan") } else { ("NULL", "") };
        let sql = format!(
            "SELECT {plan}, total(xx), total(yy), total(zz), coalesce(max(xx + yy + zz), 0), count(*)
             FROM (SELECT plan, (x - ref_x) * (x - ref_x) AS xx, (y - ref_y) * (y - ref_y) AS yy,
                          (z - ref_z) * (z - ref_z) AS zz
                   FROM samples WHERE {} AND phase = 'monitoring' AND ref_x IS NOT NULL)
             WHERE true {grouping}",
            Selection::OF_VEHICLE
        );
        let mut list = Vec::new();
        for vehicle in self.vehicles(selection)? {
            let sums: Vec<(Option<u64>, f64, f64, f64, f64, u64)> =
                self.db.rows(&sql, &selection.of_vehicle(&vehicle).parameters())?;
            for (plan, xx, yy, zz, worst, samples) in sums.into_iter().filter(|row| row.5 > 0) {
                let [x, y, z, total] = [xx, yy, zz, xx + yy + zz].map(|sum| (sum / samples as f64).sqrt());
                list.push(Rmse { vehicle: vehicle.clone(), plan, x, y, z, total, max: worst.sqrt(), samples });
            }
        }
        Ok(list)
    }

    pub fn solves(&mut self, selection: &Selection) -> Result<Solves> {
        let condition = if selection.vehicle.is_some() { Selection::OF_VEHICLE } else { Selection::CONDITION };
        let sql = format!("SELECT solve_ms, outcome, reuses FROM plans WHERE {condition} ORDER BY solve_ms");
        let attempts: Vec<(f64, String, u32)> = self.db.rows(&sql, &selection.parameters())?;
        let count = |outcome: &str| attempts.iter().filter(|attempt| attempt.1 == outcome).count();
        let percentile = |percent: usize| attempts.get(attempts.len() * percent / 100).map(|attempt| attempt.0);
        Ok(Solves {
            plans: attempts.len(),
            accepted: count("accepted"),
            late: count("late"),
            failed: count("failed"),
            rejected: count("rejected"),
            reuses: attempts.iter().filter(|attempt| attempt.2 > 0).count(),
            reuses_in_a_row: attempts.iter().map(|attempt| attempt.2).max().unwrap_or(0),
            p50_ms: percentile(50),
            p90_ms: percentile(90),
            p99_ms: percentile(99),
            max_ms: attempts.last().map(|attempt| attempt.0),
            deadline_ms: selection.run.deadline_ms,
        })
    }
}
