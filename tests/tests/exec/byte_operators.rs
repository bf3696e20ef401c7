use fastrand::Rng;
use lobstore::{Ends, ErrorKind, Locator};

use crate::naive;
use crate::shelf::{Shelf, all};

const ALPHABET: &[u8] = b"aaAb@`\0\xE1\xC1";

#[test]
fn searches_agree_with_a_vector() {
    let (mut rng, mut shelf) = (Rng::with_seed(1), Shelf::new());
    for case in 0..400 {
        let bytes = naive::value(&mut rng, ALPHABET, 40_000);
        let value = shelf.any_form(&bytes);
        for _ in 0..3 {
            let needle = naive::needle(&mut rng, &bytes, ALPHABET, 600);
            assert_eq!(all(value.matches(&needle[..])), naive::matches(&bytes, &needle), "{case}");
            let start = rng.usize(..bytes.len() + 2);
            let found = value.position_from(&needle[..], start as u64).unwrap();
            assert_eq!(found, naive::position(&bytes, &needle, start), "{case}");
            let expected =
                naive::matches(&bytes.to_ascii_lowercase(), &needle.to_ascii_lowercase());
            let shouted = needle.to_ascii_uppercase();
            assert_eq!(all(value.matches_ignoring_case(&shouted[..])), expected, "{case}");
            assert_eq!(value.contains_ignoring_case(shouted).unwrap(), !expected.is_empty());
        }
    }
}

#[test]
fn comparisons_agree_with_a_vector() {
    let (mut rng, mut shelf) = (Rng::with_seed(2), Shelf::new());
    for case in 0..300 {
        let left = naive::value(&mut rng, ALPHABET, 20_000);
        let mut right = match rng.usize(..=left.len()) {
            cut if case % 3 == 0 => left[..cut].to_vec(),
            cut if case % 3 == 1 => left[cut..].to_vec(),
            _ => left.clone(),
        };
        if let Some(byte) = right.get_mut(rng.usize(..=left.len() * 2)) {
            *byte = rng.u8(..);
        }
        let (first, second) = (shelf.any_form(&left), shelf.any_form(&right));
        assert_eq!(first.compare(&second).unwrap(), left.cmp(&right), "{case}");
        assert_eq!(second.compare(&first).unwrap(), right.cmp(&left), "{case}");
        assert_eq!(first.equals(&second).unwrap(), left == right, "{case}");
        assert_eq!(first.starts_with(&second).unwrap(), left.starts_with(&right), "{case}");
        assert_eq!(first.ends_with(&second).unwrap(), left.ends_with(&right), "{case}");
    }
}

#[test]
fn trim_takes_runs_of_any_length() {
    let mut shelf = Shelf::new();
    let runs = [0, 1, 256, 257, 258, 769, 4096, 50_000];
    for (before, after) in runs.into_iter().flat_map(|before| runs.map(|after| (before, after))) {
        let bytes = [&vec![0; before][..], b"a\0b", &vec![0; after]].concat();
        let value = shelf.any_form(&bytes);
        let trimmed = |ends| value.trim(ends, 0).unwrap().to_vec().unwrap();
        assert_eq!(trimmed(Ends::Both), b"a\0b");
        assert_eq!(trimmed(Ends::Leading), bytes[before..]);
        assert_eq!(trimmed(Ends::Trailing), bytes[..before + 3]);
        for ends in [Ends::Leading, Ends::Trailing, Ends::Both] {
            assert!(value.slice(..before as u64).trim(ends, 0).unwrap().is_empty());
        }
    }
}

#[test]
fn replace_and_case_agree_with_a_vector_from_any_offset() {
    let (mut rng, mut shelf) = (Rng::with_seed(3), Shelf::new());
    for case in 0..120 {
        let bytes = naive::value(&mut rng, ALPHABET, 250_000);
        let value = shelf.any_form(&bytes);
        let needle = naive::needle(&mut rng, &bytes, ALPHABET, 30);
        let replacement = naive::value(&mut rng, b"xa", 9);
        let results = [
            (
                value.replace(&needle[..], &replacement[..]),
                naive::replace(&bytes, &needle, &replacement),
            ),
            (value.to_ascii_uppercase(), bytes.to_ascii_uppercase()),
            (value.to_ascii_lowercase(), bytes.to_ascii_lowercase()),
        ];
        for (result, expected) in results {
            let (result, start) = (result.unwrap(), rng.usize(..=expected.len()));
            assert!(result.slice(start as u64..).to_vec().unwrap() == expected[start..], "{case}");
            assert!(result.to_vec().unwrap() == expected, "{case}");
        }
    }
}

#[test]
fn a_long_replacement_is_not_copied_for_each_match() {
    let result = Locator::from(b"a-".repeat(1000)).replace("-", vec![b'x'; 1 << 20]).unwrap();
    assert_eq!(result.len(), 1000 * ((1 << 20) + 1));
    let last_letter = 999 * ((1 << 20) + 1);
    assert_eq!(result.slice(last_letter - 1..last_letter + 2).to_vec().unwrap(), b"xax");
}

#[test]
fn conversions_cannot_nest_until_the_stack_overflows() {
    let mut value = Locator::from(vec![b'a'; 100_000]);
    for _ in 0..64 {
        value = value.to_ascii_uppercase().unwrap();
    }
    assert_eq!(value.slice(99_998..).to_vec().unwrap(), b"AA");
    assert_eq!(value.to_ascii_lowercase().unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_chain_of_100_000_concatenations_is_searched() {
    let block = Locator::from([&[b'.'; 199][..], b"a"].concat());
    let mut value = Locator::default();
    for count in 0..100_000 {
        value = if count % 2 == 0 { value.concat(&block) } else { block.concat(&value) }.unwrap();
    }
    assert!(value.matches("a.").map(Result::unwrap).eq((0..99_999).map(|index| index * 200 + 199)));
    assert_eq!(value.concat("!").unwrap().position("a!").unwrap(), Some(19_999_999));
}
