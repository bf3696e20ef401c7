//! Computes a bound expression for a row.

use super::context::Context;
use super::operation::{self, Comparison, Memo, Operator, Truth, all, any, test};
use super::state::{self, error, unbound};
use super::table::Row;
use super::tree::{Expr, Form, TypeSpec};
use super::value::{Datum, Value, cast, equal};
use crate::catalog::table::{DataType, Length};
use crate::error::Result;

pub struct Evaluator<'a> {
    pub context: &'a Context,
    pub row: &'a Row,
}

impl Evaluator<'_> {
    /// Computes an expression that has been bound.
    pub fn value(&self, expr: &Expr) -> Result<Datum> {
        match (&expr.form, expr.operands.as_slice()) {
            (Form::Constant(datum), _) => Ok(datum.clone()),
            (Form::Column(index), _) => self.row.column(*index),
            (Form::Chain(operators), [first, rest @ ..]) => self.chain(first, operators, rest),
            (Form::Case { has_subject }, [branches @ .., otherwise]) => {
                self.value(self.chosen_branch(*has_subject, branches)?.unwrap_or(otherwise))
            }
            (Form::Checked { .. }, [operand]) => self.checked(self.value(operand)?, &expr.form),
            (Form::Coalesce, choices) => self.coalesce(choices),
            (Form::Cast(TypeSpec::Known(target)), [operand]) => {
                self.cast(self.value(operand)?, target)
            }
            (Form::Collate(collation), [operand]) => self.inspected(operand)?.collated(*collation),
            (Form::Function(function, memo), operands) if function.looks_at_bytes => {
                function.call(&self.all_inspected(operands)?, memo)
            }
            (Form::Function(function, memo), operands) => {
                function.call(&self.values(operands)?, memo)
            }
            _ => self.predicate(expr).map(Datum::computed),
        }
    }

    pub fn values(&self, exprs: &[Expr]) -> Result<Vec<Datum>> {
        let mut values = Vec::with_capacity(exprs.len());
        for expr in exprs {
            values.push(self.value(expr)?);
        }
        Ok(values)
    }

    /// The value of an operand whose bytes are to be searched, compared or cut.
    fn inspected(&self, expr: &Expr) -> Result<Datum> {
        self.value(expr).inspect(|datum| self.context.warn_if_filtered(datum))
    }

    fn all_inspected(&self, exprs: &[Expr]) -> Result<Vec<Datum>> {
        let values = self.values(exprs)?;
        values.iter().for_each(|datum| self.context.warn_if_filtered(datum));
        Ok(values)
    }

    fn cast(&self, mut datum: Datum, target: &DataType) -> Result<Datum> {
        let warnings = &self.context.warnings;
        match (&datum.value, target) {
            (
                Value::Binary(_) | Value::Text(_),
                DataType::Binary { .. } | DataType::Text { .. },
            ) => {}
            // A filter takes octets.
            (_, DataType::Binary { sub_type: ..0, .. }) => {
                datum = cast(datum, &DataType::binary(Length::Unlimited), warnings)?;
            }
            _ => self.context.warn_if_filtered(&datum),
        }
        cast(self.context.filtered(datum, target)?, target, warnings)
    }

    /// `datum`, if it passes `check`, which is a [`Form::Checked`].
    pub fn checked(&self, datum: Datum, check: &Form) -> Result<Datum> {
        let Form::Checked { domain, is_not_null, conditions } = check else {
            return Err(unbound());
        };
        if *is_not_null && datum.is_null() {
            return Err(error(
                state::NOT_NULL_VIOLATED,
                format!("domain {domain:?} cannot be NULL"),
            ));
        }
        let row = &Row::Computed(vec![datum.clone()]);
        for condition in conditions {
            if (Evaluator { row, ..*self }).truth(condition)? == Some(false) {
                return Err(error(
                    state::CHECK_VIOLATED,
                    format!("the value fails the CHECK of domain {domain:?}"),
                ));
            }
        }
        Ok(datum)
    }

    /// Whether a condition is TRUE, as opposed to FALSE or UNKNOWN.
    pub fn holds(&self, condition: &Expr) -> Result<bool> {
        Ok(self.truth(condition)? == Some(true))
    }

    pub fn truth(&self, expr: &Expr) -> Result<Truth> {
        self.value(expr)?.truth()
    }

    fn predicate(&self, expr: &Expr) -> Result<Truth> {
        match (&expr.form, expr.operands.as_slice()) {
            (Form::And, terms) => all(terms.iter().map(|term| self.truth(term))),
            (Form::Or, terms) => any(terms.iter().map(|term| self.truth(term))),
            (Form::Not, [operand]) => Ok(self.truth(operand)?.map(|truth| !truth)),
            (Form::Is(wanted), [operand]) => Ok(Some(self.truth(operand)? == *wanted)),
            (Form::IsNull, [operand]) => Ok(Some(self.value(operand)?.is_null())),
            (Form::Quantified(quantifier, candidates), [operand]) => {
                candidates.test(self.inspected(operand)?, *quantifier)
            }
            (form, [left, others @ ..]) => self.comparison(form, self.inspected(left)?, others),
            _ => Err(unbound()),
        }
    }

    fn comparison(&self, form: &Form, left: Datum, others: &[Expr]) -> Result<Truth> {
        let against = |comparison, other| test(left.clone(), comparison, self.inspected(other)?);
        match (form, others) {
            (Form::Compare(comparison), [right]) => against(*comparison, right),
            (Form::In, list) => any(list.iter().map(|item| against(Comparison::Equal, item))),
            (Form::Between, [low, high]) => {
                let limits = [(Comparison::GreaterOrEqual, low), (Comparison::LessOrEqual, high)];
                all(limits.into_iter().map(|(comparison, limit)| against(comparison, limit)))
            }
            (Form::IsDistinct, [right]) => {
                let right = self.inspected(right)?;
                let are_both_null = left.is_null() && right.is_null();
                Ok(Some(!equal(left, right)?.unwrap_or(are_both_null)))
            }
            _ => Err(unbound()),
        }
    }

    fn chain(&self, first: &Expr, operators: &[Operator], rest: &[Expr]) -> Result<Datum> {
        let mut result = self.value(first)?;
        for (operator, operand) in operators.iter().zip(rest) {
            let operand = self.value(operand)?;
            result = match operator {
                _ if result.is_null() || operand.is_null() => Datum::NULL,
                Operator::Concat => operation::concat(result, operand)?,
                Operator::Function(function) => {
                    let operands = [result, operand];
                    operands.iter().for_each(|datum| self.context.warn_if_filtered(datum));
                    function.call(&operands, &Memo::default())?
                }
                _ => Datum::computed(operation::calculate(
                    result.integer()?,
                    *operator,
                    operand.integer()?,
                )?),
            };
        }
        Ok(result)
    }

    fn coalesce(&self, choices: &[Expr]) -> Result<Datum> {
        let mut values = choices.iter().map(|choice| self.value(choice));
        values.find(|value| !value.as_ref().is_ok_and(Datum::is_null)).unwrap_or(Ok(Datum::NULL))
    }

    fn chosen_branch<'e>(
        &self,
        has_subject: bool,
        operands: &'e [Expr],
    ) -> Result<Option<&'e Expr>> {
        let (subject, branches) = operands.split_at(usize::from(has_subject));
        let subject = self.all_inspected(subject)?.pop();
        for [condition, result] in branches.as_chunks().0 {
            let is_chosen = match &subject {
                Some(subject) => equal(subject.clone(), self.inspected(condition)?)? == Some(true),
                None => self.holds(condition)?,
            };
            if is_chosen {
                return Ok(Some(result));
            }
        }
        Ok(None)
    }
}
