//! The ground round a site, thinned to what a picture can show. Nothing is flown by it.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use crate::geometry::Vec2;
use crate::mission::Mission;
use crate::terrain::Terrain;

/// The grid's longer side, in cells.
const CELLS: f64 = 300.0;
/// It reaches this many widths of the site from its middle, which fills a wide screen, and at least this far, m.
const REACH: f64 = 1.25;
const LEAST_REACH: f64 = 150.0;
/// A cell of the elevation file becomes at most this many across.
const SUBDIVISIONS: f64 = 2.0;
/// Heights are counted in steps of at least this, m.
const FINEST_STEP: f64 = 0.01;
const UNKNOWN: u16 = u16::MAX;

/// The `TerrainData` of web/relief.js, if the mission has terrain. Logs hold it, so its form may only grow.
pub fn terrain(mission: &Mission) -> Option<Value> {
    let terrain = mission.terrain.as_ref()?;
    let relief = relief(&terrain.ground, site(mission)?);
    Some(json!({ "clearance": terrain.clearance, "max_height": terrain.max_height, "relief": relief }))
}

/// Two corners of a square round the site.
fn site(mission: &Mission) -> Option<(Vec2, Vec2)> {
    let starts = mission.vehicles.iter().filter_map(|vehicle| vehicle.start);
    let places = mission.targets.iter().map(|target| target.path.position).chain(starts).map(|place| place.xy());
    let places = places.chain(mission.airspace.fence.iter().flatten().copied());
    let (low, high) = places.map(|place| (place, place)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)))?;
    let (middle, reach) = ((low + high) / 2.0, Vec2::repeat((REACH * (high - low).max()).max(LEAST_REACH)));
    Some((middle - reach, middle + reach))
}

/// `heights` is base64 of 16-bit little-endian steps above `base`, in rows from the south.
fn relief(ground: &Terrain, (low, high): (Vec2, Vec2)) -> Option<Value> {
    let (south_west, north_east) = ground.extent();
    let low = low.sup(&south_west);
    let size = high.inf(&north_east) - low;
    if size.min() <= 0.0 {
        return None;
    }
    let cell = (size.max() / CELLS).max(ground.cell_size() / SUBDIVISIONS);
    let [columns, rows] = [size.x, size.y].map(|side| (side / cell) as usize + 1);
    let height =
        |index| ground.height(low.x + (index % columns) as f64 * cell, low.y + (index / columns) as f64 * cell);
    let heights: Vec<Option<f64>> = (0..columns * rows).map(height).collect();
    let known = heights.iter().flatten().copied();
    let (base, top) = (known.clone().reduce(f64::min)?, known.reduce(f64::max)?);
    let step = ((top - base) / f64::from(UNKNOWN - 1)).max(FINEST_STEP);
    let counted = |height: &Option<f64>| height.map_or(UNKNOWN, |height| ((height - base) / step).round() as u16);
    let bytes: Vec<u8> = heights.iter().flat_map(|height| counted(height).to_le_bytes()).collect();
    Some(json!({
        "west": low.x,
        "south": low.y,
        "cell": cell,
        "columns": columns,
        "base": base,
        "step": step,
        "heights": BASE64_STANDARD.encode(bytes),
    }))
}
