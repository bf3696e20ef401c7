//! GROUP BY and the aggregates.

use std::cmp::Ordering;

use super::sort::{distinct, runs_of_equals, sorted};
use crate::error::Result;
use crate::sql::context::Context;
use crate::sql::evaluate::Evaluator;
use crate::sql::holder::Holder;
use crate::sql::operation::{bigint, concat, spelt};
use crate::sql::state::{self, error};
use crate::sql::table::{Relation, Row};
use crate::sql::tree::{Aggregate, Direction, Expr, Form};
use crate::sql::value::{Datum, compare};

/// STRING_AGG hands over what it has joined in parts of about this length.
const JOINED_UNITS: u64 = 64 << 10;

struct AggregateCall {
    function: Aggregate,
    is_distinct: bool,
    /// What is aggregated, and then the keys of its ORDER BY.
    arguments: Vec<Expr>,
    order_by: Vec<(usize, Direction)>,
    /// What STRING_AGG puts between its values.
    separator: Datum,
}

/// The row of a group has its keys, and then the results of its aggregates.
pub struct Grouping {
    keys: Vec<Expr>,
    aggregates: Vec<AggregateCall>,
}

impl Grouping {
    pub fn new(keys: Vec<Expr>) -> Self {
        Self { keys, aggregates: Vec::new() }
    }

    /// Turns a bound expression over the table's rows into one over the rows of groups.
    pub fn regroup(&mut self, expr: Expr, relation: &Relation) -> Result<Expr> {
        Ok(Expr { distinct_type: expr.distinct_type.clone(), ..self.regrouped(expr, relation)? })
    }

    fn regrouped(&mut self, expr: Expr, relation: &Relation) -> Result<Expr> {
        if let Some(index) = self.keys.iter().position(|key| *key == expr) {
            return Ok(Form::Column(index).leaf());
        }
        let Expr { form, mut operands, .. } = expr;
        match form {
            Form::Column(index) => {
                let name = relation.column_names().nth(index).unwrap_or_default();
                let message = format!("column {name:?} has to be in GROUP BY or in an aggregate");
                Err(error(state::BAD_GROUPING, message))
            }
            Form::Aggregate { .. } if operands.iter().any(Expr::has_aggregate) => {
                Err(error(state::BAD_GROUPING, "an aggregate cannot hold another"))
            }
            Form::Aggregate { function, is_distinct, order } => {
                let keys = operands.split_off(operands.len() - order.len());
                if is_distinct && keys.iter().any(|key| *key != operands[0]) {
                    let message = "with DISTINCT, ORDER BY can use only what is aggregated";
                    return Err(error(state::BAD_GROUPING, message));
                }
                let separator = match operands.get(1).map(|separator| &separator.form) {
                    None => Datum::NULL,
                    Some(Form::Constant(datum)) => datum.clone(),
                    Some(_) => return Err(state::unsupported("a separator that is no constant")),
                };
                // `COUNT(*)` counts what is never NULL.
                operands.resize_with(1, || Form::Constant(Datum::computed(true)).leaf());
                operands.extend(keys);
                self.aggregates.push(AggregateCall {
                    function,
                    is_distinct,
                    separator,
                    arguments: operands,
                    order_by: (1..).zip(order).collect(),
                });
                Ok(Form::Column(self.keys.len() + self.aggregates.len() - 1).leaf())
            }
            form => {
                let mut regrouped = Vec::with_capacity(operands.len());
                for operand in operands {
                    regrouped.push(self.regroup(operand, relation)?);
                }
                Ok(form.of(regrouped))
            }
        }
    }

    /// The row of each group. Without keys there is one group, and the rows stream through it.
    pub fn groups(
        &self,
        context: &Context,
        rows: impl Iterator<Item = Result<Row>>,
    ) -> Result<Vec<Row>> {
        let inputs = rows.map(|row| {
            let evaluator = Evaluator { context, row: &row? };
            let mut input = evaluator.values(&self.keys)?;
            for argument in self.aggregates.iter().flat_map(|call| &call.arguments) {
                input.push(evaluator.value(argument)?);
            }
            Ok(input)
        });
        let mut holder = Holder::default();
        if self.keys.is_empty() {
            return Ok(vec![self.summarise(inputs, |argument| holder.datum(argument))?]);
        }
        let inputs = inputs.map(|input| holder.row(input?)).collect::<Result<_>>()?;
        let groups = runs_of_equals(inputs, self.keys.len())?;
        groups.into_iter().map(|group| self.summarise(group.into_iter().map(Ok), Ok)).collect()
    }

    /// `hold` is given each argument that has to wait for the rest.
    fn summarise(
        &self,
        inputs: impl Iterator<Item = Result<Vec<Datum>>>,
        mut hold: impl FnMut(Datum) -> Result<Datum>,
    ) -> Result<Row> {
        let mut totals = Vec::from_iter(self.aggregates.iter().map(|_| Total::default()));
        let mut keys = None;
        for input in inputs {
            let mut input = input?;
            let mut arguments = input.drain(self.keys.len()..);
            for (call, total) in self.aggregates.iter().zip(&mut totals) {
                let mut own = arguments.by_ref().take(call.arguments.len());
                match own.next().filter(|argument| !argument.is_null()) {
                    None => own.for_each(drop),
                    Some(argument) if call.is_distinct || !call.order_by.is_empty() => {
                        let row = [argument].into_iter().chain(own).map(&mut hold);
                        total.undecided.push(row.collect::<Result<_>>()?);
                    }
                    Some(argument) => total.add(call, argument, &mut hold)?,
                }
            }
            drop(arguments);
            keys.get_or_insert(input);
        }
        let mut values = keys.unwrap_or_default();
        for (call, total) in self.aggregates.iter().zip(totals) {
            values.push(total.finish(call, &mut hold)?);
        }
        Ok(Row::Computed(values))
    }
}

/// The state of one aggregate in one group.
#[derive(Default)]
struct Total {
    count: i64,
    sum: i128,
    /// The least or greatest value, or the end of what STRING_AGG has joined.
    extreme: Option<Datum>,
    /// What comes before that end, in parts that may have left memory.
    joined: Vec<Datum>,
    /// Under DISTINCT or ORDER BY, the arguments of each row, until all are known.
    undecided: Vec<Vec<Datum>>,
}

impl Total {
    fn add(
        &mut self,
        call: &AggregateCall,
        argument: Datum,
        hold: &mut impl FnMut(Datum) -> Result<Datum>,
    ) -> Result<()> {
        let function = call.function;
        self.count += 1;
        match (function, &self.extreme) {
            (Aggregate::Count, _) => {}
            (Aggregate::Join, _) => {
                let separator = Some(call.separator.clone())
                    .filter(|separator| self.count > 1 && !separator.is_null());
                let parts =
                    self.extreme.take().into_iter().chain(separator).chain([spelt(argument)?]);
                if let Some(tail) = joined(parts)? {
                    match tail.value.unit_count()? {
                        ..JOINED_UNITS => self.extreme = Some(tail),
                        _ => self.joined.push(hold(tail)?),
                    }
                }
            }
            (Aggregate::Sum, _) => self.sum += i128::from(argument.integer()?),
            (_, Some(extreme)) => {
                let better =
                    if function == Aggregate::Min { Ordering::Less } else { Ordering::Greater };
                if compare(argument.clone(), extreme.clone())? == Some(better) {
                    self.extreme = Some(argument);
                }
            }
            (_, None) => self.extreme = Some(argument),
        }
        Ok(())
    }

    fn finish(
        mut self,
        call: &AggregateCall,
        hold: &mut impl FnMut(Datum) -> Result<Datum>,
    ) -> Result<Datum> {
        let mut rows = std::mem::take(&mut self.undecided);
        if call.is_distinct {
            rows = distinct(rows, 1)?;
        }
        for mut row in sorted(rows, &call.order_by, &[])? {
            self.add(call, row.swap_remove(0), hold)?;
        }
        Ok(match call.function {
            Aggregate::Join => {
                joined(self.joined.into_iter().chain(self.extreme))?.unwrap_or(Datum::NULL)
            }
            Aggregate::Count => Datum::computed(self.count),
            Aggregate::Sum if self.count > 0 => Datum::computed(bigint(self.sum)?),
            _ => self.extreme.unwrap_or(Datum::NULL),
        })
    }
}

fn joined(mut parts: impl Iterator<Item = Datum>) -> Result<Option<Datum>> {
    parts.next().map(|first| parts.try_fold(first, concat)).transpose()
}
