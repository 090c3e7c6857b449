//! Plots of plans and flights.

use std::path::Path;

use crate::error::Result;
use crate::mission::Mission;
use crate::trajectory::plan_file::PlanFile;

/// Draws the path coloured by speed, with its knots, the visited targets and the step lengths.
pub fn write_plan_plot(_path: &Path, _mission: &Mission, _plan: &PlanFile) -> Result<()> {
    todo!()
}
