//! An object's attributes as the bytes that its record keeps: a run of fields, each a kind byte,
//! then a name and a value in UTF-8, both led by a 16-bit length.

use object_store::{Attribute, Attributes, Result};

use crate::blob::Locator;
use crate::error::{Error, ErrorKind};

/// The longest encoding. It keeps each length within 16 bits.
const MAX_BYTES: usize = u16::MAX as usize;
const USER_METADATA: u8 = 0;
/// The kinds that have no name.
const STANDARD: [(u8, Attribute); 6] = [
    (1, Attribute::ContentType),
    (2, Attribute::ContentEncoding),
    (3, Attribute::ContentLanguage),
    (4, Attribute::ContentDisposition),
    (5, Attribute::CacheControl),
    (6, Attribute::StorageClass),
];

pub(super) fn encode(attributes: &Attributes) -> Result<Vec<u8>> {
    let mut fields = Vec::new();
    for (attribute, value) in attributes {
        let (kind, name) = match (attribute, STANDARD.iter().find(|known| known.1 == *attribute)) {
            (Attribute::Metadata(name), _) => (USER_METADATA, &**name),
            (_, Some((kind, _))) => (*kind, ""),
            _ => {
                let source = format!("lobstore cannot keep the attribute {attribute:?}").into();
                return Err(object_store::Error::NotSupported { source });
            }
        };
        fields.push((kind, name, &**value));
    }
    fields.sort_unstable();
    let mut bytes = Vec::new();
    for (kind, name, value) in fields {
        bytes.push(kind);
        for text in [name, value] {
            bytes.extend((text.len() as u16).to_le_bytes());
            bytes.extend(text.as_bytes());
        }
    }
    if bytes.len() > MAX_BYTES {
        let message =
            format!("the attributes take {} bytes, and the limit is {MAX_BYTES}", bytes.len());
        return Err(Error::new(ErrorKind::Limit, message).into());
    }
    Ok(bytes)
}

pub(super) fn decode(encoded: &Locator) -> crate::error::Result<Attributes> {
    let bytes = encoded.slice(..MAX_BYTES as u64).to_vec()?;
    parse(&bytes).filter(|_| bytes.len() as u64 == encoded.len()).ok_or_else(|| {
        let message = "the attributes are not in a layout that this build knows";
        Error::new(ErrorKind::Unsupported, message)
    })
}

fn parse(mut rest: &[u8]) -> Option<Attributes> {
    let mut attributes = Attributes::new();
    while let Some(kind) = rest.split_off_first() {
        let (name, value) = (take_text(&mut rest)?, take_text(&mut rest)?);
        let attribute = match STANDARD.iter().find(|known| known.0 == *kind) {
            Some((_, attribute)) => attribute.clone(),
            None if *kind == USER_METADATA => Attribute::Metadata(name.into()),
            // A later version may add kinds.
            None => continue,
        };
        attributes.insert(attribute, value.into());
    }
    Some(attributes)
}

fn take_text(rest: &mut &[u8]) -> Option<String> {
    let length = u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?);
    String::from_utf8(rest.split_off(..usize::from(length))?.to_vec()).ok()
}
