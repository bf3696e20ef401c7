//! Why a command failed, and how the user hears of it.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use lobstore::ErrorKind;
use lobstore::folder::{Notice, NoticeKind};

use crate::{output, printable, progress};

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    /// The reader of the results has all that it wants.
    PipeClosed = 0,
    Failed = 1,
    Usage = 2,
    Damaged = 3,
}

/// A message for standard error, and an exit status.
#[derive(Debug)]
pub struct Failure {
    status: Status,
    lines: Vec<String>,
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self { status: Status::Failed, lines: vec![format!("lobstore: {message}")] }
    }

    pub fn usage(message: impl Display) -> Self {
        Self { status: Status::Usage, ..Self::new(message) }
    }

    pub fn damaged(message: impl Display) -> Self {
        Self { status: Status::Damaged, ..Self::new(message) }
    }

    /// For a command that has named the damage that it met, and done the rest.
    pub fn incomplete() -> Self {
        Self::damaged("the result is incomplete, because the store is damaged")
    }

    /// The exit status that `error` calls for, with other words.
    pub fn reworded(error: &lobstore::Error, message: impl Display) -> Self {
        match error.kind() {
            ErrorKind::Damaged => Self::damaged(message),
            _ if output::is_closed_pipe(error) => {
                Self { status: Status::PipeClosed, lines: vec![] }
            }
            _ => Self::new(message),
        }
    }

    pub fn report(self) -> ExitCode {
        self.lines.iter().for_each(note);
        ExitCode::from(self.status as u8)
    }
}

impl From<lobstore::Error> for Failure {
    fn from(error: lobstore::Error) -> Self {
        match error.kind() {
            ErrorKind::Busy => Self::new(format_args!("{error} with --busy-timeout")),
            _ => Self::reworded(&error, &error),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        lobstore::Error::from(error).into()
    }
}

impl From<clap::Error> for Failure {
    fn from(error: clap::Error) -> Self {
        let lines = error.render().to_string().lines().map(str::to_owned).collect();
        Self { status: Status::Usage, lines }
    }
}

/// Puts what was being done in front of an error's message.
pub trait Context<T> {
    fn context(self, action: impl Display) -> Result<T>;
}

impl<T, E: Into<lobstore::Error>> Context<T> for std::result::Result<T, E> {
    fn context(self, action: impl Display) -> Result<T> {
        self.map_err(E::into)
            .map_err(|error| Failure::reworded(&error, format_args!("{action}: {error}")))
    }
}

/// The blobs that a command over many has reported and gone on from.
#[derive(Default)]
pub struct Casualties {
    damaged_count: u64,
    undecodable_count: u64,
}

impl Casualties {
    /// Runs such a command. What it has reported decides the status, even if its reader goes away.
    pub fn during(work: impl FnOnce(&mut Self) -> Result) -> Result {
        let mut casualties = Self::default();
        match work(&mut casualties) {
            Err(failure) if failure.status != Status::PipeClosed => Err(failure),
            _ if casualties.damaged_count > 0 => Err(Failure::incomplete()),
            _ if casualties.undecodable_count > 0 => Err(Failure::new(format_args!(
                "the result is incomplete, because {} could not be decompressed",
                printable::count(casualties.undecodable_count, "blob")
            ))),
            outcome => outcome,
        }
    }

    /// `None` for damage. Any other error ends the command.
    pub fn survive<T>(&mut self, outcome: lobstore::Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                self.damaged_count += 1;
                note(format_args!("lobstore: {error}"));
                Ok(None)
            }
            outcome => Ok(Some(outcome?)),
        }
    }

    pub fn add_undecodable(&mut self, message: impl Display) {
        self.undecodable_count += 1;
        note(format_args!("lobstore: {message}"));
    }
}

/// Passes on what the library has to tell.
pub fn tell(notice: Notice) {
    match notice.kind() {
        NoticeKind::Damaged => note(format_args!("lobstore: {notice}")),
        _ => warn(notice),
    }
}

pub fn warn(message: impl Display) {
    note(format_args!("lobstore: warning: {message}"));
}

/// Prints a line on standard error, with control characters escaped.
pub fn note(message: impl Display) {
    let line = printable::text(message.to_string().as_bytes()) + "\n";
    // There is nowhere left to report a failure of standard error.
    let _ = progress::suspend(|| io::stderr().write_all(line.as_bytes()));
}
