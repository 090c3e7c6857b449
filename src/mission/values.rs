//! The numbers and names of a mission file. Each type refuses what is out of its range, and tells
//! the JSON Schema the same range.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, Visitor};

use crate::input::shorten;
use crate::vocabulary::capacity::{MAX_HEIGHT, MAX_NAME, MAX_RANGE, MAX_SPEED, MAX_STEPS};

/// Takes integers and floats alike.
struct AnyNumber;

impl Visitor<'_> for AnyNumber {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, without quotes or unit")
    }

    fn visit_f64<E>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }

    fn visit_i64<E>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_u64<E>(self, value: u64) -> Result<f64, E> {
        Ok(value as f64)
    }
}

/// Any number, for values whose range depends on the values beside them.
pub struct Number(pub f64);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyNumber).map(Self)
    }
}

fn within(value: f64, least: f64, most: f64, unit: &str, whole: bool) -> Result<f64, String> {
    let found = if value.abs() < 1e15 && value.abs() > 1e-9 || value == 0.0 {
        format!("{value}")
    } else {
        format!("{value:e}")
    };
    if !value.is_finite() {
        Err(format!("must be a finite number, not {found}"))
    } else if value < 0.0 && least >= 0.0 {
        Err(format!("cannot be negative: it must be from {least} to {most}{unit}, not {found}"))
    } else if !(least..=most).contains(&value) {
        Err(format!("must be from {least} to {most}{unit}, not {found}"))
    } else if whole && value.fract() != 0.0 {
        Err(format!("must be a whole number, not {found}"))
    } else {
        Ok(value)
    }
}

macro_rules! quantities {
    ($($name:ident: $kind:literal, $least:expr, $most:expr, $unit:literal;)*) => {$(
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub struct $name(pub f64);

        impl TryFrom<f64> for $name {
            type Error = String;

            fn try_from(value: f64) -> Result<Self, String> {
                within(value, $least, $most, $unit, $kind == "integer").map(Self)
            }
        }

        impl From<$name> for f64 {
            fn from(value: $name) -> f64 {
                value.0
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Self::try_from(Number::deserialize(deserializer)?.0).map_err(de::Error::custom)
            }
        }

        impl JsonSchema for $name {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": $kind, "minimum": $least, "maximum": $most })
            }
        }
    )*};
}

quantities! {
    Latitude: "number", -90.0, 90.0, " degrees";
    Longitude: "number", -180.0, 180.0, " degrees";
    Height: "number", -MAX_HEIGHT, MAX_HEIGHT, " m";
    Undulation: "number", -120.0, 120.0, " m";
    Distance: "number", 0.0, MAX_RANGE, " m";
    Size: "number", 0.001, MAX_RANGE, " m";
    Time: "number", 0.0, 1e8, " s";
    Duration: "number", 0.001, 1e8, " s";
    Period: "number", 0.01, 3600.0, " s";
    CutOffWait: "number", 10.0, 1e8, " s";
    Latency: "number", 0.0, 60.0, " s";
    Speed: "number", 0.0, MAX_SPEED, " m/s";
    SpeedLimit: "number", 0.01, 100.0, " m/s";
    AccelerationLimit: "number", 0.01, 100.0, " m/s²";
    JerkLimit: "number", 0.01, 10_000.0, " m/s³";
    TurnLimit: "number", 0.001, 100.0, " rad/s";
    FrameAngle: "number", 0.01, 3.1, " rad";
    Elevation: "number", -1.58, 1.58, " rad";
    Dwell: "number", 0.0, 3600.0, " s";
    Signed: "number", -1_000.0, 1_000.0, "";
    Amount: "number", 0.0, 1e9, "";
    Share: "number", 0.0, 1.0, "";
    Steps: "integer", 2.0, f64::from(MAX_STEPS), "";
    Reuses: "integer", 0.0, 1_000.0, "";
    SensorOrder: "integer", 2.0, 16.0, "";
    SystemId: "integer", 1.0, 255.0, "";
    PlanNumber: "integer", 1.0, 1e9, "";
}

/// A key's value as a plain number, if it is given.
pub fn given(value: Option<impl Into<f64>>) -> Option<f64> {
    value.map(Into::into)
}

/// A name or an id. A whole number is taken as its digits.
#[derive(Debug, Clone, PartialEq, JsonSchema)]
#[schemars(inline, extend("type" = ["string", "integer"]))]
pub struct Name(pub String);

impl TryFrom<&str> for Name {
    type Error = String;

    fn try_from(text: &str) -> Result<Self, String> {
        if text.trim().is_empty() {
            Err("cannot be empty".into())
        } else if text.chars().count() > MAX_NAME {
            Err(format!("`{}` is longer than the limit of {MAX_NAME} characters", shorten(text)))
        } else if text.contains(char::is_control) {
            Err(format!("`{}` holds a line break or another control character", shorten(text)))
        } else {
            Ok(Self(text.into()))
        }
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TextOrDigits;

        impl Visitor<'_> for TextOrDigits {
            type Value = Name;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a name in quotes")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Name, E> {
                Name::try_from(text).map_err(E::custom)
            }

            fn visit_i64<E>(self, value: i64) -> Result<Name, E> {
                Ok(Name(value.to_string()))
            }

            fn visit_u64<E>(self, value: u64) -> Result<Name, E> {
                Ok(Name(value.to_string()))
            }
        }

        deserializer.deserialize_any(TextOrDigits)
    }
}

/// Whether MQTT forbids `c` within one level of a topic.
pub fn breaks_topic(c: char) -> bool {
    let noncharacter = matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xfffe == 0xfffe;
    matches!(c, '/' | '+' | '#') || c.is_control() || noncharacter
}

impl Name {
    /// The name, if it can be one level of an MQTT topic.
    pub fn topic_level(&self) -> Result<String, String> {
        match self.0.chars().find(|&c| breaks_topic(c)) {
            Some(c) => Err(format!("`{}` becomes part of MQTT topics, where {c:?} is not allowed", self.0)),
            None if self.0.trim() != self.0 => Err(format!("`{}` begins or ends with a space", self.0)),
            None => Ok(self.0.clone()),
        }
    }
}
