//! The thread of the async runtime never touches the storage, nor drops it.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::thread::{self, ThreadId};

use futures_util::{FutureExt, StreamExt};
use lobstore::{ObjectStoreAdapter, OpenOptions, Storage, Store};
use lobstore_tests::assert_clean;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use parking_lot::Mutex;

type Calls = Arc<Mutex<Vec<(ThreadId, &'static str)>>>;

struct Watched(File, Calls);

impl Watched {
    fn file_for(&self, call: &'static str) -> &File {
        self.1.lock().push((thread::current().id(), call));
        &self.0
    }
}

impl Storage for Watched {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file_for("size").metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file_for("read").read_exact_at(buffer, offset)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file_for("write").write_all_at(bytes, offset)
    }

    fn set_size(&self, size_bytes: u64) -> io::Result<()> {
        self.file_for("set_size").set_len(size_bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.file_for("sync").sync_data()
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        self.file_for("drop");
    }
}

/// Returns things that each keep the store open.
async fn use_every_call(objects: ObjectStoreAdapter) -> Vec<Box<dyn Send>> {
    let (path, payload) = (Path::from("a/b"), || vec![1; 3 << 20].into());
    objects.put(&path, payload()).await.unwrap();
    objects.get_ranges(&path, &[0..9, 90_000..90_009]).await.unwrap();
    objects.copy(&path, &"c".into()).await.unwrap();
    objects.rename(&"c".into(), &"d".into()).await.unwrap();
    objects.list_with_delimiter(None).await.unwrap();
    let mut upload = objects.put_multipart(&path).await.unwrap();
    upload.put_part(payload()).await.unwrap();
    upload.complete().await.unwrap();
    drop(objects.get(&path).now_or_never());

    let mut body = objects.get(&path).await.unwrap().into_stream();
    body.next().await.unwrap().unwrap();
    let mut listing = objects.list(None);
    listing.next().await.unwrap().unwrap();
    let mut unfinished = objects.put_multipart(&path).await.unwrap();
    unfinished.put_part(payload()).await.unwrap();
    let unpolled = unfinished.put_part(payload());
    objects.delete(&path).await.unwrap();
    vec![
        Box::new(body),
        Box::new(listing),
        Box::new(unfinished),
        Box::new(unpolled),
        Box::new(objects),
    ]
}

#[test]
fn no_call_and_no_drop_does_io_on_the_async_thread() {
    for last in 0..5 {
        let (file, calls) = (tempfile::NamedTempFile::new().unwrap(), Calls::default());
        let storage = Arc::new(Watched(file.reopen().unwrap(), calls.clone()));
        let store = OpenOptions::new().open_storage(storage, "watched").unwrap();
        calls.lock().clear();
        // One blocking thread takes its work in order, so an empty task waits for earlier drops.
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        runtime.max_blocking_threads(1).build().unwrap().block_on(async {
            let mut holders = use_every_call(ObjectStoreAdapter::new(store)).await;
            let last = holders.remove(last);
            for holder in holders.into_iter().chain([last]) {
                drop(holder);
                tokio::task::spawn_blocking(|| ()).await.unwrap();
            }
        });
        let calls = calls.lock();
        assert_eq!(calls.last().unwrap().1, "drop");
        assert_eq!(calls.iter().find(|call| call.0 == thread::current().id()), None);
        assert_clean(&Store::open_read_only(file.path()).unwrap());
    }
}
