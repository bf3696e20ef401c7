//! The boundary: from results and panics to a status and a message.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use engine::ErrorKind;

/// What a call returns.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::enum_variant_names, reason = "C has one namespace")]
pub enum Status {
    /// Success.
    LobstoreOk = 0,
    /// The key, id or file does not exist.
    LobstoreNotFound = 1,
    /// The destination exists already.
    LobstoreExists = 2,
    /// The file is not a store.
    LobstoreNotAStore = 3,
    /// The store or the request needs something that this build lacks.
    LobstoreUnsupported = 4,
    /// Stored bytes failed verification.
    LobstoreDamaged = 5,
    /// Another writer kept the store for the whole timeout.
    LobstoreBusy = 6,
    /// Another transaction changed the same blob first. Nothing was committed; try again.
    LobstoreConflict = 7,
    /// The store or the snapshot can only be read.
    LobstoreReadOnly = 8,
    /// The disk or the quota is full.
    LobstoreFull = 9,
    /// A sync failed, so the last commit may or may not last. Open the store again.
    LobstoreOutcomeUnknown = 10,
    /// An argument, a value or a statement is wrong.
    LobstoreInvalid = 11,
    /// A stated limit was passed.
    LobstoreLimit = 12,
    /// The operating system reported a failure.
    LobstoreIo = 13,
    /// A pointer is NULL, a flag is unknown, or the handle is in no state for the call.
    LobstoreMisuse = 14,
    /// A fault in lobstore itself. Free the handles of the call.
    LobstoreInternal = 15,
    /// No error: there is another row or entry.
    LobstoreRow = 100,
    /// No error: there are no more.
    LobstoreDone = 101,
}

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    status: Status,
    sqlstate: &'static str,
    message: String,
}

impl Failure {
    pub fn new(status: Status, sqlstate: &'static str, message: impl Into<String>) -> Self {
        Self { status, sqlstate, message: message.into() }
    }

    pub fn misuse(message: impl Into<String>) -> Self {
        Self::new(Status::LobstoreMisuse, "HY000", message)
    }

    pub fn internal(message: &str) -> Self {
        Self::new(Status::LobstoreInternal, "XX000", format!("internal error: {message}"))
    }

    fn of_panic(panic: Box<dyn Any + Send>) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Self::internal(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic"))
    }
}

impl From<engine::Error> for Failure {
    fn from(error: engine::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::NotFound => Status::LobstoreNotFound,
            ErrorKind::AlreadyExists => Status::LobstoreExists,
            ErrorKind::NotAStore => Status::LobstoreNotAStore,
            ErrorKind::Unsupported => Status::LobstoreUnsupported,
            ErrorKind::Damaged => Status::LobstoreDamaged,
            ErrorKind::Busy => Status::LobstoreBusy,
            ErrorKind::Conflict => Status::LobstoreConflict,
            ErrorKind::ReadOnly => Status::LobstoreReadOnly,
            ErrorKind::Full => Status::LobstoreFull,
            ErrorKind::OutcomeUnknown => Status::LobstoreOutcomeUnknown,
            ErrorKind::InvalidInput => Status::LobstoreInvalid,
            ErrorKind::Limit => Status::LobstoreLimit,
            _ => Status::LobstoreIo,
        };
        Self::new(status, error.sqlstate(), error.to_string())
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        engine::Error::from(error).into()
    }
}

struct LastError {
    message: CString,
    sqlstate: CString,
}

thread_local! {
    static LAST_ERROR: RefCell<Option<LastError>> = const { RefCell::new(None) };
}

/// Runs the body of an exported function. No panic leaves it.
pub fn call(body: impl FnOnce() -> Result) -> Status {
    call_for_status(|| body().map(|()| Status::LobstoreOk))
}

/// As [`call`], for a function with more than one way to succeed.
pub fn call_for_status(body: impl FnOnce() -> Result<Status>) -> Status {
    let outcome = catch_unwind(AssertUnwindSafe(body));
    outcome.unwrap_or_else(|panic| Err(Failure::of_panic(panic))).unwrap_or_else(|failure| {
        let Failure { status, sqlstate, message } = failure;
        let error = LastError { message: c_string(&message), sqlstate: c_string(sqlstate) };
        // It fails only in a destructor of an ending thread, which then goes without the message.
        let _ = LAST_ERROR.try_with(|last| last.replace(Some(error)));
        status
    })
}

/// The body of a function that frees a handle.
pub fn free<T>(handle: Option<Box<T>>) {
    call(|| {
        drop(handle);
        Ok(())
    });
}

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

fn of_last_error(part: fn(&LastError) -> &CStr, otherwise: &'static CStr) -> *const c_char {
    let text = LAST_ERROR.try_with(|last| last.borrow().as_ref().map(|last| part(last).as_ptr()));
    text.ok().flatten().unwrap_or(otherwise.as_ptr())
}

/// What failed in this thread's last error, in UTF-8. It is valid until the thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_errmsg() -> *const c_char {
    of_last_error(|last| &last.message, c"no error")
}

/// The five-character SQLSTATE of this thread's last error. It is valid as long as the message.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_sqlstate() -> *const c_char {
    of_last_error(|last| &last.sqlstate, c"00000")
}

/// The version of the library, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message() -> String {
        // SAFETY: it is a C string that lasts until this thread's next error.
        unsafe { CStr::from_ptr(lobstore_errmsg()) }.to_str().unwrap().to_owned()
    }

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(call(|| panic!("page {}\0", 7)), Status::LobstoreInternal);
        assert_eq!(message(), "internal error: page 7\\0");
        assert_eq!(call(|| std::panic::panic_any(7)), Status::LobstoreInternal);
        assert_eq!(message(), "internal error: a panic");
    }

    #[test]
    fn a_panic_in_freeing_stays_inside() {
        struct Bomb;
        impl Drop for Bomb {
            fn drop(&mut self) {
                panic!("dropped");
            }
        }
        free(Some(Box::new(Bomb)));
        assert_eq!(message(), "internal error: dropped");
    }

    #[test]
    fn each_thread_has_its_own_message() {
        call(|| Err(Failure::misuse("here")));
        assert_eq!(std::thread::spawn(message).join().unwrap(), "no error");
        assert_eq!(message(), "here");
    }
}
