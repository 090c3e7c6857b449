use super::*;
use crate::actors::messages::OrderReply;
use crate::actors::tests::{REAL, Stepped, mission, ticks};
use crate::operator::{Ack, Action};

struct Bench {
    supervisor: Stepped<Supervisor>,
    /// What each vehicle keeps reporting; none while it is silent.
    fleet: [Option<Phase>; 2],
}

impl Bench {
    fn new(head: &str, fleet: [Phase; 2]) -> Self {
        Self { supervisor: Stepped::new(Supervisor::new(mission(head, REAL), None, 0)), fleet: fleet.map(Some) }
    }

    /// A vehicle in `Transit` is at its start, and one that has `Landed` has finished.
    fn wait(&mut self, seconds: f64) -> Run {
        for _ in 0..ticks(seconds) {
            for (id, phase) in VehicleId::all(2).zip(self.fleet) {
                let Some(phase) = phase else { continue };
                let limits = self.supervisor.actor.mission.vehicles[id].limits;
                let (ready, finished) = (phase == Phase::Transit, phase == Phase::Landed);
                self.supervisor.give(About(
                    id,
                    Arc::new(Report { ready, finished, ..Report::bare(self.supervisor.now, phase, limits) }),
                ));
            }
            self.supervisor.tick();
        }
        self.supervisor.actor.run
    }

    fn ack(&mut self) -> Option<Ack> {
        self.supervisor
            .newest(|sent| if let FromSupervisor::Publish(Publication::Ack(ack)) = sent { Some(ack) } else { None })
    }

    fn command(&mut self, action: Action) {
        self.supervisor.give(Command { id: "c".into(), vehicle: None, action });
    }
}

#[test]
fn a_run_waits_gathers_monitors_and_ends() {
    let mut bench = Bench::new("duration = 20", [Phase::Takeoff; 2]);
    assert_eq!(bench.wait(1.0), Run::Waiting);
    bench.fleet[0] = Some(Phase::Transit);
    assert!(matches!(bench.wait(5.0), Run::Gathering { .. }));
    bench.fleet[1] = Some(Phase::Transit);
    let Run::Monitoring(times) = bench.wait(0.1) else { panic!("it must begin once both are there") };
    assert!((times.from - 6.92).abs() < 1e-6 && (times.until - 26.92).abs() < 1e-6, "{times:?}");
    assert!(matches!(bench.wait(25.0), Run::Ending { why: Ending::Completed, .. }));
    bench.fleet = [Some(Phase::Landed); 2];
    assert!(matches!(bench.wait(0.1), Run::Ended { why: Ending::Completed, monitored: Some(_) }));
}

#[test]
fn a_straggler_is_awaited_only_so_long() {
    let mut bench = Bench::new("", [Phase::Transit, Phase::Takeoff]);
    assert!(matches!(bench.wait(WAIT_AT_START - 1.0), Run::Gathering { .. }));
    assert!(matches!(bench.wait(2.0), Run::Monitoring(_)));
}

#[test]
fn the_end_waits_a_minute_for_a_lost_vehicle() {
    let mut bench = Bench::new("", [Phase::Transit; 2]);
    bench.wait(5.0);
    bench.command(Action::Stop);
    bench.fleet = [Some(Phase::Landed), None];
    let Run::Ending { monitored: Some(times), .. } = bench.wait(59.0) else { panic!("it must still wait") };
    assert!((times.until - 5.0).abs() < 1e-6, "`stop` cuts monitoring short");
    assert!(matches!(bench.wait(2.0), Run::Ended { why: Ending::Stopped, .. }));
}

#[test]
fn nothing_hides_a_failure() {
    let mut run = Run::Waiting;
    let causes = [Ending::Completed, Ending::Stopped, Ending::Failed, Ending::Interrupted].map(|ending| {
        run.end(1.0, ending);
        run.ending().unwrap()
    });
    assert_eq!(causes, [Ending::Completed, Ending::Completed, Ending::Failed, Ending::Failed]);
}

#[test]
fn an_order_warns_of_a_refusal_and_fails_on_silence() {
    let mut bench = Bench::new("", [Phase::Transit, Phase::Standby]);
    bench.wait(1.0);
    bench.command(Action::Vehicle(Order::Hold));
    bench.supervisor.give(About(VehicleId(0), OrderReply { number: 1, result: Ok(()) }));
    assert_eq!(bench.ack(), None);
    bench.supervisor.give(About(VehicleId(1), OrderReply { number: 1, result: Err("it is on the ground".into()) }));
    let ack = bench.ack().unwrap();
    assert_eq!((ack.ok, ack.warning.as_deref()), (true, Some("b: it is on the ground")));

    bench.command(Action::Vehicle(Order::Hold));
    bench.supervisor.give(About(VehicleId(0), OrderReply { number: 2, result: Ok(()) }));
    bench.wait(3.0);
    assert_eq!(bench.ack().unwrap().error.as_deref(), Some("b: it did not answer"));
}

#[test]
fn it_restates_when_monitoring_is() {
    let mut bench = Bench::new("", [Phase::Transit; 2]);
    let times = bench.wait(1.0).monitoring();
    bench.supervisor.sent.clear();
    bench.supervisor.give(Restate);
    let said =
        bench.supervisor.newest(|sent| if let FromSupervisor::Monitoring(times) = sent { Some(times) } else { None });
    assert!(said.is_some() && said == times);
}
