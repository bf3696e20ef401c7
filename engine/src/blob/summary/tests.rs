//! Summaries of tiny stretches, so that a few kilobytes have every kind of seam.

use std::sync::Arc;

use fastrand::Rng;
use lobstore_format::summary::{Cover, Slab};
use lobstore_format::v2::Record;

use super::index::{Index, plain, summarised};
use super::{Clue, ClueBuilder, Shape, revise, verify};
use crate::blob::tree::Builder;
use crate::blob::{Locator, Stored};
use crate::pages::{PageReader, Space};

fn shape(column_count: u16, stretch_order: u8) -> Shape {
    Shape(Slab { column_count, stretch_order, set_order: stretch_order + 1 })
}

/// Stores `value` with summaries, which `tamper` may change.
fn store_with(
    space: &Arc<Space>,
    shape: Shape,
    value: &Locator,
    tamper: fn(&mut Vec<u8>),
) -> Locator {
    let mut data = Builder::build(space, None, 1000, value).unwrap();
    let summaries = revise(space, shape, value, &data).unwrap().map(|(mut summaries, holds)| {
        let pages = PageReader::of_drafts(&space.pager, holds.clone());
        let before = plain(summaries.slabs.clone(), pages).to_vec().unwrap();
        let mut after = before.clone();
        tamper(&mut after);
        if after != before {
            let slabs = Builder::build(space, None, 80, &after.into()).unwrap();
            summaries.slabs = slabs.content;
            data.holds.add(slabs.holds);
        }
        data.holds.add(holds);
        Box::new(summaries)
    });
    let pages = PageReader::of_drafts(&space.pager, data.holds);
    let (content, settings) = (data.content, Record::default().settings);
    let stored =
        Stored { content, pages, charset: None, label: None, settings, is_mixed: false, summaries };
    Arc::new(stored).locator()
}

fn store(space: &Arc<Space>, shape: Shape, value: &Locator) -> Locator {
    store_with(space, shape, value, |_| {})
}

fn letters(rng: &mut Rng, length: usize) -> Vec<u8> {
    std::iter::repeat_with(|| rng.alphabetic() as u8).take(length).collect()
}

fn index_of(value: &Locator) -> Index {
    Index::open(summarised(value.pieces().next().unwrap()).unwrap()).unwrap()
}

/// Returns how many places the summaries leave.
fn assert_is_candidate(value: &Locator, clue: Clue, start: u64) -> u64 {
    let mut candidates = super::Candidates::new(value, clue);
    // The first range is given without asking.
    candidates.first_from(value.len() - 1);
    let first = candidates.first_from(0);
    let ranges: Vec<_> = first.into_iter().chain(candidates).collect();
    assert!(ranges.is_sorted_by(|before, after| before.end <= after.start), "{ranges:?}");
    assert!(ranges.iter().any(|range| range.contains(&start)), "{start} is not in {ranges:?}");
    ranges.iter().map(|range| range.end - range.start).sum()
}

#[test]
fn no_place_is_ruled_out_after_random_edits_and_joins() {
    for seed in 0..12 {
        let (mut rng, space, elsewhere) =
            (Rng::with_seed(seed), Space::in_memory(), Space::in_memory());
        let shape = shape([1, 3, 70][seed as usize % 3], 6 + seed as u8 % 2);
        let mut value = store(&space, shape, &letters(&mut rng, 6000).into());
        let others =
            [&space, &elsewhere].map(|space| store(space, shape, &letters(&mut rng, 900).into()));
        for _ in 0..30 {
            let (start, from, length) = (rng.u64(..=value.len()), rng.u64(..900), rng.u64(..400));
            let new = match rng.u8(..6) {
                0 => value.slice(from..from + length),
                1 => others[rng.usize(..2)].slice(from..),
                2 => Locator::zeros(length).unwrap(),
                3 => Locator::default(),
                _ => letters(&mut rng, length as usize / 2).into(),
            };
            let edited = value.splice(start..start + rng.u64(..200), &new).unwrap();
            value = store(&space, shape, &edited);
            verify(&value).unwrap();
            let bytes = value.to_vec().unwrap();
            for _ in 0..6 {
                let near = [start, start + new.len(), rng.u64(..value.len())][rng.usize(..3)];
                let at = near.saturating_sub(rng.u64(..70)).min(value.len() - 1);
                let needle = &bytes[at as usize..bytes.len().min(at as usize + rng.usize(1..200))];
                for value in [&value, &edited] {
                    assert_is_candidate(value, Clue::literal(&needle.to_ascii_uppercase()), at);
                }
            }
        }
    }
}

#[test]
fn every_place_is_a_candidate_for_its_own_bytes_and_few_others_are() {
    let (mut rng, space) = (Rng::with_seed(1), Space::in_memory());
    let bytes = letters(&mut rng, 1500);
    let value = store(&space, shape(9, 6), &bytes.clone().into());
    let mut left_bytes = 0;
    for at in 0..bytes.len() - 100 {
        let mut gapped = ClueBuilder::default();
        gapped.push_unknown(50);
        gapped.push_bytes(&bytes[at + 20..at + 100]);
        let either = Clue::any([Clue::literal(b"0123456789"), gapped.finish()]);
        left_bytes += assert_is_candidate(&value, either, at as u64);
    }
    // The true stretch and two seams, each with the lead, are a quarter of so short a value.
    assert!(left_bytes < 1400 * 1500 / 2, "{left_bytes}");
}

#[test]
fn a_missing_bit_is_found() {
    let value = letters(&mut Rng::with_seed(2), 3000).into();
    let clear_one = |slabs: &mut Vec<u8>| {
        let byte = slabs.iter_mut().rfind(|byte| **byte != 0).unwrap();
        *byte &= *byte - 1;
    };
    let error =
        verify(&store_with(&Space::in_memory(), shape(70, 6), &value, clear_one)).unwrap_err();
    assert_eq!(error.damage().unwrap().reason, "a summary lacks a bit of its bytes");
}

#[test]
fn seams_and_unused_sets_do_not_pile_up() {
    let (mut rng, space, shape) = (Rng::with_seed(3), Space::in_memory(), shape(64, 9));
    let mut value = store(&space, shape, &letters(&mut rng, 200 << 9).into());
    for _ in 0..600 {
        let at = rng.u64(..value.len());
        value = store(&space, shape, &value.splice(at..at + 3, "new").unwrap());
    }
    for _ in 0..20 {
        value = store(&space, shape, &value.slice(..value.len() - 1));
    }
    let map = index_of(&value).map;
    let columns: u64 = map.slabs.iter().map(|slab| u64::from(slab.column_count)).sum();
    let bare = map.runs.iter().filter(|run| run.cover == Cover::Pending);
    let bare_bytes: u64 = bare.map(|run| run.length_bytes).sum();
    assert!(columns <= 256 && map.runs.len() < 200, "{columns} sets, {} runs", map.runs.len());
    assert!(bare_bytes < value.len() / 10, "{bare_bytes}");
}
