//! A value together with all that its record says of it.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lobstore_format::{Content, Record, SIDE_CONTENT_BYTES};

use super::{Attributes, BlobType, Boundaries, Name, SegmentInfo, Segments};
use crate::blob::tree::{Builder, Draft};
use crate::blob::{Locator, Stored};
use crate::charset::Charset;
use crate::error::{Damage, Error, Result};
use crate::pages::{Holds, PageReader, Space};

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

    /// The blob after an edit: the same type and attributes, and no segment boundaries.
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
        let locator = |content: Content, charset: Option<Charset>| match (content.level(), charset)
        {
            (0, None) => content.tail.into(),
            _ => Arc::new(Stored {
                content,
                pages: pages.clone(),
                charset,
                label: name.map(Name::label),
            })
            .locator(),
        };
        Some(Self {
            level: record.data.level(),
            data: locator(record.data, blob_type.charset()),
            blob_type,
            boundaries: record.segments.map(|segments| Boundaries {
                ends: locator(segments.ends, None),
                longest_bytes: segments.longest_bytes,
            }),
            attributes: record.attributes.map(|content| locator(content, None)).unwrap_or_default(),
            version: record.version,
            modified_micros: record.modified_micros,
            is_as_stored: true,
        })
    }

    /// Writes whatever pages the blob needs in `space`. Returns its record, and what keeps the
    /// record's pages until a commit adopts them.
    pub(crate) fn draft(&self, space: &Arc<Space>) -> Result<(Record, Holds)> {
        let mut holds = Holds::default();
        let mut build = |value: &Locator, charset, room_bytes| {
            let Draft { content, holds: more } = Builder::build(space, charset, room_bytes, value)?;
            holds.add(more);
            Ok::<_, Error>(content)
        };
        let mut record = new_record();
        record.data =
            build(&self.data, self.blob_type.charset(), space.pager.page_size.content_bytes())?;
        if let Some(Boundaries { ends, longest_bytes }) = &self.boundaries {
            let ends = build(ends, None, SIDE_CONTENT_BYTES)?;
            record.segments =
                Some(lobstore_format::Segments { longest_bytes: *longest_bytes, ends });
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
