//! A store's file, read page by page.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use lobstore::{ErrorKind, Snapshot, Store};
use lobstore_format::v2::Node;
use lobstore_format::{Cells, Header, PageKind, PageRef, PageSize, ROOT_BYTES, Root, RootError};

use crate::failure::{Context, warn};
use crate::{Failure, Opener, Result, printable};

/// How often a writer may get in between reading the roots and pinning them.
const PIN_ATTEMPTS: usize = 1000;

type Slot = std::result::Result<Root, RootError>;
/// A decoded value, or what is wrong with its bytes.
pub type Decoded<T> = std::result::Result<T, String>;

pub struct RawStore {
    file: File,
    pub file_bytes: u64,
    pub page_size: PageSize,
    pub roots: [Slot; 2],
    /// The snapshot keeps a writer from reusing the pages of the newest root. `None` if the
    /// engine finds the file too damaged to open.
    pub engine: Option<(Store, Snapshot)>,
}

/// A page that has passed its checksum.
pub struct TreePage {
    pub header: Header,
    pub bytes: Vec<u8>,
}

impl TreePage {
    pub fn cells(&self) -> Decoded<Vec<(&[u8], &[u8])>> {
        decoded(Cells::new(&self.header, &self.bytes).and_then(|cells| cells.all()))
    }
}

pub fn decoded<T>(outcome: std::result::Result<T, impl ToString>) -> Decoded<T> {
    outcome.map_err(|error| error.to_string())
}

impl RawStore {
    pub fn open(opener: &Opener, path: &Path) -> Result<Self> {
        let store = match opener.try_for_reading(path) {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                warn(error);
                None
            }
            store => Some(store?),
        };
        let file =
            File::open(path).context(format_args!("cannot open {}", printable::path(path)))?;
        let page_size = match &store {
            Some(store) => PageSize::new(store.page_size()),
            None => find_page_size(&file),
        };
        let page_size = page_size.unwrap_or(PageSize::DEFAULT);
        let read_roots = || [0, 1].map(|page| read_root(&file, page_size.offset_of(page)));
        for _ in 0..PIN_ATTEMPTS {
            let roots = read_roots();
            let snapshot = store.as_ref().map(Store::snapshot).transpose()?;
            if roots == read_roots() {
                let (file_bytes, engine) = (file.metadata()?.len(), store.zip(snapshot));
                return Ok(Self { file, file_bytes, page_size, roots, engine });
            }
        }
        Err(Failure::new("the store changes too fast to be dumped; dump a backup of it"))
    }

    pub fn newest_root(&self) -> Option<Root> {
        self.roots.into_iter().flatten().max_by_key(|root| root.commit)
    }

    /// The last page counts even if it is cut short.
    pub fn page_count(&self) -> u64 {
        self.file_bytes.div_ceil(self.page_size.offset_of(1))
    }

    /// As much of a page as the file has.
    pub fn read(&self, page: u64) -> Decoded<Vec<u8>> {
        let offset = self.page_size.offset_of(page);
        let length_bytes = self.file_bytes.saturating_sub(offset).min(self.page_size.offset_of(1));
        if length_bytes == 0 {
            return Err("the page lies past the end of the file".to_owned());
        }
        let mut bytes = vec![0; length_bytes as usize];
        decoded(self.file.read_exact_at(&mut bytes, offset).map(|()| bytes))
    }

    /// Follows a reference. Since heights must fall, no walk that goes through here can loop.
    pub fn follow(
        &self,
        reference: PageRef,
        kind: PageKind,
        above: Option<u8>,
    ) -> Decoded<TreePage> {
        let bytes = self.read(reference.page)?;
        let header = decoded(Header::verify(&bytes, reference))?;
        if header.kind != kind || above.is_some_and(|above| header.height + 1 != above) {
            return Err("the page is not of the kind and height that its parent expects".to_owned());
        }
        Ok(TreePage { header, bytes })
    }

    pub fn child_node(&self, parent: &Node, reference: PageRef) -> Decoded<Node> {
        let page = self.follow(reference, PageKind::Pointer, Some(parent.height()))?;
        decoded(Node::decode_page(&page.header, &page.bytes, self.page_size))
    }
}

fn read_root(file: &File, offset: u64) -> Slot {
    let mut bytes = [0; ROOT_BYTES];
    file.read_exact_at(&mut bytes, offset).map_err(|_| RootError::NoMagic)?;
    Root::decode(&bytes)
}

/// With no root to say, the first page that knows its own number gives the size away.
fn find_page_size(file: &File) -> Option<PageSize> {
    let [smallest, .., largest] = PageSize::ALL;
    let mut bytes = vec![0; largest.bytes()];
    for offset in (0..).step_by(smallest.bytes()) {
        let count = file.read_at(&mut bytes, offset).ok().filter(|count| *count > 0)?;
        if let Some((_, page_size)) = Header::recognise(&bytes[..count], offset) {
            return Some(page_size);
        }
    }
    None
}
