//! A run for other programs: CSV for spreadsheets, GeoJSON for maps.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use super::{Listing, Log, Output, Rows, Selection};
use crate::error::{Error, Result};
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3, at_height};

/// Seconds between the points of an exported path, at least.
const PATH_INTERVAL: f64 = 0.195;
/// Seconds without a sample after which a path is not joined up.
const PATH_GAP: f64 = 2.0;
const CIRCLE_CORNERS: u32 = 64;
const CSV_BUFFER: usize = 256 << 10;

impl<'a> Rows<'a> {
    /// Adds `lat`, `lon` and `alt` to rows that have `x`, `y` and `z`.
    pub fn placed_on_earth(mut self, origin: Option<Geo>) -> Self {
        let (Some(origin), Some(x)) = (origin, self.columns.iter().position(|name| name == "x")) else { return self };
        self.columns.extend(["lat", "lon", "alt"].map(String::from));
        let with_place = move |mut row: Vec<Value>| {
            let place = position(&row[x..]).map(|position| origin.to_geo(position));
            row.extend([place.map(|p| p.lat), place.map(|p| p.lon), place.map(|p| p.alt)].map(Value::from));
            row
        };
        Self { columns: self.columns, rows: Box::new(self.rows.map(move |row| row.map(with_place))) }
    }

    pub fn write_csv(self, out: &mut Output) -> Result<()> {
        let mut failure = Ok(());
        let rows = self.rows.map_while(|row| row.map_err(|error| failure = Err(error)).ok());
        out.checked(|sink| {
            let unwrapped = |error: csv::Error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => std::io::Error::other(format!("{other:?}")),
            };
            let mut csv = csv::WriterBuilder::new().buffer_capacity(CSV_BUFFER).from_writer(sink);
            csv.write_record(&self.columns).map_err(unwrapped)?;
            let (mut record, mut field) = (csv::ByteRecord::new(), Vec::new());
            for row in rows {
                record.clear();
                for cell in row {
                    field.clear();
                    match cell {
                        // An hour has millions, so they get no string of their own.
                        Value::Number(number) => serde_json::to_writer(&mut field, &number)?,
                        other => field.extend_from_slice(csv_field(other).as_bytes()),
                    }
                    record.push_field(&field);
                }
                csv.write_byte_record(&record).map_err(unwrapped)?;
            }
            csv.flush()
        })?;
        failure
    }
}

/// Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text.
pub fn csv_field(value: Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        Value::String(text) => text,
        other => other.to_string(),
    }
}

fn position(cells: &[Value]) -> Option<Vec3> {
    Some(Vec3::new(cells.first()?.as_f64()?, cells.get(1)?.as_f64()?, cells.get(2)?.as_f64()?))
}

/// Builds GeoJSON features from positions in the mission frame.
struct Features {
    origin: Geo,
    list: Vec<Value>,
}

impl Features {
    /// Rounded to about a millimetre.
    fn place(&self, position: Vec3) -> [f64; 3] {
        let Geo { lat, lon, alt } = self.origin.to_geo(position);
        [(lon * 1e8).round() / 1e8, (lat * 1e8).round() / 1e8, (alt * 1e3).round() / 1e3]
    }

    fn add(&mut self, shape: &str, coordinates: Value, properties: Value) {
        let geometry = json!({ "type": shape, "coordinates": coordinates });
        self.list.push(json!({ "type": "Feature", "geometry": geometry, "properties": properties }));
    }

    fn add_point(&mut self, position: Vec3, properties: Value) {
        self.add("Point", json!(self.place(position)), properties);
    }

    /// RFC 7946 wants a ring closed and counter-clockwise.
    fn add_polygon(&mut self, mut corners: Vec<Vec2>, kind: &str) {
        corners.extend(corners.first().copied());
        if corners.windows(2).map(|edge| edge[0].perp(&edge[1])).sum::<f64>() < 0.0 {
            corners.reverse();
        }
        let ring: Vec<_> = corners.into_iter().map(|corner| self.place(at_height(corner, 0.0))).collect();
        self.add("Polygon", json!([ring]), json!({ "kind": kind }));
    }

    fn add_airspace(&mut self, airspace: &Value) {
        let corners = |value: &Value| serde_json::from_value::<Vec<Vec2>>(value.clone()).ok();
        let circle = |value: &Value| {
            let (center, radius) =
                (serde_json::from_value::<Vec2>(value["center"].clone()).ok()?, value["radius"].as_f64()?);
            let angles = (0..CIRCLE_CORNERS).map(|corner| TAU * f64::from(corner) / f64::from(CIRCLE_CORNERS));
            Some(angles.map(|angle| center + Vec2::new(angle.cos(), angle.sin()) * radius).collect())
        };
        if let Some(fence) = corners(&airspace["fence"]) {
            self.add_polygon(fence, "fence");
        }
        let zones = airspace["keep_out"].as_array().into_iter().flatten();
        for zone in zones.filter_map(|zone| corners(&zone["polygon"]).or_else(|| circle(&zone["circle"]))) {
            self.add_polygon(zone, "keep_out");
        }
    }
}

impl Log<'_> {
    /// The flown and planned paths, targets, visits, pictures and airspace, as a feature collection.
    pub fn geojson(&mut self, selection: &Selection, origin: Option<Geo>) -> Result<Value> {
        let run = &selection.run;
        let origin = origin.ok_or_else(|| {
            Error::input(format!("GeoJSON needs a place on Earth, and run {} has none: give --origin LAT,LON", run.run))
        })?;
        let mut features = Features { origin, list: Vec::new() };
        features.add_airspace(&run.airspace());
        for vehicle in self.vehicles(selection)? {
            let selection = selection.of_vehicle(&vehicle);
            for (kind, columns) in [("flown", "t, x, y, z"), ("planned", "t, ref_x, ref_y, ref_z")] {
                for path in self.paths(&selection, columns)? {
                    let (times, line): (Vec<_>, Vec<_>) = path.into_iter().map(|(t, p)| (t, features.place(p))).unzip();
                    let about = json!({ "kind": kind, "vehicle": vehicle, "from": times.first(), "to": times.last() });
                    features.add("LineString", json!(line), about);
                }
            }
        }
        for target in self.targets(run)? {
            let about = json!({ "kind": "target", "target": target.id, "growth": target.growth });
            features.add_point(target.path.position, about);
        }
        let sql = format!(
            "SELECT v.vehicle, target, v.t, reward, x, y, z FROM (SELECT * FROM visits WHERE {}) AS v
             CROSS JOIN samples AS s ON s.run = ?1 AND s.vehicle = v.vehicle AND s.t =
                 (SELECT min(t) FROM samples WHERE run = ?1 AND vehicle = v.vehicle AND t BETWEEN v.t AND v.t + 1)
             ORDER BY v.t",
            Selection::CONDITION
        );
        let visits: Vec<(String, String, f64, f64, f64, f64, f64)> = self.db.rows(&sql, &selection.parameters())?;
        for (vehicle, target, t, reward, x, y, z) in visits {
            let about = json!({ "kind": "visit", "vehicle": vehicle, "target": target, "t": t, "reward": reward });
            features.add_point(Vec3::new(x, y, z), about);
        }
        for picture in self.pictures(selection)? {
            let mut about = json!(picture);
            about["kind"] = "picture".into();
            features.add_point(picture.position(), about);
        }
        Ok(json!({ "type": "FeatureCollection", "features": features.list }))
    }

    /// One vehicle's unbroken stretches of timed positions, thinned out.
    fn paths(&mut self, selection: &Selection, columns: &str) -> Result<Vec<Vec<(f64, Vec3)>>> {
        let mut paths: Vec<Vec<(f64, Vec3)>> = Vec::new();
        let mut previous = f64::MIN;
        for row in self.list(Listing::Samples, columns, selection)?.rows {
            let row = row?;
            let Some((t, position)) = row[0].as_f64().zip(position(&row[1..])) else { continue };
            match paths.last_mut() {
                Some(_) if t - previous < PATH_INTERVAL => continue,
                Some(path) if t - previous < PATH_GAP => path.push((t, position)),
                _ => paths.push(vec![(t, position)]),
            }
            previous = t;
        }
        paths.retain(|path| path.len() > 1);
        Ok(paths)
    }
}
