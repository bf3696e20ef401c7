//! Where results go: standard output, or a file.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lobstore::Name;
use serde_json::Value;

use crate::{Result, printable, progress};

/// Smaller than a chunk of a blob, so that chunks go to the descriptor with no copy.
const BUFFER_BYTES: usize = 16 << 10;

static HAS_CLOSED_PIPE: AtomicBool = AtomicBool::new(false);

/// Whether the reader of an [`Output`] has gone away.
pub fn has_closed_pipe() -> bool {
    HAS_CLOSED_PIPE.load(Relaxed)
}

/// Whether `error` says just that. Any other failure counts, whatever became of the reader.
pub fn is_closed_pipe(error: &lobstore::Error) -> bool {
    has_closed_pipe() && io::Error::from(error.clone()).kind() == io::ErrorKind::BrokenPipe
}

/// A standard stream as a plain file, without the line buffer that `std` puts in front of it.
pub fn as_file(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// A buffered writer whose errors name it. Call [`Output::finish`] to hear of the last one.
pub struct Output {
    file: BufWriter<File>,
    name: String,
    is_terminal: bool,
}

impl Output {
    pub fn stdout() -> Result<Self> {
        Ok(Self::new(as_file(io::stdout())?, "standard output".to_owned()))
    }

    pub fn new(file: File, name: String) -> Self {
        let is_terminal = file.is_terminal();
        Self { file: BufWriter::with_capacity(BUFFER_BYTES, file), name, is_terminal }
    }

    /// At its other end may be a pager, or a `put` with a progress bar of its own.
    pub fn is_pipe(&self) -> bool {
        self.file.get_ref().metadata().is_ok_and(|metadata| metadata.file_type().is_fifo())
    }

    /// Has a pipe hold more, so that its two ends wait for each other less often.
    pub fn widen_pipe(&self) {
        // Anything but a pipe refuses, as does a system with a lower limit, and that is harmless.
        #[cfg(target_os = "linux")]
        let _ = rustix::pipe::fcntl_setpipe_size(self.file.get_ref(), 1 << 20);
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Lets `write!` work without an import.
    pub fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> io::Result<()> {
        Write::write_fmt(self, text)
    }

    /// A name as it should be written here: escaped for a terminal, and exact for a program.
    pub fn spelling(&self, name: &Name) -> Vec<u8> {
        match name.key() {
            Some(key) if self.is_terminal => printable::text(key).into_bytes(),
            Some(key) => key.to_vec(),
            None => name.to_string().into_bytes(),
        }
    }

    /// Writes `value` on one line, without the line's end.
    pub fn write_json(&mut self, value: &Value) -> io::Result<()> {
        self.write_all(printable::json(value).as_bytes())
    }

    /// Prints a command's whole result.
    pub fn print(line: impl std::fmt::Display) -> Result {
        let mut output = Self::stdout()?;
        writeln!(output, "{line}")?;
        output.finish()
    }

    /// Prints a command's whole result as JSON.
    pub fn print_json(value: &Value) -> Result {
        let mut output = Self::stdout()?;
        output.write_json(value)?;
        writeln!(output)?;
        output.finish()
    }

    pub fn finish(mut self) -> Result {
        Ok(self.flush()?)
    }

    fn explain(&self, error: io::Error) -> io::Error {
        if error.kind() == io::ErrorKind::BrokenPipe {
            HAS_CLOSED_PIPE.store(true, Relaxed);
        }
        io::Error::new(error.kind(), format!("cannot write to {}: {error}", self.name))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match self.is_terminal && bytes.contains(&b'\n') {
            true => progress::suspend(|| {
                self.file.write_all(bytes).and_then(|()| self.file.flush()).map(|()| bytes.len())
            }),
            false => self.file.write(bytes),
        };
        written.map_err(|error| self.explain(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|error| self.explain(error))
    }
}
