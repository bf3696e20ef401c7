//! The README's shell commands, run as they are printed.

use std::fs;

use crate::folder::{BINARY, Folder, Outcome, utf8};

#[test]
fn the_commands_of_the_readme_work_in_order() {
    let checkout = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let readme = fs::read_to_string(checkout.join("README.md")).unwrap();
    let blocks = readme.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);

    let folder = Folder::new();
    folder.write("docs/design.md", fs::read(checkout.join("docs/design.md")).unwrap());
    fs::create_dir_all(folder.path("target/release")).unwrap();
    std::os::unix::fs::symlink(BINARY, folder.path("target/release/lobstore")).unwrap();
    // Cargo has built the binary already, and is running the tests.
    let script = format!("cargo() {{ :; }}\n{}", blocks.collect::<String>());

    let output = utf8(Outcome::of(folder.program("sh", "-ec").arg(script)).bytes());

    let length = fs::metadata(BINARY).unwrap().len().to_string();
    for expected in [&length, "TRUE", "hello", "design.md:"] {
        assert!(output.contains(expected), "{expected:?} is not in {output}");
    }
    assert_eq!(folder.run("get demo.lob patched --offset 1000 --length 5").text(), "hello");
}
