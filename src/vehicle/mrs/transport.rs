//! The link's thread: it carries topics to the session and the session's calls to MRS.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::stream::{LocalBoxStream, StreamExt, select_all};
use roslibrust::{Ros, RosMessageType, RosServiceType, Subscribe, ros1, rosbridge};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::messages::*;
use super::navigation::Survey;
use super::reports::{Heard, SILENCE};
use super::session::{Answer, Call, Command, Session};
use crate::clock::Clock;
use crate::geometry::{Vec2, Vec3};
use crate::vocabulary::EventKind;

const CALL_TIMEOUT: Duration = Duration::from_secs(3);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const RECONNECT_PAUSE: Duration = Duration::from_secs(1);
/// How often the session is asked for calls that time alone has made due.
const IDLE: Duration = Duration::from_millis(50);
/// Time for a ROS 1 node to unregister from its master.
const FAREWELL: Duration = Duration::from_millis(200);

pub struct Address {
    pub rosbridge: bool,
    pub host_port: String,
    /// With a leading slash and no trailing one.
    pub namespace: String,
}

/// What the link and its thread share. The lock is never held across I/O.
pub struct Shared {
    pub session: Mutex<Session>,
    pub wake: Notify,
    /// Tells the thread to make the calls that are still due, and end.
    pub closing: AtomicBool,
}

impl Shared {
    pub fn session(&self) -> MutexGuard<'_, Session> {
        self.session.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_closing(&self) -> bool {
        self.closing.load(Ordering::Relaxed)
    }
}

/// Connects, and connects anew after every silence, until the link is dropped.
pub fn run(shared: &Shared, address: &Address, clock: Clock) {
    loop {
        // A runtime for each connection, because roslibrust's own retrying tasks end only with it.
        let outcome = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => runtime.block_on(connect(shared, address, clock)),
            Err(error) => Err(error.to_string()),
        };
        let (Err(reason), false) = (outcome, shared.is_closing()) else { return };
        shared.session().notice(EventKind::Link, format!("{}{}: {reason}", address.host_port, address.namespace));
        std::thread::sleep(RECONNECT_PAUSE);
    }
}

async fn connect(shared: &Shared, address: &Address, clock: Clock) -> Result<(), String> {
    if address.rosbridge {
        let dial = async || {
            let client = rosbridge::ClientHandle::new(format!("ws://{}", address.host_port));
            within(CONNECT_TIMEOUT, client).await.map_err(|reason| format!("cannot reach rosbridge: {reason}"))
        };
        return Connection { ros: dial().await?, shared, address, clock }.serve(dial).await;
    }
    let master = format!("http://{}", address.host_port);
    let name = format!("{}/swoop_{}", address.namespace, std::process::id());
    let ros = within(CONNECT_TIMEOUT, ros1::NodeHandle::new(&master, &name)).await;
    let ros = ros.map_err(|reason| format!("cannot reach the ROS master: {reason}"))?;
    // In ROS 1 every call has a socket of its own.
    let outcome = Connection { ros: ros.clone(), shared, address, clock }.serve(async move || Ok(ros.clone())).await;
    sleep(FAREWELL).await;
    outcome
}

async fn within<T, E: ToString>(limit: Duration, work: impl Future<Output = Result<T, E>>) -> Result<T, String> {
    let outcome = timeout(limit, work).await.map_err(|_| format!("no answer in {} s", limit.as_secs()))?;
    outcome.map_err(|error| error.to_string())
}

struct Connection<'a, R> {
    ros: R,
    shared: &'a Shared,
    address: &'a Address,
    clock: Clock,
}

impl<R: Ros> Connection<'_, R> {
    /// Listens on this connection, and makes calls on those that `dial` opens.
    async fn serve(self, dial: impl AsyncFn() -> Result<R, String>) -> Result<(), String> {
        let topics = select_all([
            self.subscribe("estimation_manager/odom_main", |odometry| Heard::Odometry(Box::new(odometry))).await?,
            self.subscribe("hw_api/status", Heard::Status).await?,
            self.subscribe("hw_api/altitude", Heard::Altitude).await?,
            self.subscribe("hw_api/battery_state", Heard::Battery).await?,
            self.subscribe("control_manager/diagnostics", Heard::Diagnostics).await?,
            self.subscribe("control_manager/current_constraints", Heard::Constraints).await?,
            self.subscribe("control_manager/mpc_tracker/diagnostics", |report| Heard::Tracker(Box::new(report)))
                .await?,
            self.subscribe("hw_api/gnss", |fix| Heard::Fix(Box::new(fix))).await?,
        ]);
        let listen = topics.for_each(async |heard| self.shared.session().hear(self.clock.now(), heard));
        tokio::select! {
            () = listen => Err("the connection closed".into()),
            outcome = self.make_calls(dial) => outcome,
        }
    }

    async fn subscribe<T: RosMessageType>(
        &self,
        topic: &str,
        wrap: fn(T) -> Heard,
    ) -> Result<LocalBoxStream<'static, Heard>, String> {
        let subscriber = within(CONNECT_TIMEOUT, self.ros.subscribe::<T>(self.name(topic))).await;
        let subscriber = subscriber.map_err(|reason| format!("cannot subscribe to {topic}: {reason}"))?;
        let messages = futures_util::stream::unfold(subscriber, move |mut subscriber| async move {
            loop {
                match subscriber.next().await {
                    Ok(message) => return Some((wrap(message), subscriber)),
                    // Unreadable or overrun messages are skipped; a dead node fails without ever waiting.
                    Err(_) => sleep(Duration::from_millis(5)).await,
                }
            }
        });
        Ok(messages.boxed_local())
    }

    /// rosbridge serves a connection's calls one at a time and waits for each reply for ever, so one
    /// that is lost would hold up every `hover` and `land`. A connection that loses a call is given up.
    async fn make_calls(&self, dial: impl AsyncFn() -> Result<R, String>) -> Result<(), String> {
        let (mut last_whole, mut caller) = (self.clock.now(), None::<Self>);
        loop {
            let (now, closing) = (self.clock.now(), self.shared.is_closing());
            let missing = self.shared.session().missing(now);
            match missing {
                Some(reason) if now - last_whole > 2.0 * SILENCE => return Err(reason.into()),
                Some(_) => {}
                None => last_whole = now,
            }
            let call = self.shared.session().next_call(now);
            match call {
                Some(call) => {
                    let attempt = async {
                        let connection = match caller.take() {
                            Some(connection) => connection,
                            None => Connection { ros: dial().await?, ..*self },
                        };
                        let answer = connection.make(&call).await?;
                        caller = Some(connection);
                        Ok(answer)
                    };
                    let answer = attempt.await.unwrap_or_else(Answer::Lost);
                    self.shared.session().answered(self.clock.now(), call, answer);
                }
                None if closing => return Ok(()),
                None => _ = timeout(IDLE, self.shared.wake.notified()).await,
            }
        }
    }

    async fn make(&self, call: &Call) -> Result<Answer, String> {
        match call {
            Call::Command(command) => self.command(*command).await,
            Call::Survey(Survey { frame, points }) => {
                let places = (self.locate(frame, points[0]).await?, self.locate(frame, points[1]).await?);
                Ok(match places {
                    (Ok(first), Ok(second)) => Answer::Places([first, second]),
                    (Err(words), _) | (_, Err(words)) => Answer::Refused(words),
                })
            }
            Call::Follow(_, reference) => self.follow(reference.clone()).await,
        }
    }

    async fn command(&self, command: Command) -> Result<Answer, String> {
        let switch_on = async |service| self.call::<SetBool>(service, SetBoolRequest { data: true }).await;
        let trigger = async |service| self.call::<Trigger>(service, TriggerRequest {}).await;
        let Outcome { success, message } = match command {
            Command::Arm => switch_on("hw_api/arming").await,
            Command::EnableOutput => switch_on("control_manager/toggle_output").await,
            Command::Offboard => trigger("hw_api/offboard").await,
            Command::TakeOff => trigger("uav_manager/takeoff").await,
            Command::Hover => trigger("control_manager/hover").await,
            Command::Land => trigger("uav_manager/land").await,
        }?;
        Ok(if success { Answer::Done } else { Answer::Refused(message) })
    }

    /// A point's latitude and longitude, or the words with which MRS declines.
    async fn locate(&self, frame: &str, point: Vec3) -> Result<Result<Vec2, String>, String> {
        let header = Header { seq: self.seq(), stamp: Time::default(), frame_id: frame.into() };
        let reference = ReferenceStamped { header, reference: Reference { position: point.into(), heading: 0.0 } };
        let request = TransformRequest { frame_id: "latlon_origin".into(), reference };
        let answer = self.call::<TransformReferenceSrv>("control_manager/transform_reference", request).await?;
        Ok(if answer.success { Ok(Vec3::from(answer.reference.reference.position).xy()) } else { Err(answer.message) })
    }

    async fn follow(&self, mut trajectory: TrajectoryReference) -> Result<Answer, String> {
        trajectory.header.seq = self.seq();
        let request = TrajectoryRequest { trajectory };
        let answer = self.call::<TrajectoryReferenceSrv>("control_manager/trajectory_reference", request).await?;
        // MRS reports success even when the active tracker is one that takes no trajectories.
        Ok(if !answer.success || answer.tracker_successes.first() == Some(&false) {
            Answer::Refused(answer.message)
        } else if answer.modified {
            Answer::Modified
        } else {
            Answer::Done
        })
    }

    async fn call<S: RosServiceType>(&self, service: &str, request: S::Request) -> Result<S::Response, String> {
        let answer = within(CALL_TIMEOUT, self.ros.call_service::<S>(self.name(service), request)).await;
        answer.map_err(|reason| format!("{service}: {reason}"))
    }

    fn name(&self, name: &str) -> String {
        format!("{}/{name}", self.address.namespace)
    }

    /// A header's `seq`: zero leaves the field out.
    fn seq(&self) -> u32 {
        u32::from(!self.address.rosbridge)
    }
}
