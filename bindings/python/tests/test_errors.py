import errno
import gc
import pickle

import pytest
from support import noise, run_python

import lobstore


def test_a_missing_blob_is_a_key_error_with_its_key(store):
    calls = [store.__getitem__, store.__delitem__, store.read, store.pop]
    edits = [(store.copy, "b"), (store.rename, "b"), (store.truncate, 0), (store.prepend, b"x")]
    for call, *more in [*zip(calls, strict=True), *edits, (store.cut, 0, 1)]:
        with pytest.raises(KeyError) as caught:
            call("absent", *more)
        assert (type(caught.value), caught.value.args) == (lobstore.NotFoundError, ("absent",))


def test_failures_to_open(path, tmp_path):
    for options in ({"read_only": True}, {"create": False}):
        with pytest.raises(FileNotFoundError, match=r"test\.lob") as caught:
            lobstore.open(path, **options)
        assert caught.value.errno == errno.ENOENT
    for options in ({"page_size": 5000}, {"timeout": -1}, {"timeout": float("nan")}):
        with pytest.raises(lobstore.InvalidError):
            lobstore.open(path, **options)
    assert not path.exists()
    path.write_bytes(b"a letter, and no store" * 1000)
    for wrong in (path, tmp_path):
        with pytest.raises(lobstore.StorageError, match="not a lobstore store"):
            lobstore.open(wrong)


def test_read_only_and_busy(path):
    with lobstore.open(path, shared=False) as alone:
        alone["a"] = b"1"
        with pytest.raises(TimeoutError), lobstore.open(path, timeout=0.01) as other:
            other["a"] = b"2"
        with lobstore.open(path, read_only=True) as reader:
            for write in (reader.clear, reader.transaction, lambda: reader.open("a", "wb")):
                with pytest.raises(PermissionError):
                    write()
        transaction = alone.transaction()
        alone.execute("SELECT 1")
    with lobstore.open(path, timeout=0) as other:
        other["a"] = b"closing has let go"
    assert transaction.closed


def test_errors_cross_processes_whole(path):
    with pytest.raises(lobstore.Error) as caught:
        lobstore.open(path, create=False)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), copy.errno, copy.sqlstate) == (lobstore.MissingFileError, 2, "42704")


def test_every_use_of_what_is_closed_raises(store):
    store["a"] = b"1"
    transaction, snapshot, connection = store.transaction(), store.snapshot(), store.connect()
    cursor, keys = connection.execute("SELECT 1"), store.keys()
    store.close()
    store.close()
    uses = [cursor.fetchone, connection.cursor, transaction.commit, lambda: list(keys)]
    uses += [store.check, store.connect, store.__enter__, lambda: pickle.dumps(store)]
    for mapping in (store, transaction, snapshot):
        uses += [mapping.__len__, mapping.ids, lambda it=mapping: it.get("a")]
        uses += [lambda it=mapping: it.open("a"), lambda it=mapping: it.find(b"1")]
    for use in uses:
        with pytest.raises(lobstore.ClosedError):
            use()


@pytest.mark.parametrize("mmap", [True, False])
def test_old_views_outlast_deletion_compaction_and_closing(path, mmap):
    data = noise(1 << 20)
    store = lobstore.open(path, mmap=mmap)
    store["a"] = data
    blob, file, items = store["a"], store.open("a"), iter(store.items())
    offsets, writer = blob.offsets(data[-16:]), store.open("late", "wb")
    del store["a"]
    store["b"] = noise(1 << 20, 1)
    store.clear()
    store.compact()
    store.close()
    del store
    gc.collect()
    writer.write(b"late")
    writer.close()
    assert lobstore.open(path)["late"] == b"late"
    path.unlink()
    assert (bytes(blob), file.read(), dict(items)) == (data, data, {"a": data})
    assert list(offsets) == [len(data) - 16]


def test_without_a_map_a_cut_file_is_an_error(path):
    store = lobstore.open(path, mmap=False)
    store["a"] = noise(1 << 20)
    blob = store["a"]
    with open(path, "r+b") as file:
        file.truncate(100_000)
    with pytest.raises(lobstore.DamagedError):
        bytes(blob)


def test_closing_beside_busy_threads_and_leaving_them_at_exit(path):
    code = """
        import sys, threading, lobstore
        def work(store, started):
            try:
                while True:
                    store.append("a", b"x" * 5000)
                    store.read("a"), list(store.find(b"y")), store.execute("SELECT 1").fetchall()
                    started.set()
            except lobstore.ClosedError:
                pass
        for closes in (True, False):
            store, started = lobstore.open(sys.argv[1]), threading.Event()
            threads = [
                threading.Thread(target=work, args=[store, started], daemon=True) for _ in range(3)
            ]
            [thread.start() for thread in threads]
            started.wait()
            if closes:
                store.close()
                [thread.join() for thread in threads]
        left_open = store.transaction(), store.open("a"), store.find(b"x"), store["a"]
    """
    run_python(code, path)
    assert lobstore.open(path).check()


def test_a_value_too_large_for_memory_is_an_error():
    blob = lobstore.Blob(b"x")
    for _ in range(55):
        blob += blob
    with pytest.raises(MemoryError):
        bytes(blob)
    with pytest.raises(lobstore.InvalidError):
        sum([blob] * 64, blob)
