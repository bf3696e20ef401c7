//! What a blob is reached by: a key, or an 8-byte id.

use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use lobstore_format::MAX_CATALOG_KEY_BYTES;

use super::place::TablePlace;
use crate::blob::Label;
use crate::error::{Error, ErrorKind, Result};

/// The longest key.
pub const MAX_KEY_BYTES: usize = 1024;

/// The first byte of a catalog key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Namespace {
    Key = 0,
    Id = 1,
    /// The definitions of SQL tables.
    Schema = 2,
    /// The rows of SQL tables.
    Row = 3,
    /// The large values that those rows refer to.
    Cell = 4,
    /// The one record whose settings are the store's defaults.
    Defaults = 5,
    /// The one record in which a store remembers what was synced to it.
    Marks = 6,
}

// The first byte of a name among the definitions.
pub(super) const TABLE_TAG: u8 = b't';
pub(super) const DOMAIN_TAG: u8 = b'd';
pub(super) const FILTER_TAG: u8 = b'f';
pub(super) const SUB_TYPE_TAG: u8 = b's';

/// The 8-byte id of a blob, for a host database to keep in its own row.
///
/// [`Transaction::insert`](crate::Transaction::insert) hands them out. An id that was committed is
/// never handed out again.
///
/// ```
/// let store = lobstore::Store::in_memory()?;
/// let in_row = store.update(|transaction| transaction.insert("a picture"))?.to_bytes();
/// assert_eq!(store.get(lobstore::BlobId::from_bytes(in_row))?.to_vec()?, b"a picture");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlobId(u64);

impl BlobId {
    /// The id as bytes that sort as the ids do.
    pub fn to_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }

    /// The id that [`BlobId::to_bytes`] gave these bytes for.
    pub fn from_bytes(bytes: [u8; 8]) -> Self {
        Self(u64::from_be_bytes(bytes))
    }
}

impl From<u64> for BlobId {
    fn from(number: u64) -> Self {
        Self(number)
    }
}

impl From<BlobId> for u64 {
    fn from(id: BlobId) -> Self {
        id.0
    }
}

impl fmt::Display for BlobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", self.0)
    }
}

/// A key or a [`BlobId`]. Strings, byte strings and ids all convert to it.
///
/// It prints as a quoted key with control characters escaped, or as `#` and the id. A report of
/// damage can also name a part of a table, which prints as its [`TablePlace`].
#[derive(Clone)]
pub struct Name {
    catalog_key: Arc<[u8]>,
    /// Only for messages. Two names are the same if their catalog keys are.
    place: Option<Arc<TablePlace>>,
}

impl Name {
    pub(crate) fn new(namespace: Namespace, bytes: &[u8]) -> Self {
        let catalog_key = std::iter::once(namespace as u8).chain(bytes.iter().copied()).collect();
        Self { catalog_key, place: None }
    }

    pub(crate) fn from_catalog_key(key: &[u8]) -> Self {
        Self { catalog_key: key.into(), place: None }
    }

    /// The same name, which messages show as `place`.
    pub(crate) fn at(self, place: TablePlace) -> Self {
        Self { place: Some(place.into()), ..self }
    }

    pub(crate) fn label(&self) -> Label {
        Arc::new(self.clone())
    }

    pub(crate) fn catalog_key(&self) -> &[u8] {
        &self.catalog_key
    }

    /// The bytes after the namespace, if it is this one.
    pub(crate) fn bytes_in(&self, namespace: Namespace) -> Option<&[u8]> {
        self.catalog_key.strip_prefix(&[namespace as u8])
    }

    /// Whether the record holds a value that a user stored, rather than a row or a definition.
    pub(crate) fn holds_value(&self) -> bool {
        [Namespace::Schema, Namespace::Row, Namespace::Defaults, Namespace::Marks]
            .iter()
            .all(|other| self.bytes_in(*other).is_none())
    }

    /// The number that the name took from the store's counter of ids.
    pub(crate) fn issued_id(&self) -> Option<BlobId> {
        let of_value = self.bytes_in(Namespace::Cell).and_then(|key| key.last_chunk().copied());
        self.id().or(of_value.map(BlobId::from_bytes))
    }

    /// The table, row and column, if a report has named a part of a table. It is `None` where the
    /// table's definition is lost too.
    pub fn table_place(&self) -> Option<&TablePlace> {
        self.place.as_deref()
    }

    /// The key, if the name is one.
    pub fn key(&self) -> Option<&[u8]> {
        self.bytes_in(Namespace::Key)
    }

    /// The id, if the name is one.
    pub fn id(&self) -> Option<BlobId> {
        self.bytes_in(Namespace::Id)?.try_into().ok().map(BlobId::from_bytes)
    }

    pub(crate) fn check_length(&self) -> Result<()> {
        let limit = if self.key().is_some() { MAX_KEY_BYTES } else { MAX_CATALOG_KEY_BYTES - 1 };
        let length = self.catalog_key.len().saturating_sub(1);
        if length > limit {
            let message = format!("the key is too long: {length} bytes, and the limit is {limit}");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.catalog_key == other.catalog_key
    }
}

impl Eq for Name {}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.catalog_key.cmp(&other.catalog_key)
    }
}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.catalog_key.hash(state);
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(id) = self.id() {
            return id.fmt(f);
        }
        if let Some(place) = &self.place {
            return place.fmt(f);
        }
        if self.bytes_in(Namespace::Defaults) == Some(&[]) {
            return f.write_str("the record of default settings");
        }
        if self.bytes_in(Namespace::Marks) == Some(&[]) {
            return f.write_str("the record of past syncs");
        }
        let (kind, key) = match (self.key(), self.bytes_in(Namespace::Schema)) {
            (Some(key), _) => ("", key),
            // A distinct type is kept as one, and only its record could tell.
            (_, Some([DOMAIN_TAG, name @ ..])) => ("domain ", name),
            (_, Some([FILTER_TAG, name @ ..])) => ("filter ", name),
            (_, Some([SUB_TYPE_TAG, name @ ..])) => ("subtype ", name),
            _ => {
                f.write_str("table record ")?;
                return self.catalog_key.iter().try_for_each(|byte| write!(f, "{byte:02X}"));
            }
        };
        write!(f, "{kind}\"")?;
        for part in key.utf8_chunks() {
            for character in part.valid().chars() {
                match character {
                    '\'' => f.write_char(character)?,
                    _ => write!(f, "{}", character.escape_debug())?,
                }
            }
            write!(f, "{}", part.invalid().escape_ascii())?;
        }
        f.write_char('"')
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<T: AsRef<[u8]> + ?Sized> From<&T> for Name {
    fn from(key: &T) -> Self {
        Self::new(Namespace::Key, key.as_ref())
    }
}

impl From<String> for Name {
    fn from(key: String) -> Self {
        (&key).into()
    }
}

impl From<Vec<u8>> for Name {
    fn from(key: Vec<u8>) -> Self {
        (&key).into()
    }
}

impl From<BlobId> for Name {
    fn from(id: BlobId) -> Self {
        Self::new(Namespace::Id, &id.to_bytes())
    }
}

impl From<&Name> for Name {
    fn from(name: &Name) -> Self {
        name.clone()
    }
}
