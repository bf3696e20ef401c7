//! Processes that write side by side, some of them stopped or killed, and logs that are followed.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;
use std::time::Duration;

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};

use crate::folder::{Folder, Outcome, kill, random_bytes};

/// Enough that a writer has put pages in the file.
const UPLOAD_BYTES: usize = 9 << 20;

fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
    if signal == Signal::STOP {
        waitid(WaitId::Pid(Pid::from_child(child)), WaitIdOptions::STOPPED).unwrap();
    }
}

fn eventually(mut holds: impl FnMut() -> bool) {
    assert!((0..6000).any(|_| holds() || (std::thread::sleep(Duration::from_millis(10)), false).1));
}

fn stored(folder: &Folder, key: &str) -> Option<Vec<u8>> {
    let store = lobstore::Store::open_read_only(folder.path("s.lob")).ok()?;
    Some(store.blob(key).unwrap()?.data().to_vec().unwrap())
}

#[test]
fn uploads_that_are_stalled_stopped_or_killed_hold_up_nobody_and_leak_nothing() {
    let folder = Folder::with(&[("a", b"x"), ("gone", &random_bytes(9, 1 << 20))]);
    let uploads = [0, 1, 2].map(|seed| random_bytes(seed, UPLOAD_BYTES));
    let [stalled, stopped, killed] =
        [0, 1, 2].map(|n| folder.stalled_writer(&n.to_string(), &uploads[n]));
    signal(&stopped, Signal::STOP);
    for line in
        ["put s.lob b", "cp s.lob a c", "rm s.lob gone", "fsck s.lob", "backup s.lob copy.lob"]
    {
        folder.run(&format!("{line} --busy-timeout 0")).exits(0, &[]);
    }
    folder.run("compact s.lob --busy-timeout 0").exits(0, &["could not be given back"]);
    kill(killed);
    signal(&stopped, Signal::CONT);
    [stalled, stopped].into_iter().for_each(|writer| Outcome::after(writer).succeeds());
    assert!(folder.get("0") == uploads[0] && folder.get("1") == uploads[1]);
    assert_eq!(folder.run("ls s.lob").text(), "0\n1\na\nb\nc\n");
    folder.run("fsck s.lob").succeeds();
    folder.run("compact s.lob").succeeds();
    assert!(folder.read("s.lob").len() < 2 * UPLOAD_BYTES * 21 / 20);
}

/// A process that appends numbered lines to one blob and one table, and prints each number after.
fn appending(folder: &Folder, name: usize, count: usize) -> Child {
    let step = |n| {
        format!(
            "UPDATE blobs SET data = data || '{name}:{n} ' WHERE key = 'log'; INSERT INTO t VALUES ({name}); SELECT {n};\n"
        )
    };
    folder.write(format!("script {name}"), (0..count).map(step).collect::<String>());
    let script = std::fs::File::open(folder.path(format!("script {name}"))).unwrap();
    folder.command("sql s.lob --format quote --busy-timeout 600").stdin(script).spawn().unwrap()
}

fn with_log() -> Folder {
    let folder = Folder::with(&[("log", b"")]);
    folder.feed("sql s.lob", "CREATE TABLE t (writer INTEGER)").succeeds();
    folder
}

#[test]
fn each_append_is_there_exactly_once_whoever_is_killed() {
    let folder = with_log();
    let mut writers: Vec<_> = (0..6).map(|name| appending(&folder, name, 40)).collect();
    let mut acknowledged = Vec::new();
    for (name, mut writer) in writers.drain(..).enumerate() {
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines();
        lines.nth(name).unwrap().unwrap();
        if name < 3 {
            kill(writer)
        } else {
            assert!(writer.wait().unwrap().success())
        }
        acknowledged.push(name + 1 + lines.count());
    }
    folder.run("fsck s.lob").succeeds();
    let log = String::from_utf8(folder.get("log")).unwrap();
    for (name, least_count) in acknowledged.into_iter().enumerate() {
        let own: Vec<_> =
            log.split(' ').filter_map(|word| word.strip_prefix(&format!("{name}:"))).collect();
        assert!((least_count..=least_count + 1).contains(&own.len()), "{log}");
        assert!(own.iter().enumerate().all(|(n, word)| *word == n.to_string()), "{log}");
    }
    let rows = folder.feed("sql s.lob --format quote", "SELECT COUNT(*) FROM t WHERE writer >= 3");
    assert_eq!(rows.text(), "120\n");
}

#[test]
fn a_process_that_is_stopped_in_its_commit_makes_others_busy_until_it_is_killed() {
    let folder = with_log();
    let writer = appending(&folder, 0, 5000);
    eventually(|| {
        signal(&writer, Signal::STOP);
        let output =
            folder.command("put s.lob other /dev/null --busy-timeout 0.05").output().unwrap();
        if output.status.success() {
            signal(&writer, Signal::CONT);
            return false;
        }
        assert!(String::from_utf8_lossy(&output.stderr).contains("s.lob is busy"), "{output:?}");
        true
    });
    folder.run("fsck s.lob").succeeds();
    kill(writer);
    folder.run("put s.lob other /dev/null --busy-timeout 0").succeeds();
    folder.run("fsck s.lob").succeeds();
}

#[test]
fn a_log_is_committed_in_whole_characters_while_its_input_is_silent_and_can_be_followed() {
    let folder = Folder::new();
    let mut writer =
        folder.command("put s.lob log --append --text --commit-every 0.02").spawn().unwrap();
    writer.stdin.as_mut().unwrap().write_all(b"caf\xC3").unwrap();
    eventually(|| stored(&folder, "log").is_some());
    assert_eq!(folder.get("log"), b"caf");

    let mut follower = folder.command("get s.lob log --follow --offset 1").spawn().unwrap();
    let limited = folder.command("get s.lob log --follow --offset 5 --length 3").spawn().unwrap();
    let mut expect = |bytes: &[u8]| {
        let mut got = vec![0; bytes.len()];
        follower.stdout.as_mut().unwrap().read_exact(&mut got).unwrap();
        assert_eq!(got, bytes);
    };
    expect(b"af");
    writer.stdin.as_mut().unwrap().write_all(b"\xA9 au lait").unwrap();
    expect(b"\xC3\xA9 au lait");
    assert_eq!(Outcome::after(limited).bytes(), b" au");
    writer.stdin.as_mut().unwrap().write_all(b"!\xE8").unwrap();
    Outcome::after(writer).fails("14");
    expect(b"!");
    folder.feed("put s.lob log", "another blob of the same name").succeeds();
    Outcome::after(follower).fails("cut or replaced");
}

#[test]
fn a_signal_commits_what_has_arrived_and_then_ends_the_process() {
    for (ending, flags) in [(Signal::INT, ""), (Signal::TERM, "--zstd")] {
        let folder = Folder::new();
        let mut writer = folder
            .command(&format!("put s.lob log --append --commit-every 600 {flags}"))
            .spawn()
            .unwrap();
        eventually(|| stored(&folder, "log").is_some());
        let follower =
            folder.command("get s.lob log --follow --offset 5 --length 5").spawn().unwrap();
        let mut input = writer.stdin.take().unwrap();
        input.write_all(b"last words").unwrap();
        signal(&writer, ending);
        assert_eq!(writer.wait().unwrap().signal(), Some(ending.as_raw()));
        assert_eq!(folder.get("log"), b"last words");
        assert_eq!(Outcome::after(follower).bytes(), b"words");
    }
}

#[test]
fn a_log_is_converted_to_its_blob_and_a_follower_leaves_with_its_reader() {
    let folder = Folder::new();
    folder.feed("put s.lob log --charset WIN1252", b"\xE9").succeeds();
    let mut writer =
        folder.command("put s.lob log --append --text --commit-every 0").spawn().unwrap();
    // UTF-16 with its mark, cut inside the mark and inside a character.
    for (piece, length) in [(&b"\xFF"[..], 1), (b"\xFEa\0\xE8", 2), (b"\0", 3)] {
        writer.stdin.as_mut().unwrap().write_all(piece).unwrap();
        eventually(|| stored(&folder, "log").unwrap().len() == length);
    }
    Outcome::after(writer).succeeds();
    assert_eq!(folder.shell("lobstore get s.lob log --follow | head -c 3").bytes(), b"\xE9a\xE8");
    folder.run("get s.lob absent --follow").fails("not found");
    folder.run("put s.lob log --commit-every 1").exits(2, &["--append"]);
}

#[test]
fn appends_that_began_before_their_blob_existed_are_all_kept() {
    let folder = Folder::with(&[("other", b"")]);
    let [first, second] = [0, 1].map(|seed| random_bytes(seed, UPLOAD_BYTES));
    let writers = [&first, &second].map(|bytes| folder.stalled_writer("log --append", bytes));
    writers.into_iter().for_each(|writer| Outcome::after(writer).succeeds());
    assert!(folder.get("log") == [first, second].concat());
}
