//! Storing one input under a name, or adding it to the blob there.

use std::io::Read;

use lobstore_format::ValueSettings;

use super::contents::{ZSTD_SUB_TYPE, is_compressed};
use super::notice::Notice;
use super::text_input::{TextStart, has_controls, reads_better_as_utf8};
use crate::blob::Locator;
use crate::catalog::{Blob, BlobType, Name};
use crate::charset::Charset;
use crate::error::{Error, ErrorKind, Result};
use crate::exec::Text;
use crate::store::Store;

/// How to store one input. The last of [`text`](Self::text), [`charset`](Self::charset) and
/// [`zstd`](Self::zstd) to be called decides what the input is taken for.
///
/// ```
/// use lobstore::folder::PutOptions;
///
/// let store = lobstore::Store::in_memory()?;
/// PutOptions::new().charset("WIN1252")?.put(&store, "menu", &b"caf\xE9"[..], drop)?;
/// PutOptions::new().text().append(true).put(&store, "menu", ", thé".as_bytes(), drop)?;
/// assert_eq!(store.get("menu")?.to_vec()?, b"caf\xE9, th\xE9");
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct PutOptions {
    kind: Kind,
    is_append: bool,
    settings: ValueSettings,
}

/// What the caller has said of the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Kind {
    #[default]
    Unsaid,
    Binary,
    ToCompress,
    Text,
    TextIn(Charset),
    /// In the byte order of its mark, or else low byte first.
    Utf16,
}

impl PutOptions {
    /// A binary blob, in place of any that has the name.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to add to the end of the blob, which keeps its type. A missing one is created.
    ///
    /// Text is converted to the blob's character set. An input of which nothing was said is taken
    /// to be in that set already.
    pub fn append(&mut self, is_append: bool) -> &mut Self {
        self.is_append = is_append;
        self
    }

    /// How a new blob is stored. What stays unsaid comes from the store's defaults. An append keeps
    /// the settings of its blob, with a warning if these differ.
    pub fn settings(&mut self, settings: ValueSettings) -> &mut Self {
        self.settings = settings;
        self
    }

    /// The input is text: UTF-8, or UTF-16 if a byte-order mark says so.
    pub fn text(&mut self) -> &mut Self {
        self.kind = Kind::Text;
        self
    }

    /// The input is text in the set with this name, or bytes if the name is `OCTETS` or `NONE`. A
    /// name of UTF-16 that has no byte order leaves that to the input's mark.
    ///
    /// # Errors
    ///
    /// As [`Charset::from_name_or_binary`].
    pub fn charset(&mut self, name: &str) -> Result<&mut Self> {
        self.kind = match Charset::from_name_or_binary(name)? {
            None => Kind::Binary,
            Some(Charset::UTF16LE) if !name.to_ascii_uppercase().contains("LE") => Kind::Utf16,
            Some(charset) => Kind::TextIn(charset),
        };
        Ok(self)
    }

    /// Compresses the input into a blob of subtype `ZSTD`. It needs the `zstd` feature.
    pub fn zstd(&mut self) -> &mut Self {
        self.kind = Kind::ToCompress;
        self
    }

    /// Stores all that `input` yields, in one commit. `notify` hears of doubts about a new text's
    /// character set. Give a file as a [`SteadyFile`](super::SteadyFile).
    ///
    /// # Errors
    ///
    /// The blob stays as it was after each of these:
    ///
    /// - SQLSTATE 22021: text is malformed, or has a character that the blob's set lacks.
    /// - [`ErrorKind::InvalidInput`]: an append does not suit the blob's type, or its input seems
    ///   to be in another set than the one it would be taken for.
    /// - [`ErrorKind::Conflict`]: another writer changed the blob's type during an append.
    pub fn put(
        &self,
        store: &Store,
        name: impl Into<Name>,
        input: impl Read,
        mut notify: impl FnMut(Notice),
    ) -> Result<()> {
        let name = name.into();
        name.check_length()?;
        if !self.is_append {
            return store.set(name, self.write_new(store, input, notify)?);
        }
        // Only its type and settings are kept, so that a slow input pins nothing.
        let old = store
            .blob(&name)?
            .map(|old| Blob::default().with_type(old.blob_type()).or_settings(old.settings()));
        if old.as_ref().is_some_and(|old| self.settings.or(old.settings()) != old.settings()) {
            notify(Notice::warning(format!(
                "blob {name} keeps its settings; \"lobstore rewrite\" changes them"
            )));
        }
        // Another writer may create a missing blob meanwhile, and then this is an append to that.
        let (was_missing, more) = match old {
            Some(old) => {
                (false, Blob::new(self.write_more(store, &old, input)?).with_type(old.blob_type()))
            }
            None => (true, self.write_new(store, input, notify)?),
        };
        let kind_of = |blob: &Blob| (blob.blob_type().sub_type(), blob.blob_type().charset());
        store.update(|transaction| match transaction.blob(&name)? {
            None if was_missing => transaction.set(&name, &more),
            Some(now) if kind_of(&now) == kind_of(&more) => {
                let mark = more
                    .blob_type()
                    .charset()
                    .filter(|_| was_missing && more.blob_type().has_bom());
                transaction.append(
                    &name,
                    more.data().slice(mark.map_or(0, |set| set.bom().len() as u64)..),
                )
            }
            _ => {
                let message = format!("blob {name} was replaced during the append; try again");
                Err(Error::new(ErrorKind::Conflict, message))
            }
        })
    }

    /// The set of an input that begins with `start` and is appended to `old`, if it is text.
    pub(super) fn charset_of_append(
        &self,
        old: Option<&Blob>,
        start: &[u8],
    ) -> Result<Option<Charset>> {
        let target = old.and_then(|old| old.blob_type().charset());
        if target.is_none() && !matches!(self.kind, Kind::Text | Kind::TextIn(_) | Kind::Utf16) {
            return Ok(None);
        }
        Ok(Some(self.charset_of(&TextStart::read(start)?, target.unwrap_or_default())?.0))
    }

    /// An empty blob of the type and settings that a new version gets, and the bytes of `input` that told it.
    pub(super) fn start_version(
        &self,
        input: impl Read,
        mut notify: impl FnMut(Notice),
    ) -> Result<(Blob, TextStart)> {
        if self.is_append || self.kind == Kind::ToCompress {
            return Err(Error::invalid("--base goes with neither --append nor --zstd"));
        }
        let (like, start) = (Blob::default().or_settings(self.settings), TextStart::read(input)?);
        if matches!(self.kind, Kind::Unsaid | Kind::Binary) {
            return Ok((like, start));
        }
        let (charset, doubt) = self.charset_of(&start, Charset::UTF8)?;
        if let Some(doubt) = doubt {
            notify(Notice::warning(format!("{doubt}; --charset names its set")));
        }
        let blob_type = BlobType::text(charset).with_bom(start.marked() == Some(charset));
        Ok((like.with_type(blob_type), start))
    }

    fn write_new(
        &self,
        store: &Store,
        mut input: impl Read,
        mut notify: impl FnMut(Notice),
    ) -> Result<Blob> {
        match self.kind {
            Kind::Unsaid | Kind::Binary => {
                store.writer_with(BlobType::BINARY, self.settings)?.finish_with(input)
            }
            Kind::ToCompress => compress(store, input),
            Kind::Text | Kind::TextIn(_) | Kind::Utf16 => {
                let start = TextStart::read(&mut input)?;
                let (charset, doubt) = self.charset_of(&start, Charset::UTF8)?;
                if let Some(doubt) = doubt {
                    notify(Notice::warning(format!("{doubt}; --charset names its set")));
                }
                write_text(store, charset, self.settings, start, input)
            }
        }
    }

    /// The bytes that are to follow those of `old`.
    fn write_more(&self, store: &Store, old: &Blob, input: impl Read) -> Result<Locator> {
        let more = match (old.blob_type().charset(), self.kind) {
            (Some(charset), Kind::Unsaid | Kind::Text | Kind::TextIn(_) | Kind::Utf16) => {
                return self.write_more_text(store, charset, old.settings(), input);
            }
            // A run of Zstandard frames is itself a Zstandard stream.
            (None, Kind::Unsaid | Kind::Binary | Kind::ToCompress) if is_compressed(old) => {
                compress(store, input)?
            }
            (None, Kind::Unsaid | Kind::Binary) => {
                store.writer_with(BlobType::BINARY, old.settings())?.finish_with(input)?
            }
            (charset, _) => {
                let kind = match (charset, old.blob_type().sub_type()) {
                    (Some(charset), _) => format!("text/{charset}"),
                    (None, 0) => "binary".to_owned(),
                    (None, ZSTD_SUB_TYPE) => "zstd".to_owned(),
                    (None, sub_type) => format!("subtype/{sub_type}"),
                };
                return Err(Error::invalid(format!(
                    "the blob is {kind}, and --append keeps that; \
                     leave out --text, --charset and --zstd"
                )));
            }
        };
        Ok(more.data().clone())
    }

    /// A doubt is a refusal here: unlike a new blob's type, a wrong append cannot be put right.
    fn write_more_text(
        &self,
        store: &Store,
        target: Charset,
        settings: ValueSettings,
        mut input: impl Read,
    ) -> Result<Locator> {
        let refusal = |doubt| {
            Error::invalid(format!("{doubt}; name its set with --charset, and it is converted"))
        };
        let start = TextStart::read(&mut input)?;
        let (charset, doubt) = self.charset_of(&start, target)?;
        doubt.map_or(Ok(()), |doubt| Err(refusal(doubt)))?;
        let more = write_text(store, charset, settings, start, input)?;
        let is_ambiguous = match self.kind {
            _ if more.blob_type().has_bom() => false,
            Kind::Unsaid => reads_better_as_utf8(more.data(), target)?,
            Kind::Text => !target.extends_ascii() && has_controls(more.data())?,
            _ => false,
        };
        if is_ambiguous {
            return Err(refusal(format!("the input could be UTF-8 or {target}")));
        }
        if charset == target {
            return Ok(more.data().clone());
        }
        Ok(Text::try_from(&more)?.transliterate(target)?.bytes().clone())
    }

    /// The set that the input is taken to be in, and any sign that it is not.
    fn charset_of(&self, start: &TextStart, unsaid: Charset) -> Result<(Charset, Option<String>)> {
        let charset = match (self.kind, start.marked()) {
            (Kind::TextIn(charset), _) => return Ok((charset, start.wrong_mark(charset))),
            (Kind::Utf16, Some(Charset::UTF16BE)) => Charset::UTF16BE,
            (Kind::Utf16, _) => Charset::UTF16LE,
            (Kind::Text, marked) => marked.unwrap_or_default(),
            _ => unsaid,
        };
        if self.kind != Kind::Utf16 {
            start.refuse_utf32()?;
        }
        Ok((charset, start.wrong_mark(charset).or_else(|| start.wrong_look(charset))))
    }
}

fn write_text(
    store: &Store,
    charset: Charset,
    settings: ValueSettings,
    start: TextStart,
    rest: impl Read,
) -> Result<Blob> {
    let blob_type = BlobType::text(charset).with_bom(start.marked() == Some(charset));
    store.writer_with(blob_type, settings)?.finish_with(start.followed_by(rest))
}

fn compress(store: &Store, input: impl Read) -> Result<Blob> {
    store.write_filtered(input, BlobType::BINARY, BlobType::user(ZSTD_SUB_TYPE)?)
}
