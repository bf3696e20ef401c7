//! The one error type of the crate.

use std::ops::Range;
use std::sync::Arc;
use std::{fmt, io};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The key, id or file does not exist.
    NotFound,
    /// The destination exists already.
    AlreadyExists,
    /// The file is not a store.
    NotAStore,
    /// The store or the request needs something that this build lacks.
    Unsupported,
    /// Stored bytes failed verification. [`Error::damage`] says where.
    Damaged,
    /// Another process is writing to the store.
    Busy,
    /// Another transaction changed the same blob first. Nothing was committed; try again.
    Conflict,
    /// The store was opened for reading only.
    ReadOnly,
    /// The disk or the quota is full.
    Full,
    /// A sync failed, so the last commit may or may not last. Open the store again.
    OutcomeUnknown,
    /// An argument, a value or a statement is wrong.
    InvalidInput,
    /// A stated limit was passed.
    Limit,
    /// The operating system reported a failure.
    Io,
    /// An object store failed or refused a request, and retries did not help.
    Unavailable,
    /// The object that holds the store was replaced or deleted. Open it again.
    Replaced,
    /// The work was stopped through its [`Progress`](crate::Progress).
    Cancelled,
}

/// Where a store is damaged, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The blob that the damage affects, as messages print it.
    pub blob: Option<String>,
    /// The bytes of that blob which cannot be read.
    pub bytes: Option<Range<u64>>,
    /// The page that failed its check.
    pub page: u64,
    /// The check that failed.
    pub reason: &'static str,
}

impl Damage {
    pub(crate) fn new(page: u64, reason: &'static str) -> Self {
        Self { blob: None, bytes: None, page, reason }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.blob {
            // A key is quoted and an id starts with `#`. Any other name says itself what it is.
            Some(blob) if blob.starts_with(['"', '#']) => write!(f, "blob {blob} is damaged")?,
            Some(other) => write!(f, "{other} is damaged")?,
            None => write!(f, "the store is damaged")?,
        }
        if let Some(bytes) = &self.bytes {
            write!(f, " at bytes {bytes:?}")?;
        }
        write!(f, " (page {}: {})", self.page, self.reason)
    }
}

/// What failed, where, and what to do next.
///
/// It converts to [`io::Error`] and back without loss, so it survives a trip through `Read` or
/// `Write`.
///
/// ```
/// let error = lobstore::Store::in_memory()?.get("absent").unwrap_err();
/// assert_eq!(error.kind(), lobstore::ErrorKind::NotFound);
/// assert_eq!(error.to_string(), r#"blob "absent" not found in :memory:"#);
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone)]
pub struct Error(Arc<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    sqlstate: Option<&'static str>,
    damage: Option<Damage>,
    /// What the operating system, or the caller's stream, reported.
    cause: Option<Arc<io::Error>>,
    /// The page that the disk could not read.
    page: Option<u64>,
    line_and_column: Option<(u64, u64)>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Arc::new(Details {
            kind,
            message,
            sqlstate: None,
            damage: None,
            cause: None,
            page: None,
            line_and_column: None,
        }))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    /// An error that the SQL standard has a code for. The code's class sets the kind.
    pub(crate) fn with_sqlstate(sqlstate: &'static str, message: impl Into<String>) -> Self {
        let kind = match sqlstate.get(..2) {
            Some("0A") => ErrorKind::Unsupported,
            Some("54") => ErrorKind::Limit,
            _ => ErrorKind::InvalidInput,
        };
        Self::new(kind, message).edited(|details| details.sqlstate = Some(sqlstate))
    }

    pub(crate) fn damaged(damage: Damage, store_name: &str) -> Self {
        let message = format!("{damage}; run \"lobstore fsck {store_name}\"");
        Self::new(ErrorKind::Damaged, message).edited(|details| details.damage = Some(damage))
    }

    pub(crate) fn unreadable(cause: io::Error, page: u64, store_name: &str) -> Self {
        let error =
            Self::from(cause).context(format_args!("cannot read page {page} of {store_name}"));
        error.edited(|details| details.page = Some(page))
    }

    #[cfg(feature = "sql")]
    pub(crate) fn at(self, line: u64, column: u64) -> Self {
        self.edited(|details| details.line_and_column = Some((line, column)))
    }

    pub(crate) fn page(&self) -> Option<u64> {
        self.0.page
    }

    /// Whether the storage is out of reach or was given up on, which says nothing about any page.
    pub(crate) fn is_outage(&self) -> bool {
        matches!(self.0.kind, ErrorKind::Unavailable | ErrorKind::Replaced | ErrorKind::Cancelled)
    }

    /// A compaction has used up the pages that it may write to.
    pub(crate) fn out_of_room() -> Self {
        Self::new(ErrorKind::Full, "no free page is left inside the file")
    }

    pub(crate) fn is_out_of_room(&self) -> bool {
        self.0.kind == ErrorKind::Full && self.0.cause.is_none()
    }

    /// Puts what was being done in front of the message.
    pub(crate) fn context(self, action: impl fmt::Display) -> Self {
        self.edited(|details| details.message = format!("{action}: {}", details.message))
    }

    /// Takes over the source of `other`.
    pub(crate) fn caused_by(self, other: &Self) -> Self {
        self.edited(|details| details.cause.clone_from(&other.0.cause))
    }

    fn edited(mut self, edit: impl FnOnce(&mut Details)) -> Self {
        edit(Arc::make_mut(&mut self.0));
        self
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The place of the damage, for an error of kind [`ErrorKind::Damaged`].
    pub fn damage(&self) -> Option<&Damage> {
        self.0.damage.as_ref()
    }

    /// Where in the text of a statement or script the parser stopped. Both count from 1, and the
    /// column counts characters.
    pub fn line_and_column(&self) -> Option<(u64, u64)> {
        self.0.line_and_column
    }

    /// The five-character SQLSTATE code of the error.
    pub fn sqlstate(&self) -> &'static str {
        self.0.sqlstate.unwrap_or(match self.0.kind {
            ErrorKind::NotFound => "42704",
            ErrorKind::AlreadyExists => "42710",
            ErrorKind::NotAStore | ErrorKind::Damaged => "XX001",
            ErrorKind::Unsupported => "0A000",
            ErrorKind::Busy => "55P03",
            ErrorKind::Conflict => "40001",
            ErrorKind::ReadOnly => "25006",
            ErrorKind::Full => "53100",
            ErrorKind::OutcomeUnknown => "40003",
            ErrorKind::InvalidInput => "22023",
            ErrorKind::Limit => "54000",
            ErrorKind::Io => "58030",
            ErrorKind::Unavailable => "08006",
            ErrorKind::Replaced => "72000",
            ErrorKind::Cancelled => "57014",
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {
    /// The [`io::Error`] behind the error, if there is one. The message includes its text.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_deref().map(|cause| cause as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast::<Error>().unwrap_or_else(|error| {
            let kind = match error.kind() {
                io::ErrorKind::NotFound => ErrorKind::NotFound,
                io::ErrorKind::AlreadyExists => ErrorKind::AlreadyExists,
                io::ErrorKind::StorageFull
                | io::ErrorKind::QuotaExceeded
                | io::ErrorKind::FileTooLarge => ErrorKind::Full,
                _ => ErrorKind::Io,
            };
            Self::new(kind, error.to_string())
                .edited(|details| details.cause = Some(Arc::new(error)))
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::NotFound => io::ErrorKind::NotFound,
            ErrorKind::Damaged | ErrorKind::NotAStore => io::ErrorKind::InvalidData,
            ErrorKind::InvalidInput | ErrorKind::Limit => io::ErrorKind::InvalidInput,
            _ => io::ErrorKind::Other,
        };
        // Callers retry an interruption, and a stream that has failed would fail them for ever.
        let original = error
            .0
            .cause
            .as_ref()
            .map(|cause| cause.kind())
            .filter(|kind| *kind != io::ErrorKind::Interrupted);
        // A commit that may have lasted must not look like a plain lack of space.
        let original = original.filter(|_| error.kind() != ErrorKind::OutcomeUnknown);
        io::Error::new(original.unwrap_or(kind), error)
    }
}

/// A path as messages show it, with no character that a terminal would act on.
pub(crate) fn printable(path: &std::path::Path) -> String {
    let escaped =
        |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() };
    path.to_string_lossy().chars().map(escaped).collect()
}
