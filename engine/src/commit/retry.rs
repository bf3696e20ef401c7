//! Running a transaction again until it commits.

use std::sync::Arc;
use std::time::Duration;

use super::claims::Claim;
use super::committer::{Committer, Request};
use super::conflicts::Scope;
use super::copies::Copies;
use super::transaction::Transaction;
use crate::error::{Error, ErrorKind};
use crate::sync::Instant;

/// Added to the time that a retry is given, for the delays of a busy machine.
const SLACK: Duration = Duration::from_millis(20);
/// A transaction that loses this often picks other names each time, so it claims them all.
const LOSSES_BEFORE_CLAIMING_ALL: u32 = 3;

/// Commits `change`, starting over whenever another commit gets in the way. Returns its value, and
/// the version of the first name that it set.
pub(crate) fn until_committed<T, E: From<Error>>(
    committer: &Arc<Committer>,
    mut change: impl FnMut(&mut Transaction) -> Result<T, E>,
) -> Result<(T, u64), E> {
    let (mut copies, mut scope) = (Copies::default(), Scope::default());
    let (mut ticket, mut first_attempt, mut loss_count) = (None, None, 0);
    let mut claim = Claim::new(&committer.space);
    loop {
        committer.space.check_writable()?;
        let mut transaction = Transaction::new(committer)?;
        transaction.copies = Some(copies);
        let started = Instant::now();
        let value = change(&mut transaction)?;
        let first_attempt = *first_attempt.get_or_insert(started.elapsed());
        copies = transaction.copies.take().unwrap_or_default();
        let request =
            Request { is_retried: true, claims_all: claim.is_on_all, ..transaction.into_request() };
        let (changes, reads) = (request.changes.clone(), request.reads.clone());
        match committer.submit(request, ticket.as_ref()) {
            Err(error) if error.kind() == ErrorKind::Conflict => loss_count += 1,
            outcome => return Ok((value, outcome?)),
        }
        copies = copies.for_next_attempt();
        let names = changes.names();
        let claims_all = names.is_none() || loss_count >= LOSSES_BEFORE_CLAIMING_ALL;
        scope.names.extend(names.into_iter().flatten().chain(reads.names));
        scope.prefixes.extend(reads.prefixes);
        if claims_all {
            scope.cover_everything();
        }
        // It grows with each loss, so in the end it is long enough for any attempt.
        let patience = (first_attempt * 2 + SLACK) * loss_count;
        ticket.get_or_insert_with(|| committer.precedence.join()).claim(&scope, patience);
        claim.extend(&scope, patience)?;
        // Commits that were under way before the claim would defeat an earlier snapshot.
        committer.wait_for_queued();
    }
}
