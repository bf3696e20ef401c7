"""Connections and cursors, in the manner of DB-API (PEP 249)."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from types import TracebackType
from typing import Any, TypeAlias

from . import _native
from ._blob import Blob
from ._errors import ClosedError, StoreWarning
from ._link import Link

Parameters: TypeAlias = Sequence[object] | Mapping[str, object]
Row: TypeAlias = tuple[Any, ...]
_Bindings: TypeAlias = list[tuple[str, object]]
_BATCH_COUNT = 256
_SHORT_LENGTH = 16 << 10


class Connection:
    """A line to a store with a transaction of its own, made by `Store.connect`.

    A statement commits by itself, unless it follows BEGIN. A `with` block begins a transaction, and
    commits it, or rolls it back on an exception. After a fork the child starts with none.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._open_session: _native.Session | None = _native.Session(link.scope())

    def _session(self) -> _native.Session:
        if (session := self._open_session) is None:
            raise ClosedError("the connection is closed")
        if session.is_inherited:
            session = self._open_session = _native.Session(self._link.scope())
        return session

    def __enter__(self) -> Connection:
        if not self.in_transaction:
            self.execute("BEGIN")
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is None:
            self.commit()
        elif self._open_session is not None:
            self.rollback()

    @property
    def in_transaction(self) -> bool:
        """Whether BEGIN has run, with no COMMIT or ROLLBACK since."""
        return self._session().is_in_transaction()

    def commit(self) -> None:
        """Commit the open transaction, if there is one."""
        if self.in_transaction:
            self.execute("COMMIT")

    def rollback(self) -> None:
        """Roll back the open transaction, if there is one."""
        if self.in_transaction:
            self.execute("ROLLBACK")

    def close(self) -> None:
        """Roll back, and close the connection with its cursors."""
        session, self._open_session = self._open_session, None
        if session is not None:
            session.close()

    def cursor(self, *, lazy: bool = False) -> Cursor:
        """Return a new cursor. A `lazy` one gives binary and text values as `Blob`, unread."""
        self._session()
        return Cursor(self, lazy=lazy)

    def execute(self, sql: str, parameters: Parameters = (), *, lazy: bool = False) -> Cursor:
        """Call `Cursor.execute` on a new cursor."""
        return self.cursor(lazy=lazy).execute(sql, parameters)

    def executemany(self, sql: str, many: Iterable[Parameters]) -> Cursor:
        """Call `Cursor.executemany` on a new cursor."""
        return self.cursor().executemany(sql, many)

    def executescript(self, script: str) -> Cursor:
        """Call `Cursor.executescript` on a new cursor."""
        return self.cursor().executescript(script)


class Cursor:
    """Runs statements, and iterates over the rows of the last, as tuples.

    Rows are computed as they are fetched, from the store as it was when the statement ran.
    """

    description: tuple[tuple[str, None, None, None, None, None, None], ...] | None
    """The name of each column, or `None` if the last statement was no query."""
    rowcount: int
    """How many rows the last statement changed, or -1 for a query."""
    arraysize: int
    """How many rows `fetchmany` returns by default."""

    def __init__(self, connection: Connection, *, lazy: bool = False) -> None:
        self.connection = connection
        self.description, self.rowcount, self.arraysize = None, -1, 1
        self._lazy = lazy
        self._rows: Iterator[Row] | None = iter(())

    def _pending(self) -> Iterator[Row]:
        self.connection._session()
        if self._rows is None:
            raise ClosedError("the cursor is closed")
        return self._rows

    def _restart(self) -> _native.Session:
        self._pending()
        self.description, self.rowcount, self._rows = None, -1, iter(())
        return self.connection._session()

    def execute(self, sql: str, parameters: Parameters = ()) -> Cursor:
        """Run one statement. A sequence fills its `?` marks, and a mapping its `:name` marks."""
        outcome = self._restart().execute(sql, _bindings(parameters), self._lazy)
        columns, changed_count, first, rest = outcome
        rows = _rows(chain(first, chain.from_iterable(rest or ())), self._lazy)
        if columns:
            self.description = tuple((name, None, None, None, None, None, None) for name in columns)
            self._rows = rows
        else:
            self.rowcount = changed_count
            # It has no rows, and may have warnings.
            list(rows)
        return self

    def executemany(self, sql: str, many: Iterable[Parameters]) -> Cursor:
        """Run a change once for each set of parameters. Outside BEGIN, they commit together."""
        session = self._restart()
        if not session.is_in_transaction():
            with self.connection:
                return self.executemany(sql, many)
        self.rowcount = 0
        for batch in _batches(many):
            changed_count, messages = session.execute_many(sql, batch)
            self.rowcount += changed_count
            _warn(messages)
        return self

    def executescript(self, script: str) -> Cursor:
        """Run statements that are separated by ";", up to the first that fails."""
        _warn(self._restart().execute_script(script))
        return self

    def fetchone(self) -> Row | None:
        """Return the next row, or `None` after the last."""
        return next(self._pending(), None)

    def fetchmany(self, size: int | None = None) -> list[Row]:
        """Return the next `size` rows, or as many as are left."""
        return list(islice(self._pending(), self.arraysize if size is None else size))

    def fetchall(self) -> list[Row]:
        """Return all the rows that are left."""
        return list(self._pending())

    def close(self) -> None:
        """Drop the rows that are left, and refuse further use."""
        self._rows = None

    def setinputsizes(self, sizes: object) -> None:
        """Do nothing. DB-API asks for it."""

    def setoutputsize(self, size: int, column: int | None = None) -> None:
        """Do nothing. DB-API asks for it."""

    def __iter__(self) -> Cursor:
        return self

    def __next__(self) -> Row:
        return next(self._pending())

    def __enter__(self) -> Cursor:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _bindings(parameters: Parameters) -> _Bindings:
    pairs: Iterable[tuple[object, object]]
    if isinstance(parameters, Mapping):
        pairs = parameters.items()
    elif isinstance(parameters, Sequence) and not isinstance(parameters, str | bytes | bytearray):
        pairs = enumerate(parameters, 1)
    else:
        kind = type(parameters).__name__
        raise TypeError(f"parameters must be a list, a tuple or a mapping, not {kind}")
    return [(str(mark), it._live() if isinstance(it, Blob) else it) for mark, it in pairs]


def _batches(many: Iterable[Parameters]) -> Iterator[list[_Bindings]]:
    batch = []
    for parameters in many:
        batch.append(bindings := _bindings(parameters))
        if len(batch) == _BATCH_COUNT or not all(_can_wait(value) for _, value in bindings):
            yield batch
            batch = []
    # Even an empty one has the statement parsed.
    yield batch


def _can_wait(value: object) -> bool:
    """Tell whether a parameter is small, and stays as it is while the next rows are made."""
    if isinstance(value, str | bytes):
        return len(value) <= _SHORT_LENGTH
    return value is None or isinstance(value, int | _native.Value)


def _rows(fetched: Iterable[Row | str], lazy: bool) -> Iterator[Row]:
    for item in fetched:
        if isinstance(item, str):
            _warn([item])
        elif lazy:
            yield tuple(Blob._of(it) if isinstance(it, _native.Value) else it for it in item)
        else:
            yield item


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, StoreWarning, stacklevel=2)
