//! Calls on a blob that are each a commit of their own.

use fastrand::Rng;
use lobstore::{Locator, Result, Store};
use lobstore_tests::random_bytes;

use crate::actor::{Actor, timed};
use crate::model::{Value, assign, read_all_blobs, read_blob};

pub fn get(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let (snapshot, span) = timed(|| actor.store.snapshot());
    actor.saw(span, [(key, read_blob(&snapshot?, key)?)].into());
    Ok(())
}

pub fn list(actor: &mut Actor) -> Result<()> {
    let (snapshot, span) = timed(|| actor.store.snapshot());
    actor.saw(span, read_all_blobs(&snapshot?)?);
    Ok(())
}

pub fn put(actor: &mut Actor) -> Result<()> {
    let (key, value) = (actor.blob_key(), actor.value());
    actor.set(key, value.clone(), || match value.is_text {
        true => actor.store.set(key.name().as_str(), value.to_blob()),
        false => actor.store.put(key.name().as_str(), &value.bytes[..]).map(drop),
    })
}

pub fn delete(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    actor.edit(key, (), || actor.store.delete(key.name().as_str()), |old| old.map(|_| None))
}

pub fn rename(actor: &mut Actor) -> Result<()> {
    let (from, to) = (actor.blob_key(), actor.blob_key());
    if from == to {
        return Ok(());
    }
    let call = || actor.store.rename(from.name().as_str(), to.name().as_str()).map(|()| true);
    actor.write((from, to), call, move |state| {
        state.remove(&from).map(|value| assign(state, to, Some(value))).is_some()
    })
}

#[derive(Clone, Debug)]
pub enum Edit {
    Append(Value),
    Insert(usize, Value),
    Overwrite(usize, Value),
    Cut(usize, usize),
    Truncate(usize),
}

impl Edit {
    /// An edit that mostly suits a value of this length and type.
    pub fn random(rng: &mut Rng, length: usize, is_text: bool) -> Self {
        let offset = rng.usize(..=length + length / 16);
        match rng.u8(..6) {
            0 | 1 => Self::Append(Value::random(rng, is_text)),
            2 => Self::Insert(offset, Value::random(rng, is_text)),
            3 => Self::Overwrite(offset, Value::random(rng, is_text)),
            4 => Self::Cut(offset, offset + rng.usize(..=length / 2)),
            _ => Self::Truncate(offset),
        }
    }

    /// `None` if it must be refused.
    pub fn applied_to(&self, old: Option<&Value>) -> Option<Value> {
        match self {
            Self::Append(new) => old.cloned().unwrap_or_default().appended(&new.bytes),
            Self::Insert(at, new) => old?.spliced(*at, *at, &new.bytes),
            Self::Overwrite(at, new) => old?.spliced(*at, at + new.bytes.len(), &new.bytes),
            Self::Cut(start, end) => old?.spliced(*start, *end, &[]),
            Self::Truncate(end) => old?.spliced(old?.bytes.len().min(*end), usize::MAX, &[]),
        }
    }
}

/// Makes an [`Edit`] through a store or a transaction, whose methods are alike.
macro_rules! make_edit {
    ($target:expr, $name:expr, $edit:expr) => {
        match $edit {
            Edit::Append(new) => $target.append($name, &new.bytes[..]),
            Edit::Insert(at, new) => $target.insert_at($name, *at as u64, &new.bytes[..]),
            Edit::Overwrite(at, new) => $target.overwrite($name, *at as u64, &new.bytes[..]),
            Edit::Cut(start, end) => $target.cut($name, *start as u64..*end as u64),
            Edit::Truncate(end) => $target.truncate($name, *end as u64),
        }
    };
}
pub(super) use make_edit;

pub fn edit(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let blob = actor.store.blob(key.name().as_str())?.unwrap_or_default();
    let (length, is_text) = (blob.len() as usize, blob.blob_type().charset().is_some());
    drop(blob);
    let edit = Edit::random(&mut actor.rng, length, is_text);
    let call = || make_edit!(actor.store, key.name().as_str(), &edit).map(|()| true);
    let model = edit.clone();
    actor.edit(key, &edit, call, move |old| model.applied_to(old).map(Some))
}

/// A value of so many runs that it needs a pointer page. It shares a few pages with itself.
pub fn woven(store: &Store, rng: &mut Rng) -> Result<(Locator, Value)> {
    let source = random_bytes(rng.u64(..), 20 << 10);
    let stored = store.writer()?.finish_with(&source[..])?;
    let (mut woven, mut bytes) = (Locator::default(), Vec::new());
    for _ in 0..9 {
        // The slice is long enough to be shared, and the literal short enough to be inline.
        let (start, literal) = (rng.usize(..2000), random_bytes(rng.u64(..), 250));
        woven = woven.concat(stored.data().slice(start as u64..))?.concat(&literal[..])?;
        bytes.extend_from_slice(&source[start..]);
        bytes.extend_from_slice(&literal);
    }
    Ok((woven, Value::binary(bytes)))
}

pub fn weave(actor: &mut Actor) -> Result<()> {
    let key = actor.blob_key();
    let (woven, value) = woven(&actor.store, &mut actor.rng)?;
    actor.set(key, value, || actor.store.set(key.name().as_str(), woven))
}
