//! A store for the length of a group, and the contenders that work on it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use tempfile::TempDir;

use super::{Contender, FIRST, Input, SECOND};
use crate::peers::{LARGE, Location, System, key_text};
use crate::worker::{EngineTask, Job, Task, Together};

/// The programs that are built beside this one.
#[derive(Clone)]
pub struct Programs {
    pub lobstore: PathBuf,
    pub worker: PathBuf,
    pub heap_worker: PathBuf,
}

/// Dropping it deletes the store.
pub struct Place {
    pub name: String,
    pub is_absent: bool,
    location: Location,
    programs: Programs,
    _folder: TempDir,
}

impl Place {
    pub(super) fn new(
        system: System,
        folder: TempDir,
        programs: Programs,
        is_absent: bool,
    ) -> Self {
        let location = Location {
            system,
            folder: folder.path().to_owned(),
            page_bytes: None,
            is_shared: false,
            is_compressed: false,
        };
        Self { name: system.name().to_owned(), is_absent, location, programs, _folder: folder }
    }

    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    pub fn with_pages(mut self, page_bytes: u64) -> Self {
        self.location.page_bytes = Some(page_bytes as u32);
        self
    }

    pub fn shared(mut self) -> Self {
        self.location.is_shared = true;
        self
    }

    pub fn compressed(mut self) -> Self {
        self.location.is_compressed = true;
        self
    }

    pub fn system(&self) -> System {
        self.location.system
    }

    pub fn folder(&self) -> &Path {
        &self.location.folder
    }

    pub fn file(&self) -> PathBuf {
        self.location.file()
    }

    pub fn stored_bytes(&self) -> Result<u64> {
        Ok(self.task(&Task::Size).run()?.answer.start.parse()?)
    }

    /// A worker that does `task` through the system's library.
    pub fn task(&self, task: &dyn Work) -> Contender {
        self.start(Contender::worker(&self.name, &self.programs.worker).argument("--job"), task)
    }

    /// The same, with its heap measured.
    pub fn counted(&self, task: &dyn Work) -> Contender {
        self.start(Contender::worker(&self.name, &self.programs.heap_worker), task)
    }

    fn start(&self, worker: Contender, task: &dyn Work) -> Contender {
        let job = serde_json::json!(task.job(self.location.clone()));
        worker.argument(job.to_string()).absent_if(self.is_absent)
    }

    /// `lobstore COMMAND STORE`
    pub fn command(&self, command: &str) -> Contender {
        let lobstore = Contender::program(&self.name, &self.programs.lobstore);
        lobstore.argument(command).argument(self.file())
    }

    fn is_lobstore(&self) -> bool {
        self.system() == System::Lobstore
    }

    /// Stores the large value beside what is there. This and the methods below use lobstore's
    /// command, and a worker for a peer.
    pub fn put(&self, input: &Input) -> Contender {
        if !self.is_lobstore() {
            return self.task(&Task::Put { input: input.path.clone(), copies: 1 });
        }
        let put = self.command("put").argument(key_text(LARGE)).argument(&input.path);
        let pages = self.location.page_bytes.map(|bytes| format!("--page-size={bytes}"));
        pages.into_iter().fold(put, Contender::argument)
    }

    pub fn get(&self) -> Contender {
        match self.system() {
            System::Lobstore => self.command("get").argument(key_text(LARGE)),
            System::File => Contender::program("`cat`", "cat").argument(self.file()),
            _ => self.task(&Task::Get),
        }
    }

    pub fn position(&self, needle: &str) -> Contender {
        match self.is_lobstore() {
            true => self.select(&format!("POSITION('{needle}' IN data)")),
            false => self.task(&Task::Position { needle: needle.to_owned() }),
        }
    }

    /// Counts the values that are like `%FIRST%SECOND%`, which must be one.
    pub fn like(&self) -> Contender {
        let select = format!("SELECT COUNT(*) FROM blobs WHERE data LIKE '%{FIRST}%{SECOND}%'");
        let like = if self.is_lobstore() { self.sql(&select) } else { self.task(&Task::like()) };
        like.answering("1\n")
    }

    /// Stores each file of a tar archive durably.
    pub fn import_tar(&self, archive: &Path) -> Contender {
        if self.is_lobstore() {
            return self.command("import").argument(archive).answering_anything();
        }
        let script = r#"tar -x --no-same-owner -f "$0" -C "$1" && sync -f "$1""#;
        let shell = Contender::program("`tar x` and `sync`", "sh").arguments(&["-c", script]);
        let is_absent = super::output_of("tar", &["--version"]).is_none();
        shell.argument(archive).argument(self.folder()).answering_anything().absent_if(is_absent)
    }

    /// Lists every match of `needle`.
    pub fn find(&self, needle: &str) -> Contender {
        self.command("find").arguments(&["--", needle]).allowing_status_1()
    }

    pub fn fsck(&self) -> Contender {
        self.command("fsck").answering_anything()
    }

    /// Evaluates an expression over the large value, which it calls `data`.
    pub fn select(&self, expression: &str) -> Contender {
        self.sql(&format!("SELECT {expression} FROM blobs WHERE key = '{}'", key_text(LARGE)))
    }

    fn sql(&self, select: &str) -> Contender {
        self.command("sql").arguments(&[select, "--format", "quote"])
    }
}

/// A task of any kind.
pub trait Work {
    fn job(&self, location: Location) -> Job;
}

impl Work for Task {
    fn job(&self, location: Location) -> Job {
        Job::Shared(location, self.clone())
    }
}

impl Work for EngineTask {
    fn job(&self, location: Location) -> Job {
        Job::Engine(location, self.clone())
    }
}

impl Work for Together {
    fn job(&self, location: Location) -> Job {
        Job::Together(location, *self)
    }
}

impl Task {
    pub fn like() -> Self {
        Self::CountLike { first: FIRST.to_owned(), second: SECOND.to_owned() }
    }

    /// Loads all of `input`.
    pub fn load(input: &Input, value_bytes: u64) -> Self {
        let count = (input.length_bytes / value_bytes) as u32;
        Self::Load { input: input.path.clone(), count, value_bytes }
    }
}
