//! One line of the table.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::unit::{Unit, ratio_text};

/// A bound on a row's ratio, or on its value if it is compared with nothing.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Target {
    AtMost(f64),
    Below(f64),
    AtLeast(f64),
}

impl Target {
    pub const FASTER: Self = Self::Below(1.0);

    fn is_met_by(self, figure: f64) -> bool {
        match self {
            Self::AtMost(bound) => figure <= bound,
            Self::Below(bound) => figure < bound,
            Self::AtLeast(bound) => figure >= bound,
        }
    }

    fn text(self, bound_text: impl Fn(f64) -> String) -> String {
        match self {
            Self::AtMost(bound) => format!("≤ {}", bound_text(bound)),
            Self::Below(bound) => format!("< {}", bound_text(bound)),
            Self::AtLeast(bound) => format!("≥ {}", bound_text(bound)),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Against {
    Nothing,
    Absent { name: String },
    Measured { name: String, value: f64, ratio: f64 },
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub work: String,
    pub unit: Unit,
    /// lobstore's figure.
    pub value: f64,
    pub against: Against,
    pub rounds: usize,
    pub target: Option<Target>,
}

impl Row {
    pub const HEADER: &str = "| Work | lobstore | Against | Its figure | Ratio | Rounds | Target | Result |\n\
                              |---|--:|---|--:|--:|--:|--:|---|";

    pub fn new(work: &str, unit: Unit, value: f64, target: Option<Target>) -> Self {
        Self { work: work.to_owned(), unit, value, against: Against::Nothing, rounds: 1, target }
    }

    /// Compares with one figure, which an absent peer does not have.
    pub fn against(self, name: &str, value: Option<f64>) -> Self {
        let name = name.to_owned();
        let against = match value {
            Some(value) => Against::Measured { name, value, ratio: self.value / value },
            None => Against::Absent { name },
        };
        Self { against, ..self }
    }

    pub fn ratio(&self) -> Option<f64> {
        if let Against::Measured { ratio, .. } = self.against { Some(ratio) } else { None }
    }

    /// `None` if the row has no target, or its peer is absent.
    pub fn is_met(&self) -> Option<bool> {
        let is_alone = matches!(self.against, Against::Nothing);
        Some(self.target?.is_met_by(if is_alone { self.value } else { self.ratio()? }))
    }

    /// The row in Markdown, with `work` in its first cell.
    pub fn line(&self, work: &str) -> String {
        let (name, figure) = match &self.against {
            Against::Nothing => ("", String::new()),
            Against::Absent { name } => (&**name, "absent".to_owned()),
            Against::Measured { name, value, .. } => (&**name, self.unit.text(*value)),
        };
        let target = self.target.map(|target| match self.against {
            Against::Nothing => target.text(|bound| self.unit.text(bound)),
            _ => target.text(ratio_text),
        });
        let is_absent = matches!(self.against, Against::Absent { .. });
        let cells: [&str; 8] = [
            &work.replace('|', "\\|"),
            &self.unit.text(self.value),
            name,
            &figure,
            &self.ratio().map(ratio_text).unwrap_or_default(),
            &if is_absent { String::new() } else { self.rounds.to_string() },
            &target.unwrap_or_default(),
            self.is_met().map_or("", |is_met| if is_met { "met" } else { "**missed**" }),
        ];
        format!("| {} |", cells.join(" | "))
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.line(&self.work))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_met_missed_or_not_judged() {
        let row = || Row::new("a || b", Unit::Seconds, 2.0, Some(Target::FASTER));
        assert_eq!(row().against("peer", Some(4.0)).is_met(), Some(true));
        let missed = r"| a \|\| b | 2 s | peer | 2 s | 1 | 1 | < 1 | **missed** |";
        assert_eq!(row().against("peer", Some(2.0)).to_string(), missed);
        let absent = r"| a \|\| b | 2 s | peer | absent |  |  | < 1 |  |";
        assert_eq!(row().against("peer", None).to_string(), absent);
    }
}
