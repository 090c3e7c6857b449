//! Blocking access to SQLite, with JSON values as cells.
//!
//! sqlx runs each connection on a thread of its own and needs no runtime, so waiting for it works
//! inside and outside one.

use futures_executor::{block_on, block_on_stream};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sqlx::query::Query;
use sqlx::sqlite::{SqliteArguments, SqliteConnectOptions, SqliteRow};
use sqlx::{
    AssertSqlSafe, Column, ConnectOptions, Connection, Executor, Row, SqlSafeStr, Sqlite, SqliteConnection, Statement,
    TypeInfo, ValueRef,
};

use crate::error::Error;

/// Rows that a connection's thread may read ahead.
const ROW_BUFFER: usize = 1024;

/// What SQLite said.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct DbError {
    message: String,
    /// SQLite's primary result code.
    code: Option<u8>,
}

impl DbError {
    pub fn is_locked(&self) -> bool {
        self.code == Some(5)
    }

    pub fn is_write_protected(&self) -> bool {
        matches!(self.code, Some(8 | 14))
    }

    pub fn is_corrupt(&self) -> bool {
        self.code == Some(11)
    }

    pub fn is_not_a_database(&self) -> bool {
        self.code == Some(26)
    }
}

impl From<sqlx::Error> for DbError {
    fn from(error: sqlx::Error) -> Self {
        match error.as_database_error() {
            Some(error) => {
                let extended = error.code().and_then(|code| code.parse::<u32>().ok());
                Self { message: error.message().to_owned(), code: extended.map(|code| code as u8) }
            }
            None => Self { message: error.to_string(), code: None },
        }
    }
}

impl From<DbError> for Error {
    fn from(error: DbError) -> Self {
        Self::failed(format!("cannot use the log: {error}"))
    }
}

/// One connection. SQL text comes from this crate or from `swoop log sql`; data is always bound.
pub struct Db(pub(super) SqliteConnection);

impl Db {
    pub fn connect(options: SqliteConnectOptions) -> Result<Self, DbError> {
        Ok(Self(block_on(options.disable_statement_logging().row_buffer_size(ROW_BUFFER).connect())?))
    }

    /// Gives the number of rows changed.
    pub fn execute(&mut self, sql: &str, parameters: &[Value]) -> Result<u64, DbError> {
        Ok(block_on(query(sql, parameters).execute(&mut self.0))?.rows_affected())
    }

    /// Does all of `work` or none of it.
    pub fn transaction<T, E: From<DbError>>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, E>) -> Result<T, E> {
        self.execute("BEGIN IMMEDIATE", &[])?;
        let result = work(self).and_then(|value| Ok(self.execute("COMMIT", &[]).map(|_| value)?));
        if result.is_err() {
            // After some errors SQLite has rolled back already, and then this fails.
            let _ = self.execute("ROLLBACK", &[]);
        }
        result
    }

    pub fn columns(&mut self, sql: &str) -> Result<Vec<String>, DbError> {
        let statement = block_on(self.0.prepare(AssertSqlSafe(sql).into_sql_str()))?;
        Ok(statement.columns().iter().map(|column| column.name().to_owned()).collect())
    }

    /// The rows as they come, so that a long result takes no memory.
    pub fn stream<'a>(
        &'a mut self,
        sql: &str,
        parameters: &[Value],
    ) -> impl Iterator<Item = Result<Vec<Value>, DbError>> + use<'a> {
        block_on_stream(query(sql, parameters).fetch(&mut self.0)).map(|row| {
            let row = row?;
            Ok((0..row.len()).map(|index| cell(&row, index)).collect::<Result<_, _>>()?)
        })
    }

    /// Like [`Self::stream`] for `SELECT columns source`, and several times as fast for many columns.
    /// sqlx allocates each cell on one thread and frees it on another, so here a row is one cell of
    /// JSON, in which SQLite writes every number exactly. No column may hold a blob.
    pub fn stream_wide<'a>(
        &'a mut self,
        columns: &[String],
        source: &str,
        parameters: &[Value],
    ) -> impl Iterator<Item = Result<Vec<Value>, DbError>> + use<'a> {
        let sql = format!("SELECT json_array({}) {source}", columns.join(", "));
        // Taken one by one from a full buffer, each row would wake SQLite's thread.
        block_on_stream(query(&sql, parameters).fetch(&mut self.0).ready_chunks(ROW_BUFFER / 2))
            .flatten()
            .map(|row| serde_json::from_slice(row?.try_get_unchecked(0)?).map_err(unexpected))
    }

    /// Each row as a tuple, or as a struct whose fields are in the columns' order.
    pub fn rows<T: DeserializeOwned>(&mut self, sql: &str, parameters: &[Value]) -> Result<Vec<T>, DbError> {
        self.stream(sql, parameters).map(|row| serde_json::from_value(Value::Array(row?)).map_err(unexpected)).collect()
    }

    /// The row of a query that always has one.
    pub fn row<T: DeserializeOwned>(&mut self, sql: &str, parameters: &[Value]) -> Result<T, DbError> {
        self.rows(sql, parameters)?.pop().ok_or_else(|| sqlx::Error::RowNotFound.into())
    }

    /// Unlike dropping, this waits until SQLite has tidied the file.
    pub fn close(self) {
        let _ = block_on(self.0.close());
    }
}

fn unexpected(error: serde_json::Error) -> DbError {
    DbError { message: format!("it holds an unexpected value: {error}"), code: None }
}

fn query(sql: &str, parameters: &[Value]) -> Query<'static, Sqlite, SqliteArguments> {
    parameters.iter().fold(sqlx::query(AssertSqlSafe(sql)), |query, value| match value {
        Value::Null => query.bind(None::<i64>),
        Value::Bool(flag) => query.bind(*flag),
        Value::Number(number) if number.is_i64() => query.bind(number.as_i64()),
        Value::Number(number) => query.bind(number.as_f64()),
        Value::String(text) => query.bind(text.as_str()),
        Value::Array(_) | Value::Object(_) => query.bind(value.to_string()),
    })
}

fn cell(row: &SqliteRow, index: usize) -> Result<Value, sqlx::Error> {
    let raw = row.try_get_raw(index)?;
    if raw.is_null() {
        return Ok(Value::Null);
    }
    let bytes = || row.try_get_unchecked::<&[u8], _>(index);
    Ok(match raw.type_info().name() {
        "INTEGER" => row.try_get_unchecked::<i64, _>(index)?.into(),
        "REAL" => row.try_get_unchecked::<f64, _>(index)?.into(),
        "BLOB" => bytes()?.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into(),
        _ => String::from_utf8_lossy(bytes()?).into(),
    })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use serde_json::json;

    use super::*;

    #[test]
    fn wide_rows_hold_exactly_what_was_stored() {
        let mut db = Db::connect(SqliteConnectOptions::new().in_memory(true)).unwrap();
        db.execute("CREATE TABLE cells (a, b, c REAL)", &[]).unwrap();
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        let mut stored = vec![
            vec![json!("[\"é\\\n,"), json!(null), json!(3.0)],
            vec![json!("null"), json!(i64::MIN), json!(f64::MAX)],
        ];
        stored.extend((0..3000).map(|_| {
            let metres: f64 = random.random_range(-1e3..1e3);
            [metres, metres * 1e-12, f64::from_bits(random.random())].map(Value::from).to_vec()
        }));
        for row in &stored {
            db.execute("INSERT INTO cells VALUES (?, ?, ?)", row).unwrap();
        }
        let read = db.stream_wide(&["a", "b", "c"].map(String::from), "FROM cells ORDER BY rowid", &[]);
        assert_eq!(read.map(Result::unwrap).collect::<Vec<_>>(), stored);
    }
}
