//! Calls written as a name and a list of arguments.

use sqlparser::ast::{self, DuplicateTreatment, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::cursor::syntax_error;
use super::signatures::signature;
use super::{Converter, refuse_clauses};
use crate::error::Result;
use crate::sql::operation::Operator;
use crate::sql::state::{excerpt, unsupported};
use crate::sql::tree::{Expr, Form};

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
        let ast::FunctionArgumentList { duplicate_treatment, args, clauses } = list;
        let is_aggregate = matches!(form, Form::Aggregate { .. });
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
        match &mut form {
            Form::Aggregate { is_distinct, .. } => {
                *is_distinct = duplicate_treatment == Some(DuplicateTreatment::Distinct);
            }
            Form::Chain(operators) => operators.resize(operands.len() - 1, Operator::Concat),
            _ => {}
        }
        Ok(form.of(operands))
    }
}
