//! ripgrep as a contender.

use std::path::Path;

use super::{Contender, output_of};

/// `rg -a -c` with `arguments`, on a file or a folder.
pub fn ripgrep(arguments: &[&str], path: &Path) -> Contender {
    let count = if path.is_dir() { "--no-ignore" } else { "--include-zero" };
    Contender::program("ripgrep", "rg")
        .arguments(&["--no-config", "--no-filename", "-a", "-c", count])
        .arguments(arguments)
        .argument(path)
        .allowing_status_1()
        .absent_if(output_of("rg", &["--version"]).is_none())
}
