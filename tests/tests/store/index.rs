//! Indexed values: the same answers as a plain search, for a fraction of the reading.

use std::io::Write;

use lobstore::folder::RewriteOptions;
use lobstore::{
    Blob, BlobType, Charset, Locator, OpenOptions, Pattern, Store, Text, ValueSettings,
};
use lobstore_tests::{any_settings, log_bytes, patchy_bytes, random_bytes};

const MIB: usize = 1 << 20;
const NEEDLE: &str = "Quartz Jukebox 4711";

fn indexed() -> ValueSettings {
    ValueSettings::new().with_index(true)
}

fn indexing_store() -> Store {
    let store = Store::in_memory().unwrap();
    store.set_default_settings(indexed()).unwrap();
    store
}

fn log_with_needle(length: usize, at: usize) -> Vec<u8> {
    let mut bytes = log_bytes(1, MIB / 8).repeat(length / (MIB / 8));
    bytes[at..at + NEEDLE.len()].copy_from_slice(NEEDLE.as_bytes());
    bytes
}

fn payload_bytes_read<T>(store: &Store, work: impl FnOnce() -> T) -> (T, u64) {
    let before = store.counters().payload_pages_read;
    let outcome = work();
    (outcome, (store.counters().payload_pages_read - before) * u64::from(store.page_size()))
}

fn assert_clean(store: &Store) {
    assert_eq!(store.check().unwrap().damage, []);
}

#[test]
fn each_operator_reads_a_tenth_at_most() {
    let (store, at) = (indexing_store(), 7 * MIB - 5);
    store.put("log", &log_with_needle(10 * MIB, at)[..]).unwrap();
    let (value, at) = (store.get("log").unwrap(), at as u64);
    let like = |pattern: &str| value.like(&Pattern::new(pattern, None).unwrap()).unwrap();
    let operators: [&dyn Fn() -> bool; 7] = [
        &|| value.position(NEEDLE).unwrap() == Some(at),
        &|| value.position("no such words").unwrap().is_none(),
        &|| value.slice(MIB as u64..).matches(NEEDLE).count() == 1,
        &|| value.contains_ignoring_case(NEEDLE.to_uppercase()).unwrap(),
        &|| like("%Quartz Juk%box 4711%"),
        &|| like("%Quartz _uke_ox 4711%"),
        &|| value.replace(NEEDLE, "").unwrap().len() == value.len() - NEEDLE.len() as u64,
    ];
    for (number, operator) in operators.into_iter().enumerate() {
        let (is_right, read_bytes) = payload_bytes_read(&store, operator);
        assert!(is_right && read_bytes < MIB as u64, "operator {number} read {read_bytes}");
    }
    let before = store.counters();
    assert_eq!(value.matches(NEEDLE).count(), 1);
    let skipped_bytes = store.counters().bytes_skipped - before.bytes_skipped;
    assert_eq!(
        store.counters().bytes_searched - before.bytes_searched + skipped_bytes,
        value.len()
    );
    assert!(skipped_bytes > 9 * MIB as u64);
    let early = payload_bytes_read(&store, || value.position("Mozilla/5.0").unwrap().is_some());
    assert!(early.0 && early.1 <= 32 << 10, "{early:?}");
    assert!(store.stats().unwrap().pages.payload * 8192 <= value.len() * 104 / 100);
    assert_clean(&store);
}

#[test]
fn text_in_any_set_is_found_through_its_index() {
    let (store, at) = (indexing_store(), 3 * MIB / 2);
    let mut text = String::from_utf8(log_with_needle(2 * MIB, at)).unwrap();
    text.insert_str(MIB, "a \u{212A}ilowatt of mi\u{17F}chief");
    for charset in [Charset::UTF8, Charset::UTF16LE] {
        store.set("text", Text::from(&text[..]).transliterate(charset).unwrap()).unwrap();
        let stored = Text::try_from(&store.blob("text").unwrap().unwrap()).unwrap();
        let (found, read_bytes) = payload_bytes_read(&store, || stored.position(NEEDLE).unwrap());
        assert_eq!(found, Some(at as u64 + 22));
        assert!(read_bytes < stored.bytes().len() / 2, "{read_bytes}");
        assert!(stored.containing("KILOWATT OF MISCHIEF").unwrap());
    }
}

#[test]
fn matches_equal_a_plain_search_after_random_edits_under_each_codec() {
    for seed in 0..3 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let store = OpenOptions::new().page_size(4096 << seed).open_in_memory().unwrap();
        let mut model = patchy_bytes(seed, 2 * MIB);
        let mut writer =
            store.writer_with(BlobType::BINARY, indexed().or(any_settings(&mut rng))).unwrap();
        model.chunks(100_003).for_each(|part| writer.write_all(part).unwrap());
        store.set("value", writer.finish().unwrap()).unwrap();
        for _ in 0..10 {
            let (value, start) = (store.get("value").unwrap(), rng.usize(..model.len()));
            let (from, end) =
                (rng.usize(..model.len()), model.len().min(start + rng.usize(..300_000)));
            let new = match rng.u8(..3) {
                0 => value.slice(from as u64..from as u64 + 500_000),
                1 => Locator::from(log_bytes(rng.u64(..), rng.usize(..400_000))),
                _ => Locator::from(NEEDLE),
            };
            model.splice(start..end, new.to_vec().unwrap());
            store.set("value", value.splice(start as u64..end as u64, &new).unwrap()).unwrap();
            let value = store.get("value").unwrap();
            for seam in [start, start + new.len() as usize, 1 << 18] {
                let at = seam.saturating_sub(rng.usize(..40)).min(model.len() - 40);
                let needle = &model[at..at + 40];
                if needle.iter().any(|byte| *byte != needle[0]) {
                    let found: Vec<_> = value.matches(needle).map(Result::unwrap).collect();
                    let expected = Locator::from(&model[..]).matches(needle).map(Result::unwrap);
                    assert_eq!(found, expected.collect::<Vec<_>>(), "seed {seed}");
                }
            }
        }
        assert!(store.blob("value").unwrap().unwrap().indexed_bytes().unwrap() > 0);
        store.compact().unwrap();
        assert_clean(&store);
    }
}

#[test]
fn small_appends_end_up_indexed_and_edits_stay_small() {
    let store = indexing_store();
    for part in log_with_needle(4 * MIB, 0).chunks(30_000) {
        store.append("log", part).unwrap();
    }
    assert!(store.blob("log").unwrap().unwrap().indexed_bytes().unwrap() >= 15 * MIB as u64 / 4);
    while store.get("log").unwrap().len() < 5 << 30 {
        store.append("log", store.get("log").unwrap()).unwrap();
    }
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..12 {
        let before = store.counters().bytes_written;
        store.insert_at("log", (1 << 30) + rng.u64(..4 << 20), [7; 16].as_slice()).unwrap();
        let written_bytes = store.counters().bytes_written - before;
        assert!(written_bytes <= 256 << 10, "{written_bytes}");
    }
}

#[test]
fn random_bytes_and_short_values_take_no_index_and_a_cut_gives_its_own_back() {
    let store = indexing_store();
    let pages = || store.stats().unwrap().pages.payload as usize * 8192;
    store.put("value", &random_bytes(1, MIB)[..]).unwrap();
    assert_eq!(pages(), MIB);
    store.put("value", &log_with_needle(MIB / 8, 0)[..]).unwrap();
    assert_eq!(pages(), MIB / 8);
    store.put("value", &log_with_needle(4 * MIB, 0)[..]).unwrap();
    store.truncate("value", MIB as u64).unwrap();
    assert_eq!(pages(), MIB + MIB / 32);
    let blob = store.blob("value").unwrap().unwrap();
    store.set("value", blob.with_settings(indexed().with_index(false))).unwrap();
    assert_eq!(pages(), MIB);
    assert_clean(&store);
}

#[test]
fn a_damaged_index_hides_nothing_is_reported_and_is_rebuilt() {
    let folder = tempfile::tempdir().unwrap();
    let [path, saved] = ["damaged.lob", "saved.lob"].map(|name| folder.path().join(name));
    let (store, at) = (Store::open(&path).unwrap(), MIB - 1000);
    store.set("log", Blob::new(log_with_needle(MIB, at)).with_settings(indexed())).unwrap();
    drop(store);
    let mut file = std::fs::read(&path).unwrap();
    // The slabs follow the value.
    let end = Locator::from(&file[..]).position(NEEDLE).unwrap().unwrap() as usize + 1000;
    file[end..][..MIB / 32].fill(0);
    std::fs::write(&path, file).unwrap();

    let store = Store::open(&path).unwrap();
    assert_eq!(store.get("log").unwrap().position(NEEDLE).unwrap(), Some(at as u64));
    let damage = store.check().unwrap().damage;
    assert!(!damage.is_empty() && damage.iter().all(|it| it.blob.is_some() && it.bytes.is_none()));
    drop(store);
    assert_eq!(Store::salvage(&path, &saved).unwrap().whole_blobs, 1);
    let stores = [&path, &saved].map(|path| Store::open(path).unwrap());
    let rewrite = |store| RewriteOptions::new().settings(indexed()).rewrite(store, drop).unwrap();
    assert_eq!(stores.each_ref().map(|store| rewrite(store).blobs), [1, 0]);
    for store in &stores {
        assert_eq!(store.blob("log").unwrap().unwrap().indexed_bytes().unwrap(), MIB as u64);
        assert_clean(store);
    }
}
