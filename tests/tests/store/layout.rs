//! A long stream reaches the disk in a shape that the kernel caches and reads ahead well.

use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use lobstore::{OpenOptions, Storage, Store};
use lobstore_format::{Entry, Header, Node, PageKind, PageSize};
use lobstore_tests::assert_clean;
use parking_lot::Mutex;

const HUGE_PAGE_BYTES: u64 = 2 << 20;
const LENGTH_BYTES: u64 = 128 << 20;

/// A file that notes where it is written, and the pointer pages among that.
struct Watched {
    file: std::fs::File,
    writes: Mutex<Vec<Range<u64>>>,
    pointers: Mutex<Vec<(u64, Node)>>,
}

impl Storage for Watched {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_exact_at(buffer, offset)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.writes.lock().push(offset..offset + bytes.len() as u64);
        if let Some((header, size)) = Header::recognise(bytes, offset)
            && header.kind == PageKind::Pointer
        {
            let node = Node::decode_page(&header, bytes, size).unwrap();
            self.pointers.lock().push((header.page, node));
        }
        self.file.write_all_at(bytes, offset)
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        self.file.set_len(size_bytes)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

fn watched_store() -> (Arc<Watched>, Store) {
    let (writes, pointers) = Default::default();
    let disk = Arc::new(Watched { file: tempfile::tempfile().unwrap(), writes, pointers });
    (disk.clone(), OpenOptions::new().open_storage(disk, "s").unwrap())
}

#[test]
fn pointers_that_compaction_moves_stay_before_their_payload() {
    let (disk, store) = watched_store();
    store.put("hole", io::repeat(6).take(LENGTH_BYTES / 2)).unwrap();
    disk.pointers.lock().clear();
    store.put("long", io::repeat(7).take(LENGTH_BYTES / 3)).unwrap();
    store.delete("hole").unwrap();
    let old_count = disk.pointers.lock().drain(..).count();
    store.compact().unwrap();
    assert_clean(&store);
    let pointers = disk.pointers.lock();
    // A page that has to be split in moving had no place set aside for its second half.
    let leading = pointers.iter().filter(|(page, node)| *page < node.entries()[0].pages().start);
    assert!(old_count >= 3);
    assert_eq!(leading.count(), old_count);
}

#[test]
fn a_stream_fills_whole_huge_pages_and_its_pointers_come_first() {
    let (disk, store) = watched_store();
    store.put("long", io::repeat(7).take(LENGTH_BYTES)).unwrap();
    assert_clean(&store);

    let whole_count = |write: &Range<u64>| {
        (write.end / HUGE_PAGE_BYTES).saturating_sub(write.start.div_ceil(HUGE_PAGE_BYTES))
    };
    let whole_bytes = disk.writes.lock().iter().map(whole_count).sum::<u64>() * HUGE_PAGE_BYTES;
    assert!(whole_bytes >= LENGTH_BYTES * 7 / 8, "{whole_bytes}");

    // The first buffer is written before the stream is known to be long.
    let first_buffer_end = PageSize::DEFAULT.pages_in(3 * HUGE_PAGE_BYTES);
    let pointers = disk.pointers.lock();
    assert!(pointers.len() >= 10);
    for (page, node) in pointers.iter() {
        let first = node.entries().first().map(Entry::pages).unwrap().start;
        assert!(*page < first.max(first_buffer_end), "page {page} points back to {first}");
    }
}
