//! The SQL prompt. Its input is a terminal, and its output goes to pipes.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::Child;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::folder::{Folder, Outcome, terminal, utf8};

fn start(folder: &Folder, typed: &str) -> (File, Child) {
    let (mut keyboard, terminal) = terminal();
    let mut command = folder.command("sql s.lob");
    command.env("TERM", "dumb").env("LOBSTORE_HISTORY", "history").stdin(terminal);
    keyboard.write_all(typed.as_bytes()).unwrap();
    (keyboard, command.spawn().unwrap())
}

#[test]
fn each_dot_command_does_what_help_says() {
    let folder = Folder::new();
    folder
        .write("it's.sql", "CREATE TABLE Notes (body CLOB INDEXED);\r\nCREATE TABLE other (n INT)");
    let typed = ".help\n.read it's.sql\n.mode quote\n.tables\n.schema NOTES\n.timer on\nSELECT\n.5;\n\
                 SELECT 6 * 7;\n.mode fancy\n.read missing\n.nonsense\n.quit\nSELECT 'too late';\n";
    let (_keyboard, child) = start(&folder, typed);
    let errors = [
        ".schema [TABLE]",
        "time: ",
        "decimal",
        "cannot read \"missing\"",
        "is no command",
        "spreadsheet",
    ];
    let shown = utf8(Outcome::after(child).exits(0, &errors));
    let shown = shown.replace("lobstore> ", "").replace("      ... ", "");
    assert!(shown.ends_with("'notes'\n'other'\n'notes','body','CLOB INDEXED'\n42\n"), "{shown}");
    assert!(utf8(folder.read("history")).contains(".mode quote"));
}

#[test]
fn ctrl_c_stops_the_statement_and_keeps_the_prompt_and_its_transaction() {
    let folder = Folder::new();
    let typed = ".mode raw\nBEGIN; INSERT INTO blobs VALUES ('kept', 'a');\n\
                 SELECT SHA256(ZEROBLOB(1099511627776));\n";
    let (mut keyboard, mut child) = start(&folder, typed);
    let (pid, errors) = (Pid::from_child(&child), BufReader::new(child.stderr.take().unwrap()));
    let mut lines = errors.lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains("rows changed: 1")));
    std::thread::scope(|scope| {
        let stopped = scope.spawn(|| lines.any(|line| line.contains("57014")));
        // One that comes before the statement has begun is rightly ignored.
        while !stopped.is_finished() {
            kill_process(pid, Signal::INT).unwrap();
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(stopped.join().unwrap());
    });
    keyboard.write_all(b"COMMIT;\nexit\n").unwrap();
    Outcome::after(child).exits(0, &[]);
    assert_eq!(folder.get("kept"), b"a");
}
