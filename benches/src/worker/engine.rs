//! The tasks that only lobstore does.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use lobstore::sql::{Parameters, Session, Statement, Value};
use lobstore::{Store, Transaction};
use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::seeded;
use crate::peers::{LARGE, Lobstore, Values, key_text};

#[derive(Clone, Serialize, Deserialize)]
pub enum EngineTask {
    Check,
    /// Runs a query and reads all of its values.
    Query(String),
    /// Stores pieces of a file, `batch_count` to a commit.
    LoadInBatches {
        input: PathBuf,
        count: u32,
        value_bytes: u64,
        batch_count: u32,
    },
    /// Makes small inserts, cuts and overwrites in the large value, a commit each.
    Edit {
        count: u32,
    },
    /// Overwrites loaded values at random, with new ones of up to `longest_bytes`.
    Overwrite {
        count: u32,
        longest_bytes: u64,
    },
    /// Deletes the loaded values that have an odd key.
    Thin {
        count: u32,
    },
    /// Makes the SQL table `items`.
    FillTable {
        count: u32,
    },
    /// Selects random rows by key, from `items` or else from `blobs`.
    LookUp {
        reads: u32,
        count: u32,
        is_in_items: bool,
    },
}

impl EngineTask {
    pub fn run(self, lobstore: &Lobstore, out: &mut File) -> Result<()> {
        let store = &lobstore.0;
        match self {
            Self::Check => {
                let report = store.check()?;
                ensure!(report.is_clean(), "the store is damaged: {:?}", report.damage);
                Ok(())
            }
            Self::Query(select) => query(store, &select, out),
            Self::LoadInBatches { input, count, value_bytes, batch_count } => {
                load_in_batches(store, Values::new(&input, count, value_bytes)?, batch_count)
            }
            Self::Edit { count } => edit(lobstore, count),
            Self::Overwrite { count, longest_bytes } => overwrite(store, count, longest_bytes),
            Self::Thin { count } => thin(store, count),
            Self::FillTable { count } => fill_table(store, count),
            Self::LookUp { reads, count, is_in_items } => look_up(store, reads, count, is_in_items),
        }
    }
}

fn query(store: &Store, select: &str, out: &mut File) -> Result<()> {
    for row in Session::new(store).execute(select)? {
        match &row?[0] {
            Value::Integer(number) => writeln!(out, "{number}")?,
            Value::Boolean(truth) => writeln!(out, "{truth}")?,
            string => {
                let mut digest = Digest::default();
                string.to_bytes()?.chunks().try_for_each(|chunk| chunk.map(|c| digest.add(&c)))?;
                writeln!(out, "{}", digest.0)?;
            }
        }
    }
    Ok(())
}

fn load_in_batches(store: &Store, mut values: Values, batch_count: u32) -> Result<()> {
    let mut open = None;
    values.each(|key, value| {
        let mut transaction = open.take().map_or_else(|| store.begin(), Ok)?;
        transaction.set(key_text(key), value)?;
        if (key + 1).is_multiple_of(batch_count) {
            return Ok(transaction.commit()?);
        }
        open = Some(transaction);
        Ok(())
    })?;
    Ok(open.map_or(Ok(()), Transaction::commit)?)
}

fn edit(lobstore: &Lobstore, count: u32) -> Result<()> {
    const BYTES: [u8; 100] = [b'~'; 100];
    let (store, key, mut random) = (&lobstore.0, key_text(LARGE), seeded());
    for _ in 0..count {
        let offset = random.u64(..lobstore.large()?.len());
        let bytes = &BYTES[..random.usize(1..=BYTES.len())];
        match random.u8(..3) {
            0 => store.insert_at(&key, offset, bytes)?,
            1 => store.cut(&key, offset..offset + bytes.len() as u64)?,
            _ => store.overwrite(&key, offset, bytes)?,
        }
    }
    Ok(())
}

fn overwrite(store: &Store, count: u32, longest_bytes: u64) -> Result<()> {
    let (filler, mut random) = (vec![b'~'; longest_bytes as usize], seeded());
    for _ in 0..count {
        store.set(key_text(random.u32(..count)), &filler[..random.usize(..=filler.len())])?;
    }
    Ok(())
}

fn thin(store: &Store, count: u32) -> Result<()> {
    let mut transaction = store.begin()?;
    for key in (1..count).step_by(2) {
        ensure!(transaction.delete(key_text(key))?, "value {key} was never loaded");
    }
    Ok(transaction.commit()?)
}

fn fill_table(store: &Store, count: u32) -> Result<()> {
    let mut session = Session::new(store);
    session.execute("CREATE TABLE items (id INTEGER PRIMARY KEY, data BLOB)")?;
    session.execute("BEGIN")?;
    let insert = Statement::prepare("INSERT INTO items VALUES (?, X'0123456789ABCDEF')")?;
    for key in 0..count {
        session.run(&insert, &Parameters::new().push(i64::from(key)))?;
    }
    session.execute("COMMIT")?;
    Ok(())
}

fn look_up(store: &Store, reads: u32, count: u32, is_in_items: bool) -> Result<()> {
    let (mut session, mut random) = (Session::new(store), seeded());
    let select = Statement::prepare(match is_in_items {
        true => "SELECT data FROM items WHERE id = ?",
        false => "SELECT data FROM blobs WHERE key = ?",
    })?;
    for key in (0..reads).map(|_| random.u32(..count)) {
        let value: Value = if is_in_items { i64::from(key).into() } else { key_text(key).into() };
        let row = session.run(&select, &Parameters::new().push(value))?.next();
        row.with_context(|| format!("row {key} is missing"))??;
    }
    Ok(())
}
