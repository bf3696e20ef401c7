//! Converts sqlparser's expressions.

use std::sync::Arc;

use sqlparser::ast::{self, AccessExpr, BinaryOperator, InTarget, TrimWhereField, UnaryOperator};

use super::cursor::name_of;
use super::signatures::entry;
use super::{Converter, literal};
use crate::charset::Collation;
use crate::error::Result;

use crate::sql::limits::LEVELS_PER_SUBQUERY;
use crate::sql::operation::{Comparison, Operator, Quantifier, function_named};
use crate::sql::state::{excerpt, unsupported};
use crate::sql::tree::{Expr, Form, SubqueryUse};

impl Converter<'_> {
    pub(super) fn expr(self, expr: ast::Expr) -> Result<Expr> {
        self.deeper(1)?.convert(expr)
    }

    pub(super) fn exprs(self, exprs: impl IntoIterator<Item = ast::Expr>) -> Result<Vec<Expr>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    fn formed<const N: usize>(self, form: Form, operands: [Box<ast::Expr>; N]) -> Result<Expr> {
        Ok(form.of(self.exprs(operands.map(|operand| *operand))?))
    }

    /// An expression whose last operands may be absent.
    fn call<const N: usize>(
        self,
        form: Form,
        operands: [Option<Box<ast::Expr>>; N],
    ) -> Result<Expr> {
        Ok(form.of(self.exprs(operands.into_iter().flatten().map(|operand| *operand))?))
    }

    fn convert(self, expr: ast::Expr) -> Result<Expr> {
        use ast::Expr as Sql;

        match expr {
            Sql::Value(value) => literal::convert(value),
            Sql::Identifier(column) => column_name(vec![column]),
            Sql::CompoundIdentifier(parts) => column_name(parts),
            Sql::CompoundFieldAccess { root, access_chain } => self.element(*root, access_chain),
            Sql::Nested(inner) => self.expr(*inner),
            Sql::Function(call) => self.function(call),
            Sql::BinaryOp { left, op, right } => self.binary(left, op, right),
            Sql::UnaryOp { op, expr } => self.unary(op, expr),
            Sql::IsNull(value) => self.formed(Form::IsNull, [value]),
            Sql::IsNotNull(value) => self.formed(Form::IsNull, [value]).map(not),
            Sql::IsTrue(value) => self.formed(Form::Is(Some(true)), [value]),
            Sql::IsNotTrue(value) => self.formed(Form::Is(Some(true)), [value]).map(not),
            Sql::IsFalse(value) => self.formed(Form::Is(Some(false)), [value]),
            Sql::IsNotFalse(value) => self.formed(Form::Is(Some(false)), [value]).map(not),
            Sql::IsUnknown(value) => self.formed(Form::Is(None), [value]),
            Sql::IsNotUnknown(value) => self.formed(Form::Is(None), [value]).map(not),
            Sql::IsDistinctFrom(left, right) => self.formed(Form::IsDistinct, [left, right]),
            Sql::IsNotDistinctFrom(left, right) => {
                self.formed(Form::IsDistinct, [left, right]).map(not)
            }
            Sql::Between { expr, negated, low, high } => {
                self.formed(Form::Between, [expr, low, high]).map(not_if(negated))
            }
            Sql::In { expr, target, negated, global: false } => {
                self.membership(*expr, target).map(not_if(negated))
            }
            Sql::Like { negated, any: false, expr, pattern, escape_char } => {
                let operands = [Some(expr), Some(pattern), escape_char];
                self.call(entry("LIKE")?, operands).map(not_if(negated))
            }
            Sql::ILike { negated, any: false, expr, pattern, escape_char } => {
                let operands = [Some(expr), Some(pattern), escape_char];
                self.call(entry("ILIKE OPERATOR")?, operands).map(not_if(negated))
            }
            Sql::SimilarTo { negated, expr, pattern, escape_char } => {
                let operands = [Some(expr), Some(pattern), escape_char];
                self.call(entry("SIMILAR TO")?, operands).map(not_if(negated))
            }
            // The tokens give GLOB this keyword, and REGEXP that of RLIKE.
            Sql::RLike { negated, expr, pattern, regexp: true } => {
                self.formed(entry("GLOB OPERATOR")?, [expr, pattern]).map(not_if(negated))
            }
            Sql::Substring { expr, substring_from, substring_for, special: true, .. } => {
                self.call(entry("SUBSTRING SIMILAR")?, [Some(expr), substring_from, substring_for])
            }
            Sql::AnyOp { left, compare_op, right, is_some: _ } => {
                self.quantified(*left, Quantifier::Any(comparison(&compare_op)?), *right)
            }
            Sql::AllOp { left, compare_op, right } => {
                self.quantified(*left, Quantifier::All(comparison(&compare_op)?), *right)
            }
            Sql::Exists { subquery, negated } => {
                self.subquery(SubqueryUse::Exists, *subquery, None).map(not_if(negated))
            }
            Sql::Subquery(query) => self.subquery(SubqueryUse::Scalar, *query, None),
            Sql::Cast { kind: ast::CastKind::Cast, expr, data_type, format: None } => {
                let type_spec = self.grammar.type_spec(&data_type);
                self.formed(Form::Cast(type_spec.ok_or_else(|| unsupported(data_type))?), [expr])
            }
            Sql::Collate { expr, collation } => {
                let collation = Collation::from_name(collation.to_string().trim_matches('"'))?;
                self.formed(Form::Collate(collation), [expr])
            }
            Sql::Position { expr, r#in } => {
                let rest = match *r#in {
                    Sql::Tuple(value_and_start) => value_and_start,
                    value => vec![value],
                };
                Ok(entry("POSITION")?.of(self.exprs([*expr].into_iter().chain(rest))?))
            }
            Sql::Substring { expr, substring_from, substring_for, special: _, shorthand: _ } => {
                let first = || Box::new(Sql::value(ast::Value::Number("1".into(), false)));
                let start = substring_from.unwrap_or_else(first);
                self.call(entry("SUBSTRING")?, [Some(expr), Some(start), substring_for])
            }
            Sql::Overlay { expr, overlay_what, overlay_from, overlay_for } => {
                let operands = [Some(expr), Some(overlay_what), Some(overlay_from), overlay_for];
                self.call(entry("OVERLAY")?, operands)
            }
            Sql::Trim { trim_where, trim_what, expr, trim_characters: None } => {
                let name = match trim_where {
                    Some(TrimWhereField::Leading) => "TRIM LEADING",
                    Some(TrimWhereField::Trailing) => "TRIM TRAILING",
                    Some(TrimWhereField::Both) | None => "TRIM BOTH",
                };
                self.call(entry(name)?, [Some(expr), trim_what])
            }
            Sql::Trim { trim_where: None, trim_what: None, expr, trim_characters: Some(set) }
                if set.len() == 1 =>
            {
                Ok(entry("BTRIM")?.of(self.exprs([*expr].into_iter().chain(set))?))
            }
            Sql::Case { case_token: _, end_token: _, operand, conditions, else_result } => {
                let form = Form::Case { has_subject: operand.is_some() };
                let branches = conditions
                    .into_iter()
                    .flat_map(|ast::CaseWhen { condition, result }| [condition, result]);
                let otherwise = else_result.map_or(Sql::value(ast::Value::Null), |result| *result);
                let subject = operand.map(|subject| *subject);
                Ok(form.of(self.exprs(subject.into_iter().chain(branches).chain([otherwise]))?))
            }
            Sql::Array(ast::Array { elem, named: _ }) => {
                Ok(entry("ARRAY[]")?.of(self.exprs(elem)?))
            }
            other => Err(unsupported(feature_name(&other))),
        }
    }

    fn unary(self, operator: UnaryOperator, operand: Box<ast::Expr>) -> Result<Expr> {
        let operator = match (operator, operand.as_ref()) {
            (UnaryOperator::BitwiseNot, _) => return self.formed(entry("~()")?, [operand]),
            (UnaryOperator::Not, _) => return self.formed(Form::Not, [operand]),
            (
                UnaryOperator::Minus,
                ast::Expr::Value(ast::ValueWithSpan {
                    value: ast::Value::Number(digits, false),
                    ..
                }),
            ) => return literal::integer(&format!("-{digits}")),
            (UnaryOperator::Minus, _) => Operator::Subtract,
            (UnaryOperator::Plus, _) => Operator::Add,
            (other, _) => return Err(unsupported(format!("the operator {other}"))),
        };
        Ok(Form::Chain(vec![operator]).of(vec![literal::integer("0")?, self.expr(*operand)?]))
    }

    fn binary(
        self,
        left: Box<ast::Expr>,
        op: BinaryOperator,
        right: Box<ast::Expr>,
    ) -> Result<Expr> {
        match &op {
            _ if chain_operator(&op).is_some() => {
                let (operators, operands) = unchain(*left, &op, *right, chain_operator);
                Ok(Form::Chain(operators).of(self.exprs(operands)?))
            }
            BinaryOperator::And | BinaryOperator::Or => {
                let (_, operands) = unchain(*left, &op, *right, |next| (*next == op).then_some(()));
                let form = if op == BinaryOperator::And { Form::And } else { Form::Or };
                Ok(form.of(self.exprs(operands)?))
            }
            BinaryOperator::Custom(words) => {
                let is_containing = words.ends_with("CONTAINING");
                let name = if is_containing { "CONTAINING" } else { "STARTING WITH" };
                self.formed(entry(name)?, [left, right]).map(not_if(words.starts_with("NOT")))
            }
            _ => self.formed(Form::Compare(comparison(&op)?), [left, right]),
        }
    }

    fn membership(self, value: ast::Expr, target: InTarget) -> Result<Expr> {
        match target {
            InTarget::List(list) => Ok(Form::In.of(self.exprs([value].into_iter().chain(list))?)),
            InTarget::Subquery(query) => {
                let usage = SubqueryUse::Quantified(Quantifier::Any(Comparison::Equal));
                self.subquery(usage, *query, Some(value))
            }
            InTarget::Unnest(_) | InTarget::Table { .. } => Err(unsupported("IN UNNEST")),
        }
    }

    fn quantified(self, value: ast::Expr, quantifier: Quantifier, set: ast::Expr) -> Result<Expr> {
        let ast::Expr::Subquery(query) = set else {
            return Err(unsupported("ANY, SOME or ALL without a subquery"));
        };
        self.subquery(SubqueryUse::Quantified(quantifier), *query, Some(value))
    }

    fn subquery(
        self,
        usage: SubqueryUse,
        query: ast::Query,
        value: Option<ast::Expr>,
    ) -> Result<Expr> {
        let query = self.deeper(LEVELS_PER_SUBQUERY - 1)?.query(query)?;
        Ok(Form::Subquery(usage, Arc::new(query)).of(self.exprs(value)?))
    }

    fn element(self, mut array: ast::Expr, accesses: Vec<AccessExpr>) -> Result<Expr> {
        let mut subscripts = Vec::new();
        for access in accesses {
            match (access, &array) {
                (AccessExpr::Subscript(ast::Subscript::Index { index }), _) => {
                    subscripts.push(index)
                }
                (AccessExpr::Subscript(_), _) => return Err(unsupported("an array slice")),
                (AccessExpr::Dot(ast::Expr::Identifier(column)), ast::Expr::Identifier(table))
                    if subscripts.is_empty() =>
                {
                    array = ast::Expr::CompoundIdentifier(vec![table.clone(), column]);
                }
                (AccessExpr::Dot(_), _) => return Err(unsupported("a field of a value")),
            }
        }
        Ok(entry("[]")?.of(self.exprs([array].into_iter().chain(subscripts))?))
    }
}

/// Flattens the left spine of a tree of operators, as far as `select` takes them.
fn unchain<T>(
    mut left: ast::Expr,
    last_operator: &BinaryOperator,
    last_operand: ast::Expr,
    select: impl Fn(&BinaryOperator) -> Option<T>,
) -> (Vec<T>, Vec<ast::Expr>) {
    let (mut operators, mut operands) = (Vec::from_iter(select(last_operator)), vec![last_operand]);
    let first = loop {
        match left {
            ast::Expr::BinaryOp { left: earlier, op, right } if select(&op).is_some() => {
                operators.extend(select(&op));
                operands.push(*right);
                left = *earlier;
            }
            first => break first,
        }
    };
    operands.push(first);
    operators.reverse();
    operands.reverse();
    (operators, operands)
}

fn column_name(mut parts: Vec<ast::Ident>) -> Result<Expr> {
    let (Some(column), table, true) = (parts.pop(), parts.pop(), parts.is_empty()) else {
        return Err(unsupported("a schema name"));
    };
    Ok(Form::Name { table: table.map(name_of).transpose()?, column: name_of(column)? }.leaf())
}

fn not(expr: Expr) -> Expr {
    Form::Not.of(vec![expr])
}

fn not_if(is_negated: bool) -> impl Fn(Expr) -> Expr {
    move |expr| if is_negated { not(expr) } else { expr }
}

fn chain_operator(operator: &BinaryOperator) -> Option<Operator> {
    Some(match operator {
        BinaryOperator::StringConcat => Operator::Concat,
        BinaryOperator::Custom(word) if word == "CONCAT" => Operator::Concat,
        BinaryOperator::Custom(sign) if ["&", "|", "#", "<<", ">>"].contains(&sign.as_str()) => {
            Operator::Function(function_named(sign)?)
        }
        BinaryOperator::Plus => Operator::Add,
        BinaryOperator::Minus => Operator::Subtract,
        BinaryOperator::Multiply => Operator::Multiply,
        BinaryOperator::Divide => Operator::Divide,
        BinaryOperator::Modulo => Operator::Remainder,
        _ => return None,
    })
}

fn comparison(operator: &BinaryOperator) -> Result<Comparison> {
    Ok(match operator {
        BinaryOperator::Eq => Comparison::Equal,
        BinaryOperator::NotEq => Comparison::NotEqual,
        BinaryOperator::Lt => Comparison::Less,
        BinaryOperator::LtEq => Comparison::LessOrEqual,
        BinaryOperator::Gt => Comparison::Greater,
        BinaryOperator::GtEq => Comparison::GreaterOrEqual,
        other => return Err(unsupported(format!("the operator {other}"))),
    })
}

/// Names an expression without printing its operands, which would recurse through them.
fn feature_name(expr: &ast::Expr) -> String {
    use ast::Expr as Sql;
    String::from(match expr {
        Sql::ILike { .. } => "ILIKE ANY",
        Sql::RLike { .. } => "REGEXP or RLIKE (use REGEXP_LIKE)",
        Sql::Like { .. } => "LIKE ANY",
        Sql::Trim { .. } => "TRIM with a comma",
        Sql::Tuple(_) => "a row value",
        Sql::AtTimeZone { .. } => "AT TIME ZONE",
        Sql::IsJson { .. } => "IS JSON",
        Sql::IsNormalized { .. } => "IS NORMALIZED",
        Sql::MemberOf(_) => "MEMBER OF",
        Sql::Wildcard(_) | Sql::QualifiedWildcard(..) => "* inside an expression",
        Sql::TypedString(literal) => {
            return format!("the literal {}", excerpt(&literal.to_string()));
        }
        _ => "this form of expression",
    })
}
