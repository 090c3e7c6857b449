//! The autopilot's `STATUSTEXT` messages, joined from their chunks and rid of repeats.

use std::collections::VecDeque;

use mavlink::dialects::common::{MavSeverity, STATUSTEXT_DATA};

use super::codec;

/// The same words are passed on at most once in this long, s.
const REPEAT: f64 = 30.0;
/// The oldest lines are forgotten beyond this many.
const KEPT: usize = 16;

#[derive(Debug, Default)]
pub struct Words {
    /// The id, next chunk number and text so far of a long message.
    partial: Option<(u16, u8, String)>,
    lines: VecDeque<Line>,
}

#[derive(Debug)]
struct Line {
    text: String,
    heard: f64,
    passed_on: f64,
}

impl Words {
    /// Takes in a chunk, and gives the line that it completes if the operator should see it:
    /// a warning or worse that is no repeat.
    pub fn hear(&mut self, now: f64, chunk: &STATUSTEXT_DATA) -> Option<String> {
        let earlier = self.partial.take().filter(|(id, next, _)| (*id, *next) == (chunk.id, chunk.chunk_seq));
        let text = earlier.map(|(_, _, text)| text).unwrap_or_default() + &codec::text(&chunk.text[..]);
        if chunk.id != 0 && !chunk.text.contains(&0) {
            self.partial = chunk.chunk_seq.checked_add(1).map(|next| (chunk.id, next, text));
            return None;
        }
        // The text goes to a terminal, where control characters would act.
        let text = text.replace(char::is_control, " ").trim().to_owned();
        if text.is_empty() || chunk.severity as u32 > MavSeverity::MAV_SEVERITY_WARNING as u32 {
            return None;
        }
        let known = self.lines.iter().position(|line| line.text == text).and_then(|index| self.lines.remove(index));
        let passed_on = known.map(|line| line.passed_on).filter(|at| now - at < REPEAT);
        if self.lines.len() == KEPT {
            self.lines.pop_front();
        }
        self.lines.push_back(Line { text: text.clone(), heard: now, passed_on: passed_on.unwrap_or(now) });
        passed_on.is_none().then_some(text)
    }

    /// `what`, followed by the warnings heard since `t`.
    pub fn explain(&self, what: &str, t: f64) -> String {
        let lines: Vec<_> = self.lines.iter().filter(|line| line.heard >= t).map(|line| line.text.as_str()).collect();
        if lines.is_empty() { what.to_owned() } else { format!("{what}: {}", lines.join("; ")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chunk(id: u16, chunk_seq: u8, text: &str) -> STATUSTEXT_DATA {
        STATUSTEXT_DATA { severity: MavSeverity::MAV_SEVERITY_CRITICAL, text: text.into(), id, chunk_seq }
    }

    #[test]
    fn chunks_are_joined_and_repeats_passed_on_once() {
        let mut words = Words::default();
        let first = "x".repeat(50);
        assert_eq!(words.hear(0.0, &chunk(3, 0, &first)), None);
        assert_eq!(words.hear(0.0, &chunk(3, 1, "yz\t")), Some(format!("{first}yz")));
        assert!(words.hear(1.0, &chunk(0, 0, "Arm: no GPS")).is_some());
        assert_eq!(words.hear(9.0, &chunk(0, 0, "Arm: no GPS")), None);
        assert_eq!(words.explain("refused", 5.0), "refused: Arm: no GPS");
    }
}
