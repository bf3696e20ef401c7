//! Putting a map or its slabs together from many small parts.

use std::ops::Range;

use crate::blob::Locator;
use crate::error::Result;

/// A value made of new bytes and of ranges of others, in as few pieces as they allow.
#[derive(Default)]
pub(super) struct Patchwork {
    done: Locator,
    /// What follows that: a range of a numbered value, and then new bytes.
    shared: Option<(usize, Locator, Range<u64>)>,
    added: Vec<u8>,
}

impl Patchwork {
    pub fn add(&mut self, bytes: &[u8]) {
        self.added.extend_from_slice(bytes);
    }

    pub fn share(&mut self, number: usize, value: &Locator, range: Range<u64>) -> Result<()> {
        match &mut self.shared {
            Some((last, _, open))
                if (*last, open.end) == (number, range.start) && self.added.is_empty() =>
            {
                open.end = range.end;
            }
            _ => {
                self.done = std::mem::take(self).finish()?;
                self.shared = Some((number, value.clone(), range));
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Locator> {
        let shared = self.shared.map(|(_, value, range)| value.slice(range)).unwrap_or_default();
        self.done.concat(shared)?.concat(self.added)
    }
}
