//! The statements and expressions that lobstore runs.

use std::sync::Arc;

use super::operation::{Candidates, Comparison, Function, Memo, Operator, Quantifier};
use super::value::Datum;
use crate::catalog::table::{ColumnOption, DataType};
use crate::charset::Collation;

#[derive(Clone)]
pub enum Command {
    Select(Box<Query>),
    Change(Box<Change>),
    Begin,
    Commit,
    Rollback,
    Savepoint(String),
    RollbackTo(String),
    Release(String),
}

/// A statement that writes.
#[derive(Clone)]
pub enum Change {
    Insert { table: String, columns: Vec<String>, rows: NewRows, on_conflict: OnConflict },
    UpdateOrInsert { table: String, columns: Vec<String>, values: Vec<Expr>, matching: Vec<String> },
    CreateDomain(ColumnSpec),
    DropDomain { name: String, is_distinct: bool, if_exists: bool },
    DeclareFilter { name: String, sub_types: [TypeSpec; 2], entry_point: String },
    DropFilter { name: String },
    Update { table: TableName, assignments: Vec<Assignment>, filter: Option<Expr> },
    Delete { table: TableName, filter: Option<Expr> },
    CreateTable { name: String, columns: Vec<ColumnSpec>, if_not_exists: bool },
    DropTable { name: String, if_exists: bool },
    CreateSubType { name: String, sub_type: i16 },
    SetDefaults(lobstore_format::ValueSettings),
    DropSubType { name: String },
}

/// What an INSERT does about a row that has its key.
#[derive(Clone)]
pub enum OnConflict {
    Fail,
    Replace,
    Skip { key: Option<String> },
    Update { key: Option<String>, assignments: Vec<Assignment>, filter: Option<Expr> },
}

#[derive(Clone)]
pub enum NewRows {
    Values(Vec<Vec<Expr>>),
    Query(Box<Query>),
}

#[derive(Clone)]
pub struct Assignment {
    pub column: String,
    /// Empty unless one element of an array is set.
    pub subscripts: Vec<Expr>,
    pub value: Expr,
}

#[derive(Clone)]
pub struct ColumnSpec {
    pub name: String,
    pub type_spec: TypeSpec,
    pub is_not_null: bool,
    pub is_primary_key: bool,
    pub collation: Option<Collation>,
    pub options: Vec<ColumnOption>,
}

/// A type as written, which may refer to the store's schema.
#[derive(Clone, PartialEq)]
pub enum TypeSpec {
    Known(DataType),
    /// A binary type, with the name of the subtype that it is to take.
    NamedSubType(DataType, String),
    /// A domain or distinct type, with its constraints.
    Domain(String),
    OfDomain(String),
    /// The cast function of a distinct type, if there is one of this name.
    Called(String),
    OfColumn {
        table: String,
        column: String,
    },
}

#[derive(Clone, PartialEq)]
pub struct TableName {
    pub name: String,
    pub alias: Option<String>,
}

#[derive(Clone, PartialEq)]
pub struct Query {
    pub is_distinct: bool,
    pub items: Vec<SelectItem>,
    pub table: Option<TableName>,
    pub filter: Option<Expr>,
    pub group_by: Vec<Expr>,
    pub having: Option<Expr>,
    pub order_by: Vec<(Expr, Direction)>,
    pub limit: Option<Expr>,
    pub offset: Option<Expr>,
}

#[derive(Clone, PartialEq)]
pub enum SelectItem {
    AllColumns {
        table: Option<String>,
    },
    /// `called` is the function that an item without an alias is a call of.
    One {
        value: Expr,
        alias: Option<String>,
        called: Option<String>,
    },
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Direction {
    pub is_descending: bool,
    pub nulls_first: bool,
}

/// Every expression has this one shape, so that a walk needs no case for each kind.
#[derive(Clone, PartialEq)]
pub struct Expr {
    pub form: Form,
    pub operands: Vec<Expr>,
    /// Binding sets it.
    pub distinct_type: Option<Arc<str>>,
}

#[derive(Clone, PartialEq)]
pub enum Form {
    Constant(Datum),
    /// Operators applied from left to right. A flat list keeps a long chain off the stack.
    Chain(Vec<Operator>),
    And,
    Or,
    Not,
    Compare(Comparison),
    IsDistinct,
    IsNull,
    /// `IS TRUE`, `IS FALSE` or, for `None`, `IS UNKNOWN`.
    Is(Option<bool>),
    Between,
    /// The value, then the list.
    In,
    /// The subject if there is one, each condition and its result, then the ELSE result.
    Case {
        has_subject: bool,
    },
    Coalesce,
    Cast(TypeSpec),
    /// The operand, if it meets the conditions of this domain, which are over a row of it alone.
    Checked {
        domain: String,
        is_not_null: bool,
        conditions: Vec<Expr>,
    },
    /// The word DEFAULT, as a value of INSERT or UPDATE.
    Default,
    Collate(Collation),
    Function(&'static Function, Memo),

    // Binding replaces these four kinds ...
    Name {
        table: Option<String>,
        column: String,
    },
    /// A name, or the position of a `?` in decimal.
    Parameter(String),
    Subquery(SubqueryUse, Arc<Query>),
    Aggregate {
        function: Aggregate,
        is_distinct: bool,
        /// For each of the last operands, which are the keys of an ORDER BY.
        order: Vec<Direction>,
    },

    // ... with constants and these two.
    Column(usize),
    Quantified(Quantifier, Arc<Candidates>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum SubqueryUse {
    Scalar,
    Exists,
    Quantified(Quantifier),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
    /// STRING_AGG.
    Join,
}

impl Form {
    pub fn of(self, operands: Vec<Expr>) -> Expr {
        Expr { form: self, operands, distinct_type: None }
    }

    pub fn leaf(self) -> Expr {
        self.of(Vec::new())
    }
}

impl Expr {
    pub fn constant(&self) -> Option<&Datum> {
        match &self.form {
            Form::Constant(datum) => Some(datum),
            _ => None,
        }
    }

    pub fn has_aggregate(&self) -> bool {
        self.contains(&|form| matches!(form, Form::Aggregate { .. }))
    }

    /// Whether the form of any part passes `test`, not counting those inside subqueries.
    pub fn contains(&self, test: &impl Fn(&Form) -> bool) -> bool {
        test(&self.form) || self.operands.iter().any(|operand| operand.contains(test))
    }
}
