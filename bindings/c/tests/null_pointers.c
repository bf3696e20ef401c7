/* Every pointer of every function is NULL once, while all the others are good. */
#include "check.h"

static int nulled, seen;

static bool is_nulled(void) {
    return seen++ == nulled;
}

/* The pointer, unless it is its turn to be NULL. */
#define P(pointer) (is_nulled() ? NULL : (pointer))
#define REFUSES(pointer_count, call) \
    for (nulled = 0; nulled < (pointer_count); nulled++) { \
        seen = 0; \
        FAILS(LOBSTORE_MISUSE, " is NULL", call); \
        CHECK(seen == (pointer_count)); \
    }

void test_null_pointers(void) {
    lobstore *db = new_store("null.lob"), *transaction, *new_db;
    lobstore_blob *blob, *new_blob;
    lobstore_listing *keys, *ids, *new_listing;
    lobstore_reader *reader, *new_reader;
    lobstore_writer *writer, *new_writer;
    lobstore_session *session, *new_session;
    lobstore_statement *statement, *new_statement;
    lobstore_type type;
    const void *key;
    const char *text;
    uint64_t id, u64;
    int64_t i64;
    size_t size;
    int index;
    bool truth;
    char byte;

    OK(lobstore_put(db, S("a"), S("kept"), 0));
    OK(lobstore_get(db, S("a"), &blob));
    OK(lobstore_insert(db, blob, &id));
    OK(lobstore_begin(db, &transaction));
    OK(lobstore_list(db, S(""), &keys));
    OK(lobstore_list_ids(db, &ids));
    CHECK(lobstore_listing_next(keys) == LOBSTORE_ROW && lobstore_listing_next(ids) == LOBSTORE_ROW);
    OK(lobstore_reader_open(blob, &reader));
    OK(lobstore_writer_open(db, 0, &writer));
    OK(lobstore_session_open(db, &session));
    OK(lobstore_prepare(session, S("SELECT 1"), &statement));
    CHECK(lobstore_step(statement) == LOBSTORE_ROW);

    REFUSES(2, lobstore_open(P("null.lob"), 0, 0, P(&new_db)));
    REFUSES(2, lobstore_snapshot(P(db), P(&new_db)));
    REFUSES(2, lobstore_begin(P(db), P(&new_db)));
    REFUSES(1, lobstore_commit(P(transaction)));
    REFUSES(2, lobstore_require_unchanged(P(transaction), P("a"), 1));
    REFUSES(1, lobstore_check(P(db)));
    REFUSES(1, lobstore_compact(P(db)));
    REFUSES(2, lobstore_backup(P(db), P("never.lob")));
    REFUSES(3, lobstore_get(P(db), P("a"), 1, P(&new_blob)));
    REFUSES(3, lobstore_put(P(db), P("a"), 1, P(""), 0, 0));
    REFUSES(3, lobstore_set(P(db), P("a"), 1, P(blob)));
    REFUSES(2, lobstore_delete(P(db), P("a"), 1));
    REFUSES(3, lobstore_insert(P(db), P(blob), P(&u64)));
    REFUSES(2, lobstore_get_id(P(db), id, P(&new_blob)));
    REFUSES(2, lobstore_set_id(P(db), id, P(blob)));
    REFUSES(1, lobstore_delete_id(P(db), id));
    REFUSES(3, lobstore_append(P(db), P("a"), 1, P("x"), 1));
    REFUSES(3, lobstore_insert_at(P(db), P("a"), 1, 0, P("x"), 1));
    REFUSES(3, lobstore_overwrite(P(db), P("a"), 1, 0, P("x"), 1));
    REFUSES(2, lobstore_cut(P(db), P("a"), 1, 0, 1));
    REFUSES(2, lobstore_truncate(P(db), P("a"), 1, 0));
    REFUSES(3, lobstore_copy(P(db), P("a"), 1, P("b"), 1));
    REFUSES(3, lobstore_rename(P(db), P("a"), 1, P("b"), 1));
    REFUSES(2, lobstore_blob_new(P("x"), 1, P(&new_blob)));
    REFUSES(2, lobstore_blob_length(P(blob), P(&u64)));
    REFUSES(2, lobstore_blob_slice(P(blob), 0, 1, P(&new_blob)));
    REFUSES(3, lobstore_blob_concat(P(blob), P(blob), P(&new_blob)));
    REFUSES(3, lobstore_blob_splice(P(blob), 0, 1, P(blob), P(&new_blob)));
    REFUSES(3, lobstore_blob_read(P(blob), 0, P(&byte), 1, P(&size)));
    REFUSES(3, lobstore_blob_position(P(blob), P("x"), 1, 0, P(&i64)));
    REFUSES(3, lobstore_blob_like(P(blob), P("%"), 1, LOBSTORE_NO_ESCAPE, P(&truth)));
    REFUSES(3, lobstore_list(P(db), P(""), 0, P(&new_listing)));
    REFUSES(2, lobstore_list_ids(P(db), P(&new_listing)));
    REFUSES(1, lobstore_listing_next(P(keys)));
    REFUSES(3, lobstore_listing_key(P(keys), P(&key), P(&size)));
    REFUSES(2, lobstore_listing_id(P(ids), P(&u64)));
    REFUSES(2, lobstore_listing_blob(P(keys), P(&new_blob)));
    REFUSES(2, lobstore_reader_open(P(blob), P(&new_reader)));
    REFUSES(3, lobstore_reader_read(P(reader), P(&byte), 1, P(&size)));
    REFUSES(1, lobstore_reader_seek(P(reader), 0));
    REFUSES(2, lobstore_writer_open(P(db), 0, P(&new_writer)));
    REFUSES(2, lobstore_writer_write(P(writer), P("x"), 1));
    REFUSES(2, lobstore_writer_finish(P(writer), P(&new_blob)));
    REFUSES(2, lobstore_session_open(P(db), P(&new_session)));
    REFUSES(2, lobstore_exec(P(session), P("SELECT 1"), 8));
    REFUSES(3, lobstore_prepare(P(session), P("SELECT 1"), 8, P(&new_statement)));
    REFUSES(1, lobstore_step(P(statement)));
    REFUSES(1, lobstore_reset(P(statement)));
    REFUSES(2, lobstore_changes(P(statement), P(&u64)));
    REFUSES(2, lobstore_warnings(P(statement), P(&text)));
    REFUSES(3, lobstore_parameter_index(P(statement), P("a"), 1, P(&index)));
    REFUSES(1, lobstore_bind_null(P(statement), 1));
    REFUSES(1, lobstore_bind_bool(P(statement), 1, true));
    REFUSES(1, lobstore_bind_int(P(statement), 1, 1));
    REFUSES(2, lobstore_bind_text(P(statement), 1, P("x"), 1));
    REFUSES(2, lobstore_bind_bytes(P(statement), 1, P("x"), 1));
    REFUSES(2, lobstore_bind_blob(P(statement), 1, P(blob)));
    REFUSES(2, lobstore_column_count(P(statement), P(&size)));
    REFUSES(2, lobstore_column_name(P(statement), 0, P(&text)));
    REFUSES(2, lobstore_column_type(P(statement), 0, P(&type)));
    REFUSES(2, lobstore_column_int(P(statement), 0, P(&i64)));
    REFUSES(2, lobstore_column_blob(P(statement), 0, P(&new_blob)));
    REFUSES(3, lobstore_column_bytes(P(statement), 0, P(&text), P(&size)));

    lobstore_close(NULL);
    lobstore_blob_free(NULL);
    lobstore_listing_free(NULL);
    lobstore_reader_free(NULL);
    lobstore_writer_free(NULL);
    lobstore_session_free(NULL);
    lobstore_statement_free(NULL);

    /* None of that has changed anything. The store goes first, as handles may go in any order. */
    CHECK(value_is(db, "a", "kept"));
    lobstore_close(db);
    OK(lobstore_commit(transaction));
    OK(lobstore_writer_finish(writer, &new_blob));
    CHECK(blob_is(new_blob, S("")));
    lobstore_close(transaction);
    lobstore_blob_free(blob);
    lobstore_blob_free(new_blob);
    lobstore_listing_free(keys);
    lobstore_listing_free(ids);
    lobstore_reader_free(reader);
    lobstore_writer_free(writer);
    lobstore_session_free(session);
    lobstore_statement_free(statement);
}
