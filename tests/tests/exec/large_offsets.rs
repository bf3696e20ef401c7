//! Offsets on both sides of 2^31 and 2^32, in values made by sharing pages.

use lobstore::{Bits, Collation, Ends, Locator, Pattern, ReadMode, Text, TextPattern};
use lobstore_tests::{Scratch, shared_value};

use crate::shelf::{all, shared_text, stored};

const BOUNDARIES: [u64; 2] = [1 << 31, 1 << 32];

#[test]
fn byte_operators_cross_them() {
    let store = Scratch::small(ReadMode::Mapped);
    let dots = shared_value(&store, "dots", &[b'.'; 1 << 18], 5 << 30);
    for boundary in BOUNDARIES {
        let (start, near) = (boundary - 3, boundary - 100_000);
        store.set("value", dots.splice(start..start + 6, "needle").unwrap()).unwrap();
        let value = store.get("value").unwrap();
        assert_eq!(value.position_from("needle", near).unwrap(), Some(start));
        assert_eq!(value.position_from("le", near).unwrap(), Some(boundary + 1));
        let long_needle = value.slice(start..start + 200_000);
        assert_eq!(value.position_from(long_needle, near).unwrap(), Some(start));

        let head = value.slice(..boundary + 9);
        assert!(head.ends_with("needle......").unwrap());
        assert!(head.like(&Pattern::new("..%n_edle______", None).unwrap()).unwrap());
        assert_eq!(head.trim(Ends::Trailing, b'.').unwrap().len(), boundary + 3);
        let upper = value.to_ascii_uppercase().unwrap();
        assert_eq!(upper.slice(start..start + 7).to_vec().unwrap(), b"NEEDLE.");

        let around = value.slice(near..boundary + 100_000);
        assert_eq!(all(around.matches_ignoring_case("E")), [99_998, 99_999, 100_002]);
        assert!(around.replace("needle", "......").unwrap().equals(dots.slice(..200_000)).unwrap());
        assert!(value.slice(near..).compare(dots.slice(near..)).unwrap().is_gt());
        assert!(!value.slice(..boundary + 5).equals(".....").unwrap());
    }
}

#[test]
fn a_scan_from_the_start_counts_past_them() {
    let mut dots = Locator::from(vec![b'.'; 1 << 20]);
    (0..12).for_each(|_| dots = dots.concat(&dots).unwrap());
    let value = dots.splice(1 << 31..(1 << 31) + 1, "x").unwrap().concat(".x.").unwrap();
    assert_eq!(all(value.matches("x")), [1 << 31, (1 << 32) + 1]);
    let replaced = value.replace("x", "yz").unwrap();
    assert_eq!(replaced.slice(1 << 32..).to_vec().unwrap(), b"..yz.");
}

#[test]
fn bit_operators_cross_them() {
    let store = Scratch::small(ReadMode::Mapped);
    let zeros = Bits::from_bytes(shared_value(&store, "zeros", &[0; 1 << 18], 5 << 30)).unwrap();
    let needle = Bits::new(&[0b1011_0111, 0b0110_0000], 11).unwrap();
    for boundary in BOUNDARIES.into_iter().flat_map(|boundary| [boundary, boundary * 8]) {
        let (start, near) = (boundary - 5, boundary - 100_001);
        let bits = zeros.splice(start..start, &needle).unwrap().concat(&needle).unwrap();
        assert_eq!(bits.len(), (40 << 30) + 22);
        assert_eq!(bits.position_from(&needle, near).unwrap(), Some(start));
        assert_eq!(bits.position_from(&needle, 40 << 30).unwrap(), Some((40 << 30) + 11));
        assert!(bits.slice(start..start + 11).equals(&needle).unwrap());
        assert!(bits.slice(near..).compare(&zeros).unwrap().is_gt());
    }
}

#[test]
fn text_operators_cross_them() {
    let store = Scratch::small(ReadMode::Mapped);
    let whole = shared_text(&store, &"я".repeat(1 << 17), 9 << 30);
    // Each character has two bytes, so the byte offsets cross the boundaries too.
    for boundary in [1 << 30, 1 << 31, 1 << 32] {
        let (start, near) = (boundary - 2, boundary - 10_000);
        let text = stored(&store, whole.splice(start..start + 4, "Игла").unwrap());
        assert_eq!(text.char_len(), whole.char_len());
        assert_eq!(text.slice(start + 1..start + 5).unwrap().to_string().unwrap(), "глая");
        assert_eq!(text.position_from("ла", near).unwrap(), Some(boundary));
        for collation in [Collation::UnicodeCi, Collation::UnicodeCiAi] {
            assert_eq!(
                text.with_collation(collation).position_from("ЛА", near).unwrap(),
                Some(boundary)
            );
        }
        let head = text.left(boundary + 5).unwrap();
        assert!(head.like(&TextPattern::new("я%И_ла___", None).unwrap()).unwrap());
        assert_eq!(head.trim(Ends::Trailing, "я").unwrap().char_len(), boundary + 2);
        let end = head.right(8).unwrap().upper().unwrap();
        assert!(end.equals(Text::from("ЯИГЛАЯЯЯ")).unwrap());
    }
}
