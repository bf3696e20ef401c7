//! Statements on the table `blobs`, and on a table of rows.

use lobstore::Result;
use lobstore::sql::{self, Parameters, Rows, Session, Statement};

use crate::actor::{Actor, timed};
use crate::model::{Entries, Key, ROW_COUNT, Value};

pub const CREATE_TABLE: &str = "CREATE TABLE items (id INTEGER PRIMARY KEY, body BLOB)";

fn run(session: &mut Session, text: &str, parameters: Parameters) -> Result<Rows> {
    session.run(&Statement::prepare(text)?, &parameters)
}

fn value_of(column: &sql::Value) -> Result<Value> {
    let is_text = matches!(column, sql::Value::Text(_));
    Ok(Value { bytes: column.to_bytes()?.to_vec()?.into(), is_text })
}

/// Every blob and row. The session has begun a transaction.
fn read_tables(session: &mut Session) -> Result<Entries> {
    let mut entries: Entries = Key::blobs().chain(Key::rows()).map(|key| (key, None)).collect();
    for row in session.execute("SELECT key, data FROM blobs")? {
        let row = row?;
        let name = row[0].to_bytes()?.to_vec()?;
        let key = Key::blobs().find(|key| key.name().as_bytes() == name).unwrap();
        entries.insert(key, Some(value_of(&row[1])?));
    }
    for row in session.execute("SELECT id, body FROM items")? {
        let row = row?;
        entries.insert(Key::Row(row[0].as_integer().unwrap()), Some(value_of(&row[1])?));
    }
    Ok(entries)
}

/// Every blob and row, as of one commit.
pub fn read_everything(store: &lobstore::Store) -> Result<Entries> {
    let mut session = Session::new(store);
    session.execute("BEGIN")?;
    read_tables(&mut session)
}

pub fn select(actor: &mut Actor) -> Result<()> {
    let mut session = Session::new(&actor.store);
    let (begun, span) = timed(|| session.execute("BEGIN"));
    begun?;
    actor.saw(span, read_tables(&mut session)?);
    Ok(())
}

/// Runs a statement that changes the row or blob `key`, or none.
fn change(
    actor: &Actor,
    key: Key,
    (text, value): (&str, Option<&Value>),
    change: impl Fn(Option<&Value>) -> Option<Option<Value>> + Send + 'static,
) -> Result<()> {
    let parameters = match key {
        Key::Row(id) => Parameters::new().set("key", id),
        Key::Blob(_) => Parameters::new().set("key", key.name()),
    };
    let parameters = parameters.set("value", value.map(|value| &value.bytes[..]));
    let call = || Ok(run(&mut Session::new(&actor.store), text, parameters)?.changed_count() == 1);
    actor.edit(key, (text, value), call, change)
}

pub fn change_row(actor: &mut Actor) -> Result<()> {
    let key = Key::Row(actor.rng.i64(0..ROW_COUNT));
    let value = Value::random(&mut actor.rng, false);
    let new = value.clone();
    match actor.rng.u8(..7) {
        5 => {
            let text = "INSERT OR REPLACE INTO items VALUES (:key, WITH_INDEX(WITH_COMPRESSION(:value, 'lz4'), TRUE))";
            change(actor, key, (text, Some(&value)), move |_| Some(Some(new.clone())))
        }
        6 => {
            let text = "INSERT INTO items VALUES (:key, :value) ON CONFLICT DO UPDATE SET body = body || excluded.body";
            change(actor, key, (text, Some(&value)), move |old| {
                old.map_or(Some(new.clone()), |old| old.appended(&new.bytes)).map(Some)
            })
        }
        0 | 1 => {
            let text = "INSERT INTO items VALUES (:key, :value)";
            change(actor, key, (text, Some(&value)), move |old| {
                old.is_none().then(|| Some(new.clone()))
            })
        }
        2 | 3 => {
            let text = "UPDATE items SET body = body || :value WHERE id = :key";
            change(actor, key, (text, Some(&value)), move |old| old?.appended(&new.bytes).map(Some))
        }
        _ => {
            change(actor, key, ("DELETE FROM items WHERE id = :key", None), |old| old.map(|_| None))
        }
    }
}

pub fn change_blob(actor: &mut Actor) -> Result<()> {
    let (key, value) = (actor.blob_key(), actor.value());
    let (text, new) = ("UPDATE blobs SET data = data || :value WHERE key = :key", value.clone());
    change(actor, key, (text, Some(&value)), move |old| old?.appended(&new.bytes).map(Some))
}

/// The row takes over the blob's pages.
pub fn move_blob_to_row(actor: &mut Actor) -> Result<()> {
    let (key, id) = (actor.blob_key(), actor.rng.i64(0..ROW_COUNT));
    let mut session = Session::new(&actor.store);
    let (begun, span) = timed(|| session.execute("BEGIN"));
    begun?;
    let seen = read_tables(&mut session)?;
    actor.saw(span, seen.clone());
    let Some(value) = &seen[&key] else { return Ok(()) };
    for text in [
        "DELETE FROM items WHERE id = :id",
        "INSERT INTO items SELECT :id, data FROM blobs WHERE key = :key",
        "SAVEPOINT moved",
        "UPDATE items SET body = DEFAULT WHERE id = :id",
        "ROLLBACK TO moved",
        "DELETE FROM blobs WHERE key = :key",
    ] {
        run(&mut session, text, Parameters::new().set("id", id).set("key", key.name()))?;
    }
    let written = [(key, None), (Key::Row(id), Some(Value { is_text: false, ..value.clone() }))];
    actor.commit(&seen, written.into(), || session.execute("COMMIT").map(drop))
}
