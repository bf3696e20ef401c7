//! A blob's record: the value of a catalog leaf cell.
//!
//! | Size | Field | Present |
//! |--:|---|---|
//! | 8 | version | always |
//! | 8 | time of the write, in microseconds since 1970 | always |
//! | 1 | flags | always |
//! | 7 | the type tag | flag 1 |
//! | 2 | the settings | flag 8 |
//! | varies | content: the value | always |
//! | 8, varies | the longest segment; content: the segments' ends | flag 2 |
//! | varies | content: the attributes | flag 4 |
//! | varies | contents: the map of the summaries, then their slabs | flag 32 |
//!
//! A content is a level (1 byte), then the count of entries, of tail bytes and of tail characters
//! (2 bytes each), then the entries and the tail. Flag 16 has no field.
//!
//! The longest record and key leave 11 bytes of the smallest page unused.

use crate::bytes::{Fields, require};
use crate::node::NodeEntry;
use crate::{Entry, Features, MAX_BLOB_BYTES, Malformed, NodeOf, PageSize, ValueSettings};

/// The longest catalog key, namespace byte included. Three fit in the smallest branch page.
pub const MAX_CATALOG_KEY_BYTES: usize = 1100;
/// The room in a record for the entries and tail of the segment ends, and of the attributes.
pub const SIDE_CONTENT_BYTES: usize = 384;

const HAS_TYPE: u8 = 1;
const HAS_SEGMENTS: u8 = 2;
const HAS_ATTRIBUTES: u8 = 4;
const HAS_SETTINGS: u8 = 8;
const IS_MIXED: u8 = 16;
const HAS_SUMMARIES: u8 = 32;
const KNOWN_FLAGS: u8 =
    HAS_TYPE | HAS_SEGMENTS | HAS_ATTRIBUTES | HAS_SETTINGS | IS_MIXED | HAS_SUMMARIES;

/// A content in a store with no required feature.
pub type Content = ContentOf<Entry>;
/// Segment boundaries in a store with no required feature.
pub type Segments = SegmentsOf<Entry>;
/// A record in a store with no required feature.
pub type Record = RecordOf<Entry>;

/// A string of bytes: the top node of its tree, then a short tail.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ContentOf<E> {
    /// The top node. It has no entries at level 0.
    pub node: NodeOf<E>,
    /// The last bytes.
    pub tail: Vec<u8>,
    /// The characters in the tail, if the blob is text.
    pub tail_char_count: u16,
}

impl<E> Default for ContentOf<E> {
    fn default() -> Self {
        Self { node: NodeOf::default(), tail: Vec::new(), tail_char_count: 0 }
    }
}

impl<E: NodeEntry> ContentOf<E> {
    /// 0 if the record holds the bytes, 1 if it holds extents, 2 and up if it holds children.
    pub fn level(&self) -> u8 {
        if self.node.entries().is_empty() { 0 } else { self.node.height() + 1 }
    }

    /// The length of the string.
    pub fn length_bytes(&self) -> u64 {
        self.node.length_bytes() + self.tail.len() as u64
    }

    fn write(&self, out: &mut Vec<u8>) {
        out.push(self.level());
        out.extend((self.node.entries().len() as u16).to_le_bytes());
        out.extend((self.tail.len() as u16).to_le_bytes());
        out.extend(self.tail_char_count.to_le_bytes());
        self.node.write(out);
        out.extend(&self.tail);
    }

    fn read(fields: &mut Fields<'_>, page_size: PageSize, room: usize) -> Result<Self, Malformed> {
        let (level, count) = (fields.u8()?, fields.u16()?);
        let (tail_bytes, tail_char_count) = (fields.u16()?, fields.u16()?);
        require((level == 0) == (count == 0), "the level does not match the entries")?;
        require(tail_char_count <= tail_bytes, "more characters than bytes")?;
        let bytes_before = fields.0.len();
        let node = NodeOf::read(fields, level.saturating_sub(1), count, page_size)?;
        let content =
            Self { node, tail: fields.take(tail_bytes.into())?.to_vec(), tail_char_count };
        require(bytes_before - fields.0.len() <= room, "a record is too long")?;
        require(content.length_bytes() <= MAX_BLOB_BYTES, "the blob is too long")?;
        Ok(content)
    }
}

/// How a blob's bytes are to be understood. All zero is plain binary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TypeTag {
    /// 0 for binary, 1 for text, and negative for users' own.
    pub sub_type: i16,
    /// The character set of text, and 0 otherwise.
    pub charset: u16,
    /// The collation of text.
    pub collation: u8,
    /// Whether the first character of text is a byte-order mark.
    pub has_bom: bool,
    /// For a bit string, the bits of the last byte that count, 1 to 8; and 0 otherwise.
    pub last_byte_bits: u8,
}

/// The boundaries of a segmented blob.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SegmentsOf<E> {
    /// The length of the longest segment.
    pub longest_bytes: u64,
    /// The offset at which each segment ends, 8 bytes apiece.
    pub ends: ContentOf<E>,
}

/// The index of a value, as [`summary`](crate::summary) describes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SummariesOf<E> {
    /// An encoded [`Map`](crate::summary::Map).
    pub map: ContentOf<E>,
    /// The slabs that it lists, end to end.
    pub slabs: ContentOf<E>,
}

/// All that the catalog keeps for one blob.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordOf<E> {
    /// Rises with every write in the store. Moving a blob's pages leaves it alone.
    pub version: u64,
    /// The time of the write, in microseconds since 1970.
    pub modified_micros: u64,
    /// The type of the value.
    pub type_tag: TypeTag,
    /// How new bytes of the value are stored. Decoding gives every setting.
    pub settings: ValueSettings,
    /// Whether the value shares runs that were stored under another compression.
    pub is_mixed: bool,
    /// The value.
    pub data: ContentOf<E>,
    /// Its segment boundaries.
    pub segments: Option<SegmentsOf<E>>,
    /// Its encoded attributes.
    pub attributes: Option<ContentOf<E>>,
    /// Its index.
    pub summaries: Option<SummariesOf<E>>,
}

impl<E> Default for RecordOf<E> {
    fn default() -> Self {
        Self {
            version: 0,
            modified_micros: 0,
            type_tag: TypeTag::default(),
            settings: ValueSettings::PLAIN,
            is_mixed: false,
            data: ContentOf::default(),
            segments: None,
            attributes: None,
            summaries: None,
        }
    }
}

impl<E: NodeEntry> RecordOf<E> {
    /// What a build needs in order to follow the record's own fields. Its entries may need more.
    pub fn features(&self) -> Features {
        self.settings.features()
            | Features::COMPRESSION.only_if(self.is_mixed)
            | Features::SUMMARIES.only_if(self.summaries.is_some())
    }

    /// The value, then whichever other contents the record has.
    pub fn contents(&self) -> impl Iterator<Item = &ContentOf<E>> {
        let ends = self.segments.as_ref().map(|segments| &segments.ends);
        let summaries = self.summaries.iter().flat_map(|them| [&them.map, &them.slabs]);
        [Some(&self.data), ends, self.attributes.as_ref()].into_iter().flatten().chain(summaries)
    }

    /// The cell's value.
    pub fn encode(&self) -> Vec<u8> {
        let mut out =
            Vec::with_capacity(31 + self.data.node.encoded_bytes() + self.data.tail.len());
        out.extend(self.version.to_le_bytes());
        out.extend(self.modified_micros.to_le_bytes());
        let tag = self.type_tag;
        let has_type = tag != TypeTag::default();
        out.push(
            (u8::from(has_type) * HAS_TYPE)
                | (u8::from(self.segments.is_some()) * HAS_SEGMENTS)
                | (u8::from(self.attributes.is_some()) * HAS_ATTRIBUTES)
                | (u8::from(!self.settings.is_plain()) * HAS_SETTINGS)
                | (u8::from(self.is_mixed) * IS_MIXED)
                | (u8::from(self.summaries.is_some()) * HAS_SUMMARIES),
        );
        if has_type {
            out.extend(tag.sub_type.to_le_bytes());
            out.extend(tag.charset.to_le_bytes());
            out.extend([tag.collation, tag.has_bom.into(), tag.last_byte_bits]);
        }
        if !self.settings.is_plain() {
            out.extend(self.settings.encode());
        }
        self.data.write(&mut out);
        if let Some(segments) = &self.segments {
            out.extend(segments.longest_bytes.to_le_bytes());
            segments.ends.write(&mut out);
        }
        if let Some(attributes) = &self.attributes {
            attributes.write(&mut out);
        }
        if let Some(SummariesOf { map, slabs }) = &self.summaries {
            map.write(&mut out);
            slabs.write(&mut out);
        }
        out
    }

    /// The version of an encoded record.
    pub fn version_of(encoded: &[u8]) -> Option<u64> {
        Fields(encoded).u64().ok()
    }

    /// Sets the version of a record that [`Record::encode`] made.
    pub fn set_version(encoded: &mut [u8], version: u64) {
        encoded[..8].copy_from_slice(&version.to_le_bytes());
    }

    /// Decodes a cell's value.
    pub fn decode(bytes: &[u8], page_size: PageSize) -> Result<Self, Malformed> {
        let mut fields = Fields(bytes);
        let (version, modified_micros, flags) = (fields.u64()?, fields.u64()?, fields.u8()?);
        require(flags & !KNOWN_FLAGS == 0, "unknown record flags")?;
        let mut record = Self { version, modified_micros, ..Self::default() };
        if flags & HAS_TYPE != 0 {
            record.type_tag = TypeTag {
                sub_type: fields.u16()?.cast_signed(),
                charset: fields.u16()?,
                collation: fields.u8()?,
                has_bom: fields.u8()? != 0,
                last_byte_bits: fields.u8()?,
            };
        }
        if flags & HAS_SETTINGS != 0 {
            record.settings = ValueSettings::decode(fields.array()?)?.or(ValueSettings::PLAIN);
        }
        record.is_mixed = flags & IS_MIXED != 0;
        record.data = ContentOf::read(&mut fields, page_size, page_size.content_bytes())?;
        if flags & HAS_SEGMENTS != 0 {
            let longest_bytes = fields.u64()?;
            let ends = ContentOf::read(&mut fields, page_size, SIDE_CONTENT_BYTES)?;
            require(ends.length_bytes().is_multiple_of(8), "a segment boundary is cut short")?;
            record.segments = Some(SegmentsOf { longest_bytes, ends });
        }
        if flags & HAS_ATTRIBUTES != 0 {
            record.attributes = Some(ContentOf::read(&mut fields, page_size, SIDE_CONTENT_BYTES)?);
        }
        if flags & HAS_SUMMARIES != 0 {
            let mut read = || ContentOf::read(&mut fields, page_size, page_size.summary_bytes());
            record.summaries = Some(SummariesOf { map: read()?, slabs: read()? });
        }
        fields.finish().map(|()| record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::testing::{hex, patched, refusal};
    use crate::{Child, Compression, Node, PageRef};

    const SIZE: PageSize = PageSize::ALL[0];
    const GOLDEN: &str = "0100000000000000 0200000000000000 07   feff 0400 05 01 06
        01 0100 0100 0100   01000000 01000000 0000000000000000 61   62
        0200000000000000    00 0000 0800 0000   0200000000000000
        00 0000 0100 0000   7a";

    fn tail(bytes: &[u8]) -> Content {
        Content { tail: bytes.to_vec(), ..Content::default() }
    }

    fn record() -> Record {
        let node = Node::new(0, vec![Entry::Inline { bytes: b"a".to_vec(), char_count: 1 }]);
        let type_tag =
            TypeTag { sub_type: -2, charset: 4, collation: 5, has_bom: true, last_byte_bits: 6 };
        Record {
            version: 1,
            modified_micros: 2,
            type_tag,
            data: Content { node, tail: b"b".to_vec(), tail_char_count: 1 },
            segments: Some(Segments { longest_bytes: 2, ends: tail(&2u64.to_le_bytes()) }),
            attributes: Some(tail(b"z")),
            ..Record::default()
        }
    }

    #[test]
    fn a_record_has_its_golden_bytes_and_leaves_out_what_it_lacks() {
        let mut golden = hex(GOLDEN);
        assert_eq!(record().encode(), golden);
        assert_eq!(Record::decode(&golden, SIZE), Ok(record()));
        Record::set_version(&mut golden, 9);
        assert_eq!(Record::decode(&golden, SIZE), Ok(Record { version: 9, ..record() }));
        assert_eq!(Record::version_of(&golden), Some(9));
        assert_eq!(Record::default().encode(), [0; 24]);
    }

    #[test]
    fn settings_have_their_golden_bytes_and_need_their_feature() {
        let settings = ValueSettings::PLAIN.with_compression(Compression::Lz4);
        let record = Record { settings, is_mixed: true, ..Record::default() };
        let golden = record.encode();
        assert_eq!(golden[16..18], hex("18 02"));
        assert_eq!(record.features(), Features::COMPRESSION);
        assert_eq!(Record::decode(&golden, SIZE), Ok(record));
        assert_eq!(refusal(Record::decode(&patched(&golden, 17, &[9]), SIZE)), "unknown settings");
    }

    #[test]
    fn unsound_fields_are_refused() {
        let (golden, reason) = (hex(GOLDEN), |bytes: &[u8]| refusal(Record::decode(bytes, SIZE)));
        for (offset, byte, expected) in [
            (16, 0x87, "unknown record flags"),
            (16, 0x03, "bytes are left over after the last field"),
            (24, 0, "the level does not match the entries"),
            (24, 42, "the tree is too tall"),
            (29, 2, "more characters than bytes"),
            (60, 7, "a segment boundary is cut short"),
        ] {
            assert_eq!(reason(&patched(&golden, offset, &[byte])), expected);
        }
        for length in 0..golden.len() {
            assert_eq!(reason(&golden[..length]), "a field runs past the end");
        }
    }

    #[test]
    fn each_content_may_reach_its_limit_and_not_pass_it() {
        let decode = |record: Record| Record::decode(&record.encode(), SIZE).map(drop);
        let data = |length| decode(Record { data: tail(&vec![0; length]), ..record() });
        let side = |length| decode(Record { attributes: Some(tail(&vec![0; length])), ..record() });
        let reference = PageRef { page: 2, checksum: 0 };
        let child = Child { reference, length_bytes: MAX_BLOB_BYTES, char_count: 0 };
        let longest = |bytes| {
            let data = Content { node: Node::new(1, vec![Entry::Child(child)]), ..tail(bytes) };
            decode(Record { data, ..record() })
        };
        assert_eq!([data(1952), side(384), longest(b"")], [Ok(()); 3]);
        assert_eq!([data(1953), side(385)].map(refusal), ["a record is too long"; 2]);
        assert_eq!(refusal(longest(b"x")), "the blob is too long");
    }
}
