use fastrand::Rng;
use lobstore::Bits;

use crate::naive;
use crate::shelf::Shelf;

const BOTH: &[bool] = &[false, true];

fn packed(bits: &[bool], padding: bool) -> Vec<u8> {
    let byte = |bits: &[bool]| {
        (0..8).fold(0, |byte, at| byte << 1 | u8::from(*bits.get(at).unwrap_or(&padding)))
    };
    bits.chunks(8).map(byte).collect()
}

/// The unused bits are set, which no operator may notice.
fn literal(bits: &[bool]) -> Bits {
    Bits::new(packed(bits, true), bits.len() as u64).unwrap()
}

fn assert_holds(bits: &Bits, model: &[bool]) {
    assert_eq!(bits.len(), model.len() as u64);
    assert!(bits.to_locator().unwrap().to_vec().unwrap() == packed(model, false));
}

#[test]
fn edits_at_any_bit_offset_agree_with_a_vector() {
    let (mut rng, mut shelf) = (Rng::with_seed(9), Shelf::new());
    for _ in 0..100 {
        let mut model = naive::value(&mut rng, BOTH, 70_000);
        let mut bits =
            Bits::new(shelf.any_form(&packed(&model, true)), model.len() as u64).unwrap();
        for _ in 0..8 {
            let (old_bits, old_model) = (bits.clone(), model.clone());
            let start = rng.usize(..=model.len());
            let end = rng.usize(start..=model.len().min(start + 20));
            let inserted = naive::value(&mut rng, BOTH, 2_000);
            match rng.u8(..4) {
                0 => (bits, model) = (bits.slice(start as u64..), model[start..].to_vec()),
                1 => {
                    bits = bits.concat(&literal(&inserted)).unwrap();
                    model.extend(inserted);
                }
                2 => {
                    bits = bits.splice(start as u64..end as u64, &literal(&inserted)).unwrap();
                    model.splice(start..end, inserted);
                }
                _ => {
                    bits = Bits::from_bytes(bits.to_locator().unwrap()).unwrap();
                    model.resize(model.len().next_multiple_of(8), false);
                }
            }
            assert_holds(&bits, &model);
            assert_eq!(bits.compare(&old_bits).unwrap(), model.cmp(&old_model));
            assert_eq!(bits.equals(&old_bits).unwrap(), model == old_model);
        }
    }
}

#[test]
fn position_agrees_with_a_vector() {
    let (mut rng, mut shelf) = (Rng::with_seed(10), Shelf::new());
    for case in 0..400 {
        let whole = naive::value(&mut rng, BOTH, 70_000);
        let skip = rng.usize(..=whole.len().min(9));
        let stored = Bits::new(shelf.any_form(&packed(&whole, true)), whole.len() as u64).unwrap();
        let (bits, model) = (stored.slice(skip as u64..), &whole[skip..]);
        for _ in 0..4 {
            let needle = naive::needle(&mut rng, model, BOTH, 150);
            let start = if rng.bool() { 0 } else { rng.usize(..model.len() + 2) };
            let found = bits.position_from(&literal(&needle), start as u64).unwrap();
            assert_eq!(found, naive::position(model, &needle, start), "{case}");
        }
    }
}

#[test]
fn padding_is_never_matched() {
    let value = literal(&[true, true, true]);
    assert_eq!(value.position(&literal(&[true, false])).unwrap(), None);
    assert_eq!(value.position(&literal(&[false])).unwrap(), None);
    assert!(value.compare(&literal(&[true, true, true, false])).unwrap().is_lt());
}

#[test]
fn chains_of_100_000_edits_stay_flat() {
    let (mut bits, mut model) = (Bits::default(), std::collections::VecDeque::new());
    for count in 0..100_000 {
        let piece = [count % 3 == 0, true, count % 5 == 0];
        if count % 2 == 0 {
            bits = bits.concat(&literal(&piece)).unwrap();
            model.extend(piece);
        } else {
            bits = literal(&piece).concat(&bits).unwrap();
            piece.iter().rev().for_each(|bit| model.push_front(*bit));
        }
    }
    assert_holds(&bits, model.make_contiguous());

    let model = naive::string(&mut Rng::with_seed(11), BOTH, 30_000);
    let mut bits = literal(&model);
    for _ in 0..10_000 {
        bits = Bits::new(bits.slice(1..).to_locator().unwrap(), bits.len() - 1).unwrap();
    }
    assert_holds(&bits, &model[10_000..]);
}
