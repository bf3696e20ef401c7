//! Every import of the engine points one way: down the layers, and in no circle within one.

mod imports;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use imports::{Crate, Module};

/// Each may use those in the rows before it. `docs/design.md` says what each is for.
const LAYERS: [&[&str]; 18] = [
    &["error"],
    &["sync"],
    &["progress"],
    &["threads"],
    &["file"],
    &["pages"],
    &["charset"],
    &["blob"],
    &["exec"],
    &["catalog"],
    &["commit"],
    &["check"],
    &["maintain"],
    &["store"],
    &["sql", "adapters"],
    &["folder"],
    &["find"],
    &["simulation"],
];

/// A type and the guards or iterators that it hands out must refer to each other. These are all.
const KNOTS: [(&str, &[&str]); 2] =
    [("pages", &["lease", "space"]), ("blob", &["chunks", "locator", "reader"])];

fn engine() -> Crate {
    Crate::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../engine/src"))
}

fn upward_imports(source: &Crate) -> Vec<String> {
    let rank = |layer: &str| LAYERS.iter().position(|row| row.contains(&layer));
    let mut faults = Vec::new();
    for (from, path) in source.imports().filter(|(from, _)| !from.is_empty()) {
        let place = format!("{} uses crate::{}", from.join("::"), path.join("::"));
        match (rank(&from[0]), path.first().and_then(|layer| rank(layer))) {
            (None, _) => faults.push(format!("{} is in no layer", from[0])),
            (_, None) => faults.push(format!("{place}, which names no layer")),
            (Some(own), Some(used)) if used >= own && path[0] != from[0] => {
                faults.push(format!("{place}, which is not below it"));
            }
            _ => {}
        }
    }
    faults
}

/// The sets of files and folders, within one folder, that can each reach the others.
fn circles(source: &Crate) -> BTreeSet<(Module, BTreeSet<String>)> {
    let mut arrows: BTreeMap<Module, BTreeSet<(String, String)>> = BTreeMap::new();
    for (from, path) in source.imports() {
        let to = source.home_of(&path);
        let depth = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let part = |module: &Module| module.get(depth).cloned().unwrap_or("mod".into());
        if *from != to {
            arrows.entry(to[..depth].to_vec()).or_default().insert((part(from), part(&to)));
        }
    }
    let mut circles = BTreeSet::new();
    for (folder, mut reaches) in arrows {
        for via in reaches.iter().map(|(from, _)| from.clone()).collect::<BTreeSet<_>>() {
            let before = reaches.iter().filter(|(_, to)| *to == via);
            let after = || reaches.iter().filter(|(from, _)| *from == via);
            let joined: Vec<_> = before
                .flat_map(|(from, _)| after().map(|(_, to)| (from.clone(), to.clone())))
                .collect();
            reaches.extend(joined);
        }
        for (start, _) in reaches.iter().filter(|(from, to)| from == to) {
            let both_ways = reaches.iter().filter(|(from, to)| {
                from == start && reaches.contains(&(to.clone(), start.clone()))
            });
            circles.insert((folder.clone(), both_ways.map(|(_, to)| to.clone()).collect()));
        }
    }
    circles
}

#[test]
fn every_import_names_a_layer_below_its_own() {
    assert_eq!(upward_imports(&engine()), [""; 0]);
}

#[test]
fn no_files_import_each_other_but_a_type_and_what_it_hands_out() {
    let knots = KNOTS.iter().map(|(folder, files)| {
        let folder = folder.split("::").map(String::from).collect();
        (folder, files.iter().map(|file| file.to_string()).collect())
    });
    assert_eq!(circles(&engine()), knots.collect());
}

#[test]
fn the_methods_of_the_main_types_are_each_in_one_place() {
    let source = engine();
    assert!(source.modules_with("impl Store {").all(|module| module[0] == "store"));
    let homes: Vec<_> = source.modules_with("impl Locator {").map(|home| home.join("::")).collect();
    assert_eq!(homes, ["blob::locator", "exec::locator"]);
}

#[test]
fn the_checks_find_what_they_are_for() {
    let source = Crate::of([
        ("file", "mod a; mod b; pub use a::{A}; pub use self::b::B;"),
        (
            "file::a",
            "use super::B; // crate::sql::Session\n fn f() { crate::pages::g(\"crate::x\") }",
        ),
        ("file::b", "use crate::{Store, error::Result}; use super::{A as C};"),
    ]);
    let expected = [
        "file::a uses crate::pages::g, which is not below it",
        "file::b uses crate::Store, which names no layer",
    ];
    assert_eq!(upward_imports(&source), expected);
    assert_eq!(circles(&source), [(vec!["file".into()], ["a".into(), "b".into()].into())].into());
}
