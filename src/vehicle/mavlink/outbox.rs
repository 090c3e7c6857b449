//! What the state machines hand back, and the timer that they pace themselves with.

use mavlink::dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavMessage, MavModeFlag, MavState, MavType};

use super::autopilot::Command;
use crate::vehicle::LinkEvent;
use crate::vocabulary::EventKind;

/// Our system id, clear of vehicles (from 1) and ground stations (255).
pub const OUR_SYSTEM: u8 = 245;
/// `MAV_COMP_ID_ONBOARD_COMPUTER`.
pub const OUR_COMPONENT: u8 = 191;

#[derive(Default)]
pub struct Outbox {
    /// For the autopilot, each with the component that speaks. The router fills in the addressee.
    pub messages: Vec<(u8, MavMessage)>,
    /// For the dispatcher.
    pub events: Vec<LinkEvent>,
}

impl Outbox {
    pub fn send(&mut self, message: MavMessage) {
        self.messages.push((OUR_COMPONENT, message));
    }

    pub fn command(&mut self, command: Command) {
        self.send(MavMessage::COMMAND_LONG(command.data()));
    }

    pub fn heartbeat(&mut self, component: u8, mavtype: MavType) {
        let heartbeat = HEARTBEAT_DATA {
            mavtype,
            autopilot: MavAutopilot::MAV_AUTOPILOT_INVALID,
            base_mode: MavModeFlag::empty(),
            system_status: MavState::MAV_STATE_ACTIVE,
            ..Default::default()
        };
        self.messages.push((component, MavMessage::HEARTBEAT(heartbeat)));
    }

    pub fn notice(&mut self, kind: EventKind, detail: impl Into<String>) {
        self.events.push(LinkEvent::Notice { kind, detail: detail.into() });
    }
}
