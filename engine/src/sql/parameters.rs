//! The values of `?` and `:name`.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use super::state::{self, error, excerpt};
use super::value::{Datum, Origin, Value};
use crate::catalog::Blob;
use crate::error::Result;

/// The values for a statement's `?` and `:name` marks. Those it has no mark for are left unused.
///
/// A value never becomes SQL text. Bound text is read as a number or a boolean where the statement
/// needs one.
///
/// ```
/// use lobstore::sql::{Parameters, Session, Statement};
///
/// let mut session = Session::new(&lobstore::Store::in_memory()?);
/// let select = Statement::prepare("SELECT POSITION(? IN :text)")?;
/// let mut rows = session.run(&select, &Parameters::new().push("';").set("text", "it';s"))?;
/// assert_eq!(rows.next().expect("one row")?[0].as_integer(), Some(3));
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Parameters {
    values: Arc<HashMap<String, Result<Datum>>>,
    positional_count: usize,
}

impl Parameters {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the value for the next `?`.
    pub fn push(mut self, value: impl Into<Value>) -> Self {
        self.positional_count += 1;
        let position = self.positional_count.to_string();
        self.set(&position, value)
    }

    /// Sets the value of `:name`, in any letter case. A number names the `?` at that position,
    /// counted from 1.
    pub fn set(self, name: &str, value: impl Into<Value>) -> Self {
        self.with(name, Ok(Datum { value: value.into(), origin: Origin::Parameter }))
    }

    /// As [`set`](Self::set), for a blob with its subtype and segments.
    pub fn set_blob(self, name: &str, blob: Blob) -> Self {
        self.with(name, Datum::from_blob(blob))
    }

    fn with(mut self, name: &str, datum: Result<Datum>) -> Self {
        let name = name.strip_prefix([':', '?']).unwrap_or(name);
        Arc::make_mut(&mut self.values).insert(name.to_lowercase(), datum);
        self
    }

    pub(super) fn get(&self, name: &str) -> Result<Datum> {
        self.values.get(name).cloned().unwrap_or_else(|| {
            let mark = if name.parse::<usize>().is_ok() { '?' } else { ':' };
            Err(error(
                state::UNBOUND_PARAMETER,
                format!("no value is bound to {mark}{}", excerpt(name)),
            ))
        })
    }
}

impl fmt::Debug for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.values.keys()).finish()
    }
}
