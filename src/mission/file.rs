//! The mission file as it is written. The doc comments are what editors show from the JSON Schema.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::map::MapTable;
use super::place::{Axes, Corner, PlaceEntry};
use super::sensor::SensorTable;
use super::target::TargetEntry;
use super::terrain::TerrainTable;
use super::values::*;
use super::{AirframeKind, CutOff, Method, Preflight};

/// A swoop mission. Units are SI and radians; positions are [east, north, up] in metres from the origin.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "swoop mission", extend("required" = ["vehicles"]))]
pub struct MissionFile {
    /// Names the runs in the log and the MQTT topics. Default: the file's name.
    pub name: Option<Name>,
    /// Seconds of monitoring. Default: until stopped.
    pub duration: Option<Duration>,
    /// The point on the ground that metres count from. Default: the first vehicle's home.
    pub origin: Option<Origin>,
    /// More targets, from a table, a map file or a flight plan, relative to this file.
    pub targets_file: Option<PathBuf>,
    /// The code page of a `targets_file` that is not Unicode, such as "windows-1250" or "shift_jis".
    pub targets_encoding: Option<String>,
    /// The coordinate system of a `targets_file` or `fence_file` that names none, such as "EPSG:32632".
    pub targets_crs: Option<String>,
    /// How far sea level lies above the WGS84 ellipsoid here, m. It turns the ellipsoidal heights of
    /// `targets_file` into altitudes.
    pub targets_geoid: Option<Undulation>,
    /// What the altitudes in `targets_file` count from, whatever that file says.
    pub targets_altitude: Option<AltitudeReference>,
    /// Puts every target of `targets_file` this many metres above the origin, whatever that file says; or above
    /// the ground, with `targets_altitude = "ground"`.
    pub targets_height: Option<Height>,
    /// For `swoop plan`: the flight time allowed, s.
    pub budget: Option<Duration>,
    /// For `swoop plan`: where to end.
    pub finish: Option<PlaceEntry>,
    /// For `swoop plan`: the greatest speed at the end, m/s. Default 0.
    pub finish_speed: Option<Speed>,
    #[serde(default)]
    pub planner: PlannerTable,
    #[serde(default)]
    pub sensor: SensorTable,
    #[serde(default)]
    pub airspace: AirspaceTable,
    /// Default: flat ground, level with the origin.
    pub terrain: Option<TerrainTable>,
    #[serde(default)]
    pub safety: SafetyTable,
    #[serde(default)]
    pub vehicles: Vec<VehicleEntry>,
    #[serde(default)]
    pub targets: Vec<TargetEntry>,
    #[serde(default)]
    pub simulation: SimulationTable,
    pub map: Option<MapTable>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Origin {
    /// WGS84 latitude, degrees north.
    pub lat: Latitude,
    /// WGS84 longitude, degrees east.
    pub lon: Longitude,
    /// The ground's altitude above mean sea level, m.
    pub alt: Height,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum AltitudeReference {
    /// Mean sea level.
    SeaLevel,
    /// The ground at the mission's origin.
    Origin,
    /// The ground under each point.
    Ground,
}

/// How trajectories are planned.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PlannerTable {
    /// Default "guided".
    pub method: Option<Method>,
    /// Steps in a plan. Default 12.
    pub steps: Option<Steps>,
    /// Seconds that the steps add up to. Default 4.
    pub horizon: Option<Period>,
    /// The shortest step, s. Default 0.1.
    pub t_min: Option<Period>,
    /// The longest step, s. Default 0.9.
    pub t_max: Option<Period>,
    /// Seconds between plans; the solver gets 85 % of it. Default 0.9.
    pub t_replan: Option<Period>,
    /// Missed plans in a row before the vehicle stops and hovers. Default 3.
    pub n_reuses: Option<Reuses>,
    /// Pays for looking where the vehicle goes. Default 0.1.
    pub heading_weight: Option<Amount>,
    /// Charges changes of jerk between steps. Default 0.0001.
    pub input_weight: Option<Amount>,
    /// Charges the squared distance from `finish`. Default 1000.
    pub finish_weight: Option<Amount>,
    /// The order of the Butterworth sensor model, even. Default 2.
    pub sensor_order: Option<SensorOrder>,
}

/// Where vehicles may fly.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AirspaceTable {
    /// The least distance between vehicles, m. Default 2.
    pub separation: Option<Distance>,
    /// Room for each vehicle's tracking error, m. Default 0.5, or 1 if any link is not "sim".
    pub margin: Option<Distance>,
    /// The lowest height above the origin, m. Default 0.5 in flight.
    pub floor: Option<Height>,
    /// The greatest height above the origin, m.
    pub ceiling: Option<Height>,
    /// The corners of a polygon to stay inside, in order round it.
    pub fence: Option<Vec<Corner>>,
    /// A fence, and any keep-outs, from KML, KMZ, GeoJSON, a shapefile, a .plan or a Mission Planner file,
    /// relative to this file.
    pub fence_file: Option<PathBuf>,
    /// Areas to stay out of, at every height.
    #[serde(default)]
    pub keep_out: Vec<ZoneEntry>,
}

/// A circle, by `center` and `radius`, or a `polygon`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ZoneEntry {
    pub center: Option<Corner>,
    /// Metres.
    pub radius: Option<Size>,
    /// Corners in order round it.
    pub polygon: Option<Vec<Corner>>,
}

/// When to stop trusting a vehicle, a link or a battery.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SafetyTable {
    /// Tracking error at which planning restarts from the measured state, m. Default 2.5.
    pub restart_error: Option<Size>,
    /// Tracking error at which the vehicle holds until an operator resumes, m. Default 6.
    pub max_error: Option<Size>,
    /// Share of the battery that must be left on landing. Default 0.2.
    pub battery_reserve: Option<Share>,
    /// Seconds without telemetry after which a vehicle is brought to rest. Default 1.
    pub telemetry_timeout: Option<Period>,
    /// Seconds without the broker after which every vehicle returns. Default: never.
    pub return_after_broker_loss: Option<Duration>,
    /// What a vehicle cut off from the ground process does after `cut_off_wait`. Default "land".
    pub cut_off: Option<CutOff>,
    /// Seconds that a cut-off vehicle hovers first. Default 60.
    pub cut_off_wait: Option<CutOffWait>,
    /// Whether a failed preflight check refuses `start`. Default "warn".
    pub preflight: Option<Preflight>,
}

/// A multirotor.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VehicleEntry {
    /// Unique, and without `/`, `+` or `#`.
    pub id: Name,
    /// "sim" (the default), "udpin:HOST:PORT", "udpout:HOST:PORT", "tcpout:HOST:PORT", "serial:DEVICE:BAUD",
    /// "mrs:HOST:PORT/NAMESPACE" or "mrs-bridge:HOST:PORT/NAMESPACE".
    pub link: Option<String>,
    /// Its MAVLink system id; needed where vehicles share a link.
    pub system_id: Option<SystemId>,
    /// A file with its MAVLink 2 signing key, relative to this file.
    pub signing_key_file: Option<PathBuf>,
    /// Where monitoring begins. Default: above where it takes off.
    pub start: Option<PlaceEntry>,
    /// The greatest speed, m/s. Default 4.
    pub v_max: Option<SpeedLimit>,
    /// The greatest acceleration, m/s². Default 2.
    pub a_max: Option<AccelerationLimit>,
    /// The greatest jerk along each axis, m/s³. Default 30.
    pub j_max: Option<JerkLimit>,
    /// The fastest turn, rad/s. Default 0.75.
    pub heading_rate_max: Option<TurnLimit>,
    /// The fastest climb, m/s. Default: only `v_max` and the aircraft's own limit.
    pub climb_max: Option<SpeedLimit>,
    /// The fastest descent, m/s. Default: only `v_max` and the aircraft's own limit.
    pub descent_max: Option<SpeedLimit>,
    /// The true height above the origin of where it first stands, m. What its autopilot reads differently
    /// there is taken off its heights.
    pub pad_height: Option<Height>,
    /// Fly level at this height above the origin, m.
    pub altitude: Option<Height>,
    /// Seconds from take-off by which it must have landed.
    pub endurance: Option<Duration>,
    /// Whether drag and lag are estimated in flight and corrected for. Default true.
    pub tracking_correction: Option<bool>,
    /// Who takes a camera's pictures. Default "auto".
    pub trigger: Option<super::Trigger>,
}

/// The simulator's weather and sensors, and faults to inject. Plans are numbered from 1.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SimulationTable {
    /// Default "standard".
    pub airframe: Option<AirframeKind>,
    /// The air's mean velocity, m/s. Default: still.
    pub wind: Option<Axes<3>>,
    /// Standard deviation of gusts, m/s. Default 0.
    pub gusts: Option<Speed>,
    /// Standard deviation of measured position, m. Default 0.01.
    pub noise: Option<Distance>,
    /// Delay of telemetry, s. Default 0.
    pub latency: Option<Latency>,
    /// Seconds after which a vehicle that landed for energy has a new battery and may take off. Default: never.
    pub turnaround: Option<Time>,
    /// Plans whose solve answers after the deadline.
    pub late_solves: Vec<PlanNumber>,
    /// Plans whose solve does not converge.
    pub failed_solves: Vec<PlanNumber>,
    /// Plans whose worker process is killed.
    pub crashed_solves: Vec<PlanNumber>,
    /// Plans that come back breaking a limit.
    pub invalid_solves: Vec<PlanNumber>,
    /// Chance that any solve is late. Default 0.
    pub late_rate: Option<Share>,
    /// Chance that a message between a vehicle and the ground is lost. Default 0.
    pub message_loss: Option<Share>,
    /// Each such message is delayed by up to this long, s. Default 0.
    pub message_delay: Option<Latency>,
    /// Times without any such message.
    pub partitions: Vec<PartitionEntry>,
    /// Makes an actor panic.
    pub panic: Option<PanicEntry>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PartitionEntry {
    /// The vehicle that is cut off. Default: all.
    pub vehicle: Option<Name>,
    /// Seconds since the run began.
    pub from: Time,
    /// Seconds since the run began.
    pub to: Time,
}

pub const ACTORS: [&str; 8] =
    ["estimator", "rewards", "airspace", "supervisor", "operator", "logger", "planner", "dispatcher"];

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PanicEntry {
    #[schemars(extend("enum" = ACTORS))]
    pub actor: String,
    /// Seconds since the run began.
    pub at: Time,
}
