//! Opening after a crash reads the same at any size of store.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::sync::Arc;

use lobstore::{OpenOptions, Storage};
use lobstore_format::ROOT_BYTES;
use lobstore_tests::{SMALL_PAGE, assert_clean};
use parking_lot::Mutex;

use crate::campaign;
use crate::layout::PAGE_BYTES;

const ZEROS: [u8; PAGE_BYTES] = [0; PAGE_BYTES];

/// A file whose pages of zeros take no memory, so that it can be a gibibyte long.
#[derive(Default)]
struct Sparse(Mutex<State>);

#[derive(Default)]
struct State {
    pages: BTreeMap<u64, Vec<u8>>,
    size_bytes: u64,
    pages_read: usize,
    /// Power fails at the root write after this many.
    root_writes_left: Option<u32>,
}

impl Storage for Sparse {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.lock().size_bytes)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut state = self.0.lock();
        if offset + buffer.len() as u64 > state.size_bytes {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        for (part, at) in buffer.chunks_mut(PAGE_BYTES).zip((offset..).step_by(PAGE_BYTES)) {
            state.pages_read += 1;
            part.copy_from_slice(
                &state.pages.get(&at).map_or(&ZEROS[..], Vec::as_slice)[..part.len()],
            );
        }
        Ok(())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.0.lock();
        if let Some(left) = state.root_writes_left.as_mut().filter(|_| bytes.len() == ROOT_BYTES) {
            *left = left.checked_sub(1).ok_or(io::Error::other("the power has failed"))?;
        }
        state.size_bytes = state.size_bytes.max(offset + bytes.len() as u64);
        for (part, at) in bytes.chunks(PAGE_BYTES).zip((offset..).step_by(PAGE_BYTES)) {
            match part == ZEROS {
                true => state.pages.remove(&at),
                false => state.pages.insert(at, part.to_vec()),
            };
        }
        Ok(())
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        let mut state = self.0.lock();
        state.pages.retain(|offset, _| *offset < size_bytes);
        state.size_bytes = size_bytes;
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn opening_after_a_crash_reads_as_many_pages_at_a_gibibyte_as_at_a_mebibyte() {
    // One crash comes before the commit's first root, and one between its two.
    let pages_read_at = |length_bytes: u64| {
        let disk = Arc::new(Sparse::default());
        let open = || {
            OpenOptions::new().page_size(SMALL_PAGE).open_storage(disk.clone(), "sparse").unwrap()
        };
        open().put("value", io::repeat(0).take(length_bytes)).unwrap();
        assert!(disk.size().unwrap() > length_bytes);
        let counts = [0, 1].map(|root_writes_left| {
            disk.0.lock().root_writes_left = Some(root_writes_left);
            let is_acknowledged = open().put("in flight", &[1; 100_000][..]).is_ok();
            let mut state = disk.0.lock();
            (state.root_writes_left, state.pages_read) = (None, 0);
            drop(state);
            // Becoming the writer counts as part of opening.
            let transaction = open().begin().unwrap();
            let pages_read = disk.0.lock().pages_read;
            assert_eq!(transaction.blob("in flight").unwrap().is_some(), is_acknowledged);
            pages_read
        });
        assert_clean(&open());
        counts
    };
    let (small, large) = (pages_read_at(1 << 20), pages_read_at(1 << 30));
    campaign::announce(format_args!(
        "opening after two crashes reads {small:?} pages at 1 MiB, {large:?} at 1 GiB"
    ));
    assert_eq!(small, large);
}
