//! Conditions that do not stop a statement.

use std::fmt;

use parking_lot::Mutex;

/// A statement that truncates every row of a table reports that once, not for each row.
const MAX_WARNINGS: usize = 16;

/// Something that a statement did which the caller may not have meant, such as truncation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    sqlstate: &'static str,
    message: String,
}

impl Warning {
    pub(super) fn new(sqlstate: &'static str, message: impl Into<String>) -> Self {
        Self { sqlstate, message: message.into() }
    }

    /// The five-character SQLSTATE code, of class 01.
    pub fn sqlstate(&self) -> &'static str {
        self.sqlstate
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The distinct warnings of one statement.
#[derive(Default)]
pub struct Warnings(Mutex<Vec<Warning>>);

impl Warnings {
    pub fn raise(&self, sqlstate: &'static str, message: impl Into<String>) {
        let (warning, mut known) = (Warning::new(sqlstate, message), self.0.lock());
        if known.len() < MAX_WARNINGS && !known.contains(&warning) {
            known.push(warning);
        }
    }

    pub fn to_vec(&self) -> Vec<Warning> {
        self.0.lock().clone()
    }
}
