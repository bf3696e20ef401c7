import threading

import numpy
import pytest
from support import noise

import lobstore


@pytest.fixture
def table(store):
    store.execute("CREATE TABLE t (id INTEGER PRIMARY KEY, body BLOB)")
    return store


def ids(connection):
    return [id for (id,) in connection.execute("SELECT id FROM t ORDER BY id")]


def test_blobs_are_a_table(store):
    store.update(a=b"an ERROR", b="fine")
    query = "SELECT key FROM blobs WHERE data LIKE ?"
    assert store.execute(query, ["%ERROR%"]).fetchall() == [("a",)]
    assert store.execute("SELECT data FROM blobs").fetchall() == [(b"an ERROR",), ("fine",)]


def test_each_kind_of_value_comes_back_as_it_went(store):
    values = [None, True, -(1 << 63), "'; DROP --\0é", b"\0\xff", noise(200_000), [[1, 2], [3, 4]]]
    for value in [*values, ["a", "bc"], [True]]:
        (row,) = store.execute("SELECT ?", [value])
        assert (row, type(row[0])) == ((value,), type(value))
    named = {
        "n": numpy.int16(7),
        "b": numpy.True_,
        "a": numpy.ones(2, "u1"),
        "c": lobstore.Blob(b"x"),
    }
    row = store.execute("SELECT :n + 1, :b, :a, :c, B'101'", named).fetchone()
    assert row == (8, True, b"\1\1", b"x", "101")


def test_wrong_parameters_are_refused(store):
    nested = []
    nested.extend([nested, nested])
    for value in (1.5, numpy.float32(1), object(), {}):
        with pytest.raises(TypeError, match="a parameter must be"):
            store.execute("SELECT ?", [value])
    for value in ([], [[1], [2, 3]], [1, [2]], [1, "a"], nested):
        with pytest.raises(lobstore.InvalidError):
            store.execute("SELECT ?", [value])
    with pytest.raises(OverflowError):
        store.execute("SELECT ?", [1 << 63])
    with pytest.raises(TypeError, match="not str"):
        store.execute("SELECT ?", "a")
    with pytest.raises(lobstore.InvalidError, match="no value is bound"):
        store.execute("SELECT ?, ?", [1])


def test_a_cursor_has_the_manners_of_db_api(table):
    cursor = table.connect().cursor()
    assert (cursor.description, cursor.rowcount, cursor.fetchone()) == (None, -1, None)
    cursor.executemany("INSERT INTO t VALUES (?, ?)", ((id, b"x") for id in range(600)))
    assert (cursor.description, cursor.rowcount) == (None, 600)
    cursor.execute("SELECT id, body AS content FROM t")
    table.execute("DELETE FROM t")
    assert [column[0] for column in cursor.description] == ["id", "content"]
    assert (cursor.rowcount, cursor.fetchone(), cursor.fetchmany()) == (-1, (0, b"x"), [(1, b"x")])
    assert (len(cursor.fetchmany(500)), next(cursor)[0], len(cursor.fetchall())) == (500, 502, 97)
    assert (cursor.fetchone(), cursor.fetchall()) == (None, [])
    cursor.close()
    with pytest.raises(lobstore.ClosedError):
        cursor.fetchone()


def test_a_lazy_cursor_gives_blobs(table):
    table["big"] = noise(300_000)
    table.execute("INSERT INTO t VALUES (1, ?)", [table["big"]])
    ((id, body, text),) = table.execute("SELECT id, body, 'é' FROM t", lazy=True)
    assert (id, type(body), body, text.text()) == (1, lobstore.Blob, noise(300_000), "é")
    assert table.stats().shared_bytes > 250_000


def test_a_buffer_may_change_once_the_call_has_it(table):
    buffer = bytearray(50_000)

    def rows():
        for id in range(40):
            buffer[0] = id
            yield id, buffer

    table.executemany("INSERT INTO t VALUES (?, ?)", rows())
    cursor = table.execute("SELECT LEFT(body, 1), LEFT(?, 1) FROM t", [buffer])
    buffer.clear()
    assert cursor.fetchall() == [(bytes([id]), b"\x27") for id in range(40)]


def test_transactions(table):
    connection = table.connect()
    with connection:
        connection.execute("INSERT INTO t VALUES (1, NULL)")
        assert (connection.in_transaction, ids(connection), ids(table)) == (True, [1], [])
    with pytest.raises(lobstore.IntegrityError), connection:
        connection.executescript("INSERT INTO t VALUES (2, NULL); INSERT INTO t VALUES (1, NULL)")
    with pytest.raises(lobstore.IntegrityError):
        connection.executemany("INSERT INTO t VALUES (?, NULL)", [[3], [1]])
    connection.executescript("BEGIN; DELETE FROM t")
    connection.close()
    assert ids(table) == [1]
    with pytest.raises(lobstore.InvalidError, match="cannot return rows"):
        table.executemany("SELECT ?", [[1]])


def test_each_thread_has_its_own_connection(table):
    table.executescript("BEGIN; INSERT INTO t VALUES (1, NULL)")
    thread = threading.Thread(target=table.execute, args=["INSERT INTO t VALUES (2, NULL)"])
    thread.start()
    thread.join()
    table.execute("ROLLBACK")
    assert ids(table) == [2]


def test_rows_come_before_their_error_and_warnings_are_raised(table):
    table.executemany("INSERT INTO t VALUES (?, NULL)", [[-1], [0]])
    cursor = table.execute("SELECT 6 / id FROM t")
    assert cursor.fetchone() == (-6,)
    with pytest.raises(lobstore.InvalidError) as caught:
        cursor.fetchone()
    assert caught.value.sqlstate == "22012"
    with pytest.warns(lobstore.StoreWarning, match="truncat"):
        assert table.execute("SELECT CAST('abc' AS VARCHAR(1))").fetchall() == [("a",)]
    for run in (table.execute, table.executescript):
        with pytest.warns(lobstore.StoreWarning, match="no transaction"):
            run("COMMIT")
