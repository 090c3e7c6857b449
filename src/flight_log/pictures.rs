//! The rows of `pictures`.

use serde::{Deserialize, Serialize};

use super::{Log, Selection};
use crate::error::Result;
use crate::geometry::Vec3;

/// The flags are 0 or 1, as in the table.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PictureRow {
    pub run: i64,
    pub vehicle: String,
    pub target: String,
    pub t: f64,
    pub x: f64,
    pub y: f64,
    pub z: f64,
    pub azimuth: f64,
    pub elevation: f64,
    pub credited: u8,
    pub confirmed: u8,
    pub image: Option<i64>,
}

impl PictureRow {
    pub fn position(&self) -> Vec3 {
        Vec3::new(self.x, self.y, self.z)
    }
}

impl Log<'_> {
    /// In order of time.
    pub fn pictures(&mut self, selection: &Selection) -> Result<Vec<PictureRow>> {
        let sql = format!(
            "SELECT run, vehicle, target, t, x, y, z, azimuth, elevation, credited, confirmed, image
             FROM pictures WHERE {} ORDER BY t, rowid",
            Selection::CONDITION
        );
        Ok(self.db.rows(&sql, &selection.parameters())?)
    }
}
