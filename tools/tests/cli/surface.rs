//! What all commands have in common: help, exit statuses, odd arguments, pipes and terminals.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;

use crate::folder::{BIG_BYTES, Folder, Outcome, terminal, utf8};

const COMMANDS: &str = "put get ls rm cp mv find sql stat fsck dump salvage compact rewrite backup import \
                        sync export completions man";
const READERS: [&str; 10] = [
    "get s.lob a",
    "ls s.lob",
    "find s.lob x",
    "stat s.lob",
    "fsck s.lob",
    "dump s.lob",
    "dump s.lob --key a",
    "backup s.lob copy.lob",
    "salvage s.lob rescued.lob",
    "export s.lob out",
];

#[test]
fn each_command_has_an_example_a_manual_page_and_completion() {
    let folder = Folder::new();
    folder.run("man pages").succeeds();
    let completions = folder.run("completions bash").text();
    for command in COMMANDS.split_whitespace() {
        let help = folder.run(&format!("{command} --help")).text();
        let examples = help.split_once("Example").unwrap().1;
        assert!(examples.contains(&format!("lobstore {command}")), "{help}");
        assert!(utf8(folder.read(format!("pages/lobstore-{command}.1"))).contains(".SH OPTIONS"));
        assert!(completions.contains(&format!("lobstore,{command})")), "{command}");
    }
    assert!(folder.run("man").text().contains(".TH lobstore 1"));
}

#[test]
fn wrong_usage_exits_with_2_and_creates_nothing() {
    let folder = Folder::new();
    for line in [
        "",
        "frobnicate",
        "put s.lob",
        "rm s.lob",
        "get s.lob a --offset x",
        "get s.lob a --id",
        "put s.lob a --busy-timeout NaN",
        "put s.lob a --busy-timeout 1e300",
        "dump s.lob --key a --page 1",
        "find s.lob --hex abc",
        "find s.lob --hex zz",
        "import s.lob",
        "import s.lob --sqlite a.db",
        "import s.lob . --table t",
    ] {
        assert_eq!(folder.run(line).exits(2, &[]), b"", "{line}");
    }
    assert!(folder.names("").is_empty());
}

#[test]
fn only_commands_that_add_data_create_a_store() {
    let folder = Folder::new();
    let changers = ["rm s.lob a", "cp s.lob a b", "mv s.lob a b", "compact s.lob"];
    for line in READERS.into_iter().chain(changers) {
        folder.run(line).fails("s.lob: No such file");
    }
    assert!(folder.names("").is_empty());
}

#[test]
fn reading_changes_nothing_and_never_waits_for_the_writer() {
    let folder = Folder::with(&[("a", b"x")]);
    let (store, before) = (folder.store(), folder.read("s.lob"));
    let _writer = store.begin().unwrap();
    READERS.iter().for_each(|line| folder.run(&format!("{line} --busy-timeout 0")).succeeds());
    assert!(folder.read("s.lob") == before);
}

#[test]
fn memory_is_an_empty_store_that_leaves_no_file() {
    let folder = Folder::new();
    folder.feed("put :memory: a", "x").succeeds();
    folder.run("get :memory: a").fails("not found");
    assert_eq!(folder.run("ls :memory: --json").text(), "[]\n");
    assert_eq!(folder.run("stat :memory: --json").json()["blobs"], 0);
    for name in ["fsck", "dump", "compact"] {
        folder.run(&format!("{name} :memory:")).succeeds();
    }
    assert!(folder.names("").is_empty());
}

#[test]
fn keys_and_paths_need_not_be_utf8() {
    let folder = Folder::new();
    let [store, key, file] = [b"s\xFF", b"k\xFE", b"f\xFD"].map(|name| OsStr::from_bytes(name));
    let run = |line, arguments: &[&OsStr]| Outcome::of(folder.command(line).args(arguments));
    folder.write(file, b"a\xFEb");
    run("put", &[store, key, file]).succeeds();
    assert_eq!(run("get", &[store, key]).bytes(), b"a\xFEb");
    assert_eq!(run("ls", &[store]).bytes(), b"k\xFE\n");
    assert_eq!(run("find", &[store, OsStr::from_bytes(b"\xFE")]).bytes(), b"k\xFE:1\n");
    assert_eq!(run("ls --json", &[store]).json()[0]["key_hex"], "6bfe");
    assert_eq!(run("dump --json --key", &[key, store]).json()["key_hex"], "6bfe");
    run("get", &[store, file]).fails(r#"blob "f\xfd" not found"#);
    run("fsck", &[store]).succeeds();
}

#[test]
fn a_terminal_never_gets_the_control_characters_of_a_key() {
    let key = "a\x1B[2J\u{9B}\"\\\nb";
    let folder = Folder::with(&[(key, b"x")]);
    assert_eq!(folder.run("ls s.lob --json").json()[0]["key"], key);
    assert_eq!(folder.run("ls s.lob -0").text(), format!("{key}\0"));
    for line in ["ls s.lob", "ls s.lob --json", "find s.lob x", "dump s.lob --key", "stat s.lob"] {
        let (mut controller, terminal) = terminal();
        let keys = (line.starts_with("dump") || line.starts_with("stat")).then_some(key);
        Outcome::of(folder.command(line).args(keys).stdout(terminal)).succeeds();
        let mut shown = Vec::new();
        // Linux ends a terminal's output with an error.
        let _ = controller.read_to_end(&mut shown);
        let shown = utf8(shown);
        assert!(shown.contains("[2J") && !shown.contains(['\x1B', '\u{9B}']), "{shown:?}");
    }
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::with(&[("a", &vec![b'x'; BIG_BYTES])]);
    for line in READERS.into_iter().chain(["--help", "man", "completions zsh", "compact s.lob"]) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Outcome::of(folder.command(line).stdout(writer)).succeeds();
    }
}

#[test]
fn a_closed_pipe_hides_no_failure() {
    let folder = Folder::with(&[("a", &[7; 50_000])]);
    folder.damage(&[folder.first_page_of("a")]);
    for (line, status) in [("fsck s.bad", 3), ("get s.lob missing", 1)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(line);
        Outcome::of(command.stdout(writer.try_clone().unwrap()).stderr(writer)).exits(status, &[]);
    }
}

#[test]
fn a_closed_pipe_hides_no_damage_and_undoes_no_write() {
    let folder = Folder::with(&[("a", &[7; 50_000]), ("b", &[b'x'; 50_000])]);
    folder.damage(&[folder.first_page_of("a")]);
    std::fs::create_dir(folder.path("empty")).unwrap();
    for (line, status) in
        [("find s.bad x", 3), ("import new.lob empty", 0), ("export s.lob out", 0)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Outcome::of(folder.command(line).stdout(writer)).exits(status, &[]);
    }
    assert!(folder.path("new.lob").exists());
    assert_eq!(folder.names("out"), ["a", "b"]);
}
