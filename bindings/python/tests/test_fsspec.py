import pickle

import fsspec
import pandas
import pyarrow
import pyarrow.parquet
import pytest
from fsspec.tests import abstract
from support import contents, damage, noise, run_python

import lobstore


class Fixtures(abstract.AbstractFixtures):
    @pytest.fixture(autouse=True)
    def _in_an_empty_folder(self, tmp_path, monkeypatch):
        """Some of fsspec's tests leave files in the working directory."""
        monkeypatch.chdir(tmp_path)

    @pytest.fixture
    def fs(self, tmp_path):
        # Not through the fixture `path`, which fsspec's tests use as the name of a parameter.
        with lobstore.open(tmp_path / "test.lob") as store:
            yield fsspec.filesystem("lobstore", store=store.path)
            assert store.check().damage == []

    @pytest.fixture
    def fs_path(self):
        return "root"

    @pytest.fixture
    def supports_empty_directories(self):
        return False


class TestCopy(abstract.AbstractCopyTests, Fixtures):
    pass


class TestGet(abstract.AbstractGetTests, Fixtures):
    pass


class TestPut(abstract.AbstractPutTests, Fixtures):
    pass


class TestOpen(abstract.AbstractOpenTests, Fixtures):
    pass


class TestPipe(abstract.AbstractPipeTests, Fixtures):
    pass


@pytest.fixture
def fs(store):
    return fsspec.filesystem("lobstore", store=store)


def test_the_protocol_is_known_without_an_import(store):
    store["a"] = b"hello"
    code = """
        import fsspec, sys
        with fsspec.open("lobstore://a", "rt", store=sys.argv[1]) as file:
            print(file.read())
    """
    assert run_python(code, store.path) == "hello\n"
    run_python("import lobstore, sys; assert 'fsspec' not in sys.modules")


def test_pandas_writes_and_reads_csv(path):
    frame = pandas.DataFrame({"name": ["née", "a,b"] * 5000, "count": range(10_000)})
    options = {"store": str(path)}
    with pytest.raises(FileNotFoundError):
        pandas.read_csv("lobstore://table.csv", storage_options=options)
    assert not path.exists()
    frame.to_csv(
        "lobstore://table.csv", index=False, storage_options={**options, "compress": "zstd"}
    )
    assert pandas.read_csv("lobstore://table.csv", storage_options=options).equals(frame)
    assert lobstore.open(path)["table.csv"].compression == "zstd"


def test_pyarrow_reads_one_column_by_ranges(path):
    payloads = [noise(10_000, seed) for seed in range(100)]
    table = pyarrow.table({"id": range(100), "payload": payloads})
    fs = fsspec.filesystem("lobstore", store=path)
    pyarrow.parquet.write_table(table, "data/a.parquet", filesystem=fs, compression="none")
    # Whoever reads the other column now fails.
    damage(path, payloads[50][4000:4016])
    for source in ("data/a.parquet", "data"):
        assert pyarrow.parquet.read_table(source, columns=["id"], filesystem=fs) == table.select(
            ["id"]
        )
    with pytest.raises(OSError, match="damaged"):
        pyarrow.parquet.read_table("data/a.parquet", filesystem=fs)


def test_files_folders_and_ranges(fs, store):
    store.update({"a/b/c": b"0123456789", "a/d": b"", "a/empty/": b"", "a//odd": b"", "/odd": b""})
    assert fs.ls("lobstore://a/", detail=False) == ["a/b", "a/d", "a/empty"]
    assert (fs.find("/"), fs.glob("a/*/c"), fs.du("a")) == (["a/b/c", "a/d"], ["a/b/c"], 10)
    assert (fs.ls("a/empty"), fs.ls("a/d", detail=False), fs.exists("a/b/c/d")) == (
        [],
        ["a/d"],
        False,
    )
    assert [fs.cat_file("a/b/c", *it) for it in [(2, 4), (-3, None), (8, 2)]] == [
        b"23",
        b"789",
        b"",
    ]
    assert fs.modified("a/d") == store["a/d"].modified
    old = fs.ukey("a/d")
    fs.touch("a/d")
    assert fs.ukey("a/d") != old
    fs.mv("a/b", "moved", recursive=True)
    assert (fs.cat("moved/c"), fs.exists("a/b")) == (b"0123456789", False)
    for call in (fs.ls, fs.info, fs.open, fs.cat_file, fs.rm, fs.rm_file, fs.rmdir):
        with pytest.raises(FileNotFoundError):
            call("missing")
    for call in (fs.open, fs.cat_file, fs.rm):
        with pytest.raises(IsADirectoryError):
            call("a")
    with pytest.raises(ValueError, match="own file"):
        fs.put(store.path, "self")
    fs.rm("a", recursive=True)
    assert list(store) == ["/odd", "moved/c"]


def test_a_transaction_is_one_commit(fs, store):
    store["old"] = b"1"
    with pytest.raises(ZeroDivisionError), fs.transaction:
        fs.rm("old") or fs.pipe("new", b"2") or 1 / 0
    assert contents(store) == {"old": b"1"}
    with fs.transaction:
        fs.mv("old", "moved")
        with fs.open("new", "w") as file:
            file.write("2")
        assert list(store) == ["old"]
    fs.start_transaction()
    fs.open("unclosed", "wb").write(b"3")
    fs.end_transaction()
    assert contents(store) == {"moved": b"1", "new": b"2", "unclosed": b"3"}


def test_it_pickles_and_serves_as_a_mapper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mapper = fsspec.get_mapper("lobstore://group", store="a.lob", compress="lz4")
    mapper["x/0"] = b"chunk"
    monkeypatch.chdir("/")
    again = pickle.loads(pickle.dumps(mapper))
    assert (dict(again), again.get("missing")) == ({"x/0": b"chunk"}, None)
