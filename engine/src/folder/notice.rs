//! What a call has to tell, and goes on from.

use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::error::{Error, printable};

/// The class of a [`Notice`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NoticeKind {
    /// Nothing is missing, but the result may not be what was meant.
    Warning,
    /// Something is left out by rule, such as a symbolic link.
    Skipped,
    /// Something is left out that should not be, such as a file that cannot be read.
    Failed,
    /// Something is left out because the store is damaged.
    Damaged,
}

/// Something that the user should hear of, and that does not stop the work. It prints as one line.
#[derive(Clone, Debug)]
pub struct Notice {
    kind: NoticeKind,
    message: String,
}

impl Notice {
    pub(super) fn warning(message: impl Into<String>) -> Self {
        Self { kind: NoticeKind::Warning, message: message.into() }
    }

    pub(super) fn left_out(
        kind: NoticeKind,
        what: impl fmt::Display,
        reason: impl fmt::Display,
    ) -> Self {
        Self { kind, message: format!("skipped {what}: {reason}") }
    }

    pub(super) fn damaged(error: &Error) -> Self {
        Self { kind: NoticeKind::Damaged, message: error.to_string() }
    }

    /// The class of the notice.
    pub fn kind(&self) -> NoticeKind {
        self.kind
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// A path in a message, with the exact bytes of a name that is not UTF-8.
pub(super) fn shown(path: impl AsRef<Path>) -> String {
    let parts = path.as_ref().as_os_str().as_bytes().utf8_chunks();
    parts
        .map(|part| printable(part.valid().as_ref()) + &part.invalid().escape_ascii().to_string())
        .collect()
}
