//! An object's attributes as a blob's, and back.

use object_store::{Attribute, Result};

use crate::catalog::{Attributes, NAMED_KIND};

/// The kinds that have no name.
const STANDARD: [(u8, Attribute); 6] = [
    (1, Attribute::ContentType),
    (2, Attribute::ContentEncoding),
    (3, Attribute::ContentLanguage),
    (4, Attribute::ContentDisposition),
    (5, Attribute::CacheControl),
    (6, Attribute::StorageClass),
];

/// It refuses those that a record cannot keep, so that no upload is wasted on them.
pub(super) fn of_object(given: &object_store::Attributes) -> Result<Attributes> {
    let mut attributes = Attributes::new();
    for (attribute, value) in given {
        let field = match (attribute, STANDARD.iter().find(|known| known.1 == *attribute)) {
            (Attribute::Metadata(name), _) => (NAMED_KIND, name.to_string()),
            (_, Some((kind, _))) => (*kind, String::new()),
            _ => {
                let source = format!("lobstore cannot keep the attribute {attribute:?}").into();
                return Err(object_store::Error::NotSupported { source });
            }
        };
        attributes.fields.insert(field, value.to_string());
    }
    attributes.encode()?;
    Ok(attributes)
}

pub(super) fn for_object(attributes: Attributes) -> object_store::Attributes {
    let known = attributes.fields.into_iter().filter_map(|((kind, name), value)| match kind {
        NAMED_KIND => Some((Attribute::Metadata(name.into()), value)),
        _ => Some((STANDARD.iter().find(|known| known.0 == kind)?.1.clone(), value)),
    });
    known.collect()
}
