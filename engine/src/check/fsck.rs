//! The full check of a store.

use lobstore_format::v2::Entry;

use super::affected::report_affected;
use super::report::CheckReport;
use super::stats::{count_reachable, count_unreachable};
use super::summaries::check_summaries;
use super::tables::check_tables;
use super::verifier::{damage_of, verify_all};
use crate::charset::Charset;
use crate::commit::Snapshot;
use crate::commit::owners::Found;
use crate::error::{Damage, Result};
use crate::pages::View;
use crate::progress::Progress;

/// Checks the commit that `view` shows. `root_damage` is what reading the roots has found.
pub(crate) fn check(
    view: &View,
    root_damage: Option<Damage>,
    progress: &Progress,
) -> Result<CheckReport> {
    progress.begin(Some(view.root.page_size.offset_of(view.root.page_count)))?;
    let view = view.watched(progress);
    let mut report = CheckReport::default();
    report.damage.extend(root_damage);
    // Creation writes the second root page with its first commit.
    if view.pages.page_limit() < view.root.page_count && view.root.commit > 0 {
        report.add(Damage::new(view.pages.page_limit(), "the file is cut off at this page"));
    }
    let (has_bad_pointer, faults) =
        verify_all(&view.pages, |verify| check_structure(&view, &mut report, verify));
    view.pages.check_reachable()?;
    faults.unsupported.clone().map_or(Ok(()), Err)?;
    if let Some(damage) = has_bad_pointer?.or(faults.first()) {
        let count_before = report.damage.len();
        report_affected(&view, &faults, &mut report)?;
        if report.damage.len() == count_before {
            // The page read well the second time. A disk that does that is still failing.
            report.add(damage);
        }
    }
    if report.is_clean() {
        check_summaries(&view, &mut report)?;
        check_tables(&Snapshot::new(view.clone()), &mut report)?;
    } else {
        report.place_in_tables(&view);
    }
    view.pages.check_reachable().map(|()| report)
}

/// Returns the first pointer page that could not be read, whose blobs are yet to be named.
fn check_structure(
    view: &View,
    report: &mut CheckReport,
    verify: &mut dyn FnMut(Entry, Option<Charset>),
) -> Result<Option<Damage>> {
    let (mut bad_pointer, mut findings) = (None, CheckReport::default());
    let (mut stats, reachable) = count_reachable(view, &mut |found| {
        match found {
            Found::Record { .. } => {}
            Found::Extent(extent, charset) => verify(Entry::Extent(extent.clone()), charset),
            Found::Block(block, charset) => verify(Entry::Block(block.clone()), charset),
            Found::BadPointer(error) => _ = bad_pointer.get_or_insert(damage_of(&error)),
            Found::BadStructure(name, error) => findings.add_to(name.cloned(), damage_of(&error)),
        }
        view.pages.check_reachable()
    })?;
    for pages in reachable.payload.intersection(&reachable.structure) {
        report.add(Damage::new(pages.start, "the page is used both as payload and in a tree"));
    }
    let mut surplus = Vec::new();
    let counted = count_unreachable(view, &reachable, &mut stats, &mut |pages, recorded, found| {
        let damage = |reason| Damage::new(pages.start, reason);
        match (recorded, found) {
            (0, _) => report.add(damage("the page is in use, yet recorded as free")),
            _ if recorded < found => report.add(damage("the page has more owners than recorded")),
            (_, 0) => surplus.push(damage("the page is neither in use nor free")),
            _ => surplus.push(damage("the page has fewer owners than recorded")),
        }
    });
    report.stats = stats;

    // Pages below an unreadable one look unowned, which would only bury the cause.
    if findings.is_clean() && bad_pointer.is_none() && !view.root.needs_recount {
        surplus.into_iter().for_each(|damage| report.add(damage));
    }
    if let Some(damage) =
        counted.err().map(|error| damage_of(&error)).filter(|d| !findings.damage.contains(d))
    {
        report.add(damage);
    }
    report.append(findings);
    Ok(bad_pointer)
}
