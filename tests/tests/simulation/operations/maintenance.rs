//! Work on the whole store, which must change no value.

use lobstore::{CheckReport, Result, Store};
use lobstore_tests::tampering::quick_folder;

use super::read_everything;
use crate::actor::{Actor, timed};

#[track_caller]
pub fn assert_sound(report: &CheckReport) {
    assert!(report.is_clean(), "fsck found {:?}", report.damage);
    assert_eq!(report.stats.pages.lost, 0, "fsck found lost pages");
}

pub fn check(actor: &mut Actor) -> Result<()> {
    let report = actor.store.check()?;
    // A page that the disk fails to read is a finding.
    if !actor.has_met_failure() {
        assert_sound(&report);
    }
    Ok(())
}

pub fn compact(actor: &mut Actor) -> Result<()> {
    actor.store.compact().map(drop)
}

pub fn backup(actor: &mut Actor) -> Result<()> {
    let folder = quick_folder();
    let path = folder.path().join("backup.lob");
    let (outcome, span) = timed(|| actor.store.backup(&path));
    assert_eq!(outcome.is_ok(), path.exists(), "a backup appears whole or not at all");
    outcome?;
    let copy = Store::open_read_only(&path).unwrap();
    assert_sound(&copy.check().unwrap());
    actor.saw(span, read_everything(&copy).unwrap());
    Ok(())
}
