//! A real Mosquitto on a free loopback port, and its own clients as independent witnesses.

use std::io::Write;
use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Running, Scratch, free_port, wait_for};

pub struct Mosquitto {
    pub port: u16,
    /// Its configuration, and any password file and certificates.
    pub files: Scratch,
    process: Option<Running>,
}

impl Mosquitto {
    /// Open to anyone on this machine.
    pub fn start() -> Self {
        Self::configured(Scratch::new(), "allow_anonymous true")
    }

    pub fn with_login(username: &str, password: &str) -> Self {
        let files = Scratch::new();
        run(&files, &format!("mosquitto_passwd -b -c passwords {username} {password}"));
        Self::configured(files, "allow_anonymous false\npassword_file passwords")
    }

    /// Each of the `users` has the password `secret`.
    pub fn with_rules(users: &[&str], rules: &str) -> Self {
        let files = Scratch::new();
        files.write("passwords", "");
        users.iter().for_each(|user| run(&files, &format!("mosquitto_passwd -b passwords {user} secret")));
        files.write("rules", rules);
        Self::configured(files, "allow_anonymous true\npassword_file passwords\nacl_file rules")
    }

    /// Changes the access rules under its connected clients.
    pub fn change_rules(&self, rules: &str) {
        self.files.write("rules", rules);
        self.process.as_ref().unwrap().signal(rustix::process::Signal::HUP);
    }

    /// Speaks TLS and demands a client certificate. Its `files` has `ca.crt`, `client.crt` and `client.key`.
    pub fn with_tls() -> Self {
        let files = Scratch::new();
        let request = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
        run(&files, &format!("{request} -x509 -subj /CN=authority -keyout ca.key -out ca.crt"));
        files.write("names", "subjectAltName = IP:127.0.0.1");
        for name in ["server", "client"] {
            run(&files, &format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.csr"));
            let sign = "openssl x509 -req -CA ca.crt -CAkey ca.key -CAcreateserial -extfile names";
            run(&files, &format!("{sign} -in {name}.csr -out {name}.crt"));
        }
        let tls = "cafile ca.crt\ncertfile server.crt\nkeyfile server.key\nrequire_certificate true";
        Self::configured(files, &format!("allow_anonymous true\n{tls}"))
    }

    pub fn configured(files: Scratch, settings: &str) -> Self {
        let port = free_port();
        // Started by root it would become a user who cannot read its files; others ignore `user`.
        files.write("mosquitto.conf", format!("user root\nlistener {port} 127.0.0.1\n{settings}\n"));
        let mut broker = Self { port, files, process: None };
        broker.restart();
        broker
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    /// Kills it, which loses its sessions and retained messages.
    pub fn stop(&mut self) {
        self.process = None;
    }

    /// Stops it if it is running, and starts it on the same port.
    pub fn restart(&mut self) {
        self.stop();
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default());
        let log = std::fs::File::create(self.files.path("log")).unwrap();
        let mut command = Command::new("mosquitto");
        command.args(["-c", "mosquitto.conf"]).env("PATH", path).current_dir(self.files.path("")).stderr(log);
        let mut process = Running(command.spawn().expect("mosquitto must be installed"));
        wait_for("mosquitto to listen", || {
            assert!(process.0.try_wait().unwrap().is_none(), "mosquitto exited: {}", self.files.read("log"));
            // A connection alone proves little: a child that another test is starting may still hold the port.
            self.files.read("log").contains(" running").then_some(())?;
            TcpStream::connect(("127.0.0.1", self.port)).ok()
        });
        self.process = Some(process);
    }
}

/// Publishes with `mosquitto_pub` and QoS 1 to the broker on a loopback port. `flags` must say how
/// to read `payload`: `-s` as one message, or `-l` as one for each line.
pub fn publish(port: u16, topic: &str, flags: &[&str], payload: &str) {
    let mut sender = client("mosquitto_pub", port, topic).args(flags).stdin(Stdio::piped()).spawn().unwrap();
    sender.stdin.take().unwrap().write_all(payload.as_bytes()).unwrap();
    assert!(sender.wait().unwrap().success(), "mosquitto_pub {flags:?} to {topic} failed");
}

/// Records what `mosquitto_sub` receives.
pub struct Recorder {
    files: Scratch,
    _process: Running,
}

impl Recorder {
    pub fn start(port: u16, filter: &str) -> Self {
        let files = Scratch::new();
        let output = std::fs::File::create(files.path("messages")).unwrap();
        let _process = Running(client("mosquitto_sub", port, filter).arg("-v").stdout(output).spawn().unwrap());
        Self { files, _process }
    }

    /// The JSON payloads so far on `topic`, oldest first.
    pub fn messages(&self, topic: &str) -> Vec<Value> {
        let payload = |line: &str| serde_json::from_str(line.strip_prefix(topic)?.strip_prefix(' ')?).ok();
        self.files.read("messages").lines().filter_map(payload).collect()
    }
}

pub fn client(program: &str, port: u16, topic: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-h", "127.0.0.1", "-p", &port.to_string(), "-q", "1", "-t", topic]);
    command
}

pub fn run(files: &Scratch, line: &str) {
    let words: Vec<_> = line.split(' ').collect();
    let output = Command::new(words[0]).args(&words[1..]).current_dir(files.path("")).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}
