//! Conflicts over names that a transaction relies on without writing them.

use lobstore_format::Record;

use super::changes::Changes;
use crate::catalog::{self, Name};
use crate::error::Result;
use crate::pages::View;
use crate::pages::tree::Cell;

/// Whether a name under one of `prefixes` differs between the commits `base` and `newest`, or is
/// among the changes that are about to follow `newest`.
pub(super) fn is_any_changed<'a>(
    prefixes: &[Name],
    base: &View,
    newest: &View,
    pending: impl Iterator<Item = &'a Changes> + Clone,
) -> Result<bool> {
    for prefix in prefixes.iter().map(Name::catalog_key) {
        if pending
            .clone()
            .flat_map(Changes::iter)
            .any(|(name, _)| name.catalog_key().starts_with(prefix))
        {
            return Ok(true);
        }
        // No two writes share a version, so equal versions mean the same names and records.
        let version = |cell: Cell| Record::version_of(cell.key_and_value().1);
        let [mut then, mut now] = [base, newest].map(|view| {
            let cells = catalog::tree_of(view).cursor(prefix).within_prefix(prefix);
            cells.map(move |cell| cell.map(version))
        });
        loop {
            match (then.next().transpose()?, now.next().transpose()?) {
                (None, None) => break,
                (then, now) if then != now => return Ok(true),
                _ => {}
            }
        }
    }
    Ok(false)
}
