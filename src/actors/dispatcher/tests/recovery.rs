//! A panic swallows one message between dispatcher and planner; `Restate` must mend that.

use super::*;
use crate::actors::messages::Restate;

impl Bench {
    /// Lets the loss take its effect, and shows that the vehicle lands only once it is mended.
    fn assert_it_takes_restating_to_land(mut self) {
        self.loses_from_dispatcher = |_| false;
        self.loses_from_planner = |_| false;
        self.order(Order::Return).unwrap();
        self.wait(20.0);
        assert!(!self.was_asked(|request| matches!(request, Request::Land)), "the loss did no harm");
        self.dispatcher.give(Restate);
        self.wait(20.0);
        assert!(self.was_asked(|request| matches!(request, Request::Land)));
        assert!((self.aircraft.borrow().position - TOP).norm() < 0.01);
    }

    /// A pilot moves it 10 m, and hands it back.
    fn displace(&mut self) {
        self.control(Control::Released);
        *self.aircraft.borrow_mut() = Aircraft { position: TOP + Vec3::y() * 10.0, ..Aircraft::default() };
        self.control(Control::Following);
    }
}

#[test]
fn after_a_lost_impose() {
    let mut bench = Bench::hovering("");
    bench.loses_from_dispatcher = |message| matches!(message, FromDispatcher::Impose(_));
    bench.displace();
    bench.assert_it_takes_restating_to_land();
}

#[test]
fn after_lost_commits() {
    let mut bench = Bench::hovering("");
    bench.loses_from_planner = |message| matches!(message, FromPlanner::Commit(_));
    bench.displace();
    bench.wait(10.0);
    bench.assert_it_takes_restating_to_land();
}

#[test]
fn after_a_lost_grant_of_a_column() {
    let mut bench = Bench::hovering("");
    bench.loses_from_planner = |message| matches!(message, FromPlanner::ColumnVerdict(_));
    bench.order(Order::Land).unwrap();
    bench.loses_from_planner = |_| false;
    bench.wait(20.0);
    assert_eq!(bench.stage(), Stage::Flying(Duty::Land));
    bench.dispatcher.give(Restate);
    bench.wait(1.0);
    assert!(bench.was_asked(|request| matches!(request, Request::Land)));
}
