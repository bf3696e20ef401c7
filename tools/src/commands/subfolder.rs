//! A line of `ls --folders` that stands for many keys.

use lobstore::{Name, Snapshot};
use serde_json::Value;

use crate::failure::Casualties;
use crate::printable::count;
use crate::{Result, describe};

pub struct Subfolder {
    name: Name,
    pub length_bytes: u64,
    blob_count: u64,
}

impl Subfolder {
    /// Adds up the blobs at any depth under `key`, without reading their payload.
    pub fn measure(snapshot: &Snapshot, key: &[u8], casualties: &mut Casualties) -> Result<Self> {
        let mut folder = Self { name: key.into(), length_bytes: 0, blob_count: 0 };
        for entry in snapshot.list(key) {
            if let Some((_, blob)) = casualties.survive(entry)? {
                folder.length_bytes = folder.length_bytes.saturating_add(blob.len());
                folder.blob_count += 1;
            }
        }
        Ok(folder)
    }

    pub fn json(&self) -> Value {
        let mut json = describe::name_json(&self.name);
        json["folder"] = true.into();
        json["length"] = self.length_bytes.into();
        json["blobs"] = self.blob_count.into();
        json
    }

    /// What stands in the columns of a blob's level, time and type.
    pub fn columns(&self) -> String {
        format!("{:>23}  {:<9}", count(self.blob_count, "blob"), "folder")
    }
}
