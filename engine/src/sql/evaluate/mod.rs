//! Binds an expression to a table and parameters, and computes it for a row.

mod arithmetic;
mod bind;
mod candidates;
mod function;
mod like;
mod segments;
mod strings;

pub use arithmetic::bigint;
pub use bind::{Binder, Scope, unknown_qualifier};
pub use candidates::Candidates;
pub use like::PatternCache;

use super::context::Context;
use super::table::Row;
use super::tree::{Comparison, Expr, Node, Operator, TypeSpec};
use super::value::{Datum, cast, compare, equal};
use crate::error::{Error, Result};

/// A truth value, with `None` for UNKNOWN.
type Truth = Option<bool>;

pub struct Evaluator<'a> {
    pub context: &'a Context,
    pub row: &'a Row,
}

impl Evaluator<'_> {
    /// Computes an expression that has been bound.
    pub fn value(&self, expr: &Expr) -> Result<Datum> {
        match (&expr.node, expr.operands.as_slice()) {
            (Node::Constant(datum), _) => Ok(datum.clone()),
            (Node::Column(index), _) => self.row.column(*index),
            (Node::Chain(operators), [first, rest @ ..]) => self.chain(first, operators, rest),
            (Node::Case { has_subject }, [branches @ .., otherwise]) => {
                self.value(self.chosen_branch(*has_subject, branches)?.unwrap_or(otherwise))
            }
            (Node::Coalesce, choices) => self.coalesce(choices),
            (Node::Cast(TypeSpec::Known(target)), [operand]) => {
                let filtered = self.context.filtered(self.value(operand)?, target)?;
                cast(filtered, target, &self.context.warnings)
            }
            (Node::Function(function), operands) => {
                function::call(*function, self.values(operands)?)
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

    /// Whether a condition is TRUE, as opposed to FALSE or UNKNOWN.
    pub fn holds(&self, condition: &Expr) -> Result<bool> {
        Ok(self.truth(condition)? == Some(true))
    }

    fn truth(&self, expr: &Expr) -> Result<Truth> {
        self.value(expr)?.truth()
    }

    fn predicate(&self, expr: &Expr) -> Result<Truth> {
        match (&expr.node, expr.operands.as_slice()) {
            (Node::And, terms) => all(terms.iter().map(|term| self.truth(term))),
            (Node::Or, terms) => any(terms.iter().map(|term| self.truth(term))),
            (Node::Not, [operand]) => Ok(self.truth(operand)?.map(|truth| !truth)),
            (Node::Is(wanted), [operand]) => Ok(Some(self.truth(operand)? == *wanted)),
            (Node::IsNull, [operand]) => Ok(Some(self.value(operand)?.is_null())),
            (Node::Like(cache), operands) => like::like(self.values(operands)?, cache),
            (Node::Quantified(quantifier, candidates), [operand]) => {
                candidates.test(self.value(operand)?, *quantifier)
            }
            (node, [left, others @ ..]) => self.comparison(node, self.value(left)?, others),
            _ => Err(unbound()),
        }
    }

    fn comparison(&self, node: &Node, left: Datum, others: &[Expr]) -> Result<Truth> {
        let against = |comparison, other| test(left.clone(), comparison, self.value(other)?);
        match (node, others) {
            (Node::Compare(comparison), [right]) => against(*comparison, right),
            (Node::In, list) => any(list.iter().map(|item| against(Comparison::Equal, item))),
            (Node::Between, [low, high]) => {
                let limits = [(Comparison::GreaterOrEqual, low), (Comparison::LessOrEqual, high)];
                all(limits.into_iter().map(|(comparison, limit)| against(comparison, limit)))
            }
            (Node::IsDistinct, [right]) => {
                let right = self.value(right)?;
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
                Operator::Concat => strings::concat(result, operand)?,
                _ => Datum::computed(arithmetic::apply(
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
        let subject = self.values(subject)?.pop();
        for [condition, result] in branches.as_chunks().0 {
            let is_chosen = match &subject {
                Some(subject) => equal(subject.clone(), self.value(condition)?)? == Some(true),
                None => self.holds(condition)?,
            };
            if is_chosen {
                return Ok(Some(result));
            }
        }
        Ok(None)
    }
}

fn test(left: Datum, comparison: Comparison, right: Datum) -> Result<Truth> {
    Ok(match comparison {
        Comparison::Equal => equal(left, right)?,
        Comparison::NotEqual => equal(left, right)?.map(|is_equal| !is_equal),
        _ => compare(left, right)?.map(|ordering| comparison.holds_for(ordering)),
    })
}

fn any(terms: impl Iterator<Item = Result<Truth>>) -> Result<Truth> {
    decide(terms, true)
}

fn all(terms: impl Iterator<Item = Result<Truth>>) -> Result<Truth> {
    decide(terms, false)
}

/// Three-valued AND and OR. It stops at the first term that is `decisive`.
fn decide(terms: impl Iterator<Item = Result<Truth>>, decisive: bool) -> Result<Truth> {
    let mut result = Some(!decisive);
    for term in terms {
        match term? {
            Some(truth) if truth == decisive => return Ok(Some(decisive)),
            Some(_) => {}
            None => result = None,
        }
    }
    Ok(result)
}

/// The parser and the binder leave no tree for which this is returned.
fn unbound() -> Error {
    Error::invalid("an expression has not the form that its operation needs")
}
