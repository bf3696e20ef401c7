//! Regular expressions, against the `regex` crate on whole buffers.

use std::ops::Range;

use fastrand::Rng;
use lobstore::{Charset, Collation, Locator, Regex, RegexOptions, Store, Text};

fn pattern(rng: &mut Rng, depth: u32) -> String {
    const ATOMS: [&str; 20] = [
        "a",
        "b",
        "ж",
        "xyz",
        "zq",
        "(?i:Kxy)",
        ".",
        "(?s:.)",
        "[ab]",
        "[^a]",
        " ",
        r"\b",
        r"\B",
        r"(?-u:\b)",
        "^",
        "$",
        "(?m:^)",
        "(?m:$)",
        "",
        "[aж]",
    ];
    match rng.u8(..if depth == 0 { 1 } else { 7 }) {
        0 => rng.choice(ATOMS).unwrap().to_owned(),
        1 => format!("(?:{}|{})", pattern(rng, depth - 1), pattern(rng, depth - 1)),
        2 | 3 => {
            let repeat = rng.choice(["*", "+", "?", "*?", "+?", "{2}", "{1,3}"]).unwrap();
            format!("({}){repeat}", pattern(rng, depth - 1))
        }
        _ => pattern(rng, depth - 1) + &pattern(rng, depth - 1),
    }
}

fn text(rng: &mut Rng, word_count: usize) -> String {
    let words = ["a", "a", "b", "ж", " ", "\n", "xyz", "zq", "\u{212A}XY", "--------------------"];
    (0..word_count).map(|_| rng.choice(words).unwrap()).collect()
}

/// The same bytes, in pieces that are too long to be gathered.
fn with_seams(rng: &mut Rng, bytes: &[u8]) -> Locator {
    let pieces = bytes.chunks(rng.usize(1024..1100));
    pieces.fold(Locator::default(), |whole, piece| whole.concat(piece).unwrap())
}

fn ranges(regex: &Regex, value: impl Into<Locator>) -> Vec<Range<u64>> {
    regex.matches(value).map(Result::unwrap).collect()
}

fn expected(pattern: &str, bytes: &[u8]) -> Vec<Range<u64>> {
    let regex = regex::bytes::Regex::new(pattern).unwrap();
    regex.find_iter(bytes).map(|found| found.start() as u64..found.end() as u64).collect()
}

#[test]
fn matches_are_those_of_the_regex_crate() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (pattern, text) = (pattern(rng, 3), text(rng, [3, 30, 700][seed as usize % 3]));
        let (regex, value) = (Regex::new(&pattern).unwrap(), with_seams(rng, text.as_bytes()));
        let expected = expected(&pattern, text.as_bytes());
        assert_eq!(regex.is_match(&value).unwrap(), !expected.is_empty(), "{pattern} {text:?}");
        assert_eq!(ranges(&regex, value), expected, "{pattern} {text:?}");
    }
}

#[test]
fn the_longest_match_is_the_longest_of_those_that_start_first() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (pattern, text) = (pattern(rng, 3), text(rng, 6).replace("-----", ""));
        let starts = expected(&pattern, text.as_bytes());
        let longest = starts.first().map(|first| {
            let ends_at = |end: &u64| {
                let (before, after) = (first.start, text.len() as u64 - end);
                let whole = format!(r"\A(?s-u:.{{{before}}})(?:{pattern})(?s-u:.{{{after}}})\z");
                Regex::new(&whole).unwrap().is_match(&text).unwrap()
            };
            first.start..(first.end..=text.len() as u64).rev().find(ends_at).unwrap()
        });
        let regex = RegexOptions::new().longest(true).build(&pattern).unwrap();
        assert_eq!(ranges(&regex, &text).first(), longest.as_ref(), "{pattern} {text:?}");
    }
}

#[test]
fn required_literals_are_found_across_pages_and_threads() {
    let (store, mut bytes) = (Store::in_memory().unwrap(), vec![b'-'; 9 << 20]);
    for seam in [8192, 128 << 10, 256 << 10, 4 << 20, (4 << 20) + (256 << 10), 8 << 20] {
        bytes[seam - 9..seam + 9].copy_from_slice(b" 12345Needle678 ab");
    }
    store.set("k", bytes.clone()).unwrap();
    for pattern in [r"[0-9]+Needle[0-9]+", r"(?i)\b[0-9]{5}needle", "Needle|78 ab", "absent.*"] {
        let found = ranges(&Regex::new(pattern).unwrap(), store.get("k").unwrap());
        assert_eq!(found, expected(pattern, &bytes), "{pattern}");
    }
}

#[test]
fn listing_matches_that_each_look_to_the_end_reads_the_value_a_few_times() {
    let store = Store::in_memory().unwrap();
    store.set("k", vec![b'a'; 600_000]).unwrap();
    for is_longest in [false, true] {
        let regex = RegexOptions::new().longest(is_longest).build("a.*z|a{100}").unwrap();
        let before = store.counters().payload_pages_read;
        assert_eq!(ranges(&regex, store.get("k").unwrap()).len(), 6000);
        assert!(store.counters().payload_pages_read - before < 8 * 600_000 / 8192);
    }
}

#[test]
fn an_expression_with_more_states_than_fit_is_still_answered() {
    let mut rng = Rng::with_seed(1);
    let mut bytes: Vec<u8> = (0..250_000).map(|_| rng.choice(*b"ab").unwrap()).collect();
    bytes.extend(b"abbbbbbbbbbbbbbbbbbbbbbbbcab");
    let regex = Regex::new("[ab]*a[ab]{24}[c-z]").unwrap();
    assert_eq!(ranges(&regex, bytes), vec![0..250_026; 1]);
}

#[test]
fn text_of_any_set_is_matched_by_character() {
    let regex = Regex::new(r"\bд\w*").unwrap();
    for name in ["UTF8", "UTF16BE", "WIN1251", "SJIS_0208", "GB18030"] {
        let text = Text::from("ад да, дом").transliterate(Charset::from_name(name).unwrap());
        let found = regex.matches_in_text(&text.unwrap()).unwrap().map(Result::unwrap);
        assert_eq!(Vec::from_iter(found), [3..5, 7..10], "{name}");
    }
    let in_text = |pattern| Regex::new(pattern).unwrap().matches_in_text(&"жж".into());
    assert_eq!(in_text("").unwrap().count(), 3);
    assert_eq!(in_text("(?-u:.)").unwrap_err().sqlstate(), "2201B");
}

#[test]
fn bad_patterns_are_refused_by_name() {
    let (long, deep) = ("a".repeat(40_000), "(".repeat(500) + &")".repeat(500));
    for (pattern, sqlstate, phrase) in [
        ("ж(", "2201B", "character 2"),
        (r"(a)\1", "0A000", "backreferences"),
        ("(?=a)", "0A000", "look-around"),
        (&long, "54000", "32768 bytes"),
        (&deep, "54001", "120"),
        ("((a{999}){999}){999}", "54000", "10 MiB"),
    ] {
        let error = Regex::new(pattern).unwrap_err();
        assert!(error.sqlstate() == sqlstate && error.to_string().contains(phrase), "{error}");
    }
}

#[test]
fn a_caseless_search_of_a_code_page_finds_what_one_of_utf8_does() {
    let rng = &mut Rng::with_seed(3);
    for charset in Charset::all() {
        let letters = "aAkKiIıİéÉeÿŸжЖёЁσςΣµ\u{301} ".chars().map(String::from);
        let spelled = |text: &str| Text::from(text).transliterate(charset);
        let own: Vec<_> = letters.clone().filter(|letter| spelled(letter).is_ok()).collect();
        let text: String = (0..600).map(|_| rng.choice(&own).unwrap().as_str()).collect();
        for collation in [Collation::UnicodeCi, Collation::UnicodeCiAi] {
            let [utf8, other] =
                [Text::from(&*text), spelled(&text).unwrap()].map(|t| t.with_collation(collation));
            for letter in letters.clone().chain(["\u{212A}".into()]) {
                let needle = letter + rng.choice(&own).unwrap();
                let answer = |text: &Text| {
                    (text.position(&*needle).unwrap(), text.byte_matches(&*needle).count())
                };
                assert_eq!(answer(&other), answer(&utf8), "{charset} {collation} {needle}");
            }
        }
    }
}
