//! Plots of plans and flights.

mod gallery;
mod imagery;
mod page;
mod plan;
mod report;
mod svg;

use std::path::Path;

use crate::error::{Error, Result};
use crate::geometry::Vec3;
use crate::mission::Mission;
use crate::trajectory::plan_file::PlanFile;
pub use report::{Additions, Report};

/// The formats of a plan's plot.
pub enum Format {
    /// A page that pans and zooms.
    Html,
    /// A still picture for documents.
    Svg,
}

/// The format that a plot's file name asks for. Call it before planning, to fail early.
pub fn check_extension(path: &Path) -> Result<Format> {
    match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("html" | "htm") => Ok(Format::Html),
        Some("svg") => Ok(Format::Svg),
        _ => Err(Error::input(format!(
            "cannot plot to {}: the formats are SVG and HTML, so name it {} or {}",
            path.display(),
            path.with_extension("svg").display(),
            path.with_extension("html").display(),
        ))),
    }
}

/// Draws the path coloured by speed, with its knots, the visited targets and the step lengths.
pub fn write_plan_plot(path: &Path, mission: &Mission, plan: &PlanFile) -> Result<()> {
    let scene = plan::Scene::new(mission, plan);
    let text = match check_extension(path)? {
        Format::Html => page::page(&[include_str!("../../web/plan.js")], &serde_json::json!(scene), None),
        Format::Svg => svg::draw(&scene),
    };
    std::fs::write(path, text).map_err(|error| Error::failed(format!("cannot write {}: {error}", path.display())))
}

/// Where a moving target goes between two times on its own clock, or in one lap if that is shorter.
fn trail(path: &crate::vocabulary::Path, from: f64, to: f64, points: usize) -> Vec<Vec3> {
    let duration = path.period().unwrap_or(f64::MAX).min(to - from);
    let at = |point: usize| path.position_at(from + duration * point as f64 / points as f64).map(|c| rounded(c, 2));
    if path.is_static() { Vec::new() } else { (0..=points).map(at).collect() }
}

/// Digits that no plot can show would only make its file larger.
fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

/// Every how many of `count` items one may be kept.
fn stride(count: usize, budget: usize) -> usize {
    count.div_ceil(budget.max(1)).max(1)
}
