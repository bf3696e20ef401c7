//! What a function is: its names, what it takes, and its code.

use std::any::Any;
use std::ops::{Deref, RangeInclusive};
use std::sync::{Arc, OnceLock};

use crate::error::Result;
use crate::sql::value::{Datum, Value};

/// An operation on evaluated operands: one entry of the table of functions.
pub struct Function {
    /// In upper case, with `, ` between them. One that is no word is called by syntax alone.
    names: &'static str,
    takes: &'static [Takes],
    arity: (usize, usize),
    code: fn(&Call) -> Result<Datum>,
    sees_nulls: bool,
    /// The result depends on what the operands' bytes say, beyond their length and type.
    pub looks_at_bytes: bool,
    /// The result is the first operand, edited.
    pub edits: bool,
    /// It reads so much of a value that rows are worth sharing out between threads.
    pub searches: bool,
}

/// The class of an operand. Any other is refused before the code runs.
#[derive(Clone, Copy)]
pub enum Takes {
    Any,
    Integer,
    /// Binary, text or bits.
    String,
    /// Binary or text.
    Octets,
}

impl Function {
    /// A function of exactly these operands, which gives NULL if one is NULL.
    pub const fn new(
        names: &'static str,
        takes: &'static [Takes],
        code: fn(&Call) -> Result<Datum>,
    ) -> Self {
        let arity = (takes.len(), takes.len());
        Self {
            names,
            takes,
            arity,
            code,
            sees_nulls: false,
            looks_at_bytes: true,
            edits: false,
            searches: false,
        }
    }

    /// The last `count` operands may be left out.
    pub const fn optional(self, count: usize) -> Self {
        Self { arity: (self.arity.0 - count, self.arity.1), ..self }
    }

    /// Any number of operands like the last may follow.
    pub const fn variadic(self) -> Self {
        Self { arity: (self.arity.0, usize::MAX), ..self }
    }

    pub const fn seeing_nulls(self) -> Self {
        Self { sees_nulls: true, ..self }
    }

    pub const fn ignoring_bytes(self) -> Self {
        Self { looks_at_bytes: false, ..self }
    }

    pub const fn editing(self) -> Self {
        Self { edits: true, ..self }
    }

    pub const fn searching(self) -> Self {
        Self { searches: true, ..self }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.names.split(", ")
    }

    pub fn is(&self, name: &str) -> bool {
        self.names().any(|known| known == name)
    }

    pub fn arity(&self) -> RangeInclusive<usize> {
        self.arity.0..=self.arity.1
    }

    /// The count of `operands` is within the arity.
    pub fn call(&self, operands: &[Datum], memo: &Memo) -> Result<Datum> {
        if !self.sees_nulls && operands.iter().any(Datum::is_null) {
            return Ok(Datum::NULL);
        }
        let takes = self.takes.iter().chain(self.takes.last().into_iter().cycle());
        for (operand, takes) in operands.iter().zip(takes) {
            match (takes, &operand.value) {
                (Takes::Any, _) | (_, Value::Null) => {}
                (Takes::Integer, _) => drop(operand.integer()?),
                (Takes::String, value) => drop(value.unit_count()?),
                (Takes::Octets, Value::Binary(_) | Value::Text(_)) => {}
                (Takes::Octets, other) => return Err(other.wrong_type("a binary string or text")),
            }
        }
        (self.code)(&Call { operands, memo })
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.names == other.names
    }
}

/// The operands of one call, as a slice.
pub struct Call<'a> {
    operands: &'a [Datum],
    memo: &'a Memo,
}

impl Call<'_> {
    /// The integer at `index`, unless it was left out.
    pub fn integer(&self, index: usize) -> Result<Option<i64>> {
        self.get(index).map(Datum::integer).transpose()
    }

    /// A place for what is made of the operands after the first, such as a compiled pattern. All
    /// rows share it if those operands are constant. Otherwise each gets a new one.
    pub fn memo<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let shared = self.memo.0.as_ref().map(|cell| cell.get_or_init(|| Arc::new(T::default())));
        shared.and_then(|shared| shared.clone().downcast().ok()).unwrap_or_default()
    }
}

impl Deref for Call<'_> {
    type Target = [Datum];

    fn deref(&self) -> &[Datum] {
        self.operands
    }
}

/// What the calls at one place in a statement keep between rows. The default keeps nothing.
#[derive(Clone, Default)]
pub struct Memo(Option<Arc<OnceLock<Arc<dyn Any + Send + Sync>>>>);

impl Memo {
    pub fn enabled() -> Self {
        Self(Some(Arc::default()))
    }
}

/// A memo is no part of what an expression means.
impl PartialEq for Memo {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
