//! Each operation on a blob of each level, in a store on disk with a warm cache.

use std::hint::black_box;
use std::io::{Read, Seek, SeekFrom};
use std::time::Duration;

use criterion::{Bencher, BenchmarkId, Criterion, SamplingMode, Throughput};
use lobstore::{Locator, Pattern, Store};
use tempfile::TempDir;

const KEY: &str = "value";
/// A length for each level, from 0 up.
const LENGTHS_BYTES: [u64; 3] = [1000, 256 << 10, 64 << 20];
const PIECE_BYTES: u64 = 512;
const EDIT: &[u8; 16] = b"sixteen new ones";

struct Fixture {
    store: Store,
    bytes: Vec<u8>,
    _folder: TempDir,
}

impl Fixture {
    fn new(level: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let letter = |_| if random.u8(..6) == 0 { b' ' } else { random.u8(b'a'..=b'z') };
        let bytes: Vec<_> = (0..LENGTHS_BYTES[level]).map(letter).collect();
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let store = Store::open(folder.path().join("levels.lob")).unwrap();
        store.put(KEY, &bytes[..]).unwrap();
        assert_eq!(usize::from(store.blob(KEY).unwrap().unwrap().level()), level);
        Self { store, bytes, _folder: folder }
    }

    fn value(&self) -> Locator {
        self.store.get(KEY).unwrap()
    }

    /// Offsets at which a piece fits.
    fn offsets(&self) -> impl FnMut() -> u64 {
        let (mut random, last) = (fastrand::Rng::with_seed(2), self.value().len() - PIECE_BYTES);
        move || random.u64(..=last)
    }
}

fn write(bencher: &mut Bencher, fixture: &Fixture) {
    bencher.iter(|| fixture.store.put(KEY, &fixture.bytes[..]).unwrap());
}

fn read(bencher: &mut Bencher, fixture: &Fixture) {
    let mut buffer = vec![0; fixture.bytes.len()];
    bencher.iter(|| fixture.value().reader().read_exact(black_box(&mut buffer)).unwrap());
    assert!(buffer == fixture.bytes);
}

fn seek(bencher: &mut Bencher, fixture: &Fixture) {
    let (mut reader, mut offset) = (fixture.value().reader(), fixture.offsets());
    let mut piece = [0; PIECE_BYTES as usize];
    bencher.iter(|| {
        reader.seek(SeekFrom::Start(offset())).unwrap();
        reader.read_exact(black_box(&mut piece)).unwrap();
    });
}

fn substring(bencher: &mut Bencher, fixture: &Fixture) {
    let (value, mut offset) = (fixture.value(), fixture.offsets());
    bencher.iter(|| {
        let start = offset();
        value.slice(start..start + PIECE_BYTES).to_vec().unwrap()
    });
}

fn position(bencher: &mut Bencher, fixture: &Fixture) {
    let value = fixture.value();
    bencher.iter(|| assert_eq!(value.position("unfindable sequence").unwrap(), None));
}

fn like(bencher: &mut Bencher, fixture: &Fixture) {
    let (value, pattern) = (fixture.value(), Pattern::new("%unfindable%sequence%", None).unwrap());
    bencher.iter(|| assert!(!value.like(&pattern).unwrap()));
}

/// One commit inserts and cuts, so the blob keeps its length and its level.
fn edit(bencher: &mut Bencher, fixture: &Fixture) {
    let mut offset = fixture.offsets();
    bencher.iter(|| {
        let mut transaction = fixture.store.begin().unwrap();
        transaction.insert_at(KEY, offset(), EDIT).unwrap();
        let start = offset();
        transaction.cut(KEY, start..start + EDIT.len() as u64).unwrap();
        transaction.commit().unwrap();
    });
}

fn fsck(bencher: &mut Bencher, fixture: &Fixture) {
    bencher.iter(|| assert!(fixture.store.check().unwrap().is_clean()));
}

type Operation = fn(&mut Bencher, &Fixture);

/// Each with the bytes that one iteration handles, unless that is the whole blob.
const OPERATIONS: [(&str, Operation, Option<u64>); 8] = [
    ("write", write, None),
    ("read", read, None),
    ("seek", seek, Some(PIECE_BYTES)),
    ("substring", substring, Some(PIECE_BYTES)),
    ("position", position, None),
    ("like", like, None),
    ("edit", edit, Some(2 * EDIT.len() as u64)),
    ("fsck", fsck, None),
];

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    for (name, operation, handled_bytes) in OPERATIONS {
        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat);
        for (level, length_bytes) in LENGTHS_BYTES.into_iter().enumerate() {
            // A benchmark that the filter leaves out makes no store.
            let fixture = std::cell::LazyCell::new(|| Fixture::new(level));
            group.throughput(Throughput::Bytes(handled_bytes.unwrap_or(length_bytes)));
            let id = BenchmarkId::new("level", level);
            group.bench_function(id, |bencher| operation(bencher, &fixture));
        }
        group.finish();
    }
    criterion.final_summary();
}
