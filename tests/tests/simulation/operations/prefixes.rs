//! Changes to every key under a prefix.

use lobstore::Result;

use crate::actor::Actor;
use crate::model::{BLOB_COUNT, Key};

/// The empty prefix has every blob, so one that comes during the call must not be left.
pub fn delete(actor: &mut Actor) -> Result<()> {
    let only = actor.rng.bool().then(|| actor.rng.usize(..BLOB_COUNT));
    let prefix = only.map(|number| number.to_string()).unwrap_or_default();
    let call = || actor.store.delete_under(&prefix).map(|count| count > 0);
    actor.write(&prefix, call, move |state| {
        let keys = Key::blobs().filter(|key| only.is_none_or(|number| *key == Key::Blob(number)));
        keys.filter_map(|key| state.remove(&key)).count() > 0
    })
}

/// Names whose numbers are both even, or both odd, differ only in their first byte.
pub fn copy_or_rename(actor: &mut Actor) -> Result<()> {
    let (from, is_move) = (actor.rng.usize(..BLOB_COUNT), actor.rng.bool());
    let to = (from + 2 * actor.rng.usize(1..BLOB_COUNT / 2)) % BLOB_COUNT;
    let call = || match is_move {
        true => actor.store.rename_under(from.to_string(), to.to_string()),
        false => actor.store.copy_under(from.to_string(), to.to_string()),
    };
    let (from, to) = (Key::Blob(from), Key::Blob(to));
    actor.write(
        (from, to, is_move),
        || call().map(|count| count > 0),
        move |state| {
            let value = if is_move { state.remove(&from) } else { state.get(&from).cloned() };
            value.map(|value| state.insert(to, value)).is_some()
        },
    )
}
