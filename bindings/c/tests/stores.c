/* Opening, transactions, threads and damage. */
#include <pthread.h>

#include "check.h"

static void opening_obeys_its_flags(void) {
    lobstore *store, *other;
    FAILS(LOBSTORE_NOT_FOUND, "flags.lob", lobstore_open("flags.lob", 0, 0, &store));
    FAILS(LOBSTORE_MISUSE, "flags", lobstore_open("flags.lob", 1u << 31, 0, &store));
    FAILS(LOBSTORE_NOT_A_STORE, "regular", lobstore_open(".", 0, 0, &store));
    CHECK(store == NULL);

    OK(lobstore_open("flags.lob", LOBSTORE_OPEN_CREATE | LOBSTORE_OPEN_EXCLUSIVE, 0, &store));
    OK(lobstore_put(store, S("a"), S("1"), 0));
    OK(lobstore_open("flags.lob", 0, 10, &other));
    FAILS(LOBSTORE_BUSY, "busy", lobstore_put(other, S("a"), S("2"), 0));
    lobstore_close(other);
    OK(lobstore_open("flags.lob", LOBSTORE_OPEN_READ_ONLY | LOBSTORE_OPEN_NO_MMAP, 0, &other));
    CHECK(value_is(other, "a", "1"));
    FAILS(LOBSTORE_READ_ONLY, "read-only", lobstore_delete(other, S("a")));
    lobstore_close(other);
    lobstore_close(store);
}

static void transactions_commit_together_or_not_at_all(void) {
    lobstore *store = new_store("shared.lob"), *other = new_store("shared.lob");
    lobstore *first, *second, *before, *none;
    OK(lobstore_put(store, S("a"), S("old"), 0));
    OK(lobstore_snapshot(store, &before));
    OK(lobstore_begin(store, &first));
    OK(lobstore_begin(other, &second));
    OK(lobstore_put(first, S("a"), S("first"), 0));
    OK(lobstore_append(second, S("a"), S("second")));
    OK(lobstore_put(second, S("b"), S("lost"), 0));
    CHECK(value_is(first, "a", "first") && value_is(store, "a", "old"));
    FAILS(LOBSTORE_MISUSE, "needs a store", lobstore_begin(first, &none));
    FAILS(LOBSTORE_MISUSE, "needs a transaction", lobstore_commit(store));
    OK(lobstore_commit(first));
    FAILS(LOBSTORE_CONFLICT, "", lobstore_commit(second));
    FAILS(LOBSTORE_MISUSE, "ended", lobstore_append(first, S("a"), S("late")));
    FAILS(LOBSTORE_NOT_FOUND, "b", lobstore_delete(store, S("b")));
    FAILS(LOBSTORE_READ_ONLY, "snapshot", lobstore_put(before, S("a"), S("x"), 0));
    lobstore_close(first);
    lobstore_close(second);

    OK(lobstore_begin(store, &first));
    OK(lobstore_delete(first, S("a")));
    lobstore_close(first);
    CHECK(value_is(other, "a", "first"));

    OK(lobstore_begin(store, &first));
    OK(lobstore_require_unchanged(first, S("a")));
    OK(lobstore_copy(first, S("a"), S("b")));
    OK(lobstore_append(other, S("a"), S("!")));
    lobstore_close(store);
    lobstore_close(other);
    FAILS(LOBSTORE_CONFLICT, "", lobstore_commit(first));
    CHECK(value_is(before, "a", "old"));
    lobstore_close(first);
    lobstore_close(before);
}

static void *append_ten(void *store) {
    for (int round = 0; round < 10; round++) OK(lobstore_append(store, S("log"), S("x")));
    return NULL;
}

static void threads_share_a_store(void) {
    lobstore *store = new_store(":memory:");
    pthread_t threads[3];
    for (int index = 0; index < 3; index++) {
        CHECK(pthread_create(&threads[index], NULL, append_ten, store) == 0);
    }
    for (int index = 0; index < 3; index++) CHECK(pthread_join(threads[index], NULL) == 0);
    CHECK(value_is(store, "log", "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"));
    lobstore_close(store);
}

static long size_of(const char *path) {
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL && fseek(file, 0, SEEK_END) == 0);
    long size = ftell(file);
    fclose(file);
    return size;
}

static void damage_is_found_and_a_backup_is_whole(void) {
    static char data[1 << 20];
    lobstore *store = new_store("damaged.lob");
    memset(data, 'x', sizeof data);
    OK(lobstore_put(store, S("gone"), data, sizeof data, 0));
    OK(lobstore_put(store, S("film"), data, sizeof data, 0));
    OK(lobstore_delete(store, S("gone")));
    OK(lobstore_compact(store));
    CHECK(size_of("damaged.lob") < (long)sizeof data * 3 / 2);
    OK(lobstore_backup(store, "backup.lob"));
    FAILS(LOBSTORE_EXISTS, "backup.lob", lobstore_backup(store, "backup.lob"));

    FILE *file = fopen("damaged.lob", "r+b");
    CHECK(file != NULL && fseek(file, size_of("damaged.lob") / 2, SEEK_SET) == 0);
    CHECK(fputc('y', file) == 'y' && fclose(file) == 0);
    FAILS(LOBSTORE_DAMAGED, "\"film\" is damaged at bytes", lobstore_check(store));
    lobstore_blob *blob;
    size_t count;
    OK(lobstore_get(store, S("film"), &blob));
    FAILS(LOBSTORE_DAMAGED, "checksum", lobstore_blob_read(blob, 0, data, sizeof data, &count));
    lobstore_blob_free(blob);
    lobstore_close(store);

    store = new_store("backup.lob");
    OK(lobstore_check(store));
    OK(lobstore_delete(store, S("film")));
    lobstore_close(store);
}

void test_stores(void) {
    opening_obeys_its_flags();
    transactions_commit_together_or_not_at_all();
    threads_share_a_store();
    damage_is_found_and_a_backup_is_whole();
}
