//! The results in Markdown.

use super::{Row, Section};

pub fn heading(title: &str, name: &str) -> String {
    format!("### {title} (`{name}`)\n\n{}", Row::HEADER)
}

pub fn render(sections: &[Section]) -> String {
    let rows = || sections.iter().flat_map(|section| &section.rows);
    let count = |is_met| rows().filter(|row| row.is_met() == Some(is_met)).count();
    let (met, missed) = (count(true), count(false));
    let mut lines = vec![format!("Targets met: {met}. Targets missed: {missed}.")];
    let mut setup = None;
    for section in sections {
        // A group that was run again alone may have had other peers or another machine.
        if setup.replace(&section.setup) != Some(&section.setup) {
            lines.push(format!("\n{}", section.setup));
        }
        lines.push(format!("\n{}", heading(&section.title, &section.name)));
        for rows in section.rows.chunk_by(|one, next| one.work == next.work) {
            lines.push(rows[0].to_string());
            lines.extend(rows[1..].iter().map(|row| row.line("")));
        }
    }
    lines.join("\n") + "\n"
}
