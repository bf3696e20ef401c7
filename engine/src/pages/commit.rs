//! One commit: count owners, write the trees, sync, write a root, sync.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use lobstore_format::{Lifetime, PageRef, PageUse, Root, SpaceEntry};

use super::count_changes::CountChanges;
use super::space_map::{merge_neighbours, set_use};
use super::tree::TreeEdit;
use super::{Lease, PinnedCommits, Placement, Space, SpaceMap, Turn, View};
use crate::error::{Error, ErrorKind, Result};

/// A commit being prepared. Dropping it changes nothing.
pub(crate) struct Commit<'a> {
    pub space: &'a Arc<Space>,
    pub base: Arc<View>,
    /// The root to be written.
    pub root: Root,
    /// Whether the commit may use up the pages kept for a full disk.
    pub may_use_reserve: bool,
    spare_slot: &'a mut u64,
    placement: Placement,
    counts: CountChanges,
    space_map: TreeEdit,
    leases: Vec<Arc<Lease>>,
}

impl<'a> Commit<'a> {
    pub fn begin(
        space: &'a Arc<Space>,
        turn: &'a mut Turn<'_>,
        placement: Placement,
    ) -> Result<Self> {
        // Both come after the turn was taken, so no other commit can fail or follow in between.
        space.check_writable()?;
        let base = space.newest()?;
        let mut root = base.root;
        root.commit += 1;
        root.optional_features = 0;
        Ok(Self {
            space,
            root,
            may_use_reserve: placement != Placement::Contiguous,
            spare_slot: &mut turn.spare_slot,
            placement,
            counts: CountChanges::new(SpaceMap::of(&base)),
            space_map: TreeEdit::new(SpaceMap::of(&base).tree),
            leases: Vec::new(),
            base,
        })
    }

    /// Adds an owner to each of `pages`. True if they had none: they are drafts, or were freed
    /// while a locator still held them.
    pub fn add_owner(&mut self, pages: Range<u64>) -> Result<bool> {
        if pages.end > self.base.root.page_count && pages.end > self.space.used_end() {
            return Err(self.space.pager.damaged(pages.start, "a reference passes the last page"));
        }
        let mut was_free = true;
        for run in self.counts.uses(pages)? {
            was_free &= run.usage.owner_count() == 0;
            self.counts.touched.insert(run.pages, PageUse::Owned(run.usage.owner_count() + 1));
        }
        Ok(was_free)
    }

    /// Takes an owner from each of `pages`.
    pub fn remove_owner(&mut self, pages: Range<u64>, born: u64) -> Result<()> {
        for run in self.counts.uses(pages)? {
            match run.usage.owner_count() {
                0 => self.root.needs_recount = true,
                count => self.set_owner_count(run.pages, count - 1, born),
            }
        }
        Ok(())
    }

    /// The count of owners that a page has so far.
    pub fn owner_count(&self, page: u64) -> Result<u64> {
        Ok(self.counts.uses(page..page + 1)?.iter().map(|run| run.usage.owner_count()).sum())
    }

    pub fn set_owner_count(&mut self, pages: Range<u64>, count: u64, born: u64) {
        let usage = match count {
            0 => PageUse::Free(Lifetime { born, died: self.root.commit }),
            count => PageUse::Owned(count),
        };
        self.counts.touched.insert(pages, usage);
    }

    /// Writes the changed pages of a tree other than the space map, and returns its top.
    pub fn write_tree(&mut self, tree: &mut TreeEdit) -> Result<Option<PageRef>> {
        tree.merge_sparse();
        tree.split_full();
        for (page, born) in tree.take_retired() {
            self.remove_owner(page..page + 1, born)?;
        }
        let runs = self.allocate(tree.changed_page_count())?;
        write(self.space, tree, &runs, self.root.commit)
    }

    /// Gives back the free pages at the end, and has space pages at or above `boundary` move.
    pub fn lower_end(&mut self, boundary: u64) -> Result<()> {
        let (_, end) = self.space.holes_and_end()?;
        if end < self.root.page_count {
            let dropped = end..self.root.page_count;
            set_use(&mut self.space_map, &self.space.pager, dropped, PageUse::Owned(1))?;
            self.root.page_count = end;
        }
        SpaceMap::of(&self.base).tree.walk(&mut |visit| {
            visit.cells?;
            if visit.page >= boundary { self.space_map.touch(visit.lower) } else { Ok(()) }
        })
    }

    fn allocate(&mut self, mut page_count: u64) -> Result<Vec<Range<u64>>> {
        let mut runs = Vec::new();
        while page_count > 0 {
            let placement = match self.placement {
                Placement::Contiguous if self.may_use_reserve => Placement::Reserved,
                placement => placement,
            };
            let lease = self.space.lease(page_count, placement)?;
            page_count -= lease.pages.end - lease.pages.start;
            self.set_owner_count(lease.pages.clone(), 1, 0);
            runs.push(lease.pages.clone());
            self.leases.push(lease);
        }
        Ok(runs)
    }

    fn record(&mut self, SpaceEntry { pages, usage }: SpaceEntry) -> Result<()> {
        let (map, pager) = (&mut self.space_map, &self.space.pager);
        if pages.start > self.root.page_count {
            // Other writers' drafts lie in between. As far as this commit knows, they are free.
            let gap = self.root.page_count..pages.start;
            set_use(map, pager, gap, PageUse::Free(Lifetime::default()))?;
        }
        self.root.page_count = self.root.page_count.max(pages.end);
        set_use(map, pager, pages, usage)
    }

    fn write_space_map(&mut self) -> Result<()> {
        for change in self.counts.net_changes()? {
            self.record(change)?;
        }
        let pinned = PinnedCommits::estimate(&self.space.pager, self.base.root.commit)?;
        merge_neighbours(&mut self.space_map, &pinned);
        self.space_map.merge_sparse();
        if self.space_map.is_empty() {
            self.space_map.touch(&[])?;
        }
        // The map must also record its own old and new pages, which changes it again. Nodes only
        // split from here on, so the count of pages to write only rises, and the loop ends.
        let mut runs = Vec::new();
        let mut allocated_count = 0;
        loop {
            self.space_map.split_full();
            let retired = self.space_map.take_retired();
            let missing_count = self.space_map.changed_page_count() - allocated_count;
            if retired.is_empty() && missing_count == 0 {
                break;
            }
            for (page, born) in retired {
                let usage =
                    PageUse::Free(pinned.widened(Lifetime { born, died: self.root.commit }));
                self.counts.touched.insert(page..page + 1, usage);
                self.record(SpaceEntry { pages: page..page + 1, usage })?;
            }
            for pages in self.allocate(missing_count)? {
                self.record(SpaceEntry { pages: pages.clone(), usage: PageUse::Owned(1) })?;
                runs.push(pages);
            }
            allocated_count += missing_count;
        }
        self.root.space = write(self.space, &mut self.space_map, &runs, self.root.commit)?;
        Ok(())
    }

    /// Returns once the commit is durable (invariants 1 and 2).
    pub fn finish(mut self) -> Result<()> {
        self.write_space_map()?;
        if !self.may_use_reserve {
            self.space.keep_reserve(&self.base, self.root.page_count)?;
        }
        let pager = &self.space.pager;
        let root = self.root.encode();
        // A counter at its limit would make a root that nobody can open.
        if let Err(flaw) = Root::decode(&root) {
            let message = format!("cannot commit to {}: {flaw}; salvage the store", pager.name);
            return Err(Error::new(ErrorKind::Limit, message));
        }
        // All that can fail harmlessly comes before the root, and that includes pinning it.
        let view = View::new(pager, self.root)?;
        // Its drop comes before that of the leases, whose pages a root on the disk may then name.
        let mut stop = StopOnPanic(Some(self.space));
        let outcome = write_root(self.space, self.spare_slot, self.root.commit, &root);
        stop.0 = None;
        outcome.map_err(|cause| self.space.fail(&cause))?;
        // Only now may the pages that this commit freed be handed out (invariant 1).
        self.space.publish(view, &self.counts.touched);
        Ok(())
    }
}

struct StopOnPanic<'a>(Option<&'a Space>);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if let Some(space) = self.0 {
            space.fail(&Error::new(ErrorKind::Io, "the committing thread panicked"));
        }
    }
}

/// Makes the encoded `root` of `commit` durable, and all that it reaches before it (invariant 2).
fn write_root(space: &Space, spare_slot: &mut u64, commit: u64, root: &[u8]) -> Result<()> {
    let pager = &space.pager;
    space.sync()?;
    // The mark comes before the root, so that no reader trusts it early (invariant 11).
    pager.locks.mark_unsynced(commit).map_err(pager.failed_to("lock"))?;
    pager.marked_commit.store(commit, SeqCst);
    let durable = pager.write(*spare_slot, root).and_then(|()| {
        // A failed sync leaves the root visible and forgets to write it. Written again, it goes
        // out with the sync of whoever reads it next.
        space.sync().inspect_err(|_| drop(pager.write(*spare_slot, root)))
    });
    if durable.is_ok() {
        // The second copy lets either root be lost with no loss of data. The commit stands
        // without it, and its slot is the one that the next commit writes first.
        *spare_slot = 1 - *spare_slot;
        let _ = pager.write(*spare_slot, root);
    }
    // While the mark stands, readers pin the commit before, so no page may be reused until it goes.
    pager.marked_commit.store(0, SeqCst);
    durable.and(pager.locks.unmark_unsynced(commit).map_err(pager.failed_to("lock")))
}

fn write(
    space: &Space,
    tree: &mut TreeEdit,
    runs: &[Range<u64>],
    born: u64,
) -> Result<Option<PageRef>> {
    let page_bytes = space.pager.page_size.bytes();
    let pages: Vec<u64> = runs.iter().cloned().flatten().collect();
    let mut encoded = Vec::with_capacity(pages.len() * page_bytes);
    let top = tree.encode(&pages, born, &mut encoded);
    let mut rest = encoded.as_slice();
    for run in runs {
        let (bytes, after) = rest.split_at((run.end - run.start) as usize * page_bytes);
        space.pager.write(run.start, bytes)?;
        rest = after;
    }
    Ok(top)
}
