//! Keeps the dispatcher told of what the aircraft can fly, and of what it does without setpoints.

use super::drag::Drag;
use super::outbox::Outbox;
use super::parameters::{Parameters, Setting};
use crate::geometry::{Vec2, Vec3};
use crate::trajectory::Limits;
use crate::vehicle::{Envelope, LinkEvent, SetpointLoss};

/// A limit is lowered once it has been this share too high for this many seconds.
const LOWERING: (f64, f64) = (0.07, 0.3);
/// The same for raising it. It is slower, so that the limits do not follow each gust.
const RAISING: (f64, f64) = (0.1, 4.0);

pub struct Capability {
    /// The most that the mission or an operator has asked for.
    wanted: Limits,
    /// None unless the greatest lean is known.
    drag: Option<Drag>,
    told: Option<Told>,
    told_loss: Option<SetpointLoss>,
}

struct Told {
    /// Since when the limits have differed enough from these.
    outdated: Option<f64>,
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
        let wait = self.told.as_ref().and_then(|told| self.wait_to_tell(&told.envelope, &envelope));
        let is_news = self.told.as_mut().is_none_or(|told| {
            told.outdated = wait.map(|_| told.outdated.unwrap_or(now));
            told.by_parameters != by_parameters
                || wait.zip(told.outdated).is_some_and(|(wait, since)| now - since > wait)
        });
        if is_news {
            self.told = Some(Told { outdated: None, by_parameters, envelope });
            out.events.push(LinkEvent::Envelope { envelope, reason: self.reason(parameters) });
        }
    }

    /// How long a change must last to be told, if it is one. A change above what is wanted is none,
    /// and nothing is raised on a guess.
    fn wait_to_tell(&self, old: &Envelope, new: &Envelope) -> Option<f64> {
        let is_measured = self.drag.as_ref().is_some_and(Drag::is_measured);
        let limits = [(old.v_max, new.v_max, self.wanted.v_max), (old.a_max, new.a_max, self.wanted.a_max)];
        let waits = limits.into_iter().filter_map(|(old, new, wanted)| {
            let [old, new] = [old, new].map(|limit| limit.map_or(wanted, |limit| limit.min(wanted)));
            let (share, wait) = if new < old { LOWERING } else { RAISING };
            ((new < old || is_measured) && (new - old).abs() > share * old).then_some(wait)
        });
        waits.reduce(f64::min)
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
