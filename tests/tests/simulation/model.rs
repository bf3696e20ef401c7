//! What a store should hold, as plain bytes.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use fastrand::Rng;
use lobstore::{Blob, BlobType, Charset, Result, Snapshot};

pub const BLOB_COUNT: usize = 8;
pub const ROW_COUNT: i64 = 4;
const PAGE_BYTES: usize = lobstore_tests::SMALL_PAGE as usize;

/// There are few, so that operations meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Blob(usize),
    /// A row of the table `items`.
    Row(i64),
}

impl Key {
    pub fn blobs() -> impl Iterator<Item = Self> {
        (0..BLOB_COUNT).map(Self::Blob)
    }

    pub fn rows() -> impl Iterator<Item = Self> {
        (0..ROW_COUNT).map(Self::Row)
    }

    /// The key of a blob in the store. Some are long, so that the catalog has several pages.
    pub fn name(self) -> String {
        let Self::Blob(number) = self else { panic!("{self:?} has no name") };
        format!("{number}{}", "-".repeat(number % 2 * 700))
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Value {
    pub bytes: Arc<Vec<u8>>,
    /// UTF-8, or else binary.
    pub is_text: bool,
}

impl Value {
    pub fn binary(bytes: Vec<u8>) -> Self {
        Self { bytes: bytes.into(), is_text: false }
    }

    /// Its length is near a bound of inline values, pages or runs more often than chance would have it.
    pub fn random(rng: &mut Rng, is_text: bool) -> Self {
        let length = match rng.u8(..10) {
            0..=2 => rng.usize(..100),
            3..=5 => rng.usize(..PAGE_BYTES),
            6 | 7 => rng.usize(1..=4) * PAGE_BYTES + rng.usize(..3) - 1,
            _ => rng.usize(..10 * PAGE_BYTES),
        };
        if !is_text {
            return Self::binary(lobstore_tests::random_bytes(rng.u64(..), length));
        }
        let letters = ['a', 'b', 'c', ' ', '\n', 'é', '語', '🦞'];
        let unit: String = (0..rng.usize(20..40)).map(|_| rng.choice(letters).unwrap()).collect();
        let mut text = unit.repeat(length.div_ceil(unit.len()));
        text.truncate(text.floor_char_boundary(length));
        Self { bytes: text.into_bytes().into(), is_text }
    }

    pub fn read(blob: &Blob) -> Result<Self> {
        let is_text = blob.blob_type().charset().is_some();
        Ok(Self { bytes: blob.data().to_vec()?.into(), is_text })
    }

    pub fn blob_type(&self) -> BlobType {
        if self.is_text { BlobType::text(Charset::UTF8) } else { BlobType::BINARY }
    }

    pub fn to_blob(&self) -> Blob {
        Blob::new(&self.bytes[..]).with_type(self.blob_type())
    }

    /// The value with `start..end` replaced. `None` if `start` is past the end, or if that would
    /// leave text malformed.
    pub fn spliced(&self, start: usize, end: usize, bytes: &[u8]) -> Option<Self> {
        let rest = self.bytes.get(end..).unwrap_or_default();
        self.with_bytes([self.bytes.get(..start)?, bytes, rest].concat())
    }

    pub fn appended(&self, bytes: &[u8]) -> Option<Self> {
        self.spliced(self.bytes.len(), usize::MAX, bytes)
    }

    /// Other bytes of the same type, if they fit it.
    pub fn with_bytes(&self, bytes: Vec<u8>) -> Option<Self> {
        let fits = !self.is_text || str::from_utf8(&bytes).is_ok();
        fits.then(|| Self { bytes: bytes.into(), is_text: self.is_text })
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_text { "text" } else { "binary" };
        write!(f, "{kind}:{}:{:08x}", self.bytes.len(), lobstore_format::checksum(&self.bytes))
    }
}

/// A whole store.
pub type State = BTreeMap<Key, Value>;

/// A part of a store. `None` says that there is no such key.
pub type Entries = BTreeMap<Key, Option<Value>>;

pub fn holds(state: &State, entries: &Entries) -> bool {
    entries.iter().all(|(key, value)| state.get(key) == value.as_ref())
}

pub fn assign(state: &mut State, key: Key, value: Option<Value>) {
    match value {
        Some(value) => state.insert(key, value),
        None => state.remove(&key),
    };
}

pub fn read_blob(snapshot: &Snapshot, key: Key) -> Result<Option<Value>> {
    snapshot.blob(key.name().as_str())?.as_ref().map(Value::read).transpose()
}

pub fn read_all_blobs(snapshot: &Snapshot) -> Result<Entries> {
    let mut entries: Entries = Key::blobs().map(|key| (key, None)).collect();
    for listed in snapshot.list("") {
        let (name, blob) = listed?;
        let key = Key::blobs().find(|key| name == key.name().as_str().into());
        entries
            .insert(key.expect("only keys that were stored are listed"), Some(Value::read(&blob)?));
    }
    Ok(entries)
}
