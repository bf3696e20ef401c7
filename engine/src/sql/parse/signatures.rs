//! The names of the functions.

use std::ops::RangeInclusive;

use crate::catalog::table::{DataType, Length};
use crate::charset::Charset;
use crate::sql::operation::{Function, Operator};
use crate::sql::tree::{Aggregate, Form, TypeSpec};

/// The form that a name calls, and the count of arguments that it takes.
pub fn signature(name: &str) -> Option<(Form, RangeInclusive<usize>)> {
    let function = |function, count| (Form::Function(function), count..=count);
    let aggregate = |function| (Form::Aggregate { function, is_distinct: false }, 1..=1);
    let cast = |data_type| (Form::Cast(TypeSpec::Known(data_type)), 1..=1);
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
        "SEGMENTED" => (Form::Function(Function::Segmented), 1..=usize::MAX),
        "BLOB_APPEND" => (Form::Function(Function::BlobAppend), 1..=usize::MAX),
        "COALESCE" | "VALUE" => (Form::Coalesce, 1..=usize::MAX),
        "CONCAT" => (Form::Chain(vec![Operator::Concat]), 2..=usize::MAX),
        "MOD" => (Form::Chain(vec![Operator::Remainder]), 2..=2),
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
