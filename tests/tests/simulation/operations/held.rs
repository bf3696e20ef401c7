//! Snapshots, locators and temporary blobs that are kept while the store moves on.

use std::io::Write;
use std::ops::Range;

use lobstore::{Blob, Result, Snapshot};

use crate::actor::{Actor, timed};
use crate::model::{Entries, Value, read_all_blobs};

const MAX_HELD: usize = 4;

#[derive(Clone)]
pub enum Held {
    /// With the span in which it was taken, and what it held then.
    Snapshot(Snapshot, Range<u64>, Option<Entries>),
    Blob(Blob, Value),
}

fn hold(actor: &mut Actor, held: Held) {
    let mut all = actor.handle.held.lock();
    all.push(held);
    let evicted = (all.len() > MAX_HELD).then(|| all.swap_remove(actor.rng.usize(..MAX_HELD)));
    // Dropping it may switch to another task, which must not find the list locked.
    drop(all);
    drop(evicted);
}

/// Half of the time it stays held.
fn choose(actor: &mut Actor) -> Option<Held> {
    let mut all = actor.handle.held.lock();
    let index = actor.rng.choice(0..all.len())?;
    Some(if actor.rng.bool() { all.swap_remove(index) } else { all[index].clone() })
}

pub fn hold_snapshot(actor: &mut Actor) -> Result<()> {
    let (snapshot, span) = timed(|| actor.store.snapshot());
    let snapshot = snapshot?;
    // One that is first read later has no page in its cache.
    let entries = actor.rng.bool().then(|| read_all_blobs(&snapshot)).transpose()?;
    hold(actor, Held::Snapshot(snapshot, span, entries));
    Ok(())
}

pub fn hold_locator(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let (blob, span) = timed(|| actor.store.blob(key.name().as_str()));
    let Some(blob) = blob? else { return Ok(()) };
    let value = Value::read(&blob)?;
    actor.saw(span, [(key, Some(value.clone()))].into());
    hold(actor, Held::Blob(blob, value));
    Ok(())
}

pub fn hold_temporary(actor: &mut Actor) -> Result<()> {
    let value = actor.value();
    let mut writer = actor.store.writer_of(value.blob_type())?;
    let (first, rest) = value.bytes.split_at(actor.rng.usize(..=value.bytes.len()));
    match actor.rng.u8(..4) {
        0 if !value.is_text => writer.put_segment(first)?,
        _ => writer.write_all(first)?,
    }
    let blob = writer.finish_with(rest)?;
    hold(actor, Held::Blob(blob, value));
    Ok(())
}

pub fn read(actor: &mut Actor) -> Result<()> {
    match choose(actor) {
        Some(Held::Snapshot(snapshot, span, earlier)) => {
            let entries = read_all_blobs(&snapshot)?;
            assert_eq!(earlier.as_ref().unwrap_or(&entries), &entries, "a snapshot changed");
            actor.saw(span, entries);
        }
        Some(Held::Blob(blob, value)) => {
            assert_eq!(Value::read(&blob)?, value, "a locator changed")
        }
        None => {}
    }
    Ok(())
}

/// This adopts drafts, and brings back pages that a commit has freed.
pub fn store(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let (blob, value) = match choose(actor) {
        Some(Held::Blob(blob, value)) => (blob, value),
        Some(Held::Snapshot(snapshot, span, _)) => {
            let from = actor.blob_key();
            let Some(blob) = snapshot.blob(from.name().as_str())? else { return Ok(()) };
            let value = Value::read(&blob)?;
            actor.saw(span, [(from, Some(value.clone()))].into());
            (blob, value)
        }
        None => return Ok(()),
    };
    actor.set(key, value, || actor.store.set(key.name().as_str(), blob))
}
