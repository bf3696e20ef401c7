use lobstore::{Charset, Ends, ErrorKind, Text, TextPattern};

fn set(name: &str) -> Charset {
    Charset::from_name(name).unwrap()
}

fn decoded(bytes: &[u8], name: &str) -> Text {
    Text::decode(bytes, set(name)).unwrap()
}

#[test]
fn firebird_names_and_usual_labels_are_known() {
    let names = [
        ("utf-8", "UTF8"),
        ("UNICODE_FSS", "UTF8"),
        ("us-ascii", "ASCII"),
        ("iso-8859-1", "ISO8859_1"),
        ("l1", "ISO8859_1"),
        ("cp1252", "WIN1252"),
        ("Windows_1251", "WIN1251"),
        ("latin5", "ISO8859_9"),
        ("utf-16", "UTF16LE"),
        ("UTF-16BE", "UTF16BE"),
        ("Shift_JIS", "SJIS_0208"),
        ("sjis", "SJIS_0208"),
        ("euc-kr", "KSC_5601"),
        ("GB_2312", "GBK"),
        ("koi8-r", "KOI8R"),
        ("cp866", "DOS866"),
        ("latin-2", "ISO8859_2"),
        ("Latin_1", "ISO8859_1"),
        ("cp-1252", "WIN1252"),
        ("CP_1251", "WIN1251"),
        ("iso_8859_11", "TIS620"),
        ("windows_31j", "SJIS_0208"),
        ("ks-c-5601-1987", "KSC_5601"),
        ("unicode-1-1-utf-8", "UTF8"),
        ("ucs2", "UTF16LE"),
        ("UNICODE", "UTF16LE"),
    ];
    for (label, name) in names {
        assert_eq!(set(label).name(), name);
    }
    assert_eq!(Charset::from_name("klingon").unwrap_err().sqlstate(), "2C000");
    assert_eq!(Charset::from_name("").unwrap_err().sqlstate(), "2C000");
    let stateful = Charset::from_name("iso-2022-jp").unwrap_err();
    assert_eq!(stateful.kind(), ErrorKind::Unsupported);
    assert!(stateful.to_string().contains("ISO-2022-JP"));
}

#[test]
fn known_bytes_mean_known_characters() {
    let samples: [(&str, &[u8], &str); 11] = [
        ("ISO8859_1", b"\x80\xE9", "\u{80}é"),
        ("WIN1252", b"\x80\xE9", "€é"),
        ("ISO8859_9", b"\x80\xFD", "\u{80}ı"),
        ("KOI8R", b"\xD6", "ж"),
        ("UTF16LE", b"a\0\x3D\xD8\x00\xDE", "a😀"),
        ("UTF16BE", b"\0a\xD8\x3D\xDE\x00", "a😀"),
        ("SJIS_0208", b"\x83\x5C\xB1", "ソｱ"),
        ("EUCJ_0208", b"\xA4\xA2\x8E\xB1", "あｱ"),
        ("KSC_5601", b"\xB0\xA1", "가"),
        ("BIG_5", b"\xA4\x40", "一"),
        ("GB18030", b"\xD2\xBB\x94\x39\xFC\x36", "一😀"),
    ];
    for (name, bytes, text) in samples {
        assert_eq!(decoded(bytes, name).to_string().unwrap(), text);
        assert_eq!(decoded(bytes, name).char_len(), text.chars().count() as u64);
        let encoded = Text::from(text).transliterate(set(name)).unwrap();
        assert_eq!(encoded.bytes().to_vec().unwrap(), bytes);
    }
}

#[test]
fn every_one_byte_character_survives_a_trip_through_utf8() {
    for charset in Charset::all() {
        for text in (0..=u8::MAX).filter_map(|byte| Text::decode(&[byte], charset).ok()) {
            let back = text.transliterate(Charset::UTF8).unwrap().transliterate(charset).unwrap();
            assert!(back.equals(&text).unwrap(), "{charset}");
        }
    }
}

#[test]
fn malformed_text_is_refused_with_its_offset() {
    let samples: [(&str, &[u8], u64); 10] = [
        ("UTF8", b"ab\xC3", 2),
        ("UTF8", b"abcde\xC3(", 5),
        ("UTF8", b"\xED\xA0\x80", 0),
        ("ASCII", b"abcd\x80", 4),
        ("WIN1253", b"a\xAA", 1),
        ("UTF16LE", b"a\0b", 2),
        ("UTF16LE", b"a\0\x00\xDCb\0", 2),
        ("UTF16BE", b"\0a\xD8\x00\0b", 2),
        ("SJIS_0208", b"\x83\x5C\x83\x20", 2),
        ("GB18030", b"a\x81\x30\x81", 1),
    ];
    for (name, bytes, offset) in samples {
        let error = Text::decode(bytes, set(name)).unwrap_err();
        assert_eq!(error.sqlstate(), "22021");
        assert!(error.to_string().contains(&format!("offset {offset};")), "{error}");
    }
}

#[test]
fn a_character_that_the_target_lacks_is_named() {
    for (name, character) in
        [("WIN1252", 'ж'), ("ASCII", 'é'), ("ISO8859_1", '€'), ("SJIS_0208", '¥')]
    {
        let text = Text::from(format!("{}{character}", "a".repeat(100_000)));
        let error = text.transliterate(set(name)).unwrap_err();
        assert_eq!(error.sqlstate(), "22021");
        assert!(error.to_string().contains(character), "{error}");
    }
}

#[test]
fn a_shift_jis_trail_byte_is_not_ascii() {
    // The trail bytes are those of a backslash, an underscore and the letter a.
    let text = decoded(b"\x83\x5F\x83\x61\x83\x5C", "SJIS_0208");
    assert_eq!(text.position("\\").unwrap(), None);
    assert!(!text.containing("A").unwrap());
    assert!(!text.like(&TextPattern::new("%\\", None).unwrap()).unwrap());
    assert!(text.like(&TextPattern::new(&text, Some('\\')).unwrap()).unwrap());
    for edited in [text.upper(), text.replace("a", "b"), text.trim(Ends::Both, "\\")] {
        assert!(edited.unwrap().bytes().equals(text.bytes()).unwrap());
    }
    let with_backslashes = text.concat("\\\\").unwrap();
    assert_eq!(with_backslashes.position("\\").unwrap(), Some(3));
    assert!(with_backslashes.trim(Ends::Trailing, "\\").unwrap().equals(&text).unwrap());
}

#[test]
fn utf16_bytes_at_an_odd_offset_are_no_match() {
    let text = decoded(b"\x01\x61\x00\x01", "UTF16LE");
    assert_eq!(text.bytes().position(b"a\0").unwrap(), Some(1));
    assert_eq!(text.position("a").unwrap(), None);
    assert!(!text.like(&TextPattern::new("%a%", None).unwrap()).unwrap());
    assert!(text.replace("a", "b").unwrap().equals(&text).unwrap());
    assert_eq!(text.concat("a").unwrap().position("a").unwrap(), Some(2));
}

#[test]
fn a_byte_order_mark_names_its_set() {
    assert_eq!(Charset::from_bom(b"\xEF\xBB\xBFa"), Some(Charset::UTF8));
    assert_eq!(Charset::from_bom(b"\xFF\xFE"), Some(Charset::UTF16LE));
    assert_eq!(Charset::from_bom(b"\xFE\xFF\0"), Some(Charset::UTF16BE));
    assert_eq!(Charset::from_bom(b"\xEF\xBB"), None);
}

#[test]
fn the_names_for_bytes_are_known_and_are_no_set() {
    for name in ["OCTETS", "none", "Binary"] {
        assert_eq!(Charset::from_name_or_binary(name).unwrap(), None);
        assert!(Charset::from_name(name).unwrap_err().to_string().contains("stands for bytes"));
    }
    assert_eq!(Charset::from_name("ISO_2022_JP").unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn six_japanese_codes_are_written_and_found_in_both_forms() {
    let (jis, windows) = ("〜‖−¢£¬", "～∥－￠￡￢");
    for (name, bytes) in [
        ("SJIS_0208", b"\x81\x60\x81\x61\x81\x7C\x81\x91\x81\x92\x81\xCA"),
        ("EUCJ_0208", b"\xA1\xC1\xA1\xC2\xA1\xDD\xA1\xF1\xA1\xF2\xA2\xCC"),
    ] {
        let stored = decoded(bytes, name);
        assert_eq!(stored.to_string().unwrap(), windows);
        for form in [jis, windows] {
            let written = Text::from(form).transliterate(set(name)).unwrap();
            assert_eq!(written.bytes().to_vec().unwrap(), bytes);
            assert!(stored.equals(form).unwrap() && Text::from(form).equals(&stored).unwrap());
            assert!(stored.containing(form).unwrap() && stored.starts_with(form).unwrap());
            assert_eq!(stored.position(form).unwrap(), Some(0));
            assert!(stored.like(&TextPattern::new(format!("%{form}%"), None).unwrap()).unwrap());
            assert!(stored.replace(form, "").unwrap().is_empty());
        }
    }
    assert!(!Text::from(jis).equals(windows).unwrap());
}

#[test]
fn byte_matches_are_those_of_a_naive_search_in_every_kind_of_set() {
    let mut rng = fastrand::Rng::with_seed(1);
    let letters = Vec::from_iter((0..100_000).map(|_| rng.choice(['ж', 'Ж', 'x']).unwrap()));
    for name in ["UTF8", "UTF16BE", "KOI8R", "SJIS_0208"] {
        let encoded = |text: String| Text::from(text).transliterate(set(name)).unwrap();
        let text = encoded(String::from_iter(&letters));
        let [narrow, wide] = ["x", "ж"].map(|letter| encoded(letter.into()).bytes().len());
        for (matches, wanted) in
            [(text.byte_matches("жж"), "ж"), (text.byte_matches_ignoring_case("жж"), "жЖ")]
        {
            let (mut offset, mut expected) = (0, Vec::new());
            for pair in letters.windows(2) {
                expected
                    .extend(pair.iter().all(|letter| wanted.contains(*letter)).then_some(offset));
                offset += if pair[0] == 'x' { narrow } else { wide };
            }
            assert!(matches.map(Result::unwrap).eq(expected), "{name} {wanted}");
        }
    }
}
