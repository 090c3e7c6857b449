//! The `[sensor]` table: what counts as observing a target.

use std::f64::consts::FRAC_PI_2;

use schemars::JsonSchema;
use serde::Deserialize;

use super::problem::{Validated, refuse};
use super::values::{Elevation, FrameAngle, Size, TurnLimit, given};
use super::{Sensor, SensorKind};
use crate::vocabulary::Camera;

const DEFAULT_RADIUS: f64 = 1.0;
const DEFAULT_SLEW_RATE: f64 = 1.5;

/// What counts as observing a target.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SensorTable {
    /// A target is visited when a vehicle comes this close, m. Default 1. A camera has `range` instead.
    pub radius: Option<Size>,
    /// Default "sphere".
    pub kind: Option<SensorKind>,
    /// The furthest distance from which a camera's picture is of use, m.
    pub range: Option<Size>,
    /// The full angles of a camera's frame, [across, up].
    pub fov: Option<[FrameAngle; 2]>,
    /// The [lowest, highest] elevation of its axis against the horizon; equal if it cannot tilt. Default: straight down.
    pub tilt: Option<[Elevation; 2]>,
    /// Whether it turns without the vehicle. Default false.
    pub pan: Option<bool>,
    /// False for a camera that is bolted to the body, and leans with it. Default true.
    pub stabilised: Option<bool>,
    /// How fast its gimbal turns, rad/s. Default 1.5.
    pub slew_rate: Option<TurnLimit>,
}

impl SensorTable {
    pub fn resolve(&self) -> Validated<Sensor> {
        let kind = self.kind.unwrap_or_default();
        if kind != SensorKind::Camera {
            if let Some(key) = self.camera_key() {
                let hint = if key == "range" { ", or use `radius`" } else { "" };
                return refuse(key, format!("only a camera has `{key}`\nadd `kind = \"camera\"`{hint}"));
            }
            return Ok(Sensor { radius: given(self.radius).unwrap_or(DEFAULT_RADIUS), kind, camera: None });
        }
        if self.radius.is_some() {
            return refuse("radius", "a camera has no `radius`\ngive the furthest useful distance as `range`");
        }
        let Some(range) = given(self.range) else {
            return refuse("kind", "a camera needs `range`\ngive the furthest useful distance, such as `range = 60`");
        };
        Ok(Sensor { radius: range, kind, camera: Some(self.camera()?) })
    }

    fn camera_key(&self) -> Option<&'static str> {
        let keys = [
            ("range", self.range.is_some()),
            ("fov", self.fov.is_some()),
            ("tilt", self.tilt.is_some()),
            ("pan", self.pan.is_some()),
            ("stabilised", self.stabilised.is_some()),
            ("slew_rate", self.slew_rate.is_some()),
        ];
        keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
    }

    fn camera(&self) -> Validated<Camera> {
        let Some(fov) = self.fov else {
            return refuse(
                "kind",
                "a camera needs `fov`\ngive the frame's angles in radians, such as `fov = [1.2, 0.9]`",
            );
        };
        let camera = Camera {
            fov: fov.map(f64::from),
            tilt: self.tilt.map_or([-FRAC_PI_2; 2], |tilt| tilt.map(f64::from)),
            pan: self.pan.unwrap_or(false),
            stabilised: self.stabilised.unwrap_or(true),
            slew_rate: given(self.slew_rate).unwrap_or(DEFAULT_SLEW_RATE),
        };
        let [lowest, highest] = camera.tilt;
        if lowest > highest {
            return refuse("tilt", format!("the lowest comes first, and down is negative: [{highest}, {lowest}]"));
        }
        if !camera.stabilised && camera.has_gimbal() {
            let mend = "give `tilt` two equal angles, and leave out `pan`";
            return refuse("stabilised", format!("a camera that is bolted to the body cannot tilt or pan\n{mend}"));
        }
        Ok(camera)
    }
}
