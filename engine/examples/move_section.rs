//! Cuts a section out of a large document and appends it, with locators. No payload is copied.

use std::error::Error;
use std::io::Write;

use lobstore::Store;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let store = Store::open(folder.path().join("books.lob"))?;
    let mut writer = store.writer()?;
    for title in ["Preface", "Appendix", "Method", "Results"] {
        writeln!(writer, "# {title}")?;
        writer.write_all("A line of the chapter.\n".repeat(400_000).as_bytes())?;
    }
    store.set("thesis", writer.finish()?)?;

    let thesis = store.get("thesis")?;
    let start = thesis.position("# Appendix")?.ok_or("the thesis has no appendix")?;
    let end = thesis.position_from("# ", start + 1)?.unwrap_or(thesis.len());
    let appendix = thesis.slice(start..end);
    let reordered = thesis.splice(start..end, "")?.concat(&appendix)?;

    let written_before = store.counters().bytes_written;
    store.set("thesis", reordered)?;
    let written_bytes = store.counters().bytes_written - written_before;
    println!("moved {} bytes by writing {written_bytes}", appendix.len());

    // The old locator still stands for the old value.
    assert_eq!(thesis.position("# Appendix")?, Some(start));
    assert!(store.get("thesis")?.ends_with(&appendix)?);
    assert!(written_bytes < 256 << 10 && store.check()?.is_clean());
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
