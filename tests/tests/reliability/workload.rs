//! Seeded changes that are made alike to a store and to a model of it.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;
use lobstore::{Locator, Result, Store, Transaction};
use lobstore_tests::random_bytes;

/// Each value is a rope of literal bytes, which no store has touched.
pub type Model = BTreeMap<String, Locator>;

/// With the smallest pages, a repeated value of this length is at level 2.
pub const LEVEL_2_BYTES: u64 = 1_500_000;
/// And of this length, at level 3.
pub const LEVEL_3_BYTES: u64 = 160_000_000;
/// Longer values are compared in windows. fsck verifies every page of them all the same.
const COMPARED_WHOLE_BYTES: u64 = 96 << 10;
const WINDOW_BYTES: u64 = 3000;

#[derive(Debug)]
enum Change {
    Put(String, Locator),
    /// Puts a value repeated up to a length, sharing its pages.
    Repeat(String, Locator, u64),
    /// Stores a blob under a key, with a range of it replaced.
    Splice {
        from: String,
        to: String,
        range: Range<u64>,
        bytes: Locator,
    },
    /// Stores what was set aside.
    Restore(String),
    Delete(String),
}

#[derive(Debug)]
enum Action {
    Commit(Vec<Change>),
    Compact,
    /// Holds a blob's value, which pins its pages through later commits.
    Remember(String),
    /// Holds a temporary blob, whose pages later commits must step round.
    Upload(Locator),
}

#[derive(Debug)]
pub struct Step(Action);

impl Step {
    /// Whether the step is sure to make a commit. A delete may undo a put beside it.
    pub fn is_commit(&self) -> bool {
        matches!(&self.0, Action::Commit(changes) if changes.len() == 1 || !matches!(changes.last(), Some(Change::Delete(_))))
    }
}

/// One writer's stream of steps, on the keys under its own prefix.
pub struct Workload {
    pub prefix: &'static str,
    pub model: Model,
    longest_bytes: u64,
    rng: Rng,
    /// A value set aside: as the model has it, and as the store does.
    aside: Option<(Locator, Locator)>,
}

impl Workload {
    pub fn new(seed: u64, prefix: &'static str, model: Model, longest_bytes: u64) -> Self {
        Self { prefix, model, longest_bytes, rng: Rng::with_seed(seed), aside: None }
    }

    /// Lets go of the store, which must happen before it is opened again.
    pub fn release(&mut self) {
        self.aside = None;
    }

    fn any_key(&mut self) -> String {
        // Long keys make the catalog split and merge with few blobs.
        let number = self.rng.usize(..10);
        format!("{}{}{number}", self.prefix, "k".repeat(number % 3 * 450))
    }

    fn bytes(&mut self, longest: usize) -> Locator {
        random_bytes(self.rng.u64(..), self.rng.usize(..longest)).into()
    }

    fn change(&mut self, model: &Model) -> Change {
        let key = self.any_key();
        let known = self.rng.choice(model).map(|(key, value)| (key.clone(), value.len()));
        match (self.rng.u8(..16), known) {
            (0..=2, Some((known, _))) => Change::Delete(known),
            (3..=8, Some((from, length))) => {
                let start = if self.rng.u8(..4) == 0 { length } else { self.rng.u64(..=length) };
                let end = start + self.rng.u64(..=length - start) / self.rng.u64(1..20);
                let to = if self.rng.bool() { from.clone() } else { key };
                Change::Splice { from, to, range: start..end, bytes: self.bytes(5000) }
            }
            (9, _) if self.aside.is_some() => Change::Restore(key),
            (10, _) => {
                let unit = random_bytes(self.rng.u64(..), 8 * 4096).into();
                Change::Repeat(key, unit, self.longest_bytes)
            }
            (11..=13, _) => Change::Put(key, self.bytes(30_000)),
            _ => Change::Put(key, self.bytes(1900)),
        }
    }

    /// The next step, and the model as it will be if that succeeds.
    pub fn plan(&mut self) -> (Step, Model) {
        let mut model = self.model.clone();
        let action = match (self.rng.u8(..12), self.rng.choice(model.keys())) {
            (0, Some(_)) => Action::Compact,
            (1, Some(key)) => Action::Remember(key.clone()),
            (2, _) => Action::Upload(self.bytes(30_000)),
            _ => {
                let changes = (0..self.rng.usize(1..4)).map(|_| {
                    let change = self.change(&model);
                    self.change_model(&mut model, &change);
                    change
                });
                Action::Commit(changes.collect())
            }
        };
        (Step(action), model)
    }

    fn change_model(&self, model: &mut Model, change: &Change) {
        let (key, value) = match change {
            Change::Delete(key) => return drop(model.remove(key)),
            Change::Put(key, value) => (key, value.clone()),
            Change::Repeat(key, unit, length) => (key, repeated(unit, *length)),
            Change::Splice { from, to, range, bytes } => {
                (to, model[from].splice(range.clone(), bytes).unwrap())
            }
            Change::Restore(key) => (key, self.aside.as_ref().unwrap().0.clone()),
        };
        model.insert(key.clone(), value);
    }

    /// Takes a step in the store. The caller decides what becomes of the model.
    pub fn take(&mut self, store: &Store, step: &Step) -> Result<()> {
        match &step.0 {
            Action::Compact => {
                self.aside = self.aside.take().filter(|_| self.rng.bool());
                store.compact()?;
            }
            Action::Remember(key) => self.aside = Some((self.model[key].clone(), store.get(key)?)),
            Action::Upload(value) => {
                let blob = store.writer()?.finish_with(value.reader())?;
                self.aside = Some((value.clone(), blob.data().clone()));
            }
            Action::Commit(changes) => {
                let mut transaction = store.begin()?;
                changes
                    .iter()
                    .try_for_each(|change| self.change_store(&mut transaction, change))?;
                transaction.commit()?;
            }
        }
        Ok(())
    }

    fn change_store(&self, transaction: &mut Transaction, change: &Change) -> Result<()> {
        match change {
            Change::Delete(key) => transaction.delete(key).map(drop),
            Change::Put(key, value) => transaction.put(key, value.reader()).map(drop),
            Change::Repeat(key, unit, length) => put_repeated(transaction, key, unit, *length),
            Change::Splice { from, to, range, bytes } => {
                transaction.set(to, transaction.get(from)?.splice(range.clone(), bytes)?)
            }
            Change::Restore(key) => transaction.set(key, &self.aside.as_ref().unwrap().1),
        }
    }
}

pub fn repeated(unit: &Locator, length_bytes: u64) -> Locator {
    let mut value = unit.clone();
    while value.len() < length_bytes {
        value = value.concat(&value).unwrap();
    }
    value.slice(..length_bytes)
}

/// Stores [`repeated`] in few pages, by joining eight copies at a time.
pub fn put_repeated(to: &mut Transaction, key: &str, unit: &Locator, length: u64) -> Result<()> {
    to.set(key, unit)?;
    while let value = to.get(key)?
        && value.len() < length
    {
        to.set(key, repeated(&value, length.min(value.len() * 8)))?;
    }
    Ok(())
}

/// The blobs under `prefix`, unread.
pub fn contents(store: &Store, prefix: &str) -> Result<Model> {
    let entry = |(name, blob): (lobstore::Name, lobstore::Blob)| {
        (String::from_utf8(name.key().unwrap().to_vec()).unwrap(), blob.data().clone())
    };
    store.list(prefix)?.map(|listed| listed.map(entry)).collect()
}

pub fn is_same_model(found: &Model, expected: &Model) -> Result<bool> {
    let outline = |(key, value): (&String, &Locator)| (key.clone(), value.len());
    if !found.iter().map(outline).eq(expected.iter().map(outline)) {
        return Ok(false);
    }
    let mut pairs = found.values().zip(expected.values());
    pairs
        .try_fold(true, |is_same, (found, expected)| Ok(is_same && is_same_value(found, expected)?))
}

pub fn is_same_value(found: &Locator, expected: &Locator) -> Result<bool> {
    let length = expected.len();
    let (count, window_bytes) =
        if length <= COMPARED_WHOLE_BYTES { (1, length) } else { (5, WINDOW_BYTES) };
    for start in (0..count).map(|index| (length - window_bytes) / 4 * index) {
        let window = start..start + window_bytes;
        if found.slice(window.clone()).to_vec()? != expected.slice(window).to_vec()? {
            return Ok(false);
        }
    }
    Ok(found.len() == length)
}
