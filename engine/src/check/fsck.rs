//! The full check of a store.

use lobstore_format::Extent;

use super::CheckReport;
use super::accounting::{Mismatch, account};
use super::blame::blame;
use super::census::{Census, Sighting};
use super::verifier::{reason_of, verify_all};
use crate::charset::Charset;
use crate::error::{Damage, Error, Result};
use crate::pages::View;
use crate::store::Store;

impl Store {
    /// Verifies every page that the newest commit can reach, and proves that each page of the file
    /// is exactly one of reachable, pinned or free, with the right count of owners.
    ///
    /// It never writes, uses positional reads, and may run beside a writer. Damage is listed in
    /// the report; an error means that the check could not run.
    ///
    /// ```
    /// let store = lobstore::Store::in_memory()?;
    /// let report = store.check()?;
    /// for damage in &report.damage {
    ///     eprintln!("{damage}");
    /// }
    /// assert!(report.is_clean());
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn check(&self) -> Result<CheckReport> {
        let mut report = CheckReport::default();
        report.damage.extend(self.read_roots()?.damage);
        let view = self.view()?.unmapped();
        // Creation writes the second root page with its first commit.
        if view.pages.page_limit() < view.root.page_count && view.root.commit > 0 {
            report.add(Damage::new(view.pages.page_limit(), "the file is cut off at this page"));
        }
        let (has_bad_pointer, bad_pages) =
            verify_all(&view.pages, |verify| check_structure(&view, &mut report, verify));
        view.pages.check_reachable()?;
        if let Some(damage) = has_bad_pointer?
            .or(bad_pages.first_key_value().map(|(at, why)| Damage::new(at.page, why)))
        {
            let count_before = report.damage.len();
            blame(&view, &bad_pages, &mut report)?;
            if report.damage.len() == count_before {
                // The page read well the second time. A disk that does that is still failing.
                report.add(damage);
            }
        }
        #[cfg(feature = "sql")]
        if report.is_clean() {
            let snapshot = crate::commit::Snapshot::new(view.clone());
            crate::sql::check_tables(&snapshot, &mut |damage| report.add(damage))?;
        }
        view.pages.check_reachable().map(|()| report)
    }
}

pub(crate) fn damage_of(error: &Error) -> Damage {
    error
        .damage()
        .cloned()
        .unwrap_or_else(|| Damage::new(error.page().unwrap_or(0), reason_of(error)))
}

/// Returns the first pointer page that could not be read, whose blobs are yet to be named.
fn check_structure(
    view: &View,
    report: &mut CheckReport,
    verify: &mut dyn FnMut(&Extent, Option<Charset>),
) -> Result<Option<Damage>> {
    let (mut bad_pointer, mut findings) = (None, CheckReport::default());
    let mut observe = |sighting: Sighting<'_>| {
        match sighting {
            Sighting::Extent(extent, charset) => verify(extent, charset),
            Sighting::BadPointer(error) => _ = bad_pointer.get_or_insert(damage_of(&error)),
            Sighting::BadStructure(error) => findings.add(damage_of(&error)),
        }
        Ok(())
    };
    let census = Census::take(view, &mut observe)?;
    for pages in census.payload.intersection(&census.structure) {
        report.add(Damage::new(pages.start, "the page is used both as payload and in a tree"));
    }
    let mut surplus = Vec::new();
    let stats = account(view, &census, &mut |Mismatch { pages, recorded, found }| match (
        recorded, found,
    ) {
        (0, _) => report.add(Damage::new(pages.start, "the page is in use, yet recorded as free")),
        _ if recorded < found => {
            report.add(Damage::new(pages.start, "the page has more owners than recorded"))
        }
        (_, 0) => surplus.push(Damage::new(pages.start, "the page is neither in use nor free")),
        _ => surplus.push(Damage::new(pages.start, "the page has fewer owners than recorded")),
    });
    report.stats = stats.as_ref().unwrap_or(&census.stats).clone();
    drop(census);

    // Pages below an unreadable one look unowned, which would only bury the cause.
    if findings.is_clean() && bad_pointer.is_none() && !view.root.needs_recount {
        surplus.into_iter().for_each(|damage| report.add(damage));
    }
    if let Some(damage) =
        stats.err().map(|error| damage_of(&error)).filter(|d| !findings.damage.contains(d))
    {
        report.add(damage);
    }
    findings.damage.into_iter().for_each(|damage| report.add(damage));
    Ok(bad_pointer)
}
