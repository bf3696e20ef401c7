//! Text on its way into a store and out of it.

use std::io::Write;

use lobstore::{Blob, BlobType, Charset, Collation, ReadMode, Store, Text, TextPattern};
use lobstore_tests::{Scratch, on_both_read_paths, work_of};

use crate::shelf::stored;

fn encoded(text: &str, charset: Charset) -> Vec<u8> {
    Text::from(text).transliterate(charset).unwrap().bytes().to_vec().unwrap()
}

fn written(store: &Store, blob_type: BlobType, bytes: &[u8], call_bytes: usize) -> Blob {
    let mut writer = store.writer_of(blob_type).unwrap();
    bytes.chunks(call_bytes).for_each(|call| writer.write_all(call).unwrap());
    store.set("text", writer.finish().unwrap()).unwrap();
    store.blob("text").unwrap().unwrap()
}

#[test]
fn characters_may_be_split_at_any_byte_by_pages_extents_and_writes() {
    let sets = [("UTF8", "ж€😀"), ("UTF16BE", "ж😀"), ("SJIS_0208", "ソ"), ("GB18030", "一😀")];
    on_both_read_paths(|store| {
        for (name, letters) in sets {
            let charset = Charset::from_name(name).unwrap();
            for (letter, shift) in
                letters.chars().flat_map(|letter| (0..4).map(move |by| (letter, by)))
            {
                let count = 300_000 / encoded(&letter.to_string(), charset).len();
                let model = "a".repeat(shift) + &letter.to_string().repeat(count) + "z";
                let bytes = encoded(&model, charset);
                let blob =
                    written(store, BlobType::text(charset), &bytes, [1, 3, 4097, 1 << 20][shift]);
                assert!(blob.data().to_vec().unwrap() == bytes);

                let (text, last) = (Text::try_from(&blob).unwrap(), (shift + count) as u64);
                assert_eq!(text.char_len(), last + 1);
                assert_eq!(text.position(format!("{letter}z")).unwrap(), Some(last - 1));
                let pattern = "a".repeat(shift) + &"_".repeat(count) + "z";
                assert!(text.like(&TextPattern::new(pattern, None).unwrap()).unwrap());
                let extent_end = (256 << 10) * last / bytes.len() as u64;
                for index in extent_end - 4..extent_end + 4 {
                    let pair = text.slice(index..index + 2).unwrap().to_string().unwrap();
                    assert_eq!(pair, format!("{letter}{letter}"));
                }
            }
        }
    });
}

#[test]
fn stored_text_cut_inside_a_character_is_not_taken_on_trust() {
    let store = Scratch::small(ReadMode::Mapped);
    let bytes = stored(&store, "ж".repeat(500_000).into()).bytes().clone();
    let cuts = [
        (bytes.slice(1..), 0),
        (bytes.slice(..999_999), 999_998),
        (bytes.slice(..600_001).concat(&bytes).unwrap(), 600_000),
    ];
    for (cut, offset) in cuts {
        let error = Text::decode(cut, Charset::UTF8).unwrap_err();
        assert!(error.to_string().contains(&format!("offset {offset};")), "{error}");
    }
}

#[test]
fn a_byte_order_mark_comes_back_but_is_no_character() {
    let store = Scratch::small(ReadMode::Mapped);
    for charset in [Charset::UTF8, Charset::UTF16LE, Charset::UTF16BE] {
        let bytes = encoded(&format!("\u{FEFF}ab\u{FEFF}{}", "ж".repeat(10_000)), charset);
        let marked = BlobType::text(Charset::from_bom(&bytes).unwrap()).with_bom(true);
        let blob = written(&store, marked, &bytes, 1);
        assert_eq!(blob.data().to_vec().unwrap(), bytes);
        let length = || assert_eq!(Text::try_from(&blob).unwrap().char_len(), 10_003);
        assert_eq!(work_of(&store, length).payload_pages_read, 0);
        let text = Text::try_from(&blob).unwrap();
        assert!(text.starts_with("ab").unwrap());
        assert_eq!(text.position("\u{FEFF}").unwrap(), Some(2));

        let unmarked = Blob::new(text.bytes()).with_type(marked);
        assert!(Text::try_from(&unmarked).unwrap().equals(&text).unwrap());
    }
}

#[test]
fn a_stored_text_keeps_its_set_and_collation() {
    let store = Scratch::small(ReadMode::Mapped);
    let charset = Charset::from_name("KOI8R").unwrap();
    let text = Text::from("Ёж").transliterate(charset).unwrap();
    let kept = stored(&store, text.with_collation(Collation::UnicodeCiAi));
    assert_eq!((kept.charset(), kept.collation()), (charset, Collation::UnicodeCiAi));
    assert!(kept.equals("еЖ").unwrap());
    assert_eq!(Text::try_from(&Blob::new("bytes")).unwrap_err().sqlstate(), "42804");
}

#[test]
fn long_conversions_work_on_a_read_only_store() {
    let store = Scratch::small(ReadMode::Mapped);
    let model = "ɐя, ".repeat(200_000);
    stored(&store, model.as_str().into());
    let reader = Store::open_read_only(store.path()).unwrap();
    let text = Text::try_from(&reader.blob("text").unwrap().unwrap()).unwrap();
    let converted = text.upper().unwrap().replace(", ", "😀").unwrap();
    let converted = converted.transliterate(Charset::UTF16LE).unwrap();
    assert!(converted.to_string().unwrap() == model.to_uppercase().replace(", ", "😀"));
}
