//! Between a camera's axis and the attitudes of MAVLink, which are forward, right and down.

use std::f64::consts::FRAC_PI_2;

use mavlink::dialects::common::{ATTITUDE_DATA, GIMBAL_DEVICE_ATTITUDE_STATUS_DATA, GimbalDeviceFlags};
use nalgebra::{Quaternion, Rotation3, UnitQuaternion};

use super::Component;
use crate::geometry::{Vec3, wrap_angle};
use crate::vehicle::CameraEvent;
use crate::vehicle::mavlink::autopilot::Autopilot;
use crate::vehicle::mavlink::observer::Observer;
use crate::vehicle::mavlink::parameters::{Parameters, Setting};
use crate::vocabulary::{Axis, Camera};

/// Straight down, yaw and roll cannot be told apart, and both autopilots take a quaternion for its angles, rad.
const STEEPEST: f64 = FRAC_PI_2 - 0.005;
/// The body's attitude is carried forward by no more than this, s.
const LONGEST_EXTRAPOLATION: f64 = 0.2;
/// `MNT1_TYPE` for servos; `MNT_MODE_OUT` for the same, and `MNT_DO_STAB` for stabilising all their axes.
const ARDUPILOT_SERVOS: f64 = 1.0;
const PX4_SERVOS: f64 = 0.0;
const PX4_STABILISES: f64 = 1.0;

pub fn stamp(time_boot_ms: u32) -> f64 {
    f64::from(time_boot_ms) / 1e3
}

pub fn is_sound(body: &ATTITUDE_DATA) -> bool {
    [body.roll, body.pitch, body.yaw, body.rollspeed, body.pitchspeed, body.yawspeed].iter().all(|x| x.is_finite())
}

/// For a gimbal whose yaw follows the vehicle's.
pub fn quaternion(axis: Axis) -> [f32; 4] {
    let q = UnitQuaternion::from_euler_angles(axis.roll, axis.elevation.clamp(-STEEPEST, STEEPEST), -axis.azimuth);
    [q.w, q.i, q.j, q.k].map(|part| part as f32)
}

/// The inverse of [`quaternion`]; none if it is no rotation.
pub fn axis([w, x, y, z]: [f32; 4]) -> Option<Axis> {
    let q = Quaternion::new(w, x, y, z).cast::<f64>();
    let rotation = UnitQuaternion::try_new(q, 0.5).filter(|_| q.norm().is_finite())?;
    let (ahead, right) = (rotation * Vec3::x(), rotation * Vec3::y());
    let elevation = (-ahead.z).atan2(ahead.xy().norm());
    // A gimbal that has swung past the vertical has not turned round and rolled over.
    let is_upright = (rotation * Vec3::z()).z > 0.0 && elevation.abs() < FRAC_PI_2 - 1e-3;
    Some(if is_upright {
        let (roll, _, yaw) = rotation.euler_angles();
        Axis { azimuth: -yaw, elevation, roll }
    } else {
        let yaw = (-right.x).atan2(right.y);
        Axis { azimuth: -yaw, elevation: (-ahead.z).atan2(ahead.x * yaw.cos() + ahead.y * yaw.sin()), roll: 0.0 }
    })
}

pub fn of_bolted(camera: &Camera, t: f64, body: &ATTITUDE_DATA) -> CameraEvent {
    // Seen with the nose to the east, since only the angle from the heading is told.
    let down = Rotation3::from_euler_angles(f64::from(body.roll), f64::from(body.pitch), 0.0) * Vec3::z();
    CameraEvent::leaning(camera, t, Vec3::new(-down.x, down.y, down.z), 0.0)
}

/// The lowest and highest pitch of PX4's servo mount. It reports what it was told, even beyond these.
pub fn servo_travel(parameters: &Parameters) -> Option<[f64; 2]> {
    parameters.get(Setting::MountOutput).filter(|output| *output == PX4_SERVOS)?;
    let (range, offset) = (parameters.get(Setting::MountTiltRange)?, parameters.get(Setting::MountTiltOffset)?);
    Some([-offset - range.abs() / 2.0, -offset + range.abs() / 2.0])
}

/// Whether the autopilot stabilises the mount through servos. Both then report the servos' angles against
/// the body, although their flags say against the horizon.
fn reports_joints(parameters: &Parameters) -> bool {
    match parameters.autopilot() {
        Autopilot::ArduCopter => parameters.get(Setting::Mount) == Some(ARDUPILOT_SERVOS),
        Autopilot::Px4 => {
            parameters.get(Setting::MountOutput) == Some(PX4_SERVOS)
                && parameters.get(Setting::MountStabilising) == Some(PX4_STABILISES)
        }
    }
}

/// When a gimbal's status was measured, and its axis.
pub fn of_gimbal(
    now: f64,
    from: Component,
    status: &GIMBAL_DEVICE_ATTITUDE_STATUS_DATA,
    body: &ATTITUDE_DATA,
    vehicle: &Observer,
    parameters: &Parameters,
) -> (f64, Option<Axis>) {
    use GimbalDeviceFlags as Flags;
    let is_own = from == Component::Autopilot;
    let t = if is_own { vehicle.sync.run_time(now, stamp(status.time_boot_ms)) } else { now - vehicle.sync.delay() };
    let since = t - vehicle.sync.run_time(now, stamp(body.time_boot_ms));
    let [roll, pitch, yaw] = [(body.roll, body.rollspeed), (body.pitch, body.pitchspeed), (body.yaw, body.yawspeed)]
        .map(|(angle, rate)| {
            f64::from(angle) + f64::from(rate) * since.clamp(-LONGEST_EXTRAPOLATION, LONGEST_EXTRAPOLATION)
        });
    // PX4 flags a mount that it drives itself as locked to north, whatever it was told.
    let is_from_north = status.flags.contains(Flags::GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME)
        || (status.flags.contains(Flags::GIMBAL_DEVICE_FLAGS_YAW_LOCK)
            && !status.flags.contains(Flags::GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME)
            && !(is_own && vehicle.autopilot == Autopilot::Px4));
    let against_horizon = |mut axis: Axis| {
        axis.azimuth = wrap_angle(axis.azimuth + if is_from_north { yaw } else { 0.0 });
        if let Some([lowest, highest]) = servo_travel(parameters).filter(|_| is_own) {
            axis.elevation = axis.elevation.clamp(lowest, highest);
        }
        if is_own && reports_joints(parameters) {
            let (sin, cos) = axis.azimuth.sin_cos();
            axis.elevation += pitch * cos + roll * sin;
            axis.roll += roll * cos - pitch * sin;
        }
        axis
    };
    (t, axis(status.q).map(against_horizon))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_comes_back_from_its_quaternion_even_straight_down() {
        for elevation in [0.3, -0.8, -FRAC_PI_2] {
            let back = axis(quaternion(Axis { azimuth: 2.5, elevation, roll: 0.0 })).unwrap();
            assert!((back.azimuth - 2.5).abs() < 1e-3 && (back.elevation - elevation).abs() < 0.01, "{back:?}");
        }
        // Pitched 100° down, and yawed 90° to the right.
        let q = UnitQuaternion::from_euler_angles(0.0, -100f32.to_radians(), 90f32.to_radians());
        let past = axis([q.w, q.i, q.j, q.k]).unwrap();
        assert!((past.azimuth + FRAC_PI_2).abs() < 1e-3 && (past.elevation.to_degrees() + 100.0).abs() < 0.1);
        assert!(axis([0.0; 4]).is_none() && axis([f32::NAN; 4]).is_none() && axis([f32::INFINITY; 4]).is_none());
    }
}
