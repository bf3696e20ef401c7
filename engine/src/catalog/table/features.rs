//! What a store must require for the sake of a definition, which to the format is only a blob.

use lobstore_format::Features;

use super::definition::Table;
use super::names::TablePart;
use crate::catalog::blob::Blob;
use crate::catalog::name::Name;

/// The features of the record called `name`, beyond those that its encoding shows. A definition
/// that does not decode is damage to every build, and needs none.
pub fn features_of(name: &Name, blob: impl FnOnce() -> Option<Blob>) -> Features {
    match TablePart::of(name) {
        Some(TablePart::Domain | TablePart::Filter) => Features::SQL_DEFINITIONS,
        Some(TablePart::Definition(_))
            if let Some(Ok(Some(table))) = blob().as_ref().map(Table::decode) =>
        {
            let own = Features::SQL_DEFINITIONS.only_if(table.has_options());
            table.columns.iter().fold(own, |all, column| all | column.settings().features())
        }
        _ => Features::NONE,
    }
}
