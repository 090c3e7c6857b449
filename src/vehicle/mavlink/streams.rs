//! Asks for the autopilot's telemetry, and asks again whenever it slows.
//!
//! A ground station can undo our request at any time: MAVProxy sets all rates to 4 Hz every 15 s.

use std::collections::VecDeque;

use mavlink::MessageData;
use mavlink::dialects::common::*;

use super::autopilot::{Autopilot, Command};
use super::outbox::Outbox;
use crate::clock::TICK;

/// The messages that we ask for, and their periods in s. Only PX4 knows the last.
const STREAMS: [(u32, f64); 7] = [
    (LOCAL_POSITION_NED_DATA::ID, TICK),
    (ATTITUDE_DATA::ID, 0.1),
    (EXTENDED_SYS_STATE_DATA::ID, 0.2),
    (SYS_STATUS_DATA::ID, 0.5),
    (GPS_RAW_INT_DATA::ID, 0.5),
    (BATTERY_STATUS_DATA::ID, 0.5),
    (ESTIMATOR_STATUS_DATA::ID, 0.5),
];
/// A stream has slowed when this many periods, and a tick, pass without a message.
const LATE: f64 = 2.2;
/// The least time between two requests for one stream, s.
const ASK_AGAIN: f64 = 1.0;
/// Positions are counted over this long, s.
pub const RATE_WINDOW: f64 = 2.0;
/// No more are counted than this.
const COUNTED: usize = 1000;

pub struct Streams {
    streams: Vec<Stream>,
    /// When recent positions arrived.
    positions: VecDeque<f64>,
}

struct Stream {
    id: u32,
    period: f64,
    heard: f64,
    asked: Option<f64>,
}

impl Streams {
    pub fn new(autopilot: Autopilot) -> Self {
        let known =
            STREAMS.into_iter().filter(|(id, _)| autopilot == Autopilot::Px4 || *id != ESTIMATOR_STATUS_DATA::ID);
        let streams = known.map(|(id, period)| Stream { id, period, heard: f64::NEG_INFINITY, asked: None }).collect();
        Self { streams, positions: VecDeque::new() }
    }

    pub fn hear(&mut self, now: f64, id: u32) {
        if let Some(stream) = self.streams.iter_mut().find(|stream| stream.id == id) {
            stream.heard = now;
        }
        if id == LOCAL_POSITION_NED_DATA::ID && self.positions.len() < COUNTED {
            self.positions.push_back(now);
        }
    }

    pub fn tick(&mut self, now: f64, out: &mut Outbox) {
        while self.positions.pop_front_if(|at| now - *at > RATE_WINDOW).is_some() {}
        for stream in &mut self.streams {
            let is_late = now - stream.heard > LATE * stream.period + TICK;
            if stream.asked.is_none_or(|asked| is_late && now - asked > ASK_AGAIN) {
                stream.asked = Some(now);
                out.command(Command::stream(stream.id, stream.period));
            }
        }
    }

    /// When any of them last arrived.
    pub fn heard(&self) -> f64 {
        self.streams.iter().map(|stream| stream.heard).fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn position_heard(&self) -> f64 {
        self.streams[0].heard
    }

    /// Hz.
    pub fn position_rate(&self) -> f64 {
        self.positions.len() as f64 / RATE_WINDOW
    }
}

/// What an operator can do about a rate that our own requests cannot hold.
pub fn remedy(autopilot: Autopilot) -> &'static str {
    match autopilot {
        Autopilot::Px4 => "raise the port's MAV_n_RATE and baud rate, or use a faster link",
        Autopilot::ArduCopter => {
            "start MAVProxy with --streamrate=-1, or add 4096 (ignore stream rates) to the port's SERIALn_OPTIONS; \
             otherwise use a faster link"
        }
    }
}
