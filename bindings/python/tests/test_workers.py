"""What data loaders do: threads, forked and spawned workers, and pickles."""

import copy
import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support import contents, noise, run_python

import lobstore

SAMPLES = {f"sample/{number}": noise(20_000 + number, number) for number in range(8)}


class Dataset:
    """It opens its store once, and uses it before any worker starts."""

    def __init__(self, path):
        self.store = lobstore.open(path)
        self.blobs = [blob[5:] for blob in self.store.values("sample/")]

    def visit(self, number):
        key = f"sample/{number}"
        self.store.append("visits", bytes([number]))
        (length,) = self.store.execute("SELECT length FROM blobs WHERE key = ?", [key]).fetchone()
        return self.store.read(key), bytes(self.blobs[number]), length


def adopt(dataset):
    global adopted
    adopted = dataset


def visit(number):
    return adopted.visit(number)


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_workers_read_and_write_through_the_parents_object(store, path, method):
    store.update(SAMPLES)
    dataset = Dataset(path)
    dataset.visit(0)
    context = multiprocessing.get_context(method)
    with ProcessPoolExecutor(2, context, initializer=adopt, initargs=[dataset]) as pool:
        results = list(pool.map(visit, range(8)))
    assert results == [(data, data[5:], len(data)) for data in SAMPLES.values()]
    assert sorted(dataset.store.read("visits")) == [0, *range(8)]


def test_threads_share_a_store(store, path):
    store.update(SAMPLES)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(Dataset(path).visit, 5 * [*range(8)]))
    assert [data for data, _, _ in results] == 5 * [*SAMPLES.values()]
    assert sorted(store.read("visits")) == sorted(5 * [*range(8)])


def test_there_is_no_limit_of_handles_or_readers_and_none_goes_stale(store, path):
    store["a"] = b"old"
    handles = [lobstore.open(path) for _ in range(200)]
    snapshots = [handle.snapshot() for handle in handles]
    assert {handle.read("a") for handle in handles} == {b"old"}
    store["a"] = b"new" * 100_000
    assert {len(handle["a"]) for handle in handles} == {300_000}
    assert {snapshot.read("a") for snapshot in snapshots} == {b"old"}


def test_a_store_pickles_as_its_path_and_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lobstore.open("a.lob")["a"] = noise(100_000)
    store = lobstore.open("a.lob", read_only=True)
    monkeypatch.chdir("/")
    pickled = pickle.dumps(store)
    copy.copy(store).close()
    again = pickle.loads(pickled)
    assert (len(pickled) < 1000, again.read_only, again == store) == (True, True, True)
    with pytest.raises(TypeError, match="in memory"):
        pickle.dumps(lobstore.open(":memory:"))


def test_a_store_that_has_vanished_is_not_made_anew(path):
    pickled = pickle.dumps(lobstore.open(path))
    path.unlink()
    with pytest.raises(FileNotFoundError):
        pickle.loads(pickled).get("a")
    assert not path.exists()


def test_a_blob_pickles_as_a_reference_that_never_gives_other_bytes(store):
    data = noise(100_000)
    store["a"] = data
    blob = store["a"]
    part, joined = pickle.dumps(blob[10:][5:-5]), pickle.dumps(blob[:9] + b"!")
    assert (len(part) < 1000, pickle.loads(part)) == (True, data[15:-5])
    assert pickle.loads(pickle.dumps(lobstore.Blob("é"))).charset == "UTF8"
    store.compact()
    assert pickle.loads(part) == data[15:-5]
    store["a"] = bytes(100_000)
    assert (pickle.loads(joined), copy.deepcopy(blob)) == (data[:9] + b"!", data)
    with pytest.raises(lobstore.ConflictError, match="changed"):
        bytes(pickle.loads(part))


def test_a_child_leaves_its_parents_unfinished_work_alone(path):
    code = """
        import os, sys, lobstore
        store, memory = lobstore.open(sys.argv[1]), lobstore.open(":memory:")
        store["a"] = memory["a"] = b"0123456789" * 10_000
        reader, keys, copied = store.open("a"), iter(store), memory["a"]
        joined = store["a"][:50_000] + b"!"
        reader.seek(99_995)
        writer, transaction = store.open("log", "a"), store.transaction()
        writer.write("once")
        transaction["b"] = bytes(100_000)
        store.executescript("BEGIN; DELETE FROM blobs WHERE key = 'a'")
        if (child := os.fork()) == 0:
            assert (reader.read(), copied[:2], memory["a"][:2]) == (b"56789", b"01", b"01")
            assert store.execute("SELECT key FROM blobs").fetchall() == [("a",)]
            for use in (transaction.commit, writer.flush, keys.__next__, joined.__bytes__):
                try:
                    use()
                    sys.exit(f"{use} worked")
                except ValueError:
                    pass
            store["child"] = bytes(100_000)
            reader.close()
            sys.exit()
        assert os.waitpid(child, 0)[1] == 0
        transaction.commit(), writer.close(), store.execute("COMMIT"), reader.close()
    """
    run_python(code, path)
    with lobstore.open(path) as store:
        assert contents(store) == {"b": bytes(100_000), "child": bytes(100_000), "log": b"once"}
        assert store.check()


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_forks_beside_a_thread_that_is_using_the_store(store):
    store["a"] = b"1"
    statuses = []

    def churn():
        while len(statuses) < 20:
            store.append("log", store.read("a"))

    with ThreadPoolExecutor(1) as pool:
        churning = pool.submit(churn)
        while len(statuses) < 20:
            if (child := os.fork()) == 0:
                try:
                    store.append("children", store["a"])
                    os._exit(0)
                finally:
                    os._exit(1)
            statuses.append(os.waitpid(child, 0)[1])
        churning.result()
    assert (statuses, store["children"]) == (20 * [0], 20 * b"1")


def test_a_killed_reader_holds_nothing(store):
    store["a"] = noise(2 << 20)
    code = """
        import os, sys, lobstore
        blob = lobstore.open(sys.argv[1])["a"]
        os._exit(0)
    """
    run_python(code, store.path)
    del store["a"]
    assert store.compact().file_bytes_after < 1 << 20
