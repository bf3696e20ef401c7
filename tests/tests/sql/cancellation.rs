//! Work that would not end is stopped.

use lobstore::sql::Parameters;
use lobstore::{ErrorKind, Progress};

use crate::support::Database;

#[test]
fn endless_work_stops_and_the_session_goes_on() {
    let mut database = Database::new();
    for select in
        ["SHA256($)", "POSITION(X'01' IN $)", "$ = $", "$ LIKE '%a%'", "BIT_COUNT($)", "$"]
    {
        let progress = Progress::observed(|progress| {
            if progress.done_bytes() > 1 << 20 {
                progress.cancel()
            }
        });
        let sql = format!("SELECT {}", select.replace('$', "ZEROBLOB(1 << 40)"));
        let outcome = progress.watch(|| database.try_run(&sql, &Parameters::new()));
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled, "{sql}");
    }
    assert_eq!(database.run("SELECT LENGTH(MD5('a'))"), "32");
}
