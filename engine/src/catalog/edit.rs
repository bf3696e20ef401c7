//! Changing records within a commit, with the owner counts that follow.

use std::sync::Arc;

use lobstore_format::v2::Record;

use super::tree_of;
use crate::blob::tree::{adopt, release};
use crate::error::Result;
use crate::pages::tree::{Tree, TreeEdit};
use crate::pages::{Commit, Holds, PageReader};

/// Changed catalog pages are written out early past this much, to bound a large commit's memory.
const HELD_BYTES: usize = 4 << 20;

pub(crate) struct CatalogEdit<'a> {
    pub commit: Commit<'a>,
    tree: TreeEdit,
    pages: Arc<PageReader>,
}

impl<'a> CatalogEdit<'a> {
    pub fn new(commit: Commit<'a>) -> Self {
        let pages = PageReader::of_drafts(&commit.space.pager, Holds::default());
        let tree = TreeEdit::new(Tree { pages: pages.clone(), ..tree_of(&commit.base) });
        Self { commit, tree, pages }
    }

    pub fn version_of(&self, key: &[u8]) -> Result<Option<u64>> {
        Ok(self.tree.get(key)?.and_then(|record| Record::version_of(&record)))
    }

    /// Stores or removes an encoded record. The caller holds the new record's pages.
    pub fn set(&mut self, key: &[u8], record: Option<Vec<u8>>) -> Result<()> {
        let pager = &self.pages.pager;
        let old = match record {
            None => self.tree.remove(key)?,
            Some(record) => {
                let decoded =
                    Record::decode(&record, pager.page_size).map_err(pager.malformed(0))?;
                self.commit.root.required_features |= decoded.features();
                for content in decoded.contents() {
                    adopt(&mut self.commit, &self.pages, &content.node)?;
                }
                self.tree.insert(key, record)?
            }
        };
        match old.map(|old| Record::decode(&old, pager.page_size)) {
            None => {}
            Some(Err(_)) => self.commit.root.needs_recount = true,
            Some(Ok(old)) => {
                for content in old.contents() {
                    release(&mut self.commit, &self.pages, &content.node)?;
                }
            }
        }
        self.bound_memory()
    }

    /// Has the catalog pages on the way to `key` written anew.
    pub fn touch(&mut self, key: &[u8]) -> Result<()> {
        self.tree.touch(key)?;
        self.bound_memory()
    }

    fn bound_memory(&mut self) -> Result<()> {
        if self.tree.held_bytes() > HELD_BYTES {
            self.commit.write_tree(&mut self.tree)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.commit.root.catalog = self.commit.write_tree(&mut self.tree)?;
        self.commit.finish()
    }
}
