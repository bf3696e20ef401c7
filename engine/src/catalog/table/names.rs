//! Where the parts of a table lie in the catalog.

use crate::catalog::name::{DOMAIN_TAG, FILTER_TAG, Name, Namespace, SUB_TYPE_TAG, TABLE_TAG};

/// The 64-bit FNV-1a hash of a table's name. Rows whose schema a salvage has lost can therefore
/// still be found: DROP TABLE frees them, and the same CREATE TABLE brings them back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TableId([u8; 8]);

impl TableId {
    pub fn of(table_name: &str) -> Self {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        Self(table_name.bytes().fold(0xCBF2_9CE4_8422_2325, step).to_be_bytes())
    }

    pub fn schema_name(self) -> Name {
        Name::new(Namespace::Schema, &[&[TABLE_TAG][..], &self.0].concat())
    }

    pub fn row_name(self, key: &[u8]) -> Name {
        Name::new(Namespace::Row, &[&self.0, key].concat())
    }

    pub fn blob_name(self, id: &[u8]) -> Name {
        Name::new(Namespace::Cell, &[&self.0, id].concat())
    }

    /// The prefixes of the table's rows and of their blobs.
    pub fn contents(self) -> [Name; 2] {
        [self.row_name(&[]), self.blob_name(&[])]
    }
}

/// What the names of all definitions start with.
pub fn definitions_prefix() -> Name {
    Name::new(Namespace::Schema, &[TABLE_TAG])
}

pub fn sub_type_key(name: &str) -> Name {
    Name::new(Namespace::Schema, &[&[SUB_TYPE_TAG], name.as_bytes()].concat())
}

pub fn domain_key(name: &str) -> Name {
    Name::new(Namespace::Schema, &[&[DOMAIN_TAG], name.as_bytes()].concat())
}

pub fn filter_key(name: &str) -> Name {
    Name::new(Namespace::Schema, &[&[FILTER_TAG], name.as_bytes()].concat())
}

/// What a name stands for, if it is one of SQL's.
#[derive(Clone, Copy, PartialEq)]
pub enum TablePart<'a> {
    Definition(TableId),
    SubType,
    Domain,
    Filter,
    /// A row, by its encoded key.
    Row(TableId, &'a [u8]),
    /// A long value, by the id that its row holds.
    Value(TableId, &'a [u8]),
}

impl<'a> TablePart<'a> {
    pub fn of(name: &'a Name) -> Option<Self> {
        let split = |namespace| name.bytes_in(namespace)?.split_first_chunk();
        match name.bytes_in(Namespace::Schema) {
            Some([DOMAIN_TAG, ..]) => Some(Self::Domain),
            Some([FILTER_TAG, ..]) => Some(Self::Filter),
            Some([SUB_TYPE_TAG, ..]) => Some(Self::SubType),
            Some([TABLE_TAG, id @ ..]) => Some(Self::Definition(TableId(id.try_into().ok()?))),
            _ => (split(Namespace::Row).map(|(id, key)| Self::Row(TableId(*id), key)))
                .or(split(Namespace::Cell).map(|(id, value)| Self::Value(TableId(*id), value))),
        }
    }

    pub fn table(self) -> Option<TableId> {
        match self {
            Self::Definition(id) | Self::Row(id, _) | Self::Value(id, _) => Some(id),
            Self::SubType | Self::Domain | Self::Filter => None,
        }
    }
}
