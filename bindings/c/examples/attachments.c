/*
 * A host database keeps an id in its row, and the attachment in lobstore.
 *
 *   cc attachments.c $(pkg-config --cflags --libs lobstore) -o attachments
 *   ./attachments mail.lob FILE NEEDLE
 */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include <lobstore.h>

#define TRY(call) \
    do { \
        if ((status = (call)) != LOBSTORE_OK) goto done; \
    } while (0)

/* Streams a file in, and commits it under a new id together with a note of its name. */
static lobstore_status attach(const lobstore *store, FILE *file, const char *name, uint64_t *id) {
    lobstore_status status;
    lobstore *transaction = NULL;
    lobstore_writer *writer = NULL;
    lobstore_blob *blob = NULL;
    char buffer[65536], key[32];
    size_t count;

    TRY(lobstore_writer_open(store, LOBSTORE_VALUE_ZSTD, &writer));
    while ((count = fread(buffer, 1, sizeof buffer, file)) > 0) {
        TRY(lobstore_writer_write(writer, buffer, count));
    }
    if (ferror(file)) {
        status = LOBSTORE_IO;
        goto done;
    }
    TRY(lobstore_writer_finish(writer, &blob));

    TRY(lobstore_begin(store, &transaction));
    TRY(lobstore_insert(transaction, blob, id));
    snprintf(key, sizeof key, "names/%" PRIu64, *id);
    TRY(lobstore_put(transaction, key, strlen(key), name, strlen(name), 0));
    TRY(lobstore_commit(transaction));
done:
    lobstore_close(transaction);
    lobstore_blob_free(blob);
    lobstore_writer_free(writer);
    return status;
}

/* Searches the attachment in place, and reads only the bytes at the match. */
static lobstore_status show_match(const lobstore *store, uint64_t id, const char *needle) {
    lobstore_status status;
    lobstore_blob *blob = NULL;
    int64_t offset;
    char excerpt[20];
    size_t count;

    TRY(lobstore_get_id(store, id, &blob));
    TRY(lobstore_blob_position(blob, needle, strlen(needle), 0, &offset));
    if (offset < 0) {
        puts("no match");
    } else {
        TRY(lobstore_blob_read(blob, (uint64_t)offset, excerpt, sizeof excerpt, &count));
        printf("at %" PRId64 ": %.*s\n", offset, (int)count, excerpt);
    }
done:
    lobstore_blob_free(blob);
    return status;
}

int main(int count, char **arguments) {
    lobstore_status status;
    lobstore *store = NULL;
    uint64_t id;
    FILE *file;

    if (count != 4) {
        fputs("usage: attachments STORE FILE NEEDLE\n", stderr);
        return 2;
    }
    if ((file = fopen(arguments[2], "rb")) == NULL) {
        perror(arguments[2]);
        return 1;
    }
    TRY(lobstore_open(arguments[1], LOBSTORE_OPEN_CREATE, 5000, &store));
    TRY(attach(store, file, arguments[2], &id));
    TRY(show_match(store, id, arguments[3]));
    TRY(lobstore_check(store));
done:
    if (status != LOBSTORE_OK) {
        fprintf(stderr, "%s\n", ferror(file) ? "cannot read the file" : lobstore_errmsg());
    }
    lobstore_close(store);
    fclose(file);
    return status != LOBSTORE_OK;
}
