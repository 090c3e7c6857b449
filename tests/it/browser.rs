//! Headless Chromium, driven through chromedriver.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::support::{free_port, wait_for};

pub struct Browser {
    driver: Child,
    port: u16,
    session: String,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn start(width: u32, height: u32) -> Self {
        let (port, profile) = (free_port(), tempfile::tempdir().unwrap());
        let driver = Command::new("chromedriver")
            .arg(format!("--port={port}"))
            .process_group(0)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("chromedriver must be installed");
        let arguments = [
            "--headless",
            // Chromium's sandbox does not work as root or in most containers.
            "--no-sandbox",
            "--disable-gpu",
            // The tests' own are self-signed.
            "--ignore-certificate-errors",
            "--disable-dev-shm-usage",
            // Pages must work offline, so nothing else can be reached.
            "--no-proxy-server",
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            &format!("--user-data-dir={}", profile.path().display()),
            &format!("--window-size={width},{height}"),
        ];
        let options =
            json!({ "goog:chromeOptions": { "args": arguments }, "goog:loggingPrefs": { "browser": "SEVERE" } });
        let mut browser = Self { driver, port, session: String::new(), _profile: profile };
        wait_for("chromedriver", || TcpStream::connect(("127.0.0.1", port)).ok());
        let answer = browser.call("", json!({ "capabilities": { "alwaysMatch": options } }));
        browser.session = format!("/{}", answer["sessionId"].as_str().unwrap());
        browser
    }

    pub fn open(&self, url: &str) {
        self.call("/url", json!({ "url": url }));
    }

    /// Runs the body of a function in the page, and gives what it returns.
    pub fn eval(&self, script: &str) -> Value {
        self.call("/execute/sync", json!({ "script": script, "args": [] }))
    }

    /// The text that a user sees in the first match; empty if it is hidden or there is none.
    pub fn text(&self, selector: &str) -> String {
        let script =
            format!("const e = document.querySelector({selector:?}); return e?.checkVisibility() ? e.innerText : ''");
        self.eval(&script).as_str().unwrap().to_owned()
    }

    pub fn wait_for_text(&self, selector: &str, part: &str) {
        wait_for(&format!("`{part}` in {selector}"), || self.text(selector).contains(part).then_some(()));
    }

    /// Clicks as a user would, so it fails if something covers the element.
    pub fn click(&self, selector: &str) {
        let found = self.find(selector);
        let id = found.as_object().and_then(|reference| reference.values().next()?.as_str()).unwrap();
        self.call(&format!("/element/{id}/click"), json!({}));
    }

    /// Clicks so many pixels to the right of and below an element's centre.
    pub fn click_at(&self, selector: &str, x: i32, y: i32) {
        self.point_at(selector, x, y);
        self.use_mouse(json!([{ "type": "pointerDown", "button": 0 }, { "type": "pointerUp", "button": 0 }]));
    }

    pub fn point_at(&self, selector: &str, x: i32, y: i32) {
        self.use_mouse(json!([{ "type": "pointerMove", "origin": self.find(selector), "x": x, "y": y }]));
    }

    fn use_mouse(&self, actions: Value) {
        self.call("/actions", json!({ "actions": [{ "type": "pointer", "id": "mouse", "actions": actions }] }));
    }

    /// Where the pixels that `wanted` picks lie on average, in the window as a user sees it.
    pub fn find_colour(&self, wanted: impl Fn(&[u8]) -> bool) -> Option<[f64; 2]> {
        let shot =
            self.call("/goog/cdp/execute", json!({ "cmd": "Page.captureScreenshot", "params": { "format": "jpeg" } }));
        let jpeg = base64::Engine::decode(&base64::prelude::BASE64_STANDARD, shot["data"].as_str().unwrap()).unwrap();
        let mut decoder = zune_jpeg::JpegDecoder::new(std::io::Cursor::new(jpeg));
        let (rgb, width) = (decoder.decode().unwrap(), decoder.dimensions().unwrap().0);
        let found = rgb.chunks(3).enumerate().filter(|(_, pixel)| wanted(pixel));
        let [x, y, count] = found.fold([0; 3], |[x, y, count], (i, _)| [x + i % width, y + i / width, count + 1]);
        (count > 0).then(|| [x, y].map(|sum| sum as f64 / count as f64))
    }

    /// The uncaught exceptions, failed requests and policy violations since the last call.
    pub fn errors(&self) -> Vec<String> {
        let entries = self.call("/se/log", json!({ "type": "browser" }));
        entries.as_array().unwrap().iter().map(|entry| entry["message"].to_string()).collect()
    }

    fn find(&self, selector: &str) -> Value {
        self.call("/element", json!({ "using": "css selector", "value": selector }))
    }

    fn call(&self, path: &str, body: Value) -> Value {
        let request = format!("POST /session{}{path}", self.session);
        let (status, answer) = http(self.port, &request, &["Content-Type: application/json"], &body.to_string());
        assert_eq!(status, 200, "{path} {body}: {answer}");
        serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let group = rustix::process::Pid::from_child(&self.driver);
        let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
        let _ = self.driver.wait();
    }
}

/// Sends `request`, such as `GET /`, to a loopback port, and gives the answer's status and body.
pub fn http(port: u16, request: &str, headers: &[&str], body: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    let length = body.len();
    let text =
        format!("{request} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nContent-Length: {length}\r\n{headers}\r\n{body}");
    stream.write_all(text.as_bytes()).unwrap();

    let mut reader = BufReader::new(stream);
    let head: Vec<_> = reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
    let length = head.iter().find_map(|line| line.to_lowercase().strip_prefix("content-length:")?.trim().parse().ok());
    let mut answer = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut answer).unwrap();
    (head[0].split(' ').nth(1).unwrap().parse().unwrap(), String::from_utf8(answer).unwrap())
}
