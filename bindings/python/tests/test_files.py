import gc
import io
import random
import tarfile
import zipfile

import numpy
import pytest
from support import contents, noise

import lobstore


@pytest.mark.parametrize("compress", [None, "lz4"])
@pytest.mark.parametrize("mode", ["rb", "wb", "xb", "ab", "r+b", "w+b", "a+b"])
def test_a_file_behaves_as_a_real_one(store, tmp_path, mode, compress):
    rng, real_path = random.Random(mode), tmp_path / "real"
    if "x" not in mode:
        store.put("a", noise(90_000), compress=compress)
        real_path.write_bytes(noise(90_000))
    with store.open("a", mode, compress=compress) as ours, open(real_path, mode) as real:
        assert (ours.readable(), ours.writable()) == (real.readable(), real.writable())
        for step in range(150):
            size = rng.choice([0, 1, 100, 9000, 70_000])
            calls = [("seek", rng.randrange(150_000)), ("seek", 0, io.SEEK_END), ("flush",)]
            if real.readable():
                calls += [("read", size), ("readline",), ("read", -1)]
            if real.writable():
                calls += 3 * [("write", noise(size, step))]
            if real.writable() and "a" not in mode:
                calls += [("truncate", rng.randrange(150_000))]
            name, *arguments = rng.choice(calls)
            if name == "write" and "a" in mode:
                # Where a buffered append thinks it stands depends on the size of the buffer.
                assert ours.seek(0, io.SEEK_END) == real.seek(0, io.SEEK_END)
            assert getattr(ours, name)(*arguments) == getattr(real, name)(*arguments)
            assert ours.tell() == real.tell()
    assert (store.read("a"), store["a"].compression) == (real_path.read_bytes(), compress)


def test_many_scattered_writes(store):
    expected, rng = bytearray(300_000), random.Random(0)
    with store.open("a", "wb") as file:
        file.truncate(len(expected))
        for step in range(1200):
            file.seek(at := rng.randrange(len(expected) - 8))
            file.write(data := noise(8, step))
            expected[at : at + 8] = data
    assert store["a"] == expected


def test_files_are_the_objects_of_io(store):
    store["a"] = b"one\ntwo"
    kinds = {"rb": io.BufferedReader, "ab": io.BufferedWriter, "r+b": io.BufferedRandom}
    for mode, kind in {**kinds, "r": io.TextIOWrapper}.items():
        with store.open("a", mode) as file:
            assert (isinstance(file, kind), file.name) == (True, "a")
            with pytest.raises(io.UnsupportedOperation):
                file.fileno()
        with pytest.raises(ValueError, match="closed"):
            file.seek(0)
    with store.open("a") as file:
        store["a"] = b"later"
        buffer = bytearray(2)
        assert (file.readinto(buffer), buffer, list(file)) == (2, b"on", [b"e\n", b"two"])
        with pytest.raises(OSError, match="seek"):
            file.seek(-99, io.SEEK_END)


def test_text_modes(store):
    with store.open("a", "w", newline="\r\n") as file:
        print("née", file=file)
    with store.open("a", "at", encoding="latin-1") as file:
        file.write("é")
    assert store["a"] == b"n\xc3\xa9e\r\n\xe9"
    with store.open("a", "r", errors="replace") as file:
        assert list(file) == ["née\n", "\ufffd"]
    cast = "CAST('café' AS CLOB CHARACTER SET UTF16LE)"
    store.execute(f"INSERT INTO blobs (key, data) VALUES ('wide', {cast})")
    with pytest.raises(lobstore.InvalidError, match="UTF16LE"):
        store.open("wide", "a")
    with store.open("wide", "r+", encoding="utf-16-le") as file:
        file.write("C")
    with store.open("wide", "r") as file:
        assert (file.read(), store["wide"].charset) == ("Café", "UTF16LE")


def test_bad_arguments_leave_the_blob_alone(store):
    store["a"] = b"kept"
    for mode in ("", "rw", "wbt", "wbb", "q", "+"):
        with pytest.raises(ValueError, match="invalid mode"):
            store.open("a", mode)
    with pytest.raises(ValueError, match="binary mode"):
        store.open("a", "wb", encoding="utf-8")
    with pytest.raises(LookupError):
        store.open("a", "w", encoding="no such")
    with pytest.raises(ValueError, match="keeps its settings"):
        store.open("a", "ab", compress="zstd")
    with pytest.raises(FileExistsError):
        store.open("a", "xb")
    for mode in ("rb", "r+b", "r"):
        with pytest.raises(FileNotFoundError):
            store.open("missing", mode)
    gc.collect()
    assert contents(store) == {"a": b"kept"}


@pytest.mark.parametrize("mode", ["w", "wb"])
def test_flush_commits_and_an_exception_discards_the_rest(store, mode):
    store["a"] = b"old"
    new = b"new" if "b" in mode else "new"
    with pytest.raises(ZeroDivisionError), store.open("a", mode) as file:  # noqa: PT012
        file.write(new)
        assert store["a"] == b"old"
        file.flush()
        file.write(new * 100_000)
        raise ZeroDivisionError
    assert (store["a"], file.closed) == (b"new", True)


def test_a_forgotten_file_is_committed_even_from_a_cycle(store):
    store.open("plain", "wb").write(b"1")
    cycle = [store.open("cycle", "w")]
    cycle[0].write("2")
    cycle.append(cycle)
    del cycle
    gc.collect()
    assert contents(store) == {"cycle": b"2", "plain": b"1"}


def test_other_writers_are_never_overwritten_unasked(store):
    with store.open("log", "ab") as first, store.open("log", "ab") as second:
        for file, line in [(first, b"1"), (second, b"2"), (first, b"3"), (second, b"4")]:
            file.write(line)
            file.flush()
    assert store["log"] == b"1234"
    editor, creator = store.open("log", "r+b"), store.open("new", "xb")
    editor.write(b"x")
    store.update(log=b"theirs", new=b"theirs")
    with pytest.raises(lobstore.ConflictError):
        editor.close()
    with pytest.raises(FileExistsError):
        creator.close()
    assert (editor.closed, contents(store)) == (True, {"log": b"theirs", "new": b"theirs"})


def test_an_edit_that_would_break_text_is_refused(store):
    store["a"] = "é"
    with store.transaction() as transaction:
        file = transaction.open("a", "r+b")
        file.truncate(1)
        with pytest.raises(lobstore.InvalidError):
            file.close()
    assert store["a"].text() == "é"


def test_zipfile_writes_appends_and_reads(store):
    with store.open("a.zip", "wb") as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("big", noise(200_000))
    with store.open("a.zip", "r+b") as file, zipfile.ZipFile(file, "a") as archive:
        archive.writestr("small", "hello", zipfile.ZIP_DEFLATED)
    with store.open("a.zip") as file, zipfile.ZipFile(file) as archive:
        assert (archive.read("big"), archive.read("small")) == (noise(200_000), b"hello")
    assert not zipfile.is_zipfile(lobstore.Blob(b"short").open())


def test_tarfile_streams_a_blob_into_a_blob(store):
    store["member"] = noise(50_000)
    with store.open("a.tgz", "wb") as file, tarfile.open(fileobj=file, mode="w:gz") as archive:
        entry = tarfile.TarInfo("member")
        entry.size = 50_000
        archive.addfile(entry, store.open("member"))
    with tarfile.open(fileobj=store.open("a.tgz")) as archive:
        assert archive.extractfile("member").read() == noise(50_000)


def test_numpy_saves_and_loads(store):
    grid = numpy.arange(60_000.0).reshape(300, 200)
    with store.open("a.npy", "wb") as file:
        numpy.save(file, grid)
    with store.open("a.npz", "wb") as file:
        numpy.savez(file, grid=grid, row=grid[7])
    with store.open("a.npy") as single, store.open("a.npz") as several:
        assert (numpy.load(single) == grid).all()
        assert (numpy.load(several)["row"] == grid[7]).all()
