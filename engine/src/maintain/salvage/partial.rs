//! Putting together what is left of a damaged blob, and naming it.

use std::sync::Arc;

use lobstore_format::v2::{Content, Node, Record};
use lobstore_format::{Compression, MAX_EXTENT_BYTES};

use super::soundness::Part;
use crate::blob::tree::Relocator;
use crate::blob::{Locator, Stored};
use crate::catalog::{Blob, MAX_KEY_BYTES, Name};
use crate::error::Result;
use crate::pages::{Holds, PageReader, Space};

/// Joins parts in the new store.
pub(super) struct Joiner<'a> {
    space: &'a Arc<Space>,
    /// Every gap in a plain value is a slice of this, so a gap of any length takes few pages.
    zeros: Locator,
}

impl<'a> Joiner<'a> {
    pub fn new(space: &'a Arc<Space>) -> Self {
        Self { space, zeros: Locator::default() }
    }

    /// The value with zeros for its lost parts. `relocator` holds the pages of the others.
    pub fn join(
        &mut self,
        relocator: &mut Relocator,
        parts: Vec<Part>,
        record: &Record,
    ) -> Result<Locator> {
        let mut value = Locator::default();
        for part in parts {
            value = value.concat(match part {
                Part::Lost(length_bytes) if record.settings.compression() != Compression::None => {
                    Locator::zeros(length_bytes)?
                }
                Part::Lost(length_bytes) => self.zeros(length_bytes)?,
                Part::Sound(height, entry) => {
                    let node = Node::new(height, vec![entry]);
                    let mut content = Content { node, ..Content::default() };
                    relocator.move_content(&mut content, None, usize::MAX)?;
                    self.locator(content, record, Holds::default())
                }
            })?;
        }
        value.concat(&record.data.tail[..])
    }

    fn locator(&self, content: Content, record: &Record, holds: Holds) -> Locator {
        Stored::binary(content, record, PageReader::of_drafts(&self.space.pager, holds))
    }

    fn zeros(&mut self, length_bytes: u64) -> Result<Locator> {
        while self.zeros.len() < length_bytes {
            let longer = match self.zeros.len() {
                0 => Locator::zeros(MAX_EXTENT_BYTES as u64)?,
                length => self.zeros.concat(self.zeros.slice(..Locator::MAX_BYTES - length))?,
            };
            let (record, holds) = Blob::new(longer).draft(self.space)?;
            self.zeros = self.locator(record.data.clone(), &record, holds);
        }
        Ok(self.zeros.slice(..length_bytes))
    }
}

/// A key for what is left of the blob called `name`. The number keeps such keys apart.
pub(super) fn partial_name(name: &Name, number: u64) -> Name {
    let mut key = format!("salvaged-partial/{number}/").into_bytes();
    key.extend(name.key().map_or_else(|| name.to_string().into_bytes(), <[u8]>::to_vec));
    key.truncate(MAX_KEY_BYTES);
    key.into()
}
