//! Coordinate systems in well-known text, as .prj files hold them.

use super::{Crs, Heights, names};
use crate::input::shorten;

/// Real definitions nest less than half as deeply, and the parser recurses.
const MAX_DEPTH: usize = 16;
const VERTICAL: [&str; 3] = ["VERTCS[", "VERT_CS[", "VERTCRS["];

pub fn parse(text: &str) -> Result<Crs, String> {
    let malformed = || format!("`{}` is not the well-known text of a coordinate system", shorten(text));
    // ESRI writes the vertical system after the horizontal one, and not round it.
    let first = first_element(text).ok_or_else(malformed)?;
    let name = shorten(arguments(first, "[").next().ok_or_else(malformed)?);
    let crs = match own_code(first).filter(|code| names::definition(*code).is_some()) {
        Some(code) => Crs::from_epsg(code)?,
        None => Crs::from_proj(name.clone(), &definition(first).map_err(|why| format!("{name}: {why}"))?)?,
    };
    Ok(Crs { name, heights: heights(text).unwrap_or(crs.heights), ..crs })
}

/// The text up to the bracket that closes the first one.
fn first_element(text: &str) -> Option<&str> {
    let (mut depth, mut quoted) = (0_usize, false);
    for (index, c) in text.char_indices() {
        match c {
            '"' => quoted = !quoted,
            '[' | '(' if !quoted => depth = Some(depth + 1).filter(|depth| *depth <= MAX_DEPTH)?,
            ']' | ')' if !quoted && depth == 1 => return Some(&text[..=index]),
            ']' | ')' if !quoted => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    None
}

/// The name in quotes after the first `opening`, and then the word or number after that.
fn arguments<'a>(text: &'a str, opening: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let after = text.split_once(opening).and_then(|(_, after)| after.trim_start().strip_prefix('"')?.split_once('"'));
    after.into_iter().flat_map(|(name, rest)| {
        let rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        let second = rest.strip_prefix('"').map_or_else(|| rest.split([',', ']']).next(), |it| it.split('"').next());
        [name, second.unwrap_or_default().trim()]
    })
}

/// The EPSG code of the whole, which stands last in it.
fn own_code(element: &str) -> Option<u32> {
    let (before, last) = element.rsplit_once('[')?;
    let is_own = ["AUTHORITY", "ID"].iter().any(|key| before.ends_with(key)) && last.matches(']').count() == 2;
    let (authority, code) = last.split_once(',').filter(|_| is_own)?;
    code.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok().filter(|_| authority.contains("EPSG"))
}

fn definition(element: &str) -> Result<String, String> {
    if let ["PROJ4", definition] = arguments(element, "EXTENSION[").collect::<Vec<_>>()[..] {
        return Ok(definition.into());
    }
    let definition = proj4wkt::wkt_to_projstring(element).map_err(|error| shorten(&error.to_string()))?;
    match arguments(element, "DATUM[").next().and_then(names::datum_shift) {
        // The Greek datum is shifted although it has the ellipsoid of WGS84, for which a zero shift was assumed.
        Some(shift) if !element.contains("TOWGS84") => {
            let words = definition.split(' ').filter(|word| !word.starts_with("+towgs84="));
            Ok(words.chain([shift]).collect::<Vec<_>>().join(" "))
        }
        _ => Ok(definition),
    }
}

fn heights(text: &str) -> Option<Heights> {
    if text.to_lowercase().contains("ellipsoidal height") {
        return Some(Heights::Ellipsoidal);
    }
    let (_, vertical) = VERTICAL.iter().find_map(|opening| text.split_once(opening))?;
    if vertical.contains("SPHEROID[") {
        return Some(Heights::Ellipsoidal);
    }
    let unit = arguments(vertical, "UNIT[").nth(1)?.parse().ok().filter(|unit: &f64| unit.is_normal() && *unit > 0.0);
    unit.map(Heights::AboveSea)
}
