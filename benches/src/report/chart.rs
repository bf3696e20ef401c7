//! The main races as an SVG chart: a panel for each, with a bar for each system.

use super::{Against, Row, Section, Unit};

/// A race with fewer opponents says little that the table does not.
const FEWEST_OPPONENTS: usize = 3;
const CHARTED_GROUPS: [&str; 3] = ["large", "small", "tiny"];
const COLUMNS: usize = 2;
const MARGIN: usize = 16;
const PANEL_WIDTH: usize = 440;
const NAME_WIDTH: usize = 96;
const BAR_WIDTH: f64 = 260.0;
const LINE_HEIGHT: usize = 19;

pub fn render(sections: &[Section]) -> String {
    let races: Vec<_> = sections
        .iter()
        .filter(|section| CHARTED_GROUPS.contains(&&*section.name))
        .flat_map(|section| section.rows.chunk_by(|one, next| one.work == next.work))
        .filter(|rows| rows[0].unit == Unit::Seconds && rows.len() >= FEWEST_OPPONENTS)
        .collect();
    let caption = "Median times; shorter is better. Each panel has its own linear scale.";
    let (mut body, mut top) = (text(MARGIN, MARGIN + 10, "", caption), MARGIN + 2 * LINE_HEIGHT);
    for band in races.chunks(COLUMNS) {
        for (column, rows) in band.iter().enumerate() {
            body += &panel(rows, MARGIN + column * PANEL_WIDTH, top);
        }
        top += (band.iter().map(|rows| rows.len()).max().unwrap_or(0) + 3) * LINE_HEIGHT;
    }
    let width = 2 * MARGIN + COLUMNS * PANEL_WIDTH;
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{top}' \
         viewBox='0 0 {width} {top}' font-family='sans-serif' font-size='12'>\n\
         <rect width='{width}' height='{top}' fill='white'/>\n{body}</svg>\n"
    )
}

fn panel(rows: &[Row], left: usize, top: usize) -> String {
    let mut bars = vec![("lobstore", Some(rows[0].value))];
    bars.extend(rows.iter().filter_map(|row| match &row.against {
        Against::Nothing => None,
        Against::Absent { name } => Some((&**name, None)),
        Against::Measured { name, value, .. } => Some((&**name, Some(*value))),
    }));
    let longest = bars.iter().filter_map(|(_, seconds)| *seconds).fold(0.0, f64::max);
    let mut svg = text(left, top + 12, " font-weight='bold'", &rows[0].work);
    for (index, (name, seconds)) in bars.into_iter().enumerate() {
        let (x, y) = (left + NAME_WIDTH, top + (index + 1) * LINE_HEIGHT);
        let width = seconds.map_or(0, |seconds| (seconds / longest * BAR_WIDTH).ceil() as usize);
        let colour = if index == 0 { "#d9480f" } else { "#8a99a8" };
        let label = seconds.map_or("absent".to_owned(), |seconds| Unit::Seconds.text(seconds));
        svg += &text(x - 6, y + 11, " text-anchor='end'", name);
        svg += &format!("<rect x='{x}' y='{y}' width='{width}' height='14' fill='{colour}'/>\n");
        svg += &text(x + width + 5, y + 11, "", &label);
    }
    svg
}

fn text(x: usize, y: usize, attributes: &str, markdown: &str) -> String {
    let content = markdown.replace('`', "").replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x}' y='{y}' fill='#212529'{attributes}>{content}</text>\n")
}
