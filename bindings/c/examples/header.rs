//! Prints `include/lobstore.h` as the source has it now.

use std::path::Path;

fn header() -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).expect("a sound config");
    let builder = cbindgen::Builder::new().with_config(config).with_src(folder.join("src/lib.rs"));
    let mut text = Vec::new();
    builder.generate().expect("a source that parses").write(&mut text);
    String::from_utf8(text).expect("UTF-8")
}

fn main() {
    print!("{}", header());
}

#[test]
fn the_header_is_not_stale() {
    assert!(header() == include_str!("../include/lobstore.h"), "run: make -C bindings/c header");
}
