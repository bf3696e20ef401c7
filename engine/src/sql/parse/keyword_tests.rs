//! sqlparser knows the words of many dialects, and takes some without leaving a trace in its tree.

use sqlparser::keywords::ALL_KEYWORDS;

use super::cursor::is_listed;
use super::{Split, parse};

/// The words that make another statement of some sample. Any other can only be a mistake.
const MEANINGFUL: &str =
    "ALL AND AS DISTINCT FROM GLOB HAVING ILIKE IN LIKE NOT OR ROW ROWS SELECT WHERE";

#[test]
fn no_keyword_is_dropped_or_shown_as_debug_text() {
    let samples = [
        "SELECT a b FROM t u WHERE a = 1",
        "SELECT COUNT ( a ) b FROM t u GROUP BY a HAVING a",
        "SELECT 1 b ORDER BY a DESC LIMIT 1 OFFSET 1",
        "UPDATE t u SET a = 1",
        "DELETE FROM t u WHERE a LIKE 'b' ESCAPE 'c' AND a IN ( 1 )",
    ];
    let mut faults = Vec::new();
    for sample in samples {
        let words = Vec::from_iter(sample.split(' '));
        for keyword in ALL_KEYWORDS.iter().filter(|word| !word.contains('-')) {
            for (before, after) in (1..=words.len()).map(|count| words.split_at(count)) {
                let text = [before, &[keyword], after].concat().join(" ");
                match parse(Split::new(&text).next().unwrap()) {
                    Ok(_) if is_listed(MEANINGFUL, keyword) => {}
                    Ok(_) => faults.push(text),
                    Err(error) if error.to_string().contains("Word") => {
                        faults.push(format!("{text}: {error}"));
                    }
                    Err(_) => {}
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
