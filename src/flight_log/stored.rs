//! The JSON inside a log. Its form is fixed here, apart from the types that the runtime uses, so
//! that a change to those is a compile error and never an unreadable log.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::geometry::Vec3;
use crate::mission::{Airspace, Sensor, Zone};
use crate::vocabulary::{Motion, Path, Target, Tracking};

#[derive(Serialize, Deserialize)]
#[serde(remote = "Motion", tag = "kind", rename_all = "snake_case")]
enum MotionForm {
    Static,
    Linear {
        velocity: Vec3,
    },
    Trefoil {
        phase: f64,
        scale: f64,
        rate: f64,
        planar: bool,
    },
    Circle {
        radius: f64,
        rate: f64,
        phase: f64,
    },
    Waypoints {
        points: Arc<[(f64, Vec3)]>,
        repeat: bool,
    },
    Turning {
        since: f64,
        until: f64,
        velocity: Vec3,
        turn_rate: f64,
    },
    Draped {
        #[serde(with = "inner_motion")]
        level: Box<Motion>,
        rises: Arc<[(f64, f64)]>,
    },
}

mod inner_motion {
    use super::{Motion, MotionForm};

    pub fn serialize<S: serde::Serializer>(motion: &Motion, serializer: S) -> Result<S::Ok, S::Error> {
        MotionForm::serialize(motion, serializer)
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Box<Motion>, D::Error> {
        MotionForm::deserialize(deserializer).map(Box::new)
    }
}

#[derive(Serialize, Deserialize)]
struct StoredMotion(#[serde(with = "MotionForm")] Motion);

#[derive(Serialize, Deserialize)]
struct StoredTracking {
    stale_after: f64,
    sigma: f64,
    rate: f64,
    truth: Option<(Vec3, StoredMotion)>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    follows_ground: bool,
}

/// The columns of `targets` that describe one.
pub const TARGET_COLUMNS: &str =
    "target, reward, growth, standoff, x, y, z, motion, tracking, max_wait, dwell, pass_speed";

/// Those columns, in their order. Version 1 did not log the last three.
#[derive(Deserialize)]
pub struct TargetRow {
    id: String,
    reward: f64,
    growth: f64,
    standoff: f64,
    x: f64,
    y: f64,
    z: f64,
    motion: String,
    tracking: Option<String>,
    max_wait: Option<f64>,
    dwell: Option<f64>,
    pass_speed: Option<f64>,
}

pub fn target_cells(target: &Target) -> Vec<Value> {
    let Target { id, path: Path { position, motion }, reward, growth, standoff, tracking, max_wait, dwell, pass_speed } =
        target.clone();
    let tracking = tracking.map(|Tracking { stale_after, sigma, truth, rate, follows_ground }| StoredTracking {
        stale_after,
        sigma,
        rate,
        follows_ground,
        truth: truth.map(|path| (path.position, StoredMotion(path.motion))),
    });
    let [x, y, z] = [position.x, position.y, position.z].map(Value::from);
    let mut cells = vec![id.into(), reward.into(), growth.into(), standoff.into(), x, y, z];
    cells.extend([json!(StoredMotion(motion)), json!(tracking), max_wait.into(), dwell.into(), pass_speed.into()]);
    cells
}

pub fn target_from_row(row: TargetRow) -> serde_json::Result<Target> {
    let TargetRow { id, reward, growth, standoff, x, y, z, motion, tracking, max_wait, dwell, pass_speed } = row;
    let StoredMotion(motion) = serde_json::from_str(&motion)?;
    let tracking = tracking.as_deref().map(serde_json::from_str).transpose()?;
    let tracking = tracking.map(|StoredTracking { stale_after, sigma, rate, truth, follows_ground }| Tracking {
        stale_after,
        sigma,
        rate,
        follows_ground,
        truth: truth.map(|(position, StoredMotion(motion))| Path { position, motion }),
    });
    Ok(Target {
        id,
        path: Path { position: Vec3::new(x, y, z), motion },
        reward,
        growth,
        standoff,
        max_wait,
        dwell: dwell.unwrap_or(0.0),
        pass_speed,
        tracking,
    })
}

/// Of a camera, `radius` is its range.
pub fn sensor(sensor: &Sensor) -> Value {
    let camera = sensor.camera.map(|camera| json!({ "fov": camera.fov, "tilt": camera.tilt, "pan": camera.pan }));
    json!({ "kind": sensor.kind, "radius": sensor.radius, "camera": camera })
}

pub fn airspace(airspace: &Airspace) -> Value {
    let zones = airspace.keep_out.iter().map(|zone| match zone {
        Zone::Circle { center, radius } => json!({ "circle": { "center": center, "radius": radius } }),
        Zone::Polygon(corners) => json!({ "polygon": corners }),
    });
    json!({
        "separation": airspace.separation,
        "floor": airspace.floor,
        "ceiling": airspace.ceiling,
        "fence": airspace.fence,
        "keep_out": zones.collect::<Value>(),
    })
}

#[cfg(test)]
#[test]
fn a_motion_that_follows_the_ground_keeps_its_form() {
    let text = r#"{"kind":"draped","level":{"kind":"linear","velocity":[1.0,0.0,0.0]},"rises":[[0.0,0.0],[4.0,2.0]]}"#;
    let StoredMotion(motion) = serde_json::from_str(text).unwrap();
    assert_eq!(Path { position: Vec3::zeros(), motion: motion.clone() }.position_at(2.0), Vec3::new(2.0, 0.0, 1.0));
    assert_eq!(serde_json::to_string(&StoredMotion(motion)).unwrap(), text);
}
