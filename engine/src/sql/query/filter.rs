//! Applies WHERE to the rows of a table. Many small values are searched on several threads.

use std::sync::Arc;

use parking_lot::Mutex;

use super::seek;
use crate::error::Result;
use crate::sql::bind::Binder;
use crate::sql::context::Context;
use crate::sql::evaluate::Evaluator;

use crate::sql::table::{Row, RowStream};
use crate::sql::tree::{Expr, Form};
use crate::threads::share_out;

/// Batches double from one row up to this, so a query that stops early has done little in vain.
const BATCH_ROWS: usize = 2048;
const BATCH_BYTES: u64 = 32 << 20;
/// What a thread takes at a time.
const SHARE_ROWS: usize = 64;
/// Less than this is not worth the start of a thread.
const THREAD_BYTES: u64 = 256 << 10;

/// The rows of the binder's table for which the bound `condition` is TRUE.
pub fn matching_rows(binder: &Binder, condition: Option<Expr>) -> Result<RowStream> {
    let relation = binder.scope.relation;
    let rows = relation.rows(
        &binder.context.snapshot,
        binder.context.store.filters(),
        seek::keys(relation, condition.as_ref()),
    )?;
    Ok(filtered(binder.context, rows, condition))
}

pub fn filtered(context: &Arc<Context>, mut rows: RowStream, condition: Option<Expr>) -> RowStream {
    let Some(condition) = condition else { return rows };
    let context = context.clone();
    if !condition.contains(&searches) {
        return Box::new(rows.filter_map(move |row| keep(&context, &condition, row)));
    }
    let mut batch_rows = 1;
    let batches = std::iter::from_fn(move || {
        let (batch, batch_bytes) = next_batch(&mut rows, batch_rows);
        batch_rows = BATCH_ROWS.min(2 * batch_rows);
        (!batch.is_empty()).then(|| filter_batch(&context, &condition, batch, batch_bytes))
    });
    Box::new(batches.flatten())
}

fn searches(form: &Form) -> bool {
    matches!(form, Form::Function(function, _) if function.searches)
}

fn keep(context: &Context, condition: &Expr, row: Result<Row>) -> Option<Result<Row>> {
    row.and_then(|row| Ok(Evaluator { context, row: &row }.holds(condition)?.then_some(row)))
        .transpose()
}

fn next_batch(rows: &mut RowStream, row_count: usize) -> (Vec<Result<Row>>, u64) {
    let (mut batch, mut batch_bytes) = (Vec::with_capacity(row_count), 0);
    while batch.len() < row_count
        && batch_bytes < BATCH_BYTES
        && let Some(row) = rows.next()
    {
        batch_bytes += row.as_ref().map_or(BATCH_BYTES, Row::likely_bytes);
        batch.push(row);
    }
    (batch, batch_bytes)
}

fn filter_batch(
    context: &Context,
    condition: &Expr,
    batch: Vec<Result<Row>>,
    batch_bytes: u64,
) -> Vec<Result<Row>> {
    let share_count = batch.len().div_ceil(SHARE_ROWS).min((batch_bytes / THREAD_BYTES) as usize);
    let mut rows = Vec::from_iter(batch.into_iter().map(Some));
    let shares = Mutex::new(rows.chunks_mut(SHARE_ROWS));
    share_out(share_count, || {
        while let Some(share) = { shares.lock().next() } {
            for place in share {
                *place = place.take().and_then(|row| keep(context, condition, row));
            }
        }
    });
    rows.into_iter().flatten().collect()
}
