mod health;

use super::*;
use crate::geo::Geo;
use crate::geometry::Vec2;
use crate::vehicle::mrs::messages::*;

const LIMITS: Limits = Limits::new(3.0, 1.5, 30.0, 0.75);
const ORIGIN: Geo = Geo { lat: 50.0, lon: 14.0, alt: 300.0 };
const ROS_AHEAD: f64 = 5000.0;

/// A session, and the reports that it is fed.
struct Rig {
    session: Session,
    now: f64,
    odometry: Odometry,
    status: HwApiStatus,
    diagnostics: ControlManagerDiagnostics,
    events: Vec<LinkEvent>,
}

impl Rig {
    fn unplaced() -> Self {
        let mut odometry = Odometry::default();
        (odometry.header.frame_id, odometry.pose.pose.orientation.w) = ("uav1/gps".into(), 1.0);
        let status = HwApiStatus { connected: true, mode: "POSCTL".into(), ..Default::default() };
        let diagnostics = ControlManagerDiagnostics { active_tracker: "NullTracker".into(), ..Default::default() };
        let mut rig = Self { session: Session::new(LIMITS), now: 0.0, odometry, status, diagnostics, events: vec![] };
        rig.pass(0.1);
        rig
    }

    /// Its odometry frame has x to the north, and its origin 10 m east of the mission's and 2 m above.
    fn grounded() -> Self {
        let mut rig = Self::unplaced();
        rig.answer_survey(Vec3::x() * 10.0);
        rig.ask(Request::Origin(ORIGIN));
        assert_eq!(rig.control(), Control::Grounded);
        rig
    }

    fn following() -> Self {
        let mut rig = Self::grounded();
        rig.set(true, true, "MpcTracker");
        rig.ask(Request::TakeControl);
        rig.expect(Command::Hover, Answer::Done);
        assert_eq!(rig.control(), Control::Following);
        rig
    }

    fn answer_survey(&mut self, frame_origin: Vec3) {
        let Some(Call::Survey(survey)) = self.session.next_call(self.now) else { panic!("no survey") };
        let places = survey.points.map(|point| ORIGIN.to_geo(frame_origin + Vec3::new(-point.y, point.x, 0.0)));
        let places = places.map(|place| Vec2::new(place.lat, place.lon));
        self.session.answered(self.now, Call::Survey(survey), Answer::Places(places));
    }

    fn pass(&mut self, seconds: f64) {
        for _ in 0..(seconds / 0.01).round() as u32 {
            self.now += 0.01;
            self.odometry.header.stamp = Time::from_seconds(self.now + ROS_AHEAD);
            let altitude = HwApiAltitude { amsl: 302.0 + self.odometry.pose.pose.position.z, ..Default::default() };
            self.session.hear(self.now, Heard::Altitude(altitude));
            self.session.hear(self.now, Heard::Status(self.status.clone()));
            self.session.hear(self.now, Heard::Diagnostics(self.diagnostics.clone()));
            self.session.hear(self.now, Heard::Odometry(Box::new(self.odometry.clone())));
            self.events.extend(self.session.poll(self.now));
        }
    }

    fn set(&mut self, armed: bool, offboard: bool, tracker: &str) {
        (self.status.armed, self.status.offboard, self.diagnostics.active_tracker) = (armed, offboard, tracker.into());
        self.diagnostics.flying_normally = offboard && tracker == "MpcTracker";
        self.pass(0.1);
    }

    fn ask(&mut self, request: Request) {
        self.session.request(self.now, request);
        self.pass(0.1);
    }

    fn answer(&mut self, answer: Answer) -> Call {
        let call = self.session.next_call(self.now).expect("no call is due");
        self.session.answered(self.now, call.clone(), answer);
        self.pass(0.6);
        call
    }

    fn expect(&mut self, command: Command, answer: Answer) {
        assert_eq!(self.answer(answer), Call::Command(command));
    }

    fn is_silent(&mut self) -> bool {
        self.session.next_call(self.now).is_none()
    }

    /// Asks for a flight to the east that sets off in two seconds.
    fn follow(&mut self, distance: f64) -> Arc<Trajectory> {
        let start = Trajectory::hover(self.now + 2.0, Vec3::z() * 5.0, 0.0);
        let trajectory = Arc::new(start.moved_to(Vec3::new(distance, 0.0, 5.0), &LIMITS));
        self.ask(Request::Follow(trajectory.clone()));
        trajectory
    }

    fn last<T>(&self, pick: impl Fn(LinkEvent) -> Option<T>) -> Option<T> {
        self.events.iter().rev().cloned().find_map(pick)
    }

    fn control(&self) -> Control {
        let control =
            self.last(|event| if let LinkEvent::Control { control, .. } = event { Some(control) } else { None });
        control.unwrap_or(Control::Connecting)
    }

    fn telemetry(&self) -> Option<Telemetry> {
        self.last(|event| if let LinkEvent::Telemetry(sample) = event { Some(sample) } else { None })
    }

    fn refusal(&self) -> String {
        self.last(|event| if let LinkEvent::Refused(words) = event { Some(words) } else { None }).unwrap_or_default()
    }

    fn divergence(&self) -> Option<Option<Arc<Trajectory>>> {
        self.last(|event| if let LinkEvent::Diverged { flying, .. } = event { Some(flying) } else { None })
    }
}

fn refused(words: &str) -> Answer {
    Answer::Refused(words.into())
}

#[test]
fn odometry_arrives_in_the_mission_frame_at_50_hz() {
    let mut rig = Rig::grounded();
    // Facing the frame's y, which is west, and flying forwards.
    rig.odometry.pose.pose.orientation = Quaternion { x: 0.0, y: 0.0, z: 0.5f64.sqrt(), w: 0.5f64.sqrt() };
    rig.odometry.pose.pose.position = Point { x: 3.0, y: 1.0, z: 4.0 };
    rig.odometry.twist.twist.linear.x = 2.0;
    rig.events.clear();
    rig.pass(2.0);
    let sample = rig.telemetry().unwrap();
    assert!((sample.position - Vec3::new(9.0, 3.0, 6.0)).norm() < 1e-3, "{sample:?}");
    assert!((sample.velocity - Vec3::x() * -2.0).norm() < 1e-3 && sample.heading.cos() < -0.999, "{sample:?}");
    let samples = rig.events.iter().filter(|event| matches!(event, LinkEvent::Telemetry(_))).count();
    assert!((rig.now - sample.t).abs() < 0.03 && (99..=101).contains(&samples));
}

#[test]
fn a_trajectory_goes_out_in_the_odometry_frame_from_now_on() {
    let mut rig = Rig::following();
    let trajectory = rig.follow(20.0);
    let now = rig.now;
    let Call::Follow(_, sent) = rig.answer(Answer::Done) else { panic!() };
    assert!(sent.fly_now && sent.header.frame_id == "uav1/gps");
    assert!((sent.header.stamp.seconds() - ROS_AHEAD - now).abs() < 1e-6);
    for (k, point) in sent.points.iter().enumerate() {
        let wanted = trajectory.position_at(now + k as f64 * sent.dt);
        assert!((Vec3::from(point.position) - Vec3::new(0.0, 10.0 - wanted.x, 3.0)).norm() < 0.04);
        assert!((point.heading + std::f64::consts::FRAC_PI_2).abs() < 1e-3);
    }
    assert!(now + sent.points.len() as f64 * sent.dt > trajectory.end_time());
}

#[test]
fn a_change_of_estimator_is_surveyed_before_anything_crosses_it() {
    let mut rig = Rig::following();
    rig.odometry.header.frame_id = "uav1/rtk".into();
    rig.odometry.pose.pose.position.y = 30.0;
    rig.follow(20.0);
    rig.answer_survey(Vec3::x() * 40.0);
    rig.pass(0.1);
    assert!(
        rig.last(|e| matches!(e, LinkEvent::Telemetry(s) if (s.position.x - 10.0).abs() > 0.01).then_some(()))
            .is_none()
    );
    assert!(matches!(rig.answer(Answer::Done), Call::Follow(_, sent) if sent.header.frame_id == "uav1/rtk"));
}

#[test]
fn without_latitude_and_longitude_only_a_mission_without_an_origin_flies() {
    for (origin, control) in [(None, Control::Grounded), (Some(ORIGIN), Control::Connecting)] {
        let mut rig = Rig::unplaced();
        rig.session.navigation.origin = origin;
        for _ in 0..10 {
            rig.answer(refused("no transform"));
        }
        assert_eq!((rig.control(), rig.telemetry().is_some()), (control, origin.is_none()));
    }
}

#[test]
fn it_takes_off_only_when_asked_and_in_the_order_that_mrs_needs() {
    let mut rig = Rig::grounded();
    assert!(rig.is_silent());
    rig.ask(Request::TakeOff { height: 5.0 });
    rig.expect(Command::Arm, refused("by radio only"));
    rig.set(true, false, "NullTracker");
    rig.expect(Command::EnableOutput, Answer::Done);
    rig.diagnostics.output_enabled = true;
    rig.pass(0.1);
    rig.expect(Command::Offboard, Answer::Done);
    rig.set(true, true, "NullTracker");
    rig.expect(Command::TakeOff, Answer::Done);
    rig.set(true, true, "LandoffTracker");
    assert!(rig.is_silent());
    rig.set(true, true, "MpcTracker");
    let Call::Follow(climb, _) = rig.answer(Answer::Done) else { panic!() };
    assert!((climb.end().position.z - 5.0).abs() < 1e-6 && rig.control() == Control::TakingOff);
    rig.pass(climb.duration());
    assert_eq!(rig.control(), Control::Following);
}

#[test]
fn a_take_off_ends_with_the_words_of_mrs_or_at_the_pilots_wish() {
    let mut rig = Rig::grounded();
    rig.ask(Request::TakeOff { height: 5.0 });
    rig.expect(Command::Arm, refused("by radio only"));
    rig.pass(TAKE_OFF_PATIENCE);
    assert_eq!((rig.control(), rig.refusal().as_str()), (Control::Grounded, "by radio only"));

    rig.ask(Request::TakeOff { height: 5.0 });
    rig.set(true, true, "NullTracker");
    rig.set(true, false, "NullTracker");
    assert!(rig.control() == Control::Released && rig.is_silent());

    rig.set(false, false, "NullTracker");
    rig.ask(Request::TakeOff { height: 5.0 });
    rig.set(true, false, "NullTracker");
    rig.odometry.pose.pose.position.z = 3.0;
    rig.pass(0.1);
    assert!(rig.control() == Control::Released && rig.is_silent() && rig.refusal().contains("moved"));
}

#[test]
fn after_a_takeover_nothing_is_commanded_until_an_operator_asks() {
    let takeovers: [fn(&mut Rig); 3] = [
        |rig| rig.status.offboard = false,
        |rig| rig.diagnostics.joystick_active = true,
        |rig| rig.diagnostics.flying_normally = false,
    ];
    for take_over in takeovers {
        let mut rig = Rig::following();
        rig.follow(20.0);
        take_over(&mut rig);
        rig.pass(0.1);
        rig.ask(Request::TakeControl);
        assert!(!rig.refusal().is_empty());
        rig.diagnostics.joystick_active = false;
        rig.set(true, true, "MpcTracker");
        rig.follow(20.0);
        rig.ask(Request::Land);
        assert!(rig.control() == Control::Released && rig.is_silent());
    }
}

#[test]
fn a_refused_trajectory_leaves_the_earlier_one_flying() {
    let mut rig = Rig::following();
    let earlier = rig.follow(20.0);
    rig.answer(Answer::Done);
    rig.follow(30.0);
    let call = rig.session.next_call(rig.now).unwrap();
    rig.follow(40.0);
    rig.session.answered(rig.now, call, refused("outside"));
    rig.follow(50.0);
    assert_eq!(rig.divergence(), Some(Some(earlier)));
    assert!(rig.is_silent(), "plans that continue the refused one must not be sent");
}

#[test]
fn a_modified_or_unanswered_trajectory_is_replaced_by_the_earlier_one_or_a_hover() {
    for answer in [Answer::Modified, Answer::Lost("timed out".into())] {
        let mut rig = Rig::following();
        let earlier = rig.follow(20.0);
        rig.answer(Answer::Done);
        rig.follow(30.0);
        rig.answer(answer.clone());
        assert_eq!(rig.divergence(), Some(Some(earlier.clone())));
        assert!(matches!(rig.answer(answer), Call::Follow(resent, _) if resent == earlier));
        assert_eq!(rig.divergence(), Some(None));
        rig.expect(Command::Hover, Answer::Lost("timed out".into()));
        rig.expect(Command::Hover, Answer::Done);
        assert!(rig.is_silent());
    }
}

#[test]
fn a_slow_tracker_gets_wider_spaced_points() {
    let mut rig = Rig::following();
    rig.follow(20.0);
    rig.answer(refused("the trajectory dt (0.02 s) is too small"));
    assert!(matches!(rig.answer(Answer::Done), Call::Follow(_, sent) if sent.dt == 0.04));
    assert_eq!(rig.divergence(), None);
}

#[test]
fn after_a_lost_link_it_hovers_unless_somebody_took_over() {
    for (offboard, control) in [(true, Control::Following), (false, Control::Released)] {
        let mut rig = Rig::following();
        rig.now += 5.0;
        rig.events.extend(rig.session.poll(rig.now));
        assert_eq!(rig.control(), Control::Connecting);
        rig.set(true, offboard, "MpcTracker");
        assert_eq!(rig.control(), control);
        assert_eq!(rig.session.next_call(rig.now), offboard.then_some(Call::Command(Command::Hover)));
    }
}

#[test]
fn a_landing_is_asked_for_until_it_is_accepted_or_hopeless() {
    let mut rig = Rig::following();
    rig.ask(Request::Land);
    rig.pass(CALL_TIMEOUT);
    rig.expect(Command::Land, refused("no odometry"));
    assert_eq!((rig.control(), rig.refusal().as_str()), (Control::Following, "no odometry"));

    rig.ask(Request::Land);
    rig.expect(Command::Land, refused("no odometry"));
    rig.expect(Command::Land, Answer::Done);
    rig.set(true, true, "LandoffTracker");
    assert!(rig.control() == Control::Landing && rig.is_silent());
    rig.set(false, false, "NullTracker");
    assert_eq!(rig.control(), Control::Grounded);
}
