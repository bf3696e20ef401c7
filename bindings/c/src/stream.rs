//! Streams out of a blob and into a new one.

use std::ffi::c_void;
use std::io::{Seek, SeekFrom, Write};
use std::mem::MaybeUninit;

use engine::{BlobType, BlobWriter, Charset, Compression, ValueSettings};

use crate::arguments::{self, answer, bytes, check_flags, create, required};
use crate::blob::{Blob, fill};
use crate::handle::Handle;
use crate::status::{Failure, Result, Status, call, free};

/// The value is text in UTF-8, which is validated, and which SQL counts in characters.
pub const LOBSTORE_VALUE_TEXT: u32 = 1;
/// Compress the value with LZ4. With no word on compression, the store's default applies.
pub const LOBSTORE_VALUE_LZ4: u32 = 2;
/// Compress the value with Zstandard.
pub const LOBSTORE_VALUE_ZSTD: u32 = 4;
/// Do not compress the value.
pub const LOBSTORE_VALUE_UNCOMPRESSED: u32 = 8;
/// Give the value an index, which lets searches skip what cannot match.
pub const LOBSTORE_VALUE_INDEX: u32 = 16;

/// A stream over a blob. After an error, every later call on it fails the same way.
pub struct Reader {
    reader: engine::Reader,
    length: u64,
}

/// A stream into a new blob, which needs no length and holds no lock. After an error, every later
/// call on it fails the same way.
pub struct Writer(Option<BlobWriter>);

/// Makes a reader at the start of `blob`.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_reader_open(
    blob: Option<&Blob>,
    out: Option<&mut MaybeUninit<*mut Reader>>,
) -> Status {
    let reader_of = |Blob(blob): &Blob| Reader { reader: blob.data().reader(), length: blob.len() };
    call(|| create(out, || required(blob, "blob").map(reader_of)))
}

/// Copies the next bytes into `buffer`, and gives their count. That is less than `buffer_length`
/// only at the end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_reader_read(
    reader: Option<&mut Reader>,
    buffer: *mut c_void,
    buffer_length: usize,
    out: Option<&mut MaybeUninit<usize>>,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let buffer = unsafe { arguments::buffer(buffer, buffer_length) }?;
        let Reader { reader, length } = required(reader, "reader")?;
        answer(out, || fill(buffer, length.saturating_sub(reader.stream_position()?), reader))
    })
}

/// Moves to `offset`, which may be past the end.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_reader_seek(reader: Option<&mut Reader>, offset: u64) -> Status {
    call(|| Ok(required(reader, "reader")?.reader.seek(SeekFrom::Start(offset)).map(drop)?))
}

/// Frees a reader.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_reader_free(reader: Option<Box<Reader>>) {
    free(reader);
}

/// Makes a writer of a temporary blob in the store of `db`. `flags` are LOBSTORE_VALUE_*.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_writer_open(
    db: Option<&Handle>,
    flags: u32,
    out: Option<&mut MaybeUninit<*mut Writer>>,
) -> Status {
    call(|| create(out, || Ok(Writer(Some(new_writer(required(db, "db")?, flags)?)))))
}

/// Adds all of `data`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lobstore_writer_write(
    writer: Option<&mut Writer>,
    data: *const c_void,
    data_length: usize,
) -> Status {
    call(|| {
        // SAFETY: the header demands that many bytes.
        let data = unsafe { bytes(data, data_length, "data") }?;
        Ok(required(writer, "writer")?.0.as_mut().ok_or_else(finished)?.write_all(data)?)
    })
}

/// Ends the stream, and makes its blob. Unless lobstore_set or the like stores that, its pages are
/// free again once it is freed. The writer must still be freed.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_writer_finish(
    writer: Option<&mut Writer>,
    out: Option<&mut MaybeUninit<*mut Blob>>,
) -> Status {
    call(|| {
        create(out, || {
            Ok(Blob(required(writer, "writer")?.0.take().ok_or_else(finished)?.finish()?))
        })
    })
}

/// Frees a writer. One that is unfinished leaves nothing behind.
#[unsafe(no_mangle)]
pub extern "C" fn lobstore_writer_free(writer: Option<Box<Writer>>) {
    free(writer);
}

pub fn new_writer(db: &Handle, flags: u32) -> Result<BlobWriter> {
    let codecs = LOBSTORE_VALUE_LZ4 | LOBSTORE_VALUE_ZSTD | LOBSTORE_VALUE_UNCOMPRESSED;
    check_flags(flags, codecs | LOBSTORE_VALUE_TEXT | LOBSTORE_VALUE_INDEX)?;
    let settings = ValueSettings::new();
    let settings = match flags & codecs {
        0 => settings,
        LOBSTORE_VALUE_LZ4 => settings.with_compression(Compression::Lz4),
        LOBSTORE_VALUE_ZSTD => settings.with_compression(Compression::Zstd),
        LOBSTORE_VALUE_UNCOMPRESSED => settings.with_compression(Compression::None),
        _ => return Err(Failure::misuse("the flags name more than one compression")),
    };
    let has = |flag| flags & flag != 0;
    let settings = if has(LOBSTORE_VALUE_INDEX) { settings.with_index(true) } else { settings };
    let text = has(LOBSTORE_VALUE_TEXT).then(|| BlobType::text(Charset::UTF8));
    Ok(db.writable_store()?.writer_with(text.unwrap_or(BlobType::BINARY), settings)?)
}

fn finished() -> Failure {
    Failure::misuse("the writer has finished")
}
