//! The statements and expressions that lobstore runs.

use std::cmp::Ordering;
use std::sync::Arc;

use super::data_type::DataType;
use super::evaluate::{Candidates, PatternCache};
use super::value::Datum;
use crate::charset::Collation;
use crate::exec::Ends;

#[derive(Clone)]
pub enum Command {
    Select(Box<Query>),
    Change(Change),
    Begin,
    Commit,
    Rollback,
}

/// A statement that writes.
#[derive(Clone)]
pub enum Change {
    Insert { table: String, columns: Vec<String>, source: InsertSource },
    Update { table: TableName, assignments: Vec<Assignment>, filter: Option<Expr> },
    Delete { table: TableName, filter: Option<Expr> },
    CreateTable { name: String, columns: Vec<ColumnSpec>, if_not_exists: bool },
    DropTable { name: String, if_exists: bool },
    CreateSubType { name: String, sub_type: i16 },
    DropSubType { name: String },
}

#[derive(Clone)]
pub enum InsertSource {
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
}

/// A type as written, which may refer to the store's schema.
#[derive(Clone, PartialEq)]
pub enum TypeSpec {
    Known(DataType),
    /// A binary type, with the name of the subtype that it is to take.
    NamedSubType(DataType, String),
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
    AllColumns { table: Option<String> },
    One { value: Expr, alias: Option<String> },
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Direction {
    pub is_descending: bool,
    pub nulls_first: bool,
}

/// Every expression has this one shape, so that a walk needs no case for each kind.
#[derive(Clone, PartialEq)]
pub struct Expr {
    pub node: Node,
    pub operands: Vec<Expr>,
}

#[derive(Clone, PartialEq)]
pub enum Node {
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
    Like(PatternCache),
    Function(Function),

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
pub enum Quantifier {
    Any(Comparison),
    All(Comparison),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Concat,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
}

/// An operation on evaluated operands.
#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Substring,
    Overlay,
    /// The value, then what to remove.
    Trim(Ends),
    /// The needle, the value, then the start.
    Position,
    BitLength,
    OctetLength,
    CharLength,
    Length,
    Left,
    Right,
    Upper,
    Lower,
    Replace,
    StartingWith,
    Containing,
    Collate(Collation),
    NullIf,
    BlobAppend,
    Array,
    /// The array, then the subscripts.
    Element,
    Segmented,
    Segment,
    SegmentCount,
    MaxSegmentLength,
    BlobKind,
    SubType,
    Charset,
}

impl Comparison {
    pub fn holds_for(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }
}

impl Node {
    pub fn of(self, operands: Vec<Expr>) -> Expr {
        Expr { node: self, operands }
    }

    pub fn leaf(self) -> Expr {
        self.of(Vec::new())
    }
}

impl Expr {
    pub fn constant(&self) -> Option<&Datum> {
        match &self.node {
            Node::Constant(datum) => Some(datum),
            _ => None,
        }
    }

    pub fn has_aggregate(&self) -> bool {
        self.contains(&|node| matches!(node, Node::Aggregate { .. }))
    }

    /// Whether any node passes `test`, not counting those inside subqueries.
    pub fn contains(&self, test: &impl Fn(&Node) -> bool) -> bool {
        test(&self.node) || self.operands.iter().any(|operand| operand.contains(test))
    }
}
