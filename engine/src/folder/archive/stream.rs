//! Telling what an archive is, and undoing the compression around a tar stream.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use flate2::bufread::GzDecoder;

/// A header of tar.
pub(super) const START_BYTES: usize = 512;
const BUFFER_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    /// Old tar files have no mark, so this is also all that is unknown.
    Tar,
    Gzip,
    Zstd,
    Zip,
    /// Compressed by this program.
    Foreign(&'static str),
}

impl Format {
    pub fn of(start: &[u8]) -> Self {
        match start {
            // A tar file starts with a name, which may look like any mark.
            _ if start.get(257..262) == Some(b"ustar") && !start.starts_with(b"PK\x03\x04") => {
                Self::Tar
            }
            [0x1F, 0x8B, ..] => Self::Gzip,
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Foreign("xz"),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Foreign("bzip2"),
            [0x04, 0x22, 0x4D, 0x18, ..] => Self::Foreign("lz4"),
            _ => Self::Tar,
        }
    }
}

type Buffered<R> = BufReader<Chain<Cursor<Vec<u8>>, R>>;

/// The plain tar stream in an input.
pub(super) enum Unpacked<R> {
    Plain(Buffered<R>),
    Gzip(Box<GzDecoder<Buffered<R>>>),
    #[cfg(feature = "zstd")]
    Zstd(zstd::Decoder<'static, Buffered<R>>),
    Ended,
}

impl<R: Read> Unpacked<R> {
    pub fn new(mut input: R) -> io::Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(START_BYTES as u64).read_to_end(&mut start)?;
        let format = Format::of(&start);
        Self::of(format, BufReader::with_capacity(BUFFER_BYTES, Cursor::new(start).chain(input)))
    }

    fn of(format: Format, input: Buffered<R>) -> io::Result<Self> {
        let program = match format {
            Format::Tar => return Ok(Self::Plain(input)),
            Format::Gzip => return Ok(Self::Gzip(Box::new(GzDecoder::new(input)))),
            #[cfg(feature = "zstd")]
            Format::Zstd => {
                return Ok(Self::Zstd(zstd::Decoder::with_buffer(input)?.single_frame()));
            }
            #[cfg(not(feature = "zstd"))]
            Format::Zstd => "zstd",
            Format::Foreign(program) => program,
            Format::Zip => {
                return Err(io::Error::other(
                    "it is a zip archive, whose list of files is at its end; give it as a file",
                ));
            }
        };
        Err(io::Error::other(format!(
            "it is compressed with {program}; pipe it in through \"{program} -dc\""
        )))
    }

    /// Goes on to the next frame. The decoders would, but take the zeros that bsdtar pads its
    /// output with for a damaged one.
    fn after_frame(self) -> io::Result<Self> {
        let (format, mut input) = match self {
            Self::Gzip(decoder) => (Format::Gzip, decoder.into_inner()),
            #[cfg(feature = "zstd")]
            Self::Zstd(decoder) => (Format::Zstd, decoder.finish()),
            _ => return Ok(Self::Ended),
        };
        match input.fill_buf()?.first().copied() {
            Some(1..) => Self::of(format, input),
            _ if is_all_zeros(input)? => Ok(Self::Ended),
            _ => Err(io::Error::other("other data follows the compressed stream")),
        }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match self {
                Self::Plain(input) => input.read(buffer)?,
                Self::Gzip(decoder) => decoder.read(buffer)?,
                #[cfg(feature = "zstd")]
                Self::Zstd(decoder) => decoder.read(buffer)?,
                Self::Ended => return Ok(0),
            };
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            *self = std::mem::replace(self, Self::Ended).after_frame()?;
        }
    }
}

/// Reads `input` to its end, or to the first block with anything else in it.
pub(super) fn is_all_zeros(mut input: impl BufRead) -> io::Result<bool> {
    loop {
        let block = input.fill_buf()?;
        let count = block.len();
        if count == 0 || block.iter().any(|byte| *byte != 0) {
            return Ok(count == 0);
        }
        input.consume(count);
    }
}
