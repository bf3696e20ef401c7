//! Operators read only what they need.

use lobstore::{Bits, Blob, Collation, Ends, Pattern, ReadMode, Text, TextPattern};
use lobstore_tests::{SMALL_PAGE, Scratch, on_both_read_paths, shared_value, work_of};

use crate::shelf::{shared_text, stored};

const UNIT: &str = "aж€😀 ";

#[track_caller]
fn assert_reads_at_most(store: &Scratch, limit_bytes: u64, action: impl FnOnce() -> bool) {
    let read_bytes = work_of(store, || assert!(action())).pages_read * u64::from(SMALL_PAGE);
    assert!(read_bytes <= limit_bytes, "read {read_bytes} bytes");
}

#[test]
fn anchored_patterns_and_early_matches_read_a_few_pages() {
    on_both_read_paths(|store| {
        let dots = shared_value(store, "dots", &[b'.'; 1 << 18], 1 << 30);
        store.set("value", dots.splice(..3, "abc").unwrap().concat("xyz").unwrap()).unwrap();
        let value = store.get("value").unwrap();
        let like = |pattern| value.like(&Pattern::new(pattern, None).unwrap()).unwrap();
        let checks: [&dyn Fn() -> bool; 12] = [
            &|| like("abc%"),
            &|| like("%xyz"),
            &|| like("a_c%._yz"),
            &|| !like("%absent%xy"),
            &|| !like("abc"),
            &|| like("%b%c%"),
            &|| value.position("c.").unwrap() == Some(2),
            &|| value.matches("..").next().is_some(),
            &|| value.contains_ignoring_case("BC").unwrap(),
            &|| value.ends_with("yz").unwrap() && value.compare(&dots).unwrap().is_gt(),
            &|| value.trim(Ends::Both, b'z').unwrap().len() == value.len() - 1,
            &|| !value.equals(&dots).unwrap(),
        ];
        checks.into_iter().for_each(|check| assert_reads_at_most(store, 80 << 10, check));
    });
}

#[test]
fn a_match_stops_the_other_threads() {
    let store = Scratch::small(ReadMode::Mapped);
    let dots = shared_value(&store, "dots", &[b'.'; 1 << 18], 64 << 30);
    let value = dots.splice(9 << 20..9 << 20, "x").unwrap();
    // How far the others get first is up to the scheduler, so the limit is loose.
    assert_reads_at_most(&store, 4 << 30, || value.position("x").unwrap() == Some(9 << 20));
}

#[test]
fn a_gibibyte_of_text_is_measured_and_sought_also_after_edits() {
    let store = Scratch::small(ReadMode::Mapped);
    let mut text = shared_text(&store, &UNIT.repeat(50_000), 1 << 30);
    let char_count = text.bytes().len() / UNIT.len() as u64 * 5;
    for edit_count in 0..6 {
        let length = || Text::try_from(&store.blob("text").unwrap().unwrap()).unwrap().char_len();
        let work = work_of(&store, || assert_eq!(length(), char_count + edit_count * 3));
        assert_eq!(work.payload_pages_read, 0);

        let start = text.char_len() - 500_004;
        let part = || text.slice(start..start + 4).unwrap().to_string().unwrap();
        assert_reads_at_most(&store, 1 << 20, || part() == "ж€😀 ");
        let found = || text.position_from("😀", start).unwrap();
        assert_reads_at_most(&store, 1 << 20, || found() == Some(start + 2));

        let index = char_count / 7 * (edit_count + 1);
        text = stored(&store, text.splice(index..index + 2, "новое").unwrap());
    }
}

#[test]
fn anchored_text_patterns_read_one_end_under_any_collation() {
    let store = Scratch::small(ReadMode::Mapped);
    let text = shared_text(&store, &UNIT.repeat(50_000), 1 << 30);
    for collation in [Collation::Binary, Collation::UnicodeCi, Collation::UnicodeCiAi] {
        let text = text.with_collation(collation);
        for pattern in ["aж_😀%", "%ж_😀 ", "%€%ж%"] {
            let pattern = TextPattern::new(pattern, None).unwrap();
            assert_reads_at_most(&store, 512 << 10, || text.like(&pattern).unwrap());
        }
        assert_reads_at_most(&store, 64 << 10, || text.starts_with("aж").unwrap());
        assert_reads_at_most(&store, 64 << 10, || text.containing("Ж").unwrap());
    }
}

#[test]
fn storing_an_edit_shares_the_pages_that_it_leaves_alone() {
    let store = Scratch::small(ReadMode::Mapped);
    let value = shared_value(&store, "dots", &[b'.'; 1 << 18], 16 << 20);
    let replaced = value.splice(9 << 20..9 << 20, "x").unwrap().replace("x", "yy").unwrap();
    let bits = Bits::from_bytes(&value).unwrap().concat(&Bits::new(&[0xFF], 3).unwrap()).unwrap();
    for blob in [Blob::from(replaced), Blob::try_from(&bits).unwrap()] {
        assert!(work_of(&store, || store.set("edited", blob).unwrap()).bytes_written < 256 << 10);
    }
    let kept = Bits::try_from(&store.blob("edited").unwrap().unwrap()).unwrap();
    assert!(kept.equals(&bits).unwrap());
}
