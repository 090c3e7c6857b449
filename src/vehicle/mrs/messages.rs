//! The ROS messages that the link uses, in one form for both encodings.
//!
//! ROS 1 is positional, so each struct lists all its fields in order. Rosbridge's JSON goes by
//! name, so a field with a leading underscore matches nothing there and takes its default: that
//! is how unused fields, which ROS 2 may lay out differently or send as `null`, are skipped.

use roslibrust::{RosServiceType, impl_ros_message_type};
use serde::{Deserialize, Serialize};

use crate::geometry::Vec3;

macro_rules! messages {
    ($($(#[$meta:meta])* struct $name:ident $fields:tt)*) => {
        $(#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)] $(#[$meta])* pub struct $name $fields)*
    };
}

messages! {
    #[derive(Copy)]
    struct Time { pub sec: u32, pub nanosec: u32 }
    struct Header {
        /// ROS 2 has no such field and rosbridge refuses it, so there it must be zero.
        #[serde(default, skip_serializing_if = "is_zero")]
        pub seq: u32,
        pub stamp: Time,
        pub frame_id: String,
    }
    #[derive(Copy)]
    struct Point { pub x: f64, pub y: f64, pub z: f64 }
    struct Quaternion { pub x: f64, pub y: f64, pub z: f64, pub w: f64 }

    struct Odometry {
        pub header: Header,
        #[serde(default)]
        pub _child_frame_id: String,
        pub pose: PoseWithCovariance,
        /// In the body frame.
        pub twist: TwistWithCovariance,
    }
    struct PoseWithCovariance { pub pose: Pose, #[serde(default)] pub _covariance: [[f64; 6]; 6] }
    struct Pose { pub position: Point, pub orientation: Quaternion }
    struct TwistWithCovariance { pub twist: Twist, #[serde(default)] pub _covariance: [[f64; 6]; 6] }
    struct Twist { pub linear: Point, #[serde(default)] pub _angular: Point }

    struct HwApiStatus {
        #[serde(default)]
        pub _stamp: Time,
        /// Whether MRS hears the autopilot.
        pub connected: bool,
        pub armed: bool,
        pub offboard: bool,
        pub mode: String,
    }
    struct HwApiAltitude { #[serde(default)] pub _stamp: Time, pub amsl: f64 }
    struct BatteryState {
        #[serde(default)]
        _before: (Header, [f32; 6]),
        /// From 0 to 1, despite its name; NaN or negative if unknown.
        pub percentage: f32,
        #[serde(default)]
        _after: ([u8; 3], bool, [Vec<f32>; 2], [String; 2]),
    }
    struct ControlManagerDiagnostics {
        #[serde(default)]
        pub _stamp_and_name: (Time, String),
        pub output_enabled: bool,
        /// Armed, offboard, taking references, and not in a take-off, landing or emergency.
        pub flying_normally: bool,
        pub joystick_active: bool,
        #[serde(default)]
        pub _bumper_and_rate: (bool, f64),
        pub active_tracker: String,
        #[serde(default)]
        pub _tracker_status: (bool, bool, u8, bool, bool, i32, i32, ReferenceStamped),
        pub active_controller: String,
        #[serde(default)]
        pub _controllers_and_trackers: (bool, [Vec<String>; 2], [Vec<bool>; 2]),
    }
    struct MpcTrackerDiagnostics {
        #[serde(default)]
        pub _header_name_and_active: (Header, String, bool),
        /// Its collision avoidance is switched on.
        pub collision_avoidance_active: bool,
        /// That is slowing the vehicle, or holding it above its trajectory.
        pub avoiding_collision: bool,
        /// The vehicles that it hears, and that have theirs switched on.
        pub avoidance_active_uavs: Vec<String>,
        #[serde(default)]
        pub _setpoint: Pose,
    }
    /// Each holds for every axis by itself.
    struct DynamicsConstraints {
        pub horizontal_speed: f64,
        pub horizontal_acceleration: f64,
        pub horizontal_jerk: f64,
        #[serde(default)]
        pub _horizontal_snap: f64,
        pub vertical_ascending_speed: f64,
        pub vertical_ascending_acceleration: f64,
        pub vertical_ascending_jerk: f64,
        #[serde(default)]
        pub _vertical_ascending_snap: f64,
        pub vertical_descending_speed: f64,
        pub vertical_descending_acceleration: f64,
        pub vertical_descending_jerk: f64,
        #[serde(default)]
        pub _vertical_descending_snap: f64,
        pub heading_speed: f64,
        #[serde(default)]
        pub _rest: [f64; 7],
    }
    struct NavSatFix {
        #[serde(default)]
        pub _header: Header,
        pub status: NavSatStatus,
        #[serde(default)]
        pub _place_and_covariance: ([f64; 12], u8),
    }
    /// Below zero, there is no fix.
    struct NavSatStatus { pub status: i8, #[serde(default)] pub _service: u16 }

    struct Reference { pub position: Point, pub heading: f64 }
    struct ReferenceStamped { pub header: Header, pub reference: Reference }
    struct TrajectoryReference {
        pub header: Header,
        pub input_id: i64,
        pub use_heading: bool,
        pub fly_now: bool,
        pub r#loop: bool,
        pub dt: f64,
        pub points: Vec<Reference>,
    }
    struct TrajectoryRequest { pub trajectory: TrajectoryReference }
    struct TrajectoryResponse {
        pub success: bool,
        pub message: String,
        pub modified: bool,
        #[serde(default)]
        pub _tracker_names: Vec<String>,
        /// The active tracker comes first.
        pub tracker_successes: Vec<bool>,
        #[serde(default)]
        pub _tracker_messages: Vec<String>,
    }
    struct TransformRequest { pub frame_id: String, pub reference: ReferenceStamped }
    struct TransformResponse { pub success: bool, pub message: String, pub reference: ReferenceStamped }
    struct TriggerRequest {}
    struct SetBoolRequest { pub data: bool }
    struct Outcome { pub success: bool, pub message: String }
}

fn is_zero(seq: &u32) -> bool {
    *seq == 0
}

impl Time {
    pub fn from_seconds(seconds: f64) -> Self {
        Self { sec: seconds as u32, nanosec: (seconds.fract() * 1e9) as u32 }
    }

    pub fn seconds(self) -> f64 {
        f64::from(self.sec) + f64::from(self.nanosec) * 1e-9
    }
}

impl From<Point> for Vec3 {
    fn from(Point { x, y, z }: Point) -> Self {
        Self::new(x, y, z)
    }
}

impl From<Vec3> for Point {
    fn from(v: Vec3) -> Self {
        Self { x: v.x, y: v.y, z: v.z }
    }
}

/// Names a type and its ROS 1 MD5 sum. A peer with another layout refuses the connection.
macro_rules! topic {
    ($type:ty, $name:expr, $md5:expr) => {
        impl_ros_message_type!($type, $name, $md5, "", "", &[0; 32]);
    };
}

topic!(Odometry, "nav_msgs/Odometry", "cd5e73d190d741a2f92e81eda573aca7");
topic!(BatteryState, "sensor_msgs/BatteryState", "4ddae7f048e32fda22cac764685e3974");
topic!(NavSatFix, "sensor_msgs/NavSatFix", "2d3a8cd499b9b4a0249fb98fd05cfa48");
topic!(MpcTrackerDiagnostics, "mrs_msgs/MpcTrackerDiagnostics", "3fcb4d421dc34e3a114f4a7a3e1f6ee8");
topic!(HwApiStatus, "mrs_msgs/HwApiStatus", "8161228afbd5dfe19fab9500c96bba39");
topic!(HwApiAltitude, "mrs_msgs/HwApiAltitude", "62c57ad12ec6fe79dcc5353611279e2c");
topic!(ControlManagerDiagnostics, "mrs_msgs/ControlManagerDiagnostics", "93a34f5398536929bb3e206beb3d1a58");
topic!(DynamicsConstraints, "mrs_msgs/DynamicsConstraints", "9b79235a15953215e436f7e546e99c44");

/// The halves of a service travel under the service's own name and sum.
macro_rules! service_halves {
    ($($type:ty),*) => { $(topic!($type, "", "");)* };
}

service_halves!(TrajectoryRequest, TrajectoryResponse, TransformRequest, TransformResponse);
service_halves!(TriggerRequest, SetBoolRequest, Outcome);

macro_rules! service {
    ($type:ident($request:ty) -> $response:ty, $name:literal, $md5:literal) => {
        pub struct $type;

        impl RosServiceType for $type {
            const ROS_SERVICE_NAME: &'static str = $name;
            const MD5SUM: &'static str = $md5;
            type Request = $request;
            type Response = $response;
        }
    };
}

service!(Trigger(TriggerRequest) -> Outcome, "std_srvs/Trigger", "937c9679a518e3a18d831e57125ea522");
service!(SetBool(SetBoolRequest) -> Outcome, "std_srvs/SetBool", "09fb03525b03e7ea1fd3992bafd87e16");
service!(
    TrajectoryReferenceSrv(TrajectoryRequest) -> TrajectoryResponse,
    "mrs_msgs/TrajectoryReferenceSrv", "c46e24277d96ed318e50872a694d7abc"
);
service!(
    TransformReferenceSrv(TransformRequest) -> TransformResponse,
    "mrs_msgs/TransformReferenceSrv", "5e0803e0e8a703e9f79a6e9c93ef94c5"
);
