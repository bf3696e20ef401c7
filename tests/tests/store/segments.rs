//! Segment boundaries.

use std::io::{Read, Seek, SeekFrom, Write};

use lobstore::{Blob, ReadMode, Store};
use lobstore_tests::{Scratch, assert_clean, random_bytes};

fn segments_of(blob: &Blob) -> Vec<Vec<u8>> {
    blob.segments().map(|segment| segment.unwrap().to_vec().unwrap()).collect()
}

#[test]
fn boundaries_last_through_copy_backup_and_compaction() {
    for count in [1, 48, 49, 20_000] {
        let store = Scratch::small(ReadMode::Mapped);
        store.put("filler", &random_bytes(0, 4 << 20)[..]).unwrap();
        let length_of = |index| if index == 7 { 100_000 } else { index as usize * 37 % 5 * 40 };
        let segments: Vec<_> =
            (0..count).map(|index| random_bytes(index, length_of(index))).collect();
        let mut writer = store.writer().unwrap();
        segments.iter().for_each(|segment| writer.put_segment(segment).unwrap());
        store.set("first", writer.finish().unwrap()).unwrap();
        store.copy("first", "second").unwrap();
        store.rename("second", "third").unwrap();
        store.delete("filler").unwrap();
        assert!(store.compact().unwrap().file_bytes_after < 4 << 20);
        store.backup(store.path().with_extension("backup")).unwrap();
        let backup = Store::open(store.path().with_extension("backup")).unwrap();
        assert_clean(&backup);

        let blob = backup.blob("third").unwrap().unwrap();
        assert!(segments_of(&blob) == segments);
        let info = blob.segment_info().unwrap();
        assert_eq!((info.count, info.longest_bytes), (count, if count > 7 { 100_000 } else { 0 }));
        let last = blob.segments().nth(count as usize - 1).unwrap().unwrap();
        assert_eq!(&last.to_vec().unwrap(), segments.last().unwrap());

        let (whole, mut rest, mut reader) = (segments.concat(), Vec::new(), blob.data().reader());
        reader.seek(SeekFrom::Start(whole.len() as u64 / 2)).unwrap();
        reader.read_to_end(&mut rest).unwrap();
        assert!(rest == whole[whole.len() / 2..]);
    }
}

#[test]
fn an_edit_makes_a_stream_blob() {
    let store = Scratch::new();
    let mut writer = store.writer().unwrap();
    writer.write_all(b"o").unwrap();
    writer.put_segment(b"ne").unwrap();
    writer.write_all(b"two").unwrap();
    store.set("x", writer.finish().unwrap()).unwrap();
    assert_eq!(segments_of(&store.blob("x").unwrap().unwrap()), [b"one", b"two"]);

    store.append("x", "!").unwrap();
    let blob = store.blob("x").unwrap().unwrap();
    assert_eq!((blob.segment_info(), segments_of(&blob)), (None, vec![b"onetwo!".to_vec()]));
}
