//! A read costs what it reads, in pages.

use std::io::{Read, Seek, SeekFrom};

use lobstore_tests::{on_both_read_paths, random_bytes, work_of};

const LENGTH: u64 = 24 << 20;

#[test]
fn reads_touch_only_their_own_pages() {
    on_both_read_paths(|store| {
        store.put("big", &random_bytes(1, LENGTH as usize)[..]).unwrap();
        assert_eq!(store.blob("big").unwrap().unwrap().level(), 2);

        let length = work_of(store, || assert_eq!(store.get("big").unwrap().len(), LENGTH));
        assert_eq!((length.pages_read, length.payload_pages_read), (1, 0));
        assert_eq!(work_of(store, || store.list("").unwrap().count()).payload_pages_read, 0);

        // A new handle each time, so that neither slice gains from the other's pointer page.
        let [first, last] = [0, LENGTH - 100].map(|start| {
            store.reopen();
            work_of(store, || store.get("big").unwrap().slice(start..start + 100).to_vec().unwrap())
        });
        assert_eq!((first.pages_read, first.payload_pages_read), (3, 1));
        assert_eq!(last, first);

        let mut reader = store.get("big").unwrap().reader();
        let random = work_of(store, || {
            for page in [4000, 17, 3000, 900] {
                reader.seek(SeekFrom::Start(page * 4096)).unwrap();
                reader.read_exact(&mut [0; 4096]).unwrap();
            }
        });
        assert_eq!(random.payload_pages_read, 4);

        let scan = work_of(store, || store.get("big").unwrap().chunks().count());
        assert_eq!(scan.payload_pages_read, LENGTH / 4096);
    });
}
