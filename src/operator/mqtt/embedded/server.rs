//! The broker's sockets and its thread, which starts it afresh if it fails.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytes::BytesMut;
use rumqttc::v5::mqttbytes::v5::{ConnAck, ConnectReturnCode, Disconnect, DisconnectReasonCode as Reason, Packet};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet, yield_now};
use tokio::time::{sleep, timeout, timeout_at};

use super::Settings;
use super::router::{Router, Seat};
use super::wire::{self, Version};
use crate::operator::mqtt::lock;

/// Sockets that have not yet sent their CONNECT. A further one takes the place of the oldest.
const MAX_NEWCOMERS: usize = 128;
const CONNECT_WAIT: Duration = Duration::from_secs(10);
/// Room for the longest will, name and password.
const MAX_CONNECT: usize = 512 << 10;
/// Bytes read from one client before the others get their turn.
const READ_SIZE: usize = 8 << 10;
/// The standard's allowance on a client's keep-alive.
const KEEP_ALIVE_SLACK: f64 = 1.5;
const FAREWELL_WAIT: Duration = Duration::from_secs(1);
/// Keeps a failure that repeats from taking a whole core.
const PAUSE: Duration = Duration::from_millis(100);

type Shared = Arc<Mutex<Router>>;

/// The socket stays bound throughout, so a restart looks to clients like a cut connection.
pub fn spawn(listener: std::net::TcpListener, settings: Settings) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    listener.set_nonblocking(true)?;
    let listener = {
        let _context = runtime.enter();
        TcpListener::from_std(listener)?
    };
    let supervise = move || {
        loop {
            let _ = catch_unwind(AssertUnwindSafe(|| runtime.block_on(serve(&listener, settings.clone()))));
            (settings.tell)("it failed and has been restarted; its clients must connect again".into());
            std::thread::sleep(PAUSE);
        }
    };
    std::thread::Builder::new().name("broker".into()).spawn(supervise).map(drop)
}

/// Returns only after a panic, which may have left the router in any state. That drops every connection.
async fn serve(listener: &TcpListener, settings: Settings) {
    let router = Arc::new(Mutex::new(Router::new(settings, Instant::now())));
    let (mut newcomers, mut connections) = (JoinSet::new(), JoinSet::new());
    let mut by_age = VecDeque::<AbortHandle>::new();
    loop {
        tokio::select! {
            accepted = listener.accept() => {
                let Ok((socket, _)) = accepted else {
                    sleep(PAUSE).await;
                    continue;
                };
                by_age.retain(|newcomer| !newcomer.is_finished());
                by_age.push_back(newcomers.spawn(greet(socket, router.clone())));
                if by_age.len() > MAX_NEWCOMERS && let Some(oldest) = by_age.pop_front() {
                    oldest.abort();
                }
                yield_now().await;
            }
            Some(greeted) = newcomers.join_next() => match greeted {
                Ok(Some(connection)) => drop(connections.spawn(connection.run())),
                Err(error) if error.is_panic() => return,
                _ => {}
            },
            Some(ended) = connections.join_next() => {
                if ended.is_err() {
                    return;
                }
            }
        }
    }
}

async fn greet(mut socket: TcpStream, router: Shared) -> Option<Connection> {
    let _ = socket.set_nodelay(true);
    let mut input = BytesMut::new();
    let first_frame = async {
        loop {
            match wire::take_frame(&mut input, MAX_CONNECT).ok()? {
                Some(frame) => return Some(frame),
                None => read(&mut socket, &mut input).await?,
            }
        }
    };
    let frame = timeout(CONNECT_WAIT, first_frame).await.ok()??;
    let Some(version) = Version::of(&frame) else {
        return refuse(socket, Version::V3_1_1, ConnectReturnCode::UnsupportedProtocolVersion).await;
    };
    let Ok(Packet::Connect(connect, will, login)) = version.decode(frame) else { return None };
    // A client that asks for no keep-alive gets the longest, so that none that has vanished stays for ever.
    let keep_alive = if connect.keep_alive == 0 { u16::MAX } else { connect.keep_alive };
    let patience = Duration::from_secs_f64(KEEP_ALIVE_SLACK * f64::from(keep_alive));
    let seat = lock(&router).connect(Instant::now(), version, (connect, will, login));
    match seat {
        Ok(seat) => Some(Connection { socket, router, seat, version, patience, input, output: BytesMut::new() }),
        Err(code) => refuse(socket, version, code).await,
    }
}

async fn refuse(socket: TcpStream, version: Version, code: ConnectReturnCode) -> Option<Connection> {
    let mut output = BytesMut::new();
    version.encode(Packet::ConnAck(ConnAck { session_present: false, code, properties: None }), &mut output);
    close(socket, &output).await;
    None
}

/// None once the socket has closed.
async fn read(socket: &mut (impl AsyncReadExt + Unpin), input: &mut BytesMut) -> Option<()> {
    input.reserve(READ_SIZE);
    socket.take(READ_SIZE as u64).read_buf(input).await.ok().filter(|count| *count > 0).map(drop)
}

/// Closing with input unread would reset the connection, and lose the last words.
async fn close(mut socket: TcpStream, last_words: &[u8]) {
    let farewell = async {
        socket.write_all(last_words).await?;
        socket.shutdown().await?;
        tokio::io::copy(&mut socket, &mut tokio::io::sink()).await
    };
    let _ = timeout(FAREWELL_WAIT, farewell).await;
}

struct Connection {
    socket: TcpStream,
    router: Shared,
    seat: Seat,
    version: Version,
    /// How long the client may be silent.
    patience: Duration,
    input: BytesMut,
    output: BytesMut,
}

impl Connection {
    async fn run(mut self) {
        let Err(reason) = self.exchange().await;
        let last_words = lock(&self.router).disconnect(Instant::now(), self.seat.key, reason);
        self.output.extend_from_slice(&last_words);
        if reason == Reason::SessionTakenOver {
            self.version.encode(Packet::Disconnect(Disconnect::new(reason)), &mut self.output);
        }
        close(self.socket, &self.output).await;
    }

    /// Reading never waits for writing, so a client that has stopped reading still times out.
    async fn exchange(&mut self) -> Result<std::convert::Infallible, Reason> {
        const CUT: Reason = Reason::UnspecifiedError;
        let (mut reader, mut writer) = self.socket.split();
        let mut heard = Instant::now();
        lock(&self.router).receive(heard, self.seat.key, &mut self.input)?;
        loop {
            if self.output.is_empty() {
                self.output = lock(&self.router).take_output(Instant::now(), self.seat.key);
            }
            let deadline = heard + self.patience;
            let step = async {
                tokio::select! {
                    written = writer.write_buf(&mut self.output), if !self.output.is_empty() => {
                        // What the client sent before it left is still to be read.
                        if written.is_err() {
                            self.output.clear();
                        }
                        Ok(())
                    }
                    open = read(&mut reader, &mut self.input) => {
                        open.ok_or(CUT)?;
                        heard = Instant::now();
                        lock(&self.router).receive(heard, self.seat.key, &mut self.input)
                    }
                    woken = self.seat.wake.recv() => woken.ok_or(Reason::SessionTakenOver),
                }
            };
            timeout_at(deadline.into(), step).await.map_err(|_| Reason::KeepAliveTimeout)??;
            yield_now().await;
        }
    }
}
