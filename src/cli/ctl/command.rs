//! The commands as they are typed. Each serialises to its MQTT payload, and the mission judges it.

use serde::Serialize;
use serde_json::Value;

#[derive(clap::Subcommand, Serialize)]
#[serde(tag = "command", rename_all = "snake_case")]
pub enum Command {
    /// Arm, take off and begin monitoring
    Start(Whom),
    /// Brake and hover until `resume`
    Hold(Whom),
    /// Carry on after a hold, or after a pilot had control
    Resume(Whom),
    /// Fly home and land
    Return(Whom),
    /// Land in place
    Land(Whom),
    /// Return all vehicles, and then end the run
    Stop,
    /// Vouch that a lost vehicle is out of the air, which frees its airspace
    Dismiss { vehicle: String },
    /// Add a target
    #[command(alias = "add_target")]
    AddTarget {
        #[command(flatten)]
        target: Target,
    },
    /// Move or change a target; what is not given stays
    #[command(alias = "set_target")]
    SetTarget {
        #[command(flatten)]
        target: Target,
    },
    /// Remove a target
    #[command(alias = "remove_target")]
    RemoveTarget { target: String },
    /// Change a vehicle's limits; what is not given stays
    #[command(alias = "set_limits")]
    SetLimits {
        #[command(flatten)]
        #[serde(flatten)]
        whom: Whom,
        #[command(flatten)]
        #[serde(flatten)]
        limits: Limits,
    },
}

#[derive(clap::Args, Serialize)]
pub struct Whom {
    /// The vehicle's id [default: all]
    vehicle: Option<String>,
}

#[derive(clap::Args, Serialize)]
#[group(required = true, multiple = true)]
pub struct Limits {
    /// Speed, m/s
    #[arg(long, value_name = "X", value_parser = finite)]
    v_max: Option<f64>,
    /// Acceleration, m/s²
    #[arg(long, value_name = "X", value_parser = finite)]
    a_max: Option<f64>,
    /// Jerk on each axis, m/s³
    #[arg(long, value_name = "X", value_parser = finite)]
    j_max: Option<f64>,
    /// Heading rate, rad/s
    #[arg(long, value_name = "X", value_parser = finite)]
    heading_rate_max: Option<f64>,
    /// Climb, m/s
    #[arg(long, value_name = "X", value_parser = finite)]
    climb_max: Option<f64>,
    /// Descent, m/s
    #[arg(long, value_name = "X", value_parser = finite)]
    descent_max: Option<f64>,
}

#[derive(clap::Args, Serialize)]
#[command(allow_negative_numbers = true)]
pub struct Target {
    /// The target's id
    #[arg(value_name = "TARGET")]
    #[serde(rename = "id")]
    name: String,
    /// Metres east, north and up from the origin; only east and north with --agl, or to lie on the terrain
    #[arg(long, value_name = "E,N,U", value_parser = position, allow_hyphen_values = true, conflicts_with = "lat")]
    position: Option<Numbers>,
    /// Latitude, degrees
    #[arg(long, value_parser = finite, requires = "lon")]
    lat: Option<f64>,
    /// Longitude, degrees
    #[arg(long, value_parser = finite, requires = "lat")]
    lon: Option<f64>,
    /// Metres above sea level
    #[arg(long, value_parser = finite, requires = "lat")]
    alt: Option<f64>,
    /// Metres above the origin, in place of --alt
    #[arg(long, value_parser = finite, requires = "lat", conflicts_with = "alt")]
    height: Option<f64>,
    /// Metres above the ground, in place of --alt
    #[arg(long, value_parser = finite, conflicts_with_all = ["alt", "height"])]
    agl: Option<f64>,
    /// The reward that it holds now
    #[arg(long, value_parser = finite)]
    reward: Option<f64>,
    /// Reward gained per second unobserved
    #[arg(long, value_parser = finite)]
    growth: Option<f64>,
    /// Least distance to keep from it, m
    #[arg(long, value_parser = finite)]
    standoff: Option<f64>,
    /// The longest that it should go unobserved, s
    #[arg(long, value_name = "S", value_parser = finite)]
    max_wait: Option<f64>,
    /// How long it must be in view for a visit, s
    #[arg(long, value_name = "S", value_parser = finite)]
    dwell: Option<f64>,
    /// The greatest speed at which it counts as in view, m/s
    #[arg(long, value_parser = finite)]
    pass_speed: Option<f64>,
    /// A mission's motion keys, such as '{"kind":"tracked"}'
    #[arg(long, value_name = "JSON", value_parser = |text: &str| text.parse::<Value>())]
    motion: Option<Value>,
}

impl Command {
    /// The payload, without the keys that were not given.
    pub fn payload(&self) -> serde_json::Map<String, Value> {
        let Ok(Value::Object(mut payload)) = serde_json::to_value(self) else { return serde_json::Map::new() };
        payload.retain(|_, value| !value.is_null());
        if let Some(Value::Object(target)) = payload.get_mut("target") {
            target.retain(|_, value| !value.is_null());
        }
        payload
    }
}

/// JSON has no other numbers.
fn finite(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("expected a finite number".into())
}

/// Under this name clap takes the list for one value.
type Numbers = Vec<f64>;

fn position(text: &str) -> Result<Numbers, String> {
    let numbers = text.split(',').map(finite).collect::<Result<Vec<_>, _>>()?;
    Some(numbers).filter(|numbers| matches!(numbers.len(), 2 | 3)).ok_or("expected three numbers: east,north,up".into())
}
