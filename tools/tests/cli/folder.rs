//! A temporary folder to run the binary in.

use std::fs;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_lobstore");
pub const PAGE_BYTES: u64 = 8192;
/// More than any pipe holds.
pub const BIG_BYTES: usize = 3 << 20;
const NOBODY: u32 = 65534;

pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(|| rng.u8(..)).take(length).collect()
}

/// Dropping it asserts that fsck finds each `*.lob` clean. A store damaged on purpose is `*.bad`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder whose `s.lob` holds these blobs.
    pub fn with(blobs: &[(&str, &[u8])]) -> Self {
        let folder = Self::new();
        let store = folder.store();
        blobs.iter().for_each(|(key, bytes)| store.set(key, *bytes).unwrap());
        folder
    }

    /// `s.lob` through the library.
    pub fn store(&self) -> lobstore::Store {
        lobstore::Store::open(self.path("s.lob")).unwrap()
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(mode)).unwrap();
    }

    /// The names in a folder, in order.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    /// Copies `s.lob` to `s.bad`, and spoils these pages of the copy.
    pub fn damage(&self, pages: &[u64]) {
        fs::copy(self.path("s.lob"), self.path("s.bad")).unwrap();
        let file = fs::File::options().write(true).open(self.path("s.bad")).unwrap();
        pages.iter().for_each(|page| file.write_all_at(&[0x5A; 64], page * PAGE_BYTES).unwrap());
    }

    /// The first page of a blob of `s.lob`.
    pub fn first_page_of(&self, key: &str) -> u64 {
        let tree = self.run(&format!("dump s.lob --json --key {key}")).json();
        tree["entries"][0]["page"].as_u64().unwrap()
    }

    /// The binary with the words of `line` as its arguments, and all three streams piped.
    pub fn command(&self, line: &str) -> Command {
        self.program(BINARY, line)
    }

    pub fn program(&self, program: impl AsRef<Path>, line: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.env_remove("LOBSTORE_BUSY_TIMEOUT").env_remove("LOBSTORE_READ_MODE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    pub fn feed(&self, line: &str, input: impl AsRef<[u8]>) -> Outcome {
        let mut child = self.command(line).spawn().unwrap();
        // A command that refuses its input need not read it.
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        Outcome::after(child)
    }

    /// Runs a shell script in which `lobstore` is the binary.
    pub fn shell(&self, script: &str) -> Outcome {
        let script = format!("lobstore() {{ \"$0\" \"$@\"; }}; {script}");
        Outcome::of(self.program("sh", "-c").arg(script).arg(BINARY))
    }

    /// Runs as a user whom permission bits bind.
    pub fn run_unprivileged(&self, line: &str) -> Outcome {
        if self.path("").metadata().unwrap().uid() != 0 {
            return self.run(line);
        }
        // The build folder may be closed to that user. Another process makes the copy, so that no
        // child of this one inherits a descriptor that writes to it.
        self.shell("test -e binary || cp \"$0\" binary; chmod 755 binary; chmod 777 .").succeeds();
        Outcome::of(self.program(self.path("binary"), line).uid(NOBODY).gid(NOBODY))
    }

    /// A `get` of a big blob that has written its first byte, and waits on its pipe.
    pub fn stalled_reader(&self, key: &str) -> Child {
        let mut child = self.command("get s.lob").arg(key).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        child
    }

    /// A `put` that has taken most of `start`, and so is the writer, and waits for more.
    pub fn stalled_writer(&self, arguments: &str, start: &[u8]) -> Child {
        assert!(start.len() >= BIG_BYTES);
        let mut child = self.command(&format!("put s.lob {arguments}")).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(start).unwrap();
        child
    }

    pub fn get(&self, key: &str) -> Vec<u8> {
        self.run(&format!("get s.lob {key}")).bytes()
    }

    pub fn stat(&self) -> Value {
        self.run("stat s.lob --json").json()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            for name in self.names("").iter().filter(|name| name.ends_with(".lob")) {
                self.run(&format!("fsck {name}")).succeeds();
            }
        }
    }
}

/// How a process ended.
#[must_use]
pub struct Outcome(Output);

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        Self::after(command.spawn().unwrap())
    }

    /// Closes the child's input, and waits for it.
    pub fn after(child: Child) -> Self {
        Self(child.wait_with_output().unwrap())
    }

    /// Asserts the exit status, and that standard error has each phrase. Returns standard output.
    #[track_caller]
    pub fn exits(self, status: i32, phrases: &[&str]) -> Vec<u8> {
        let errors = String::from_utf8_lossy(&self.0.stderr);
        assert_eq!(self.0.status.code(), Some(status), "{errors}");
        for phrase in phrases {
            assert!(errors.contains(phrase), "{phrase:?} is not in {errors:?}");
        }
        self.0.stdout
    }

    /// Asserts success with nothing on standard error, and returns standard output.
    #[track_caller]
    pub fn bytes(self) -> Vec<u8> {
        assert_eq!(String::from_utf8_lossy(&self.0.stderr), "");
        self.exits(0, &[])
    }

    #[track_caller]
    pub fn succeeds(self) {
        self.bytes();
    }

    #[track_caller]
    pub fn text(self) -> String {
        utf8(self.bytes())
    }

    #[track_caller]
    pub fn json(self) -> Value {
        json(self.bytes())
    }

    /// Asserts exit status 1 with this phrase, and no result.
    #[track_caller]
    pub fn fails(self, phrase: &str) {
        assert_eq!(utf8(self.exits(1, &[phrase])), "");
    }
}

pub fn utf8(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap()
}

pub fn json(bytes: Vec<u8>) -> Value {
    serde_json::from_slice(&bytes).unwrap()
}

/// A new terminal: the end that a user has, and the end for a process.
pub fn terminal() -> (fs::File, OwnedFd) {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let controller = pty::openpt(flags).unwrap();
    pty::grantpt(&controller).and_then(|()| pty::unlockpt(&controller)).unwrap();
    let name = pty::ptsname(&controller, Vec::new()).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    (controller.into(), rustix::fs::open(name, flags, Mode::empty()).unwrap())
}

/// Sends SIGKILL, and waits until the process is gone.
pub fn kill(mut child: Child) {
    child.kill().unwrap();
    child.wait().unwrap();
}
