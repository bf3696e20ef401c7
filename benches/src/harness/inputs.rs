//! The files that are stored and searched, made once and cached.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::folder::files_in;
use super::output_of;

/// Plain files are written in large blocks, which lets the kernel cache them in large units.
pub const WRITE_BYTES: usize = 4 << 20;

/// Every input ends with a line of this needle and [`SECOND`], and has them nowhere else. So a
/// search reads everything, and still has an answer that can be wrong.
pub const NEEDLE: &str = "unfindable sequence";
pub const FIRST: &str = "unfindable";
pub const SECOND: &str = "closing remark";
pub const ABSENT: &str = "undetected sequence";

#[derive(Clone, Copy)]
pub enum Kind {
    /// The HTML of the toolchain's documentation.
    Text,
    /// The toolchain's shared libraries.
    Binaries,
    /// The Rust files of the crates that Cargo has downloaded.
    Source,
    Random,
    /// The letter `a`.
    Repetitive,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Binaries => "binaries",
            Self::Source => "source code",
            Self::Random => "random bytes",
            Self::Repetitive => "one letter",
        }
    }

    /// Where its files lie, and a part of their names. A smoke test reads our own pages, as a
    /// toolchain may come without docs.
    pub(super) fn source(self, is_smoke: bool) -> Result<(PathBuf, &'static str)> {
        let sysroot = || {
            let sysroot = output_of("rustc", &["--print", "sysroot"]);
            sysroot.map(PathBuf::from).context("rustc is needed to find the input files")
        };
        Ok(match self {
            Self::Random | Self::Repetitive => bail!("{} come from no files", self.name()),
            _ if is_smoke => (Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs"), ".md"),
            Self::Text => (sysroot()?.join("share/doc"), ".html"),
            Self::Binaries => (sysroot()?.join("lib"), ".so"),
            Self::Source => {
                let home = std::env::home_dir().map(|home| home.join(".cargo"));
                let cargo = std::env::var_os("CARGO_HOME").map(PathBuf::from).or(home);
                (cargo.context("CARGO_HOME is not set")?.join("registry/src"), ".rs")
            }
        })
    }

    /// An endless supply.
    fn blocks(self, is_smoke: bool) -> Result<Box<dyn Iterator<Item = Result<Vec<u8>>>>> {
        let (folder, marker) = match self {
            Self::Text | Self::Binaries | Self::Source => self.source(is_smoke)?,
            Self::Random => {
                let mut random = fastrand::Rng::with_seed(1);
                return Ok(Box::new(std::iter::repeat_with(move || {
                    let mut block = vec![0; 64 << 10];
                    random.fill(&mut block);
                    Ok(block)
                })));
            }
            Self::Repetitive => {
                return Ok(Box::new(std::iter::repeat_with(|| Ok(vec![b'a'; 64 << 10]))));
            }
        };
        let mut files = files_in(&folder)?;
        files.retain(|file| file.file_name().is_some_and(|n| n.to_string_lossy().contains(marker)));
        // The page of results quotes the needles.
        files.retain(|file| !file.ends_with("benchmarks.md"));
        ensure!(!files.is_empty(), "{} has no {marker} files to use as input", folder.display());
        Ok(Box::new(files.into_iter().cycle().map(|file| Ok(fs::read(file)?))))
    }
}

pub struct Input {
    pub path: PathBuf,
    pub length_bytes: u64,
}

impl Input {
    pub fn cached(folder: &Path, kind: Kind, length_bytes: u64, is_smoke: bool) -> Result<Self> {
        let path = folder.join(format!("{}-{length_bytes}", kind.name().replace(' ', "-")));
        if !path.exists() {
            let mut draft = tempfile::NamedTempFile::new_in(folder)?;
            write(draft.as_file_mut(), kind.blocks(is_smoke)?, length_bytes as usize)?;
            draft.persist(&path)?;
        }
        // Whoever reads it first must not pay for a cold cache.
        std::io::copy(&mut File::open(&path)?, &mut std::io::sink())?;
        Ok(Self { path, length_bytes })
    }
}

fn write(
    file: &mut File,
    mut blocks: impl Iterator<Item = Result<Vec<u8>>>,
    length_bytes: usize,
) -> Result<()> {
    let last_line = format!("\n{NEEDLE}, {SECOND}\n");
    let (mut left_bytes, mut pending) = (length_bytes - last_line.len(), Vec::new());
    while pending.len() < left_bytes {
        if pending.len() < 2 * WRITE_BYTES {
            pending.extend(blocks.next().context("the input ran out")??);
            continue;
        }
        let written_bytes = (pending.len() / WRITE_BYTES - 1) * WRITE_BYTES;
        pending[..written_bytes].chunks(WRITE_BYTES).try_for_each(|block| file.write_all(block))?;
        pending.drain(..written_bytes);
        left_bytes -= written_bytes;
    }
    pending.truncate(left_bytes);
    // The cut must not leave half a character.
    pending.iter_mut().rev().take_while(|byte| !byte.is_ascii()).for_each(|byte| *byte = b' ');
    pending.extend(last_line.bytes());
    file.write_all(&pending)?;
    Ok(file.sync_all()?)
}
