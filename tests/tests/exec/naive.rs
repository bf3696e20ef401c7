//! The oracles, and the random input that they are given.

use fastrand::Rng;

pub fn matches<T: PartialEq>(value: &[T], needle: &[T]) -> Vec<u64> {
    let starts = (0..=value.len()).filter(|start| value[*start..].starts_with(needle));
    starts.map(|start| start as u64).collect()
}

pub fn position<T: PartialEq>(value: &[T], needle: &[T], start: usize) -> Option<u64> {
    (start..=value.len()).find(|at| value[*at..].starts_with(needle)).map(|at| at as u64)
}

pub fn replace<T: PartialEq + Clone>(mut value: &[T], needle: &[T], replacement: &[T]) -> Vec<T> {
    let mut out = Vec::new();
    while let Some((first, rest)) = value.split_first() {
        if !needle.is_empty() && value.starts_with(needle) {
            out.extend_from_slice(replacement);
            value = &value[needle.len()..];
        } else {
            out.push(first.clone());
            value = rest;
        }
    }
    out
}

/// LIKE with no escape, by the table of which prefixes match.
pub fn like<T: PartialEq + From<u8>>(value: &[T], pattern: &[T]) -> bool {
    let mut matched = vec![false; value.len() + 1];
    matched[0] = true;
    for unit in pattern {
        if *unit == T::from(b'%') {
            (1..=value.len()).for_each(|end| matched[end] |= matched[end - 1]);
            continue;
        }
        let is_any = *unit == T::from(b'_');
        for end in (1..=value.len()).rev() {
            matched[end] = matched[end - 1] && (is_any || value[end - 1] == *unit);
        }
        matched[0] = false;
    }
    matched[value.len()]
}

pub fn string<T: Copy>(rng: &mut Rng, alphabet: &[T], length: usize) -> Vec<T> {
    (0..length).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

/// Up to `longest` units: random, or a short unit repeated with a few flaws.
pub fn value<T: Copy>(rng: &mut Rng, alphabet: &[T], longest: usize) -> Vec<T> {
    let length = if rng.bool() { rng.usize(..=longest) } else { rng.usize(..=longest.min(12)) };
    let period = if rng.bool() { length.max(1) } else { rng.usize(1..4) };
    let mut value: Vec<T> =
        string(rng, alphabet, period).into_iter().cycle().take(length).collect();
    for _ in 0..rng.usize(..4).min(length) {
        value[rng.usize(..length)] = alphabet[rng.usize(..alphabet.len())];
    }
    value
}

/// A part of `value`, at times with one unit changed.
pub fn needle<T: Copy>(rng: &mut Rng, value: &[T], alphabet: &[T], longest: usize) -> Vec<T> {
    let start = rng.usize(..=value.len());
    let longest = if rng.bool() { longest } else { 4 };
    let mut needle = value[start..value.len().min(start + rng.usize(..=longest))].to_vec();
    if !needle.is_empty() && rng.u8(..3) == 0 {
        let index = rng.usize(..needle.len());
        needle[index] = alphabet[rng.usize(..alphabet.len())];
    }
    needle
}

/// A pattern that `value` matches or nearly matches.
pub fn pattern<T: Copy + From<u8>>(rng: &mut Rng, value: &[T], alphabet: &[T]) -> Vec<T> {
    let (mut pattern, mut rest) = (Vec::new(), value);
    for _ in 0..rng.usize(..4) {
        let (kept, after) = rest.split_at([0, 1, 3, 70, 300][rng.usize(..5)].min(rest.len()));
        pattern.extend_from_slice(kept);
        pattern.push(T::from(b'%'));
        rest = &after[rng.usize(..=after.len())..];
    }
    if rest.len() > 300 {
        pattern.push(T::from(b'%'));
        rest = &rest[rest.len() - rng.usize(..9)..];
    }
    pattern.extend_from_slice(rest);
    let wildcard_share = rng.u8(..3);
    for unit in &mut pattern {
        if rng.u8(..8) < wildcard_share && rng.bool() {
            *unit = T::from(b'_');
        }
    }
    if rng.u8(..3) == 0 {
        pattern.insert(rng.usize(..=pattern.len()), alphabet[rng.usize(..alphabet.len())]);
    }
    pattern
}
