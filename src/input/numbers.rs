//! Numbers and angles as spreadsheets and people write them.

use super::shorten;

/// A file's decimal mark, as far as its cells prove it.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub enum Mark {
    #[default]
    Point,
    Comma,
    /// Its cells have both.
    Unclear,
}

/// What a cell should hold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    Latitude,
    Longitude,
}

impl Mark {
    /// Where no cell proves it, `semicolons` tips the balance: spreadsheets turn to them where the
    /// comma is the decimal mark.
    pub fn of<'a>(cells: impl Iterator<Item = (&'a str, Kind)>, semicolons: bool) -> Self {
        let (mut point, mut comma, mut any_comma) = (false, false, false);
        for (cell, kind) in cells {
            any_comma |= cell.contains(',');
            if kind != Kind::Plain || !could_be_thousands(&tidy(cell)) {
                let last_mark = cell.chars().rfind(|c| matches!(c, '.' | ','));
                point |= last_mark == Some('.');
                comma |= last_mark == Some(',');
            }
        }
        match (point, comma) {
            (true, true) => Self::Unclear,
            (false, _) if comma || (semicolons && any_comma) => Self::Comma,
            _ => Self::Point,
        }
    }
}

/// Without what spreadsheets put round a number to keep it as text, and with a plain minus.
fn tidy(cell: &str) -> String {
    cell.trim_start_matches(['\'', '=', '"']).trim_end_matches('"').trim().replace(['−', '–'], "-")
}

/// Whether `text` is like `1,234` or `1.234`.
fn could_be_thousands(text: &str) -> bool {
    let digits = text.trim_start_matches(['-', '+']);
    digits.matches(['.', ',']).count() == 1 && is_grouped(digits, &['.', ','])
}

/// Whether `digits` is a whole number in groups of three, such as `12 345 678`.
fn is_grouped(digits: &str, marks: &[char]) -> bool {
    let mut groups = digits.split(marks);
    let all_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && all_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && all_digits(group))
}

/// Whether `cell` is a number, whichever it may be.
pub fn is_number(cell: &str) -> bool {
    let text = tidy(cell);
    decimal(&text).or_else(|| grouped(&text)).is_some()
}

/// Whether `cell` is what programs write where they have no number.
pub fn is_missing(cell: &str) -> bool {
    ["nan", "-nan", "na", "n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether a row that begins with `text` is a `#` comment, as opposed to a spreadsheet's `#N/A` or `#DIV/0!`.
pub fn begins_comment(text: &str) -> bool {
    let Some(rest) = text.trim_start().strip_prefix('#') else { return false };
    !rest.starts_with(|c: char| c.is_uppercase() || c == '#') || rest.chars().nth(1).is_some_and(char::is_lowercase)
}

pub fn read(cell: &str, kind: Kind, mark: Mark) -> Result<f64, String> {
    let text = tidy(cell);
    let quoted = || shorten(cell);
    if kind != Kind::Plain {
        let example = if kind == Kind::Latitude { "47.3977 or 47°23'52\"N" } else { "8.5456 or 8°32'44\"E" };
        return angle(&text, kind).ok_or_else(|| format!("`{}` is not degrees such as {example}", quoted()));
    }
    if could_be_thousands(&text) && mark != if text.contains(',') { Mark::Comma } else { Mark::Point } {
        let (whole, fraction) = (text.replace(['.', ','], ""), text.replace(',', "."));
        let fix = "write it without a thousands separator, and give every number the same decimal mark";
        return Err(format!("`{}` is ambiguous: it could be {whole} or {fraction}\n{fix}", quoted()));
    }
    decimal(&text).or_else(|| grouped(&text)).ok_or_else(|| format!("`{}` is not a number", quoted()))
}

fn decimal(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}

/// Numbers such as `1,234.5`, `1.234,5` and `1 234`.
fn grouped(text: &str) -> Option<f64> {
    let digits = text.trim_start_matches(['-', '+']);
    let separator = digits.chars().find(|c| !c.is_ascii_digit()).filter(|c| ".,'’ \u{a0}\u{202f}".contains(*c))?;
    let whole = digits.split(|c| c != separator && matches!(c, '.' | ',')).next()?;
    let (sign, fraction) = (text.strip_suffix(digits)?, &digits[whole.len()..]);
    decimal(&format!("{sign}{}{fraction}", whole.replace(separator, ""))).filter(|_| is_grouped(whole, &[separator]))
}

/// Decimal degrees, or degrees, minutes and seconds, with a sign or a compass letter.
fn angle(text: &str, kind: Kind) -> Option<f64> {
    if let Some(degrees) = decimal(text) {
        return Some(degrees);
    }
    let (positive, negative) = if kind == Kind::Latitude { (['N', 'n'], ['S', 's']) } else { (['E', 'e'], ['W', 'w']) };
    let without = |letters: [char; 2]| text.strip_prefix(letters).or(text.strip_suffix(letters));
    let (sign, rest) = match (without(positive), without(negative).or(text.strip_prefix('-'))) {
        (Some(_), Some(_)) => return None,
        (None, Some(rest)) => (-1.0, rest),
        (rest, None) => (1.0, rest.unwrap_or(text)),
    };
    let parts = rest.split(|c: char| c.is_whitespace() || "°º'′’\"″”:".contains(c)).filter(|part| !part.is_empty());
    let parts: Vec<f64> =
        parts.map(|part| decimal(part).filter(|value| value.is_sign_positive())).collect::<Option<_>>()?;
    let (_, leading) = parts.split_last().filter(|_| parts.len() <= 3)?;
    let well_formed = leading.iter().all(|part| part.fract() == 0.0) && parts[1..].iter().all(|part| *part < 60.0);
    well_formed
        .then(|| sign * parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per_degree)| part / per_degree).sum::<f64>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_spelling_of_a_number() {
        for (cell, mark, value) in [
            ("12", Mark::Unclear, 12.0),
            ("+12.5", Mark::Point, 12.5),
            ("−12,5", Mark::Comma, -12.5),
            ("1.25E+02", Mark::Point, 125.0),
            ("1,234", Mark::Comma, 1.234),
            ("0,234", Mark::Unclear, 0.234),
            ("1,234.5", Mark::Point, 1234.5),
            ("-1.234,5", Mark::Comma, -1234.5),
            ("1\u{a0}234,5", Mark::Comma, 1234.5),
            ("1,234,567", Mark::Point, 1_234_567.0),
            ("'7", Mark::Point, 7.0),
        ] {
            assert_eq!(read(cell, Kind::Plain, mark), Ok(value), "{cell}");
        }
        for cell in ["nan", "inf", "1e999", "12 m", "1,2,3", "1.23.4", "1 23", "#N/A", "-"] {
            assert!(read(cell, Kind::Plain, Mark::Point).unwrap_err().contains("not a number"), "{cell}");
        }
        for (cell, mark) in [("1,234", Mark::Point), ("1.234", Mark::Comma), ("1,234", Mark::Unclear)] {
            assert!(read(cell, Kind::Plain, mark).unwrap_err().contains("could be 1234 or 1.234"), "{cell}");
        }
    }

    #[test]
    fn reads_every_spelling_of_an_angle() {
        for (cell, degrees) in [
            ("47,125", 47.125),
            ("47.125°", 47.125),
            ("47.125 S", -47.125),
            ("N47.125", 47.125),
            ("47°07'30\"N", 47.125),
            ("47° 7.5′ S", -47.125),
            ("-0 30 00", -0.5),
        ] {
            assert_eq!(
                read(cell, Kind::Latitude, Mark::Point).map(|read| (read - degrees).abs() < 1e-12),
                Ok(true),
                "{cell}"
            );
        }
        for cell in ["8.5 E", "-47.1 S", "-47.1 N", "47.397.742", "47°61'", "47.5°30'", "N", "47.1 8.5"] {
            assert!(read(cell, Kind::Latitude, Mark::Point).is_err(), "{cell}");
        }
    }
}
