//! Needles that are too long to be held in memory.

use fastrand::Rng;
use lobstore::{Bits, Charset, Collation, Locator, Text};

use crate::naive;
use crate::shelf::{Shelf, all};

const LONGEST_HELD_BYTES: usize = 128 << 10;

#[test]
fn a_long_needle_is_found_behind_near_misses() {
    let (mut rng, mut shelf) = (Rng::with_seed(6), Shelf::new());
    for length in [LONGEST_HELD_BYTES, LONGEST_HELD_BYTES + 1, 400_000] {
        let bytes = naive::string(&mut rng, b"abc", length);
        let needle = shelf.any_form(&bytes);
        let near_miss = [&bytes[..length - 1], b"!"].concat();
        let value = shelf.any_form(&[&near_miss[..], &bytes, b"-", &bytes].concat());
        let expected = [length as u64, 2 * length as u64 + 1];
        assert_eq!(all(value.matches(&needle)), expected);
        assert_eq!(all(value.matches_ignoring_case(bytes.to_ascii_uppercase())), expected);
        assert_eq!(value.slice(..2 * length as u64 - 1).position(&needle).unwrap(), None);
        let replaced = value.replace(&needle, "x").unwrap();
        assert!(replaced.equals([&near_miss[..], b"x-x"].concat()).unwrap());
    }
}

#[test]
fn repetitive_data_takes_linear_work() {
    let run = |count| Locator::from(b"ab".repeat(count));
    let value = run(2 << 20).concat("c").unwrap().concat(run(100_002)).unwrap();
    for half in [20_000, 100_000] {
        let needle = run(half).concat("c").unwrap().concat(run(half)).unwrap();
        assert_eq!(all(value.matches(&needle)), [(4 << 20) - 2 * half as u64]);
        assert_eq!(value.position(run(half).concat("d").unwrap()).unwrap(), None);
        let half = half as u64;
        let first = (0..=(2 << 20) - half).map(|index| index * 2);
        let second = (0..=100_002 - half).map(|index| (4 << 20) + 1 + index * 2);
        assert!(value.matches(run(half as usize)).map(Result::unwrap).eq(first.chain(second)));
    }
}

#[test]
fn a_long_bit_needle_is_found_at_every_shift() {
    let mut rng = Rng::with_seed(7);
    let bytes: Vec<u8> = (0..400_000).map(|_| rng.u8(..)).collect();
    let value = Bits::from_bytes(&bytes[..]).unwrap();
    let flipped = Bits::from_bytes(bytes.iter().map(|byte| !byte).collect::<Vec<_>>()).unwrap();
    for (start, length) in (0..8).map(|shift| (1_500_000 + shift, 262_143 + shift * shift * 20_000))
    {
        let needle = value.slice(start..start + length);
        assert_eq!(value.position(&needle).unwrap(), Some(start));
        assert_eq!(value.position_from(&needle, start).unwrap(), Some(start));
        assert_eq!(value.position_from(&needle, start + 1).unwrap(), None);
        assert_eq!(value.slice(..start + length).position(&needle).unwrap(), Some(start));
        assert_eq!(value.slice(..start + length - 1).position(&needle).unwrap(), None);
        for edge in [start, start + length - 1] {
            let flawed = value.splice(edge..=edge, &flipped.slice(edge..=edge)).unwrap();
            assert_eq!(flawed.position(&needle).unwrap(), None);
        }
    }
}

#[test]
fn a_long_text_needle_is_found_under_a_collation() {
    let (mut rng, mut shelf) = (Rng::with_seed(8), Shelf::new());
    let text = String::from_iter(naive::string(&mut rng, &['é', 'ж', 'a'], 500_000));
    let needle =
        Text::from(text.chars().skip(333_333).take(150_000).collect::<String>().to_uppercase());
    for charset in [Charset::UTF8, Charset::UTF16BE] {
        let value = shelf.any_text(&text, charset);
        assert_eq!(value.position(&needle).unwrap(), None);
        for collation in [Collation::UnicodeCi, Collation::UnicodeCiAi] {
            assert_eq!(value.with_collation(collation).position(&needle).unwrap(), Some(333_333));
        }
    }
}
