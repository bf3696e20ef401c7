//! Stores a long repetition by doubling, so that its copies share their subtrees.

use lobstore_format::ValueSettings;

use crate::blob::Locator;
use crate::catalog::table::TableId;
use crate::catalog::{Blob, BlobType, Name};
use crate::commit::Transaction;
use crate::error::Result;
use crate::exec::repeats::period_of;

/// A shorter repetition is simply written out.
const SHARED_BYTES: u64 = 1 << 20;

/// As [`Transaction::set`].
pub fn store(transaction: &mut Transaction, name: Name, mut blob: Blob) -> Result<()> {
    if blob.len() >= SHARED_BYTES {
        // Settled first, since the copies that are stored on the way would hand on their own.
        blob = transaction.settled(blob)?;
        let shared = with_stored_repeats(transaction, &blob, blob.data())?;
        blob.replace_with_equal(shared);
    }
    transaction.set(name, blob)
}

/// `value` is a part of `blob`, whose type its pages take.
fn with_stored_repeats(
    transaction: &mut Transaction,
    blob: &Blob,
    value: &Locator,
) -> Result<Locator> {
    let (mut shared, mut offset) = (value.clone(), 0);
    for piece in value.pieces() {
        let range = offset..offset + piece.len();
        offset = range.end;
        let Some(period) = Some(piece).filter(|_| piece.len() >= SHARED_BYTES).and_then(period_of)
        else {
            continue;
        };
        let period = with_stored_repeats(transaction, blob, &period?)?;
        match doubled(transaction, blob, period, piece.len()) {
            Ok(run) => shared = shared.splice(range, run)?,
            // A period that cuts a character is no text by itself, though the whole may be.
            Err(error) if error.sqlstate() == "22021" => {}
            Err(error) => return Err(error),
        }
    }
    Ok(shared)
}

fn doubled(
    transaction: &mut Transaction,
    blob: &Blob,
    mut run: Locator,
    length_bytes: u64,
) -> Result<Locator> {
    let (before, name) = (transaction.savepoint(), TableId::of("").blob_name(&[]));
    let blob_type = blob.blob_type();
    let blob_type =
        if blob_type.charset().is_some() { blob_type.with_bom(false) } else { BlobType::BINARY };
    while run.len() < length_bytes {
        // Only the finished value can tell whether an index is worth making.
        let unindexed = ValueSettings::new().with_index(false);
        transaction
            .set(name.clone(), blob.edited(run).with_type(blob_type).with_settings(unindexed))?;
        // The locator keeps the pages after the record is taken back.
        let stored = transaction.get(name.clone());
        transaction.rollback_to(&before)?;
        let stored = stored?;
        run = stored.concat(stored.slice(..length_bytes - stored.len()))?;
    }
    Ok(run)
}
