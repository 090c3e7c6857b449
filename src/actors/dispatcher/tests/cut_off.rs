//! Energy, for a vehicle that flies home by its lane when it is cut off.

use super::*;

/// The lane lies 48 m up, twice the spacing above the work.
const HIGH_LANE: &str = "airspace.separation = 17\nsafety = { cut_off = 'return', cut_off_wait = 30 }";

fn was_told_to_land(bench: &Bench) -> bool {
    matches!(bench.stage(), Stage::ToldToLand { .. })
}

#[test]
fn whenever_it_is_cut_off_it_has_time_to_land_from_its_lane() {
    for contact in [20, 55, 70, 85] {
        let mut bench = Bench::afield(HIGH_LANE, Placement::BehindLossyLink);
        // The reserve is reached after 200 s.
        let level = |t: f64| 1.0 - 0.004 * t;
        let mut t = 0;
        while !was_told_to_land(&bench) {
            bench.beacon = bench.beacon.filter(|_| t < contact);
            bench.read_battery(1, |_| level(f64::from(t)));
            t += 1;
        }
        let top = bench.aircraft.borrow().position;
        assert!(f64::from(t) + top.z / 0.7 < 200.0, "cut off at {contact} s, it descends from {top:?} at {t} s");
    }
}

#[test]
fn a_critical_battery_lands_it_while_it_waits_or_on_its_way() {
    for wait in [10.0, 42.0] {
        let mut bench = Bench::afield(HIGH_LANE, Placement::BehindLossyLink);
        bench.wait(3.0);
        bench.beacon = None;
        bench.wait(wait);
        bench.read_battery(5, |_| 0.05);
        assert!(was_told_to_land(&bench), "{:?}", bench.failsafes());
        assert!(bench.aircraft.borrow().position.y > 5.0, "short of home");
    }
}
