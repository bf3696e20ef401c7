//! find, against a naive search.

use lobstore::{Blob, BlobType, Collation, Text};

use crate::folder::{Folder, Outcome, utf8};

fn naive(key: &str, offsets: impl Iterator<Item = usize>) -> String {
    offsets.map(|offset| format!("{key}:{offset}\n")).collect()
}

#[test]
fn every_match_is_printed_in_key_order() {
    let folder = Folder::with(&[("a/1", b"banana"), ("a/2", b"\0\xFFANA"), ("b", b"ana")]);
    assert_eq!(folder.run("find s.lob ana").text(), "a/1:1\na/1:3\nb:0\n");
    assert_eq!(folder.run("find s.lob aNa a/ -i").text(), "a/1:1\na/1:3\na/2:2\n");
    assert_eq!(folder.run("find s.lob 00fF41 --hex").text(), "a/2:0\n");
    assert_eq!(folder.run("find s.lob absent").text(), "");
}

#[test]
fn matches_cross_pages_in_plain_and_compressed_blobs() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let bytes: Vec<u8> = (0..600_000).map(|_| if rng.u8(..8) == 0 { b'b' } else { b'a' }).collect();
    for flags in ["", "--zstd"] {
        folder.feed(&format!("put s.lob k {flags}"), &bytes).succeeds();
        let offsets = (0..bytes.len()).filter(|at| bytes[*at..].starts_with(b"aaaa"));
        assert!(folder.run("find s.lob aaaa").text() == naive("k", offsets), "{flags}");
    }
}

#[test]
fn text_is_searched_by_character_and_reported_by_byte() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(2));
    let text: Vec<char> = (0..9000).map(|_| rng.choice(['é', 'É', 'x', '𝄞']).unwrap()).collect();
    let string = format!("\u{FEFF}{}", String::from_iter(&text));
    let utf16: Vec<u8> = string.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, is_utf16) in [(string.as_bytes(), false), (&utf16, true)] {
        folder.feed("put s.lob k --text", bytes).succeeds();
        let width = |c: &char| if is_utf16 { 2 * c.len_utf16() } else { c.len_utf8() };
        for (flags, letters) in [("", "é"), ("-i", "éÉ")] {
            let mut end = width(&'\u{FEFF}');
            let offsets = text.windows(2).filter_map(|pair| {
                end += width(&pair[0]);
                pair.iter().all(|c| letters.contains(*c)).then(|| end - width(&pair[0]))
            });
            let found = folder.run(&format!("find s.lob éé {flags}")).text();
            assert!(found == naive("k", offsets), "{is_utf16} {flags}");
        }
    }
}

#[test]
fn a_trail_byte_is_no_letter_unless_bytes_are_asked_for() {
    let folder = Folder::new();
    folder.feed("put s.lob k --charset Shift_JIS", b"\x83\x41A").succeeds();
    assert_eq!(folder.run("find s.lob A").text(), "k:2\n");
    assert_eq!(folder.run("find s.lob 41 --hex").text(), "k:1\nk:2\n");
}

#[test]
fn ignoring_case_finds_the_blobs_that_containing_does() {
    let folder = Folder::with(&[("binary", "300 \u{212A}".as_bytes())]);
    let store = folder.store();
    store.set("accent", Text::from("300 Ķ").with_collation(Collation::UnicodeCiAi)).unwrap();
    store.set("kelvin", Text::from("é 300 \u{212A}, 300 K")).unwrap();
    store.set("other", Text::from("300 Ķ")).unwrap();
    let found = Outcome::of(folder.command("find s.lob -i").arg("300 k")).text();
    assert_eq!(found, "accent:0\nkelvin:3\nkelvin:12\n");
    let query = "SELECT key FROM blobs WHERE data CONTAINING '300 k'";
    assert_eq!(folder.feed("sql s.lob --format quote", query).text(), "'accent'\n'kelvin'\n");
}

#[test]
fn a_broken_compressed_blob_is_named_and_the_rest_is_done() {
    let folder = Folder::with(&[("z", b"needle")]);
    folder.feed("put s.lob a --zstd", "a needle").succeeds();
    let frame = folder.get("a --raw");
    let packed = BlobType::user(BlobType::ZSTD_SUB_TYPE).unwrap();
    for (key, bytes) in [("cut", [&frame, &frame[..9]].concat()), ("junk", b"needle".to_vec())] {
        folder.store().set(key, Blob::new(bytes).with_type(packed)).unwrap();
    }
    let phrases = ["\"cut\": its subtype is ZSTD", "\"junk\": its subtype is ZSTD"];
    assert_eq!(utf8(folder.run("find s.lob needle").exits(1, &phrases)), "a:2\ncut:2\nz:0\n");
    folder.run("export s.lob out").exits(1, &phrases);
    assert_eq!(folder.names("out"), ["a", "z"]);
    folder.run("get s.lob junk -o junk").fails(phrases[1]);
    folder.feed("put s.lob z --append --zstd", "x").fails("is binary");
    folder.run("rm s.lob cut junk").succeeds();
}
