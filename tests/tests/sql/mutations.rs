//! Damaged statements give errors, never a panic or an unsound store.

use lobstore::sql::Parameters;

use crate::logic_test::path_of;
use crate::support::Database;

const EXTRA_WORDS: [&str; 14] =
    ["(", ")", "[", "]", ",", "'", "\"", "?", ":a", "-1", "0", "-9223372036854775808", "NULL", "é"];

/// Splits before and after each mark, so that a mutation can move one alone.
fn words(statement: &str) -> Vec<String> {
    let spaced = ["(", ")", "[", "]", ","]
        .iter()
        .fold(statement.to_string(), |text, mark| text.replace(mark, &format!(" {mark} ")));
    spaced.split_whitespace().map(String::from).collect()
}

#[test]
fn mutated_scripts_never_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let parameters = Parameters::new().push("1").set("a", vec![0xFF]);
    let (mut success_count, mut failure_count) = (0, 0);
    for name in ["arrays", "blobs_table", "blob_types", "expressions", "queries", "tables"] {
        let text = std::fs::read_to_string(path_of(&format!("scripts/{name}.slt"))).unwrap();
        let records = text.split("\n\n").filter(|record| !record.starts_with('#'));
        let statements = Vec::from_iter(records.filter_map(|record| record.lines().nth(1)));
        // Lengths in the billions are valid, and slow.
        let is_small = |word: &String| word.parse::<u64>().is_err() || word.len() < 6;
        let vocabulary = statements.iter().flat_map(|statement| words(statement)).filter(is_small);
        let vocabulary = Vec::from_iter(vocabulary.chain(EXTRA_WORDS.map(String::from)));
        let mut database = Database::new();
        for statement in statements {
            let _ = database.try_run(statement, &parameters);
            for _ in 0..100 {
                let mut mutant = words(statement);
                for _ in 0..random.usize(1..3) {
                    let start = random.usize(..=mutant.len());
                    let end = mutant.len().min(start + random.usize(..2));
                    let word = random.choice(&vocabulary).filter(|_| random.u8(..4) > 0);
                    mutant.splice(start..end, word.cloned());
                }
                match database.try_run(&mutant.join(" "), &parameters) {
                    Ok(_) => success_count += 1,
                    Err(error) => {
                        assert_ne!(error.sqlstate(), "XX001", "{}: {error}", mutant.join(" "));
                        failure_count += 1;
                    }
                }
            }
        }
    }
    assert!(success_count > 1000 && failure_count > 1000, "{success_count}, {failure_count}");
}
