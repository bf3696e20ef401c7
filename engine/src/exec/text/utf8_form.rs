//! A text as UTF-8, which is what regular expressions read.

use super::keys::KeyWalk;
use super::value::Text;
use crate::blob::Locator;
use crate::charset::{Charset, Collation};
use crate::error::Result;

pub(crate) struct Utf8Form {
    pub bytes: Locator,
    own_bytes: u64,
    /// None where the offsets of the two are the same.
    walk: Option<KeyWalk>,
}

impl Utf8Form {
    /// Text of another set is read once, and a long one is converted again as it is read.
    pub fn of(text: &Text) -> Result<Self> {
        let bytes = text.key(Collation::Binary)?;
        let walk =
            (!Self::is_stored_in(text.charset)).then(|| KeyWalk::new(text, Collation::Binary));
        Ok(Self { bytes, own_bytes: text.bytes.len(), walk })
    }

    /// Whether text of this set is its own UTF-8 form.
    pub fn is_stored_in(charset: Charset) -> bool {
        [Charset::UTF8, Charset::ASCII].contains(&charset)
    }

    /// The offset in the text's own bytes for one in these. Offsets must not fall.
    pub fn own_offset(&mut self, offset: u64) -> Result<u64> {
        match &mut self.walk {
            Some(walk) if offset < self.bytes.len() => walk.byte_offset(offset),
            Some(_) => Ok(self.own_bytes),
            None => Ok(offset),
        }
    }
}
