//! What a blob's bytes stand for.

use lobstore_format::TypeTag;

use crate::charset::{Charset, Collation};
use crate::error::{Error, Result};

const TEXT: i16 = 1;

/// A blob's subtype, and for text its character set and collation.
///
/// ```
/// use lobstore::{BlobType, Charset};
///
/// let store = lobstore::Store::in_memory()?;
/// let utf8 = BlobType::text(Charset::UTF8);
/// assert!(store.writer_of(utf8)?.finish_with("café".as_bytes()).is_ok());
/// assert!(store.writer_of(utf8)?.finish_with(&b"caf\xE9"[..]).is_err());
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlobType {
    sub_type: i16,
    charset: Option<Charset>,
    collation: Collation,
    has_bom: bool,
    unused_bits: Option<u8>,
}

impl BlobType {
    /// Subtype 0: bytes with no further meaning.
    pub const BINARY: Self = Self {
        sub_type: 0,
        charset: None,
        collation: Collation::Binary,
        has_bom: false,
        unused_bits: None,
    };

    /// Subtype 1: text, which is validated whenever it is stored.
    pub fn text(charset: Charset) -> Self {
        Self { sub_type: TEXT, charset: Some(charset), ..Self::BINARY }
    }

    /// One of the subtypes from -1 to -32768, whose meaning is yours.
    pub fn user(sub_type: i16) -> Result<Self> {
        if sub_type >= 0 {
            return Err(Error::invalid(format!(
                "subtype {sub_type} is reserved; your own subtypes run from -1 to -32768"
            )));
        }
        Ok(Self { sub_type, ..Self::BINARY })
    }

    /// A bit string that leaves the low `unused_bits` of its last byte unused.
    pub(crate) fn bits(unused_bits: u8) -> Self {
        Self { unused_bits: Some(unused_bits % 8), ..Self::BINARY }
    }

    /// The same text type with another collation. Other types have none, and stay as they are.
    pub fn with_collation(self, collation: Collation) -> Self {
        if self.charset.is_some() { Self { collation, ..self } } else { self }
    }

    /// The same text type, saying whether a byte-order mark at the start of the value is to be
    /// taken as one. Such a mark is kept in the bytes, and is no character to the operators.
    pub fn with_bom(self, has_bom: bool) -> Self {
        let can_have_bom = self.charset.is_some_and(|charset| !charset.bom().is_empty());
        Self { has_bom: has_bom && can_have_bom, ..self }
    }

    /// 0 for binary, 1 for text, and negative for your own.
    pub fn sub_type(self) -> i16 {
        self.sub_type
    }

    /// The character set, if the type is text.
    pub fn charset(self) -> Option<Charset> {
        self.charset
    }

    /// How text of this type compares.
    pub fn collation(self) -> Collation {
        self.collation
    }

    /// Whether the value starts with a byte-order mark.
    pub fn has_bom(self) -> bool {
        self.has_bom
    }

    pub(crate) fn unused_bits(self) -> Option<u8> {
        self.unused_bits
    }

    pub(crate) fn to_tag(self) -> TypeTag {
        TypeTag {
            sub_type: self.sub_type,
            charset: self.charset.map_or(0, Charset::id),
            collation: self.collation.id(),
            has_bom: self.has_bom,
            last_byte_bits: self.unused_bits.map_or(0, |unused| 8 - unused),
        }
    }

    /// `None` if no type has this tag, or no value of the type has this length.
    pub(crate) fn from_tag(tag: TypeTag, length_bytes: u64) -> Option<Self> {
        let blob_type = match (tag.sub_type, tag.last_byte_bits) {
            (TEXT, _) => Self::text(Charset::from_id(tag.charset)?)
                .with_collation(Collation::from_id(tag.collation)?)
                .with_bom(tag.has_bom),
            (0, 0) => Self::BINARY,
            (0, used) => Self::bits(8u8.checked_sub(used)?),
            (sub_type, _) => Self::user(sub_type).ok()?,
        };
        let bom = blob_type.charset.filter(|_| blob_type.has_bom).map(Charset::bom);
        let least_bytes = bom.map_or(usize::from(blob_type.unused_bits > Some(0)), <[u8]>::len);
        (blob_type.to_tag() == tag && length_bytes >= least_bytes as u64).then_some(blob_type)
    }
}

#[cfg(feature = "zstd")]
impl BlobType {
    /// The user subtype, named `ZSTD`, of values compressed by Zstandard. Every store has filters
    /// to it from binary and text, and back.
    pub const ZSTD_SUB_TYPE: i16 = crate::exec::ZSTD_SUB_TYPE;
}

impl Default for BlobType {
    fn default() -> Self {
        Self::BINARY
    }
}
