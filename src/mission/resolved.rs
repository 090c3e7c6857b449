//! A mission with every default filled in and every position in the mission frame.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::TerrainSettings;
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3};
use crate::trajectory::Limits;
use crate::vocabulary::{Camera, Target};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mission {
    /// Usable as one level of an MQTT topic, as vehicle ids are.
    pub name: String,
    /// Seconds of monitoring; none means until stopped.
    pub duration: Option<f64>,
    pub origin: Option<Geo>,
    /// `origin` is a stand-in until the first vehicle's home is known.
    pub provisional_origin: bool,
    /// For `swoop plan`: the flight time allowed, s.
    pub budget: Option<f64>,
    /// For `swoop plan`: where to end.
    pub finish: Option<Vec3>,
    /// For `swoop plan`: the greatest speed at the end, m/s.
    pub finish_speed: f64,
    pub planner: PlannerSettings,
    pub sensor: Sensor,
    pub airspace: Airspace,
    /// None means flat ground, level with the origin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terrain: Option<TerrainSettings>,
    pub safety: Safety,
    pub vehicles: Vec<Vehicle>,
    pub targets: Vec<Target>,
    pub simulation: Simulation,
    pub map: Option<super::MapSettings>,
}

/// How trajectories are planned.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// A route search chooses targets and pass times, and VT-MPC makes them flyable.
    #[default]
    Guided,
    /// The published VT-MPC formulation alone.
    Plain,
    /// The published formulation with steps of equal length.
    FixedStep,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PlannerSettings {
    pub method: Method,
    pub steps: usize,
    pub horizon: f64,
    pub t_min: f64,
    pub t_max: f64,
    pub t_replan: f64,
    pub n_reuses: u32,
    /// `k_ψ`: pays for looking where the vehicle goes.
    pub heading_weight: f64,
    /// `c_u`: charges changes of input between steps.
    pub input_weight: f64,
    /// `k_f`: charges the squared distance from the finish.
    pub finish_weight: f64,
    /// `n_b`: the Butterworth sensor's order, even.
    pub sensor_order: u32,
}

impl Default for PlannerSettings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            steps: 12,
            horizon: 4.0,
            t_min: 0.1,
            t_max: 0.9,
            t_replan: 0.9,
            n_reuses: 3,
            heading_weight: 0.1,
            input_weight: 1e-4,
            finish_weight: 1000.0,
            sensor_order: 2,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Sensor {
    /// For a camera, its `range`.
    pub radius: f64,
    pub kind: SensorKind,
    /// Present when that is its kind.
    pub camera: Option<Camera>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SensorKind {
    /// Sees in every direction.
    #[default]
    Sphere,
    /// A downward camera: only horizontal distance counts.
    Footprint,
    /// A visit is a picture with the target in frame, in range and not hidden by terrain.
    Camera,
}

impl Sensor {
    /// A target counts as reachable only within this share of the radius.
    pub const USABLE: f64 = 0.95;

    /// A camera's pass is planned this share of its range inside it, since a trigger comes early or late.
    const CAMERA_ALLOWANCE: f64 = 0.025;

    /// How far inside the radius a pass is planned at least, for tracking error.
    pub fn allowance(&self) -> f64 {
        let usual = 0.1 * self.radius.min(2.0);
        if self.camera.is_some() { usual.max(Self::CAMERA_ALLOWANCE * self.radius) } else { usual }
    }

    /// How near its finish a plan ends. A camera's range is no measure of that.
    pub fn finish_radius(&self) -> f64 {
        if self.camera.is_some() { self.radius.min(1.0) } else { self.radius }
    }

    /// The part of an offset between vehicle and target that counts against the radius.
    pub fn relevant(&self, offset: Vec3) -> Vec3 {
        match self.kind {
            SensorKind::Sphere | SensorKind::Camera => offset,
            SensorKind::Footprint => Vec3::new(offset.x, offset.y, 0.0),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Airspace {
    /// Least distance between flown positions, m. Default 2.
    pub separation: f64,
    /// Room for each vehicle's tracking error, m. Default 0.5, or 1 if any link is not `sim`.
    pub margin: f64,
    /// As the file gives it. See [`Self::lowest`].
    pub floor: Option<f64>,
    pub ceiling: Option<f64>,
    /// A simple polygon, concave or not, without a repeated last corner.
    pub fence: Option<Vec<Vec2>>,
    pub keep_out: Vec<Zone>,
}

impl Airspace {
    pub const DEFAULT_FLOOR: f64 = 0.5;

    /// The floor in force. Terrain may lie below the origin, and has a clearance in place of the default.
    pub fn lowest(&self, over_terrain: bool) -> f64 {
        self.floor.unwrap_or(if over_terrain { f64::NEG_INFINITY } else { Self::DEFAULT_FLOOR })
    }
}

/// A keep-out, at every height.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Zone {
    Circle { center: Vec2, radius: f64 },
    Polygon(Vec<Vec2>),
}

/// The `[safety]` table.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Safety {
    /// Tracking error at which planning restarts from the measured state, m.
    pub restart_error: f64,
    /// Tracking error at which the vehicle holds until an operator resumes, m.
    pub max_error: f64,
    /// Share of the battery that must be left on landing, 0 to 1.
    pub battery_reserve: f64,
    /// Seconds without telemetry after which a vehicle is brought to rest.
    pub telemetry_timeout: f64,
    /// Seconds without the broker after which every vehicle returns; none means never.
    pub return_after_broker_loss: Option<f64>,
    /// What a vehicle cut off from the ground process does after hovering for `cut_off_wait`.
    pub cut_off: CutOff,
    /// Seconds, at least 10.
    pub cut_off_wait: f64,
    pub preflight: Preflight,
}

impl Default for Safety {
    fn default() -> Self {
        Self {
            restart_error: 2.5,
            max_error: 6.0,
            battery_reserve: 0.2,
            telemetry_timeout: 1.0,
            return_after_broker_loss: None,
            cut_off: CutOff::Land,
            cut_off_wait: 60.0,
            preflight: Preflight::Warn,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum CutOff {
    /// Land in place.
    Land,
    /// Fly home along a path reserved beforehand, and land there.
    Return,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Preflight {
    /// A failed check is shown, and the vehicle may start.
    Warn,
    /// A failed check refuses `start`.
    Enforce,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Vehicle {
    pub id: String,
    pub link: LinkAddress,
    /// Where monitoring begins; without one, above where it takes off.
    pub start: Option<Vec3>,
    pub limits: Limits,
    /// Fly level at this height.
    pub altitude: Option<f64>,
    pub pad_height: Option<KnownPad>,
    /// What the terrain had taken off its heights, by the log of a run that this one may be a restart of.
    #[serde(skip)]
    pub earlier_offset: Option<f64>,
    /// Seconds from take-off by which it must have landed.
    pub endurance: Option<f64>,
    /// Whether the link adds its estimate of drag and lag to the setpoints. Default true.
    pub tracking_correction: bool,
    #[serde(default)]
    pub trigger: Trigger,
}

/// Who takes a vehicle's pictures.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Trigger {
    /// The camera on the vehicle's link if there is one, and otherwise whoever listens to the `aim` topic.
    #[default]
    Auto,
    /// The camera on the vehicle's link. Without one, preflight fails and no picture counts.
    Autopilot,
    /// A payload computer that listens to the `aim` topic. Only the pictures that it confirms count.
    Payload,
}

/// Where a vehicle first stands in a run.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct KnownPad {
    /// Its true height above the origin.
    pub height: f64,
    /// The altitude that the autopilot read there, by the log of a run that this one may be a restart of.
    #[serde(skip)]
    pub earlier_reading: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LinkAddress {
    Sim,
    Mavlink {
        endpoint: Endpoint,
        /// The vehicle's `system_id` key; needed where vehicles share an endpoint.
        system_id: Option<u8>,
        /// The vehicle's `signing_key_file` key. The key itself is never stored.
        signing_key_file: Option<PathBuf>,
    },
    /// `mrs:HOST:PORT/NAMESPACE` (a ROS 1 master) or `mrs-bridge:HOST:PORT/NAMESPACE` (ROS 2
    /// through rosbridge). The namespace defaults to the vehicle's id.
    Mrs {
        rosbridge: bool,
        host_port: String,
        namespace: String,
    },
}

/// `udpin:HOST:PORT`, `udpout:HOST:PORT`, `tcpout:HOST:PORT` or `serial:DEVICE:BAUD`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Endpoint {
    UdpIn(String),
    UdpOut(String),
    TcpOut(String),
    Serial { device: String, baud: u32 },
}

/// The `[simulation]` table. It affects simulated vehicles only.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Simulation {
    #[serde(default)]
    pub airframe: AirframeKind,
    /// Mean wind, m/s.
    pub wind: Vec3,
    /// Standard deviation of gusts, m/s.
    pub gusts: f64,
    /// Standard deviation of measured position, m.
    pub noise: f64,
    /// Delay of telemetry, s.
    pub latency: f64,
    /// Seconds from a landing for energy to the next take-off; none means never.
    pub turnaround: Option<f64>,
    pub faults: Faults,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            airframe: AirframeKind::default(),
            wind: Vec3::zeros(),
            gusts: 0.0,
            noise: 0.01,
            latency: 0.0,
            turnaround: None,
            faults: Faults::default(),
        }
    }
}

/// Which aircraft is simulated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum AirframeKind {
    /// Light and agile.
    #[default]
    Standard,
    /// Heavily loaded: little thrust to spare, much drag, and a top speed of 10 m/s through the air.
    Weak,
}

/// Faults to inject; in the file these keys sit directly in `[simulation]`. The lists hold plan
/// numbers, which count each vehicle's planning attempts from 1.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Faults {
    /// Solves that answer after the deadline.
    pub late_solves: Vec<u64>,
    /// Solves that do not converge.
    pub failed_solves: Vec<u64>,
    /// Solves whose worker process is killed.
    pub crashed_solves: Vec<u64>,
    /// Solves that return a plan which breaks a limit.
    pub invalid_solves: Vec<u64>,
    /// Chance that any solve is late, 0 to 1.
    pub late_rate: f64,
    /// Chance that a message between a vehicle's actors and the shared ones is lost, 0 to 1.
    pub message_loss: f64,
    /// Each such message is delayed by up to this long, s.
    pub message_delay: f64,
    pub partitions: Vec<Partition>,
    /// Makes the named actor panic at the given run time.
    pub panic: Option<Panic>,
}

/// A time without any message between a vehicle (or, without one, all) and the shared actors.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Partition {
    pub vehicle: Option<String>,
    pub from: f64,
    pub to: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Panic {
    /// One of `estimator`, `rewards`, `airspace`, `supervisor`, `operator`, `logger`, `planner`, `dispatcher`.
    pub actor: String,
    pub at: f64,
}
