import multiprocessing
import pickle
import socket
from concurrent.futures import ProcessPoolExecutor

import dask_search
import distributed
import fsspec
import pytest
from support import contents, interrupted, noise

import lobstore

URL = "s3://bucket/logs.lob"
NEEDLE = b"abcabca"
SHARE_BYTES = 50_000


def haystack():
    """It has a match at every distance from a cut, overlapping ones, and one at each end."""
    data = bytearray(noise(10 * SHARE_BYTES + 3))
    starts = [(shift + 1) * SHARE_BYTES - shift for shift in range(len(NEEDLE) + 1)]
    starts += [0, 9 * SHARE_BYTES - 3, 9 * SHARE_BYTES, len(data) - len(NEEDLE)]
    for start in starts:
        data[start : start + len(NEEDLE)] = NEEDLE
    return bytes(data), sorted(starts)


@pytest.fixture(scope="module")
def remote(s3_options):
    local = lobstore.open(":memory:")
    local.update({"logs/plain": haystack()[0], "logs/short": NEEDLE, "logs/void": b"", "x": NEEDLE})
    local.put("logs/packed", haystack()[0], compress="zstd", index=True)
    local.backup(URL, s3_options=s3_options)
    with lobstore.open(URL, s3_options=s3_options) as remote:
        yield remote


def test_a_store_on_s3_is_read_in_place(remote, s3_options, tmp_path):
    data, starts = haystack()
    assert (remote.read_only, remote["logs/plain"].find(NEEDLE, 1)) == (True, starts[1])
    assert remote.execute("SELECT COUNT(*) FROM blobs").fetchone() == (5,)
    assert remote.check()
    fs = fsspec.filesystem("lobstore", store=URL, s3_options=s3_options)
    assert fs.cat_file("logs/packed", -10) == data[-10:]
    remote.sync(tmp_path / "local.lob")
    assert contents(lobstore.open(tmp_path / "local.lob")) == contents(remote)
    assert s3_options["secret_access_key"] not in repr(remote)


def test_refusals(remote, s3_options):
    with pytest.raises(PermissionError):
        remote["a"] = b""
    with pytest.raises(PermissionError):
        lobstore.open(":memory:").sync(URL)
    with pytest.raises(FileExistsError):
        remote.backup(URL, s3_options=s3_options)
    with pytest.raises(FileNotFoundError):
        lobstore.open("s3://bucket/missing.lob", s3_options=s3_options)
    with pytest.raises(ValueError, match="s3://BUCKET/KEY"):
        lobstore.open("s3://bucket", s3_options=s3_options)
    with pytest.raises(ValueError, match="endpiont"):
        lobstore.open(URL, s3_options={**s3_options, "endpiont": "x"})
    with pytest.raises(lobstore.StorageError):
        lobstore.open(URL, s3_options={**s3_options, "secret_access_key": "wrong"})


def test_options_override_the_environment(remote, s3_options, monkeypatch):
    for name, value in s3_options.items():
        monkeypatch.setenv(f"AWS_{name.upper()}", value)
    assert lobstore.open(URL)["x"] == NEEDLE
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:0")
    options = {"endpoint": s3_options["endpoint"], "allow_http": True}
    assert lobstore.open(URL, s3_options=options)["x"] == NEEDLE


def test_ctrl_c_stops_a_wait_for_a_silent_server(s3_options):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        endpoint = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with interrupted():
            lobstore.open(
                URL, s3_options={**s3_options, "endpoint": endpoint, "read_timeout": "1h"}
            )


def adopt(store):
    global adopted
    adopted = store


def read(key):
    return adopted.read(key)


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_forked_workers_start_their_own_client(remote):
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(2, context, initializer=adopt, initargs=[remote]) as pool:
        assert list(pool.map(read, ["x", "logs/plain"])) == [NEEDLE, haystack()[0]]
    assert remote.read("logs/packed") == haystack()[0]


def test_dask_workers_lose_no_match_at_a_cut(remote):
    _, starts = haystack()
    expected = [(key, start) for key in ("logs/packed", "logs/plain") for start in starts]
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster) as client,
    ):
        hits = dask_search.search(client, remote, NEEDLE, "logs/", SHARE_BYTES)
        assert hits == [*expected, ("logs/short", 0)]
        assert dask_search.search(client, remote, NEEDLE) == list(remote.find(NEEDLE))
    shares = list(dask_search.shares_of("key", remote["logs/plain"], NEEDLE, SHARE_BYTES))
    assert (len(shares), len(pickle.dumps(shares)) < 3000) == (10, True)
