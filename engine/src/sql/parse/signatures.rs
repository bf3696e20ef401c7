//! What a name calls: a form that decides which operands to evaluate, or an entry of the table.

use std::ops::RangeInclusive;

use crate::catalog::table::{DataType, Length};
use crate::charset::Charset;
use crate::error::Result;
use crate::sql::operation::{Memo, Operator, function_named};
use crate::sql::state::unbound;
use crate::sql::tree::{Aggregate, Form, TypeSpec};

/// The form that a name calls, and the count of arguments that it takes.
pub fn signature(name: &str) -> Option<(Form, RangeInclusive<usize>)> {
    let aggregate =
        |function| (Form::Aggregate { function, is_distinct: false, order: Vec::new() }, 1..=1);
    let cast = |data_type| (Form::Cast(TypeSpec::Known(data_type)), 1..=2);
    Some(match name {
        "COALESCE" | "VALUE" => (Form::Coalesce, 1..=usize::MAX),
        "IFNULL" => (Form::Coalesce, 2..=2),
        "IIF" => (Form::Case { has_subject: false }, 3..=3),
        "VARCHAR" | "LONG_VARCHAR" => cast(DataType::text(Length::Unlimited, Charset::UTF8)),
        "VARGRAPHIC" | "LONG_VARGRAPHIC" => {
            cast(DataType::text(Length::Unlimited, Charset::UTF16BE))
        }
        "STRING_AGG" => (aggregate(Aggregate::Join).0, 2..=2),
        "CONCAT" => (Form::Chain(vec![Operator::Concat]), 2..=usize::MAX),
        "MOD" => (Form::Chain(vec![Operator::Remainder]), 2..=2),
        "BLOB" => cast(DataType::binary(Length::Unlimited)),
        "CLOB" => cast(DataType::text(Length::Unlimited, Charset::UTF8)),
        "DBCLOB" => cast(DataType::text(Length::Unlimited, Charset::UTF16BE)),
        "COUNT" => aggregate(Aggregate::Count),
        "SUM" => aggregate(Aggregate::Sum),
        "MIN" => aggregate(Aggregate::Min),
        "MAX" => aggregate(Aggregate::Max),
        _ => function_named(name)
            .map(|function| (Form::Function(function, Memo::default()), function.arity()))?,
    })
}

/// The entry of the table that a piece of syntax stands for.
pub fn entry(name: &str) -> Result<Form> {
    function_named(name)
        .map(|function| Form::Function(function, Memo::default()))
        .ok_or_else(unbound)
}
