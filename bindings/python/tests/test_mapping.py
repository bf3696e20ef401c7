import array
import collections.abc
import io
import mmap
import os
import threading

import numpy
import pytest
from support import contents, noise

import lobstore


def test_a_store_is_a_mutable_mapping(store):
    assert isinstance(store, collections.abc.MutableMapping)
    assert not store
    store.update({"b": b"2"}, c=b"3")
    store["a"] = b"1"
    assert (list(store), list(reversed(store)), len(store)) == (list("abc"), list("cba"), 3)
    assert store == {"a": b"1", "b": b"2", "c": b"3"}
    assert (store.get("a"), store.get("z"), store.get("z", 7)) == (b"1", None, 7)
    assert (store.setdefault("a", b"new"), store.setdefault("d", b"4")) == (b"1", b"4")
    assert (store.pop("b"), store.pop("b", None), store.popitem()) == (b"2", None, ("a", b"1"))
    del store["c"]
    assert contents(store) == {"d": b"4"}
    store.clear()
    with pytest.raises(KeyError):
        store.popitem()


def test_views_follow_the_store_and_keep_to_their_prefix(store):
    keys, values, items = store.keys("p/"), store.values("p/"), store.items(b"p/")
    store.update({f"p/{number:03}": str(number).encode() for number in range(150)}, q=b"other")
    assert list(keys) == [f"p/{number:03}" for number in range(150)]
    assert (len(keys), next(reversed(values)), next(iter(items))) == (150, b"149", ("p/000", b"0"))
    assert ("p/007" in keys, "q" in keys, 7 in keys) == (True, False, False)
    assert (b"7" in values, b"other" in values) == (True, False)
    assert (("p/007", b"7") in items, ("p/007", b"8") in items) == (True, False)
    assert keys & {"p/001", "q"} == {"p/001"}
    started = iter(keys)
    store.delete_under("p/")
    assert (len(list(started)), list(keys)) == (150, [])


def test_scandir_gathers_folders(store):
    store.update({"a/b/c": b"1", "a/b/d": b"2", "a/e": b"3", "f": b"4"})
    assert list(store.scandir()) == [("a/", None), ("f", b"4")]
    assert list(store.scandir("a/")) == [("a/b/", None), ("a/e", b"3")]


def test_any_bytes_are_a_key_and_survive_a_listing(store):
    keys = [b"", b"\0", "é".encode(), b"\xff\xfe", b"\xff" * 1024]
    store.update((key, key) for key in keys)
    assert [store.read(key) for key in store] == keys
    assert "é" in store
    too_long = "x" * 1025
    assert (too_long in store, store.get(too_long)) == (False, None)
    with pytest.raises(lobstore.InvalidError, match="1024"):
        store[too_long] = b""
    for key in (None, 1.5, True, ("a",)):
        with pytest.raises(TypeError, match="a key must be"):
            store[key]


def test_ids_name_blobs_that_have_no_key(store):
    first, second = store.insert(b"one"), store.insert(io.BytesIO(b"two"))
    store.append(first, b"!")
    assert (store[first], store.read(second)) == (b"one!", b"two")
    assert (list(store.ids()), list(store)) == ([first, second], [])
    del store[first]
    assert first not in store


@pytest.mark.parametrize("length", [0, 24, 240_000])
def test_any_buffer_is_a_value(store, length):
    data = noise(length)
    grid = numpy.frombuffer(data, "u2").reshape(-1, 3)
    values = [data, bytearray(data), memoryview(data), array.array("I", data), grid]
    for value in [*values, grid.T, grid[::2], memoryview(data)[::-1]]:
        store["value"] = value
        store.append("value", value)
        assert store.read("value") == 2 * memoryview(value).tobytes()


def test_a_map_is_taken_whole_and_let_go(store):
    with mmap.mmap(-1, 100_000) as mapped:
        mapped.write(b"start")
        store["a"] = mapped
        with store.transaction() as transaction:
            transaction.append("a", mapped)
            mapped[:5] = b"later"
            mapped.close()
    assert store.read("a") == 2 * b"start".ljust(100_000, b"\0")


def test_files_and_text_are_values(store, tmp_path):
    data = noise(700_000)
    (tmp_path / "input").write_bytes(data)
    with open(tmp_path / "input", "rb") as file:
        file.seek(5)
        store["file"] = file
    store.update(text="née", lines=io.StringIO("é\n" * 200_000), empty=io.StringIO())
    assert (store.read("file"), store["file"].charset) == (data[5:], None)
    assert (store["text"].text(), store["text"].charset) == ("née", "UTF8")
    assert (len(store["lines"]), store["empty"].charset) == (600_000, "UTF8")


def test_a_failing_input_changes_nothing(store, path):
    class Failing(io.RawIOBase):
        pieces = 3

        def read(self, size):
            self.pieces -= 1
            return b"x" * size if self.pieces else 1 / 0

    store["a"] = b"old"
    with pytest.raises(ZeroDivisionError):
        store["a"] = Failing()
    for value in (None, 7, path, [1]):
        with pytest.raises(TypeError, match="a value must be"):
            store["a"] = value
    with open(path, "rb") as own, pytest.raises(ValueError, match="own file"):
        store["a"] = own
    out, into = os.pipe()
    os.set_blocking(out, False)
    with open(out, "rb") as pipe, open(into, "wb"), pytest.raises(BlockingIOError):
        store["a"] = pipe
    stream = io.BytesIO(b"unread")
    with pytest.raises(lobstore.InvalidError):
        store["x" * 2000] = stream
    assert (contents(store), stream.tell()) == ({"a": b"old"}, 0)


def test_edits(store):
    store.append("a", b"world")
    store.prepend("a", "hello")
    store.insert_at("a", 5, io.BytesIO(b", "))
    store.overwrite("a", 7, store["a"][:1])
    store.copy("a", "b")
    store.cut("a", 1, 5)
    store.truncate("a", 6)
    store.rename("a", "c")
    assert contents(store) == {"b": b"hello, horld", "c": b"h, hor"}
    assert (store.copy_under("", "x/"), store.rename_under("x/", "y/")) == (2, 2)
    assert (store.delete_under("y/b"), list(store)) == (1, ["b", "c", "y/c"])
    for offset in (-1, 99, 1 << 70):
        with pytest.raises(lobstore.InvalidError, match="offset"):
            store.insert_at("b", offset, b"x")
    with pytest.raises(lobstore.InvalidError):
        store.cut("b", 3, 1)


def test_text_that_is_added_takes_the_blobs_character_set(store):
    store.execute(
        "INSERT INTO blobs (key, data) VALUES ('a', CAST('é' AS CLOB CHARACTER SET UTF16LE))"
    )
    store.append("a", "ü")
    assert (store["a"].text(), store.read("a")) == ("éü", "éü".encode("utf-16-le"))
    with pytest.raises(lobstore.InvalidError):
        store.append("a", b"x")


@pytest.mark.parametrize("compress", ["zstd", "lz4", True])
def test_settings(store, compress):
    data, name = b"all is well\n" * 25_000, "zstd" if compress is True else compress
    store.put("bytes", data, compress=compress, index=True)
    store.put("file", io.BytesIO(data), compress=compress, index=True)
    store["copy"] = store["bytes"]
    with store.open("written", "wb", compress=compress, index=True) as file:
        file.write(data)
    for blob in store.values():
        assert (blob.compression, blob.indexed, blob == data) == (name, True, True)
        assert blob.stored_bytes < len(data) / 10
    store.set_defaults(compress=compress)
    store["default"] = data
    store.put("plain", data, compress=False)
    assert store.defaults == lobstore.Settings(name, False)
    assert (store["default"].compression, store["plain"].compression) == (name, None)
    with pytest.raises(lobstore.InvalidError, match="gzip"):
        store.put("a", data, compress="gzip")


def test_read_many_keeps_the_order_of_its_keys(store):
    values = {f"k{number}": noise(number * 3000, number) for number in range(40)}
    store.update(values)
    keys = [*reversed(values), "k3"]
    assert store.read_many(iter(keys)) == [values[key] for key in keys]
    assert store.read_many(["k0", "none", "x" * 2000], None) == [b"", None, None]
    with pytest.raises(KeyError, match="none"):
        store.read_many(["k0", "none"])
    with pytest.raises(TypeError):
        store.read_many("k0")


def test_each_item_is_popped_once(store):
    store.update({str(number): b"" for number in range(30)})
    popped = []

    def drain():
        with pytest.raises(KeyError):
            popped.extend(key for key, _ in iter(store.popitem, None))

    threads = [threading.Thread(target=drain) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(map(int, popped)) == list(range(30))
