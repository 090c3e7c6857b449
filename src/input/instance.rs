//! Orienteering instances in their three public layouts.

use std::path::Path;

use crate::error::Result;
use crate::mission::Mission;

/// Reads a mission file or an instance, whichever `path` holds, for `swoop plan`.
///
/// An instance becomes a mission with `budget` (if the layout has one), `finish`, a finish speed
/// of 1.73, a sensor radius of 0.05, no separation, margin or floor, and vehicles `uav1`… at the
/// start with limits 3, 1.5 and 30, and `altitude = 0` if there are two coordinates. Targets do
/// not grow, and each is named by its row's index among all the point rows, from 0.
pub fn load_mission_or_instance(_path: &Path) -> Result<Mission> {
    todo!()
}
