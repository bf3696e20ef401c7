/* Statements, parameters and rows. */
#include "check.h"

static bool column_is(lobstore_statement *row, size_t column, lobstore_type type, const char *text) {
    lobstore_type found;
    const char *bytes;
    size_t length;
    OK(lobstore_column_type(row, column, &found));
    OK(lobstore_column_bytes(row, column, &bytes, &length));
    return found == type && length == strlen(text) && strcmp(bytes, text) == 0;
}

static void parameters_stay_values(const lobstore *store, const lobstore_session *session) {
    lobstore_statement *insert;
    lobstore_blob *blob;
    uint64_t changes;
    int body;
    OK(lobstore_exec(session, S("CREATE TABLE mail (id INTEGER PRIMARY KEY, subject VARCHAR(40),"
                                " seen BOOLEAN, body BLOB); DELETE FROM mail")));
    OK(lobstore_prepare(session, S("INSERT INTO mail VALUES (?, ?, ?, :body)"), &insert));
    FAILS(LOBSTORE_INVALID, "no value is bound", lobstore_step(insert));
    FAILS(LOBSTORE_MISUSE, "index 0", lobstore_bind_null(insert, 0));
    FAILS(LOBSTORE_MISUSE, "index -9", lobstore_bind_null(insert, -9));
    FAILS(LOBSTORE_INVALID, "UTF-8", lobstore_bind_text(insert, 2, S("\xff")));
    OK(lobstore_parameter_index(insert, S("body"), &body));
    OK(lobstore_bind_int(insert, 1, 1));
    OK(lobstore_bind_text(insert, 2, S("'); DROP TABLE mail; -- \xc3\xa9")));
    OK(lobstore_bind_bool(insert, 3, true));
    OK(lobstore_bind_bytes(insert, body, S("a\0b")));
    CHECK(lobstore_step(insert) == LOBSTORE_DONE && lobstore_step(insert) == LOBSTORE_DONE);
    OK(lobstore_changes(insert, &changes));
    CHECK(changes == 1);

    OK(lobstore_reset(insert));
    CHECK(lobstore_step(insert) == LOBSTORE_INVALID && strcmp(lobstore_sqlstate(), "23505") == 0);
    OK(lobstore_put(store, S("letter"), S("dear reader"), 0));
    OK(lobstore_get(store, S("letter"), &blob));
    OK(lobstore_bind_int(insert, 1, 2));
    OK(lobstore_bind_null(insert, 3));
    OK(lobstore_bind_blob(insert, body, blob));
    lobstore_blob_free(blob);
    CHECK(lobstore_step(insert) == LOBSTORE_DONE);
    lobstore_statement_free(insert);
}

static void rows_have_types(const lobstore_session *session) {
    lobstore_statement *select;
    lobstore_blob *blob;
    lobstore_type type;
    const char *text;
    size_t count;
    int64_t number;
    OK(lobstore_prepare(session, S("SELECT id, subject, seen, body, B'01000001', ARRAY[1, 2],"
                                   " CAST(subject AS VARCHAR(40) CHARACTER SET ISO8859_1)"
                                   " FROM mail ORDER BY id"), &select));
    FAILS(LOBSTORE_MISUSE, "has not run", lobstore_column_count(select, &count));
    CHECK(lobstore_step(select) == LOBSTORE_ROW);
    OK(lobstore_column_count(select, &count));
    OK(lobstore_column_name(select, 1, &text));
    CHECK(count == 7 && strcmp(text, "subject") == 0);
    CHECK(column_is(select, 0, LOBSTORE_TYPE_INTEGER, "1"));
    CHECK(column_is(select, 1, LOBSTORE_TYPE_TEXT, "'); DROP TABLE mail; -- \xc3\xa9"));
    CHECK(column_is(select, 4, LOBSTORE_TYPE_BITS, "A"));
    CHECK(column_is(select, 5, LOBSTORE_TYPE_ARRAY, "ARRAY[1,2]"));
    CHECK(column_is(select, 6, LOBSTORE_TYPE_TEXT, "'); DROP TABLE mail; -- \xc3\xa9"));
    OK(lobstore_column_int(select, 2, &number));
    CHECK(number == 1);
    FAILS(LOBSTORE_INVALID, "neither", lobstore_column_int(select, 1, &number));
    FAILS(LOBSTORE_MISUSE, "no column 7", lobstore_column_type(select, 7, &type));
    OK(lobstore_column_blob(select, 3, &blob));

    CHECK(lobstore_step(select) == LOBSTORE_ROW);
    OK(lobstore_column_type(select, 2, &type));
    CHECK(type == LOBSTORE_TYPE_NULL && column_is(select, 3, LOBSTORE_TYPE_BINARY, "dear reader"));
    FAILS(LOBSTORE_INVALID, "NULL", lobstore_column_bytes(select, 2, &text, &count));
    CHECK(lobstore_step(select) == LOBSTORE_DONE);
    FAILS(LOBSTORE_MISUSE, "on no row", lobstore_column_int(select, 0, &number));
    lobstore_statement_free(select);
    CHECK(blob_is(blob, S("a\0b")));
    lobstore_blob_free(blob);
}

static void sessions_have_transactions(const lobstore *store) {
    lobstore_session *session;
    lobstore_statement *commit;
    const char *warnings;
    OK(lobstore_session_open(store, &session));
    FAILS(LOBSTORE_INVALID, "", lobstore_prepare(session, S("SELEC"), &commit));
    CHECK(commit == NULL && strcmp(lobstore_sqlstate(), "42601") == 0);
    OK(lobstore_prepare(session, S("COMMIT"), &commit));
    OK(lobstore_exec(session, S("BEGIN; UPDATE blobs SET data = data || '!'")));
    lobstore_session_free(session);
    CHECK(value_is(store, "letter", "dear reader"));
    CHECK(lobstore_step(commit) == LOBSTORE_DONE && value_is(store, "letter", "dear reader!"));
    OK(lobstore_reset(commit));
    CHECK(lobstore_step(commit) == LOBSTORE_DONE);
    OK(lobstore_warnings(commit, &warnings));
    CHECK(strstr(warnings, "no transaction is open"));
    lobstore_statement_free(commit);
}

void test_sql(void) {
    lobstore *store = new_store("sql.lob");
    lobstore_session *session;
    OK(lobstore_session_open(store, &session));
    parameters_stay_values(store, session);
    rows_have_types(session);
    lobstore_session_free(session);
    sessions_have_transactions(store);
    OK(lobstore_check(store));
    lobstore_close(store);
}
