//! A plain file for each value.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use anyhow::Result;

use super::{LARGE, Location, PIECE_BYTES, Peer, Values, Visit, key_text};
use crate::harness::{WRITE_BYTES, aligned};

pub struct Files {
    folder: PathBuf,
}

impl Files {
    pub fn open(location: &Location) -> Self {
        Self { folder: location.folder.clone() }
    }

    fn path(&self, key: u32) -> PathBuf {
        self.folder.join(key_text(key))
    }
}

impl Peer for Files {
    fn version(&mut self) -> Result<String> {
        Ok(format!("written {} MiB at a time", WRITE_BYTES >> 20))
    }

    /// The rename makes it as atomic as a commit.
    fn put(&mut self, key: u32, input: &mut dyn Read, length_bytes: u64) -> Result<()> {
        let draft = self.folder.join("draft");
        let (mut file, mut memory) = (File::create(&draft)?, Vec::new());
        let buffer = aligned(&mut memory, WRITE_BYTES);
        for start in (0..length_bytes).step_by(WRITE_BYTES) {
            let block = &mut buffer[..WRITE_BYTES.min((length_bytes - start) as usize)];
            input.read_exact(block)?;
            file.write_all(block)?;
        }
        file.sync_all()?;
        fs::rename(draft, self.path(key))?;
        Ok(File::open(&self.folder)?.sync_all()?)
    }

    fn read_values(&mut self, keys: &mut dyn Iterator<Item = u32>, visit: Visit) -> Result<()> {
        let mut buffer = Vec::new();
        for key in keys {
            buffer.clear();
            File::open(self.path(key))?.read_to_end(&mut buffer)?;
            visit(&buffer);
        }
        Ok(())
    }

    /// One sync of the file system is far cheaper than one for each file.
    fn load(&mut self, values: &mut Values) -> Result<()> {
        values.each(|key, value| Ok(fs::write(self.path(key), value)?))?;
        Ok(rustix::fs::syncfs(File::open(&self.folder)?)?)
    }

    fn read_pieces(&mut self, offsets: &[u64], visit: Visit) -> Result<()> {
        let (file, mut piece) = (File::open(self.path(LARGE))?, [0; PIECE_BYTES]);
        for &offset in offsets {
            file.read_exact_at(&mut piece, offset)?;
            visit(&piece);
        }
        Ok(())
    }
}
