//! The imagery under a report's map.

use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::flight_log::{Log, Run};
use crate::geometry::Vec2;
use crate::map::Imagery;
use crate::mission::MapSettings;

/// The `ImageryData` of web/imagery.js, with the site's tiles inside or else with the server that has them.
pub fn for_page(log: &mut Log, run: &Run, settings: &MapSettings) -> Result<(Value, Option<String>)> {
    let mut imagery = Imagery::open(settings)?;
    let origin = run.origin().ok_or_else(|| Error::input("the run has no origin to place a map by"))?;
    let (mut description, server) = (imagery.description(), imagery.server());
    if server.is_none() {
        let tiles = imagery.excerpt(origin, site(log, run)?)?;
        if tiles.is_empty() {
            return Err(Error::input(format!("the map has no tiles near lat {}, lon {}", origin.lat, origin.lon)));
        }
        let levels = tiles.keys().filter_map(|key| key.split('/').next()?.parse::<u8>().ok());
        description["min_zoom"] = json!(levels.clone().min());
        description["max_zoom"] = json!(levels.max());
        description["tiles"] = tiles.into();
    }
    Ok((description, server))
}

/// Two corners of the flight and its targets.
fn site(log: &mut Log, run: &Run) -> Result<(Vec2, Vec2)> {
    let sql = "SELECT min(x), min(y), max(x), max(y)
               FROM (SELECT x, y FROM samples WHERE run = ?1 UNION ALL SELECT x, y FROM targets WHERE run = ?1)";
    let [west, south, east, north] =
        log.db.row::<[Option<f64>; 4]>(sql, &[json!(run.run)])?.map(Option::unwrap_or_default);
    Ok((Vec2::new(west, south), Vec2::new(east, north)))
}
