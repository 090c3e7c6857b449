//! What differs between PX4 and ArduCopter: modes and the commands that select them.

use std::fmt;

use mavlink::dialects::common::{COMMAND_LONG_DATA, HEARTBEAT_DATA, MavAutopilot, MavCmd, MavType};

/// A family of autopilot firmware.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Autopilot {
    /// PX4, flown in offboard mode
    Px4,
    /// ArduPilot's ArduCopter, flown in GUIDED mode
    #[value(name = "arducopter")]
    ArduCopter,
}

/// The flight modes that swoop tells apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Follows our setpoints.
    Ours,
    /// Stops and hovers by itself. On ArduCopter this is BRAKE, since LOITER obeys the throttle
    /// stick and sinks if nobody holds it.
    Hold,
    Land,
    Return,
    /// Holds position under a pilot's sticks.
    Piloted,
}

const fn px4_mode(main: u32, sub: u32) -> u32 {
    main << 16 | sub << 24
}

const PX4_MODES: &[(u32, &str)] = &[
    (px4_mode(1, 0), "Manual"),
    (px4_mode(2, 0), "Altitude"),
    (px4_mode(3, 0), "Position"),
    (px4_mode(4, 2), "Takeoff"),
    (px4_mode(4, 3), "Hold"),
    (px4_mode(4, 4), "Mission"),
    (px4_mode(4, 5), "Return"),
    (px4_mode(4, 6), "Land"),
    (px4_mode(5, 0), "Acro"),
    (px4_mode(6, 0), "Offboard"),
    (px4_mode(7, 0), "Stabilized"),
];

const ARDUCOPTER_MODES: &[(u32, &str)] = &[
    (0, "STABILIZE"),
    (1, "ACRO"),
    (2, "ALT_HOLD"),
    (3, "AUTO"),
    (4, "GUIDED"),
    (5, "LOITER"),
    (6, "RTL"),
    (9, "LAND"),
    (16, "POSHOLD"),
    (17, "BRAKE"),
    (21, "SMART_RTL"),
];

impl Autopilot {
    /// Who sent this heartbeat, if it is a multirotor that we can fly. On a plane or a rover the
    /// same mode numbers mean other things.
    pub fn detect(heartbeat: &HEARTBEAT_DATA) -> Option<Self> {
        use MavType::*;
        let multirotor = matches!(
            heartbeat.mavtype,
            MAV_TYPE_TRICOPTER
                | MAV_TYPE_QUADROTOR
                | MAV_TYPE_HEXAROTOR
                | MAV_TYPE_OCTOROTOR
                | MAV_TYPE_DECAROTOR
                | MAV_TYPE_DODECAROTOR
        );
        [Self::Px4, Self::ArduCopter].into_iter().find(|autopilot| multirotor && autopilot.id() == heartbeat.autopilot)
    }

    pub fn id(self) -> MavAutopilot {
        match self {
            Self::Px4 => MavAutopilot::MAV_AUTOPILOT_PX4,
            Self::ArduCopter => MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA,
        }
    }

    /// The mode as a heartbeat shows it.
    pub fn custom_mode(self, mode: Mode) -> u32 {
        let (px4, arducopter) = match mode {
            Mode::Ours => (px4_mode(6, 0), 4),
            Mode::Hold => (px4_mode(4, 3), 17),
            Mode::Land => (px4_mode(4, 6), 9),
            Mode::Return => (px4_mode(4, 5), 6),
            Mode::Piloted => (px4_mode(3, 0), 5),
        };
        if self == Self::Px4 { px4 } else { arducopter }
    }

    pub fn mode_name(self, custom_mode: u32) -> String {
        let names = if self == Self::Px4 { PX4_MODES } else { ARDUCOPTER_MODES };
        let known = names.iter().find(|(number, _)| *number == custom_mode);
        known.map_or_else(|| format!("mode {custom_mode}"), |(_, name)| (*name).to_owned())
    }

    pub fn set_mode(self, mode: Mode) -> Command {
        const CUSTOM: f32 = 1.0;
        let number = self.custom_mode(mode);
        let (main, sub) = if self == Self::Px4 { (number >> 16 & 0xff, number >> 24) } else { (number, 0) };
        Command::new(MavCmd::MAV_CMD_DO_SET_MODE, &[CUSTOM, main as f32, sub as f32])
    }

    /// The radius of the sphere on which it turns latitude and longitude into local metres.
    pub fn earth_radius(self) -> f64 {
        if self == Self::Px4 { 6_371_000.0 } else { 6_378_100.0 }
    }
}

impl fmt::Display for Autopilot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Px4 { "PX4" } else { "ArduCopter" })
    }
}

/// A `COMMAND_LONG` without its addressee.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Command {
    pub id: MavCmd,
    params: [f32; 7],
}

impl Command {
    pub fn new(id: MavCmd, params: &[f32]) -> Self {
        Self { id, params: std::array::from_fn(|i| params.get(i).copied().unwrap_or(0.0)) }
    }

    /// Never forced: the autopilot's checks apply, and it will not disarm in the air.
    pub fn arm(armed: bool) -> Self {
        Self::new(MavCmd::MAV_CMD_COMPONENT_ARM_DISARM, &[f32::from(armed)])
    }

    pub fn take_off(climb: f64) -> Self {
        Self::new(MavCmd::MAV_CMD_NAV_TAKEOFF, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, climb as f32])
    }

    pub fn request(message: u32) -> Self {
        Self::new(MavCmd::MAV_CMD_REQUEST_MESSAGE, &[message as f32])
    }

    pub fn stream(message: u32, period: f64) -> Self {
        Self::new(MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL, &[message as f32, (period * 1e6) as f32])
    }

    pub fn data(&self) -> COMMAND_LONG_DATA {
        let [param1, param2, param3, param4, param5, param6, param7] = self.params;
        COMMAND_LONG_DATA {
            command: self.id,
            param1,
            param2,
            param3,
            param4,
            param5,
            param6,
            param7,
            ..Default::default()
        }
    }
}
