//! Finding the blobs of the destination that a new one may be a copy or a version of, without
//! reading any of them. That is only a guess, which a comparison of the bytes then settles.

use std::collections::HashMap;

use super::marks::Marks;
use super::pairs::Stamp;
use super::sketch::Sketch;
use crate::catalog::{self, Blob, Name};
use crate::commit::Snapshot;
use crate::pages::tree::{Direction, KeyRange};

/// The latest name with each trait.
#[derive(Default)]
pub(super) struct Kin {
    /// In the destination as the run found it. They are gathered when first needed.
    old: Option<HashMap<u32, Name>>,
    new: HashMap<u32, Name>,
}

impl Kin {
    pub fn note(&mut self, name: &Name, sketch: Sketch) {
        self.new.extend(sketch.traits().map(|hash| (hash, name.clone())));
    }

    /// The likeliest come first. One that cannot be looked up is no loss.
    pub fn of(
        &mut self,
        sketch: Sketch,
        marks: &Marks,
        (before, now): (&Snapshot, &Snapshot),
    ) -> Vec<Blob> {
        let (mut names, mut blobs) = (Vec::new(), Vec::new());
        for hash in sketch.traits() {
            let old = self.old.get_or_insert_with(|| gather(before, marks));
            let found = self.new.get(&hash).map(|name| (name, now));
            if let Some((name, snapshot)) = found.or(old.get(&hash).map(|name| (name, before)))
                && !names.contains(name)
            {
                names.push(name.clone());
                blobs.extend(snapshot.blob(name).ok().flatten());
            }
        }
        blobs
    }
}

fn gather(to: &Snapshot, marks: &Marks) -> HashMap<u32, Name> {
    let mut names = HashMap::new();
    for cell in catalog::tree_of(&to.view).cells(KeyRange::under(&[]), Direction::Rising).flatten()
    {
        let mark = marks.of(Stamp::of(&to.view, &cell).version);
        if let Some(mark) = mark.filter(|mark| mark.sketch != Sketch::default()) {
            let name = Name::from_catalog_key(cell.key_and_value().0);
            names.extend(mark.sketch.traits().map(|hash| (hash, name.clone())));
        }
    }
    names
}
