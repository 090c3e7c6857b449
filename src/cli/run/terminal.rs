//! Commands typed at the terminal, and signals.

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc::{Receiver, channel};

use crate::cli::tell;
use crate::error::{Error, Result};
use crate::operator::{Action, Command, Order};
use crate::runtime::Input;

/// Must be called inside the runtime. When the queue is full, typing waits.
pub fn listen(typed: bool) -> Result<Receiver<Input>> {
    let (inputs, receiver) = channel(16);
    let failed = |error| Error::failed(format!("cannot listen for signals: {error}"));
    // A closed terminal or a service manager asks for the same orderly end as Ctrl-C. A hang-up often
    // comes twice, so only its first counts.
    for (kind, times) in
        [(SignalKind::interrupt(), usize::MAX), (SignalKind::terminate(), usize::MAX), (SignalKind::hangup(), 1)]
    {
        if kind == SignalKind::hangup() && !std::io::IsTerminal::is_terminal(&std::io::stdin()) {
            continue;
        }
        let (mut signals, inputs) = (signal(kind).map_err(failed)?, inputs.clone());
        actix::spawn(async move {
            for _ in 0..times {
                signals.recv().await;
                let _ = inputs.send(Input::Interrupt).await;
            }
        });
    }
    // Reading the terminal from the background would stop the whole process, setpoints and all.
    let in_background =
        rustix::termios::tcgetpgrp(std::io::stdin()).is_ok_and(|group| group != rustix::process::getpgrp());
    if typed && !in_background {
        std::thread::spawn(move || {
            for (number, line) in std::io::stdin().lines().enumerate() {
                match line.map(|line| parse(&line, number + 1)) {
                    Ok(Ok(Some(command))) => drop(inputs.blocking_send(Input::Command(command))),
                    Ok(Ok(None)) => {}
                    Ok(Err(help)) => tell(help),
                    Err(error) if error.kind() == std::io::ErrorKind::InvalidData => tell("that line is not text"),
                    Err(_) => return,
                }
            }
        });
    }
    Ok(receiver)
}

fn parse(line: &str, number: usize) -> Result<Option<Command>, String> {
    let line = line.trim();
    let (word, vehicle) =
        line.split_once(char::is_whitespace).map_or((line, None), |(word, id)| (word, Some(id.trim().to_owned())));
    let action = match word.to_lowercase().as_str() {
        "" => return Ok(None),
        "start" => Action::Vehicle(Order::Start),
        "hold" => Action::Vehicle(Order::Hold),
        "resume" => Action::Vehicle(Order::Resume),
        "return" => Action::Vehicle(Order::Return),
        "land" => Action::Vehicle(Order::Land),
        "stop" => Action::Stop,
        "dismiss" => Action::Dismiss,
        _ => {
            return Err(format!(
                "unknown command {word:?}: type start, hold, resume, return, land, stop or dismiss, and perhaps a vehicle's id"
            ));
        }
    };
    Ok(Some(Command { id: format!("terminal-{number}"), vehicle, action }))
}
