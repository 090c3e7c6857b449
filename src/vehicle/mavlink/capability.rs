//! Keeps the dispatcher told of what the aircraft can fly, and of what it does without setpoints.

use super::drag::Drag;
use super::outbox::Outbox;
use super::parameters::{Parameters, Setting};
use crate::geometry::{Vec2, Vec3};
use crate::trajectory::Limits;
use crate::vehicle::{Envelope, LinkEvent, SetpointLoss};

/// A limit is lowered once it is this share too high, at most once in this many seconds.
const LOWERING: (f64, f64) = (0.07, 1.0);
/// The same for raising it. It is slower, so that the limits do not follow each gust.
const RAISING: (f64, f64) = (0.12, 4.0);

pub struct Capability {
    /// The most that the mission or an operator has asked for.
    wanted: Limits,
    /// None unless the greatest lean is known.
    drag: Option<Drag>,
    told: Option<Told>,
    told_loss: Option<SetpointLoss>,
}

struct Told {
    at: f64,
    by_parameters: Envelope,
    envelope: Envelope,
}

impl Capability {
    pub fn new(wanted: Limits) -> Self {
        Self { wanted, drag: None, told: None, told_loss: None }
    }

    pub fn wanted(&self) -> &Limits {
        &self.wanted
    }

    /// The limits in force may have been lowered on our own word, so only a rise says what is wanted.
    pub fn note_limits(&mut self, limits: &Limits) {
        self.wanted.v_max = self.wanted.v_max.max(limits.v_max);
        self.wanted.a_max = self.wanted.a_max.max(limits.a_max);
    }

    pub fn learn(&mut self, t: f64, slope: Vec2, velocity: Vec3) {
        if let Some(drag) = &mut self.drag {
            drag.learn(t, slope, velocity);
        }
    }

    pub fn measured_drag(&self) -> f64 {
        self.drag.as_ref().map_or(0.0, Drag::measured)
    }

    /// As last told.
    pub fn envelope(&self) -> Option<Envelope> {
        self.told.as_ref().map(|told| told.envelope)
    }

    pub fn tick(&mut self, now: f64, parameters: &Parameters, has_transmitter: bool, out: &mut Outbox) {
        if !parameters.are_read() {
            return;
        }
        if let Some(loss) =
            parameters.setpoint_loss(has_transmitter).filter(|loss| self.told_loss.as_ref() != Some(loss))
        {
            self.told_loss = Some(loss.clone());
            out.events.push(LinkEvent::SetpointLoss(loss));
        }
        let by_parameters = parameters.envelope();
        let mut envelope = by_parameters;
        if let Some(lean_acceleration) = parameters.lean_acceleration() {
            let drag = self.drag.get_or_insert_with(|| Drag::new(lean_acceleration));
            drag.set_lean_acceleration(lean_acceleration);
            let (speed, acceleration) = drag.allows(&self.wanted);
            (envelope.v_max, envelope.a_max) =
                (Some(envelope.v_max.map_or(speed, |v| v.min(speed))), Some(acceleration));
        }
        if self
            .told
            .as_ref()
            .is_none_or(|told| told.by_parameters != by_parameters || self.is_news(now, told, &envelope))
        {
            self.told = Some(Told { at: now, by_parameters, envelope });
            out.events.push(LinkEvent::Envelope { envelope, reason: self.reason(parameters) });
        }
    }

    /// A change above what is wanted is none, and nothing is raised on a guess.
    fn is_news(&self, now: f64, told: &Told, envelope: &Envelope) -> bool {
        let limits = [
            (told.envelope.v_max, envelope.v_max, self.wanted.v_max),
            (told.envelope.a_max, envelope.a_max, self.wanted.a_max),
        ];
        let is_measured = self.drag.as_ref().is_some_and(Drag::is_measured);
        limits.into_iter().any(|(old, new, wanted)| {
            let [old, new] = [old, new].map(|limit| limit.map_or(wanted, |limit| limit.min(wanted)));
            let (share, pause) = if new < old { LOWERING } else { RAISING };
            (new < old || is_measured) && (new - old).abs() > share * old && now - told.at > pause
        })
    }

    fn reason(&self, parameters: &Parameters) -> String {
        let source = format!("{}'s parameters", parameters.autopilot());
        match (parameters.lean(), &self.drag) {
            (Some(lean), Some(drag)) => {
                let name = parameters.name(Setting::Lean);
                format!("{source}, with a lean of {:.0}° ({name}) against {}", lean.to_degrees(), drag.describe())
            }
            _ => source,
        }
    }
}
