//! Listings against a filter over all keys.

use std::collections::BTreeSet;

use futures_util::TryStreamExt;
use lobstore::Store;
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore};

use crate::adapter::scratch;

fn fill<K: AsRef<[u8]>>(store: &Store, keys: impl IntoIterator<Item = K>) {
    let mut transaction = store.begin().unwrap();
    keys.into_iter().for_each(|key| transaction.set(&key, "x").unwrap());
    transaction.commit().unwrap();
}

fn paths(objects: Vec<ObjectMeta>) -> Vec<Path> {
    objects.into_iter().map(|object| object.location).collect()
}

#[tokio::test]
async fn listings_match_a_filter_and_skip_keys_that_are_no_paths() {
    // These sort on both sides of the delimiter.
    const SEGMENTS: [&str; 6] = ["a", "a.b", "a0", "a b", "b", "é"];
    let mut random = fastrand::Rng::with_seed(8);
    let mut random_path = |least_depth: usize| {
        let segments = (0..random.usize(least_depth..4)).map(|_| random.choice(SEGMENTS).unwrap());
        Path::parse(segments.collect::<Vec<_>>().join("/")).unwrap()
    };
    let all: BTreeSet<_> = (0..150).map(|_| random_path(1)).collect();
    let (store, objects) = scratch();
    fill(&store, all.iter().map(Path::to_string));
    fill(&store, ["", "/a", "a/", "a//b", "a/../b", "a/\n", "only/./invalid"]);
    fill(&store, [b"a/\xFF"]);

    for _ in 0..200 {
        let (prefix, offset) = (random_path(0), random_path(0));
        let depth_of = |path: &Path| path.prefix_match(&prefix).map_or(0, Iterator::count);
        let expected = all.iter().filter(|path| depth_of(path) > 0 && **path > offset);
        let listed = objects.list_with_offset(Some(&prefix), &offset).try_collect().await.unwrap();
        assert!(paths(listed).iter().eq(expected), "{prefix} after {offset}");

        let level = objects.list_with_delimiter(Some(&prefix)).await.unwrap();
        assert!(paths(level.objects).iter().eq(all.iter().filter(|path| depth_of(path) == 1)));
        let folder_of = |path: &Path| path.parts().take(prefix.parts().count() + 1).collect();
        let folders: BTreeSet<Path> =
            all.iter().filter(|path| depth_of(path) > 1).map(folder_of).collect();
        assert_eq!(level.common_prefixes, Vec::from_iter(folders));
    }
}

#[tokio::test]
async fn a_delimiter_seeks_past_folders() {
    let (store, objects) = scratch();
    fill(&store, (0..30_000).map(|index| format!("{}/{index}", index % 3)));
    let before = store.counters().pages_read;
    assert_eq!(objects.list_with_delimiter(None).await.unwrap().common_prefixes.len(), 3);
    assert!(store.counters().pages_read - before <= 12);
    assert_eq!(objects.list(None).try_collect::<Vec<_>>().await.unwrap().len(), 30_000);
}
