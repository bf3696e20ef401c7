//! Every text operator against `String`, in each family of character sets.

use fastrand::Rng;
use lobstore::{Charset, Collation, Ends, Text, TextPattern};

use crate::naive;
use crate::shelf::Shelf;

/// Each set with characters whose bytes can be mistaken for those of others.
const SETS: [(&str, &str); 9] = [
    ("UTF8", "aA éЖж€😀"),
    ("UTF8", "kK\u{212A}ſsȺⱥ"),
    ("UTF16LE", "aA\u{6100}\u{6161}ж😀"),
    ("UTF16BE", "aA\u{6100}\u{FF41}ж😀"),
    ("WIN1251", "aAжЖё€"),
    ("SJIS_0208", "\\aAソアヂ表＝ｱ"),
    ("EUCJ_0208", "aAあい、ｱ"),
    ("BIG_5", "\\aA功乙一"),
    ("GB18030", "0a9丄一😀ĀA"),
];

fn each_case(seed: u64, longest: usize, check: impl Fn(&mut Rng, &Text, &[char], &[char])) {
    let (mut rng, mut shelf) = (Rng::with_seed(seed), Shelf::new());
    for (name, alphabet) in SETS {
        let alphabet: Vec<char> = alphabet.chars().collect();
        for case in 0..30 {
            let model =
                naive::value(&mut rng, &alphabet, if case % 10 == 0 { longest } else { 3_000 });
            let value =
                shelf.any_text(&String::from_iter(&model), Charset::from_name(name).unwrap());
            (0..3).for_each(|_| check(&mut rng, &value, &model, &alphabet));
        }
    }
}

fn text(model: &[char]) -> Text {
    String::from_iter(model).into()
}

/// Simple case folding, for the alphabets above.
fn folded(model: &[char]) -> Vec<char> {
    model.iter().flat_map(|letter| letter.to_uppercase()).flat_map(char::to_lowercase).collect()
}

#[track_caller]
fn assert_holds(text: lobstore::Result<Text>, model: &[char]) {
    let text = text.unwrap();
    assert_eq!(text.char_len(), model.len() as u64, "{text:?}");
    assert!(text.to_string().unwrap() == String::from_iter(model), "{text:?}");
}

#[test]
fn slices_and_splices_count_characters() {
    each_case(12, 150_000, |rng, value, model, alphabet| {
        let start = rng.usize(..=model.len());
        let end = rng.usize(start..=model.len());
        let range = start as u64..end as u64;
        assert_holds(value.slice(range.clone()), &model[start..end]);
        assert_holds(value.left(end as u64), &model[..end]);
        assert_holds(value.right(end as u64), &model[model.len() - end..]);
        assert_holds(value.slice(start as u64..u64::MAX), &model[start..]);
        let inserted = naive::value(rng, alphabet, 5);
        let spliced = value.splice(range, text(&inserted)).unwrap();
        assert_eq!(spliced.charset(), value.charset());
        let expected = [&model[..start], &inserted, &model[end..]].concat();
        let from = rng.usize(..=expected.len());
        assert_holds(spliced.slice(from as u64..), &expected[from..]);
        assert_holds(spliced.concat("𝄞"), &[&expected[..], &['𝄞']].concat());
    });
}

#[test]
fn searches_match_whole_characters() {
    each_case(13, 150_000, |rng, value, model, alphabet| {
        let needle = naive::needle(rng, model, alphabet, 40);
        let start = if rng.bool() { 0 } else { rng.usize(..model.len() + 2) };
        let found = value.position_from(text(&needle), start as u64).unwrap();
        assert_eq!(found, naive::position(model, &needle, start), "{value:?}");
        assert_eq!(value.starts_with(text(&needle)).unwrap(), model.starts_with(&needle));

        let (key, needle_key) = (folded(model), folded(&needle));
        let is_contained = naive::position(&key, &needle_key, 0).is_some();
        assert_eq!(value.containing(text(&needle_key)).unwrap(), is_contained, "{value:?}");
        let caseless = value.with_collation(Collation::UnicodeCi);
        let found = caseless.position_from(text(&needle), start as u64).unwrap();
        assert_eq!(found, naive::position(&key, &needle_key, start), "{value:?}");
        assert_eq!(caseless.starts_with(text(&needle)).unwrap(), key.starts_with(&needle_key));
    });
}

#[test]
fn like_counts_characters() {
    each_case(14, 50_000, |rng, value, model, alphabet| {
        let source = naive::pattern(rng, model, alphabet);
        let pattern = TextPattern::new(text(&source), None).unwrap();
        assert_eq!(value.like(&pattern).unwrap(), naive::like(model, &source), "{value:?}");
        let answer = value.with_collation(Collation::UnicodeCi).like(&pattern).unwrap();
        assert_eq!(answer, naive::like(&folded(model), &folded(&source)), "{value:?}");
    });
}

#[test]
fn order_is_by_code_point_in_every_set() {
    each_case(15, 100_000, |rng, value, model, alphabet| {
        let other = [&model[..rng.usize(..=model.len())], &naive::value(rng, alphabet, 2)].concat();
        for operand in [text(&other), text(&other).transliterate(value.charset()).unwrap()] {
            assert_eq!(value.compare(&operand).unwrap(), model.cmp(&other), "{value:?}");
            assert_eq!(value.equals(&operand).unwrap(), model == other);
            let order = value.compare(operand.with_collation(Collation::UnicodeCi)).unwrap();
            assert_eq!(order, folded(model).cmp(&folded(&other)), "{value:?}");
        }
    });
}

#[test]
fn rewriting_keeps_characters_whole() {
    each_case(16, 120_000, |rng, value, model, alphabet| {
        let upper: Vec<char> = model.iter().flat_map(|letter| letter.to_uppercase()).collect();
        let lower: Vec<char> = model.iter().flat_map(|letter| letter.to_lowercase()).collect();
        let start = rng.usize(..=model.len());
        assert_holds(value.upper().unwrap().slice(start as u64..), &upper[start..]);
        assert_holds(value.lower(), &lower);

        let needle = naive::needle(rng, model, alphabet, 3);
        let replacement = naive::value(rng, alphabet, 3);
        let expected = naive::replace(model, &needle, &replacement);
        assert_holds(value.replace(text(&needle), text(&replacement)), &expected);
    });
}

#[test]
fn trim_takes_repeats_of_a_whole_string() {
    each_case(17, 20_000, |rng, value, model, alphabet| {
        let unit = naive::needle(rng, model, alphabet, 2);
        let (leading, trailing) = (rng.bool(), rng.bool());
        let ends = match (leading, trailing) {
            (true, false) => Ends::Leading,
            (false, true) => Ends::Trailing,
            _ => Ends::Both,
        };
        let mut rest = model;
        while ends != Ends::Trailing && !unit.is_empty() && rest.starts_with(&unit) {
            rest = &rest[unit.len()..];
        }
        while ends != Ends::Leading && !unit.is_empty() && rest.ends_with(&unit) {
            rest = &rest[..rest.len() - unit.len()];
        }
        assert_holds(value.trim(ends, text(&unit)), rest);
    });
}
