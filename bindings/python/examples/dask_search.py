"""Search the blobs of a store on S3 with Dask. Each worker reads only its own ranges, in place.

    python dask_search.py s3://bucket/logs.lob ERROR [--prefix 2026/] [--scheduler HOST:PORT]

Workers take their credentials and endpoint from their own AWS_* variables, or from the
`s3_options` that the store was opened with.
"""

import argparse
import os
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from distributed import Client

import lobstore

SHARE_BYTES = 64 << 20
# What a blob costs beside its bytes, so that a task is not given a million empty ones.
BLOB_COST_BYTES = 16 << 10


class Share(NamedTuple):
    """The part of a blob that starts at `start`. It pickles as a reference, without its bytes."""

    key: str
    start: int
    data: lobstore.Blob


def shares_of(key: str, blob: lobstore.Blob, needle: bytes, share_bytes: int) -> Iterator[Share]:
    """Cut a blob so that each match lies whole in exactly one share.

    A share reaches one byte less than the needle into the next. So it holds every match that starts
    before the cut, and has no room for one that starts after it.
    """
    for start in range(0, len(blob) - len(needle) + 1, share_bytes):
        yield Share(key, start, blob[start : start + share_bytes + len(needle) - 1])


def tasks_of(shares: Iterator[Share], share_bytes: int) -> Iterator[list[Share]]:
    """Gather small shares, so that each task is worth opening the store for."""
    task: list[Share] = []
    task_bytes = 0
    for share in shares:
        task.append(share)
        task_bytes += len(share.data) + BLOB_COST_BYTES
        if task_bytes >= share_bytes:
            yield task
            task, task_bytes = [], 0
    if task:
        yield task


def search_task(task: list[Share], needle: bytes) -> list[lobstore.Hit]:
    """Run on a worker."""
    return [
        lobstore.Hit(key, start + offset)
        for key, start, data in task
        for offset in data.offsets(needle)
    ]


def search(
    client: Client,
    store: lobstore.Store,
    needle: bytes,
    prefix: str = "",
    share_bytes: int = SHARE_BYTES,
) -> list[lobstore.Hit]:
    """Return what `store.find(needle, prefix)` would. This process reads only the catalog."""
    if not needle:
        raise ValueError("the needle is empty")
    blobs = store.items(prefix)
    shares = chain.from_iterable(shares_of(*item, needle, share_bytes) for item in blobs)
    tasks = list(tasks_of(shares, share_bytes))
    futures = client.map(search_task, tasks, needle=needle, pure=False)
    return list(chain.from_iterable(client.gather(futures)))


def main() -> None:
    """Print the key and offset of each match."""
    parser = argparse.ArgumentParser(description="Search a store with Dask.")
    parser.add_argument("store")
    parser.add_argument("needle", type=os.fsencode)
    parser.add_argument("--prefix", default="")
    parser.add_argument("--scheduler", help="without one, a local cluster is started")
    given = parser.parse_args()
    with lobstore.open(given.store, read_only=True) as store, Client(given.scheduler) as client:
        for key, offset in search(client, store, given.needle, given.prefix):
            print(f"{key!r}:{offset}")


if __name__ == "__main__":
    main()
