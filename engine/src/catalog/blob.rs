//! A value together with all that its record says of it.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lobstore_format::v2::{Content, Record};
use lobstore_format::{Compression, SIDE_CONTENT_BYTES, ValueSettings};

use super::{Attributes, BlobType, Boundaries, Name, SegmentInfo, Segments};
use crate::blob::summary::{self, Shape};
use crate::blob::tree::{Builder, Draft, Packing};
use crate::blob::{Locator, Origin, Stored};
use crate::charset::Charset;
use crate::error::{Damage, Error, Result};
use crate::pages::{Gatherer, Holds, PageReader, Pager, Space};

/// A value with its type and segment boundaries: what a store keeps under a name.
///
/// Like its [`Locator`], it never changes and reads nothing until asked. Any locator converts to a
/// binary blob.
///
/// ```
/// use lobstore::{Blob, BlobType};
///
/// let store = lobstore::Store::in_memory()?;
/// store.set("map", Blob::new("tiles").with_type(BlobType::user(-5)?))?;
/// let blob = store.blob("map")?.expect("just stored");
/// assert_eq!((blob.len(), blob.level(), blob.blob_type().sub_type()), (5, 0, -5));
/// # Ok::<(), lobstore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Blob {
    data: Locator,
    blob_type: BlobType,
    /// The type and the bytes are as a record has them, so they agree.
    is_as_stored: bool,
    pub(crate) boundaries: Option<Boundaries>,
    /// Encoded, and empty if there are none.
    attributes: Locator,
    settings: ValueSettings,
    /// Those of them that were asked for by name. Only such a compression converts stored bytes.
    pub(crate) asked: ValueSettings,
    level: u8,
    version: u64,
    modified_micros: u64,
}

impl Blob {
    /// A binary blob of `data`.
    pub fn new(data: impl Into<Locator>) -> Self {
        Self { data: data.into(), ..Self::default() }
    }

    /// The same bytes as another type. Text is validated when the blob is stored.
    pub fn with_type(self, blob_type: BlobType) -> Self {
        Self { blob_type, is_as_stored: false, ..self }
    }

    /// The same blob, to be stored as `settings` say. Bytes that are stored under another
    /// compression are then converted, and so are not shared.
    ///
    /// What stays unsaid is as in the stored value that most of the bytes come from, or else as in
    /// the store's defaults. Copies and edits keep a blob's settings.
    ///
    /// ```
    /// use lobstore::{Blob, Compression, ValueSettings};
    ///
    /// let store = lobstore::Store::in_memory()?;
    /// let lz4 = ValueSettings::new().with_compression(Compression::Lz4);
    /// store.set("log", Blob::new("started\n").with_settings(lz4))?;
    /// store.append("log", "all is well\n".repeat(100_000))?;
    /// assert!(store.blob("log")?.expect("just stored").stored_bytes()? < 10_000);
    /// # Ok::<(), lobstore::Error>(())
    /// ```
    pub fn with_settings(self, settings: ValueSettings) -> Self {
        Self { settings: settings.or(self.settings), asked: settings.or(self.asked), ..self }
    }

    /// The same blob, with `fallback` for the settings that are unsaid. It converts nothing.
    pub(crate) fn or_settings(self, fallback: ValueSettings) -> Self {
        Self { settings: self.settings.or(fallback), ..self }
    }

    /// The blob's settings, and for the rest those of the longest piece that `pager` stores.
    pub(crate) fn inherited_settings(&self, pager: &Pager) -> ValueSettings {
        if self.settings.is_complete() {
            return self.settings;
        }
        let stored = self.data.pieces().filter(|piece| piece.is_stored_in(pager));
        match stored.max_by_key(|piece| piece.len()).map(|piece| &piece.origin) {
            Some(Origin::Stored(stored)) => self.settings.or(stored.settings),
            _ => self.settings,
        }
    }

    /// How the blob's bytes are stored, and those that are added to it.
    pub fn settings(&self) -> ValueSettings {
        self.settings
    }

    /// The length of the bytes as they are stored, which for a plain blob is its length. Shared
    /// bytes count in full, and the tree that leads to them does not.
    ///
    /// # Errors
    ///
    /// It reads the pointer pages of a compressed blob, and no payload. One may be `Damaged`.
    pub fn stored_bytes(&self) -> Result<u64> {
        crate::blob::stored_bytes(&self.data)
    }

    /// How many of the blob's bytes its index covers. A search reads all the others: a value under
    /// 256 KiB, bytes that look random, and the last few that were added.
    ///
    /// # Errors
    ///
    /// `Damaged` if the map of the index is.
    pub fn indexed_bytes(&self) -> Result<u64> {
        summary::covered_bytes(&self.data)
    }

    /// The blob after an edit: the same type, settings and attributes, and no segment boundaries.
    pub(crate) fn edited(&self, data: Locator) -> Self {
        Self { data, boundaries: None, is_as_stored: false, ..self.clone() }
    }

    /// Takes the same bytes from elsewhere.
    pub(crate) fn replace_with_equal(&mut self, data: Locator) {
        self.data = data;
    }

    /// The same blob with other attributes. They are kept through copies and edits.
    ///
    /// # Errors
    ///
    /// `Limit` if they take more than 65,535 bytes, counting five for each beside its text.
    pub fn with_attributes(self, attributes: &Attributes) -> Result<Self> {
        Ok(Self { attributes: attributes.encode()?.into(), ..self })
    }

    /// Reads the blob's attributes.
    pub fn attributes(&self) -> Result<Attributes> {
        Attributes::decode(&self.attributes)
    }

    /// The bytes.
    pub fn data(&self) -> &Locator {
        &self.data
    }

    pub(crate) fn into_data(self) -> Locator {
        self.data
    }

    /// The length in bytes.
    pub fn len(&self) -> u64 {
        self.data.len()
    }

    /// Whether the blob has no bytes.
    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }

    /// The subtype, character set and collation.
    pub fn blob_type(&self) -> BlobType {
        self.blob_type
    }

    /// The height of the stored tree: 0 if the record holds the bytes, 1 if it holds extents, and
    /// 2 or more if pointer pages do. It is 0 for a blob that has not been written.
    pub fn level(&self) -> u8 {
        self.level
    }

    /// A number that differs for every write in the store. It is 0 until the blob is committed.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// When the blob was written.
    pub fn modified(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_micros(self.modified_micros)
    }

    /// The count of segments and the length of the longest, or `None` for a stream blob.
    pub fn segment_info(&self) -> Option<SegmentInfo> {
        self.boundaries.as_ref().map(Boundaries::info)
    }

    /// The segments as they were put. A stream blob is one segment, or none if it is empty.
    pub fn segments(&self) -> Segments {
        Segments::new(self.data.clone(), self.boundaries.as_ref())
    }

    /// Decodes a record that was found in catalog page `page`.
    pub(crate) fn decode(
        name: &Name,
        record: &[u8],
        pages: &Arc<PageReader>,
        page: u64,
    ) -> Result<Self> {
        let damaged = |reason| {
            let damage = Damage { blob: Some(name.to_string()), ..Damage::new(page, reason) };
            Error::damaged(damage, &pages.pager.name)
        };
        let record =
            Record::decode(record, pages.pager.page_size).map_err(|e| damaged(e.reason()))?;
        Self::of_record(Some(name), record, pages).ok_or_else(|| damaged("unknown blob type"))
    }

    pub(crate) fn of_record(
        name: Option<&Name>,
        record: Record,
        pages: &Arc<PageReader>,
    ) -> Option<Self> {
        let blob_type = BlobType::from_tag(record.type_tag, record.data.length_bytes())?;
        let locator = |content: Content,
                       charset: Option<Charset>,
                       settings: ValueSettings,
                       is_mixed,
                       summaries| {
            if content.level() == 0 && charset.is_none() && settings.is_plain() {
                return content.tail.into();
            }
            let (pages, label) = (pages.clone(), name.map(Name::label));
            Arc::new(Stored { content, pages, charset, label, settings, is_mixed, summaries })
                .locator()
        };
        let side = |content| locator(content, None, ValueSettings::PLAIN, false, None);
        Some(Self {
            level: level_of(&record),
            settings: record.settings,
            asked: ValueSettings::new(),
            data: locator(
                record.data,
                blob_type.charset(),
                record.settings,
                record.is_mixed,
                record.summaries.map(Box::new),
            ),
            blob_type,
            boundaries: record.segments.map(|segments| Boundaries {
                ends: side(segments.ends),
                longest_bytes: segments.longest_bytes,
            }),
            attributes: record.attributes.map(side).unwrap_or_default(),
            version: record.version,
            modified_micros: record.modified_micros,
            is_as_stored: true,
        })
    }

    /// Writes whatever pages the blob needs in `space`. Returns its record, and what keeps the
    /// record's pages until a commit adopts them.
    pub(crate) fn draft(&self, space: &Arc<Space>) -> Result<(Record, Holds)> {
        self.draft_into(space, None)
    }

    /// As [`Blob::draft`], but pages of the value may be left waiting in `gatherer`.
    pub(crate) fn draft_into(
        &self,
        space: &Arc<Space>,
        gatherer: Option<&Arc<Gatherer>>,
    ) -> Result<(Record, Holds)> {
        let mut record = new_record();
        record.settings = self.settings.or(ValueSettings::PLAIN);
        let converts = self.asked.said_compression().is_some();
        let packing = Packing { compression: self.settings.compression(), converts, gatherer };
        let (charset, room_bytes) =
            (self.blob_type.charset(), space.pager.page_size.content_bytes());
        let data = Builder::build_packed(space, charset, room_bytes, &self.data, packing)?;
        let summaries = match self.settings.is_indexed() {
            true => summary::revise(space, Shape::STANDARD, &self.data, &data)?,
            false => None,
        };
        let Draft { content, mut holds, is_mixed } = data;
        if let Some((summaries, more)) = summaries {
            record.summaries = Some(summaries);
            holds.add(more);
        }
        (record.data, record.is_mixed) = (content, is_mixed);
        let mut build = |value: &Locator, charset, room_bytes| {
            let side = Builder::build(space, charset, room_bytes, value)?;
            holds.add(side.holds);
            Ok::<_, Error>(side.content)
        };
        if let Some(Boundaries { ends, longest_bytes }) = &self.boundaries {
            let ends = build(ends, None, SIDE_CONTENT_BYTES)?;
            record.segments =
                Some(lobstore_format::v2::Segments { longest_bytes: *longest_bytes, ends });
        }
        if !self.attributes.is_empty() {
            record.attributes = Some(build(&self.attributes, None, SIDE_CONTENT_BYTES)?);
        }
        record.type_tag = self.true_type()?.to_tag();
        Ok((record, holds))
    }

    /// The type, less any claim that the bytes do not bear out. An edit can remove a mark.
    pub(crate) fn true_type(&self) -> Result<BlobType> {
        let blob_type = self.blob_type;
        if self.is_as_stored {
            return Ok(blob_type);
        }
        if let Some(bom) = blob_type.charset().filter(|_| blob_type.has_bom()).map(Charset::bom) {
            return Ok(blob_type.with_bom(self.data.slice(..bom.len() as u64).to_vec()? == bom));
        }
        let is_empty_bits = blob_type.unused_bits().is_some() && self.data.is_empty();
        Ok(if is_empty_bits { BlobType::bits(0) } else { blob_type })
    }
}

/// The level of a record's value. Blocks that the record itself holds are at level 0.
pub(crate) fn level_of(record: &Record) -> u8 {
    let is_packed = record.settings.compression() != Compression::None;
    if is_packed && !record.data.has_pages() { 0 } else { record.data.level() }
}

/// An empty record, dated now.
pub(crate) fn new_record() -> Record {
    let mut record = Record::default();
    let now = crate::sync::time_since_epoch();
    record.modified_micros = now.as_micros().try_into().unwrap_or(u64::MAX);
    record
}

impl<T: Into<Locator>> From<T> for Blob {
    fn from(data: T) -> Self {
        Self::new(data)
    }
}

impl From<&Blob> for Blob {
    fn from(blob: &Blob) -> Self {
        blob.clone()
    }
}
