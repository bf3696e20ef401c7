//! Calls written as a name and a list of arguments.

use std::ops::RangeInclusive;

use sqlparser::ast::{self, DuplicateTreatment, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::cursor::syntax_error;
use super::{Converter, refuse_clauses};
use crate::charset::Charset;
use crate::error::Result;
use crate::sql::data_type::{DataType, Length};
use crate::sql::state::{excerpt, unsupported};
use crate::sql::tree::{Aggregate, Expr, Function, Node, Operator, TypeSpec};

/// The node that a name calls, and the count of arguments that it takes.
fn signature(name: &str) -> Option<(Node, RangeInclusive<usize>)> {
    let function = |function, count| (Node::Function(function), count..=count);
    let aggregate = |function| (Node::Aggregate { function, is_distinct: false }, 1..=1);
    let cast = |data_type| (Node::Cast(TypeSpec::Known(data_type)), 1..=1);
    Some(match name {
        "BIT_LENGTH" => function(Function::BitLength, 1),
        "OCTET_LENGTH" => function(Function::OctetLength, 1),
        "CHAR_LENGTH" | "CHARACTER_LENGTH" => function(Function::CharLength, 1),
        "LENGTH" => function(Function::Length, 1),
        "POSSTR" => function(Function::Position, 2),
        "LEFT" => function(Function::Left, 2),
        "RIGHT" => function(Function::Right, 2),
        "UPPER" => function(Function::Upper, 1),
        "LOWER" => function(Function::Lower, 1),
        "REPLACE" => function(Function::Replace, 3),
        "NULLIF" => function(Function::NullIf, 2),
        "SEGMENT" => function(Function::Segment, 2),
        "SEGMENT_COUNT" => function(Function::SegmentCount, 1),
        "MAX_SEGMENT_LENGTH" => function(Function::MaxSegmentLength, 1),
        "BLOB_KIND" => function(Function::BlobKind, 1),
        "SUB_TYPE" => function(Function::SubType, 1),
        "CHARSET" => function(Function::Charset, 1),
        "SEGMENTED" => (Node::Function(Function::Segmented), 1..=usize::MAX),
        "BLOB_APPEND" => (Node::Function(Function::BlobAppend), 1..=usize::MAX),
        "COALESCE" | "VALUE" => (Node::Coalesce, 1..=usize::MAX),
        "CONCAT" => (Node::Chain(vec![Operator::Concat]), 2..=usize::MAX),
        "MOD" => (Node::Chain(vec![Operator::Remainder]), 2..=2),
        "BLOB" => cast(DataType::binary(Length::Unlimited)),
        "CLOB" => cast(DataType::text(Length::Unlimited, Charset::UTF8)),
        "DBCLOB" => cast(DataType::text(Length::Unlimited, Charset::UTF16BE)),
        "COUNT" => aggregate(Aggregate::Count),
        "SUM" => aggregate(Aggregate::Sum),
        "MIN" => aggregate(Aggregate::Min),
        "MAX" => aggregate(Aggregate::Max),
        _ => return None,
    })
}

pub fn exists(name: &str) -> bool {
    signature(name).is_some()
}

impl Converter<'_> {
    pub(super) fn function(self, call: ast::Function) -> Result<Expr> {
        let ast::Function {
            name,
            uses_odbc_syntax,
            parameters,
            args,
            within_group,
            filter,
            null_treatment,
            over,
        } = call;
        let ident = name.0.first().and_then(|part| part.as_ident());
        let name = excerpt(&name.to_string());
        let (Some(ident), Some((mut node, argument_counts)), FunctionArguments::List(list)) =
            (ident, signature(&name), args)
        else {
            return Err(unsupported(format!("the function {name}")));
        };
        let ast::FunctionArgumentList { duplicate_treatment, args, clauses } = list;
        let is_aggregate = matches!(node, Node::Aggregate { .. });
        refuse_clauses(&[
            (over.is_some(), "OVER"),
            (filter.is_some(), "FILTER"),
            (!within_group.is_empty(), "WITHIN GROUP"),
            (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
            (uses_odbc_syntax || parameters != FunctionArguments::None, "this form of call"),
            (!clauses.is_empty(), "ORDER BY, LIMIT or another clause among arguments"),
            (
                duplicate_treatment.is_some() && !is_aggregate,
                "DISTINCT or ALL in a scalar function",
            ),
        ])?;
        if !argument_counts.contains(&args.len()) {
            let more =
                if argument_counts.end() > argument_counts.start() { " or more" } else { "" };
            let problem = format!("{name} takes {}{more} argument(s)", argument_counts.start());
            return Err(syntax_error(ident.span.start, problem));
        }

        let mut operands = Vec::new();
        for argument in args {
            match argument {
                FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => {
                    operands.push(self.expr(expr)?)
                }
                FunctionArg::Unnamed(FunctionArgExpr::Wildcard)
                    if name == "COUNT" && duplicate_treatment.is_none() => {}
                _ => return Err(unsupported(format!("a named or starred argument of {name}"))),
            }
        }
        match &mut node {
            Node::Aggregate { is_distinct, .. } => {
                *is_distinct = duplicate_treatment == Some(DuplicateTreatment::Distinct);
            }
            Node::Chain(operators) => operators.resize(operands.len() - 1, Operator::Concat),
            // POSSTR takes the needle last.
            Node::Function(Function::Position) => operands.reverse(),
            _ => {}
        }
        Ok(node.of(operands))
    }
}
