//! `put --commit-every`: passing input on as it arrives, and committing on time and on a signal.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use lobstore::folder::Appender;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::{SIGINT, SIGTERM};

/// As much as a pipe can hold, so that one read empties it.
const READ_BYTES: usize = 1 << 20;

/// Catches SIGINT and SIGTERM from its making on.
pub struct Signals {
    caught: Arc<AtomicUsize>,
    /// Readable once one is caught.
    alarm: UnixStream,
}

impl Signals {
    pub fn catch() -> io::Result<Self> {
        let (caught, (alarm, bell)) = (Arc::new(AtomicUsize::new(0)), UnixStream::pair()?);
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_usize(signal, caught.clone(), signal as usize)?;
            signal_hook::low_level::pipe::register(signal, bell.try_clone()?)?;
        }
        Ok(Self { caught, alarm })
    }

    /// Ends the process by the signal, if one was caught, so that no shell takes it for finished.
    pub fn obey(&self) -> io::Result<()> {
        match self.caught.load(SeqCst) {
            0 => Ok(()),
            signal => signal_hook::low_level::emulate_default_handler(signal as i32),
        }
    }
}

/// Returns at the end of the input or after a signal, with all that it has read committed.
pub fn feed(
    mut input: File,
    mut appender: Appender,
    interval: Duration,
    signals: &Signals,
) -> io::Result<()> {
    let (mut buffer, mut due) = (vec![0; READ_BYTES], None::<Instant>);
    loop {
        let left = due
            .and_then(|due| Timespec::try_from(due.saturating_duration_since(Instant::now())).ok());
        let mut watched =
            [PollFd::new(&input, PollFlags::IN), PollFd::new(&signals.alarm, PollFlags::IN)];
        match poll(&mut watched, left.as_ref()) {
            Err(rustix::io::Errno::INTR) => continue,
            outcome => outcome?,
        };
        let [has_input, is_signalled] = watched.map(|one| !one.revents().is_empty());
        if has_input {
            match input.read(&mut buffer) {
                Ok(0) if !is_signalled => return Ok(appender.finish()?),
                Ok(count) => appender.write_all(&buffer[..count])?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return appender.flush().and(Err(error)),
            }
            due.get_or_insert(Instant::now() + interval);
        }
        if is_signalled {
            return appender.flush();
        }
        if due.take_if(|due| *due <= Instant::now()).is_some() {
            appender.flush()?;
        }
    }
}
