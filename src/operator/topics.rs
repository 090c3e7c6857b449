//! The names of a mission's topics.

pub const COMMAND: &str = "command";
pub const ACK: &str = "ack";
pub const OBSERVATIONS: &str = "observations";
pub const STATUS: &str = "status";
pub const MISSION: &str = "mission";
pub const TERRAIN: &str = "terrain";
pub const VEHICLES: &str = "vehicles";
pub const TARGETS: &str = "targets";
pub const PATROL: &str = "patrol";
pub const EVENTS: &str = "events";
pub const AIM: &str = "aim";
pub const CONFIRM: &str = "confirm";
pub const PICTURES: &str = "pictures";

/// The whole name of the topic `leaf` of `mission`.
pub fn of(mission: &str, leaf: &str) -> String {
    format!("swoop/{mission}/{leaf}")
}

/// The inverse of [`of`].
pub fn split(topic: &str) -> Option<(&str, &str)> {
    topic.strip_prefix("swoop/")?.split_once('/')
}
