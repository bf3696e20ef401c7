//! How the definitions and rows of tables are kept in the catalog. `docs/sql-definitions.md` has
//! the layout.
//!
//! A definition, a row and each long value of a row are all blobs, under names that no key or id
//! can reach. So commit, backup, salvage and compaction carry tables without knowing of them.

mod data_type;
mod definition;
mod encoding;
mod features;
mod key;
mod names;
mod places;
mod row;

pub use data_type::{DataType, Length, Shape, TEXT_HEADER_BYTES};
pub use definition::{
    Column, ColumnOption, FilterDeclaration, Table, decode_sub_type, sub_type_record,
};
pub use features::features_of;
pub use key::Key;
pub use names::{TableId, TablePart, definitions_prefix, domain_key, filter_key, sub_type_key};
pub use places::{placed, with_places};
pub use row::{Cell, RowRecord, StoredValue};
