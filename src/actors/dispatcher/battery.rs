//! A battery's level and its rate of drain, from readings that may follow the voltage.
//!
//! Such a reading sags at lift-off and with every burst of thrust. Sag is a step or a dip, while
//! drain goes on, so both figures are medians.

use std::collections::VecDeque;

/// The level is the median of this many readings.
const LEVEL_READINGS: usize = 3;
/// Of readings that come quicker than this, only some are kept, s.
const LEAST_SPACING: f64 = 0.5;
/// The sag of lift-off is mostly over after this long, s.
const LIFT_OFF_SAG: f64 = 8.0;
/// The drain is judged over at least, and at most, this long, s.
const SHORTEST_SPAN: f64 = 12.0;
const LONGEST_SPAN: f64 = 90.0;

#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub t: f64,
    /// 0 to 1.
    pub share: f64,
}

#[derive(Default)]
pub struct Battery {
    latest: Option<Reading>,
    /// Of this flight.
    readings: VecDeque<Reading>,
    /// Share per second; zero until it is known.
    drain: f64,
}

impl Battery {
    pub fn read(&mut self, reading: Reading, took_off: Option<f64>) {
        self.latest = Some(reading);
        let Some(took_off) = took_off else { return };
        if self.readings.back().is_some_and(|last| reading.t - last.t < LEAST_SPACING) {
            return;
        }
        self.readings.push_back(reading);
        self.readings.retain(|kept| reading.t - kept.t <= LONGEST_SPAN);
        let readings = self.readings.make_contiguous();
        let loaded = &readings[readings.partition_point(|kept| kept.t < took_off + LIFT_OFF_SAG)..];
        if loaded.first().is_some_and(|first| reading.t - first.t >= SHORTEST_SPAN) {
            // A step spoils only the third that it falls in.
            let third = |i: usize| &loaded[i * loaded.len() / 3..(i + 1) * loaded.len() / 3];
            let mut drains = [0, 1, 2].map(|i| drain_over(third(i)));
            drains.sort_by(f64::total_cmp);
            self.drain = drains[1].max(0.0);
        }
    }

    /// The next flight may be on another pack.
    pub fn land(&mut self) {
        self.readings.clear();
        self.drain = 0.0;
    }

    pub fn latest(&self) -> Option<Reading> {
        self.latest
    }

    pub fn drain(&self) -> f64 {
        self.drain
    }

    /// The share left, counted on from the last readings at the rate of drain.
    pub fn level(&self, now: f64) -> Option<f64> {
        let by_now = |reading: &Reading| reading.share - self.drain * (now - reading.t);
        let mut levels: Vec<f64> = self.readings.iter().rev().take(LEVEL_READINGS).map(by_now).collect();
        levels.sort_by(f64::total_cmp);
        levels.get(levels.len() / 2).copied().or(self.latest.as_ref().map(by_now)).map(|level| level.max(0.0))
    }
}

/// By least squares.
fn drain_over(readings: &[Reading]) -> f64 {
    let Some(first) = readings.first() else { return 0.0 };
    let middle = readings.iter().map(|reading| reading.t).sum::<f64>() / readings.len() as f64;
    let spread: f64 = readings.iter().map(|reading| (reading.t - middle).powi(2)).sum();
    let fall: f64 = readings.iter().map(|reading| (reading.t - middle) * (first.share - reading.share)).sum();
    if spread > 0.0 { fall / spread } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After a flight of this many seconds, read each second in whole per cent.
    fn flown(seconds: u32, share: impl Fn(f64) -> f64) -> Battery {
        let mut battery = Battery::default();
        for t in (0..=seconds).map(f64::from) {
            battery.read(Reading { t, share: (share(t) * 100.0).round() / 100.0 }, Some(0.0));
        }
        battery
    }

    #[test]
    fn sag_at_lift_off_or_under_load_is_no_drain() {
        const DRAIN: f64 = 0.001;
        let share = |t: f64| 1.0 - DRAIN * t - 0.2 * (1.0 - (-t / 3.0).exp()) - if t > 50.0 { 0.1 } else { 0.0 };
        for seconds in 1..200 {
            let drain = flown(seconds, share).drain();
            assert!(drain < 4.0 * DRAIN, "{drain} after {seconds} s");
            assert!(seconds < 110 || (drain / DRAIN - 1.0).abs() < 0.25, "{drain} after {seconds} s");
        }
    }

    #[test]
    fn a_quick_drain_is_known_early_and_counted_on_without_readings() {
        let battery = flown(21, |t| 1.0 - 0.01 * t);
        assert!((battery.level(41.0).unwrap() - 0.59).abs() < 0.01);
    }

    #[test]
    fn one_low_reading_is_not_the_level() {
        assert_eq!(flown(30, |t| if t < 30.0 { 0.5 } else { 0.05 }).level(30.0), Some(0.5));
        assert_eq!(flown(31, |t| if t < 30.0 { 0.5 } else { 0.05 }).level(31.0), Some(0.05));
    }
}
