//! The filters and subtype names of one store handle.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::RwLock;

use super::Filter;
use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Filters {
    filters: RwLock<HashMap<(i16, i16), Arc<dyn Filter>>>,
    /// Those that a store can declare, by their entry points.
    entry_points: RwLock<HashMap<String, Arc<dyn Filter>>>,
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
        Self {
            entry_points: RwLock::default(),
            filters: RwLock::new(filters.collect()),
            names: RwLock::new(names.collect()),
        }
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

    pub fn register_named(&self, name: &str, filter: Arc<dyn Filter>) {
        self.entry_points.write().insert(name.into(), filter);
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

#[cfg(feature = "sql")]
impl Filters {
    /// The filter that was registered under `name`.
    pub fn entry_point(&self, name: &str) -> Result<Arc<dyn Filter>> {
        self.entry_points.read().get(name).cloned().ok_or_else(|| {
            Error::with_sqlstate(
                "42883",
                format!("the program has registered no filter named {name:?}"),
            )
        })
    }

    /// These filters, and the declared ones for other pairs. One that is not registered fails when run.
    pub fn with_declared(&self, declared: Vec<(i16, i16, String)>) -> Self {
        struct Missing(Error);
        impl Filter for Missing {
            fn convert<'a>(
                &self,
                _: Box<dyn std::io::BufRead + 'a>,
            ) -> std::io::Result<Box<dyn std::io::Read + 'a>> {
                Err(self.0.clone().into())
            }
        }
        let mut filters = self.filters.read().clone();
        for (from, to, name) in declared {
            filters.entry((from, to)).or_insert(
                self.entry_point(&name).unwrap_or_else(|error| Arc::new(Missing(error))),
            );
        }
        Self {
            filters: filters.into(),
            entry_points: RwLock::default(),
            names: self.names.read().clone().into(),
        }
    }

    pub fn names(&self) -> Vec<(i16, String)> {
        self.names.read().clone().into_iter().collect()
    }

    /// The filter from a subtype to binary or text, and the SQL type that a CAST names to run it.
    fn decoder(&self, sub_type: i16) -> Option<(Arc<dyn Filter>, &'static str)> {
        [(0, "BLOB"), (1, "CLOB")]
            .into_iter()
            .find_map(|(plain, type_name)| Some((self.find(sub_type, plain)?, type_name)))
    }

    /// What to cast a value of this subtype to for its content, if a filter decodes it.
    pub fn plain_type_name(&self, sub_type: i16) -> Option<&'static str> {
        self.decoder(sub_type).map(|(_, type_name)| type_name)
    }

    /// The subtype as SQL writes it.
    pub fn label(&self, sub_type: i16) -> String {
        self.name_of(sub_type).unwrap_or_else(|| sub_type.to_string())
    }

    /// Refuses an edited value that the filter from its subtype cannot decode. Its first
    /// `sound_bytes` are whole values of that subtype.
    pub fn check_edit(
        &self,
        sub_type: i16,
        value: &crate::blob::Locator,
        sound_bytes: u64,
    ) -> Result<()> {
        let Some((decoder, plain)) = self.decoder(sub_type) else { return Ok(()) };
        let label = self.label(sub_type);
        let advice =
            format!("edit CAST(value AS {plain}), and store CAST(result AS BLOB SUB_TYPE {label})");
        // Only of Zstandard is it known that two values in a row make one.
        #[cfg(feature = "zstd")]
        let joins = sub_type == super::ZSTD_SUB_TYPE;
        #[cfg(not(feature = "zstd"))]
        let joins = false;
        super::edits::check_decodes(
            &*decoder,
            value,
            if joins { sound_bytes } else { 0 },
            &label,
            &advice,
        )
    }
}

fn owner_of(names: &HashMap<i16, String>, name: &str) -> Option<i16> {
    names.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(sub_type, _)| *sub_type)
}
