//! Between the frame and clock of the MRS odometry and those of the mission.
//!
//! The odometry's origin is set in the vehicle's world file and its axes follow the UTM grid,
//! which is up to 3° off true north. So MRS is asked where on Earth two of its points are.

use nalgebra::{Quaternion, Similarity2, UnitQuaternion};

use super::messages::{Header, Odometry, Reference, Time, TrajectoryReference};
use super::ros_clock::RosClock;
use crate::clock::TICK;
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3, is_finite, wrap_angle};
use crate::trajectory::Trajectory;
use crate::vehicle::LinkEvent;
use crate::vocabulary::Telemetry;

/// Distance between the two surveyed points, m.
const BASELINE: f64 = 100.0;
/// A map projection stretches distances by less than this share.
const STRETCH_MAX: f64 = 0.01;
/// After this many refusals the vehicle is taken to have no place on Earth, as indoors.
const SURVEY_ATTEMPTS: u32 = 10;
/// The tracker refuses a trajectory that ends in the past, so each gets this long a hover, s.
const TAIL: f64 = 3.0;

/// A question for MRS: the latitude and longitude of these points.
#[derive(Debug, Clone, PartialEq)]
pub struct Survey {
    pub frame: String,
    pub points: [Vec3; 2],
}

/// Where an odometry frame is.
enum Site {
    /// The survey, and the places of its points at z = 0.
    Earth(Survey, [Geo; 2]),
    /// Unknown, so the mission is flown in the frame of this name.
    Nowhere(String),
}

/// From the odometry frame to the mission frame.
struct Placement {
    level: Similarity2<f64>,
    lift: f64,
}

#[derive(Default)]
pub struct Navigation {
    clock: RosClock,
    pub origin: Option<Geo>,
    /// The vehicle's height above mean sea level, m.
    pub altitude: Option<f64>,
    /// Taken off every height that the vehicle reads, m.
    pub height_offset: f64,
    /// The frame and position of the latest odometry.
    latest: Option<(String, Vec3)>,
    site: Option<Site>,
    refusals: u32,
    last_sample: Option<f64>,
    /// The direction of the thrust at the last sample, in the mission frame.
    pub up: Vec3,
}

impl Navigation {
    /// Odometry as telemetry, once its frame is placed and at most once a tick. `Err` if it is unusable.
    pub fn odometry(&mut self, now: f64, odometry: Odometry) -> Result<Option<Telemetry>, ()> {
        let (pose, twist) = (odometry.pose.pose, Vec3::from(odometry.twist.twist.linear));
        let (position, q) = (Vec3::from(pose.position), pose.orientation);
        let attitude = UnitQuaternion::new_normalize(Quaternion::new(q.w, q.x, q.y, q.z));
        let (velocity, forward) = (attitude * twist, attitude * Vec3::x());
        if ![position, velocity, forward].iter().all(is_finite) {
            return Err(());
        }
        self.latest = Some((odometry.header.frame_id, position));
        let t = self.clock.arrived(now, odometry.header.stamp.seconds());
        let due = self.last_sample.is_none_or(|last| (t / TICK).floor() > (last / TICK).floor());
        let Ok(Placement { level, lift }) = self.placement() else { return Ok(None) };
        Ok(due.then(|| {
            self.last_sample = Some(t);
            let (forward, up) = (level * forward.xy(), attitude * Vec3::z());
            self.up = (level * up.xy()).push(up.z);
            Telemetry {
                t,
                position: level.transform_point(&position.xy().into()).coords.push(position.z + lift),
                velocity: (level * velocity.xy()).push(velocity.z),
                heading: forward.y.atan2(forward.x),
            }
        }))
    }

    /// Whether the estimator rests on satellites. Its frame bears its name, such as `gps_baro_origin`.
    pub fn uses_satellites(&self) -> bool {
        self.latest.as_ref().is_some_and(|(frame, _)| frame.contains("gps") || frame.contains("rtk"))
    }

    /// What stands in the way of telemetry and trajectories, if anything.
    pub fn obstacle(&self) -> Option<&'static str> {
        self.placement().err()
    }

    fn placement(&self) -> Result<Placement, &'static str> {
        let (frame, _) = self.latest.as_ref().ok_or("there is no odometry")?;
        match (&self.site, self.origin) {
            (Some(Site::Nowhere(own)), None) if own == frame => {
                Ok(Placement { level: Similarity2::identity(), lift: -self.height_offset })
            }
            (Some(Site::Nowhere(_)), None) => Err("the odometry has left the frame that the mission is flown in"),
            (Some(Site::Earth(survey, places)), origin) if survey.frame == *frame => {
                let origin = origin.ok_or("the mission has no origin yet")?;
                let [first, second] = places.map(|place| origin.to_local(place));
                let axis = (second - first).xy() / BASELINE;
                let turned = Similarity2::new(Vec2::zeros(), axis.y.atan2(axis.x), axis.norm().max(f64::EPSILON));
                let shift = first.xy() - turned * survey.points[0].xy();
                Ok(Placement {
                    level: nalgebra::Translation2::from(shift) * turned,
                    lift: first.z - self.height_offset,
                })
            }
            _ => Err("MRS has not said where on Earth its odometry frame is"),
        }
    }

    /// What to ask MRS, while the odometry frame is not placed.
    pub fn survey(&self) -> Option<Survey> {
        let (frame, here) = self.latest.clone()?;
        let settled = match &self.site {
            Some(Site::Earth(survey, _)) => survey.frame == frame,
            Some(Site::Nowhere(_)) => self.origin.is_none(),
            None => false,
        };
        (!settled).then(|| Survey { frame, points: [here, here + Vec3::x() * BASELINE] })
    }

    /// Takes the latitudes and longitudes of a survey's points. `Err` says why they are of no use.
    pub fn surveyed(&mut self, survey: Survey, answer: [Vec2; 2]) -> Result<Option<LinkEvent>, String> {
        let alt = self.altitude.ok_or("there is no hw_api/altitude")? - survey.points[0].z;
        let places = answer.map(|place| Geo { lat: place.x, lon: place.y, alt });
        let length = places[0].to_local(places[1]).norm();
        if !(0.0..=STRETCH_MAX).contains(&(length / BASELINE - 1.0).abs()) {
            return Err(format!("by MRS, {BASELINE} m in {} are {length:.1} m on Earth", survey.frame));
        }
        let first = self.site.replace(Site::Earth(survey, places)).is_none();
        Ok(first.then_some(LinkEvent::Home(places[0])))
    }

    /// Counts a refusal, and says whether the mission will now be flown in the odometry frame itself.
    pub fn survey_refused(&mut self, survey: Survey) -> bool {
        self.refusals += 1;
        let nowhere = self.refusals >= SURVEY_ATTEMPTS && self.site.is_none() && self.origin.is_none();
        if nowhere {
            self.site = Some(Site::Nowhere(survey.frame));
        }
        nowhere
    }

    /// The trajectory from `now` on as points `dt` apart. It is stamped `now`, because the tracker
    /// skips ahead in one from the past but starts one from the future at once.
    pub fn reference(&self, now: f64, trajectory: &Trajectory, dt: f64) -> Option<TrajectoryReference> {
        let (Placement { level, lift }, (frame, _)) = (self.placement().ok()?, self.latest.as_ref()?);
        let back = level.inverse();
        let count = (((trajectory.end_time() - now).max(0.0) + TAIL) / dt) as u32;
        let point = |k: u32| {
            // The tracker skips whole points only, which leaves it half of one late on average.
            let state = trajectory.state_at(now + (f64::from(k) + 0.5) * dt);
            let position = back.transform_point(&state.position.xy().into()).coords.push(state.position.z - lift);
            Reference { position: position.into(), heading: wrap_angle(state.heading + back.isometry.rotation.angle()) }
        };
        Some(TrajectoryReference {
            header: Header { seq: 0, stamp: Time::from_seconds(self.clock.ros_time(now)), frame_id: frame.clone() },
            use_heading: true,
            fly_now: true,
            dt,
            points: (0..count).map(point).collect(),
            ..TrajectoryReference::default()
        })
    }
}
