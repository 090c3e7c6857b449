//! The target estimator actor: observations and commands in, beliefs out.

use super::messages::{EditTarget, Monitoring, TargetEdited, TargetNews, Tick};
use super::{Handles, Message, Outbox};
use crate::clock::Every;
use crate::operator::Action;
use crate::targets::Observation;
use crate::targets::estimator::Estimator;

pub struct TargetEstimator {
    estimator: Estimator,
    /// A faulty perception system must not flood the log.
    complaints: Every,
}

impl TargetEstimator {
    pub fn new(estimator: Estimator) -> Self {
        Self { estimator, complaints: Every::new(5.0) }
    }

    fn share(&mut self, now: f64, out: &mut Outbox) {
        let beliefs = self.estimator.changes(now);
        if !beliefs.is_empty() {
            out.send(Message::TargetNews(TargetNews::Beliefs(beliefs)));
        }
    }
}

impl Handles<Tick> for TargetEstimator {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Outbox) {
        self.share(now, out);
    }
}

impl Handles<Monitoring> for TargetEstimator {
    fn handle(&mut self, now: f64, monitoring: Monitoring, out: &mut Outbox) {
        self.estimator.begin(monitoring.epoch);
        self.share(now, out);
    }
}

impl Handles<Observation> for TargetEstimator {
    fn handle(&mut self, now: f64, observation: Observation, out: &mut Outbox) {
        if let Err(reason) = self.estimator.observe(now, &observation)
            && self.complaints.due(now)
        {
            out.event(now, None, "observation_refused", reason);
        }
    }
}

impl Handles<EditTarget> for TargetEstimator {
    fn handle(&mut self, now: f64, EditTarget { command, action }: EditTarget, out: &mut Outbox) {
        let news = match action {
            Action::AddTarget(target) => {
                let news = TargetNews::Edited { id: target.id.clone(), reward: Some(target.reward) };
                self.estimator.add(*target).map(|()| news)
            }
            Action::SetTarget(change) => {
                self.estimator.change(&change).map(|()| TargetNews::Edited { id: change.id, reward: change.reward })
            }
            Action::RemoveTarget(id) => self.estimator.remove(&id).map(|()| TargetNews::Removed(id)),
            _ => Err("not a command about a target".into()),
        };
        self.share(now, out);
        let result = news.map(|news| out.send(Message::TargetNews(news)));
        out.send(Message::TargetEdited(TargetEdited { command, result }));
    }
}
