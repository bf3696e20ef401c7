"""A store as of one commit, without and with changes on top."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from types import TracebackType
from typing import NoReturn, TypeVar

from . import _native
from ._errors import ClosedError
from ._link import Link
from ._reading import Reading
from ._types import Key, Prefix
from ._writing import Writing

P = TypeVar("P", bound="_Pinned")


class _Pinned(Reading):
    """It keeps the pages of its commit from reuse until it ends, and belongs to one process."""

    def __init__(self, link: Link, scope: _native.Scope) -> None:
        self._link = link
        self._open_scope: _native.Scope | None = scope

    def __repr__(self) -> str:
        return f"<lobstore.{type(self).__name__} of {self._link.address!r}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"cannot pickle a {type(self).__name__}; pickle its store or its blobs")

    def __enter__(self: P) -> P:
        self._scope()
        return self

    def _scope(self) -> _native.Scope:
        if (scope := self._open_scope) is None:
            raise ClosedError(f"the {type(self).__name__.lower()} is closed")
        return scope

    @property
    def closed(self) -> bool:
        """Whether it has ended."""
        return self._open_scope is None

    def close(self) -> None:
        """End it, and discard any changes. Blobs that came from it stay readable."""
        scope, self._open_scope = self._open_scope, None
        if scope is not None:
            scope.unpin()


class Snapshot(_Pinned):
    """A mapping that stays as the store was at `Store.snapshot`. A `with` block closes it."""

    def __exit__(self, *exception: object) -> None:
        self.close()


class Transaction(_Pinned, Writing):
    """A snapshot with changes that commit together, made by `Store.transaction`.

    A `with` block commits it, or rolls it back on an exception. It holds no lock: if two write the
    same key, the second to commit raises `ConflictError` and changes nothing.
    """

    # A transaction that its store has closed must not pass for committed.
    _is_settled = False

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is None and not self._is_settled:
            self.commit()
        self.close()

    def commit(self) -> None:
        """Make the changes durable and visible. The transaction ends, even if this fails."""
        scope, self._is_settled = self._scope(), True
        try:
            scope.commit()
        finally:
            self.close()

    def rollback(self) -> None:
        """Discard the changes, and end the transaction."""
        self._is_settled = True
        self.close()

    def snapshot(self) -> Snapshot:
        """Return the transaction's present state, which its later changes leave alone."""
        return Snapshot(self._link, self._scope().snapshot())

    @contextlib.contextmanager
    def savepoint(self) -> Iterator[None]:
        """Undo the changes of a `with` block if an exception leaves it."""
        mark = self._scope().savepoint()
        try:
            yield
        except BaseException:
            if not self.closed:
                self._scope().rollback_to(mark)
            raise

    def require_unchanged(self, key: Key) -> None:
        """Make the commit fail if another has written `key` since this transaction began."""
        self._scope().require_unchanged(key)

    def require_unchanged_under(self, prefix: Prefix) -> None:
        """As `require_unchanged`, for every key that starts with `prefix`, new ones too."""
        self._scope().require_unchanged_under(prefix)
