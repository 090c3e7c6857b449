//! MBTiles: tiles in an SQLite file, with rows counted from the south.

use std::path::Path;

use futures_executor::block_on;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, SqliteConnection, query_as, query_scalar};

use super::imagery::{Archive, Contents, Tile, media_type, not_pictures};
use crate::error::{Error, Result};

struct MbTiles(SqliteConnection);

pub fn open(path: &Path) -> Result<(Box<dyn Archive>, Contents)> {
    let foreign = |error: sqlx::Error| {
        let why = error.as_database_error().map_or_else(|| error.to_string(), |error| error.message().to_owned());
        Error::input(format!("it cannot be read as MBTiles: {why}"))
    };
    // Immutable, so that nothing is written beside it either.
    let options = SqliteConnectOptions::new().filename(path).read_only(true).immutable(true);
    let mut db = block_on(options.disable_statement_logging().connect()).map_err(foreign)?;
    let first = query_scalar::<_, Vec<u8>>("SELECT tile_data FROM tiles WHERE length(tile_data) > 0 LIMIT 1");
    let first = block_on(first.fetch_optional(&mut db)).map_err(foreign)?;
    media_type(&first.ok_or_else(|| Error::input("it holds no tiles"))?).ok_or_else(not_pictures)?;
    // The metadata's own zoom levels are optional, and often wrong.
    let levels = query_as("SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles)");
    let (least, most): (u8, u8) = block_on(levels.fetch_one(&mut db)).map_err(foreign)?;
    let credit = query_scalar("SELECT value FROM metadata WHERE name = 'attribution'");
    let attribution = block_on(credit.fetch_one(&mut db)).ok();
    Ok((Box::new(MbTiles(db)), Contents { zooms: least..=most, attribution }))
}

impl Archive for MbTiles {
    fn tile(&mut self, Tile { zoom, column, row }: Tile) -> Result<Option<Vec<u8>>> {
        let query =
            query_scalar("SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?");
        let query = query.bind(zoom).bind(column).bind((1 << zoom) - 1 - row);
        block_on(query.fetch_optional(&mut self.0)).map_err(Error::failed)
    }
}
