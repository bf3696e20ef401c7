//! The columns of a result, and their names.

use std::collections::HashSet;

use crate::error::Result;
use crate::sql::bind::{Binder, unknown_qualifier};
use crate::sql::state::{self, error};
use crate::sql::table::Relation;
use crate::sql::tree::{Direction, Expr, Form, Query, SelectItem};

/// The bound expressions of a result: those it shows, then those it is only sorted by.
pub struct Outputs {
    pub names: Vec<String>,
    /// For each name, whether the statement or the table has it, as opposed to a made-up one.
    is_given: Vec<bool>,
    pub values: Vec<Expr>,
}

impl Outputs {
    pub fn new(binder: &Binder, items: &[SelectItem]) -> Result<Self> {
        let (mut names, mut is_given, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for item in items {
            match item {
                SelectItem::AllColumns { table: Some(table) } if !binder.scope.is_named(table) => {
                    return Err(unknown_qualifier(table));
                }
                SelectItem::AllColumns { .. } if binder.scope.table.is_none() => {
                    return Err(error(state::SYNTAX, "SELECT * needs FROM and a table"));
                }
                SelectItem::AllColumns { .. } => {
                    for (index, name) in binder
                        .scope
                        .relation
                        .column_names()
                        .take(binder.scope.relation.shown_count())
                        .enumerate()
                    {
                        names.push(name.to_string());
                        is_given.push(true);
                        values.push(binder.column(index));
                    }
                }
                SelectItem::One { value, alias, called } => {
                    let given = match (alias, &value.form) {
                        (Some(name), _) | (None, Form::Name { column: name, .. }) => Some(name),
                        _ => None,
                    };
                    let numbered = || format!("column{}", names.len() + 1);
                    names.push(given.or(called.as_ref()).cloned().unwrap_or_else(numbered));
                    is_given.push(given.is_some());
                    values.push(binder.bind_with_aggregates(value)?);
                }
            }
        }
        let mut outputs = Self { names, is_given, values };
        outputs.avoid_given_names();
        Ok(outputs)
    }

    /// A made-up name that a given one has too gets its position added.
    fn avoid_given_names(&mut self) {
        if !self.is_given.contains(&false) {
            return;
        }
        let given = self.names.iter().zip(&self.is_given).filter(|(_, is_given)| **is_given);
        let given: HashSet<String> = given.map(|(name, _)| name.clone()).collect();
        for (index, name) in self.names.iter_mut().enumerate() {
            while !self.is_given[index] && given.contains(name) {
                *name += &format!("_{}", index + 1);
            }
        }
    }

    /// The result column that a key of ORDER BY or GROUP BY gives by position or by name.
    pub fn index_of(&self, key: &Expr, relation: &Relation) -> Result<Option<usize>> {
        if let Some(position) = key.constant().and_then(|datum| datum.value.as_integer()) {
            let index = usize::try_from(position).ok().and_then(|position| position.checked_sub(1));
            return index.filter(|index| *index < self.names.len()).map(Some).ok_or_else(|| {
                error(state::UNKNOWN_COLUMN, format!("the result has no column {position}"))
            });
        }
        let Form::Name { table: None, column } = &key.form else { return Ok(None) };
        // A made-up name does not hide a column of the table.
        let index = self.names.iter().position(|name| name == column);
        Ok(index.filter(|index| self.is_given[*index] || relation.column_index(column).is_err()))
    }

    pub fn add_sort_keys(
        &mut self,
        binder: &Binder,
        query: &Query,
    ) -> Result<Vec<(usize, Direction)>> {
        let mut index_of = |key: &Expr| {
            if let Some(index) = self.index_of(key, binder.scope.relation)? {
                return Ok(index);
            }
            let key = binder.bind_with_aggregates(key)?;
            match self.values.iter().position(|value| *value == key) {
                Some(index) => Ok(index),
                None if query.is_distinct => Err(error(
                    state::BAD_GROUPING,
                    "with DISTINCT, ORDER BY can use only what is selected",
                )),
                None => {
                    self.values.push(key);
                    Ok(self.values.len() - 1)
                }
            }
        };
        query.order_by.iter().map(|(key, direction)| Ok((index_of(key)?, *direction))).collect()
    }
}
