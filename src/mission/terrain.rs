//! The `[terrain]` of a mission file: which ground to read, and whether it agrees with the mission.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::Mission;
use super::problem::{Problem, Validated, refuse};
use super::values::{Distance, Size, given};
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3};
use crate::input::crs::FOOT;
use crate::input::raster::{Mosaic, Raster};
use crate::terrain::Terrain;
use crate::vocabulary::Target;
use crate::vocabulary::capacity::MAX_TERRAIN_FILES;

/// An origin this far off the ground is worth a warning, and this far is refused, m.
const DOUBTFUL_GAP: f64 = 2.0;
const WRONG_GAP: f64 = 15.0;
/// A target this far under the ground is worth a warning, m.
const BURIED: f64 = 2.0;
/// A target that moves straight on widens the site by no more than this, m.
const LONGEST_RUN: f64 = 2000.0;
/// The ellipsoid is nowhere further from sea level, m.
const GREATEST_UNDULATION: f64 = 110.0;

/// The ground, and how far above it to fly.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TerrainTable {
    /// A GeoTIFF or an SRTM .hgt of altitudes above sea level, or a list of them, relative to this file.
    file: Files,
    /// The least height above the ground, m.
    clearance: Distance,
    /// The greatest height above the ground, m.
    max_height: Option<Size>,
    /// How far beyond the mission's places the ground is read, m. Default 2000, or less for a fine file.
    surround: Option<Distance>,
}

#[derive(JsonSchema)]
#[schemars(inline, extend("type" = ["string", "array"], "minItems" = 1))]
struct Files(Vec<PathBuf>);

impl<'de> Deserialize<'de> for Files {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "must be a file's name in quotes, or a list of them")]
        enum OneOrMore {
            One(PathBuf),
            More(Vec<PathBuf>),
        }
        Ok(Self(match OneOrMore::deserialize(deserializer)? {
            OneOrMore::One(file) => vec![file],
            OneOrMore::More(files) => files,
        }))
    }
}

/// The `[terrain]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TerrainSettings {
    /// Left out where a mission is written as JSON, which is for people and for the log.
    #[serde(skip)]
    pub ground: Terrain,
    pub files: Vec<PathBuf>,
    /// The least height above the ground, m.
    pub clearance: f64,
    /// The greatest height above the ground, m.
    pub max_height: Option<f64>,
}

/// The terrain of a site, as it was read.
pub struct Survey {
    pub settings: TerrainSettings,
    /// A stand-in has been put on the ground.
    pub origin: Geo,
    pub warnings: Vec<String>,
}

impl Mission {
    /// None over flat ground.
    pub fn ground(&self) -> Option<&Terrain> {
        self.terrain.as_ref().map(|terrain| &terrain.ground)
    }

    fn outline_of(&self, path: &crate::vocabulary::Path) -> Vec<Vec2> {
        path.outline(self.duration.or(self.budget).unwrap_or(0.0), LONGEST_RUN)
    }

    /// The south-west and north-east corners of a box round all its places and its fence.
    fn site(&self) -> (Vec2, Vec2) {
        let starts = self.vehicles.iter().map(|vehicle| vehicle.start.unwrap_or_default());
        let paths = self.targets.iter().map(|target| {
            target.tracking.as_ref().and_then(|tracking| tracking.truth.as_ref()).unwrap_or(&target.path)
        });
        let roamed = paths.flat_map(|path| self.outline_of(path));
        let places = starts.chain(self.finish).map(|p| p.xy()).chain(roamed);
        let nothing = (Vec2::repeat(f64::INFINITY), Vec2::repeat(f64::NEG_INFINITY));
        let all = places.chain(self.airspace.fence.iter().flatten().copied());
        all.fold(nothing, |(least, most), p| (least.inf(&p), most.sup(&p)))
    }
}

impl TerrainTable {
    /// Reads the ground round the places of `outline`, whose heights do not count yet.
    /// `is_stated` says whether its origin is the file's own, as opposed to a home or a stand-in.
    pub fn survey(&self, outline: &Mission, is_stated: bool, folder: &Path) -> Validated<Survey> {
        let (clearance, max_height) = self.heights(outline.airspace.margin)?;
        let Some(mut origin) = outline.origin else {
            return refuse("terrain", "needs the mission's place on Earth\nadd origin = { lat = …, lon = …, alt = … }");
        };
        let files = self.paths(folder)?;
        let unreadable = |why: String| Problem { key: "terrain.file".into(), message: why };
        let rasters = files.iter().map(|file| Raster::open(file)).collect::<Result<Vec<_>, _>>().map_err(unreadable)?;
        let mut warnings: Vec<String> = rasters.iter().flat_map(|raster| raster.warnings.clone()).collect();
        let (least, most) = outline.site();
        let site = (least.inf(&Vec2::zeros()), most.sup(&Vec2::zeros()));
        let mut mosaic = Mosaic::new(rasters, origin, site, given(self.surround)).map_err(unreadable)?;

        let datum = match (mosaic.altitude_at(Vec2::zeros()).map_err(unreadable)?, is_stated) {
            (Some(ground), true) => {
                warnings.extend(compare(origin.alt, ground)?);
                origin.alt
            }
            (None, true) => {
                warnings.push("the terrain has no height at the origin, so its `alt` cannot be checked".into());
                origin.alt
            }
            (Some(ground), false) => {
                if outline.provisional_origin {
                    origin.alt = ground;
                } else if (origin.alt - ground).abs() > DOUBTFUL_GAP {
                    warnings.push(format!(
                        "the home is at {:.1} m above sea level and the terrain there at {ground:.1} m, so the terrain is moved to meet it",
                        origin.alt
                    ));
                }
                ground
            }
            (None, false) => {
                let place = format!("lat {}, lon {}", origin.lat, origin.lon);
                return refuse("terrain.file", format!("has a void or ends at {place}, which stands for the origin"));
            }
        };
        let ground = mosaic.read(datum).map_err(unreadable)?;
        Ok(Survey { settings: TerrainSettings { ground, files, clearance, max_height }, origin, warnings })
    }

    fn heights(&self, margin: f64) -> Validated<(f64, Option<f64>)> {
        let (clearance, max_height) = (self.clearance.0, given(self.max_height));
        let least = clearance + 2.0 * margin;
        match max_height.filter(|height| *height <= least) {
            Some(height) => refuse(
                "terrain.max_height",
                format!(
                    "{height} m leaves no room over the clearance of {clearance} m\n\
                     with a margin of {margin} m from each, it must be above {least} m"
                ),
            ),
            None => Ok((clearance, max_height)),
        }
    }

    fn paths(&self, folder: &Path) -> Validated<Vec<PathBuf>> {
        let Files(names) = &self.file;
        if !(1..=MAX_TERRAIN_FILES).contains(&names.len()) {
            return refuse("terrain.file", format!("must name from 1 to {MAX_TERRAIN_FILES} files"));
        }
        // The mission may have been written on Windows.
        let found = |name: &PathBuf| Some(folder.join(name)).filter(|as_written| as_written.exists());
        let with_slashes = |name: &PathBuf| folder.join(name.to_string_lossy().replace('\\', "/"));
        Ok(names.iter().map(|name| found(name).unwrap_or_else(|| with_slashes(name))).collect())
    }
}

/// Refuses, or warns of, an origin's `alt` that is not the terrain's altitude there.
fn compare(alt: f64, ground: f64) -> Validated<Option<String>> {
    let gap = (alt - ground).abs();
    let side = if alt > ground { "above" } else { "below" };
    let fault = format!("{alt} m is {gap:.1} m {side} the ground, which the terrain has at {ground:.1} m there");
    if gap <= WRONG_GAP {
        let effect = "every clearance is off by as much if the terrain is the one in error";
        return Ok((gap > DOUBTFUL_GAP).then(|| format!("the origin's `alt` of {fault}; {effect}")));
    }
    let cause = if (alt - ground * FOOT).abs() < WRONG_GAP {
        "the file's heights seem to be feet; `gdal_edit -units ft FILE` makes it say so"
    } else if (alt * FOOT - ground).abs() < WRONG_GAP {
        "`alt` seems to be in feet, and must be in metres"
    } else if gap < GREATEST_UNDULATION {
        "both must count from sea level; a GPS receiver or a drone survey may count from the ellipsoid"
    } else {
        "`alt` is the ground's altitude above sea level; check it, and `lat` and `lon`"
    };
    refuse("origin.alt", format!("{fault}\n{cause}"))
}

/// Refuses a mission that must take off where the ground is unknown, and says what else is amiss.
pub fn review(mission: &Mission) -> Validated<Vec<String>> {
    let Some(ground) = mission.ground() else { return Ok(Vec::new()) };
    let parked = mission.vehicles.iter().filter(|vehicle| vehicle.is_simulated());
    for (vehicle, pad) in parked.map(|vehicle| (vehicle, vehicle.start.unwrap_or_default().xy())) {
        if ground.height_at(pad).is_none() {
            return refuse("terrain.file", format!("`{}` takes off {}", vehicle.id, ground.why_unknown(pad)));
        }
    }
    let mut warnings = Vec::new();
    let known = || mission.targets.iter().filter(|target| target.tracking.is_none());
    let depth = |p: Vec3| ground.height_at(p.xy()).map_or(0.0, |height| height - p.z);
    if let Some(target) = known().find(|target| depth(target.path.position) > BURIED) {
        let (id, depth) = (&target.id, depth(target.path.position));
        warnings.push(format!("targets lie under the ground, such as `{id}` by {depth:.0} m; `agl` counts from it"));
    }
    let strays = |target: &Target| {
        let at = mission.outline_of(&target.path).into_iter().find(|p| ground.height_at(*p).is_none())?;
        Some(format!("targets such as `{}` move {}; none is followed there", target.id, ground.why_unknown(at)))
    };
    warnings.extend(known().find_map(strays));
    let (least, most) = mission.site();
    if has_gaps(ground, least, most) {
        warnings.push("the terrain has a void or an edge between the mission's places; no vehicle flies there".into());
    }
    Ok(warnings)
}

/// Whether any ground in a box is unknown, as far as squares of a fraction of its size can tell.
fn has_gaps(ground: &Terrain, least: Vec2, most: Vec2) -> bool {
    const PARTS: f64 = 64.0;
    let side = ((most - least).max() / PARTS).max(f64::MIN_POSITIVE);
    let along = |axis: usize| {
        let parts = ((most[axis] - least[axis]) / side).round() as u32;
        (0..parts.max(1)).map(move |part| least[axis] + (f64::from(part) + 0.5) * side)
    };
    along(0).any(|x| along(1).any(|y| ground.span(x, y, side / 2.0).is_none()))
}
