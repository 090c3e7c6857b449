//! The physics: a rigid body on four lagging rotors, above the ground.
//! Body axes are forward, left and up.

use nalgebra::{Matrix4, Quaternion, UnitQuaternion, Vector4};

use super::{Airframe, GRAVITY, STEP};
use crate::geometry::Vec3;
use crate::terrain::Terrain;

/// kg.
const MASS: f64 = 2.0;
/// Principal moments of inertia, kg m².
const INERTIA: Vec3 = Vec3::new(0.022, 0.022, 0.04);
/// Torque about each body axis per newton of one rotor's thrust, m.
const LEVER: Vec3 = Vec3::new(0.17, 0.17, 0.016);
/// How each rotor of the X (a column) adds to thrust, roll, pitch and yaw. The rows are
/// orthogonal, so a quarter of the transpose is the inverse.
#[rustfmt::skip]
const MIXER: Matrix4<f64> = Matrix4::new(
     1.0,  1.0,  1.0,  1.0,
    -1.0,  1.0,  1.0, -1.0,
    -1.0,  1.0, -1.0,  1.0,
    -1.0, -1.0,  1.0,  1.0,
);

/// What the controller asks of the rotors.
#[derive(Debug, Clone, Copy, Default)]
pub struct Demand {
    /// Along the body's up axis, m/s².
    pub thrust: f64,
    /// About the body axes, rad/s².
    pub angular_acceleration: Vec3,
}

/// The terrain, with a level platform for the pad. Without terrain it is flat at z = 0, or as low as the pad.
#[derive(Debug, Clone, Default)]
pub struct Ground {
    pub terrain: Option<Terrain>,
    pub pad: Vec3,
}

impl Ground {
    /// m.
    const PLATFORM_RADIUS: f64 = 2.0;

    /// The height of what a body at `position` would come down on.
    pub fn below(&self, position: Vec3) -> f64 {
        let is_over_pad = (position - self.pad).xy().norm() < Self::PLATFORM_RADIUS && position.z >= self.pad.z;
        let terrain = || self.terrain.as_ref()?.height_at(position.xy());
        if is_over_pad { self.pad.z } else { terrain().unwrap_or(self.pad.z.min(0.0)) }
    }
}

pub struct Body {
    pub ground: Ground,
    pub position: Vec3,
    pub velocity: Vec3,
    /// From body axes to the mission frame.
    pub attitude: UnitQuaternion<f64>,
    /// About the body axes, rad/s.
    pub rates: Vec3,
    /// Each rotor's thrust, N.
    rotors: Vector4<f64>,
}

impl Body {
    /// Level and facing east: hovering above the ground, or standing on it.
    pub fn at_rest(position: Vec3, ground: Ground) -> Self {
        let surface = ground.below(position);
        Self {
            ground,
            position: Vec3::new(position.x, position.y, position.z.max(surface)),
            velocity: Vec3::zeros(),
            attitude: UnitQuaternion::identity(),
            rates: Vec3::zeros(),
            rotors: Vector4::repeat(if position.z > surface { MASS * GRAVITY / 4.0 } else { 0.0 }),
        }
    }

    pub fn on_ground(&self) -> bool {
        self.position.z <= self.ground.below(self.position)
    }

    pub fn heading(&self) -> f64 {
        let forward = self.attitude * Vec3::x();
        forward.y.atan2(forward.x)
    }

    /// Total thrust per mass, m/s².
    pub fn thrust(&self) -> f64 {
        self.rotors.sum() / MASS
    }

    pub fn step(&mut self, airframe: &Airframe, demand: Demand, wind: Vec3) {
        let torque = INERTIA.component_mul(&demand.angular_acceleration).component_div(&LEVER);
        let wanted = MIXER.tr_mul(&Vector4::new(MASS * demand.thrust, torque.x, torque.y, torque.z)) / 4.0;
        let possible = wanted.map(|thrust| thrust.clamp(0.0, MASS * airframe.thrust_max / 4.0));
        self.rotors += (possible - self.rotors) * (STEP / (airframe.motor_lag + STEP / 2.0)).min(1.0);

        let torque = (MIXER * self.rotors).fixed_rows::<3>(1).component_mul(&LEVER);
        let gyroscopic = self.rates.cross(&INERTIA.component_mul(&self.rates));
        self.rates += (torque - gyroscopic).component_div(&INERTIA) * STEP;
        let turn = Quaternion::from_parts(1.0, self.rates * (STEP / 2.0));
        self.attitude = UnitQuaternion::new_normalize(self.attitude.into_inner() * turn);

        let acceleration =
            self.attitude * (Vec3::z() * self.thrust()) - Vec3::z() * GRAVITY - (self.velocity - wind) * airframe.drag;
        let moved = self.position + (self.velocity + acceleration * (STEP / 2.0)) * STEP;
        if moved.z > self.ground.below(self.position) {
            self.position = moved;
            self.velocity += acceleration * STEP;
        } else {
            self.stand();
        }
    }

    /// The legs neither bounce nor slide.
    fn stand(&mut self) {
        self.position.z = self.ground.below(self.position);
        self.velocity = Vec3::zeros();
        self.rates = Vec3::zeros();
        self.attitude = UnitQuaternion::from_axis_angle(&Vec3::z_axis(), self.heading());
    }
}
