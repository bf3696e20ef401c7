"""One timed task on one system, for the group `python` of the benchmarks.

    worker.py SYSTEM FOLDER TASK [ARGUMENT ...]

The answer goes to standard output, and the figures to the last line of standard error.
"""

import json
import os
import random
import shutil
import sqlite3
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Protocol

import lmdb

import lobstore

PIECE_BYTES = 1 << 20


class Peer(Protocol):
    """A store of many values. `read` may be called from any thread."""

    def load(self, values: Iterable[tuple[str, bytes]]) -> None:
        """Store all of `values` durably."""

    def read(self, key: str) -> bytes:
        """Return a whole value, from the newest commit."""


class _Lobstore:
    def __init__(self, folder: Path) -> None:
        self.store = lobstore.open(folder / "store")

    def load(self, values: Iterable[tuple[str, bytes]]) -> None:
        self.store.update(values)

    def read(self, key: str) -> bytes:
        return self.store.read(key)

    def open(self, mode: str) -> IO[bytes]:
        return self.store.open("large", mode)

    def sync(self, file: IO[bytes]) -> None:
        file.flush()


class _Files:
    def __init__(self, folder: Path) -> None:
        self.folder = str(folder)

    def load(self, values: Iterable[tuple[str, bytes]]) -> None:
        for key, value in values:
            Path(self.folder, key).write_bytes(value)
        os.sync()

    def read(self, key: str) -> bytes:
        with open(f"{self.folder}/{key}", "rb", buffering=0) as file:
            return file.readall()

    def open(self, mode: str) -> IO[bytes]:
        return open(f"{self.folder}/large", mode)

    def sync(self, file: IO[bytes]) -> None:
        file.flush()
        os.fsync(file.fileno())


class _Sqlite(threading.local):
    def __init__(self, folder: Path) -> None:
        self.connection = sqlite3.connect(folder / "store")
        self.connection.executescript("PRAGMA page_size = 8192; PRAGMA mmap_size = 2000000000")

    def load(self, values: Iterable[tuple[str, bytes]]) -> None:
        with self.connection as connection:
            connection.execute("CREATE TABLE blobs (key INTEGER PRIMARY KEY, data BLOB)")
            connection.executemany("INSERT INTO blobs VALUES (?, ?)", values)

    def read(self, key: str) -> bytes:
        query = "SELECT data FROM blobs WHERE key = ?"
        data: bytes = self.connection.execute(query, [key]).fetchone()[0]
        return data


class _Lmdb:
    def __init__(self, folder: Path) -> None:
        self.environment = lmdb.open(str(folder), map_size=4 << 30)

    def load(self, values: Iterable[tuple[str, bytes]]) -> None:
        with self.environment.begin(write=True) as transaction:
            for key, value in values:
                transaction.put(key.encode(), value)

    def read(self, key: str) -> bytes:
        with self.environment.begin() as transaction:
            data = transaction.get(key.encode())
        assert isinstance(data, bytes)
        return data


PEERS: dict[str, Callable[[Path], Peer]] = {
    "lobstore": _Lobstore,
    "files": _Files,
    "sqlite3": _Sqlite,
    "lmdb": _Lmdb,
}


def _status_bytes(name: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) << 10


@contextmanager
def _measured() -> Iterator[None]:
    resident_bytes, start = _status_bytes("VmRSS"), time.perf_counter()
    yield
    seconds, growth_bytes = time.perf_counter() - start, _status_bytes("VmHWM") - resident_bytes
    print(json.dumps({"seconds": seconds, "heap_bytes": growth_bytes}), file=sys.stderr)


def _load(peer: Peer, path: str, value_bytes: int) -> None:
    with open(path, "rb") as file, _measured():
        values = iter(lambda: file.read(value_bytes), b"")
        peer.load((f"{index:08}", value) for index, value in enumerate(values))


def _read(peer: Peer, count: int, read_count: int, thread_count: int) -> None:
    keys = [f"{index:08}" for index in random.Random(7).choices(range(count), k=read_count)]
    shares = [keys[first::thread_count] for first in range(thread_count)]

    def digest(share: list[str]) -> int:
        return sum(len(value) + value[0] + value[-1] for value in map(peer.read, share))

    with ThreadPoolExecutor(thread_count) as pool, _measured():
        print(sum(pool.map(digest, shares)))


def _stream_in(peer: _Lobstore | _Files, path: str) -> None:
    with open(path, "rb") as source, _measured(), peer.open("wb") as target:
        shutil.copyfileobj(source, target, PIECE_BYTES)
        peer.sync(target)


def _stream_out(peer: _Lobstore | _Files) -> None:
    checksum = 0
    with _measured(), peer.open("rb") as file:
        while piece := file.read(PIECE_BYTES):
            checksum = zlib.crc32(piece[-64:], checksum + len(piece))
    print(checksum)


def _find(path: str, key: str, needle: str) -> None:
    with lobstore.open(path, read_only=True) as store, _measured():
        # From 1, as in SQL.
        print(store[key].find(needle.encode()) + 1)


def main() -> None:
    """Do the task that the command line names."""
    match sys.argv[1:]:
        case [system, folder, "load", path, value_bytes]:
            _load(PEERS[system](Path(folder)), path, int(value_bytes))
        case [system, folder, "read", *counts]:
            _read(PEERS[system](Path(folder)), *map(int, counts))
        case [system, folder, "in", path]:
            _stream_in((_Files if system == "files" else _Lobstore)(Path(folder)), path)
        case [system, folder, "out"]:
            _stream_out((_Files if system == "files" else _Lobstore)(Path(folder)))
        case ["lobstore", _, "find", path, key, needle]:
            _find(path, key, needle)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
