//! The precedence of a retry over the commits of other processes.
//!
//! A claim is a kernel lock on the time for which it stands, in the slot of each name. So it lapses
//! by itself if its holder is stopped. Names that share a slot wait for each other in vain, briefly.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use lobstore_format::checksum;

use super::changes::Changes;
use super::conflicts::Scope;
use crate::catalog::Name;
use crate::error::Result;
use crate::file::SharedLocks;
use crate::pages::Space;
use crate::sync::sleep;

const SLOT_COUNT: u64 = 1024;
/// The slot that stands for every name. A claim on more slots than this takes it instead.
const ALL_NAMES: u64 = SLOT_COUNT;
const MOST_SLOTS: usize = 32;
const PAUSE: Duration = Duration::from_micros(500);

fn slot_of(name: &Name) -> u64 {
    u64::from(checksum(name.catalog_key())) % SLOT_COUNT
}

fn from_now(slot: u64, length_ms: u64) -> Range<u64> {
    let start = slot * SharedLocks::SLOT_LENGTH + SharedLocks::now_ms();
    start..start + length_ms.clamp(1, SharedLocks::SLOT_LENGTH / 4)
}

/// Dropping it ends the claim.
pub(super) struct Claim<'a> {
    space: &'a Space,
    locked: Vec<Range<u64>>,
    /// Then it waits for no other, or the two would wait for each other.
    pub is_on_all: bool,
}

impl<'a> Claim<'a> {
    pub fn new(space: &'a Space) -> Self {
        Self { space, locked: Vec::new(), is_on_all: false }
    }

    /// Waits for the claims of other processes on `scope`, and then stands for `patience`. What it
    /// claimed before stands on without a break, so those who wait for it go on waiting.
    pub fn extend(&mut self, scope: &Scope, patience: Duration) -> Result<()> {
        let Some(sharing) = &self.space.sharing else { return Ok(()) };
        let mut slots: BTreeSet<u64> = scope.names.iter().map(slot_of).collect();
        self.is_on_all = slots.len() > MOST_SLOTS || scope.is_everything();
        if slots.len() > MOST_SLOTS {
            slots.clear();
        }
        slots.extend(self.is_on_all.then_some(ALL_NAMES));
        'again: loop {
            for slot in &slots {
                let time = from_now(*slot, patience.as_millis() as u64);
                let foreign = sharing.locks.claims.try_lock(time.clone());
                if foreign.map_err(self.space.pager.failed_to("lock"))?.is_some() {
                    // All or nothing, so that two claims never wait for each other.
                    self.end();
                    sleep(PAUSE);
                    continue 'again;
                }
                self.locked.push(time);
            }
            return Ok(());
        }
    }

    fn end(&mut self) {
        if let Some(sharing) = &self.space.sharing {
            self.locked.drain(..).for_each(|time| sharing.locks.claims.unlock(time));
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.end();
    }
}

/// Waits for the claims that other processes now have on the names of `changes`, and for no later ones.
pub(super) fn give_way(space: &Space, changes: &Changes) -> Result<()> {
    let Some(sharing) = &space.sharing else { return Ok(()) };
    let find = |range| sharing.locks.claims.find(range).map_err(space.pager.failed_to("lock"));
    if find(0..u64::MAX)?.is_none() {
        return Ok(());
    }
    let slots: BTreeSet<u64> = match changes.names() {
        Some(names) => names.iter().map(slot_of).chain([ALL_NAMES]).collect(),
        None => (0..=ALL_NAMES).collect(),
    };
    for slot in slots {
        let start_of_claim = || find(from_now(slot, 1)).map(|claim| claim.map(|time| time.start));
        let start = start_of_claim()?;
        while start.is_some() && start_of_claim()? == start {
            sleep(PAUSE);
        }
    }
    Ok(())
}
