//! The roots, the use of the pages, and the tables.

use lobstore::sql;

use super::items;
use super::outline::{Item, Outline};
use super::raw::RawStore;
use crate::{Result, describe};

pub fn draw(raw: &RawStore, outline: &mut Outline) -> Result {
    let mut entries: Vec<_> =
        (0..).zip(raw.roots).map(|(page, slot)| items::root(page, slot)).collect();
    if let Some((store, snapshot)) = &raw.engine {
        let pages = Item::new("pages");
        entries.push(match store.stats() {
            Ok(stats) => describe::page_classes(&stats.pages)
                .into_iter()
                .fold(pages, |item, (class, count)| item.with(class, count)),
            Err(error) => pages.with_damage(Some(error)),
        });
        match sql::tables(snapshot) {
            Ok(tables) => entries.extend(
                tables
                    .iter()
                    .map(|table| Item::new("table").with_all(&describe::table_json(table))),
            ),
            Err(error) => entries.push(Item::new("table").with_damage(Some(error))),
        }
    }
    let store = Item::new("store")
        .with("file_bytes", raw.file_bytes)
        .with("page_size", raw.page_size.bytes())
        .with("pages", raw.page_count())
        .with("commit", raw.newest_root().map(|root| root.commit));
    outline.add(store, entries.len())?;
    entries.into_iter().try_for_each(|item| outline.add(item, 0))
}
