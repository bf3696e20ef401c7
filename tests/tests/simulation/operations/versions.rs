//! Writes that share what has not changed.

use lobstore::folder::PutOptions;
use lobstore::{ErrorKind, OpenOptions, Result, SyncOptions};
use lobstore_tests::SMALL_PAGE;
use lobstore_tests::simulation::scheduler::tick;

use super::{assert_sound, read_everything};
use crate::actor::{Actor, timed};
use crate::model::{State, Value, read_blob};

/// The old bytes of a blob, if they suit, with new ones before and after.
fn surrounded(actor: &mut Actor, old: Option<Value>) -> Value {
    let old = old.filter(|old| old.bytes.len() < 100 << 10).unwrap_or_default();
    let [before, after] = [(); 2].map(|()| Value::random(&mut actor.rng, old.is_text));
    Value { bytes: [&before.bytes[..], &old.bytes, &after.bytes].concat().into(), ..old }
}

pub fn put_version(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let old = read_blob(&actor.store.snapshot()?, key)?;
    let (value, mut options) = (surrounded(actor, old), PutOptions::new());
    if value.is_text {
        options.text();
    }
    actor.set(key, value.clone(), || {
        options.put_version(&actor.store, key.name(), key.name(), &value.bytes[..], drop).map(drop)
    })
}

/// Each run must leave the copy as the store was at one moment.
pub fn sync_out(actor: &mut Actor) -> Result<()> {
    let copy = OpenOptions::new().page_size(SMALL_PAGE).open_in_memory()?;
    for _ in 0..2 {
        let (outcome, span) =
            timed(|| actor.store.sync_to(&copy, SyncOptions::new().delete(true), |_, _| {}));
        assert_sound(&copy.check().unwrap());
        outcome?;
        actor.saw(span, read_everything(&copy).unwrap());
    }
    Ok(())
}

pub fn sync_in(actor: &mut Actor) -> Result<()> {
    let (key, source) = (actor.blob_key(), OpenOptions::new().open_in_memory()?);
    let old = read_blob(&actor.store.snapshot()?, key)?;
    let value = surrounded(actor, old);
    source.set(key.name(), value.to_blob())?;
    let (mut outcome, mut options, start) = (Ok(0), SyncOptions::new(), tick());
    options.prefix(key.name());
    let what = (key, value.clone());
    let effect = move |state: &mut State| {
        state.insert(key, value.clone());
        true
    };
    // The marks take a second commit, so a run that fails may have written the blob.
    let call = || outcome = source.sync_to(&actor.store, &options, |_, _| {}).map(|it| it.blobs);
    actor.write_unheard(&what, call, effect.clone());
    match outcome {
        Ok(1) => actor.write_since(start, what, || Ok(true), effect),
        Err(error) if error.kind() != ErrorKind::Conflict => Err(error),
        _ => Ok(()),
    }
}
