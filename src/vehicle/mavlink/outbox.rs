//! What the state machines hand back, and the timer that they pace themselves with.

use mavlink::dialects::common::{
    COMMAND_ACK_DATA, COMMAND_LONG_DATA, HEARTBEAT_DATA, MavAutopilot, MavMessage, MavModeFlag, MavState, MavType,
};

use super::autopilot::Command;
use super::camera::Component;
use crate::vehicle::LinkEvent;
use crate::vocabulary::EventKind;

/// Our system id, clear of vehicles (from 1) and ground stations (255).
pub const OUR_SYSTEM: u8 = 245;
/// `MAV_COMP_ID_ONBOARD_COMPUTER`.
pub const OUR_COMPONENT: u8 = 191;

/// Older firmware addresses its answers to nobody.
pub fn is_for_us(ack: &COMMAND_ACK_DATA) -> bool {
    ack.target_system == OUR_SYSTEM || ack.target_system == 0
}

#[derive(Default)]
pub struct Outbox {
    /// Each with the component that speaks. The router addresses those that name no other to the autopilot.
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

    pub fn command_to(&mut self, to: Component, command: Command) {
        let target_component = if let Component::Camera(id) = to { id } else { 0 };
        self.send(MavMessage::COMMAND_LONG(COMMAND_LONG_DATA { target_component, ..command.data() }));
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
