//! Checking each index against the bytes of its value.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use lobstore_format::Features;
use lobstore_format::v2::Record;

use super::report::CheckReport;
use super::verifier::damage_of;
use crate::blob::summary;
use crate::catalog::table::placed;
use crate::catalog::{self, Blob, Name};
use crate::error::{Damage, Result};
use crate::pages::View;

/// Every page has been found sound, so what is left to find is a summary that would hide a match.
pub(super) fn check_summaries(view: &View, report: &mut CheckReport) -> Result<()> {
    if !view.root.required_features.contains(Features::SUMMARIES) {
        return Ok(());
    }
    // Copies of a value are read once.
    let (hasher, mut sound) = (RandomState::new(), HashSet::new());
    catalog::tree_of(view).walk(&mut |visit| {
        for (key, record) in visit.cells.unwrap_or_default() {
            let Ok(record) = Record::decode(record, view.root.page_size) else { continue };
            let Some(summaries) = &record.summaries else { continue };
            let page = summaries
                .slabs
                .node
                .entries()
                .first()
                .and_then(|top| top.page_runs().next())
                .map_or(0, |pages| pages.start);
            let print = hasher.hash_one((&record.data, summaries));
            let blob =
                Blob::of_record(None, record, &view.pages).filter(|_| !sound.contains(&print));
            match blob.map_or(Ok(()), |blob| summary::verify(blob.data())) {
                Ok(()) => _ = sound.insert(print),
                Err(error) if error.damage().is_some() => {
                    let name = placed(view, Name::from_catalog_key(key));
                    report.add_to(Some(name), Damage::new(page, damage_of(&error).reason));
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    })
}
