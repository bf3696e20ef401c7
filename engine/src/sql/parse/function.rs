//! Calls written as a name and a list of arguments.

use sqlparser::ast::{self, DuplicateTreatment, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::cursor::syntax_error;
use super::signatures::signature;
use super::{Converter, refuse_clauses};
use crate::catalog::table::{DataType, Length};
use crate::error::Result;
use crate::sql::operation::Operator;
use crate::sql::state::{excerpt, unsupported};
use crate::sql::tree::{Aggregate, Expr, Form, TypeSpec};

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
        let (Some(ident), Some((mut form, argument_counts)), FunctionArguments::List(list)) =
            (ident, signature(&name), args)
        else {
            return Err(unsupported(format!("the function {name}")));
        };
        let ast::FunctionArgumentList { duplicate_treatment, args, mut clauses } = list;
        let is_join = matches!(form, Form::Aggregate { function: Aggregate::Join, .. });
        let sort_keys = match clauses.as_mut_slice() {
            [ast::FunctionArgumentClause::OrderBy(keys)] if is_join => std::mem::take(keys),
            _ => Vec::new(),
        };
        let is_aggregate = matches!(form, Form::Aggregate { .. });
        refuse_clauses(&[
            (over.is_some(), "OVER"),
            (filter.is_some(), "FILTER"),
            (!within_group.is_empty(), "WITHIN GROUP"),
            (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
            (uses_odbc_syntax || parameters != FunctionArguments::None, "this form of call"),
            (
                !clauses.is_empty() && sort_keys.is_empty(),
                "ORDER BY, LIMIT or another clause among arguments",
            ),
            (
                duplicate_treatment.is_some() && !is_aggregate,
                "DISTINCT or ALL in a scalar function",
            ),
        ])?;
        if !argument_counts.contains(&args.len()) {
            let counts = match argument_counts.into_inner() {
                (least, usize::MAX) => format!("{least} or more"),
                (least, most) if least < most => format!("{least} to {most}"),
                (only, _) => only.to_string(),
            };
            let problem = format!("{name} takes {counts} argument(s)");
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
        match &mut form {
            Form::Aggregate { is_distinct, order, .. } => {
                *is_distinct = duplicate_treatment == Some(DuplicateTreatment::Distinct);
                for (key, direction) in self.sort_keys(sort_keys)? {
                    operands.push(key);
                    order.push(direction);
                }
            }
            Form::Cast(TypeSpec::Known(
                DataType::Binary { length, .. } | DataType::Text { length, .. },
            )) if let Some(limit) = operands.split_off(1).first() => {
                let limit = limit.constant().and_then(|limit| limit.value.as_integer());
                let limit = limit.filter(|limit| *limit > 0).ok_or_else(|| {
                    let problem = format!("the length in {name} is a literal number, from 1 up");
                    syntax_error(ident.span.start, problem)
                })?;
                *length = Length::AtMost(limit.unsigned_abs());
            }
            Form::Chain(operators) => operators.resize(operands.len() - 1, Operator::Concat),
            _ => {}
        }
        Ok(form.of(operands))
    }
}
