//! The `[map]` table: the imagery under the console and the report. No flight depends on it.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::problem::{Validated, refuse};

/// Imagery under the console and the report.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MapTable {
    /// An .mbtiles or raster .pmtiles file, relative to this file, or a URL with {z}, {x} and {y}.
    pub tiles: String,
    /// The credit shown on the map. Default: the file's own, or the server's name.
    pub attribution: Option<String>,
    /// The finest level of tiles to use. Default: the file's finest, or 19 for a URL.
    #[schemars(range(max = MapSettings::DEEPEST_ZOOM))]
    pub max_zoom: Option<u8>,
}

/// Logs hold this as JSON, so its form may only grow.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MapSettings {
    pub tiles: Tiles,
    pub attribution: Option<String>,
    pub max_zoom: Option<u8>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tiles {
    /// Absolute, so that a report finds it from any folder.
    File(PathBuf),
    Url(String),
}

impl MapSettings {
    /// A pixel there is under a millimetre.
    pub const DEEPEST_ZOOM: u8 = 28;

    /// From a flag's value.
    pub fn from_flag(text: &str) -> Result<Self, String> {
        Ok(Self { tiles: Tiles::parse(text, Path::new(""))?, attribution: None, max_zoom: None })
    }
}

impl MapTable {
    /// The file is not opened: a vehicle's own process needs no copy of it.
    pub fn resolve(&self, folder: &Path) -> Validated<MapSettings> {
        if self.max_zoom.is_some_and(|zoom| zoom > MapSettings::DEEPEST_ZOOM) {
            return refuse("max_zoom", format!("must be at most {}", MapSettings::DEEPEST_ZOOM));
        }
        let tiles = Tiles::parse(&self.tiles, folder).or_else(|why| refuse("tiles", why))?;
        Ok(MapSettings { tiles, attribution: self.attribution.clone(), max_zoom: self.max_zoom })
    }
}

impl Tiles {
    /// A URL template, or the name of a file relative to `folder`.
    fn parse(text: &str, folder: &Path) -> Result<Self, String> {
        if text.contains("://") {
            // `{s}` spreads requests over a server's aliases, of which one will do, and `{r}` asks for doubled pixels.
            let template = text.replace("{s}", "a").replace("{r}", "");
            return Self::check_template(&template).map(|_| Self::Url(template));
        }
        let path = std::path::absolute(folder.join(text)).map_err(|error| error.to_string())?;
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("mbtiles" | "pmtiles") => Ok(Self::File(path)),
            _ => Err("expected an .mbtiles or .pmtiles file, or a URL such as https://HOST/{z}/{x}/{y}.png".into()),
        }
    }

    /// The URL, if it is a template that a page can fill in and load.
    pub fn check_template(template: &str) -> Result<url::Url, String> {
        if !(template.contains("{z}")
            && template.contains("{x}")
            && ["{y}", "{-y}"].iter().any(|y| template.contains(y)))
        {
            return Err("a URL of tiles needs {z}, {x} and {y}, or {-y} for rows that count from the south".into());
        }
        let filled = ["{z}", "{x}", "{y}", "{-y}"].iter().fold(template.to_owned(), |url, name| url.replace(name, "0"));
        if let Some((_, rest)) = filled.split_once('{') {
            return Err(format!(
                "the URL has {{{}}}: put its value in its place",
                rest.split('}').next().unwrap_or(rest)
            ));
        }
        let url = url::Url::parse(template).map_err(|error| format!("not a URL: {error}"))?;
        // The host goes into the pages' security policy, which knows only plain names.
        let is_plain = |host: &str| host.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-'));
        if !matches!(url.scheme(), "http" | "https") || !url.host_str().is_some_and(is_plain) {
            return Err("a URL of tiles begins with http:// or https://, and then a host's name or IPv4 address".into());
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err("browsers do not load images from a URL with a user name or password".into());
        }
        Ok(url)
    }
}
