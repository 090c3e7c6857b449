//! What is believed about one tracked target, and the simulated camera that may watch it.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::history::FixHistory;
use super::kalman::Fix;
use crate::geometry::Vec3;
use crate::terrain::Terrain;
use crate::vocabulary::capacity::MAX_RANGE;
use crate::vocabulary::{Belief, Motion, Path, Target, Tracking};

/// How far ahead of ours a reporter's clock may run, s.
const CLOCK_TOLERANCE: f64 = 1.0;
/// A sharper observation counts as this sharp, and a vaguer one says nothing, m.
const SIGMA_MIN: f64 = 0.01;
const SIGMA_MAX: f64 = 1000.0;
/// How far a prediction reaches past the time at which it would go stale, s.
const LOOK_AHEAD: f64 = 20.0;
/// The time ahead for which a belief states its uncertainty, s.
const UNCERTAINTY_AHEAD: f64 = 2.0;

/// Times are on the run's clock.
pub struct Tracker {
    settings: Tracking,
    history: Box<FixHistory>,
    /// When it goes stale; none once it is.
    fresh_until: Option<f64>,
    next_sighting: f64,
    random: Pcg64Mcg,
    /// The terrain, if the target follows it. The filter then works in heights above it, which change little.
    ground: Option<Terrain>,
    /// The ground's height at the last observation where that was known.
    last_ground: f64,
}

impl Tracker {
    pub fn new(settings: Tracking, ground: Option<&Terrain>, seeds: &mut Pcg64Mcg) -> Self {
        let random = Pcg64Mcg::from_rng(seeds);
        let ground = ground.filter(|_| settings.follows_ground).cloned();
        Self {
            settings,
            history: Box::default(),
            fresh_until: None,
            next_sighting: 0.0,
            random,
            ground,
            last_ground: 0.0,
        }
    }

    pub fn observe(&mut self, now: f64, t: f64, position: Vec3, sigma: Option<f64>) -> Result<(), String> {
        let sigma = sigma.unwrap_or(self.settings.sigma);
        if !(0.0..=SIGMA_MAX).contains(&sigma) {
            return Err(format!("sigma must be between 0 and {SIGMA_MAX} m"));
        }
        if !(0.0..=MAX_RANGE).contains(&position.norm()) {
            return Err(format!("its position is not within {} km of the origin", MAX_RANGE / 1000.0));
        }
        if t > now + CLOCK_TOLERANCE {
            return Err(format!("its time is {:.1} s in the future; check the reporter's clock", t - now));
        }
        if t.is_nan() || now - t > self.settings.stale_after {
            return Err(format!("it is {:.1} s old, which is more than stale_after", now - t));
        }
        let ground = self.ground_under(position);
        let fix = Fix { t: t.min(now), position: position - Vec3::z() * ground, sigma: sigma.max(SIGMA_MIN) };
        self.history.add(fix, self.settings.stale_after)?;
        self.last_ground = ground;
        self.fresh_until = self.history.filter().map(|filter| filter.t() + self.settings.stale_after);
        Ok(())
    }

    fn ground_under(&self, p: Vec3) -> f64 {
        self.ground.as_ref().and_then(|ground| ground.height_at(p.xy())).unwrap_or(self.last_ground)
    }

    /// Lets time pass, and says whether the belief changed. `t_start` is when monitoring began.
    pub fn advance(&mut self, now: f64, t_start: f64) -> bool {
        let seen = self.sighting(now, t_start).is_some_and(|position| self.observe(now, now, position, None).is_ok());
        let gone_stale = self.fresh_until.take_if(|until| now > *until).is_some();
        seen || gone_stale
    }

    /// A noisy look at the hidden truth, when one is due.
    fn sighting(&mut self, now: f64, t_start: f64) -> Option<Vec3> {
        let Tracking { truth, rate, sigma, .. } = &self.settings;
        let truth = truth.as_ref().filter(|_| now >= self.next_sighting && *rate > 0.0)?;
        self.next_sighting = ((now * rate + 1e-6).floor() + 1.0 - 1e-7) / rate;
        let noise = Vec3::from_fn(|_, _| sigma * self.random.sample::<f64, _>(StandardNormal));
        Some(truth.position_at(now - t_start) + noise)
    }

    pub fn belief(&self, target: &Target, t_start: f64) -> Belief {
        let (target, stale) = (target.clone(), self.fresh_until.is_none());
        let Some(filter) = self.history.filter() else {
            return Belief { path: target.path.clone(), target, uncertainty: self.settings.sigma, stale };
        };
        let estimate = filter.estimate();
        let since = estimate.t - t_start;
        let stale_at = since + self.settings.stale_after;
        let (velocity, turn_rate) = (estimate.velocity, estimate.turn_rate);
        let motion = Motion::Turning { since, until: stale_at + LOOK_AHEAD, velocity, turn_rate };
        let mut path = Path { position: estimate.position + Vec3::z() * self.ground_under(estimate.position), motion };
        if let Some(ground) = &self.ground {
            path.motion = path.motion.following_ground();
            path.drape(ground);
        }
        if stale {
            let uncertainty = filter.uncertainty(self.settings.stale_after);
            return Belief { target, path: Path::fixed(path.position_at(stale_at)), uncertainty, stale };
        }
        Belief { target, path, uncertainty: filter.uncertainty(UNCERTAINTY_AHEAD), stale }
    }
}
