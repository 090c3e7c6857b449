//! Where the vehicle has been and where its camera has looked, to judge a picture by afterwards.

use std::collections::VecDeque;

use crate::geometry::{Vec3, wrap_angle};
use crate::vehicle::turned;
use crate::vocabulary::{Axis, Camera, Telemetry, Track};

/// Reports further apart than this say nothing of what lay between them, s.
const LONGEST_GAP: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub struct Pose {
    pub position: Vec3,
    pub axis: Axis,
}

#[derive(Default)]
pub struct Poses {
    path: VecDeque<Telemetry>,
    /// Azimuths count from the heading.
    axes: VecDeque<(f64, Axis)>,
    /// The link tells where the camera looks. Otherwise it is taken to look where it was told to.
    is_reported: bool,
}

impl Poses {
    pub fn measure(&mut self, telemetry: Telemetry) {
        self.path.push_back(telemetry);
    }

    pub fn report(&mut self, t: f64, axis: Axis) {
        if !std::mem::replace(&mut self.is_reported, true) {
            self.axes.clear();
        }
        if self.axes.back().is_none_or(|(last, _)| t > *last) {
            self.axes.push_back((t, axis));
        }
    }

    pub fn assume(&mut self, t: f64, axis: Axis) {
        if !self.is_reported {
            self.axes.push_back((t, axis));
        }
    }

    /// It keeps the last of each from before then.
    pub fn forget_before(&mut self, t: f64) {
        self.path.drain(..self.path.partition_point(|sample| sample.t < t).saturating_sub(1));
        self.axes.drain(..self.axes.partition_point(|(at, _)| *at < t).saturating_sub(1));
    }

    pub fn latest(&self) -> Option<&Telemetry> {
        self.path.back()
    }

    /// Whether both the vehicle and the camera have been heard of since `t`.
    pub fn reach(&self, t: f64) -> bool {
        self.path.back().is_some_and(|sample| sample.t >= t) && self.axes.back().is_some_and(|(at, _)| *at >= t)
    }

    /// None if the vehicle was not measured about then.
    pub fn at(&self, t: f64) -> Option<Pose> {
        let (before, after, share) = around(&self.path, t, |sample| sample.t)?;
        let heading = before.heading + share * wrap_angle(after.heading - before.heading);
        let position = before.position + before.velocity.lerp(&after.velocity, share / 2.0) * (t - before.t);
        let axis = turned(self.axis_at(t)?, heading);
        ((t - before.t).abs() <= LONGEST_GAP).then_some(Pose { position, axis })
    }

    /// A gimbal that has fallen silent counts as standing where it last was.
    fn axis_at(&self, t: f64) -> Option<Axis> {
        let ((_, before), (_, after), share) = around(&self.axes, t, |(at, _)| *at)?;
        let between = |a: f64, b: f64| a + share * wrap_angle(b - a);
        Some(Axis {
            azimuth: between(before.azimuth, after.azimuth),
            elevation: between(before.elevation, after.elevation),
            roll: between(before.roll, after.roll),
        })
    }

    /// Since when the target had been in frame at `t`, without a break.
    pub fn framed_since(&self, camera: &Camera, track: &Track, t: f64) -> f64 {
        let is_framed = |at: &f64| {
            self.at(*at).is_some_and(|pose| camera.frames(track.position_at(*at) - pose.position, &pose.axis))
        };
        let earlier = self.path.iter().rev().map(|sample| sample.t).skip_while(|at| *at > t);
        earlier.take_while(is_framed).last().unwrap_or(t)
    }
}

/// The entries on either side of `t`, and its share of the way between them. Beyond the ends, and across
/// a long gap, both are the same entry.
fn around<T: Copy>(entries: &VecDeque<T>, t: f64, time: impl Fn(&T) -> f64) -> Option<(T, T, f64)> {
    let next = entries.partition_point(|entry| time(entry) <= t);
    let before = *entries.get(next.saturating_sub(1))?;
    let span = entries.get(next).map_or(0.0, |after| time(after) - time(&before));
    let is_bridged = span > 0.0 && span <= LONGEST_GAP;
    Some(if is_bridged { (before, entries[next], (t - time(&before)) / span) } else { (before, before, 0.0) })
}
