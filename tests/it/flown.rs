//! Flying a mission under `--fast`, and reading its log back.

use serde_json::Value;

use crate::support::Scratch;

pub const LOG: &str = "f.db";
pub const V_MAX: f64 = 6.0;
pub const A_MAX: f64 = 3.0;

pub fn vehicle(id: &str, start: [f64; 3], more: &str) -> String {
    format!("[[vehicles]]\nid = '{id}'\nstart = {start:?}\nv_max = {V_MAX}\na_max = {A_MAX}\nj_max = 30\n{more}\n")
}

pub fn target(id: &str, position: [f64; 3], more: &str) -> String {
    format!("[[targets]]\nid = '{id}'\nposition = {position:?}\n{more}\n")
}

/// Four targets round the origin.
pub fn square() -> String {
    let corners = [[12.0, 0.0, 10.0], [0.0, 12.0, 11.0], [-12.0, 0.0, 9.0], [0.0, -12.0, 10.0]];
    corners.iter().enumerate().map(|(i, corner)| target(&format!("t{i}"), *corner, "")).collect()
}

/// One vehicle hovering amid [`square`], after the given top-level keys and tables.
pub fn solo(head: &str) -> String {
    format!("{head}\n{}{}", vehicle("uav1", [0.0, 0.0, 10.0], ""), square())
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|i| (a[i] - b[i]).powi(2)).sum::<f64>().sqrt()
}

/// A folder with `m.toml` and its log.
pub struct Flown(pub Scratch);

impl Flown {
    pub fn prepare(mission: &str) -> Self {
        let scratch = Scratch::new();
        scratch.write("m.toml", mission);
        Self(scratch)
    }

    pub fn fast(mission: &str, flags: &[&str]) -> Self {
        let flown = Self::prepare(mission);
        flown.again(flags);
        flown
    }

    pub fn again(&self, flags: &[&str]) -> String {
        self.0.ok(&[&["run", "m.toml", "--fast", "--log", LOG], flags].concat())
    }

    pub fn rows(&self, query: &str) -> Vec<Value> {
        self.0.sql(LOG, query)
    }

    /// The first column of each row.
    pub fn column(&self, query: &str) -> Vec<Value> {
        self.rows(query).iter().map(|row| row.as_object().unwrap().values().next().unwrap().clone()).collect()
    }

    pub fn number(&self, query: &str) -> f64 {
        self.column(query).first().and_then(Value::as_f64).unwrap_or_else(|| panic!("no number from {query}"))
    }

    pub fn texts(&self, query: &str) -> Vec<String> {
        self.column(query).iter().map(|text| text.as_str().unwrap_or_default().to_owned()).collect()
    }

    pub fn events(&self, kind: &str) -> Vec<String> {
        self.texts(&format!("SELECT detail FROM events WHERE kind = '{kind}' ORDER BY t"))
    }

    pub fn summary(&self, figure: &str) -> f64 {
        self.0.json(&["log", "summary", LOG, "--json"])[figure].as_f64().unwrap()
    }

    pub fn visits(&self, target: &str) -> f64 {
        self.number(&format!("SELECT count(*) FROM visits WHERE target = '{target}'"))
    }

    /// Every flown position, by time and then by vehicle.
    pub fn positions(&self) -> Vec<(f64, [f64; 3])> {
        let number = |row: &Value, key: &str| row[key].as_f64().unwrap();
        let rows = self.rows("SELECT t, x, y, z FROM samples ORDER BY t, vehicle");
        rows.iter().map(|row| (number(row, "t"), ["x", "y", "z"].map(|key| number(row, key)))).collect()
    }

    /// The least distance between two vehicles at one time.
    pub fn separation(&self) -> f64 {
        let (positions, mut least) = (self.positions(), f64::INFINITY);
        for fleet in positions.chunk_by(|a, b| (a.0 - b.0).abs() < 1e-6) {
            for (i, (_, a)) in fleet.iter().enumerate() {
                least = fleet[..i].iter().map(|(_, b)| distance(*a, *b)).fold(least, f64::min);
            }
        }
        assert!(least.is_finite(), "no two vehicles were sampled together");
        least
    }

    /// Asserts that the reference keeps its limits and that position, velocity and acceleration have no jump.
    pub fn assert_smooth(&self) {
        let steps = "SELECT t - lag(t) OVER w AS h, ref_vx AS vx, ref_vy AS vy, ref_vz AS vz, ref_ax AS ax, ref_ay AS ay, ref_az AS az,
            max(abs(ref_x - lag(ref_x) OVER w - 0.01 * (ref_vx + lag(ref_vx) OVER w)), abs(ref_y - lag(ref_y) OVER w - 0.01 * (ref_vy + lag(ref_vy) OVER w)),
                abs(ref_z - lag(ref_z) OVER w - 0.01 * (ref_vz + lag(ref_vz) OVER w))) AS dp,
            max(abs(ref_vx - lag(ref_vx) OVER w), abs(ref_vy - lag(ref_vy) OVER w), abs(ref_vz - lag(ref_vz) OVER w)) AS dv,
            max(abs(ref_ax - lag(ref_ax) OVER w), abs(ref_ay - lag(ref_ay) OVER w), abs(ref_az - lag(ref_az) OVER w)) AS da
            FROM samples WINDOW w AS (PARTITION BY run, vehicle ORDER BY t)";
        let peak = |what: &str| self.number(&format!("SELECT max({what}) FROM ({steps})"));

        assert!(peak("vx * vx + vy * vy + vz * vz").sqrt() <= V_MAX + 1e-3);
        assert!(peak("ax * ax + ay * ay + az * az").sqrt() <= A_MAX + 1e-3);
        assert!(peak("dp") < 1e-3 && peak("dv / h") <= A_MAX + 0.02 && peak("da / h") <= 30.02);
    }
}
