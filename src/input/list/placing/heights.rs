//! The unit of a point's heights, and what they count from.

use std::collections::BTreeMap;

use super::Placer;
use crate::input::crs::{Crs, FOOT, US_SURVEY_FOOT};
use crate::input::list::attributes::{Attributes, Reading};
use crate::input::list::contents::Vertex;
use crate::input::list::headings::{self, Field, UnknownMode};
use crate::input::shorten;

impl Placer<'_> {
    /// In metres.
    pub(super) fn heights(
        &mut self,
        attributes: &Attributes,
        readings: &BTreeMap<Field, Reading>,
        vertex: Option<Vertex>,
        crs: Option<&Crs>,
    ) -> Vec<(Field, f64)> {
        // Map tools write a zero where they know no altitude.
        let third = vertex.and_then(|vertex| vertex.up).filter(|up| *up != (Field::Altitude, 0.0));
        // A height among the properties wins over the third coordinate, unless its name is a rare one.
        let heights =
            readings.values().filter(|it| it.column.field.is_height() && !(it.column.yields && third.is_some()));
        let mut heights: Vec<(Field, f64)> = heights
            .map(|it| (it.column.field, it.value * it.column.unit.unwrap_or_else(|| self.row_unit(attributes, crs))))
            .collect();
        if heights.iter().all(|(field, _)| *field == Field::Ellipsoidal) {
            heights.extend(third.map(|(field, value)| (field, value * self.system_unit(crs))));
        }
        heights
            .into_iter()
            .filter_map(|(field, value)| Some((self.reference(field, attributes, crs)?, value)))
            .collect()
    }

    /// The unit that the attribute `field` names.
    pub(super) fn unit_in(&mut self, attributes: &Attributes, field: Field) -> Option<f64> {
        let cell = attributes.cell(field)?;
        let words = headings::words(&cell.text);
        let (unit, rest) = headings::unit_among(&words);
        // A plain `unit` could also be that of some measurement in the row, such as rain in mm.
        let fits = |unit: &f64| field == Field::HeightUnit || [1.0, FOOT, US_SURVEY_FOOT].contains(unit);
        let unit = unit.filter(|unit| rest.is_empty() && fits(unit));
        match unit {
            None => drop(self.unused.insert(cell.heading.clone())),
            Some(unit) if unit != 1.0 && field == Field::Unit => {
                self.warn("unit", format!("lengths are read in `{}`, as `{}` says", shorten(&cell.text), cell.heading));
            }
            Some(_) => {}
        }
        unit
    }

    /// Metres in a unit of a height whose heading names none.
    fn row_unit(&mut self, attributes: &Attributes, crs: Option<&Crs>) -> f64 {
        // Such as `NAD83(2011) / Iowa North (ftUS) + NAVD88 height (ftUS)`. The vertical part is in metres unless it says.
        let in_name = attributes.text(Field::System).filter(|name| !name.contains(['[', '='])).and_then(|name| {
            let (vertical, last) = name.rsplit_once(" + ").map_or((None, name), |(_, last)| (Some(1.0), last));
            headings::unit_among(&headings::words(last)).0.or(vertical)
        });
        let stated = self.unit_in(attributes, Field::HeightUnit).or_else(|| self.unit_in(attributes, Field::Unit));
        stated.or(in_name).unwrap_or_else(|| self.system_unit(crs))
    }

    fn system_unit(&mut self, crs: Option<&Crs>) -> f64 {
        let Some(crs) = crs else { return 1.0 };
        if crs.height_unit().is_none() && crs.unit() != 1.0 {
            self.warn(
                "height unit",
                format!("heights are read in the unit of the grid {crs}, which is {:.4} m", crs.unit()),
            );
        }
        crs.height_unit().unwrap_or(crs.unit())
    }

    /// What a height counts from, once the row has had its say. None if the row says to ignore it.
    fn reference(&mut self, field: Field, attributes: &Attributes, crs: Option<&Crs>) -> Option<Field> {
        if !matches!(field, Field::Altitude | Field::Height) {
            return Some(field);
        }
        if let Some(mode) = attributes.cell(Field::Mode) {
            let is_litchi = mode.heading.eq_ignore_ascii_case("altitudemode");
            match (mode.text.replace(',', ".").parse(), Field::of_mode(&mode.text)) {
                (Ok(0.0), _) if is_litchi => return Some(Field::AboveOrigin),
                (Ok(1.0), _) if is_litchi => return Some(Field::AboveGround),
                (_, Ok(stated)) => return stated,
                (_, Err(UnknownMode)) => self.warn(
                    "mode",
                    format!(
                        "`{}` is `{}`, which is no known altitude mode and is not used",
                        mode.heading,
                        shorten(&mode.text)
                    ),
                ),
            }
        }
        Some(match crs {
            Some(crs) if crs.has_ellipsoidal_heights() => Field::Ellipsoidal,
            Some(crs) if crs.height_unit().is_some() => Field::AboveSea,
            _ => field,
        })
    }
}
