//! The log's rows as they are stored.

use serde_json::Value;

use super::{Log, Rows, Selection};
use crate::error::{Error, Result};

/// A table that can be listed or exported.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Listing {
    Samples,
    Plans,
    Visits,
    Pictures,
    Events,
    Targets,
    Estimates,
}

impl Listing {
    fn table(self) -> &'static str {
        match self {
            Self::Samples => "samples",
            Self::Plans => "plans",
            Self::Visits => "visits",
            Self::Pictures => "pictures",
            Self::Events => "events",
            Self::Targets => "targets",
            Self::Estimates => "estimates",
        }
    }
}

impl Log<'_> {
    /// The selected rows in order of time; samples come vehicle by vehicle.
    pub fn list(&mut self, listing: Listing, columns: &str, selection: &Selection) -> Result<Rows<'_>> {
        let (condition, order) = match listing {
            Listing::Samples if selection.vehicle.is_some() => (Selection::OF_VEHICLE, "t"),
            Listing::Samples => (Selection::CONDITION, "vehicle, t"),
            Listing::Targets | Listing::Estimates => ("run = ?1 AND t BETWEEN ?3 AND ?4", "t, rowid"),
            _ => (Selection::CONDITION, "t, rowid"),
        };
        let source = format!("FROM {} WHERE {condition} ORDER BY {order}", listing.table());
        let (sql, is_wide) = (format!("SELECT {columns} {source}"), listing == Listing::Samples && columns == "*");
        let columns = self.db.columns(&sql)?;
        if is_wide {
            let rows = self.db.stream_wide(&columns, &source, &selection.parameters()).map(|row| Ok(row?));
            return Ok(Rows { columns, rows: Box::new(rows) });
        }
        let rows = self.db.stream(&sql, &selection.parameters()).map(|row| Ok(row?));
        Ok(Rows { columns, rows: Box::new(rows) })
    }

    /// A user's own query, in which `?1` is `run`. The connection cannot write.
    pub fn query(&mut self, sql: &str, run: Option<i64>) -> Result<Rows<'_>> {
        let refused = |error| Error::input(format!("the query failed: {error}"));
        let mut columns = self.db.columns(sql).map_err(refused)?;
        // As keys of a JSON object, equal names would hide each other.
        for index in 1..columns.len() {
            while columns[..index].contains(&columns[index]) {
                columns[index].push('_');
            }
        }
        let width = columns.len();
        let rows = self.db.stream(sql, &[Value::from(run)]).map(move |row| match row.map_err(refused)? {
            row if row.len() == width => Ok(row),
            _ => Err(Error::input("give one query at a time")),
        });
        Ok(Rows { columns, rows: Box::new(rows) })
    }
}
