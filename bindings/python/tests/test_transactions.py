import pickle

import pytest
from support import contents, noise

import lobstore


def test_a_block_commits_together_or_rolls_back(store):
    with store.transaction() as transaction:
        transaction["a"] = b"1"
        transaction.append("a", b"2")
        with transaction.open("b", "w") as file:
            file.write("3")
        assert (contents(transaction), contents(store)) == ({"a": b"12", "b": b"3"}, {})
    with pytest.raises(ZeroDivisionError), store.transaction() as transaction:
        transaction["c"] = transaction.clear() or 1 / 0
    with store.transaction() as transaction:
        del transaction["a"]
        transaction.rollback()
    assert contents(store) == {"a": b"12", "b": b"3"}


def test_the_second_to_commit_a_key_loses(store, path):
    with lobstore.open(path) as other:
        first, second = store.transaction(), other.transaction()
        first["a"] = b"first"
        second.update(a=b"second", b=b"second")
        first.commit()
        with pytest.raises(lobstore.ConflictError):
            second.commit()
    assert (contents(store), second.closed) == ({"a": b"first"}, True)


@pytest.mark.parametrize("method", ["require_unchanged", "require_unchanged_under"])
def test_a_declared_read_conflicts(store, method):
    transaction = store.transaction()
    getattr(transaction, method)("a")
    transaction["b"] = b""
    store["a"] = b""
    with pytest.raises(lobstore.ConflictError):
        transaction.commit()


def test_transact_and_update_outlast_a_conflict(store):
    store["count"] = "1"
    seen = []

    def double(transaction):
        seen.append(int(transaction.read("count")))
        if len(seen) == 1:
            store["count"] = "5"
        transaction["count"] = str(2 * seen[-1])
        return seen[-1]

    assert (store.transact(double), seen, store["count"]) == (5, [1, 5], b"10")

    def pairs():
        yield "count", noise(100_000)
        store["count"] = b"in between"
        yield "more", b"2"

    store.update(pairs())
    assert contents(store) == {"count": noise(100_000), "more": b"2"}


def test_a_savepoint_undoes_its_block(store):
    with store.transaction() as transaction:
        with transaction.savepoint():
            transaction["a"] = b"kept"
        with pytest.raises(KeyError), transaction.savepoint():
            transaction.rename(transaction.copy("a", "b") or "missing", "c")
    assert contents(store) == {"a": b"kept"}


def test_a_snapshot_stays_as_it_was(store):
    store["a"] = b"old"
    with store.snapshot() as snapshot:
        store.update(a=b"new", b=b"new")
        store.compact()
        assert (contents(snapshot), snapshot.read_many(["a"])) == ({"a": b"old"}, [b"old"])
        assert list(snapshot.find(b"old")) == [("a", 0)]
        with pytest.raises(lobstore.ReadOnlyError):
            snapshot.open("a", "wb")
        with pytest.raises(TypeError, match="cannot pickle a Snapshot"):
            pickle.dumps(snapshot)


def test_a_block_whose_store_was_closed_does_not_pass_for_committed(store, path):
    with pytest.raises(lobstore.ClosedError), store.transaction() as transaction:
        transaction["a"] = store.close() or b""
    store = lobstore.open(path)
    with pytest.raises(lobstore.ClosedError), store.transaction() as transaction:  # noqa: PT012
        transaction["a"] = b""
        store.close()
    assert contents(lobstore.open(path)) == {}
