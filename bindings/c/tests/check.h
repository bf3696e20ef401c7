/* What the C tests share. They run in an empty folder, and stop at the first failure. */
#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <lobstore.h>

#define CHECK(truth) \
    do { \
        if (!(truth)) { \
            fprintf(stderr, "%s:%d: %s\nlast error: %s\n", __FILE__, __LINE__, #truth, \
                    lobstore_errmsg()); \
            exit(1); \
        } \
    } while (0)
#define OK(call) CHECK((call) == LOBSTORE_OK)
#define FAILS(status, words, call) CHECK((call) == (status) && strstr(lobstore_errmsg(), words))

/* A string literal as a pointer and a length. */
#define S(literal) literal, sizeof literal - 1

lobstore *new_store(const char *path);
bool blob_is(const lobstore_blob *blob, const void *data, size_t length);
bool value_is(const lobstore *db, const char *key, const char *text);

void test_blobs(void);
void test_stores(void);
void test_sql(void);
void test_null_pointers(void);

#endif
