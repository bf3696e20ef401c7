//! Values with an index. The other operations edit them, and each check recomputes their summaries.

use lobstore::{Locator, Result, ValueSettings};
use lobstore_tests::log_bytes;

use crate::actor::Actor;
use crate::model::Value;

pub fn put(actor: &mut Actor) -> Result<()> {
    let (key, seed) = (actor.blob_key(), actor.rng.u64(..));
    let value = Value::binary(log_bytes(seed, 9000).repeat(30));
    let blob = value.to_blob().with_settings(ValueSettings::new().with_index(true));
    actor.set(key, value, || actor.store.set(key.name().as_str(), blob))
}

pub fn search(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let Some(blob) = actor.store.blob(key.name().as_str())? else { return Ok(()) };
    let (bytes, at) = (Locator::from(blob.data().to_vec()?), actor.rng.u64(..=blob.len()));
    let (needle, from) = (bytes.slice(at..at + 20), actor.rng.u64(..=at));
    assert_eq!(blob.data().position_from(&needle, from)?, bytes.position_from(&needle, from)?);
    Ok(())
}
