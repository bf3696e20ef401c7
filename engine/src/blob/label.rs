//! What errors call a stored value.

use std::fmt;
use std::sync::Arc;

/// It is put into words only when an error needs it, since most reads succeed.
#[derive(Clone)]
pub(crate) struct Label {
    pub bytes: Arc<[u8]>,
    pub write: fn(&[u8], &mut fmt::Formatter<'_>) -> fmt::Result,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.write)(&self.bytes, f)
    }
}
