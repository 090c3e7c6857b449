//! What the columns of an instance mean.

use std::fmt;
use std::str::FromStr;

use super::Node;
use super::lines::Line;
use crate::error::Result;
use crate::geometry::Vec3;
use crate::input::list::{Column, Field};
use crate::input::{Source, shorten};
use Part::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    Id,
    X,
    Y,
    Z,
    Reward,
    /// How closely a target must be passed, in the close-enough problem.
    Radius,
    Skip,
}

const NAMES: [(Part, &str); 7] =
    [(Id, "id"), (X, "x"), (Y, "y"), (Z, "z"), (Reward, "reward"), (Radius, "radius"), (Skip, "skip")];
/// Fewer rows than this rise by chance too often to be taken for ids.
const ROWS_TO_SUSPECT: usize = 6;

#[derive(Debug, Clone, PartialEq)]
pub struct Layout(Vec<Part>);

impl Layout {
    /// None unless there is one each of x, y and reward, and nothing twice.
    fn new(parts: Vec<Part>) -> Option<Self> {
        let count = |part| parts.iter().filter(|other| **other == part).count();
        let sound = [X, Y, Reward].map(count) == [1; 3] && [Id, Z, Radius].into_iter().all(|part| count(part) <= 1);
        sound.then_some(Self(parts))
    }

    pub fn has(&self, part: Part) -> bool {
        self.0.contains(&part)
    }

    /// None unless every heading is understood.
    pub fn from_headings(line: Option<&Line>, rows: &[Line]) -> Option<Self> {
        let part = |heading: &&str| match (&*heading.to_lowercase(), Column::named(heading)) {
            ("i" | "index" | "no" | "nr" | "node" | "vertex", _) => Some(Id),
            ("profit" | "prize" | "value" | "weight" | "gain" | "s" | "scores" | "rewards", _) => Some(Reward),
            ("radius", _) => Some(Radius),
            (_, Some(Column { field, unit: None | Some(1.0), .. })) => match field {
                Field::Id | Field::Name => Some(Id),
                Field::East => Some(X),
                Field::North => Some(Y),
                Field::Altitude | Field::Height | Field::AboveOrigin => Some(Z),
                Field::Reward => Some(Reward),
                _ => None,
            },
            _ => None,
        };
        let line = line.filter(|line| rows.first().is_some_and(|row| row.cells.len() == line.cells.len()))?;
        Self::new(line.cells.iter().map(part).collect::<Option<_>>()?)
    }

    /// By the number of columns, and by whether the first one counts the rows.
    pub fn infer(source: &Source, rows: &[Line]) -> Result<Self> {
        let column = |index| rows.iter().map(|row| row.number(source, index).ok()).collect::<Option<Vec<f64>>>();
        let first = column(0).unwrap_or_default();
        let counts = |values: &[f64]| {
            [0, 1]
                .into_iter()
                .any(|from| !values.is_empty() && values.iter().zip(from..).all(|(value, n)| *value == f64::from(n)))
        };
        let mut sorted = first.clone();
        sorted.sort_by(f64::total_cmp);
        let rises = first.is_sorted_by(|a, b| a < b) && first.iter().all(|value| value.fract() == 0.0);
        let like_ids = first.len() >= ROWS_TO_SUSPECT && (rises || counts(&sorted));
        let start_has_reward = rows[0].number(source, 2).is_ok_and(|reward| reward != 0.0);
        let doubt = |choices: &str| {
            let message = format!(
                "the layout is in doubt: it could be {choices}\nname the columns with --layout, such as --layout id,x,y,reward,skip"
            );
            Err(source.error_at(rows[0].span.clone(), message))
        };
        match rows[0].cells.len() {
            ..=3 if counts(&first) && start_has_reward => doubt("`x y reward`, or `id x y` without rewards"),
            ..=3 => Ok(Self(vec![X, Y, Reward])),
            4 if counts(&first) => Ok(Self(vec![Id, X, Y, Reward])),
            4 if like_ids => doubt("`x y z reward` or `id x y reward`"),
            4 => Ok(Self(vec![X, Y, Z, Reward])),
            _ if counts(&first) || like_ids => doubt("`id x y reward radius`, `id x y z reward` or another"),
            _ => doubt("`x y z reward radius` or another"),
        }
    }

    /// The point in `row`, which is named by its `index` unless it has an id.
    pub fn node(&self, source: &Source, row: &Line, index: usize) -> Result<Node> {
        if row.cells.len() != self.0.len() {
            let message = format!("expected the {} numbers `{self}`, found {}", self.0.len(), row.cells.len());
            return Err(source.error_at(row.span.clone(), message));
        }
        let number = |part| self.0.iter().position(|other| *other == part).map(|at| row.number(source, at)).transpose();
        let or_zero = |part| number(part).map(Option::unwrap_or_default);
        let (position, reward) = (Vec3::new(or_zero(X)?, or_zero(Y)?, or_zero(Z)?), or_zero(Reward)?);
        if reward < 0.0 {
            return Err(source.error_at(row.span.clone(), format!("a reward cannot be negative, as {reward} is")));
        }
        Ok(Node { id: number(Id)?.unwrap_or(index as f64).to_string(), position, reward })
    }
}

impl FromStr for Layout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let part = |word: &str| {
            let known = NAMES.into_iter().find(|(_, name)| name.eq_ignore_ascii_case(word));
            known
                .map(|(part, _)| part)
                .ok_or_else(|| format!("`{}` is none of {}", shorten(word), NAMES.map(|(_, name)| name).join(", ")))
        };
        let parts = text.split([',', ' ']).filter(|word| !word.is_empty()).map(part).collect::<Result<_, _>>()?;
        Self::new(parts).ok_or_else(|| "it needs x, y and reward, and only `skip` may be repeated".into())
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let names = self.0.iter().flat_map(|part| NAMES.iter().find(|(other, _)| other == part));
        f.write_str(&names.map(|(_, name)| *name).collect::<Vec<_>>().join(" "))
    }
}
