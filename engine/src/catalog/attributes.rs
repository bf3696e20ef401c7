//! A blob's attributes, and the bytes that its record keeps of them: a run of fields, each a kind
//! byte, then a name and a value in UTF-8, both led by a 16-bit length.

use std::collections::BTreeMap;

use crate::blob::Locator;
use crate::error::{Error, ErrorKind, Result};

/// The longest encoding. It keeps each length within 16 bits.
const MAX_BYTES: usize = u16::MAX as usize;
/// The kind of a field that has a name of its own.
pub(crate) const NAMED_KIND: u8 = 0;
/// What the kinds from 1 on stand for.
const STANDARD_NAMES: [&str; 6] = [
    "Content-Type",
    "Content-Encoding",
    "Content-Language",
    "Content-Disposition",
    "Cache-Control",
    "Storage-Class",
];

/// Short texts that are kept with a blob, each under a name.
///
/// `Content-Type`, `Content-Encoding`, `Content-Language`, `Content-Disposition`, `Cache-Control`
/// and `Storage-Class` are the attributes that an object store knows by those names. All others are
/// its user metadata.
///
/// ```
/// use lobstore::{Attributes, Blob};
///
/// let store = lobstore::Store::in_memory()?;
/// let mut attributes = Attributes::new();
/// attributes.insert("Content-Type", "image/png");
/// store.set("logo", Blob::new("PNG").with_attributes(&attributes)?)?;
/// store.append("logo", "IEND")?;
/// let kept = store.blob("logo")?.expect("just stored").attributes()?;
/// assert_eq!(kept.get("Content-Type"), Some("image/png"));
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Attributes {
    /// Each value by its kind and name. Kinds that a later version adds are carried along.
    pub(crate) fields: BTreeMap<(u8, String), String>,
}

fn field_of(name: &str) -> (u8, String) {
    match STANDARD_NAMES.iter().position(|standard| *standard == name) {
        Some(index) => (index as u8 + 1, String::new()),
        None => (NAMED_KIND, name.to_owned()),
    }
}

impl Attributes {
    /// None at all.
    pub fn new() -> Self {
        Self::default()
    }

    /// The value of an attribute.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.fields.get(&field_of(name)).map(String::as_str)
    }

    /// Sets an attribute. Returns the value that it had.
    pub fn insert(&mut self, name: &str, value: impl Into<String>) -> Option<String> {
        self.fields.insert(field_of(name), value.into())
    }

    /// Removes an attribute. Returns the value that it had.
    pub fn remove(&mut self, name: &str) -> Option<String> {
        self.fields.remove(&field_of(name))
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.fields.iter().filter_map(|((kind, name), value)| match *kind {
            NAMED_KIND => Some((&**name, &**value)),
            kind => Some((*STANDARD_NAMES.get(usize::from(kind) - 1)?, &**value)),
        })
    }

    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for ((kind, name), value) in &self.fields {
            bytes.push(*kind);
            for text in [name, value] {
                bytes.extend((text.len() as u16).to_le_bytes());
                bytes.extend(text.as_bytes());
            }
        }
        if bytes.len() > MAX_BYTES {
            let message =
                format!("the attributes take {} bytes, and the limit is {MAX_BYTES}", bytes.len());
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(bytes)
    }

    pub(super) fn decode(encoded: &Locator) -> Result<Self> {
        let bytes = encoded.slice(..MAX_BYTES as u64).to_vec()?;
        Self::parse(&bytes).filter(|_| bytes.len() as u64 == encoded.len()).ok_or_else(|| {
            let message = "the attributes are not in a layout that this build knows";
            Error::new(ErrorKind::Unsupported, message)
        })
    }

    fn parse(mut rest: &[u8]) -> Option<Self> {
        let mut attributes = Self::new();
        while let Some(kind) = rest.split_off_first() {
            attributes.fields.insert((*kind, take_text(&mut rest)?), take_text(&mut rest)?);
        }
        Some(attributes)
    }
}

fn take_text(rest: &mut &[u8]) -> Option<String> {
    let length = u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?);
    String::from_utf8(rest.split_off(..usize::from(length))?.to_vec()).ok()
}
