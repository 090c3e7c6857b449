//! One ground in the mission frame, from the parts of several files that lie round a site.

use super::{Raster, Window, overlap};
use crate::geo::Geo;
use crate::geometry::Vec2;
use crate::terrain::{Grid, Terrain, Warp};
use crate::vocabulary::capacity::MAX_TERRAIN_CELLS;

/// Ground is read this far beyond the site, m, or less if that makes more than `USUAL_CELLS`.
const SURROUND: f64 = 2000.0;
const USUAL_CELLS: i64 = 4_000_000;
/// But always this far, m, and this share of the site's width, for the way round a hill.
const LEAST_SURROUND: f64 = 50.0;
const LEAST_SURROUND_SHARE: f64 = 0.15;
/// The surround shrinks by this factor until it fits.
const SHRINK: f64 = 0.9;
/// Two files share a lattice if their cells meet to within this share of a cell.
const ALIGNED: f64 = 1e-3;
/// The most by which the flat frame may misplace a cell, m.
const MISPLACED: f64 = 1.0;

/// Files whose cells continue each other's.
struct Sheet {
    /// From the mission frame to the columns and rows of its first file.
    warp: Warp,
    /// Each with where its own first cell lies among those.
    files: Vec<(Raster, [i64; 2])>,
}

/// The files that touch a site. Where several know the ground, the finest counts, and then the first.
pub struct Mosaic {
    /// The finest first. The ground is kept on its lattice.
    sheets: Vec<Sheet>,
    window: Window,
}

impl Mosaic {
    /// `site` is the south-west and the north-east corner of what the mission needs, in metres from `origin`.
    pub fn new(files: Vec<Raster>, origin: Geo, site: (Vec2, Vec2), surround: Option<f64>) -> Result<Self, String> {
        let (center, width) = ((site.0 + site.1) / 2.0, (site.1 - site.0).max());
        let least = surround.unwrap_or((LEAST_SURROUND_SHARE * width).clamp(LEAST_SURROUND, SURROUND));
        let mut surround = surround.unwrap_or(SURROUND);
        let widened = |by: f64| (site.0.add_scalar(-by), site.1.add_scalar(by));
        let (mut sheets, mut elsewhere) = (Vec::<Sheet>::new(), Vec::new());
        for file in files {
            // Even the smallest site has the cells round it, which may be wide.
            let warp = fit(&file, origin, center, width / 2.0 + surround.max(SURROUND))?;
            match warp.filter(|warp| overlap(&under(warp, widened(surround)), &file.size.map(|size| 0..size)).is_some())
            {
                Some(warp) => join(&mut sheets, file, warp),
                None => elsewhere.push(file.whereabouts()),
            }
        }
        // Cells that differ by less than a hundredth are equally fine.
        sheets.sort_by_key(|sheet| (100.0 * cell_area(&sheet.warp).ln()).round() as i64);
        let Some(finest) = sheets.first() else {
            let Geo { lat, lon, .. } = origin.to_geo(center.push(0.0));
            return Err(format!(
                "the terrain lies elsewhere than the mission, which is round lat {lat:.4}, lon {lon:.4}\n{}",
                elsewhere.join("; ")
            ));
        };
        let window = |surround: f64| {
            let wanted = under(&finest.warp, widened(surround));
            if sheets.len() > 1 { wanted } else { finest.clip(&wanted) }
        };
        while cells(&window(surround)) > USUAL_CELLS && surround > least {
            surround = (surround * SHRINK).max(least);
        }
        let window = window(surround);
        if cells(&window) > MAX_TERRAIN_CELLS {
            let (millions, side) = (|cells: i64| cells / 1_000_000, cell_area(&finest.warp).sqrt());
            return Err(format!(
                "the site covers {} million cells of {side:.2} m, and the limit is {} million\n\
                 `gdalwarp -r max -tr SIZE SIZE FILE ground.tif` makes coarser ones, each at the highest that it covers",
                millions(cells(&window)),
                millions(MAX_TERRAIN_CELLS)
            ));
        }
        Ok(Self { sheets, window })
    }

    /// The ground's altitude at one place, from only the cells round it.
    pub fn altitude_at(&mut self, p: Vec2) -> Result<Option<f64>, String> {
        let Some(finest) = self.sheets.first() else { return Ok(None) };
        let window = under(&finest.warp, (p, p));
        Ok(self.read_window(&window, 0.0)?.height_at(p))
    }

    /// The ground in metres above the altitude `datum`.
    pub fn read(mut self, datum: f64) -> Result<Terrain, String> {
        self.read_window(&self.window.clone(), datum)
    }

    fn read_window(&mut self, window: &Window, datum: f64) -> Result<Terrain, String> {
        let Some((finest, coarser)) = self.sheets.split_first_mut() else { return Ok(Terrain::default()) };
        let mut grid = finest.read(window, datum)?;
        for sheet in coarser {
            sheet.fill(&mut grid, &finest.warp, datum)?;
        }
        Ok(Terrain::new(finest.warp.clone(), grid))
    }
}

/// The way from the mission frame to a file's cells. None if its coordinate system does not reach the site.
fn fit(file: &Raster, origin: Geo, center: Vec2, half_width: f64) -> Result<Option<Warp>, String> {
    let exact = |p: Vec2| {
        let place = origin.to_geo(p.push(0.0));
        file.cell_at(place.lon, place.lat, origin.lon)
    };
    let Some((warp, miss)) = Warp::fit(center, half_width, exact) else { return Ok(None) };
    if miss * cell_area(&warp).sqrt() > MISPLACED {
        return Err(format!(
            "{}: its grid bends too much over a site this wide or this near a pole\n`gdalwarp -t_srs` converts it to the site's UTM or polar grid",
            file.name
        ));
    }
    Ok(Some(warp))
}

fn join(sheets: &mut Vec<Sheet>, file: Raster, warp: Warp) {
    for sheet in sheets.iter_mut() {
        let apart = |p: Vec2| sheet.warp.apply(p) - warp.apply(p);
        let shift = apart(warp.center()).map(f64::round);
        if warp.probes().all(|p| (apart(p) - shift).amax() < ALIGNED) {
            return sheet.files.push((file, [shift.x as i64, shift.y as i64]));
        }
    }
    sheets.push(Sheet { warp, files: vec![(file, [0, 0])] });
}

/// In square metres.
fn cell_area(warp: &Warp) -> f64 {
    1.0 / warp.jacobian(warp.center()).determinant().abs()
}

fn cells(window: &Window) -> i64 {
    window.iter().fold(1, |cells, range| cells.saturating_mul(range.end - range.start))
}

/// The cells whose surface covers the image of a box.
fn cover((least, most): (Vec2, Vec2), image: impl Fn(Vec2) -> Vec2) -> Window {
    /// No file has more columns or rows.
    const FURTHEST: f64 = u32::MAX as f64;
    let shares = [0.0, 0.5, 1.0].into_iter().flat_map(|x| [0.0, 0.5, 1.0].map(|y| Vec2::new(x, y)));
    let outline: Vec<Vec2> = shares.map(|share| image(least + (most - least).component_mul(&share))).collect();
    [0, 1].map(|axis| {
        let along = || outline.iter().map(|at| at[axis].clamp(-FURTHEST, FURTHEST).floor() as i64);
        along().min().unwrap_or(0)..along().max().unwrap_or(0) + 2
    })
}

fn under(warp: &Warp, area: (Vec2, Vec2)) -> Window {
    cover(area, |p| warp.apply(p))
}

fn shifted(window: &Window, by: [i64; 2]) -> Window {
    [0, 1].map(|axis| window[axis].start + by[axis]..window[axis].end + by[axis])
}

impl Sheet {
    /// The part of `window` that its files reach.
    fn clip(&self, window: &Window) -> Window {
        let parts =
            self.files.iter().filter_map(|(file, at)| overlap(&shifted(&file.size.map(|size| 0..size), *at), window));
        let both =
            |a: Window, b: Window| [0, 1].map(|axis| a[axis].start.min(b[axis].start)..a[axis].end.max(b[axis].end));
        parts.reduce(both).unwrap_or_else(|| window.clone().map(|range| range.start..range.start))
    }

    fn read(&mut self, window: &Window, datum: f64) -> Result<Grid, String> {
        let mut grid = Grid::unknown(window);
        for (file, at) in &mut self.files {
            let own = shifted(window, at.map(|cells| -cells));
            let Some(part) = overlap(&own, &file.size.map(|size| 0..size)) else { continue };
            let mut keep = |[column, row]: [i64; 2], altitudes: &[f64]| {
                let start = (row - own[1].start) as usize * grid.columns + (column - own[0].start) as usize;
                for (height, altitude) in
                    grid.heights[start..].iter_mut().zip(altitudes).filter(|(old, _)| old.is_nan())
                {
                    *height = (altitude - datum) as f32;
                }
            };
            file.cells.read(&part, &mut keep).map_err(|why| format!("{}: {why}", file.name))?;
        }
        Ok(grid)
    }

    /// Gives the unknown points of a finer `grid`, which `warp` leads to, the height of its own surface.
    fn fill(&mut self, grid: &mut Grid, warp: &Warp, datum: f64) -> Result<(), String> {
        let corner = grid.corner();
        let size = Vec2::new(grid.columns as f64, grid.rows() as f64);
        let exact = |at: Vec2| Some(self.warp.apply(warp.undo(corner + at)));
        let Some((to_own, _)) = Warp::fit(size / 2.0, size.max() / 2.0, exact) else { return Ok(()) };
        let own = self.read(&self.clip(&cover((Vec2::zeros(), size), |at| to_own.apply(at))), datum)?;
        for (index, height) in grid.heights.iter_mut().enumerate().filter(|(_, height)| height.is_nan()) {
            let at = Vec2::new((index % grid.columns) as f64, (index / grid.columns) as f64);
            *height = own.height(to_own.apply(at) - own.corner()).map_or(f32::NAN, |known| known as f32);
        }
        Ok(())
    }
}
