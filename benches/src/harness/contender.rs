//! One side of a race: a process to run, and what to do before it.

use std::ffi::{OsStr, OsString};
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

use super::{Place, aligned, folder};
use crate::report::Target;
use crate::worker::Report;

/// `lobstore get` widens its pipe to this, so every contender gets the same.
const PIPE_BYTES: usize = 1 << 20;

/// What a program prints, or `None` if it is missing or fails.
pub fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// All that a process wrote to standard output, in brief.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    pub start: String,
    length_bytes: u64,
    checksum: u32,
}

impl Answer {
    const START_BYTES: usize = 200;

    /// This is the one consumer of every contender's output.
    fn read(mut output: impl Read) -> Result<Self> {
        let (mut memory, mut start) = (Vec::new(), Vec::new());
        let buffer = aligned(&mut memory, 256 << 10);
        let (mut hasher, mut length_bytes) = (crc32fast::Hasher::new(), 0);
        while let count @ 1.. = output.read(buffer)? {
            hasher.update(&buffer[..count]);
            start.extend(&buffer[..count.min(Self::START_BYTES - start.len())]);
            length_bytes += count as u64;
        }
        let start = String::from_utf8_lossy(&start).into_owned();
        Ok(Self { start, length_bytes, checksum: hasher.finalize() })
    }
}

pub struct Sample {
    pub seconds: f64,
    pub resident_bytes: u64,
    pub heap_bytes: u64,
    pub answer: Answer,
}

/// What a contender must print.
#[derive(Clone, Default)]
pub enum Expectation {
    /// The same as the others in its race.
    #[default]
    Agreement,
    Exactly(String),
    /// Anything, as its exit status is its answer.
    Success,
}

#[derive(Clone, Default)]
pub struct Contender {
    pub name: String,
    pub is_absent: bool,
    /// For the time of the race's first contender, as a multiple of this one's.
    pub target: Option<Target>,
    pub expectation: Expectation,
    command: Vec<OsString>,
    /// A worker times itself. Any other program is timed from start to exit.
    is_worker: bool,
    /// To ripgrep, finding nothing is status 1.
    may_exit_with_1: bool,
    folder_to_clear: Option<PathBuf>,
    folder_to_evict: Option<PathBuf>,
    preparation: Option<Box<Contender>>,
}

impl Contender {
    pub fn program(name: &str, program: impl AsRef<OsStr>) -> Self {
        Self { name: name.to_owned(), ..Self::default() }.argument(program)
    }

    pub fn worker(name: &str, program: &Path) -> Self {
        Self { is_worker: true, ..Self::program(name, program) }
    }

    pub fn argument(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.command.push(argument.as_ref().to_owned());
        self
    }

    pub fn arguments(self, arguments: &[&str]) -> Self {
        arguments.iter().fold(self, Self::argument)
    }

    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    pub fn target(self, target: impl Into<Option<Target>>) -> Self {
        Self { target: target.into(), ..self }
    }

    pub fn answering(self, answer: &str) -> Self {
        Self { expectation: Expectation::Exactly(answer.to_owned()), ..self }
    }

    pub fn answering_anything(self) -> Self {
        Self { expectation: Expectation::Success, ..self }
    }

    pub fn absent_if(self, is_absent: bool) -> Self {
        Self { is_absent, ..self }
    }

    pub(super) fn allowing_status_1(self) -> Self {
        Self { may_exit_with_1: true, ..self }
    }

    /// Every run starts with no store at `place`.
    pub fn fresh(self, place: &Place) -> Self {
        Self { folder_to_clear: Some(place.folder().to_owned()), ..self }
    }

    /// Every run starts with nothing of `place` in the page cache.
    pub fn cold(self, place: &Place) -> Self {
        Self { folder_to_evict: Some(place.folder().to_owned()), ..self }
    }

    /// Every run follows one of `preparation`, which is not timed.
    pub fn after(self, preparation: Self) -> Self {
        Self { preparation: Some(preparation.into()), ..self }
    }

    pub fn on_one_core(mut self) -> Result<Self> {
        let allowed = rustix::thread::sched_getaffinity(None)?;
        let core = (0..rustix::thread::CpuSet::MAX_CPU).find(|&core| allowed.is_set(core));
        let core = core.context("no core is allowed")?.to_string();
        self.command.splice(..0, ["taskset", "--cpu-list", &core].map(OsString::from));
        Ok(self)
    }

    pub fn run(&self) -> Result<Sample> {
        self.preparation.as_deref().map(Self::run).transpose()?;
        self.folder_to_clear.as_deref().map_or(Ok(()), folder::clear)?;
        self.folder_to_evict.as_deref().map_or(Ok(()), folder::evict)?;
        let mut errors = tempfile::tempfile()?;
        let (output, output_end) = std::io::pipe()?;
        rustix::pipe::fcntl_setpipe_size(&output, PIPE_BYTES)?;
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).stdin(Stdio::null()).stdout(output_end);
        command.stderr(errors.try_clone()?);

        // A child's peak memory starts from its parent's, and this resets the parent's.
        std::fs::write("/proc/self/clear_refs", "5").context("cannot reset the peak memory")?;
        let start = Instant::now();
        let child = command.spawn().with_context(|| format!("cannot start {}", self.name))?;
        // The command holds the pipe's other end, and the output ends only once that is closed.
        drop(command);
        let answer = Answer::read(output);
        let end = child.wait4()?;
        let process = Report { seconds: start.elapsed().as_secs_f64(), heap_bytes: 0 };

        errors.rewind()?;
        let errors = std::io::read_to_string(errors)?;
        let is_fine = end.status.success() || self.may_exit_with_1 && end.status.code() == Some(1);
        ensure!(is_fine, "{} failed ({}): {}", self.name, end.status, errors.trim());
        let Report { seconds, heap_bytes } = match self.is_worker {
            true => serde_json::from_str(errors.lines().last().unwrap_or_default())?,
            false => process,
        };
        Ok(Sample { seconds, resident_bytes: end.rusage.maxrss, heap_bytes, answer: answer? })
    }
}
