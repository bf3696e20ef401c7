//! Appending a stream to a blob in many commits, as it arrives.

use std::io::{self, Write};

use super::notice::Notice;
use super::put::PutOptions;
use crate::catalog::Name;
use crate::charset::{Charset, MAX_CHAR_BYTES};
use crate::error::{Error, ErrorKind, Result};
use crate::exec::Text;
use crate::store::Store;

/// It commits by itself at this much, to bound its memory.
const MOST_HELD_BYTES: usize = 8 << 20;

/// A stream onto the end of a blob, made by [`PutOptions::appender`]. `flush` commits what has been
/// written, up to its last whole character. Dropping it discards the rest.
///
/// ```
/// use std::io::Write;
///
/// let store = lobstore::Store::in_memory()?;
/// let mut log = lobstore::folder::PutOptions::new().text().appender(&store, "log", drop)?;
/// log.write_all(b"caf\xC3")?;
/// log.flush()?;
/// assert_eq!(store.get("log")?.to_vec()?, b"caf");
/// log.write_all(b"\xA9")?;
/// log.finish()?;
/// assert_eq!(store.get("log")?.to_vec()?, "café".as_bytes());
/// # Ok::<(), lobstore::Error>(())
/// ```
pub struct Appender {
    store: Store,
    name: Name,
    options: PutOptions,
    notify: Box<dyn FnMut(Notice) + Send>,
    held: Vec<u8>,
    committed_bytes: u64,
    /// The set of the input, once the start of a text has been committed.
    charset: Option<Charset>,
}

impl PutOptions {
    /// Appends in many commits what [`put`](Self::put) would append in one. Unless the input is
    /// text, whose start decides its type, a missing blob is created at once.
    ///
    /// # Errors
    ///
    /// Here and at each commit, those of `put`. What was committed before stays.
    pub fn appender(
        &self,
        store: &Store,
        name: impl Into<Name>,
        notify: impl FnMut(Notice) + Send + 'static,
    ) -> Result<Appender> {
        let (name, mut options) = (name.into(), self.clone());
        options.append(true);
        if options.charset_of_append(store.blob(&name)?.as_ref(), &[])?.is_none() {
            options.put(store, &name, io::empty(), drop)?;
        }
        let (store, notify) = (store.clone(), Box::new(notify));
        Ok(Appender {
            store,
            name,
            options,
            notify,
            held: Vec::new(),
            committed_bytes: 0,
            charset: None,
        })
    }
}

impl Appender {
    /// Commits the rest.
    ///
    /// # Errors
    ///
    /// SQLSTATE 22021 if text stops inside a character. All before that is committed.
    pub fn finish(mut self) -> Result<()> {
        self.commit(true)
    }

    fn commit(&mut self, is_last: bool) -> Result<()> {
        let old = self.store.blob(&self.name)?;
        let charset = match self.charset {
            None => self.options.charset_of_append(old.as_ref(), &self.held)?,
            known => known,
        };
        let whole_bytes = charset.map_or(self.held.len(), |set| set.measure(&self.held).bytes);
        // Half a byte-order mark is no guide to the set.
        let is_undecided = self.charset.is_none()
            && charset.is_some()
            && !is_last
            && matches!(self.held[..], [0xFE | 0xFF] | [0xEF] | [0xEF, 0xBB]);
        if !is_undecided && (whole_bytes > 0 || (is_last && old.is_none() && self.held.is_empty()))
        {
            self.append(whole_bytes)?;
            self.held.drain(..whole_bytes);
            (self.charset, self.committed_bytes) =
                (charset, self.committed_bytes + whole_bytes as u64);
        }
        match charset {
            Some(charset)
                if self.held.len() >= MAX_CHAR_BYTES || (is_last && !self.held.is_empty()) =>
            {
                Err(charset.malformed_at(self.committed_bytes))
            }
            _ => Ok(()),
        }
    }

    fn append(&mut self, count: usize) -> Result<()> {
        let (name, bytes) = (&self.name, &self.held[..count]);
        let Some(charset) = self.charset else {
            return self.options.put(&self.store, name, bytes, &mut self.notify);
        };
        // Only the start of the input can hold a byte-order mark, or tell its set.
        let text = Text::decode(bytes, charset)?;
        self.store.update(|transaction| {
            match transaction.blob(name)?.map(|blob| blob.blob_type().charset()) {
                Some(Some(target)) => transaction.append(name, text.transliterate(target)?.bytes()),
                None => transaction.set(name, &text),
                Some(None) => {
                    Err(Error::new(ErrorKind::Conflict, format!("blob {name} is no longer text")))
                }
            }
        })
    }
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.held.len() >= MOST_HELD_BYTES {
            self.flush()?;
        }
        self.held.write(&bytes[..bytes.len().min(MOST_HELD_BYTES)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.commit(false)?)
    }
}

impl std::fmt::Debug for Appender {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Appender({} bytes held for {})", self.held.len(), self.name)
    }
}
