//! Files whose checksums are valid and whose structure is wrong. [`exercise`] bounds the work that
//! each may cause, and fsck must find fault with it.

use lobstore::ErrorKind;
use lobstore_format::PageKind::{Catalog, Space};
use lobstore_format::{Entry, MAX_HEIGHT, PageKind, PageRef, PageUse, SpaceEntry};
use lobstore_tests::simulation::SimulatedDisk;
use lobstore_tests::tampering::{Verdicts, exercise};

use crate::crafter::{Crafter, blob, child, extent, free};
use crate::salvage::try_salvage;

const FAR_PAGE: u64 = 1 << 40;

fn crafted(craft: impl FnOnce(&mut Crafter)) -> Vec<u8> {
    let mut crafter = Crafter::new();
    craft(&mut crafter);
    crafter.finish()
}

/// Naming the reason proves that the flaw itself was met, and not a checksum in front of it.
#[track_caller]
fn assert_refused(reason: &str, craft: impl FnOnce(&mut Crafter)) -> Verdicts {
    let file = crafted(craft);
    let verdicts = exercise(&file);
    let damage = SimulatedDisk::holding(file).open().unwrap().check().unwrap().damage;
    assert!(damage.iter().any(|damage| damage.reason.contains(reason)), "{:?}", damage.first());
    assert!(verdicts.salvages);
    verdicts
}

fn one_blob(crafter: &mut Crafter) {
    let run = crafter.payload(2);
    crafter.set_catalog(&[blob("a", 0, vec![run])]);
}

/// Puts `top` in the place of one tree, beside a sound other.
fn set_top(crafter: &mut Crafter, kind: PageKind, top: PageRef) {
    one_blob(crafter);
    *(if kind == Catalog { &mut crafter.root.catalog } else { &mut crafter.root.space }) =
        Some(top);
}

#[test]
fn a_crafted_file_that_keeps_the_rules_is_clean() {
    let all = Verdicts { opens: true, reads: true, is_clean: true, salvages: true };
    assert_eq!(exercise(&crafted(one_blob)), all);
}

#[test]
fn cycles() {
    let verdicts = assert_refused("height or length", |crafter| {
        let itself = child(crafter.next(), 100);
        let pointer = crafter.pointer(1, vec![itself]);
        crafter.set_catalog(&[blob("a", 2, vec![pointer])]);
    });
    assert!(!verdicts.reads);
    for kind in [Catalog, Space] {
        assert_refused("does not fit its place", |crafter| {
            let top = crafter.branch(kind, 1, crafter.next(), 3);
            set_top(crafter, kind, top);
        });
    }
}

#[test]
fn huge_counts() {
    for kind in [Catalog, Space] {
        assert_refused("more cells than fit", |crafter| {
            let top = crafter.tree_page(kind, 0, &[]);
            crafter.patch(6, &[0xFF; 2]);
            set_top(crafter, kind, top);
        });
    }
    assert_refused("an entry is empty", |crafter| {
        let run = crafter.payload(1);
        let pointer = crafter.pointer(0, vec![run]);
        crafter.patch(6, &[0xFF; 2]);
        crafter.set_catalog(&[blob("a", 1, vec![pointer])]);
    });
    for (length_bytes, reason) in [(1 << 59, "height or length"), (u64::MAX, "too long")] {
        assert_refused(reason, |crafter| {
            let (run, at) = (crafter.payload(1), crafter.next());
            crafter.pointer(0, vec![run]);
            crafter.set_catalog(&[blob("a", 1, vec![child(at, length_bytes)])]);
        });
    }
    assert_refused("fewer owners", |crafter| {
        one_blob(crafter);
        crafter.set_space(&[SpaceEntry { pages: 2..4, usage: PageUse::Owned(i64::MAX as u64) }]);
    });
}

#[test]
fn pages_past_the_end() {
    assert_refused("past the end", |crafter| {
        let far = PageRef { page: FAR_PAGE, checksum: 0 };
        crafter.set_catalog(&[
            blob("a", 0, vec![extent(FAR_PAGE, 64)]),
            blob("b", 1, vec![child(far, 9)]),
        ]);
    });
    for kind in [Catalog, Space] {
        assert_refused("past the end", |it| {
            set_top(it, kind, PageRef { page: FAR_PAGE, checksum: 0 })
        });
    }
    assert_refused("pass the end", |crafter| {
        one_blob(crafter);
        crafter.set_space(&[free(10..FAR_PAGE)]);
    });
    for page_count in [1000, 1 << 24, FAR_PAGE] {
        assert_refused("cut off", |crafter| {
            one_blob(crafter);
            crafter.root.page_count = page_count;
        });
    }
}

#[test]
fn overlapping_extents_and_runs() {
    assert_refused("more owners", |crafter| {
        let run = crafter.payload(4);
        crafter.set_catalog(&[
            blob("a", 0, vec![run]),
            blob("b", 0, vec![extent(3, 2), extent(4, 2)]),
        ]);
    });
    assert_refused("both as payload and in a tree", |crafter| {
        crafter.set_space(&[]);
        crafter.set_catalog(&[blob("a", 0, vec![extent(2, 1)])]);
    });
    for pages in [2..4, 2..6, 4..5] {
        assert_refused("recorded as free", |crafter| {
            one_blob(crafter);
            crafter.set_space(&[free(pages)]);
        });
    }
    assert_refused("overlap", |crafter| {
        crafter.payload(6);
        one_blob(crafter);
        crafter.set_space(&[free(2..6), free(4..8)]);
    });
}

#[test]
fn a_catalog_or_space_map_that_reaches_one_page_by_countless_paths() {
    for kind in [Catalog, Space] {
        for cells in
            [vec![], vec![if kind == Catalog { blob("a", 0, vec![]) } else { free(2..3).encode() }]]
        {
            assert_refused("outside its parent's bounds", |crafter| {
                let leaf = crafter.tree_page(kind, 0, &cells);
                let top = (1..=MAX_HEIGHT)
                    .fold(leaf, |below, height| crafter.branch(kind, height, below, 100));
                set_top(crafter, kind, top);
            });
        }
    }
}

#[test]
fn a_blob_that_reaches_one_page_by_countless_paths() {
    for (height, fan_out) in [(MAX_HEIGHT, 2), (7, 100)] {
        for is_inline in [false, true] {
            let verdicts = assert_refused("more owners", |crafter| {
                let inline = Entry::Inline { bytes: vec![1], char_count: 0 };
                let run = if is_inline { inline } else { crafter.payload(1) };
                let top = crafter.tower(run, height, fan_out);
                crafter.set_catalog(&[blob("a", height, vec![top])]);
            });
            assert!(verdicts.reads);
        }
    }
}

#[test]
fn a_blob_that_reaches_a_missing_page_by_countless_paths() {
    let craft = |crafter: &mut Crafter| {
        let runs = vec![crafter.payload(1), extent(FAR_PAGE, 1)];
        let bottom = crafter.pointer(0, runs);
        let top = (1..30).fold(bottom, |below, height| crafter.pointer(height, vec![below; 2]));
        crafter.set_catalog(&[blob("a", 30, vec![top.clone()]), blob("b", 30, vec![top])]);
    };
    assert!(!assert_refused("past the end", craft).reads);
    for damaged in try_salvage(&crafted(craft)).unwrap().report.damaged {
        assert_eq!(damaged.lost[..2], [4096..8192, 12288..16384]);
        assert_eq!(damaged.lost.last().map(|range| range.end), damaged.length_bytes);
    }
}

#[test]
fn a_counter_at_its_limit_stops_writes_and_leaves_the_store_readable() {
    const LAST: u64 = (1 << 60) - 1;
    let crafts: [fn(&mut Crafter); 3] =
        [|it| it.root.commit = LAST, |it| it.root.next_id = LAST, |it| it.root.next_version = LAST];
    for craft in crafts {
        let file = crafted(craft);
        assert!(exercise(&file).is_clean);
        let disk = SimulatedDisk::holding(file.clone());
        let refusal = disk.open().unwrap().update(|transaction| transaction.insert("x"));
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Limit);
        lobstore_tests::assert_clean(&disk.open().unwrap());
        try_salvage(&file).unwrap().store.update(|transaction| transaction.insert("x")).unwrap();
    }
}
