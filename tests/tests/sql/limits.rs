//! Statements at and past the stated limits, on the 2 MiB stack of a default thread.

use lobstore::sql::Parameters;

use crate::support::Database;

fn on_small_stack(test: impl FnOnce(&mut Database) + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    thread.spawn(|| test(&mut Database::new())).unwrap().join().unwrap();
}

fn nested(opener: &str, core: &str, closer: &str, depth: usize) -> String {
    format!("SELECT {}{core}{}", opener.repeat(depth), closer.repeat(depth))
}

/// Each form, and the greatest depth at which it has to work.
const FORMS: [(&str, &str, &str, usize); 12] = [
    ("(", "1", ")", 195),
    ("NOT ", "TRUE", "", 195),
    ("- ", "1", "", 195),
    ("", "1", " IS NULL", 195),
    ("", "TRUE", " = TRUE", 195),
    ("UPPER(", "key", ")", 195),
    ("CAST(", "key", " AS CLOB)", 195),
    ("SUBSTRING(", "key", " FROM 1)", 195),
    ("CASE WHEN TRUE THEN ", "level", " END", 195),
    ("POSITION('a', 'a', ", "1", ")", 195),
    ("TRUE IN (", "level = 0", ")", 195),
    ("(SELECT MAX(", "1", ") FROM blobs ORDER BY 1)", 22),
];

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_past_it() {
    on_small_stack(|database| {
        database.run("INSERT INTO blobs VALUES ('k', '')");
        for (opener, core, closer, depth) in FORMS {
            let answer = database.run(&(nested(opener, core, closer, depth) + " FROM blobs"));
            assert!(
                ["1", "-1", "0", "TRUE", "FALSE", "'k'", "'K'"].contains(&&*answer),
                "{answer}"
            );
            for depth in [210, 20_000] {
                let message = database.fails(&nested(opener, core, closer, depth), "54001");
                assert!(message.contains("nesting limit of 200"), "{message}");
            }
        }
    });
}

#[test]
fn a_malformed_nest_is_not_tried_in_every_possible_way() {
    on_small_stack(|database| {
        for (opener, _, _, depth) in FORMS {
            database.fails(&nested(opener, ",", "", depth), "42601");
        }
        for opener in ["* FROM (", "1 IN ((", "(1 = ANY (", "* FROM ((SELECT ", "ARRAY[", "a["] {
            let failure = database.try_run(&nested(opener, ",", "", 60), &Parameters::new());
            assert!(["42601", "54001"].contains(&failure.unwrap_err().sqlstate()), "{opener}");
        }
    });
}

#[test]
fn a_chain_of_a_million_operators_is_refused_by_size() {
    on_small_stack(|database| {
        for link in ["||1", " || X'00'", " OR TRUE"] {
            let message = database.fails(&format!("SELECT 1{}", link.repeat(1_000_000)), "54001");
            assert!(message.contains("2000000 tokens"), "{message}");
        }
        let message = database.fails(&format!("SELECT '{}'", "a".repeat(64 << 20)), "54001");
        assert!(message.contains("67108864 bytes"), "{message}");
    });
}

#[test]
fn long_flat_statements_work() {
    on_small_stack(|database| {
        let chain = |link: &str| link.repeat(100_000);
        assert_eq!(database.run(&format!("SELECT LENGTH(''{})", chain(" CONCAT 'é'"))), "100000");
        assert_eq!(database.run(&format!("SELECT 0{}", chain("+2-1"))), "100000");
        assert_eq!(database.run(&format!("SELECT FALSE{} OR TRUE", chain(" OR 1=2"))), "TRUE");
        // The tree that a late error abandons is as deep as the chain.
        database.fails(&format!("SELECT 1{} +", chain("+1")), "42601");

        let numbers =
            |format: fn(usize) -> String| Vec::from_iter((0..20_000).map(format)).join(",");
        database.run("CREATE TABLE t (n INTEGER)");
        database.run(&format!("INSERT INTO t VALUES {}", numbers(|number| format!("({number})"))));
        let evens = numbers(|number| (2 * number).to_string());
        assert_eq!(database.run(&format!("SELECT COUNT(*) FROM t WHERE n IN ({evens})")), "10000");
        assert_eq!(database.run(&format!("SELECT LENGTH(X'{}')", "AB".repeat(4 << 20))), "4194304");
        assert_eq!(database.run(&format!("{}SELECT 2", "SELECT 1;".repeat(20_000))), "2");
    });
}

#[test]
fn tables_have_limits_on_names_and_columns() {
    let mut database = Database::new();
    let columns =
        |count| Vec::from_iter((0..count).map(|index| format!("c{index} BINARY(128)"))).join(",");
    database.run(&format!("CREATE TABLE wide ({})", columns(1000)));
    database.run(&format!("INSERT INTO wide VALUES ({})", ["X'07'"; 1000].join(",")));
    assert_eq!(database.run("SELECT TRIM(c999) FROM wide"), "X'07'");
    database.fails(&format!("CREATE TABLE wider ({})", columns(1001)), "54011");
    database.fails(&format!("CREATE TABLE {} (a INTEGER)", "t".repeat(129)), "54000");
}
