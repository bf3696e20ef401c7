//! Text and bit strings as blobs, and back.

use super::{Blob, BlobType};
use crate::error::{Error, Result};
use crate::exec::{Bits, Text};

impl TryFrom<&Blob> for Text {
    type Error = Error;

    /// The characters of a text blob, without its byte-order mark. A stored one is not read.
    fn try_from(blob: &Blob) -> Result<Self> {
        let blob_type = blob.true_type()?;
        let Some(charset) = blob_type.charset() else {
            let message = "the blob is not text; Text::decode reads its bytes in a character set";
            return Err(Error::with_sqlstate("42804", message));
        };
        let text = Self::decode(blob.data(), charset)?.with_collation(blob_type.collation());
        Ok(if blob_type.has_bom() { text.without_bom() } else { text })
    }
}

impl From<&Text> for Blob {
    fn from(text: &Text) -> Self {
        let blob_type = BlobType::text(text.charset()).with_collation(text.collation());
        Self::new(text.bytes().clone()).with_type(blob_type)
    }
}

impl From<Text> for Blob {
    fn from(text: Text) -> Self {
        Self::from(&text)
    }
}

impl TryFrom<&Blob> for Bits {
    type Error = Error;

    /// The bits of a stored bit string, or all the bits of any other blob.
    fn try_from(blob: &Blob) -> Result<Self> {
        let unused_bits = blob.blob_type().unused_bits().unwrap_or(0);
        Self::new(blob.data(), (blob.len() * 8).saturating_sub(unused_bits.into()))
    }
}

impl TryFrom<&Bits> for Blob {
    type Error = Error;

    fn try_from(bits: &Bits) -> Result<Self> {
        let unused_bits = (bits.len().next_multiple_of(8) - bits.len()) as u8;
        Ok(Self::new(bits.to_locator()?).with_type(BlobType::bits(unused_bits)))
    }
}
