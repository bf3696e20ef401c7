//! The filters and subtype names of one store handle.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::RwLock;

use super::Filter;
use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Filters {
    filters: RwLock<HashMap<(i16, i16), Arc<dyn Filter>>>,
    /// In upper case.
    names: RwLock<HashMap<i16, String>>,
}

impl Default for Filters {
    fn default() -> Self {
        let names = [(0, "BINARY".to_owned()), (1, "TEXT".to_owned())].into_iter();
        let filters = std::iter::empty();
        #[cfg(feature = "zstd")]
        let (names, filters) =
            (names.chain([super::zstd::name()]), filters.chain(super::zstd::filters()));
        Self { filters: RwLock::new(filters.collect()), names: RwLock::new(names.collect()) }
    }
}

impl Filters {
    pub fn register(&self, from: i16, to: i16, filter: Arc<dyn Filter>) -> Result<()> {
        if from == to {
            let message = format!("a filter needs two different subtypes, and both are {from}");
            return Err(Error::invalid(message));
        }
        self.filters.write().insert((from, to), filter);
        Ok(())
    }

    pub fn find(&self, from: i16, to: i16) -> Option<Arc<dyn Filter>> {
        self.filters.read().get(&(from, to)).cloned()
    }

    pub fn name(&self, sub_type: i16, name: &str) -> Result<()> {
        let is_identifier = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        if !is_identifier {
            return Err(Error::invalid(format!(
                "{name:?} cannot name a subtype; use an ASCII letter, then letters, digits or _"
            )));
        }
        let mut names = self.names.write();
        if let Some(owner) = owner_of(&names, name).filter(|owner| *owner != sub_type) {
            let message = format!("{name:?} already names subtype {owner}; choose another name");
            return Err(Error::new(ErrorKind::AlreadyExists, message));
        }
        names.insert(sub_type, name.to_ascii_uppercase());
        Ok(())
    }

    pub fn sub_type_named(&self, name: &str) -> Option<i16> {
        owner_of(&self.names.read(), name)
    }

    pub fn name_of(&self, sub_type: i16) -> Option<String> {
        self.names.read().get(&sub_type).cloned()
    }
}

fn owner_of(names: &HashMap<i16, String>, name: &str) -> Option<i16> {
    names.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(sub_type, _)| *sub_type)
}
