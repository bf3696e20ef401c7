//! Applies WHERE to the rows of a table. Many small values are searched on several threads.

use std::num::NonZero;
use std::sync::{Arc, LazyLock};

use super::seek;
use crate::Result;
use crate::sql::context::Context;
use crate::sql::evaluate::{Binder, Evaluator};
use crate::sql::table::{Row, RowStream};
use crate::sql::tree::{Expr, Function, Node};

/// Batches double from one row up to this, so a query that stops early has done little in vain.
const BATCH_ROWS: usize = 2048;
const BATCH_BYTES: u64 = 32 << 20;
/// A share of a batch has to be worth the start of a thread.
const SHARE_ROWS: usize = 64;
const SHARE_BYTES: u64 = 256 << 10;

static THREAD_COUNT: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));

/// The rows of the binder's table for which `condition` is TRUE.
pub fn matching_rows(binder: &Binder, condition: Option<&Expr>) -> Result<RowStream> {
    let condition = condition.map(|condition| binder.bind(condition)).transpose()?;
    let relation = binder.scope.relation;
    let rows = relation.rows(&binder.context.snapshot, seek::keys(relation, condition.as_ref()))?;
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
        let batch = next_batch(&mut rows, batch_rows);
        batch_rows = BATCH_ROWS.min(2 * batch_rows);
        (!batch.is_empty()).then(|| filter_batch(&context, &condition, batch))
    });
    Box::new(batches.flatten())
}

fn searches(node: &Node) -> bool {
    matches!(node, Node::Like(_) | Node::Function(Function::Position | Function::Containing))
}

fn keep(context: &Context, condition: &Expr, row: Result<Row>) -> Option<Result<Row>> {
    row.and_then(|row| Ok(Evaluator { context, row: &row }.holds(condition)?.then_some(row)))
        .transpose()
}

fn next_batch(rows: &mut RowStream, row_count: usize) -> Vec<Result<Row>> {
    let (mut batch, mut batch_bytes) = (Vec::with_capacity(row_count), 0);
    while batch.len() < row_count
        && batch_bytes < BATCH_BYTES
        && let Some(row) = rows.next()
    {
        batch_bytes += row.as_ref().map_or(BATCH_BYTES, Row::likely_bytes);
        batch.push(row);
    }
    batch
}

fn filter_batch(
    context: &Context,
    condition: &Expr,
    mut batch: Vec<Result<Row>>,
) -> Vec<Result<Row>> {
    let filter = |share: Vec<Result<Row>>| {
        Vec::from_iter(share.into_iter().filter_map(|row| keep(context, condition, row)))
    };
    let batch_bytes = batch.iter().flatten().map(Row::likely_bytes).fold(0, u64::saturating_add);
    let share_count = (batch_bytes / SHARE_BYTES).clamp(1, *THREAD_COUNT as u64) as usize;
    let share_rows = batch.len().div_ceil(share_count).max(SHARE_ROWS);
    std::thread::scope(|scope| {
        let mut helpers = Vec::new();
        while batch.len() > share_rows {
            let share = batch.split_off(batch.len() - share_rows);
            helpers.push(std::thread::Builder::new().spawn_scoped(scope, || filter(share)));
        }
        let mut kept = filter(batch);
        for helper in helpers.into_iter().rev() {
            match helper.map(|helper| helper.join()) {
                Ok(share) => {
                    kept.extend(share.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                }
                Err(no_thread) => kept.push(Err(no_thread.into())),
            }
        }
        kept
    })
}
