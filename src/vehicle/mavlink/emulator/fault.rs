//! Faults to inject, written `NAME[=VALUE][:SYSTEM][@SECONDS]`.

use std::str::FromStr;

use crate::geometry::Vec3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    /// A pilot switches to a position-holding mode.
    Takeover,
    /// The autopilot raises a failsafe and returns home.
    Failsafe,
    /// The autopilot restarts. In the air, the vehicle falls.
    Reboot,
    /// Only this share of the battery is left.
    Battery(f64),
    /// Arming is refused for this many seconds.
    RefuseArming(f64),
    /// Nothing passes either way for this many seconds.
    Silence(f64),
    /// No position is sent for this many seconds.
    Stale(f64),
    /// The local origin moves this many metres north, and as many east.
    MoveOrigin(f64),
    /// The vehicle flies this many metres east of its setpoints.
    Push(f64),
    /// The voltage is low, whatever the level says. By default the autopilot only says so.
    LowVoltage,
    /// The level reads this much lower in the air.
    Sag(f64),
    /// The level is not known for this many seconds.
    BatteryUnknown(f64),
    /// There is a second pack, with this share left.
    SecondBattery(f64),
    /// The GPS has no fix for this many seconds, while the estimator coasts.
    NoGps(f64),
    /// The estimator doubts its position for this many seconds.
    Glitch(f64),
    /// The transmitter is off for this many seconds.
    NoTransmitter(f64),
    /// The camera refuses its trigger for this many seconds.
    CameraRefuses(f64),
    /// The camera takes no picture, and says nothing, for this many seconds.
    CameraSilent(f64),
    /// The gimbal does not turn for this many seconds, and says so.
    GimbalStuck(f64),
    /// The estimate jumps by this much, while the vehicle does not.
    Jump(Vec3),
    /// A ground station sets every stream to this rate (Hz), now and every 15 s, as MAVProxy does.
    StreamRate(f64),
    /// No stream passes faster than this rate (Hz), whatever is asked. Zero lifts it.
    Throttle(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Injection {
    pub fault: Fault,
    /// None means every vehicle.
    pub system: Option<u8>,
    /// Seconds after the vehicle first leaves the ground; none means at once.
    pub after_take_off: Option<f64>,
}

impl FromStr for Injection {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let split = |text: &str, at: char| match text.split_once(at) {
            Some((head, tail)) => (head.to_owned(), Some(tail.to_owned())),
            None => (text.to_owned(), None),
        };
        let (rest, time) = split(text.trim(), '@');
        let (rest, system) = split(&rest, ':');
        let (name, value) = split(&rest, '=');
        let number = |text: String| {
            let number = text.parse().ok().filter(|number| (0.0..=1e6).contains(number));
            number.ok_or_else(|| format!("`{text}` is no number from 0 to 1000000"))
        };
        let fault = match (name.as_str(), value.map(number).transpose()?) {
            ("takeover", None) => Fault::Takeover,
            ("failsafe", None) => Fault::Failsafe,
            ("reboot", None) => Fault::Reboot,
            ("battery", Some(share)) if share <= 1.0 => Fault::Battery(share),
            ("refuse-arming", Some(seconds)) => Fault::RefuseArming(seconds),
            ("silence", Some(seconds)) => Fault::Silence(seconds),
            ("stale", Some(seconds)) => Fault::Stale(seconds),
            ("move-origin", Some(metres)) => Fault::MoveOrigin(metres),
            ("push", Some(metres)) => Fault::Push(metres),
            ("low-voltage", None) => Fault::LowVoltage,
            ("sag", Some(share)) if share <= 1.0 => Fault::Sag(share),
            ("battery-unknown", Some(seconds)) => Fault::BatteryUnknown(seconds),
            ("second-battery", Some(share)) if share <= 1.0 => Fault::SecondBattery(share),
            ("no-gps", Some(seconds)) => Fault::NoGps(seconds),
            ("glitch", Some(seconds)) => Fault::Glitch(seconds),
            ("no-transmitter", Some(seconds)) => Fault::NoTransmitter(seconds),
            ("camera-refuses", Some(seconds)) => Fault::CameraRefuses(seconds),
            ("camera-silent", Some(seconds)) => Fault::CameraSilent(seconds),
            ("gimbal-stuck", Some(seconds)) => Fault::GimbalStuck(seconds),
            ("jump-up", Some(metres)) => Fault::Jump(metres * Vec3::z()),
            ("jump-down", Some(metres)) => Fault::Jump(-metres * Vec3::z()),
            ("jump-east", Some(metres)) => Fault::Jump(metres * Vec3::x()),
            ("stream-rate", Some(rate)) if rate > 0.0 => Fault::StreamRate(rate),
            ("throttle", Some(rate)) => Fault::Throttle(rate),
            _ => {
                return Err(format!(
                    "`{rest}` is none of takeover, failsafe, reboot, battery=SHARE (0 to 1), refuse-arming=SECONDS, \
                     silence=SECONDS, stale=SECONDS, move-origin=METRES, push=METRES, low-voltage, sag=SHARE, \
                     battery-unknown=SECONDS, second-battery=SHARE, no-gps=SECONDS, glitch=SECONDS, \
                     no-transmitter=SECONDS, jump-up=METRES, jump-down=METRES, jump-east=METRES, stream-rate=HZ, \
                     throttle=HZ, camera-refuses=SECONDS, camera-silent=SECONDS, gimbal-stuck=SECONDS"
                ));
            }
        };
        let system = system.map(|id| id.parse().map_err(|_| format!("`{id}` is no system id"))).transpose()?;
        Ok(Self { fault, system, after_take_off: time.map(number).transpose()? })
    }
}
