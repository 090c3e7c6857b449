//! Tells whether the process that writes a run still lives.

use std::fs;

/// This process, in a form that no other shares even after its id is reused. None without `/proc`.
pub fn identity() -> Option<String> {
    let id = std::process::id();
    Some(format!("{} {id} {}", machine()?, start_time(id)?))
}

/// None if that cannot be seen from here: on another machine, in another container, or after a reboot.
pub fn is_alive(identity: &str) -> Option<bool> {
    let (id, started) = identity.strip_prefix(&machine()?)?.trim().split_once(' ')?;
    Some(start_time(id.parse().ok()?).as_deref() == Some(started))
}

/// The scope within which process ids mean something.
fn machine() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{} {}", boot.trim(), fs::read_link("/proc/self/ns/pid").ok()?.display()))
}

fn start_time(id: u32) -> Option<String> {
    let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    // The state is the first field after the program's name, and the start time the twentieth.
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| !matches!(*state, "Z" | "X"))?;
    fields.nth(18).map(str::to_owned)
}
