//! Several processes on one store, some of them killed.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;
use std::thread;
use std::time::Duration;

use lobstore::{ErrorKind, OpenOptions};

use crate::folder::{BIG_BYTES, Folder, Outcome, kill, random_bytes};

fn big(seed: u64) -> Vec<u8> {
    random_bytes(seed, BIG_BYTES)
}

#[test]
fn a_reader_keeps_its_snapshot_while_writers_replace_the_blob() {
    let folder = Folder::with(&[("a", &big(0))]);
    let reader = folder.stalled_reader("a");
    (1..4).for_each(|seed| folder.feed("put s.lob a", big(seed)).succeeds());
    assert!(Outcome::after(reader).bytes() == big(0)[1..]);
    assert!(folder.get("a") == big(3));
}

#[test]
fn a_killed_reader_pins_nothing() {
    let folder = Folder::with(&[("a", &big(0)), ("b", &big(1))]);
    let reader = folder.stalled_reader("a");
    folder.run("rm s.lob a").succeeds();
    let before = folder.stat();
    assert!(before["pages"]["pinned"].as_u64().unwrap() >= 384);
    kill(reader);
    assert_eq!(folder.stat()["pages"]["pinned"], 0);
    folder.feed("put s.lob c", big(2)).succeeds();
    assert!(folder.read("s.lob").len() < BIG_BYTES * 5 / 2);
}

#[test]
fn a_writer_killed_in_mid_stream_leaves_the_old_value_and_no_lock() {
    let folder = Folder::with(&[("a", b"old")]);
    kill(folder.stalled_writer("a", &big(0)));
    folder.run("fsck s.lob").succeeds();
    assert_eq!(folder.get("a"), b"old");
    folder.feed("put s.lob b --busy-timeout 0", "x").succeeds();
}

#[test]
fn a_writer_killed_among_commits_keeps_each_that_it_acknowledged() {
    let folder = Folder::new();
    for (round, heard_count) in [1, 2, 5, 9, 20].into_iter().enumerate() {
        let step = |n| format!("INSERT INTO blobs VALUES ('{round}/{n:03}', X'AB'); SELECT {n};\n");
        folder.write("script", (1..1000).map(step).collect::<String>());
        let script = std::fs::File::open(folder.path("script")).unwrap();
        let mut writer = folder.command("sql s.lob --format quote").stdin(script).spawn().unwrap();
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines();
        lines.nth(heard_count - 1).unwrap().unwrap();
        kill(writer);
        let acknowledged_count = heard_count + lines.count();
        folder.run("fsck s.lob").succeeds();
        let keys = folder.run(&format!("ls s.lob {round}/")).text();
        let count = keys.lines().count();
        assert!((acknowledged_count..=acknowledged_count + 1).contains(&count), "{count}");
        assert_eq!(keys, (1..=count).map(|n| format!("{round}/{n:03}\n")).collect::<String>());
    }
}

/// A second `put` that has opened the store. It prints nothing while it waits, so this watches
/// its descriptors.
#[cfg(target_os = "linux")]
fn waiting_writer(folder: &Folder) -> Child {
    let mut child = folder.command("put s.lob second --busy-timeout 600").spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"second").unwrap();
    let is_store =
        |entry: std::fs::DirEntry| entry.path().read_link().is_ok_and(|to| to.ends_with("s.lob"));
    while !std::fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap().flatten().any(is_store) {
        assert_eq!(child.try_wait().unwrap(), None);
        thread::yield_now();
    }
    child
}

#[test]
#[cfg(target_os = "linux")]
fn the_command_and_an_only_writer_keep_each_other_out() {
    let folder = Folder::with(&[("a", b"x")]);
    let only = folder.store();
    only.set("first", "x").unwrap();
    let second = waiting_writer(&folder);
    for line in ["put s.lob b", "rm s.lob a", "mv s.lob a b", "compact s.lob"] {
        folder.run(&format!("{line} --busy-timeout 0.05")).exits(1, &["s.lob is busy", "50ms"]);
    }
    Outcome::of(folder.command("rm s.lob a").env("LOBSTORE_BUSY_TIMEOUT", "0.02")).fails("20ms");
    drop(only);
    Outcome::after(second).succeeds();

    let third = folder.stalled_writer("third", &big(0));
    let only = OpenOptions::new().busy_timeout(Duration::ZERO).open(folder.path("s.lob")).unwrap();
    assert_eq!(only.set("b", "x").unwrap_err().kind(), ErrorKind::Busy);
    Outcome::after(third).succeeds();
    assert_eq!(folder.run("ls s.lob").text(), "a\nfirst\nsecond\nthird\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_creator_takes_no_other_writers_data_with_it() {
    for is_alone in [false, true] {
        let folder = Folder::new();
        let mut creator = folder.stalled_writer("first --text", &vec![b'x'; BIG_BYTES]);
        let (handle, second) =
            (folder.store(), (!is_alone).then(|| folder.stalled_writer("second", &big(0))));
        creator.stdin.as_mut().unwrap().write_all(b"\xFF").unwrap();
        Outcome::after(creator).fails("--charset");
        match second {
            Some(second) => {
                Outcome::after(second).succeeds();
                assert!(folder.get("second") == big(0));
            }
            None => assert_eq!(handle.set("lost", "x").unwrap_err().kind(), ErrorKind::NotFound),
        }
    }
}

#[test]
fn writers_that_race_to_create_a_store_all_get_in() {
    let folder = Folder::new();
    let put = |n| folder.command(&format!("put s.lob {n} /dev/null --busy-timeout 600")).spawn();
    let writers: Vec<Child> = (0..6).map(|n| put(n).unwrap()).collect();
    writers.into_iter().for_each(|writer| Outcome::after(writer).succeeds());
    assert_eq!(folder.run("ls s.lob").text(), "0\n1\n2\n3\n4\n5\n");
    assert_eq!(folder.names(""), ["s.lob"]);
}

#[test]
fn get_pipes_into_put_on_the_same_store() {
    let folder = Folder::with(&[("a", &big(0))]);
    folder.shell("lobstore get s.lob a | lobstore put s.lob b").succeeds();
    folder.shell("lobstore get s.lob b | lobstore put s.lob a --append").succeeds();
    assert!(folder.get("b") == big(0) && folder.get("a") == big(0).repeat(2));
}

#[test]
fn compaction_never_shrinks_the_file_under_a_readers_map() {
    let folder = Folder::with(&[("low", &big(0)), ("high", &big(1))]);
    folder.run("rm s.lob low").succeeds();
    let reader = folder.stalled_reader("high");
    folder.run("compact s.lob").exits(0, &["could not be given back", "a reader"]);
    assert!(folder.read("s.lob").len() >= 2 * BIG_BYTES);
    assert!(Outcome::after(reader).bytes() == big(1)[1..]);
    folder.run("compact s.lob").succeeds();
    assert!(folder.read("s.lob").len() < BIG_BYTES * 11 / 10);
}

#[test]
fn fsck_dump_and_backup_see_one_commit_beside_a_running_writer() {
    let folder = Folder::new();
    let store = folder.store();
    let commit = |seed| {
        let bytes = random_bytes(seed, 200_000);
        store.update(|change| ["a", "b"].iter().try_for_each(|key| change.set(key, &bytes[..])))
    };
    commit(0).unwrap();
    thread::scope(|scope| {
        let readers = scope.spawn(|| {
            for round in 0..5 {
                for line in ["fsck s.lob", "dump s.lob --key a"] {
                    folder.run(line).succeeds();
                }
                folder.run(&format!("backup s.lob {round}.lob")).succeeds();
                let [a, b] = ["a", "b"].map(|key| folder.run(&format!("get {round}.lob {key}")));
                assert!(a.bytes() == b.bytes());
            }
        });
        (1..).take_while(|_| !readers.is_finished()).for_each(|seed| commit(seed).unwrap());
    });
}

#[test]
fn a_killed_backup_leaves_nothing_under_the_final_name() {
    let folder = Folder::with(&[("a", &big(0).repeat(10))]);
    let has_written = |child: &Child| {
        let counters = std::fs::read_to_string(format!("/proc/{}/io", child.id()));
        counters.map_or_else(|_| folder.names("").len() > 1, |text| !text.contains("wchar: 0\n"))
    };
    // A backup that outruns the kill must be whole, and the test tries again.
    let was_cut_short = (0..20).any(|_| {
        let mut backup = folder.command("backup s.lob copy").spawn().unwrap();
        while !has_written(&backup) && backup.try_wait().unwrap().is_none() {
            thread::yield_now();
        }
        kill(backup);
        let is_absent = !folder.path("copy").exists();
        if !is_absent {
            folder.shell("lobstore fsck copy && lobstore stat copy a && rm copy").succeeds();
        }
        is_absent
    });
    assert!(was_cut_short);
    folder.run("backup s.lob copy").succeeds();
}

#[test]
fn a_store_without_write_permission_opens_for_reading() {
    let folder = Folder::new();
    folder.shell("mkdir media; printf x | lobstore put media/s a").succeeds();
    folder.set_mode("media/s", 0o444);
    folder.set_mode("media", 0o555);
    assert_eq!(folder.run_unprivileged("get media/s a").bytes(), b"x");
    for command in ["ls", "stat", "fsck", "dump"] {
        folder.run_unprivileged(&format!("{command} media/s")).succeeds();
    }
    for line in ["put media/s b", "rm media/s a", "compact media/s", "put media/new a"] {
        folder.run_unprivileged(line).fails("Permission denied");
    }
    folder.set_mode("media", 0o755);
}
