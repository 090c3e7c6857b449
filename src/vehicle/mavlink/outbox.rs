//! What the state machines hand back, and the timer that they pace themselves with.

use mavlink::dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavMessage, MavModeFlag, MavState, MavType};

use super::autopilot::Command;
use crate::vehicle::LinkEvent;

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

    pub fn notice(&mut self, kind: &'static str, detail: impl Into<String>) {
        self.events.push(LinkEvent::Notice { kind, detail: detail.into() });
    }
}

/// Due at once, and then once a period.
#[derive(Debug, Clone, Copy)]
pub struct Cadence {
    period: f64,
    next: f64,
}

impl Cadence {
    pub fn new(period: f64) -> Self {
        Self { period, next: f64::NEG_INFINITY }
    }

    /// When it is next due.
    pub fn next(&self) -> f64 {
        self.next
    }

    /// Keeps its rhythm when asked a little late, and never makes up for whole periods missed.
    pub fn is_due(&mut self, now: f64) -> bool {
        let due = now >= self.next;
        if due {
            self.next = if now - self.next < self.period { self.next } else { now } + self.period;
        }
        due
    }
}
