//! What lies under the console's and the report's maps: the terrain's relief, and the user's imagery.

mod excerpt;
mod imagery;
mod mbtiles;
mod pmtiles;
mod relief;

pub use imagery::{Imagery, Tile};
pub use relief::terrain;
