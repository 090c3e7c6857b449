//! What matching found, in words.

use std::path::PathBuf;

use super::matching::{Album, Setting};

/// Of more files than this, the rest are only counted.
const NAMED: usize = 5;

impl Album {
    /// A line for each camera's clock, and for whatever did not match.
    pub fn notes(&self) -> Vec<String> {
        let mut notes: Vec<_> = self.settings.iter().map(Setting::in_words).collect();
        if self.settings.is_empty() && !self.extra.is_empty() && !self.matches.is_empty() {
            notes.push("no setting of the camera's clock makes these photos fit: are they from another run?".into());
        }
        let uncertain = self.matches.iter().flatten().filter(|found| found.doubt.is_some()).count();
        let missing = self.matches.iter().filter(|found| found.is_none()).count();
        let (all, found) = (self.matches.len(), self.matches.len() - missing);
        notes.push(match uncertain {
            0 => format!("{found} of {all} pictures have a photo"),
            _ => format!("{found} of {all} pictures have a photo; for {uncertain} the match is uncertain"),
        });
        notes.extend(listed("extra photos, which fit no picture", &self.extra));
        notes.extend(listed("left out, as unreadable or without an EXIF time", &self.undated));
        notes
    }
}

impl Setting {
    fn in_words(&self) -> String {
        let Self { roll, vehicle, ahead, photos } = self;
        let side = if *ahead < 0.0 { "behind" } else { "ahead of" };
        format!("{roll}: {photos} photos by {vehicle}, on a clock {} {side} the log's UTC", duration(ahead.abs()))
    }
}

/// To the second, which is all that most photos give.
fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    let parts = [(whole / 86_400, "d"), (whole / 3600 % 24, "h"), (whole / 60 % 60, "min")];
    let larger: String =
        parts.iter().skip_while(|(count, _)| *count == 0).map(|(n, unit)| format!("{n} {unit} ")).collect();
    format!("{larger}{} s", whole % 60)
}

fn listed(what: &str, files: &[PathBuf]) -> Option<String> {
    let names: Vec<_> = files.iter().take(NAMED).map(|path| path.display().to_string()).collect();
    let more = if files.len() > NAMED { format!(" and {} more", files.len() - NAMED) } else { String::new() };
    (!files.is_empty()).then(|| format!("{what}: {}{more}", names.join(", ")))
}
