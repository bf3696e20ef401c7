use fastrand::Rng;
use lobstore::{Charset, ErrorKind, Locator, Pattern, Text, TextPattern};

use crate::naive;
use crate::shelf::Shelf;

fn like(value: impl Into<Locator>, pattern: impl Into<Locator>) -> bool {
    value.into().like(&Pattern::new(pattern, None).unwrap()).unwrap()
}

#[test]
fn patterns_agree_with_a_naive_like() {
    let (mut rng, mut shelf) = (Rng::with_seed(4), Shelf::new());
    let mut match_count = 0;
    for case in 0..300 {
        let bytes = naive::value(&mut rng, b"aab_%\xA9", 20_000);
        let value = shelf.any_form(&bytes);
        for _ in 0..3 {
            let pattern = naive::pattern(&mut rng, &bytes, b"ab_%");
            let expected = naive::like(&bytes, &pattern);
            assert_eq!(like(&value, pattern), expected, "{case}");
            match_count += usize::from(expected);
        }
    }
    assert!((200..800).contains(&match_count), "{match_count} matches make a poor test");
}

#[test]
fn every_short_pattern_agrees_with_a_naive_like() {
    fn strings(alphabet: &[u8], longest: usize) -> Vec<Vec<u8>> {
        let mut all = vec![Vec::new()];
        for index in 0.. {
            if all[index].len() == longest {
                break;
            }
            all.extend(
                alphabet
                    .iter()
                    .map(|byte| [&all[index][..], &[*byte]].concat())
                    .collect::<Vec<_>>(),
            );
        }
        all
    }
    let values = strings(b"ab", 5);
    for source in strings(b"ab_%", 6) {
        let pattern = Pattern::new(&source[..], None).unwrap();
        for value in &values {
            let answer = Locator::from(&value[..]).like(&pattern).unwrap();
            assert_eq!(answer, naive::like(value, &source), "{value:?} {source:?}");
        }
    }
}

#[test]
fn an_escape_makes_a_sign_or_itself_literal() {
    let like = |value: &str, pattern: &str, escape| {
        Locator::from(value).like(&Pattern::new(pattern, Some(escape)).unwrap()).unwrap()
    };
    assert!(like("%_!x", "!%!_!!%", b'!'));
    assert!(like("xa%_by", "%a!%!_b%", b'!'));
    assert!(!like("xa%-by", "%a!%!_b%", b'!'));
    assert!(!like("ab", "%!%", b'!'));
    assert!(like("a%", "a%%", b'%'));
    assert!(!like("ab", "a%%", b'%'));
    for pattern in ["a!b", "a!", "!!!"] {
        assert_eq!(Pattern::new(pattern, Some(b'!')).unwrap_err().sqlstate(), "22025");
        assert_eq!(TextPattern::new(pattern, Some('!')).unwrap_err().sqlstate(), "22025");
    }
    // The escape need not be in the value's character set.
    let latin = Text::from("5%").transliterate(Charset::ISO_8859_1).unwrap();
    assert!(latin.like(&TextPattern::new("_€%", Some('€')).unwrap()).unwrap());
}

#[test]
fn a_pattern_may_have_16_mib_and_no_more() {
    let longest = Pattern::MAX_BYTES as usize;
    let value = Locator::from([&vec![b'a'; longest][..], b"b."].concat());
    assert!(like(&value, [b"%", &vec![b'a'; longest - 3][..], b"b%"].concat()));
    let error = Pattern::new(vec![b'a'; longest + 1], None).unwrap_err();
    assert_eq!((error.kind(), error.sqlstate()), (ErrorKind::Limit, "54000"));
}

#[test]
fn a_pattern_may_have_very_many_segments() {
    let value = Locator::from("xa".repeat(50_000).as_str());
    assert!(like(&value, ("%a".repeat(50_000) + "%").as_str()));
    assert!(!like(&value, ("%a".repeat(50_001) + "%").as_str()));
}

#[test]
fn repetitive_data_is_matched_without_backtracking() {
    for letter in ["a", "я"] {
        let run = letter.repeat(1 << 20);
        let (absent, present) = (Text::from(run.as_str()), Text::from(run + "b."));
        let units = [("%", 64), ("_", 32), ("_", 100), ("_", 20_000), ("", 40_000), ("", 200_000)];
        for (sign, count) in units {
            let source = format!("%{}b%", format!("{letter}{sign}").repeat(count));
            let pattern = TextPattern::new(source, None).unwrap();
            assert!(!absent.like(&pattern).unwrap(), "{count} of {sign:?}");
            assert!(present.like(&pattern).unwrap(), "{count} of {sign:?}");
        }
    }
}

#[test]
fn a_very_long_segment_with_wildcards_passes_near_misses() {
    let mut rng = Rng::with_seed(5);
    let segment = naive::string(&mut rng, &['a', 'я', '€'], 20_000);
    let with = |index: usize, character| {
        let mut changed = segment.clone();
        changed[index] = character;
        String::from_iter(changed)
    };
    let pattern = TextPattern::new(format!("%{}%", with(9_000, '_')), None).unwrap();
    let misses = with(100, 'x') + &with(19_999, 'x') + &with(9_001, 'x');
    assert!(!Text::from(misses.as_str()).like(&pattern).unwrap());
    assert!(Text::from(misses + &with(9_000, '😀')).like(&pattern).unwrap());
}
