//! The heights that DJI's programs keep beside a placemark's coordinates: in WPML, and in the KML of DJI Pilot 1.

use std::collections::HashMap;

use roxmltree::{Node, NodeId};

use crate::input::list::Field;
use crate::input::shorten;
use crate::input::xml::{child, named, text};

/// The settings of a file's routes, each of which is a folder.
pub struct Waylines<'a, 'i> {
    root: Node<'a, 'i>,
    settings: HashMap<(NodeId, &'static str), String>,
}

impl<'a, 'i> Waylines<'a, 'i> {
    pub fn new(root: Node<'a, 'i>) -> Self {
        Self { root, settings: HashMap::new() }
    }

    /// The text of the first element of that name within `scope`.
    fn setting(&mut self, scope: Node, name: &'static str) -> String {
        self.settings.entry((scope.id(), name)).or_insert_with(|| text(named(scope, name).next())).clone()
    }

    /// A placemark's height and what it counts from, if DJI's elements give one.
    pub fn height(&mut self, placemark: Node) -> Result<Option<(Field, f64)>, String> {
        if let Some(flag) = named(placemark, "useWaylineAltitude").next() {
            return self.height_in_pilot_1(placemark, &text(Some(flag)));
        }
        let own = |name| Some(text(child(placemark, name))).filter(|text| !text.is_empty());
        if ["executeHeight", "height", "ellipsoidHeight", "useGlobalHeight"].into_iter().all(|name| own(name).is_none())
        {
            return Ok(None);
        }
        let route = placemark.parent().unwrap_or(placemark);
        let datum = self.setting(route, "coordinateMode");
        if !["", "WGS84"].contains(&&*datum) {
            return Err(format!("its coordinateMode is `{}`, and only WGS84 is read", shorten(&datum)));
        }
        let (mode, height) = match own("executeHeight") {
            Some(height) => (self.setting(route, "executeHeightMode"), Some(height)),
            None => {
                let shared = Some(self.setting(route, "globalHeight")).filter(|height| !height.is_empty());
                let shared = shared.filter(|_| own("useGlobalHeight").is_some_and(|flag| flag == "1"));
                (self.setting(route, "heightMode"), shared.or(own("height")))
            }
        };
        let reference = match Field::of_mode(&mode) {
            Ok(Some(reference)) => reference,
            _ if mode.is_empty() => Field::Height,
            _ => return Err(format!("unknown height mode `{}`", shorten(&mode))),
        };
        // In a template, `height` is above the geoid where the mode is absolute, and `ellipsoidHeight` is its twin.
        let (reference, height) = match (reference, own("executeHeight"), own("ellipsoidHeight")) {
            (Field::Ellipsoidal, None, Some(twin)) => (reference, Some(twin)),
            (Field::AboveSea, None, Some(twin)) if height.is_none() => (Field::Ellipsoidal, Some(twin)),
            (_, _, twin) => (reference, height.or(twin)),
        };
        height.map(|height| Ok((reference, metres(&height)?))).transpose()
    }

    /// There `relativeToGround` counts from take-off, and a waypoint may defer to the height of the whole route.
    fn height_in_pilot_1(&mut self, placemark: Node, defers: &str) -> Result<Option<(Field, f64)>, String> {
        if text(named(placemark, "altitudeMode").next()) != "relativeToGround" {
            return Ok(None);
        }
        let shared = Some(self.setting(self.root, "altitude")).filter(|height| !height.is_empty() && defers == "true");
        let own = text(named(placemark, "coordinates").next()).split(',').nth(2).map(String::from);
        shared.or(own).map(|height| Ok((Field::AboveOrigin, metres(&height)?))).transpose()
    }
}

fn metres(text: &str) -> Result<f64, String> {
    text.trim().parse().map_err(|_| format!("the height `{}` is not a number with a decimal point", shorten(text)))
}
