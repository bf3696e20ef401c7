//! A new version of a file beside a plain put, and a sync beside rsync.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::Result;

use crate::harness::{Bench, Contender, Kind, output_of};
use crate::peers::System;
use crate::report::Target::AtMost;
use crate::report::count_text;
use crate::{KIB, MIB};

const FILES_PER_FOLDER: u32 = 500;

pub fn run(bench: &mut Bench) -> Result<()> {
    put_versions(bench)?;
    sync_one_edit(bench)
}

fn put_versions(bench: &mut Bench) -> Result<()> {
    let old = bench.input(Kind::Text, bench.size(256 * MIB))?;
    let unrelated = bench.input(Kind::Random, old.length_bytes)?;
    let (store, plain) = (bench.place(System::Lobstore)?, bench.place(System::Lobstore)?);
    let mut edited = tempfile::NamedTempFile::new_in(bench.stores())?;
    let bytes = fs::read(&old.path)?;
    for part in bytes.chunks(bytes.len().div_ceil(10)) {
        edited.write_all(part)?;
        edited.write_all(b"an insertion")?;
    }
    edited.as_file().sync_all()?;
    drop(bytes);
    let cases =
        [("with ten changes", edited.path(), 1.0), ("that is unrelated", &unrelated.path, 3.0)];
    for (what, path, target) in cases {
        let [version, whole] = [&store, &plain].map(|place| {
            let base = place.command("put").argument("old").argument(&old.path);
            let put = place.command("put").argument("new").argument(path);
            put.after(base.fresh(place)).answering_anything()
        });
        let contenders =
            [version.argument("--base=old"), whole.named("a plain put").target(AtMost(target))];
        bench.race_for(5, &format!("`put --base` of 256 MiB {what}"), contenders)?;
    }
    Ok(())
}

fn sync_one_edit(bench: &mut Bench) -> Result<()> {
    let (from, to) = (bench.place(System::Lobstore)?, bench.place(System::Lobstore)?);
    let (tree, mirror) = (bench.place(System::File)?, bench.place(System::File)?);
    let count = bench.count(100_000);
    let text = File::open(bench.input(Kind::Text, bench.size(256 * MIB))?.path)?;
    let (mut bytes, span_bytes) = ([0; KIB as usize], text.metadata()?.len() - KIB);
    for number in 0..count {
        let folder = tree.folder().join((number / FILES_PER_FOLDER).to_string());
        text.read_exact_at(&mut bytes, u64::from(number) * KIB % span_bytes)?;
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(number.to_string()), bytes)?;
    }
    from.command("import").argument(tree.folder()).run()?;
    let one = tree.folder().join("0/0");
    let sync = from.command("sync").argument(to.file()).answering_anything();
    sync.run()?;
    let edit = from.command("put").argument("0/0").argument(&one).argument("--append");
    let mut contenders = vec![sync.after(edit)];
    if output_of("rsync", &["--version"]).is_some() {
        let rsync = rsync(tree.folder(), mirror.folder());
        rsync.run()?;
        let edit = Contender::program("edit", "truncate").argument("--size=+1").argument(&one);
        contenders.push(rsync.after(edit).target(AtMost(0.2)));
    }
    // Or the first commit would wait for all these files.
    rustix::fs::syncfs(File::open(tree.folder())?)?;
    let work = format!("`sync` after one edit among {} blobs of 1 KiB", count_text(count));
    bench.race_for(7, &work, contenders).map(drop)
}

fn rsync(from: &Path, to: &Path) -> Contender {
    let rsync = Contender::program("`rsync -a`", "rsync").argument("-a");
    rsync.argument(from.join("")).argument(to).answering_anything()
}
