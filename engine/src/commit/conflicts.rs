//! Whether another commit has got in a transaction's way.

use std::collections::BTreeSet;

use lobstore_format::v2::Record;

use super::changes::Changes;
use crate::catalog::{self, Name};
use crate::error::{Error, ErrorKind, Result};
use crate::pages::View;
use crate::pages::tree::{Cell, Direction, KeyRange};

/// Names, and prefixes that stand for all the names under them.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub names: BTreeSet<Name>,
    pub prefixes: BTreeSet<Name>,
}

impl Scope {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.prefixes.is_empty()
    }

    pub fn cover_everything(&mut self) {
        self.prefixes.insert(Name::from_catalog_key(&[]));
    }

    pub fn is_everything(&self) -> bool {
        self.prefixes.first().is_some_and(|prefix| prefix.catalog_key().is_empty())
    }

    /// In doubt, it is.
    pub fn is_touched_by(&self, changes: &Changes) -> bool {
        let has_name = match (changes.len() < self.names.len()).then(|| changes.names()).flatten() {
            Some(names) => names.iter().any(|name| self.names.contains(name)),
            None => self.names.iter().any(|name| !matches!(changes.get(name), Ok(None))),
        };
        has_name || self.prefixes.iter().any(|prefix| changes.has_any_under(prefix).unwrap_or(true))
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        !self.names.is_disjoint(&other.names)
            || self.covers_any_of(other)
            || other.covers_any_of(self)
    }

    fn covers_any_of(&self, other: &Self) -> bool {
        self.prefixes.iter().any(|prefix| {
            let mut nearest = [&other.names, &other.prefixes]
                .into_iter()
                .filter_map(|set| set.range(prefix..).next());
            nearest.any(|name| name.catalog_key().starts_with(prefix.catalog_key()))
        })
    }
}

/// The store as a transaction finds it when it commits.
pub(super) struct Present<'a> {
    pub newest: &'a View,
    /// The changes that come before it in the same commit.
    pub earlier: &'a [&'a Changes],
    /// Whether a record that a compaction has moved counts as changed. An edit of its old pages
    /// would take them back, so a transaction that can start over should.
    pub minds_moves: bool,
}

impl Present<'_> {
    /// Why a transaction that began at `base` cannot commit, if anything that it has written or
    /// relies on has changed since. No two writes share a version, so versions tell.
    pub fn conflict(&self, base: &View, changes: &Changes, reads: &Scope) -> Result<Option<Error>> {
        let is_stale = base.root.commit != self.newest.root.commit;
        if !is_stale && self.earlier.is_empty() {
            return Ok(None);
        }
        let conflict = |what: &str| {
            let message = format!("another transaction changed {what} first; try again");
            Ok(Some(Error::new(ErrorKind::Conflict, message)))
        };
        let [then, now] = [base, self.newest].map(catalog::tree_of);
        let mut changed = None;
        let mut check = |key: &[u8]| {
            if changed.is_none() {
                let name = Name::from_catalog_key(key);
                if self.any_earlier(|earlier| Ok(earlier.get(&name)?.is_some()))?
                    || (is_stale && self.differ(then.get(key)?, now.get(key)?))
                {
                    changed = Some(name);
                }
            }
            Ok(())
        };
        changes.try_for_each(|key, _| check(key))?;
        reads.names.iter().try_for_each(|name| check(name.catalog_key()))?;
        if let Some(name) = &changed {
            if name.key().is_some() || name.id().is_some() {
                return conflict(&format!("blob {name}"));
            }
            return conflict(&catalog::table::placed(base, name.clone()).to_string());
        }
        for prefix in &reads.prefixes {
            if self.any_earlier(|earlier| earlier.has_any_under(prefix))?
                || (is_stale && differs_under(prefix, base, self.newest)?)
            {
                return match prefix.key() {
                    Some(_) => conflict(&format!("a blob under {prefix}")),
                    None => conflict("what this one relies on"),
                };
            }
        }
        Ok(None)
    }

    fn any_earlier(&self, test: impl Fn(&Changes) -> Result<bool>) -> Result<bool> {
        self.earlier.iter().try_fold(false, |found, earlier| Ok(found || test(earlier)?))
    }

    fn differ(&self, then: Option<Cell>, now: Option<Cell>) -> bool {
        match (then, now) {
            (Some(then), Some(now)) if self.minds_moves => {
                then.key_and_value() != now.key_and_value()
            }
            (then, now) => then.map(version) != now.map(version),
        }
    }
}

fn version(cell: Cell) -> Option<u64> {
    Record::version_of(cell.key_and_value().1)
}

fn differs_under(prefix: &Name, base: &View, newest: &View) -> Result<bool> {
    let [mut then, mut now] = [base, newest].map(|view| {
        let range = KeyRange::under(prefix.catalog_key());
        catalog::tree_of(view).cells(range, Direction::Rising).map(|cell| cell.map(version))
    });
    loop {
        match (then.next().transpose()?, now.next().transpose()?) {
            (None, None) => return Ok(false),
            (then, now) if then != now => return Ok(true),
            _ => {}
        }
    }
}
