//! Tells of each target that has waited longer than its `max_wait`, once for each such wait.

use std::collections::HashSet;

use super::Out;
use crate::flight_log::Record;
use crate::targets::ledger::{Account, Ledger};
use crate::vocabulary::{Event, EventKind};

/// Of those that fall due together, the operator is told of this many by name. The log has them all.
const NAMED: usize = 5;

#[derive(Default)]
pub struct Overdue(HashSet<String>);

pub fn is_overdue(ledger: &Ledger, account: &Account, now: f64) -> bool {
    account.belief.target.max_wait.is_some_and(|most| ledger.waited(account, now) > most)
}

impl Overdue {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn watch(&mut self, now: f64, ledger: &Ledger, out: &mut Out) {
        self.0.retain(|id| ledger.account(id).is_some_and(|account| is_overdue(ledger, account, now)));
        let mut new = 0;
        for account in ledger.accounts().iter().filter(|account| is_overdue(ledger, account, now)) {
            let target = &account.belief.target;
            if self.0.contains(&target.id) {
                continue;
            }
            self.0.insert(target.id.clone());
            let detail = format!("{} has waited longer than its max_wait", target.id);
            new += 1;
            if new <= NAMED {
                out.event(now, None, EventKind::Overdue, detail);
            } else {
                out.record(Record::Event(Event { t: now, vehicle: None, kind: EventKind::Overdue, detail }));
            }
        }
        if new > NAMED {
            out.event(now, None, EventKind::Patrol, format!("{} more targets are overdue", new - NAMED));
        }
    }
}
