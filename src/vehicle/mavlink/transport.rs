//! Sockets and serial ports. A thread reads each one and reopens it when it breaks; writing
//! never waits for more than a moment.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs, UdpSocket};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use serialport::{SerialPort, TTYPort};

use super::codec::{self, Packet};
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::mission::Endpoint;

/// How long a read or an attempt to reopen waits before looking whether it is still wanted.
const PATIENCE: Duration = Duration::from_millis(500);
/// A write that cannot go within this is dropped: the next setpoint is better than a late one.
const WRITE_LIMIT: Duration = Duration::from_millis(1);
/// When this many packets are unread the reader waits, and the system's own buffer overflows.
const QUEUE: usize = 1024;
/// The ports that `udpout` sends from: below those that systems hand out, and above MAVLink's own.
const OWN_PORTS: Range<u16> = 21_000..31_000;
/// How many neighbours are tried while a port is taken.
const SPARE_PORTS: u32 = 32;

type Writer = Box<dyn Write + Send>;
type Stream = (Box<dyn Read + Send>, Writer);

pub enum Arrival {
    /// `from` is the sender of a datagram.
    Packet { at: f64, from: Option<SocketAddr>, packet: Box<Packet> },
    /// The stream cannot be opened, or broke. Repeats of the same trouble are left out.
    Trouble(String),
}

enum Report {
    Arrival(Arrival),
    Opened(Writer),
}

enum Output {
    Datagrams { socket: Arc<UdpSocket>, remote: Option<SocketAddr> },
    Stream(Option<Writer>),
}

pub struct Transport {
    output: Output,
    reports: Receiver<Report>,
    closed: Arc<AtomicBool>,
}

impl Transport {
    /// Fails for a bad address or a port in use. A peer or a device that is not there yet is waited for.
    pub fn open(endpoint: &Endpoint, clock: Clock) -> Result<Self> {
        match endpoint.clone() {
            Endpoint::UdpIn(address) => Self::datagrams(&[resolve(&address)?], None, clock),
            Endpoint::UdpOut(address) => {
                let remote = resolve(&address)?;
                Self::datagrams(&own_addresses(remote), Some(remote), clock)
            }
            Endpoint::TcpOut(address) => {
                let remote = resolve(&address)?;
                Self::stream(address, clock, move || tcp(TcpStream::connect_timeout(&remote, 4 * PATIENCE)?))
            }
            Endpoint::Serial { device, baud } => {
                Self::stream(device.clone(), clock, move || serial(serialport::new(&device, baud).open_native()?))
            }
        }
    }

    /// Serves one TCP client at a time, as autopilot simulators do.
    pub fn listen(address: &str, clock: Clock) -> Result<Self> {
        let listener = TcpListener::bind(resolve(address)?)
            .map_err(|error| Error::failed(format!("cannot listen on {address}: {error}")))?;
        Self::stream(address.to_owned(), clock, move || tcp(listener.accept()?.0))
    }

    /// A new pseudo-terminal, and the device that stands for its other end.
    pub fn pseudo_terminal(clock: Clock) -> Result<(Self, String)> {
        let (ours, theirs) =
            TTYPort::pair().map_err(|error| Error::failed(format!("cannot make a pseudo-terminal: {error}")))?;
        let device = theirs.name().unwrap_or_default();
        let transport = Self::stream(device.clone(), clock, move || {
            // Held open, or our end would fail whenever nobody has the device.
            let _held = &theirs;
            serial(ours.try_clone_native()?)
        })?;
        Ok((transport, device))
    }

    /// Binds the first of `local` that is free.
    fn datagrams(local: &[SocketAddr], remote: Option<SocketAddr>, clock: Clock) -> Result<Self> {
        let bind = || {
            let socket = UdpSocket::bind(local)?;
            socket.set_read_timeout(Some(PATIENCE))?;
            socket.set_write_timeout(Some(WRITE_LIMIT))?;
            io::Result::Ok(Arc::new(socket))
        };
        let socket = bind().map_err(|error| {
            let is_taken = error.kind() == io::ErrorKind::AddrInUse;
            let hint = if is_taken { "; is another swoop or a ground station running?" } else { "" };
            Error::failed(format!("cannot listen on UDP {}: {error}{hint}", local[0]))
        })?;
        Self::spawn(Output::Datagrams { socket: socket.clone(), remote }, clock, move |reader| {
            let mut buffer = vec![0; 65_536];
            while reader.is_wanted() {
                match socket.recv_from(&mut buffer) {
                    Ok((length, from)) => {
                        for packet in codec::datagram_packets(&buffer[..length]) {
                            reader.pass(Some(from), packet);
                        }
                    }
                    Err(error) if is_timeout(&error) => {}
                    Err(_) => std::thread::sleep(PATIENCE / 50),
                }
            }
        })
    }

    fn stream(
        name: String,
        clock: Clock,
        mut open: impl FnMut() -> io::Result<Stream> + Send + 'static,
    ) -> Result<Self> {
        Self::spawn(Output::Stream(None), clock, move |reader| {
            let mut last_trouble = None;
            while reader.is_wanted() {
                let trouble = match open() {
                    Ok((source, writer)) => {
                        reader.report(Report::Opened(writer));
                        let Err(error) = reader.drain(source) else { return };
                        format!("the connection to {name} broke: {error}")
                    }
                    Err(error) => format!("cannot open {name}: {error}"),
                };
                if last_trouble.replace(trouble.clone()).as_ref() != Some(&trouble) {
                    reader.report(Report::Arrival(Arrival::Trouble(format!("{trouble}; trying again"))));
                }
                std::thread::sleep(PATIENCE);
            }
        })
    }

    fn spawn(output: Output, clock: Clock, read: impl FnOnce(Reader) + Send + 'static) -> Result<Self> {
        let (sender, reports) = sync_channel(QUEUE);
        let closed = Arc::new(AtomicBool::new(false));
        let reader = Reader { sender, closed: closed.clone(), clock };
        super::spawn("mavlink-read", move || read(reader))?;
        Ok(Self { output, reports, closed })
    }

    /// The next arrival, or none after at most `wait` seconds.
    pub fn receive(&mut self, wait: f64) -> Option<Arrival> {
        let wait = Duration::from_secs_f64(wait.max(0.0));
        match self.reports.recv_timeout(wait) {
            Ok(Report::Arrival(arrival)) => return Some(arrival),
            Ok(Report::Opened(writer)) => self.output = Output::Stream(Some(writer)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => std::thread::sleep(wait),
        }
        None
    }

    /// Sends a frame, or drops it: MAVLink is lossy anyway, and the reader notices a broken stream.
    /// `peer` is where the addressee was last heard; it counts only on a listening UDP port.
    pub fn send(&mut self, frame: &[u8], peer: Option<SocketAddr>) {
        let sent = match &mut self.output {
            Output::Datagrams { socket, remote } => remote.or(peer).map(|to| socket.send_to(frame, to).map(drop)),
            Output::Stream(writer) => writer.as_mut().map(|writer| writer.write_all(frame)),
        };
        if let Some(Err(error)) = sent {
            tracing::debug!("a MAVLink frame was dropped: {error}");
        }
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
    }
}

/// The reading thread's end of a [`Transport`].
struct Reader {
    sender: SyncSender<Report>,
    closed: Arc<AtomicBool>,
    clock: Clock,
}

impl Reader {
    fn is_wanted(&self) -> bool {
        !self.closed.load(Ordering::Relaxed)
    }

    fn report(&self, report: Report) {
        // This fails only once the transport is gone, which `is_wanted` then tells.
        let _ = self.sender.send(report);
    }

    fn pass(&self, from: Option<SocketAddr>, packet: Packet) {
        self.report(Report::Arrival(Arrival::Packet { at: self.clock.now(), from, packet: Box::new(packet) }));
    }

    /// Passes packets on until the stream breaks or is no longer wanted.
    fn drain(&self, source: impl Read) -> io::Result<()> {
        for packet in codec::packets(source).take_while(|_| self.is_wanted()) {
            match packet {
                Ok(packet) => self.pass(None, packet),
                Err(error) if is_timeout(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

fn resolve(address: &str) -> Result<SocketAddr> {
    let found = address.to_socket_addrs().map_err(|error| Error::input(format!("bad address {address}: {error}")))?;
    // Autopilots speak IPv4, and `localhost` may list IPv6 first.
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| Error::input(format!("{address} has no address")))
}

/// Where to send to `remote` from, best first. PX4 answers only its first client's port until it
/// reboots, so every run of swoop must choose the same one.
fn own_addresses(remote: SocketAddr) -> Vec<SocketAddr> {
    let (any, host) = match remote.ip() {
        IpAddr::V4(ip) => (IpAddr::from(Ipv4Addr::UNSPECIFIED), ip.to_bits() as u16),
        IpAddr::V6(ip) => (IpAddr::from(Ipv6Addr::UNSPECIFIED), ip.to_bits() as u16),
    };
    // A fleet's hosts or ports count up by one, and must not meet in whatever order they are opened.
    let first = u32::from(remote.port()) * (SPARE_PORTS + 1) + u32::from(host) * (SPARE_PORTS + 5);
    let ports = (first..first + SPARE_PORTS).map(|i| OWN_PORTS.start + (i % OWN_PORTS.len() as u32) as u16);
    ports.chain([0]).map(|port| SocketAddr::new(any, port)).collect()
}

fn tcp(stream: TcpStream) -> io::Result<Stream> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(WRITE_LIMIT))?;
    Ok((Box::new(stream.try_clone()?), Box::new(stream)))
}

fn serial(mut port: TTYPort) -> io::Result<Stream> {
    let mut writer = port.try_clone_native()?;
    port.set_timeout(PATIENCE)?;
    writer.set_timeout(WRITE_LIMIT)?;
    Ok((Box::new(port), Box::new(writer)))
}
