"""An open store."""

from __future__ import annotations

import contextlib
import random
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any, TypeVar

from . import _native
from ._blob import Blob
from ._errors import ClosedError, ConflictError
from ._link import MEMORY, Link, Options, address_of, is_url, s3_settings
from ._maintenance import Maintaining
from ._sql import Connection, Cursor, Parameters
from ._transaction import Snapshot, Transaction
from ._types import Key, Path
from ._writing import Source

T = TypeVar("T")
D = TypeVar("D", Connection, Snapshot, Transaction)
_LONGEST_PAUSE_SECONDS = 0.1


def open(
    path: Path,
    *,
    read_only: bool = False,
    create: bool = True,
    shared: bool = True,
    timeout: float = 5.0,
    page_size: int | None = None,
    mmap: bool = True,
    s3_options: Mapping[str, str | bool] | None = None,
) -> Store:
    """Open the store in a file, at an `s3://` URL (to read), or in ":memory:".

    Args:
        path: Where the store is.
        read_only: Whether to refuse writes. The file is then never created or changed.
        create: Whether to make a store where the file is missing or empty.
        shared: Whether other processes may write too. If not, the first write keeps them out.
        timeout: The seconds to wait for a writer that does not share, before `BusyError`.
        page_size: That of a new store: a power of two from 4096 to 65536, or by default 8192.
        mmap: Whether to read through a memory map. Without, reads are slower, and a disk error or
            a file that another program cuts is an exception instead of SIGBUS.
        s3_options: Settings such as "endpoint", "region", "access_key_id", "secret_access_key"
            and "allow_http". Each overrides the variable of that name, with "AWS_" in front.
    """
    address, settings = address_of(path), s3_settings(s3_options)
    read_only = read_only or is_url(address)
    link = Link(address, Options(read_only, create, shared, timeout, page_size, mmap, settings))
    link.scope()
    return Store(link)


class Store(Maintaining):
    """A mutable mapping from keys to blobs in one file, made by `lobstore.open`.

    Each read sees the newest commit, and each change is one durable commit. `transaction` groups
    changes, and is far quicker for many small ones.

    Any threads and processes may use a store at once. It pickles as its path and options, and
    reopens by itself after a fork.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._is_closed = False
        self._of_thread = threading.local()
        self._dependents: weakref.WeakValueDictionary[int, Connection | Snapshot | Transaction]
        self._dependents = weakref.WeakValueDictionary()

    def __repr__(self) -> str:
        return f"<{'closed ' if self.closed else ''}lobstore.Store {self.path!r}>"

    def __reduce__(self) -> tuple[object, ...]:
        self._require_open()
        if self.path == MEMORY:
            raise TypeError("cannot pickle a store in memory")
        # A link of its own, so that closing a copy leaves this store alone.
        return Store, (Link(self.path, self._link.options),)

    def __enter__(self) -> Store:
        self._require_open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if self._is_closed:
            raise ClosedError("the store is closed")

    def _scope(self) -> _native.Scope:
        self._require_open()
        return self._link.scope()

    def _adopt(self, dependent: D) -> D:
        self._dependents[id(dependent)] = dependent
        return dependent

    @property
    def path(self) -> str:
        """The absolute path, the URL, or ":memory:"."""
        return self._link.address

    @property
    def read_only(self) -> bool:
        """Whether the store was opened for reading only."""
        return self._link.options.read_only

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._is_closed

    def close(self) -> None:
        """Close the store with its snapshots and connections, and roll back its transactions.

        Blobs and files keep what they need, and go on working.
        """
        self._is_closed = True
        for reference in self._dependents.valuerefs():
            if (dependent := reference()) is not None:
                dependent.close()
        self._link.release()

    def snapshot(self) -> Snapshot:
        """Return a mapping that stays as the store is now."""
        return self._adopt(Snapshot(self._link, self._scope().snapshot()))

    def transaction(self) -> Transaction:
        """Begin a transaction. Any number may be open at once."""
        return self._adopt(Transaction(self._link, self._scope().begin()))

    def transact(self, change: Callable[[Transaction], T]) -> T:
        """Call `change` in a transaction and commit it, starting over after each conflict."""
        pause = _LONGEST_PAUSE_SECONDS / 100
        while True:
            with self.transaction() as transaction:
                result = change(transaction)
                try:
                    transaction.commit()
                    return result
                except ConflictError:
                    # Not the module's generator, whose sequence the caller may have seeded.
                    time.sleep(random.SystemRandom().uniform(0, pause))
                    pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def update(self, other: Any = (), /, **more: Source) -> None:
        """Store the items of a mapping, or pairs of a key and a value, all in one commit."""
        pairs = ((key, other[key]) for key in other.keys()) if hasattr(other, "keys") else other  # noqa: SIM118
        keys: list[Key] = []
        with self.transaction() as transaction:
            for key, value in chain(pairs, more.items()):
                transaction[key] = value
                keys.append(key)
            with transaction.snapshot() as written:
                try:
                    transaction.commit()
                except ConflictError:
                    # The input is used up, but its pages are written, and can be shared.
                    self.transact(lambda again: _copy(written, keys, again))

    def pop(self, key: Key, *default: Any) -> Any:
        """Delete a blob and return it, or `default`. Of several callers only one gets it."""
        return self.transact(lambda transaction: transaction.pop(key, *default))  # type: ignore[arg-type]

    def popitem(self) -> tuple[str, Blob]:
        """Delete the first blob and return it with its key. Of several callers only one gets it."""
        return self.transact(Transaction.popitem)

    def setdefault(self, key: Key, default: Source = b"") -> Blob:
        """Return the blob with this key, after storing `default` there if there is none."""
        if key not in self:
            with contextlib.suppress(ConflictError), self.transaction() as transaction:
                if key not in transaction:
                    transaction[key] = default
        return self[key]

    def connect(self) -> Connection:
        """Return a new connection for SQL."""
        self._require_open()
        return self._adopt(Connection(self._link))

    def _connection(self) -> Connection:
        self._require_open()
        if not hasattr(self._of_thread, "connection"):
            self._of_thread.connection = self.connect()
        connection: Connection = self._of_thread.connection
        return connection

    def execute(self, sql: str, parameters: Parameters = (), *, lazy: bool = False) -> Cursor:
        """Call `Connection.execute` on a connection that the store keeps for this thread."""
        return self._connection().execute(sql, parameters, lazy=lazy)

    def executemany(self, sql: str, many: Iterable[Parameters]) -> Cursor:
        """Call `Connection.executemany` on the connection of `execute`."""
        return self._connection().executemany(sql, many)

    def executescript(self, script: str) -> Cursor:
        """Call `Connection.executescript` on the connection of `execute`."""
        return self._connection().executescript(script)


def _copy(source: Snapshot, keys: Iterable[Key], target: Transaction) -> None:
    for key in keys:
        target[key] = source[key]
