//! A store, a snapshot or a transaction, behind one way to read and one way to write.

use std::sync::{Mutex, MutexGuard};

use engine::{Blob, Name, Snapshot, Store, Transaction};

use crate::status::{Failure, Result, Status};

/// An open store, or a snapshot or a transaction of one. The same functions read and write all three.
/// On a store, each read sees the newest commit, and each change is one durable commit.
pub struct Handle {
    store: Store,
    moment: Moment,
}

enum Moment {
    Newest,
    Snapshot(Snapshot),
    /// Empty after its commit.
    Transaction(Mutex<Option<Transaction>>),
}

impl Handle {
    pub fn new(store: Store) -> Self {
        Self { store, moment: Moment::Newest }
    }

    pub fn frozen(&self) -> Result<Self> {
        Ok(Self { store: self.store.clone(), moment: Moment::Snapshot(self.snapshot()?) })
    }

    pub fn begin(&self) -> Result<Self> {
        let transaction = Mutex::new(Some(self.whole_store()?.begin()?));
        Ok(Self { store: self.store.clone(), moment: Moment::Transaction(transaction) })
    }

    pub fn commit(&self) -> Result {
        Ok(self.lock()?.take().ok_or_else(ended)?.commit()?)
    }

    /// For calls that would seem to be part of a snapshot or a transaction, and cannot be.
    pub fn whole_store(&self) -> Result<&Store> {
        match self.moment {
            Moment::Newest => Ok(&self.store),
            _ => Err(Failure::misuse("this needs a store, not a snapshot or a transaction")),
        }
    }

    /// The store in which to write temporary blobs.
    pub fn writable_store(&self) -> Result<&Store> {
        match self.moment {
            Moment::Snapshot(_) => Err(read_only()),
            _ => Ok(&self.store),
        }
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        match &self.moment {
            Moment::Newest => Ok(self.store.snapshot()?),
            Moment::Snapshot(snapshot) => Ok(snapshot.clone()),
            Moment::Transaction(_) => self.in_transaction(|transaction| Ok(transaction.snapshot())),
        }
    }

    /// On a store it commits, and runs `change` again if another commit gets in the way.
    pub fn change<T>(
        &self,
        change: impl FnMut(&mut Transaction) -> engine::Result<T>,
    ) -> Result<T> {
        match self.moment {
            Moment::Newest => Ok(self.store.update(change)?),
            Moment::Snapshot(_) => Err(read_only()),
            Moment::Transaction(_) => self.in_transaction(change),
        }
    }

    /// As a [change](Self::change) that sets `name`, but it never has to run again.
    pub fn set(&self, name: Name, blob: &Blob) -> Result {
        match self.moment {
            Moment::Newest => Ok(self.store.set(name, blob)?),
            _ => self.change(|transaction| transaction.set(&name, blob)),
        }
    }

    pub fn in_transaction<T>(
        &self,
        work: impl FnOnce(&mut Transaction) -> engine::Result<T>,
    ) -> Result<T> {
        Ok(work(self.lock()?.as_mut().ok_or_else(ended)?)?)
    }

    fn lock(&self) -> Result<MutexGuard<'_, Option<Transaction>>> {
        let Moment::Transaction(transaction) = &self.moment else {
            return Err(Failure::misuse("this needs a transaction; call lobstore_begin"));
        };
        transaction.lock().map_err(|_| Failure::internal("an earlier call broke the transaction"))
    }
}

fn ended() -> Failure {
    Failure::misuse("the transaction has ended")
}

fn read_only() -> Failure {
    Failure::new(Status::LobstoreReadOnly, "25006", "cannot write to a snapshot")
}
