//! The results as the manual shows them: a line for each work, with all that it is compared with.

use super::unit::ratio_text;
use super::{Against, Row, Section};

/// Groups that only guard a bound, or repeat a race on other input.
const OMITTED_GROUPS: [&str; 7] = ["kinds", "patterns", "scale", "memory", "edits", "sql", "pages"];
/// The group `large` has these races too.
const OMITTED_SUFFIX: &str = ", all cores";
const HEADER: &str =
    "| Work | lobstore | Against: its figure (the ratio) | Rounds |\n|---|--:|---|--:|";

pub fn render(sections: &[Section]) -> String {
    let mut lines = Vec::new();
    let mut setup = None;
    for section in sections.iter().filter(|section| !OMITTED_GROUPS.contains(&&*section.name)) {
        // A group that was run again alone may have had other peers or another machine.
        if setup.replace(&section.setup) != Some(&section.setup) {
            lines.push(format!("\n{}\n\n{HEADER}", section.setup));
        }
        lines.push(format!("| **{}** (`{}`) | | | |", section.title, section.name));
        lines.extend(section.rows.chunk_by(|one, next| one.work == next.work).filter_map(line));
    }
    lines.join("\n").trim_start().to_owned() + "\n"
}

/// `None` for work that is compared with nothing.
fn line(rows: &[Row]) -> Option<String> {
    let first = rows.first().filter(|row| !row.work.ends_with(OMITTED_SUFFIX))?;
    let rounds = rows.iter().filter(|row| row.ratio().is_some()).map(|row| row.rounds);
    let rounds = match (rounds.clone().min()?, rounds.max()?) {
        (fewest, most) if fewest == most => most.to_string(),
        (fewest, most) => format!("{fewest}–{most}"),
    };
    let others: Vec<String> = rows.iter().filter_map(comparison).collect();
    let (work, figure) = (first.work.replace('|', "\\|"), first.unit.text(first.value));
    Some(format!("| {work} | {figure} | {} | {rounds} |", others.join("; ")))
}

fn comparison(row: &Row) -> Option<String> {
    match &row.against {
        Against::Nothing => None,
        Against::Absent { name } => Some(format!("{name}: absent")),
        Against::Measured { name, value, ratio } => {
            Some(format!("{name}: {} ({})", row.unit.text(*value), ratio_text(*ratio)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::Unit;

    #[test]
    fn each_work_that_is_compared_has_one_line() {
        let row = |work| Row::new(work, Unit::Seconds, 2.0, None);
        let section = |name: &str| Section {
            name: name.to_owned(),
            title: "Title".to_owned(),
            setup: "Setup.".to_owned(),
            rows: vec![
                Row { rounds: 9, ..row("Put").against("SQLite", Some(4.0)) },
                row("Put").against("redb", None),
                row("Put").against("LMDB", Some(1.0)),
                row("Put: heap"),
                row("LIKE, all cores").against("ripgrep", Some(1.0)),
            ],
        };
        let expected = format!(
            "Setup.\n\n{HEADER}\n| **Title** (`large`) | | | |\n\
             | Put | 2 s | SQLite: 4 s (0.5); redb: absent; LMDB: 1 s (2) | 1–9 |\n"
        );
        assert_eq!(render(&[section("large"), section("scale")]), expected);
    }
}
