//! The topics of a camera: `aim` announces a picture, `confirm` is a payload computer's word on it,
//! and `pictures` has its row afterwards.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::admission::shorten;
use super::request::Fields;
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::vocabulary::{Axis, Picture, VehicleId};

/// A picture that is to be taken.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Announcement {
    /// Counts a vehicle's pictures. A later announcement of the same number replaces this one.
    pub number: u64,
    pub vehicle: String,
    pub target: String,
    /// The moment of exposure, and how long before that it was announced.
    pub t: f64,
    pub notice: f64,
    /// How long before the exposure the camera should be on the target, s.
    pub dwell: f64,
    /// The target's, at the exposure.
    pub position: Vec3,
    pub velocity: Vec3,
    /// None if the picture is called off.
    pub axis: Option<Axis>,
}

/// A payload computer's word on an announced picture.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    pub number: u64,
    /// When it was exposed, if not as announced.
    pub t: Option<f64>,
    /// Its index, if it has one, or why there is no picture.
    pub result: Result<Option<i64>, String>,
}

/// The run's place and time, for those who do not share its frame and clock.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub origin: Option<Geo>,
    /// Unix time of the run's zero.
    pub began: f64,
}

impl Anchor {
    fn add(self, mut message: Value, position: Vec3, t: f64) -> Value {
        message["time"] = (self.began + t).into();
        if let Some(Geo { lat, lon, alt }) = self.origin.map(|origin| origin.to_geo(position)) {
            (message["lat"], message["lon"], message["alt"]) = (lat.into(), lon.into(), alt.into());
        }
        message
    }

    pub fn aim(self, aim: &Announcement) -> Value {
        let message = json!({
            "id": aim.number,
            "vehicle": aim.vehicle,
            "target": aim.target,
            "cancelled": aim.axis.is_none(),
            "t": aim.t,
            "in": aim.notice,
            "dwell": aim.dwell,
            "position": aim.position,
            "velocity": aim.velocity,
            "azimuth": aim.axis.map(|axis| axis.azimuth),
            "elevation": aim.axis.map(|axis| axis.elevation),
        });
        self.add(message, aim.position, aim.t)
    }

    pub fn picture(self, picture: &Picture) -> Value {
        let message = json!({
            "vehicle": picture.vehicle,
            "target": picture.target,
            "t": picture.t,
            "x": picture.position.x,
            "y": picture.position.y,
            "z": picture.position.z,
            "azimuth": picture.axis.azimuth,
            "elevation": picture.axis.elevation,
            "credited": picture.credited,
            "confirmed": picture.is_confirmed(),
            "image": picture.image,
        });
        self.add(message, picture.position, picture.t)
    }
}

/// Reads a message on `confirm`. `run_time` maps Unix time to the run's clock. Unknown keys are ignored.
pub fn receipt(
    payload: &[u8],
    vehicles: &[String],
    run_time: impl Fn(f64) -> f64,
) -> Result<(VehicleId, Receipt), String> {
    let mut fields = Fields::read(payload)?;
    let name = fields.name("vehicle")?.ok_or("`vehicle` is missing")?;
    let vehicle = vehicles.iter().position(|id| *id == name).ok_or_else(|| format!("there is no vehicle `{name}`"))?;
    let number = fields.take("id").and_then(|id| id.as_u64()).ok_or("`id` must be the number that `aim` gave")?;
    let image = fields.take("image").map(|image| image.as_i64().ok_or("`image` must be a whole number")).transpose()?;
    let is_taken = fields.take("ok").map_or(Some(true), |ok| ok.as_bool()).ok_or("`ok` must be true or false")?;
    let result = match fields.name("error")? {
        // The words go to a terminal, where control characters would act.
        Some(why) => Err(shorten(why).replace(char::is_control, " ")),
        None if is_taken => Ok(image),
        None => Err("it failed".into()),
    };
    Ok((VehicleId(vehicle), Receipt { number, t: fields.positive("time")?.map(run_time), result }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_confirmation_is_read_or_refused_with_its_cause() {
        let read = |text: &str| receipt(text.as_bytes(), &["a".into(), "b".into()], |unix| unix - 1000.0);
        let whole = read(r#"{"vehicle":"b","id":7,"image":41,"time":1008.5,"file":"x.jpg"}"#);
        assert_eq!(whole, Ok((VehicleId(1), Receipt { number: 7, t: Some(8.5), result: Ok(Some(41)) })));
        let result = |text: &str| read(text).unwrap().1.result;
        assert_eq!(result(r#"{"vehicle":"a","id":1,"error":"card\nfull"}"#), Err("card full".into()));
        assert!(result(r#"{"vehicle":"a","id":1,"ok":false}"#).is_err());
        for (text, cause) in [
            (r#"{"id":1}"#, "`vehicle` is missing"),
            (r#"{"vehicle":"c","id":1}"#, "no vehicle `c`"),
            (r#"{"vehicle":"a","id":-1}"#, "`id` must be"),
            (r#"{"vehicle":"a","id":1,"image":"x.jpg"}"#, "`image` must be"),
            (r#"{"vehicle":"a","id":1,"ok":"no"}"#, "`ok` must be"),
        ] {
            assert!(read(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
