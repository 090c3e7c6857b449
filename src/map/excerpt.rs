//! The tiles of one site, to go inside a page.

use std::f64::consts::TAU;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Map, Value};

use super::{Imagery, Tile};
use crate::error::Result;
use crate::geo::Geo;
use crate::geometry::{Vec2, at_height};

/// Finer levels are added for as long as all the tiles stay within this size and number.
const BUDGET: usize = 6 << 20;
const MOST_TILES: usize = 600;
/// Each level has this many tiles more on every side, so that coarse ones fill the screen round the site.
const BORDER: u32 = 2;
/// Levels on which the site is less than this share of a tile are of no use, unless the file has no finer.
const LEAST_SHARE: f64 = 0.5;

impl Imagery {
    /// Data URLs by `zoom/column/row`, for the box between two corners in the frame of `origin`.
    pub fn excerpt(&mut self, origin: Geo, (low, high): (Vec2, Vec2)) -> Result<Map<String, Value>> {
        let [a, b] = [low, high].map(|corner| mercator(origin.to_geo(at_height(corner, 0.0))));
        let (north_west, south_east) = (a.inf(&b), a.sup(&b));
        let coarsest = (LEAST_SHARE / (south_east - north_west).max()).log2() as u8;
        let (mut tiles, mut size) = (Map::new(), 0);
        for zoom in coarsest.clamp(*self.zooms.start(), *self.zooms.end())..=*self.zooms.end() {
            let index = |share: f64| (share * f64::from(1 << zoom)) as u32;
            let range =
                |axis: usize| index(north_west[axis]).saturating_sub(BORDER)..index(south_east[axis]) + BORDER + 1;
            if tiles.len() + range(0).len() * range(1).len() > MOST_TILES {
                break;
            }
            let mut level = Map::new();
            for (column, row) in range(0).flat_map(|column| range(1).map(move |row| (column, row))) {
                let Some(image) = self.image(Tile { zoom, column, row })? else { continue };
                let url = format!("data:{};base64,{}", image.media_type, BASE64_STANDARD.encode(image.bytes));
                size += url.len();
                if size > BUDGET {
                    return Ok(if tiles.is_empty() { level } else { tiles });
                }
                level.insert(format!("{zoom}/{column}/{row}"), url.into());
            }
            tiles.append(&mut level);
        }
        Ok(tiles)
    }
}

/// East and south from the corner of the Web Mercator square, as shares of its side.
fn mercator(Geo { lat, lon, .. }: Geo) -> Vec2 {
    Vec2::new(0.5 + lon / 360.0, 0.5 - lat.to_radians().tan().asinh() / TAU).map(|share| share.clamp(0.0, 1.0))
}
