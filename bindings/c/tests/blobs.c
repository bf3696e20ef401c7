/* Values: streams, slices, searches, edits and listings. */
#include "check.h"

enum { LONG_LENGTH = 600000, NEEDLE_OFFSET = 8190 };

static void streams_in_and_out(const lobstore *store, uint32_t flags) {
    char *data = malloc(LONG_LENGTH), piece[7001];
    for (size_t at = 0; at < LONG_LENGTH; at++) data[at] = (char)('a' + at % 23);
    memcpy(data + NEEDLE_OFFSET, S("NEEDLE"));

    lobstore_writer *writer;
    lobstore_blob *blob, *none;
    OK(lobstore_writer_open(store, flags, &writer));
    for (size_t at = 0; at < LONG_LENGTH; at += 5000) {
        OK(lobstore_writer_write(writer, data + at, 5000));
    }
    OK(lobstore_writer_finish(writer, &blob));
    FAILS(LOBSTORE_MISUSE, "finished", lobstore_writer_write(writer, S("late")));
    FAILS(LOBSTORE_MISUSE, "finished", lobstore_writer_finish(writer, &none));
    lobstore_writer_free(writer);
    OK(lobstore_set(store, S("long"), blob));
    lobstore_blob_free(blob);

    int64_t offset;
    bool is_like;
    OK(lobstore_get(store, S("long"), &blob));
    OK(lobstore_blob_position(blob, S("NEEDLE"), 0, &offset));
    CHECK(offset == NEEDLE_OFFSET);
    OK(lobstore_blob_position(blob, S("NEEDLE"), NEEDLE_OFFSET + 1, &offset));
    CHECK(offset == -1);
    OK(lobstore_blob_like(blob, S("abc%NEE_LE%"), LOBSTORE_NO_ESCAPE, &is_like));
    CHECK(is_like);
    OK(lobstore_blob_like(blob, S("abc%NEE!_LE%"), '!', &is_like));
    CHECK(!is_like);
    CHECK(blob_is(blob, data, LONG_LENGTH));

    lobstore_reader *reader;
    size_t count, total = 0;
    OK(lobstore_reader_open(blob, &reader));
    lobstore_blob_free(blob);
    do {
        OK(lobstore_reader_read(reader, piece, sizeof piece, &count));
        CHECK(memcmp(piece, data + total, count) == 0);
        total += count;
    } while (count == sizeof piece);
    CHECK(total == LONG_LENGTH);
    OK(lobstore_reader_seek(reader, NEEDLE_OFFSET));
    OK(lobstore_reader_read(reader, piece, 6, &count));
    CHECK(count == 6 && memcmp(piece, S("NEEDLE")) == 0);
    OK(lobstore_reader_seek(reader, UINT64_MAX));
    OK(lobstore_reader_read(reader, piece, 6, &count));
    CHECK(count == 0);
    lobstore_reader_free(reader);
    free(data);
}

static void slices_are_clipped_and_join(void) {
    lobstore_blob *whole, *tail, *nothing, *joined, *spliced;
    uint64_t length;
    OK(lobstore_blob_new(S("one\0two"), &whole));
    OK(lobstore_blob_slice(whole, 4, UINT64_MAX, &tail));
    OK(lobstore_blob_slice(whole, UINT64_MAX, UINT64_MAX, &nothing));
    OK(lobstore_blob_concat(tail, whole, &joined));
    OK(lobstore_blob_splice(whole, 1, 5, tail, &spliced));
    OK(lobstore_blob_length(joined, &length));
    CHECK(length == 10 && blob_is(joined, S("twoone\0two")));
    CHECK(blob_is(nothing, S("")) && blob_is(spliced, S("otwoo")));

    bool is_like;
    FAILS(LOBSTORE_MISUSE, "escape", lobstore_blob_like(whole, S("%"), 256, &is_like));
    FAILS(LOBSTORE_INVALID, "", lobstore_blob_like(whole, S("!x"), '!', &is_like));
    CHECK(strcmp(lobstore_sqlstate(), "22025") == 0);
    lobstore_blob *all[] = {whole, tail, nothing, joined, spliced};
    for (size_t index = 0; index < 5; index++) lobstore_blob_free(all[index]);
}

static void edits_change_one_blob(const lobstore *store) {
    OK(lobstore_append(store, S("note"), S("world")));
    OK(lobstore_insert_at(store, S("note"), 0, S("hello, ")));
    OK(lobstore_overwrite(store, S("note"), 7, S("W")));
    OK(lobstore_copy(store, S("note"), S("copy")));
    OK(lobstore_cut(store, S("note"), 5, 1));
    OK(lobstore_truncate(store, S("note"), 9));
    OK(lobstore_rename(store, S("note"), S("moved")));
    CHECK(value_is(store, "moved", "hello Wor") && value_is(store, "copy", "hello, World"));
    FAILS(LOBSTORE_INVALID, "past the end", lobstore_insert_at(store, S("copy"), 13, S("x")));
    FAILS(LOBSTORE_NOT_FOUND, "note", lobstore_truncate(store, S("note"), 0));
    OK(lobstore_delete(store, S("copy")));
    FAILS(LOBSTORE_NOT_FOUND, "copy", lobstore_delete(store, S("copy")));
}

static void bad_values_are_refused(const lobstore *store) {
    static const char long_key[1025];
    lobstore_blob *blob = (lobstore_blob *)(void *)&blob;
    FAILS(LOBSTORE_NOT_FOUND, "absent", lobstore_get(store, S("absent"), &blob));
    CHECK(blob == NULL);
    FAILS(LOBSTORE_LIMIT, "", lobstore_put(store, long_key, sizeof long_key, S("x"), 0));
    FAILS(LOBSTORE_INVALID, "", lobstore_put(store, S("text"), S("\xff"), LOBSTORE_VALUE_TEXT));
    FAILS(LOBSTORE_MISUSE, "0x100", lobstore_put(store, S("a"), S("x"), 256));
    FAILS(LOBSTORE_MISUSE, "compression",
          lobstore_put(store, S("a"), S("x"), LOBSTORE_VALUE_LZ4 | LOBSTORE_VALUE_ZSTD));
    FAILS(LOBSTORE_MISUSE, "long", lobstore_put(store, S("a"), "x", SIZE_MAX, 0));
}

static void listings_keep_their_moment(const lobstore *store) {
    OK(lobstore_put(store, S("p/b"), S("2"), 0));
    OK(lobstore_put(store, S("p/a\0"), S("1"), 0));
    OK(lobstore_put(store, S("q"), S("3"), 0));

    lobstore_listing *listing;
    lobstore_blob *blob;
    const void *key;
    size_t length;
    uint64_t id;
    OK(lobstore_list(store, S("p/"), &listing));
    OK(lobstore_delete(store, S("p/b")));
    FAILS(LOBSTORE_MISUSE, "on no blob", lobstore_listing_key(listing, &key, &length));
    CHECK(lobstore_listing_next(listing) == LOBSTORE_ROW);
    OK(lobstore_listing_key(listing, &key, &length));
    CHECK(length == 4 && memcmp(key, S("p/a\0")) == 0);
    FAILS(LOBSTORE_MISUSE, "keys", lobstore_listing_id(listing, &id));
    CHECK(lobstore_listing_next(listing) == LOBSTORE_ROW);
    OK(lobstore_listing_blob(listing, &blob));
    CHECK(lobstore_listing_next(listing) == LOBSTORE_DONE);
    lobstore_listing_free(listing);
    CHECK(blob_is(blob, S("2")));
    lobstore_blob_free(blob);
}

static void ids_name_blobs(const lobstore *store) {
    lobstore_blob *first, *second, *found;
    lobstore_listing *listing;
    uint64_t old_id, new_id, listed;
    OK(lobstore_blob_new(S("first"), &first));
    OK(lobstore_blob_new(S("second"), &second));
    OK(lobstore_insert(store, first, &old_id));
    OK(lobstore_delete_id(store, old_id));
    OK(lobstore_insert(store, first, &new_id));
    CHECK(new_id > old_id);
    OK(lobstore_set_id(store, new_id, second));
    FAILS(LOBSTORE_INVALID, "", lobstore_set_id(store, UINT64_MAX, second));
    FAILS(LOBSTORE_NOT_FOUND, "#", lobstore_get_id(store, old_id, &found));
    OK(lobstore_get_id(store, new_id, &found));
    CHECK(blob_is(found, S("second")));

    OK(lobstore_list_ids(store, &listing));
    CHECK(lobstore_listing_next(listing) == LOBSTORE_ROW);
    OK(lobstore_listing_id(listing, &listed));
    CHECK(listed == new_id && lobstore_listing_next(listing) == LOBSTORE_DONE);
    lobstore_listing_free(listing);
    lobstore_blob_free(found);
    lobstore_blob_free(second);
    lobstore_blob_free(first);
}

void test_blobs(void) {
    lobstore *store = new_store("blobs.lob");
    streams_in_and_out(store, 0);
    streams_in_and_out(store, LOBSTORE_VALUE_LZ4 | LOBSTORE_VALUE_TEXT);
    streams_in_and_out(store, LOBSTORE_VALUE_ZSTD | LOBSTORE_VALUE_INDEX);
    slices_are_clipped_and_join();
    edits_change_one_blob(store);
    bad_values_are_refused(store);
    listings_keep_their_moment(store);
    ids_name_blobs(store);
    OK(lobstore_check(store));
    lobstore_close(store);
}
