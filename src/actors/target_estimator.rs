//! The target estimator actor: observations and commands in, beliefs out.

use std::sync::Arc;

use super::messages::{EditTarget, FromTargetEstimator, Restate, TargetEdited, TargetNews, Tick};
use super::{Actor, Handles, Outbox};
use crate::airspace::{Roadmap, unreachable};
use crate::clock::Every;
use crate::mission::Mission;
use crate::operator::TargetEdit;
use crate::targets::estimator::Estimator;
use crate::vocabulary::{EventKind, Monitoring, Observation};

pub struct TargetEstimator {
    estimator: Estimator,
    mission: Arc<Mission>,
    roadmap: Arc<Roadmap>,
    /// A faulty perception system must not flood the log.
    complaints: Every,
}

type Out = Outbox<FromTargetEstimator>;

impl Actor for TargetEstimator {
    const NAME: &'static str = "estimator";
    type Sends = FromTargetEstimator;
}

impl TargetEstimator {
    pub fn new(estimator: Estimator, mission: Arc<Mission>, roadmap: Arc<Roadmap>) -> Self {
        Self { estimator, mission, roadmap, complaints: Every::new(5.0) }
    }

    fn share(&mut self, now: f64, out: &mut Out) {
        let beliefs = self.estimator.changes(now);
        if !beliefs.is_empty() {
            out.send(FromTargetEstimator::News(TargetNews::Beliefs(beliefs)));
        }
    }
}

impl Handles<Tick> for TargetEstimator {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        self.share(now, out);
    }
}

impl Handles<Monitoring> for TargetEstimator {
    fn handle(&mut self, now: f64, monitoring: Monitoring, out: &mut Out) {
        self.estimator.begin(monitoring.epoch);
        self.share(now, out);
    }
}

impl Handles<Observation> for TargetEstimator {
    fn handle(&mut self, now: f64, observation: Observation, out: &mut Out) {
        if let Err(reason) = self.estimator.observe(now, &observation)
            && self.complaints.due(now)
        {
            out.event(now, None, EventKind::ObservationRefused, reason);
        }
    }
}

impl Handles<EditTarget> for TargetEstimator {
    fn handle(&mut self, now: f64, EditTarget { command, edit }: EditTarget, out: &mut Out) {
        let news = match edit {
            TargetEdit::Add(target) => {
                let news = TargetNews::Edited { id: target.id.clone(), reward: Some(target.reward) };
                self.estimator.add(*target).map(|()| news)
            }
            TargetEdit::Set(change) => {
                self.estimator.change(&change).map(|()| TargetNews::Edited { id: change.id, reward: change.reward })
            }
            TargetEdit::Remove(id) => self.estimator.remove(&id).map(|()| TargetNews::Removed(id)),
        };
        self.share(now, out);
        let result = news.map(|news| {
            let edited = if let TargetNews::Edited { id, .. } = &news { self.estimator.target(id) } else { None };
            out.send(FromTargetEstimator::News(news));
            edited.and_then(|target| unreachable(&self.mission, &self.roadmap, target))
        });
        out.send(FromTargetEstimator::Edited(TargetEdited { command, result }));
    }
}

impl Handles<Restate> for TargetEstimator {
    fn handle(&mut self, now: f64, _: Restate, out: &mut Out) {
        self.estimator.mark_all_changed();
        self.share(now, out);
    }
}
