//! Turns the committed trajectory into the stream of setpoints.

use std::collections::VecDeque;
use std::sync::Arc;

use mavlink::dialects::common::{MavFrame, MavMessage, PositionTargetTypemask, SET_POSITION_TARGET_LOCAL_NED_DATA};

use super::compensation::Compensation;
use super::frame::{Frame, swap_heading_and_yaw};
use super::settings::Loop;
use super::slip::Slip;
use crate::clock::TICK;
use crate::geometry::{Vec3, at_height};
use crate::trajectory::{State, Step, Trajectory};
use crate::vehicle::{POSITION_CORRECTION, SPEED_CORRECTION};
use crate::vocabulary::Telemetry;

/// How many setpoints are kept for measurements that arrive late.
const HISTORY: usize = 100;
/// A new trajectory that begins further than this from the old one is a restart, m.
const JOINED: f64 = 0.05;
/// How long plans that continue an abandoned trajectory may still be on their way, s.
const IN_THE_POST: f64 = 1.0;

pub struct Setpoints {
    trajectory: Arc<Trajectory>,
    /// None if the correction is turned off.
    compensation: Option<Compensation>,
    slip: Slip,
    /// A trajectory that a jump of the estimate has made wrong, and when.
    abandoned: Option<(Arc<Trajectory>, f64)>,
    history: VecDeque<Sent>,
}

struct Sent {
    t: f64,
    reference: State,
    correction: Vec3,
}

impl Setpoints {
    pub fn new(corrected: bool) -> Self {
        Self {
            trajectory: Arc::new(Trajectory::hover(0.0, Vec3::zeros(), 0.0)),
            compensation: corrected.then(Compensation::default),
            slip: Slip::default(),
            abandoned: None,
            history: VecDeque::new(),
        }
    }

    pub fn trajectory(&self) -> &Trajectory {
        &self.trajectory
    }

    pub fn compensation(&self) -> Option<&Compensation> {
        self.compensation.as_ref()
    }

    pub fn expect_drag(&mut self, drag: f64) {
        self.compensation.iter_mut().for_each(|compensation| compensation.expect_drag(drag));
    }

    /// The estimate has jumped. A new trajectory must follow.
    pub fn abandon(&mut self, now: f64) {
        (self.abandoned, self.slip) = (Some((self.trajectory.clone(), now)), Slip::default());
    }

    /// Whether this was planned before the dispatcher heard of a jump.
    pub fn is_outdated(&self, now: f64, trajectory: &Trajectory) -> bool {
        self.abandoned.as_ref().is_some_and(|(old, at)| now - at < IN_THE_POST && are_joined(now, old, trajectory))
    }

    pub fn follow(&mut self, now: f64, trajectory: Arc<Trajectory>) {
        if !are_joined(now, &self.trajectory, &trajectory) {
            self.history.clear();
            if let Some(compensation) = &mut self.compensation {
                compensation.interrupt();
            }
        }
        self.trajectory = trajectory;
    }

    /// The setpoint that is to take effect at `t`, with `a_max` in force.
    pub fn message(&mut self, t: f64, frame: &Frame, control_loop: Loop, a_max: f64) -> MavMessage {
        let reference = self.trajectory.state_at(t);
        let correction = self.compensation.as_mut().map(|learnt| learnt.correction(&self.trajectory, t));
        let correction = correction.unwrap_or_default();
        if self.history.len() == HISTORY {
            self.history.pop_front();
        }
        self.history.push_back(Sent { t, reference, correction });
        let (mut position, mut acceleration) = (reference.position, reference.acceleration + correction);
        let mut slip = self.slip.at(t);
        match control_loop {
            _ if self.compensation.is_none() => {}
            Loop::Direct { damping } => acceleration += at_height(damping * reference.acceleration.xy(), 0.0),
            // If this setpoint is the last, its acceleration goes on for seconds. A shift of the
            // position pulls as hard meanwhile, and carries the vehicle no further than itself.
            Loop::Shaped { stiffness } => {
                let allowed = acceleration.cap_magnitude(a_max.max(reference.acceleration.norm()));
                position += ((acceleration - allowed) / stiffness).cap_magnitude(POSITION_CORRECTION);
                (acceleration, slip) = (allowed, slip.cap_magnitude(SPEED_CORRECTION));
            }
        }
        let [x, y, z] = frame.position_to_local(position);
        let [vx, vy, vz] = frame.vector_to_local(reference.velocity - slip);
        let [afx, afy, afz] = frame.vector_to_local(acceleration);
        MavMessage::SET_POSITION_TARGET_LOCAL_NED(SET_POSITION_TARGET_LOCAL_NED_DATA {
            time_boot_ms: (t * 1e3) as u32,
            coordinate_frame: MavFrame::MAV_FRAME_LOCAL_NED,
            type_mask: PositionTargetTypemask::empty(),
            x,
            y,
            z,
            vx,
            vy,
            vz,
            afx,
            afy,
            afz,
            yaw: swap_heading_and_yaw(reference.heading) as f32,
            yaw_rate: -self.trajectory.step_at(t).heading_rate as f32,
            ..Default::default()
        })
    }

    /// Compares a measurement with what was asked for at its own time.
    pub fn learn(&mut self, measured: &Telemetry) {
        if self.compensation.is_some() {
            self.slip.learn(measured);
        }
        let sent =
            self.history.iter().rfind(|sent| sent.t <= measured.t).filter(|sent| measured.t - sent.t < 5.0 * TICK);
        if let (Some(compensation), Some(sent)) = (&mut self.compensation, sent) {
            let reference = sent.reference.advanced(&Step::default(), measured.t - sent.t);
            compensation.learn(measured, &reference, sent.correction);
        }
    }
}

fn are_joined(now: f64, one: &Trajectory, other: &Trajectory) -> bool {
    (one.position_at(now) - other.position_at(now)).norm() <= JOINED
}
