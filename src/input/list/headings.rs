//! What a column or a property means, whichever of its usual names it has.

use crate::input::crs::{FOOT, US_SURVEY_FOOT};
use crate::input::numbers::Kind;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Id,
    /// Serves as the id where there is none.
    Name,
    Lat,
    Lon,
    East,
    North,
    /// An altitude that does not say what it counts from.
    Altitude,
    AboveSea,
    /// Above the origin, though surveyors use the word for altitudes too.
    Height,
    AboveOrigin,
    /// Above the terrain under the point.
    AboveGround,
    /// Above the WGS84 ellipsoid, which is up to 100 m from sea level.
    Ellipsoidal,
    Reward,
    Growth,
    Standoff,
    MaxWait,
    Dwell,
    PassSpeed,
    /// A geometry in well-known text.
    Wkt,
    /// What the row's altitude counts from.
    Mode,
    /// The unit of the row's lengths.
    Unit,
    HeightUnit,
    /// The row's coordinate system.
    System,
    NorthOrSouth,
    EastOrWest,
    /// Whether an area is one to stay inside.
    Inclusion,
}

/// In lower case, without separators or units.
const NAMES: [(Field, &str); 17] = [
    (Field::Id, "id targetid pointid"),
    (Field::Name, "name target targetname label title"),
    (Field::Lat, "lat latitude gpslat gpslatitude latitud breite breitengrad"),
    (Field::Lon, "lon lng long longitude gpslon gpslongitude longitud länge längengrad"),
    (Field::East, "east x easting"),
    (Field::North, "north y northing"),
    (Field::Altitude, "alt altitude elevation elev ele z gpsaltitude altitud höhe"),
    (Field::AboveSea, "amsl msl asl altamsl altmsl altitudeamsl altitudemsl heightamsl heightmsl"),
    (Field::Height, "height"),
    (Field::AboveOrigin, "up relalt altrel relativealt relativealtitude"),
    (Field::AboveGround, "agl altagl altitudeagl heightagl"),
    (Field::Reward, "reward score"),
    (Field::Growth, "growth growthrate"),
    (Field::Standoff, "standoff"),
    (Field::MaxWait, "maxwait"),
    (Field::Dwell, "dwell"),
    (Field::PassSpeed, "passspeed"),
];
/// Names that yield to those above.
const RARER_NAMES: [(Field, &str); 15] = [
    (Field::Name, "nom nombre nome naam bezeichnung ident 名称"),
    (Field::Lat, "latitudine latn latituden latitudenorth latitudens latitudesouth latsouth широта 纬度 緯度"),
    (Field::Lon, "longitudine lone longe longitudee longitudeeast longitudeew lonw longw longitudew longitudewest"),
    (Field::Lon, "долгота 经度 経度"),
    (Field::East, "e eastings xcoord coordx utmx utme rechtswert ostwert este"),
    (Field::North, "n northings ycoord coordy utmy utmn hochwert nordwert norte"),
    (Field::Altitude, "zcoord coordz altitudine elevacion elevación cota hoehe"),
    (Field::Wkt, "wkt wktgeom geometry geom thegeom geometrywkt wktgeometry"),
    (Field::Unit, "unit units linearunit linearunits"),
    (Field::HeightUnit, "verticalunit verticalunits"),
    (Field::System, "csname crs srs epsg epsgcode srid coordinatesystem projection datum horizontaldatum"),
    (Field::NorthOrSouth, "latref latituderef gpslatituderef latdir lathemisphere"),
    (Field::EastOrWest, "ew lonref longituderef gpslongituderef londir lonhemisphere"),
    (Field::Inclusion, "inclusion"),
    (Field::Mode, "verticalreference verticaldatum"),
];
/// Words that say nothing new about a column.
const PLAIN_WORDS: &str = "in m meter meters metre metres s per deg degrees decimal dd wgs wgs84";
/// Words that survey programs put round the name of a coordinate.
const FILLERS: &str = "gps gnss point pt coord coords coordinate position pos utm grid global wp waypoint gcp dec dms \
                       station site marker target 84 nad83 etrs89 gda94 gda2020";
const HEIGHT_WORDS: &str = "altitude alt height hgt ht elevation elev ele z h";
/// What follows or precedes one of those.
const HEIGHT_QUALIFIERS: [(Field, &str); 7] = [
    (Field::AboveSea, "msl amsl asl masl abovemsl abovesea abovesealevel abovemeansealevel sealevel ortho orthometric"),
    (Field::AboveSea, "navd88 navd egm96 egm2008 ahd nap odn"),
    (Field::AboveGround, "agl aboveground abovegroundlevel aboveterrain"),
    (Field::AboveOrigin, "rel relative ato abovetakeoff abovehome abovelaunch aboveorigin"),
    (Field::Ellipsoidal, "ellipsoid ellipsoidal ellip ellps ell hae aboveellipsoid"),
    (Field::Mode, "mode type ref reference frame datum"),
    (Field::HeightUnit, "unit units"),
];
/// A heading of one of these, alone or with one of `LABELS`, names the row.
const THINGS: &str = "point pt waypoint wp wpt gcp marker station site place placemark feature poi punkt punto";
const LABELS: &str = "name label id no nr num number nummer";
/// A column with one of these in its heading may change what a position means.
const TELLING_WORDS: &str = "alt altitude altitudemode height elevation elev mode unit units datum zone frame crs srs \
                             epsg projection offset altitudeoffset hemisphere geoid depth";
const UNITS: [(&str, f64); 8] = [
    ("ftus usft sft usfeet ussurveyfeet ussurveyfoot", US_SURVEY_FOOT),
    ("ft feet foot ift", FOOT),
    ("m meter meters metre metres", 1.0),
    ("km", 1000.0),
    ("cm", 0.01),
    ("mm", 0.001),
    ("yd yards", 3.0 * FOOT),
    ("inch inches", FOOT / 12.0),
];

/// A recognised heading.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column {
    pub field: Field,
    /// Metres in the unit that the heading names.
    pub unit: Option<f64>,
    /// Its degrees count to the south or the west.
    pub negative: bool,
    /// It is used only where no column with a commoner name says the same.
    pub yields: bool,
}

/// Whether `word` is among the blank-separated `words`.
pub fn among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

fn look_up(table: &[(Field, &str)], name: &str) -> Option<Field> {
    table.iter().find(|(_, names)| among(names, name)).map(|(field, _)| *field)
}

/// In lower case, split at separators and where a capital follows a small letter.
pub fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in heading.chars().take(80) {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.to_lowercase().split_whitespace().map(String::from).collect()
}

/// Metres in the unit of length that `words` name, and the other words.
pub fn unit_among(words: &[String]) -> (Option<f64>, Vec<&str>) {
    let unit_of = |word: &str| UNITS.iter().find(|(names, _)| among(names, word)).map(|(_, unit)| *unit);
    let mut rest: Vec<&str> = words.iter().map(String::as_str).filter(|word| unit_of(word).is_none()).collect();
    let inches = words.last().filter(|word| *word == "in").map(|_| FOOT / 12.0);
    let unit = words.iter().rev().find_map(|word| unit_of(word)).or(inches);
    if unit != Some(FOOT) {
        return (unit, rest);
    }
    let is_survey_foot = rest.iter().any(|word| among("us survey", word));
    rest.retain(|word| !among("us survey intl international", word));
    (Some(if is_survey_foot { US_SURVEY_FOOT } else { FOOT }), rest)
}

/// Whether a column that is not understood may change what a position means.
pub fn is_telling(heading: &str) -> bool {
    words(heading).iter().any(|word| among(TELLING_WORDS, word))
}

impl Column {
    /// Reads headings such as `Longitude`, `lat_deg`, `Height (ft)`, `altitudeMsl` and `X/Easting`.
    pub fn named(heading: &str) -> Option<Self> {
        let all = words(heading);
        let has = |names: &str| all.iter().any(|word| among(names, word));
        let (unit, mut words) = unit_among(&all);
        words.retain(|word| !among(PLAIN_WORDS, word));
        let common = look_up(&NAMES, &words.concat()).filter(|_| all.concat() != "ns");
        let field = if all.concat() == "ns" { Field::NorthOrSouth } else { common.or_else(|| rarer(&words))? };
        let on_the_ellipsoid = matches!(field, Field::Altitude | Field::Height) && has("wgs wgs84");
        let negative = match field {
            Field::Lat => has("s south") && !has("n"),
            Field::Lon => has("w west") && !has("e"),
            _ => false,
        };
        Some(Self {
            field: if on_the_ellipsoid { Field::Ellipsoidal } else { field },
            unit: unit.filter(|_| field.kind() == Kind::Plain),
            negative,
            yields: common.is_none() || has("km cm mm yd yards inch inches"),
        })
    }
}

/// The meaning of a heading that is none of `NAMES`.
fn rarer(words: &[&str]) -> Option<Field> {
    let name = words.concat();
    let labels = |thing| name.strip_prefix(thing).is_some_and(|rest| rest.is_empty() || among(LABELS, rest));
    if THINGS.split(' ').any(labels) {
        return Some(Field::Name);
    }
    let any = |words: &[&str]| {
        let name = words.concat();
        let common = look_up(&NAMES, &name).filter(|field| field.is_horizontal() || field.is_height());
        common.or_else(|| look_up(&RARER_NAMES, &name)).or_else(|| qualified_height(&name))
    };
    let bare: Vec<&str> = words.iter().copied().filter(|word| !among(FILLERS, word)).collect();
    // In `X/Longitude` and `Y (East)`, the word decides and the letter does not.
    let spelt_out: Vec<&str> = bare.iter().copied().filter(|word| !among("x y z", word)).collect();
    match any(words).or_else(|| any(&bare)).or_else(|| any(&spelt_out))? {
        // A receiver's height is an altitude, and that of a marker or a station may be its size.
        Field::Height if words.iter().any(|word| among("gps gnss", word)) => Some(Field::Altitude),
        Field::Height if bare.len() < words.len() => None,
        field => Some(field),
    }
}

fn qualified_height(name: &str) -> Option<Field> {
    let qualifiers = HEIGHT_WORDS.split(' ').flat_map(|word| [name.strip_prefix(word), name.strip_suffix(word)]);
    let alone = among("hae masl", name).then_some(name);
    qualifiers.chain([alone]).flatten().find_map(|qualifier| look_up(&HEIGHT_QUALIFIERS, qualifier))
}

impl Field {
    /// The heights that can be flown to as they are.
    pub const HEIGHTS: [Self; 5] = [Self::Altitude, Self::AboveSea, Self::Height, Self::AboveOrigin, Self::AboveGround];

    pub fn kind(self) -> Kind {
        match self {
            Self::Lat => Kind::Latitude,
            Self::Lon => Kind::Longitude,
            _ => Kind::Plain,
        }
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Id | Self::Name) || self >= Self::Wkt
    }

    pub fn is_horizontal(self) -> bool {
        matches!(self, Self::Lat | Self::Lon | Self::East | Self::North)
    }

    pub fn is_height(self) -> bool {
        Self::HEIGHTS.contains(&self) || self == Self::Ellipsoidal
    }

    /// Whether the two say the same thing about a point.
    pub fn rivals(self, other: Self) -> bool {
        self == other || (Self::HEIGHTS.contains(&self) && Self::HEIGHTS.contains(&other))
    }

    /// What an altitude mode such as `relativeToGround` or `AMSL` counts from: None if the altitude is to be ignored.
    pub fn of_mode(mode: &str) -> Result<Option<Self>, UnknownMode> {
        let mode = words(mode).concat();
        let modes = [
            (Self::AboveSea, "absolute"),
            (Self::AboveGround, "relativetoground relativetoseafloor terrain realtimefollowsurface"),
            (Self::AboveOrigin, "relativetostartpoint relativetotakeoff relativetohome takeoff home"),
            (Self::Ellipsoidal, "wgs84"),
        ];
        if among("clamptoground clampedtoground clamptoseafloor", &mode) {
            return Ok(None);
        }
        let field = look_up(&modes, &mode).or_else(|| look_up(&HEIGHT_QUALIFIERS, &mode));
        field.filter(|field| field.is_height()).map(Some).ok_or(UnknownMode)
    }
}

pub struct UnknownMode;
