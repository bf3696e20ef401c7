//! Random nested expressions over stored values of every level, against a naive evaluator.

use fastrand::Rng;
use lobstore::sql::{Parameters, Value};
use lobstore::{Bits, Locator};

use crate::support::{Database, PAGE_BYTES};

/// A string of any class is modelled as its units, each an index into the class's alphabet.
type Units = Vec<u8>;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Binary,
    Bits,
    Text,
}

impl Class {
    /// In ascending order, so that strings sort as their models do.
    fn alphabet(self) -> &'static [char] {
        match self {
            Self::Binary => &['\0', 'a', 'b', '\u{FF}'],
            Self::Bits => &['0', '1'],
            Self::Text => &[' ', 'a', 'é', '€', '😀'],
        }
    }

    fn value(self, units: &[u8]) -> Value {
        let characters = units.iter().map(|unit| self.alphabet()[usize::from(*unit)]);
        match self {
            Self::Binary => Vec::from_iter(characters.map(|unit| unit as u8)).into(),
            Self::Text => String::from_iter(characters).into(),
            Self::Bits => {
                let byte =
                    |bits: &[u8]| (0..).zip(bits).map(|(at, bit)| bit << (7 - at)).sum::<u8>();
                let bytes = Locator::from(Vec::from_iter(units.chunks(8).map(byte)));
                Bits::new(bytes, units.len() as u64).unwrap().into()
            }
        }
    }
}

struct Generator {
    random: Rng,
    class: Class,
    stored: Vec<Units>,
}

impl Generator {
    fn units(&mut self, count: usize) -> Units {
        (0..count).map(|_| self.random.u8(..self.class.alphabet().len() as u8)).collect()
    }

    fn literal(&self, units: &[u8]) -> String {
        self.class.value(units).to_literal().unwrap()
    }

    /// An offset of `0..=length + 2`, often next to an end.
    fn offset(&mut self, length: usize) -> usize {
        match self.random.u8(..4) {
            0 => self.random.usize(..3),
            1 => (length + 2).saturating_sub(self.random.usize(..6)),
            _ => self.random.usize(..=length),
        }
    }

    fn string(&mut self, depth: u32) -> (String, Units) {
        if depth == 0 {
            let index = self.random.usize(..=self.stored.len());
            return match self.stored.get(index) {
                Some(units) => {
                    (format!("(SELECT data FROM blobs WHERE key = '{index}')"), units.clone())
                }
                None => {
                    let units = self.units(index);
                    (self.literal(&units), units)
                }
            };
        }
        let (sql, mut units) = self.string(depth - 1);
        let (start, count) = (self.offset(units.len()), self.offset(units.len()));
        let range = start.min(units.len())..(start + count).min(units.len());
        let other_depth = self.random.u32(..depth);
        match self.random.u8(..if self.class == Class::Bits { 4 } else { 5 }) {
            0 => (format!("SUBSTRING({sql} FROM {start} + 1 FOR {count})"), units[range].to_vec()),
            1 => {
                let (other_sql, other) = self.string(other_depth);
                (format!("({sql} || {other_sql})"), [units, other].concat())
            }
            2 => {
                let (other_sql, other) = self.string(other_depth);
                units.splice(range, other);
                (format!("OVERLAY({sql} PLACING {other_sql} FROM {start} + 1 FOR {count})"), units)
            }
            3 => {
                let (other_sql, other) = self.string(other_depth);
                let sql = format!("CASE WHEN {sql} < {other_sql} THEN {other_sql} ELSE {sql} END");
                (sql, units.max(other))
            }
            _ => {
                let unit = self.units(1);
                let start = units.iter().position(|kept| *kept != unit[0]).unwrap_or(units.len());
                let end =
                    units.iter().rposition(|kept| *kept != unit[0]).map_or(start, |last| last + 1);
                (format!("TRIM({} FROM {sql})", self.literal(&unit)), units[start..end].to_vec())
            }
        }
    }

    /// A stretch of `units`, with one unit changed half of the time.
    fn needle(&mut self, units: &[u8]) -> Units {
        let start = self.offset(units.len()).min(units.len());
        let mut needle = units[start..units.len().min(start + self.random.usize(..40))].to_vec();
        if !needle.is_empty() && self.random.bool() {
            let index = self.random.usize(..needle.len());
            needle[index] = self.units(1)[0];
        }
        needle
    }
}

fn find(units: &[u8], needle: &[u8]) -> Option<usize> {
    (0..=units.len()).find(|start| units[*start..].starts_with(needle))
}

fn check(class: Class, lengths: &[usize]) {
    let mut database = Database::new();
    let mut generator =
        Generator { random: Rng::with_seed(class as u64), class, stored: Vec::new() };
    for (index, length) in lengths.iter().enumerate() {
        let units = generator.units(*length);
        let parameters = Parameters::new().push(index.to_string()).push(class.value(&units));
        database.run_with("INSERT INTO blobs VALUES (?, ?)", &parameters);
        generator.stored.push(units);
    }
    assert_eq!(database.run("SELECT DISTINCT level FROM blobs ORDER BY 1"), "0\n1\n2");

    for _ in 0..40 {
        let (sql, units) = generator.string(3);
        let (first, second) = (generator.needle(&units), generator.needle(&units));
        let position = find(&units, &first);
        let (first_sql, second_sql) = (generator.literal(&first), generator.literal(&second));
        let questions = format!("SELECT LENGTH({sql}), POSITION({first_sql} IN {sql})");
        assert_eq!(
            database.run(&questions),
            format!("{},{}", units.len(), position.map_or(0, |at| at + 1)),
            "{sql}"
        );
        if class != Class::Bits {
            let rest = position.and_then(|at| units.get(at + first.len() + 1..));
            let is_like = rest.is_some_and(|rest| find(rest, &second).is_some());
            let like =
                format!("SELECT {sql} LIKE '%' || {first_sql} || '_%' || {second_sql} || '%'");
            assert_eq!(database.run(&like), is_like.to_string().to_uppercase(), "{like}");
        }
        let expected = class.value(&units).to_bytes().unwrap().to_vec().unwrap();
        database.run(&format!(
            "DELETE FROM blobs WHERE key = 'result'; INSERT INTO blobs VALUES ('result', {sql})"
        ));
        assert!(database.store.get("result").unwrap().to_vec().unwrap() == expected, "{sql}");
    }
}

#[test]
fn binary_strings_agree_with_the_model() {
    check(
        Class::Binary,
        &[0, 9, PAGE_BYTES - 1, PAGE_BYTES + 1, 9 * PAGE_BYTES, 480 * PAGE_BYTES + 5],
    );
}

#[test]
fn bit_strings_agree_with_the_model() {
    check(
        Class::Bits,
        &[0, 9, 8 * PAGE_BYTES - 1, 8 * PAGE_BYTES + 1, 70 * PAGE_BYTES, 3840 * PAGE_BYTES + 5],
    );
}

#[test]
fn text_agrees_with_the_model() {
    check(Class::Text, &[0, 9, PAGE_BYTES / 2, PAGE_BYTES, 9 * PAGE_BYTES, 220 * PAGE_BYTES + 5]);
}
