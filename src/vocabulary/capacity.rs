//! The most that a mission may hold. Each is well above real use; docs/missions.md lists them.

pub const MAX_TARGETS: usize = 20_000;
pub const MAX_VEHICLES: usize = 128;
pub const MAX_STEPS: u32 = 500;
pub const MAX_KEEP_OUTS: usize = 200;
/// Corners of one polygon.
pub const MAX_CORNERS: usize = 1_000;
/// Points of one target's motion.
pub const MAX_WAYPOINTS: usize = 10_000;
pub const MAX_TERRAIN_FILES: usize = 256;
/// Cells of terrain round one site.
pub const MAX_TERRAIN_CELLS: i64 = 100_000_000;
/// Characters of a name or an id.
pub const MAX_NAME: usize = 100;
/// Distance from the origin, m. Further out, a flat frame no longer fits the Earth.
pub const MAX_RANGE: f64 = 100_000.0;
/// Height above or below the origin, m.
pub const MAX_HEIGHT: f64 = 10_000.0;
/// Speed of a target, or of the simulated wind, m/s.
pub const MAX_SPEED: f64 = 1_000.0;

/// Whether a time, limit or factor given outside a mission file is positive and of a usable size.
pub fn is_sensible(value: f64) -> bool {
    (1e-4..=1e5).contains(&value)
}
