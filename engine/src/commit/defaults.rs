//! Reading and changing a store's default settings.

use lobstore_format::ValueSettings;

use super::{Snapshot, Transaction};
use crate::catalog::{Blob, Name, Namespace};
use crate::error::{ErrorKind, Result};

/// The defaults are the settings of one empty record. So they commit and are backed up like any
/// other, and make the store require the features that they ask for.
fn defaults_name() -> Name {
    Name::new(Namespace::Defaults, &[])
}

impl Snapshot {
    /// The settings of a new value that is given none. They are plain until they are set.
    pub fn default_settings(&self) -> Result<ValueSettings> {
        let name = defaults_name();
        // A store that requires no feature has no such record, and is spared the look.
        if self.view.root.required_features.bits() == 0 && self.changes.get(&name)?.is_none() {
            return Ok(ValueSettings::PLAIN);
        }
        Ok(self.blob(name)?.map_or(ValueSettings::PLAIN, |record| record.settings()))
    }

    /// `settings`, with the defaults for all that is unsaid. Damage to those stops no write, since
    /// they change no byte of a value.
    pub(crate) fn completed(&self, settings: ValueSettings) -> Result<ValueSettings> {
        if settings.is_complete() {
            return Ok(settings);
        }
        match self.default_settings() {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                Ok(settings.or(ValueSettings::PLAIN))
            }
            defaults => Ok(settings.or(defaults?)),
        }
    }
}

impl Transaction {
    /// Changes those of the store's default settings that `settings` says. Stored values stay as
    /// they are; [`RewriteOptions`](crate::folder::RewriteOptions) converts them.
    pub fn set_default_settings(&mut self, settings: ValueSettings) -> Result<()> {
        match self.completed(settings)? {
            settings if settings.is_plain() => self.delete(defaults_name()).map(drop),
            settings => self.set(defaults_name(), Blob::default().with_settings(settings)),
        }
    }
}
