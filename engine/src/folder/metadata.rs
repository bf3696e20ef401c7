//! A file's mode and time, and the attributes that keep them.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::catalog::{Attributes, Blob};
use crate::error::{ErrorKind, Result};

const MODE: &str = "file-mode";
const TIME: &str = "file-mtime";
/// The permissions, and the sticky bit.
const KEPT_BITS: u32 = 0o1777;
const SET_ID_BITS: u32 = 0o6000;

/// What an import can keep of a file or folder beside its bytes. A blob has it as the attributes
/// `file-mode`, in octal, and `file-mtime`, in seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileMetadata {
    /// The mode. Of its bits, only the permissions and the sticky bit are kept or restored.
    pub mode: Option<u32>,
    /// The time of the last change to the contents.
    pub modified: Option<SystemTime>,
}

impl FileMetadata {
    /// As much as is known.
    pub fn new(mode: Option<u32>, modified: Option<SystemTime>) -> Self {
        Self { mode, modified }
    }

    /// What was kept with `blob`. An attribute that is malformed counts as absent.
    pub fn of(blob: &Blob) -> Result<Self> {
        let attributes = match blob.attributes() {
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(Self::default()),
            attributes => attributes?,
        };
        let mode = attributes.get(MODE).and_then(|mode| u32::from_str_radix(mode, 8).ok());
        let modified = attributes.get(TIME).and_then(parse_time);
        Ok(Self { mode: mode.map(|mode| mode & KEPT_BITS), modified })
    }

    pub(super) fn has_set_id(self) -> bool {
        self.mode.is_some_and(|mode| mode & SET_ID_BITS != 0)
    }

    /// Sets the attributes of what is known. Returns whether that changed any.
    pub(super) fn note_in(self, attributes: &mut Attributes) -> bool {
        let mode = self.mode.map(|mode| format!("{:o}", mode & KEPT_BITS));
        let mut is_changed = false;
        for (name, value) in [(MODE, mode), (TIME, self.modified.map(time_text))] {
            if let Some(value) = value {
                is_changed |= attributes.insert(name, &*value) != Some(value);
            }
        }
        is_changed
    }

    pub(super) fn restore_mode(self, file: &File) -> io::Result<()> {
        self.mode.map_or(Ok(()), |mode| file.set_permissions(Permissions::from_mode(mode)))
    }

    pub(super) fn restore_time(self, file: &File) -> io::Result<()> {
        self.modified.map_or(Ok(()), |time| file.set_modified(time))
    }
}

impl From<&Metadata> for FileMetadata {
    fn from(metadata: &Metadata) -> Self {
        Self::new(Some(metadata.permissions().mode()), metadata.modified().ok())
    }
}

/// Decimal seconds, as the extended headers of tar have them too.
pub(super) fn time_text(time: SystemTime) -> String {
    let (sign, span) = match time.duration_since(UNIX_EPOCH) {
        Ok(span) => ("", span),
        Err(earlier) => ("-", earlier.duration()),
    };
    match span.subsec_nanos() {
        0 => format!("{sign}{}", span.as_secs()),
        nanos => format!("{sign}{}.{nanos:09}", span.as_secs()),
    }
}

pub(super) fn parse_time(text: &str) -> Option<SystemTime> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (seconds, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let span = Duration::new(seconds.parse().ok()?, format!("{fraction:0<9.9}").parse().ok()?);
    if unsigned == text { UNIX_EPOCH.checked_add(span) } else { UNIX_EPOCH.checked_sub(span) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_come_back_from_their_text() {
        for text in ["0", "1700000000.000000001", "-1.500000000", "-86400"] {
            assert_eq!(parse_time(text).map(time_text).as_deref(), Some(text));
        }
        assert_eq!(parse_time("1.5"), Some(UNIX_EPOCH + Duration::from_millis(1500)));
        for text in ["", "x", "1.é", "18446744073709551615.9999999999", "--1"] {
            assert_eq!(parse_time(text), None, "{text}");
        }
    }
}
