//! Changes that take several calls, and commit together.

use std::io::{Read, Seek, SeekFrom, Write};

use lobstore::{Error, ErrorKind, Result, Transaction};

use super::blobs::{Edit, make_edit};
use crate::actor::{Actor, timed};
use crate::model::{Entries, Key, State, Value, read_blob};

/// A new transaction, and what it sees under `keys`.
fn begin(actor: &mut Actor, keys: &[Key]) -> Result<(Transaction, Entries)> {
    let (transaction, span) = timed(|| actor.store.begin());
    let transaction = transaction?;
    let read = |key: &Key| Ok((*key, read_blob(&transaction, *key)?));
    let seen = keys.iter().map(read).collect::<Result<Entries>>()?;
    actor.saw(span, seen.clone());
    Ok((transaction, seen))
}

pub fn transaction(actor: &mut Actor) -> Result<()> {
    let keys = [(); 3].map(|()| actor.blob_key());
    let (mut transaction, seen) = begin(actor, &keys)?;
    let mut current = seen.clone();
    for _ in 0..actor.rng.usize(1..=4) {
        let [key, other] = [(); 2].map(|()| actor.rng.choice(keys).unwrap());
        let (name, old) = (key.name(), current[&key].as_ref());
        let name = name.as_str();
        let (outcome, expected) = match actor.rng.u8(..6) {
            0 => (transaction.delete(name).map(drop), Some(None)),
            1 => (transaction.copy(other.name().as_str(), name), current[&other].clone().map(Some)),
            2 => {
                let value = actor.value();
                (transaction.set(name, value.to_blob()), Some(Some(value)))
            }
            _ => {
                let Value { bytes, is_text } = old.cloned().unwrap_or_default();
                let edit = Edit::random(&mut actor.rng, bytes.len(), is_text);
                (make_edit!(transaction, name, &edit), edit.applied_to(old).map(Some))
            }
        };
        match outcome.as_ref().map_err(Error::kind) {
            Ok(()) => _ = current.insert(key, expected.expect("a wrong change was accepted")),
            Err(ErrorKind::NotFound | ErrorKind::InvalidInput) => assert_eq!(expected, None),
            // A call that fails leaves the transaction as it was, and fit to go on.
            Err(ErrorKind::Io | ErrorKind::Full) if actor.rng.bool() => {}
            Err(_) => return outcome,
        }
        assert_eq!(read_blob(&transaction, key)?, current[&key], "a transaction misreads itself");
    }
    if actor.rng.u8(..8) == 0 {
        return Ok(());
    }
    current.retain(|key, value| seen[key] != *value);
    actor.commit(&seen, current, || transaction.commit())
}

/// Values that are not read back, so that their pages wait until the commit.
pub fn load(actor: &mut Actor) -> Result<()> {
    let keys = [(); 5].map(|()| actor.blob_key());
    let (mut transaction, seen) = begin(actor, &keys)?;
    let mut current = seen.clone();
    for key in keys {
        let (value, before) = (actor.value(), transaction.savepoint());
        match transaction.set(key.name().as_str(), value.to_blob()) {
            Ok(()) if actor.rng.u8(..5) == 0 => transaction.rollback_to(&before)?,
            Ok(()) => _ = current.insert(key, Some(value)),
            Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::Full) => {}
            Err(error) => return Err(error),
        }
    }
    current.retain(|key, value| seen[key] != *value);
    actor.commit(&seen, current, || transaction.commit())
}

/// A file does not tell its type, nor whether it is new, so the model judges it by its bytes.
pub fn blob_file(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let (file, span) = timed(|| actor.store.open_file(key.name().as_str()));
    let mut file = file?;
    let mut old = Vec::new();
    // Only a blob that exists can fail to be read, and dropping its file unchanged writes nothing.
    file.read_to_end(&mut old)?;
    let mut new = old.clone();
    for _ in 0..actor.rng.usize(1..=3) {
        let (offset, Value { bytes, .. }) = (actor.rng.usize(..=new.len() + 100), actor.value());
        // These changes are too small to leave memory, so none of them can fail.
        if bytes.len() % 4 == 0 {
            file.set_len(offset as u64).unwrap();
            new.resize(offset, 0);
        } else {
            file.seek(SeekFrom::Start(offset as u64)).unwrap();
            file.write_all(&bytes).unwrap();
            new.resize(new.len().max(offset + bytes.len()), 0);
            new[offset..][..bytes.len()].copy_from_slice(&bytes);
        }
    }
    let (old, new) = (Value::binary(old), Value::binary(new));
    let what = (key, old.clone(), "to", new.clone());
    let effect = move |state: &mut State| {
        let current = state.get(&key).cloned().unwrap_or_default();
        let changed = current.with_bytes(new.bytes.to_vec()).filter(|_| current.bytes == old.bytes);
        changed.map(|value| state.insert(key, value)).is_some()
    };
    let flush = || Ok(file.flush().map(|()| true)?);
    let Err(error) = actor.write_since(span.start, &what, flush, effect.clone()) else {
        return Ok(());
    };
    // Dropping the file flushes it again, and hides the outcome.
    actor.write_unheard(what, || drop(file), effect);
    if error.kind() == ErrorKind::Conflict { Ok(()) } else { Err(error) }
}

/// Ids lie outside the model: each must be new, and stay.
pub fn insert(actor: &mut Actor) -> Result<()> {
    let mut transaction = actor.store.begin()?;
    let ids = (0..actor.rng.usize(1..=3)).map(|_| transaction.insert("an id of its own"));
    let ids = ids.collect::<Result<Vec<_>>>()?;
    // A conflict is an error with no cause, since nobody else has these ids.
    transaction.commit()?;
    assert!(ids.iter().all(|id| actor.handle.ids.lock().insert(*id)), "{ids:?} were given before");
    Ok(())
}
