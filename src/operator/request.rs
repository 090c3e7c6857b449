//! Reading the payloads of the `command` and `observations` topics.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::TargetEdit;
use super::{Action, LimitsChange, Order};
use crate::mission::{
    AccelerationLimit, JerkLimit, Site, SpeedLimit, TurnLimit, sighting_from_json, target_change_from_json,
    target_from_json,
};
use crate::vocabulary::Observation;

/// The largest command or observation, bytes.
const MAX_PAYLOAD: usize = 64 << 10;
const MAX_ID: usize = 128;
const COMMANDS: &str =
    "start, hold, resume, return, land, stop, dismiss, add_target, set_target, remove_target and set_limits";

/// A command as it was sent, before the admission has decided on it.
pub struct Request {
    /// A string or a number, to be echoed as it came; null if it has no usable one.
    pub id: Value,
    pub content: Result<Content, String>,
}

pub struct Content {
    pub vehicle: Option<String>,
    pub action: Action,
    /// Unix time, s.
    pub expires: Option<f64>,
    /// Equal for requests that ask for the same thing.
    pub fingerprint: u64,
}

impl Request {
    pub fn read(payload: &[u8], site: &Site) -> Self {
        #[derive(Deserialize)]
        struct Head<'a> {
            #[serde(borrow)]
            id: &'a serde_json::value::RawValue,
        }
        // Read apart from the rest, which may be too large to build in memory.
        let id = serde_json::from_slice::<Head>(payload)
            .ok()
            .filter(|head| head.id.get().len() <= MAX_ID + 2)
            .and_then(|head| serde_json::from_str::<Value>(head.id.get()).ok())
            .filter(|id| id.is_number() || id.as_str().is_some_and(|id| !id.is_empty()))
            .unwrap_or_default();
        let content = Fields::read(payload).and_then(|fields| match id {
            Value::Null => Err(format!("a command needs an `id`: a string of 1 to {MAX_ID} bytes, or a number")),
            _ => content(fields, site),
        });
        Self { id, content }
    }
}

/// `run_time` maps Unix time to the run's clock. Unknown keys, such as a detector's own, are ignored.
pub fn observation(
    payload: &[u8],
    site: &Site,
    now: f64,
    run_time: impl Fn(f64) -> f64,
) -> Result<Observation, String> {
    let mut fields = Fields::read(payload)?;
    let target = fields.name("target")?.ok_or("`target` is missing")?;
    let mut place = json!({ "id": target });
    for key in ["position", "lat", "lon", "alt", "height", "agl"] {
        if let Some(value) = fields.take(key) {
            place[key] = value;
        }
    }
    let position = sighting_from_json(&place, site)?.ok_or("it needs `position`, or `lat` and `lon`")?;
    let t = fields.positive("time")?.map_or(now, run_time);
    Ok(Observation { target, position, t, sigma: fields.positive("sigma")? })
}

fn content(mut fields: Fields, site: &Site) -> Result<Content, String> {
    fields.take("id");
    let expires = fields.take("expires").map(|time| time.as_f64().ok_or("`expires` must be a Unix time in seconds"));
    let mut hasher = DefaultHasher::new();
    fields.0.hash(&mut hasher);

    let command = fields.name("command")?.ok_or_else(|| format!("`command` is missing; there are {COMMANDS}"))?;
    let vehicle = fields.name("vehicle")?;
    let mut target = || fields.take("target").ok_or_else(|| format!("{command} needs a `target`"));
    let action = match command.as_str() {
        "start" => Action::Vehicle(Order::Start),
        "hold" => Action::Vehicle(Order::Hold),
        "resume" => Action::Vehicle(Order::Resume),
        "return" => Action::Vehicle(Order::Return),
        "land" => Action::Vehicle(Order::Land),
        "stop" if vehicle.is_some() => return Err("stop ends the run for all; send return to one vehicle".into()),
        "stop" => Action::Stop,
        "dismiss" if vehicle.is_none() => return Err("dismiss needs a `vehicle`".into()),
        "dismiss" => Action::Dismiss,
        "add_target" => Action::Target(TargetEdit::Add(Box::new(target_from_json(&target()?, site)?))),
        "set_target" => Action::Target(TargetEdit::Set(Box::new(target_change_from_json(&target()?, site)?))),
        "remove_target" => {
            Action::Target(TargetEdit::Remove(name(&target()?).ok_or("`target` must be the target's id")?))
        }
        "set_limits" => Action::Vehicle(Order::SetLimits(limits(&mut fields)?)),
        other => return Err(format!("unknown command `{other}`; there are {COMMANDS}")),
    };
    // A misspelt `vehicle` must not turn a command for one into a command for all.
    fields.finish()?;
    Ok(Content { vehicle, action, expires: expires.transpose()?, fingerprint: hasher.finish() })
}

/// The limits stand beside `command`, or in an object `limits`.
fn limits(fields: &mut Fields) -> Result<LimitsChange, String> {
    if let Some(nested) = fields.take("limits") {
        let Value::Object(nested) = nested else { return Err("`limits` must be an object".into()) };
        let mut nested = Fields(nested);
        let change = limits(&mut nested)?;
        return nested.finish().map(|()| change);
    }
    let change = LimitsChange {
        v_max: fields.limit::<SpeedLimit>("v_max")?,
        a_max: fields.limit::<AccelerationLimit>("a_max")?,
        j_max: fields.limit::<JerkLimit>("j_max")?,
        heading_rate_max: fields.limit::<TurnLimit>("heading_rate_max")?,
        climb_max: fields.limit::<SpeedLimit>("climb_max")?,
        descent_max: fields.limit::<SpeedLimit>("descent_max")?,
    };
    if change == LimitsChange::default() {
        return Err(
            "set_limits needs one of `v_max`, `a_max`, `j_max`, `heading_rate_max`, `climb_max` and `descent_max`"
                .into(),
        );
    }
    Ok(change)
}

/// A string as it is, or a number's digits.
pub fn name(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned).or_else(|| value.as_number().map(ToString::to_string))
}

/// The keys of a JSON object that have not been read yet. Null counts as absent.
pub(super) struct Fields(Map<String, Value>);

impl Fields {
    pub fn read(payload: &[u8]) -> Result<Self, String> {
        if payload.len() > MAX_PAYLOAD {
            return Err(format!("too large: {} bytes, and the limit is {MAX_PAYLOAD}", payload.len()));
        }
        serde_json::from_slice(payload).map(Self).map_err(|error| format!("not a JSON object: {error}"))
    }

    pub fn take(&mut self, key: &str) -> Option<Value> {
        self.0.remove(key).filter(|value| !value.is_null())
    }

    pub fn name(&mut self, key: &str) -> Result<Option<String>, String> {
        self.take(key).map(|value| name(&value).ok_or_else(|| format!("`{key}` must be a string"))).transpose()
    }

    pub fn positive(&mut self, key: &str) -> Result<Option<f64>, String> {
        let positive = |value: Value| value.as_f64().filter(|number| *number > 0.0);
        self.take(key)
            .map(|value| positive(value).ok_or_else(|| format!("`{key}` must be a positive number")))
            .transpose()
    }

    /// A number within the range that a mission file allows for it.
    fn limit<T: TryFrom<f64, Error = String> + Into<f64>>(&mut self, key: &str) -> Result<Option<f64>, String> {
        let within = |number| T::try_from(number).map(T::into).map_err(|cause| format!("`{key}` {cause}"));
        self.positive(key)?.map(within).transpose()
    }

    fn finish(self) -> Result<(), String> {
        self.0.keys().next().map_or(Ok(()), |key| Err(format!("unknown key `{key}`")))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geo::Geo;
    use crate::geometry::Vec3;

    const ORIGIN: Geo = Geo { lat: 50.0, lon: 14.0, alt: 300.0 };

    fn action(text: &str) -> Result<Action, String> {
        Request::read(text.as_bytes(), &Default::default()).content.map(|content| content.action)
    }

    #[test]
    fn limits_are_read_flat_or_nested() {
        let slow = Action::Vehicle(Order::SetLimits(LimitsChange { v_max: Some(2.0), ..LimitsChange::default() }));
        assert_eq!(action(r#"{"id":1,"command":"set_limits","v_max":2}"#), Ok(slow.clone()));
        assert_eq!(action(r#"{"id":1,"command":"set_limits","limits":{"v_max":2}}"#), Ok(slow));
    }

    #[test]
    fn a_malformed_command_is_refused_with_its_cause() {
        for (text, cause) in [
            ("hold", "not a JSON object"),
            (r#"["a"]"#, "not a JSON object"),
            (r#"{"command":"hold"}"#, "needs an `id`"),
            (r#"{"id":{},"command":"hold"}"#, "needs an `id`"),
            (r#"{"id":"a"}"#, "`command` is missing"),
            (r#"{"id":"a","command":"disarm"}"#, "unknown command `disarm`"),
            (r#"{"id":"a","command":"land","vehicel":"uav1"}"#, "unknown key `vehicel`"),
            (r#"{"id":"a","command":"land","vehicle":["uav1"]}"#, "`vehicle` must be a string"),
            (r#"{"id":"a","command":"start","expires":"soon"}"#, "`expires` must be"),
            (r#"{"id":"a","command":"stop","vehicle":"uav1"}"#, "for all"),
            (r#"{"id":"a","command":"dismiss"}"#, "needs a `vehicle`"),
            (r#"{"id":"a","command":"add_target"}"#, "needs a `target`"),
            (r#"{"id":"a","command":"remove_target","target":{}}"#, "target's id"),
            (r#"{"id":"a","command":"set_limits"}"#, "needs one of"),
            (r#"{"id":"a","command":"set_limits","v_max":0}"#, "`v_max` must be a positive"),
            (r#"{"id":"a","command":"set_limits","v_max":1e9}"#, "`v_max` must be from"),
            (r#"{"id":"a","command":"set_limits","a_max":1e-9}"#, "`a_max` must be from"),
            (r#"{"id":"a","command":"set_limits","v_max":1e999}"#, "out of range"),
        ] {
            let error = action(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    #[test]
    fn an_oversized_command_keeps_its_id_for_the_refusal() {
        let text = json!({ "padding": "x".repeat(MAX_PAYLOAD), "id": 7, "command": "hold" }).to_string();
        let request = Request::read(text.as_bytes(), &Default::default());
        assert_eq!(request.id, 7);
        assert!(request.content.err().unwrap().contains("too large"));
    }

    #[test]
    fn observations_are_placed_in_the_mission_frame_and_clock() {
        let read = |text: &str, origin| {
            observation(text.as_bytes(), &Site { origin, ground: None }, 9.0, |unix| unix - 1000.0)
        };
        let local = read(r#"{"target":"a","position":[1,2,3],"confidence":0.9}"#, None).unwrap();
        assert_eq!(local, Observation { target: "a".into(), position: Vec3::new(1.0, 2.0, 3.0), t: 9.0, sigma: None });

        let global = r#"{"target":"a","lat":50.001,"lon":14,"time":1008.5,"sigma":0.3}"#;
        let placed = read(global, Some(ORIGIN)).unwrap();
        assert!((placed.position.y - 111.2).abs() < 0.1 && placed.position.x.abs() < 1e-6, "{placed:?}");
        assert_eq!((placed.t, placed.sigma), (8.5, Some(0.3)));
        assert!(read(global, None).unwrap_err().contains("origin"));
        assert!(read(r#"{"target":"a"}"#, None).unwrap_err().contains("position"));
    }

    proptest! {
        #[test]
        fn a_damaged_command_never_becomes_one_for_all(at in 0..44usize, byte: u8) {
            let mut payload = br#"{"id":"a","command":"land","vehicle":"uav1"}"#.to_vec();
            payload[at] = byte;
            if let Ok(content) = Request::read(&payload, &Default::default()).content {
                prop_assert!(content.vehicle.is_some());
            }
        }
    }
}
