//! Serde's complaints in a user's words, with a guess at what was meant.

use schemars::{Schema, schema_for};

use super::file::{AirspaceTable, MissionFile, PlannerTable, SafetyTable, SimulationTable, VehicleEntry};
use super::problem::Problem;
use super::sensor::SensorTable;
use super::target::TargetEntry;
use crate::input::shorten;

/// Words that people use for a key, which no spelling distance would find.
const SYNONYMS: [(&str, &[&str]); 12] = [
    ("id", &["name"]),
    ("lat", &["latitude"]),
    ("lon", &["lng", "long", "longitude"]),
    ("alt", &["altitude", "elevation"]),
    ("altitude", &["alt", "height"]),
    ("position", &["pos", "location", "x", "y", "z"]),
    ("start", &["position", "home"]),
    ("v_max", &["speed", "max_speed", "velocity", "max_velocity"]),
    ("a_max", &["acceleration", "max_acceleration", "max_accel"]),
    ("j_max", &["jerk", "max_jerk"]),
    ("kind", &["type"]),
    ("fence", &["geofence"]),
];

/// The choice that `word` is most likely a slip for.
pub fn closest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = shorten(word).to_lowercase();
    let likeness = |choice: &str| {
        if SYNONYMS.iter().any(|(key, words)| *key == choice && words.contains(&&*word)) {
            return 1.0;
        }
        let abbreviates = word.len() >= 3 && (choice.starts_with(&word) || word.starts_with(choice));
        strsim::normalized_damerau_levenshtein(&word, choice).max(if abbreviates { 0.6 } else { 0.0 })
    };
    let scored = choices.into_iter().map(|choice| (likeness(choice), choice)).filter(|(score, _)| *score >= 0.6);
    scored.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, choice)| choice)
}

/// Says that `word` is none of the `choices` for a `what`.
pub fn unknown(what: &str, word: &str, choices: &[&str]) -> String {
    match closest(word, choices.iter().copied()) {
        Some(guess) => format!("unknown {what} `{}`; did you mean `{guess}`?", shorten(word)),
        None => format!("unknown {what} `{}`\nexpected one of: {}", shorten(word), choices.join(", ")),
    }
}

/// The table that has `key`, for one written under the wrong heading.
fn home_of(key: &str) -> Option<&'static str> {
    let tables: [(&str, Schema); 8] = [
        ("at the top of the file, above the first [table]", schema_for!(MissionFile)),
        ("under [planner]", schema_for!(PlannerTable)),
        ("under [sensor]", schema_for!(SensorTable)),
        ("under [airspace]", schema_for!(AirspaceTable)),
        ("under [safety]", schema_for!(SafetyTable)),
        ("under [[vehicles]]", schema_for!(VehicleEntry)),
        ("under [[targets]]", schema_for!(TargetEntry)),
        ("under [simulation]", schema_for!(SimulationTable)),
    ];
    let has_key = |schema: &Schema| schema.get("properties").is_some_and(|keys| keys.get(key).is_some());
    tables.into_iter().find(|(_, schema)| has_key(schema)).map(|(place, _)| place)
}

/// The word and the choices in serde's "unknown field `a`, expected one of `b`, `c`".
fn word_and_choices<'a>(message: &'a str, opening: &str) -> Option<(&'a str, Vec<&'a str>)> {
    let (word, choices) = message.strip_prefix(opening)?.rsplit_once("`, expected ")?;
    Some((word, choices.split('`').skip(1).step_by(2).collect()))
}

pub fn explain(path: &serde_path_to_error::Path, message: &str) -> Problem {
    let key = if path.iter().next().is_some() { shorten(&path.to_string()) } else { String::new() };
    let message = if let Some((word, keys)) = word_and_choices(message, "unknown field `") {
        let said = unknown("key", word, &keys);
        match home_of(word) {
            Some(home) => format!("{}\n`{word}` belongs {home}", said.lines().next().unwrap_or_default()),
            None => said,
        }
    } else if let Some((word, values)) = word_and_choices(message, "unknown variant `") {
        unknown("value", word, &values)
    } else if let Some((found, expected)) =
        message.strip_prefix("invalid type: ").and_then(|rest| rest.rsplit_once(", expected "))
    {
        let expected = match expected {
            "a sequence" if key == "vehicles" || key == "targets" => &format!("double brackets, [[{key}]]"),
            "a sequence" => "a list in [ ]",
            "a boolean" => "true or false",
            "path string" | "a string" => "text in quotes",
            other if other.starts_with("struct ") => "a table of keys",
            other => other,
        };
        let found = match found {
            "map" => "a table",
            "sequence" => "a list",
            other => other,
        };
        format!("expected {expected}; found {}", shorten(found))
    } else {
        message.replacen("missing field", "missing key", 1)
    };
    Problem { key, message }
}

/// How to mend a line that is not TOML, for the slips that Windows and word processors invite.
pub fn syntax_help(line: &str) -> Option<&'static str> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let decimal_comma =
        line.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    if line.contains(['“', '”', '„', '‘', '’']) {
        Some("use straight quotes (\") in place of curly ones")
    } else if line.contains(['\u{a0}', '−', '–']) {
        Some("the line holds a non-breaking space or a typographic minus; type it again")
    } else if line.contains('\\') {
        Some("write a Windows path with / or in single quotes")
    } else if decimal_comma && !value.starts_with('[') {
        Some("write decimals with a point, not a comma")
    } else {
        None
    }
}
