//! Faults to inject, written `NAME[=VALUE][:SYSTEM][@SECONDS]`.

use std::str::FromStr;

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
            _ => {
                return Err(format!(
                    "`{rest}` is none of takeover, failsafe, reboot, battery=SHARE (0 to 1), refuse-arming=SECONDS, \
                     silence=SECONDS, stale=SECONDS, move-origin=METRES, push=METRES"
                ));
            }
        };
        let system = system.map(|id| id.parse().map_err(|_| format!("`{id}` is no system id"))).transpose()?;
        Ok(Self { fault, system, after_take_off: time.map(number).transpose()? })
    }
}
