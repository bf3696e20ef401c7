//! A store, a snapshot or a transaction, behind one way to read and one way to write.

use lobstore::{Blob, Snapshot, Store, Transaction};
use pyo3::prelude::*;

use crate::arguments::Key;
use crate::error::{Failure, Result};
use crate::linger::Linger;
use crate::process::Slot;
use crate::work::{Reach, interruptibly};

pub struct Source {
    pub store: Store,
    pub reach: Reach,
    moment: Moment,
}

enum Moment {
    /// Each read sees the newest commit, and each change is a commit.
    Newest(Linger),
    Snapshot(Slot<Snapshot>),
    Transaction(Slot<Transaction>),
}

impl Source {
    pub fn new(store: Store, reach: Reach) -> Self {
        Self { store, reach, moment: Moment::Newest(Linger::new()) }
    }

    /// What this source holds now, for good.
    pub fn frozen(&self) -> Result<Self> {
        Ok(self.at(Moment::Snapshot(Slot::new("snapshot", self.snapshot()?))))
    }

    pub fn begin(&self) -> Result<Self> {
        self.release();
        Ok(self.at(Moment::Transaction(Slot::new("transaction", self.store.begin()?))))
    }

    fn at(&self, moment: Moment) -> Self {
        Self { store: self.store.clone(), reach: self.reach, moment }
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        match &self.moment {
            Moment::Newest(linger) => Ok(self.store.snapshot().inspect(|it| linger.keep(it))?),
            Moment::Snapshot(slot) => slot.with(|snapshot| Ok(snapshot.clone())),
            Moment::Transaction(slot) => slot.with(|transaction| Ok(transaction.snapshot())),
        }
    }

    pub fn blob(&self, key: &Key) -> Result<Option<Blob>> {
        let snapshot = self.snapshot()?;
        Ok(if key.can_exist() { snapshot.blob(&key.0)? } else { None })
    }

    pub fn transaction(&self) -> Result<&Slot<Transaction>> {
        match &self.moment {
            Moment::Transaction(slot) => Ok(slot),
            _ => Err(Failure::invalid("this needs a transaction")),
        }
    }

    /// Applies `change` as a whole or not at all. Outside a transaction it commits, and runs again
    /// if another commit gets in the way.
    pub fn change<T>(
        &self,
        mut change: impl FnMut(&mut Transaction) -> lobstore::Result<T>,
    ) -> Result<T> {
        if let Moment::Newest(linger) = &self.moment {
            linger.release();
            return Ok(self.store.update(change)?);
        }
        self.transaction()?.with(|transaction| {
            let before = transaction.savepoint();
            let outcome = change(transaction);
            if outcome.is_err() {
                transaction.rollback_to(&before)?;
            }
            Ok(outcome?)
        })
    }

    /// As a [change](Self::change) that sets `key`, but it never has to run again.
    pub fn set(&self, key: &Key, blob: &Blob) -> Result<()> {
        if let Moment::Newest(linger) = &self.moment {
            linger.release();
            return Ok(self.store.set(&key.0, blob)?);
        }
        self.transaction()?.with(|transaction| Ok(transaction.set(&key.0, blob)?))
    }

    /// Runs `work`, which stores about `bytes` from `reach`, without the GIL.
    pub fn write<T: Send>(
        &self,
        py: Python<'_>,
        (reach, bytes): (Reach, u64),
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        match self.moment {
            // However little it stores, it may have to wait for another writer.
            Moment::Newest(_) => interruptibly(py, |_| work()),
            _ => reach.run(py, bytes, work),
        }
    }

    fn release(&self) {
        if let Moment::Newest(linger) = &self.moment {
            linger.release();
        }
    }

    /// Lets go of the commit that it pins. That ends a snapshot, and rolls back a transaction.
    pub fn unpin(&self) {
        match &self.moment {
            Moment::Newest(linger) => linger.stop(),
            Moment::Snapshot(slot) => slot.close(),
            Moment::Transaction(slot) => slot.close(),
        }
    }
}
