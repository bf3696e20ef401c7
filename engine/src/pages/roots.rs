//! Finding the newest sound root of the two.

use std::io;

use lobstore_format::{Header, PageSize, ROOT_BYTES, Root, RootError};

use crate::error::{Damage, Error, ErrorKind, Result};
use crate::file::Storage;

/// A read that overlaps another process's write can see a torn root, so doubt is read again.
const READ_ATTEMPTS: usize = 3;
/// How much of each end of a file without roots is searched for a page of ours.
const PROBE_BYTES: u64 = 4 << 20;

type Slot = std::result::Result<Root, RootError>;

/// What the two root pages hold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Roots {
    pub newest: Root,
    /// The slot that the next commit writes first.
    pub spare_slot: u64,
    /// Whether both slots hold `newest`, which proves that it was synced.
    pub is_mirrored: bool,
    /// The commit before `newest`, if the other slot still holds it.
    pub previous: Option<Root>,
    /// Set if the other slot is unsound. It may have held a newer commit.
    pub damage: Option<Damage>,
}

impl Roots {
    /// Whether creation has yet to write anything that lasted.
    pub fn is_blank(storage: &dyn Storage) -> io::Result<bool> {
        let size_bytes = storage.size()?;
        let mut bytes = [0; ROOT_BYTES];
        if size_bytes == ROOT_BYTES as u64 {
            return storage.read_at(0, &mut bytes).map(|()| bytes == [0; ROOT_BYTES]);
        }
        Ok(size_bytes == 0)
    }

    pub fn read(storage: &dyn Storage, name: &str) -> Result<Self> {
        let failed = |error| Error::from(error).context(format_args!("cannot read {name}"));
        let mut slots = read_slots(storage).map_err(failed)?;
        for _ in 1..READ_ATTEMPTS {
            if slots.iter().all(Slot::is_ok) {
                break;
            }
            std::thread::yield_now();
            slots = read_slots(storage).map_err(failed)?;
        }
        if let Some(error) = slots.iter().filter_map(|slot| slot.err()).find(is_from_the_future) {
            let message = format!("cannot open {name}: {error}; upgrade lobstore");
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let (newest, spare_slot, other) = match slots {
            [Ok(first), Ok(second)] if second.commit > first.commit => (second, 0, slots[0]),
            [Ok(first), _] => (first, 1, slots[1]),
            [_, Ok(second)] => (second, 0, slots[0]),
            _ => return Err(explain_absence(storage, name, slots).unwrap_or_else(failed)),
        };
        let reason = match other {
            Ok(other) if other.store_id != newest.store_id => {
                let reason = "the two roots belong to different stores";
                return Err(Error::damaged(Damage::new(spare_slot, reason), name));
            }
            Ok(_) => None,
            // Creation writes one root, and the other with its first, empty commit.
            Err(_) if newest.commit == 0 => None,
            Err(RootError::Malformed(malformed)) => Some(malformed.reason()),
            Err(_) => Some("the root is missing"),
        };
        let damage = reason.map(|reason| Damage::new(spare_slot, reason));
        let previous = other.ok().filter(|other| other.commit + 1 == newest.commit);
        Ok(Self { newest, previous, spare_slot, is_mirrored: other == Ok(newest), damage })
    }
}

fn is_from_the_future(error: &RootError) -> bool {
    matches!(error, RootError::NewerVersion(_) | RootError::UnknownFeature(_))
}

fn read_slot(storage: &dyn Storage, offset: u64) -> io::Result<Slot> {
    let mut bytes = [0; ROOT_BYTES];
    match storage.read_at(offset, &mut bytes) {
        Ok(()) => Ok(Root::decode(&bytes)),
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            let rest_bytes = storage.size()?.saturating_sub(offset).min(ROOT_BYTES as u64);
            let rest = &mut bytes[..rest_bytes as usize];
            if !rest.is_empty() {
                storage.read_at(offset, rest)?;
            }
            Ok(Root::decode(rest))
        }
        Err(error) => Err(error),
    }
}

fn read_slots(storage: &dyn Storage) -> io::Result<[Slot; 2]> {
    let first = read_slot(storage, 0)?;
    if let Ok(root) = first {
        return Ok([first, read_slot(storage, root.page_size.offset_of(1))?]);
    }
    // With the first root gone, the page size is unknown. Smaller sizes come first, because
    // larger offsets can fall in payload that is itself a store.
    for page_size in PageSize::ALL {
        match read_slot(storage, page_size.offset_of(1))? {
            Err(RootError::NoMagic) => {}
            Ok(root) if root.page_size != page_size => {}
            second => return Ok([first, second]),
        }
    }
    Ok([first, Err(RootError::NoMagic)])
}

/// Tells a store that has lost both roots from a file that never was one.
fn explain_absence(storage: &dyn Storage, name: &str, slots: [Slot; 2]) -> io::Result<Error> {
    // Text can start with the magic too, but then no small version number follows it.
    let mut version = [0xFF; 4];
    let has_version = storage.read_at(8, &mut version).is_ok() && version[2..] == [0, 0];
    let has_root = has_version && slots[0] != Err(RootError::NoMagic);
    if has_root || slots[1] != Err(RootError::NoMagic) || has_page_of_ours(storage)? {
        return Ok(Error::damaged(Damage::new(0, "both roots are destroyed"), name));
    }
    let cause = if storage.size()? == 0 { "it is empty" } else { "it has no lobstore signature" };
    Ok(Error::new(ErrorKind::NotAStore, format!("{name} is not a lobstore store: {cause}")))
}

fn has_page_of_ours(storage: &dyn Storage) -> io::Result<bool> {
    let size_bytes = storage.size()?;
    let step = PageSize::ALL[0];
    for start in [0, step.offset_of(step.pages_in(size_bytes.saturating_sub(PROBE_BYTES)))] {
        let mut bytes = vec![0; PROBE_BYTES.min(size_bytes - start) as usize];
        storage.read_at(start, &mut bytes)?;
        let is_ours = |at: usize| Header::recognise(&bytes[at..], start + at as u64).is_some();
        if (0..bytes.len()).step_by(step.bytes()).any(is_ours) {
            return Ok(true);
        }
    }
    Ok(false)
}
