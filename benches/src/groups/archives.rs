//! Importing a tar file, beside unpacking it.

use std::fs::File;
use std::io::{BufWriter, Read, Write};

use anyhow::Result;

use crate::harness::{Bench, Kind};
use crate::peers::System;
use crate::report::{Target, count_text, size_text};
use crate::{KIB, MIB};

const FILES_PER_FOLDER: u32 = 200;

pub fn run(bench: &mut Bench) -> Result<()> {
    let text = bench.input(Kind::Text, bench.size(256 * MIB))?;
    let (store, tree) = (bench.place(System::Lobstore)?, bench.place(System::File)?);
    for (count, file_bytes) in [(bench.count(20_000), 10 * KIB), (bench.count(200), MIB)] {
        let file_bytes = file_bytes.min(text.length_bytes / u64::from(count));
        let archive = tempfile::NamedTempFile::new_in(bench.stores())?;
        let (mut tar, input) =
            (tar::Builder::new(BufWriter::new(&archive)), File::open(&text.path)?);
        for number in 0..count {
            let mut header = tar::Header::new_gnu();
            header.set_size(file_bytes);
            header.set_mode(0o644);
            header.set_uid(0);
            header.set_gid(0);
            let path = format!("{}/{number}.html", number / FILES_PER_FOLDER);
            tar.append_data(&mut header, path, (&input).take(file_bytes))?;
        }
        tar.into_inner()?.flush()?;
        let work =
            format!("Import a tar of {} files of {}", count_text(count), size_text(file_bytes));
        let unpack = tree.import_tar(archive.path()).fresh(&tree).target(Target::FASTER);
        bench.race_for(5, &work, [store.import_tar(archive.path()).fresh(&store), unpack])?;
    }
    Ok(())
}
