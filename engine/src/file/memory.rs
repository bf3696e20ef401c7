//! Storage in the process's memory.

use std::io;
use std::ops::Range;

use parking_lot::RwLock;

use super::Storage;

#[derive(Default)]
pub(crate) struct Memory(RwLock<Vec<u8>>);

fn resize(bytes: &mut Vec<u8>, size_bytes: u64) -> io::Result<()> {
    let size = usize::try_from(size_bytes).map_err(|_| io::ErrorKind::OutOfMemory)?;
    bytes.try_reserve(size.saturating_sub(bytes.len()))?;
    bytes.resize(size, 0);
    Ok(())
}

impl Storage for Memory {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.read().len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = self.0.read();
        let rest = usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..));
        io::Read::read_exact(&mut rest.unwrap_or_default(), buffer)
    }

    fn write_at(&self, offset: u64, source: &[u8]) -> io::Result<()> {
        let mut bytes = self.0.write();
        let end = offset.saturating_add(source.len() as u64);
        if end > bytes.len() as u64 {
            resize(&mut bytes, end)?;
        }
        bytes[offset as usize..end as usize].copy_from_slice(source);
        Ok(())
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        let mut bytes = self.0.write();
        resize(&mut bytes, size_bytes)?;
        let capacity = bytes.len().saturating_mul(2);
        bytes.shrink_to(capacity);
        Ok(())
    }

    fn reserve(&self, range: Range<u64>) -> io::Result<()> {
        let mut bytes = self.0.write();
        if range.end > bytes.len() as u64 { resize(&mut bytes, range.end) } else { Ok(()) }
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}
