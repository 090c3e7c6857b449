//! From coordinates as they are written to WGS84 degrees and metres.

mod heights;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use super::attributes::{Attributes, Reading};
use super::contents::{System, Vertex};
use super::headings::Field;
use crate::input::crs::{self, Crs};
use crate::input::{Source, some_of};
use crate::vocabulary::capacity::MAX_RANGE;

const NAME_THE_SYSTEM: &str =
    "name its coordinate system, such as targets_crs = \"EPSG:32632\" in the mission or --crs for `swoop init`";
/// The two kinds of foot differ by less than this share, and headings do not tell them apart.
const SAME_UNIT: f64 = 1e-5;

type Values = BTreeMap<Field, f64>;

/// Places the features of one file, and keeps what it had to assume.
pub struct Placer<'a> {
    system: &'a System,
    fallback: Option<Rc<Crs>>,
    parsed: HashMap<String, Result<Rc<Crs>, String>>,
    /// By topic, so that a thousand rows give one warning.
    warnings: BTreeMap<&'static str, String>,
    unused: BTreeSet<String>,
}

impl<'a> Placer<'a> {
    /// `fallback` serves where the file names no coordinate system that can be used.
    pub fn new(system: &'a System, fallback: Option<&Crs>) -> Self {
        let fallback = fallback.cloned().map(Rc::new);
        Self { system, fallback, parsed: HashMap::new(), warnings: BTreeMap::new(), unused: BTreeSet::new() }
    }

    pub fn report(self, source: &mut Source) {
        self.warnings.values().for_each(|warning| source.warn(warning));
        let unused: Vec<_> = self.unused.iter().map(|heading| format!("`{heading}`")).collect();
        if !unused.is_empty() {
            source.warn(format_args!("values that are missing or not used: {}", some_of(&unused)));
        }
    }

    fn warn(&mut self, topic: &'static str, message: impl ToString) {
        self.warnings.entry(topic).or_insert_with(|| message.to_string());
    }

    /// The numbers of a point, which is at `vertex` or else where its attributes say.
    pub fn point(&mut self, attributes: &Attributes, vertex: Option<Vertex>) -> Result<Values, String> {
        let (readings, passed_over) = attributes.numbers()?;
        self.unused.extend(passed_over.into_iter().map(String::from).chain(attributes.telling.iter().cloned()));
        let crs = self.crs(attributes);
        let usable = crs.as_ref().ok().and_then(Option::as_deref);
        let others = readings.iter().filter(|(field, _)| !field.is_horizontal() && !field.is_height());
        let mut values: Values = others.map(|(field, reading)| (*field, reading.in_metres())).collect();
        values.extend(match vertex {
            Some(vertex) => self.degrees(&crs, vertex).map(|[lat, lon]| vec![(Field::Lat, lat), (Field::Lon, lon)])?,
            None => self.position_in_columns(attributes, &readings, &crs)?,
        });
        values.extend(self.heights(attributes, &readings, vertex, usable));
        if values.contains_key(&Field::East)
            && readings.values().any(|it| it.column.unit.is_some_and(|unit| unit != 1.0))
        {
            let bare = |it: &Reading| {
                it.column.unit.is_none() && (it.column.field.is_height() || it.column.field.is_horizontal())
            };
            if readings.values().any(bare) {
                self.warn("mixed units", "some coordinates name a unit and others do not; those are read as metres");
            }
        }
        Ok(values)
    }

    /// The `[lat, lon]` of an area's corner.
    pub fn corner(&mut self, attributes: &Attributes, vertex: Vertex) -> Result<[f64; 2], String> {
        if vertex.up.is_some_and(|(_, height)| height != 0.0) {
            self.warn("heights", "the heights of its areas are not used; `floor` and `ceiling` limit the height");
        }
        let crs = self.crs(attributes);
        self.degrees(&crs, vertex)
    }

    /// The system of a feature, or why the one that it names cannot be used.
    fn crs(&mut self, attributes: &Attributes) -> Result<Option<Rc<Crs>>, String> {
        let name = match self.system {
            System::Fixed => {
                if self.fallback.is_some() {
                    self.warn("system", "`targets_crs` is not used, since this format is always in WGS 84");
                }
                return Ok(None);
            }
            System::Implied => None,
            System::Unnamed => attributes.text(Field::System),
            System::Named(name) => Some(&**name),
        };
        let Some(name) = name else { return Ok(self.fallback.clone()) };
        if !self.parsed.contains_key(name) {
            self.parsed.insert(name.into(), Crs::parse(name).map(Rc::new));
        }
        match (self.parsed[name].clone(), self.fallback.clone()) {
            (Ok(own), Some(given)) => {
                if own.to_string() != given.to_string() {
                    self.warn("system", format!("`targets_crs` is not used, since the file names {own}"));
                }
                Ok(Some(own))
            }
            (own, None) => own.map(Some),
            (Err(_), given) => Ok(given),
        }
    }

    fn degrees(
        &mut self,
        crs: &Result<Option<Rc<Crs>>, String>,
        Vertex { x, y, .. }: Vertex,
    ) -> Result<[f64; 2], String> {
        match crs {
            Ok(Some(crs)) => self.convert(crs, x, y),
            Err(why) => Err(format!("{why}\nif you know better, {NAME_THE_SYSTEM}")),
            Ok(None) if *self.system != System::Fixed && !could_be_degrees(x, y) => {
                Err(format!("{x}, {y} is not a longitude and a latitude\n{NAME_THE_SYSTEM}"))
            }
            Ok(None) => {
                if *self.system == System::Unnamed {
                    let settle = "targets_crs = \"EPSG:4326\" in the mission settles it";
                    self.warn(
                        "system",
                        format!("it names no coordinate system, so WGS 84 degrees are assumed; {settle}"),
                    );
                }
                Ok([y, x])
            }
        }
    }

    /// As `[lat, lon]`.
    fn convert(&mut self, crs: &Crs, x: f64, y: f64) -> Result<[f64; 2], String> {
        if !crs.is_geographic() && could_be_degrees(x, y) && (x, y) != (0.0, 0.0) && crs.has_false_origin() {
            return Err(format!("{x}, {y} looks like degrees, and not like a place in {crs}"));
        }
        if crs.is_shifted() {
            self.warn(
                "datum",
                format!("{crs} is shifted to WGS 84 by mean parameters, which can be metres out; check a known point"),
            );
        }
        crs.to_lon_lat(x, y).map(|(lon, lat)| [lat, lon]).ok_or_else(|| format!("{x}, {y} is no place in {crs}"))
    }

    /// Latitude and longitude, or else metres from the origin.
    fn position_in_columns(
        &mut self,
        attributes: &Attributes,
        readings: &BTreeMap<Field, Reading>,
        crs: &Result<Option<Rc<Crs>>, String>,
    ) -> Result<Vec<(Field, f64)>, String> {
        let angle = |field, side, letters: [char; 2]| {
            let Reading { value, column } = readings.get(&field)?;
            let negative = column.negative || attributes.text(side).is_some_and(|side| side.starts_with(letters));
            Some(if negative { -value.abs() } else { *value })
        };
        let lat = angle(Field::Lat, Field::NorthOrSouth, ['S', 's']);
        let lon = angle(Field::Lon, Field::EastOrWest, ['W', 'w']);
        let in_degrees = |[lat, lon]: [f64; 2]| vec![(Field::Lat, lat), (Field::Lon, lon)];
        let grid = readings.get(&Field::East).zip(readings.get(&Field::North));
        if lat.is_some() || lon.is_some() {
            if grid.is_some() {
                self.warn("both", "where a row has both, latitude and longitude are used, and east and north are not");
            }
            match (crs, lat.zip(lon)) {
                (Ok(Some(crs)), Some((lat, lon))) if crs.is_geographic() || !could_be_degrees(lon, lat) => {
                    return self.convert(crs, lon, lat).map(in_degrees);
                }
                (Err(why), _) if !attributes.text(Field::System).is_some_and(crs::is_like_wgs84) => {
                    self.warn("system", format!("latitude and longitude are taken as WGS 84, since {why}"));
                }
                _ => {}
            }
            return Ok([(Field::Lat, lat), (Field::Lon, lon)]
                .into_iter()
                .filter_map(|(field, it)| Some((field, it?)))
                .collect());
        }
        let Some((east, north)) = grid else { return Ok(Vec::new()) };
        let row_unit = self.unit_in(attributes, Field::Unit);
        let [x, y] = [east, north].map(|it| it.value * it.column.unit.or(row_unit).unwrap_or(1.0));
        if let Ok(Some(crs)) = crs {
            let [x, y] = [east, north].map(|it| {
                let ratio = it.column.unit.or(row_unit).filter(|_| !crs.is_geographic()).map(|unit| unit / crs.unit());
                it.value * ratio.filter(|ratio| (ratio - 1.0).abs() > SAME_UNIT).unwrap_or(1.0)
            });
            return self.convert(crs, x, y).map(in_degrees);
        }
        match crs {
            Err(why) if x.hypot(y) > MAX_RANGE => return Err(format!("{why}\n{NAME_THE_SYSTEM}")),
            Err(why) => self.warn("system", format!("east and north count from the origin, since {why}")),
            _ if x.hypot(y) > MAX_RANGE => {
                let fault =
                    format!("{x}, {y} is too far for metres from the origin, and may be a map grid such as UTM");
                return Err(format!("{fault}\n{NAME_THE_SYSTEM}"));
            }
            _ => {}
        }
        Ok(vec![(Field::East, x), (Field::North, y)])
    }
}

fn could_be_degrees(x: f64, y: f64) -> bool {
    x.abs() <= 180.0 && y.abs() <= 180.0
}
