#include "check.h"

lobstore *new_store(const char *path) {
    lobstore *store;
    OK(lobstore_open(path, LOBSTORE_OPEN_CREATE, 0, &store));
    return store;
}

bool blob_is(const lobstore_blob *blob, const void *data, size_t length) {
    char *buffer = malloc(length + 1);
    size_t count;
    OK(lobstore_blob_read(blob, 0, buffer, length + 1, &count));
    bool is_same = count == length && memcmp(buffer, data, length) == 0;
    free(buffer);
    return is_same;
}

bool value_is(const lobstore *db, const char *key, const char *text) {
    lobstore_blob *blob;
    OK(lobstore_get(db, key, strlen(key), &blob));
    bool is_same = blob_is(blob, text, strlen(text));
    lobstore_blob_free(blob);
    return is_same;
}

int main(void) {
    CHECK(strcmp(lobstore_errmsg(), "no error") == 0 && strcmp(lobstore_sqlstate(), "00000") == 0);
    test_blobs();
    test_stores();
    test_sql();
    test_null_pointers();
    printf("lobstore %s passes\n", lobstore_version());
    return 0;
}
