//! Finds in a condition the keys outside which no row can match.

use crate::catalog::MAX_KEY_BYTES;
use crate::catalog::table::{DataType, Length};
use crate::charset::Collation;
use crate::sql::operation::Comparison;
use crate::sql::table::{Keys, Relation};
use crate::sql::tree::{Expr, Form};
use crate::sql::value::{Datum, Value, assign};

/// The keys to read for a bound condition. The condition is still tested on their rows.
pub fn keys(relation: &Relation, condition: Option<&Expr>) -> Keys {
    condition.and_then(|condition| narrowed(relation, condition)).unwrap_or(Keys::ALL)
}

fn narrowed(relation: &Relation, condition: &Expr) -> Option<Keys> {
    let key_column = Form::Column(relation.key_column()?);
    let key_of = |datum: &Datum| relation.search_key(datum).filter(|_| compares_exactly(datum));
    let equal_key =
        |datum: &Datum| match (relation.column_type(relation.key_column()?), &datum.value) {
            (Some(fixed @ DataType::Text { length: Length::Exactly(_), .. }), Value::Text(_))
                if compares_exactly(datum) =>
            {
                key_of(&assign(datum.clone(), fixed).ok()?)
            }
            _ => key_of(datum).filter(|_| !datum.is_padded()),
        };
    match (&condition.form, condition.operands.as_slice()) {
        (Form::And, terms) => {
            let choices = terms.iter().filter_map(|term| narrowed(relation, term));
            choices.max_by_key(|keys| match keys {
                Keys::Listed(_) => usize::MAX,
                Keys::Prefix(prefix) => prefix.len(),
            })
        }
        (Form::Compare(Comparison::Equal), [left, right]) => {
            let (_, other) = [(left, right), (right, left)]
                .into_iter()
                .find(|(one, _)| one.form == key_column)?;
            Some(Keys::Listed(vec![equal_key(other.constant()?)?]))
        }
        (Form::Quantified(quantifier, candidates), [key]) if key.form == key_column => candidates
            .members(*quantifier)?
            .iter()
            .map(equal_key)
            .collect::<Option<_>>()
            .map(Keys::Listed),
        (Form::Function(function, _), [key, prefix])
            if function.is("STARTING WITH") && key.form == key_column =>
        {
            string_key(prefix.constant()?, key_of).map(Keys::Prefix)
        }
        (Form::Function(function, _), [key, pattern, escape @ ..])
            if function.is("LIKE") && key.form == key_column =>
        {
            let pattern = pattern.constant()?;
            let mut prefix = string_key(pattern, key_of)?;
            let mut stops = vec![b'%', b'_'];
            for escape in escape {
                // An escape of another class than the pattern would change how both are read.
                let escape = escape
                    .constant()
                    .filter(|escape| escape.value.class() == pattern.value.class())?;
                stops.push(*string_key(escape, key_of)?.first()?);
            }
            prefix.truncate(
                prefix.iter().position(|byte| stops.contains(byte)).unwrap_or(MAX_KEY_BYTES),
            );
            Some(Keys::Prefix(prefix))
        }
        _ => None,
    }
}

/// Only the keys of binary strings and text are their bytes, so that a prefix stays one.
fn string_key(datum: &Datum, key_of: impl Fn(&Datum) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    key_of(datum).filter(|key| {
        datum.value.to_bytes().and_then(|bytes| bytes.equals(&key[..])).unwrap_or(false)
    })
}

fn compares_exactly(datum: &Datum) -> bool {
    !matches!(&datum.value, Value::Text(text) if text.collation() != Collation::Binary)
}
