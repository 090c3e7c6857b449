//! The pictures that are still to be taken. Each keeps its number while plans move it about.

use std::collections::VecDeque;

use crate::geometry::Vec3;
use crate::vocabulary::Aim;

/// A new plan's aim at the same target is the same picture, if it has moved by no more than this, s.
const SAME_PICTURE: f64 = 3.0;
/// One this near to a picture that was already triggered is a repeat of that, s.
const SAME_MOMENT: f64 = 0.25;
/// An aim is first announced this long before its dwell. Further off, plans still move it much, s.
const NOTICE: f64 = 6.0;
/// It is announced a last time this long before its exposure, when the plan has settled, s.
const LAST_NOTICE: f64 = 1.0;
/// It is also announced again when its time (s) or its place (m) has moved by more than this.
const NOTABLE_SHIFT: f64 = 0.1;
const NOTABLE_MOVE: f64 = 0.5;

#[derive(Debug, Clone)]
pub struct Numbered {
    pub number: u64,
    pub aim: Aim,
    announced: Option<Announced>,
}

#[derive(Debug, Clone, Copy)]
struct Announced {
    t: f64,
    place: Vec3,
    is_imminent: bool,
}

impl Announced {
    fn differs_from(&self, old: &Self) -> bool {
        (self.t - old.t).abs() > NOTABLE_SHIFT
            || (self.place - old.place).norm() > NOTABLE_MOVE
            || self.is_imminent != old.is_imminent
    }
}

#[derive(Default)]
pub struct Aims {
    waiting: VecDeque<Numbered>,
    /// Announced, and then dropped from the plan.
    called_off: Vec<Numbered>,
    /// Triggered, and perhaps still in the plans that follow.
    taken: Vec<Aim>,
    count: u64,
}

impl Aims {
    pub fn replace(&mut self, now: f64, aims: &[Aim]) {
        let is_near = |a: &Aim, b: &Aim, within: f64| a.target == b.target && (a.t - b.t).abs() <= within;
        let mut earlier = std::mem::take(&mut self.waiting);
        self.taken.retain(|taken| now < taken.until + SAME_PICTURE);
        for aim in aims.iter().filter(|aim| !self.taken.iter().any(|taken| is_near(taken, aim, SAME_MOMENT))) {
            let known = earlier.iter().position(|old| is_near(&old.aim, aim, SAME_PICTURE));
            let (number, announced) = match known.and_then(|index| earlier.remove(index)) {
                Some(old) => (old.number, old.announced),
                None if aim.until < now => continue,
                None => {
                    self.count += 1;
                    (self.count, None)
                }
            };
            self.waiting.push_back(Numbered { number, aim: aim.clone(), announced });
        }
        self.called_off.extend(earlier.into_iter().filter(|old| old.announced.is_some()));
    }

    pub fn next(&self) -> Option<&Numbered> {
        self.waiting.front()
    }

    pub fn take(&mut self, number: u64) -> Option<Aim> {
        let index = self.waiting.iter().position(|waiting| waiting.number == number)?;
        let aim = self.waiting.remove(index)?.aim;
        self.taken.push(aim.clone());
        Some(aim)
    }

    /// Whether this number has been given to a picture.
    pub fn has_issued(&self, number: u64) -> bool {
        (1..=self.count).contains(&number)
    }

    /// What is to be announced, each with whether it is called off. With `again`, repeats are too.
    pub fn news(&mut self, now: f64, again: bool) -> Vec<(Numbered, bool)> {
        let mut news: Vec<_> = self.called_off.drain(..).map(|old| (old, true)).collect();
        for waiting in &mut self.waiting {
            let Aim { t, from, ref track, .. } = waiting.aim;
            let new = Announced { t, place: track.position_at(t), is_imminent: t - now <= LAST_NOTICE };
            if waiting.announced.map_or(from - now <= NOTICE, |old| again || new.differs_from(&old)) {
                waiting.announced = Some(new);
                news.push((waiting.clone(), false));
            }
        }
        news
    }
}
