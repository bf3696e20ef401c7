"""The views that `keys`, `values` and `items` return. Each pass over one sees a single commit."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, KeysView, ValuesView
from itertools import chain
from typing import Protocol

from . import _native
from ._blob import Blob
from ._types import Key, Prefix


class Listable(Protocol):
    def _scope(self) -> _native.Scope: ...
    def _blob(self, key: Key, value: _native.Value) -> Blob: ...


def _encoded(key: Prefix) -> bytes:
    return key.encode("utf-8", "surrogateescape") if isinstance(key, str) else key


class _View:
    def __init__(self, owner: Listable, prefix: Prefix) -> None:
        self._owner, self._prefix = owner, prefix

    def __repr__(self) -> str:
        return f"<{type(self).__name__.lower()} of {self._owner!r} under {self._prefix!r}>"

    def __len__(self) -> int:
        return self._owner._scope().count(self._prefix)

    def __bool__(self) -> bool:
        return next(self._entries(), None) is not None

    def _entries(self, reverse: bool = False) -> Iterator[tuple[str, _native.Value]]:
        return chain.from_iterable(self._owner._scope().list(self._prefix, reverse))

    def _items(self, reverse: bool = False) -> Iterator[tuple[str, Blob]]:
        return ((key, self._owner._blob(key, value)) for key, value in self._entries(reverse))

    def _lookup(self, key: object) -> _native.Value | None:
        if isinstance(key, str | bytes) and _encoded(key).startswith(_encoded(self._prefix)):
            return self._owner._scope().value(key)
        return None


class Keys(_View, KeysView[str]):
    """The keys that start with a prefix."""

    def __iter__(self) -> Iterator[str]:
        return (key for key, _ in self._entries())

    def __reversed__(self) -> Iterator[str]:
        return (key for key, _ in self._entries(reverse=True))

    def __contains__(self, key: object) -> bool:
        return self._lookup(key) is not None


class Values(_View, ValuesView[Blob]):
    """The blobs whose keys start with a prefix."""

    def __iter__(self) -> Iterator[Blob]:
        return (blob for _, blob in self._items())

    def __reversed__(self) -> Iterator[Blob]:
        return (blob for _, blob in self._items(reverse=True))

    def __contains__(self, data: object) -> bool:
        return any(blob == data for blob in self)


class Items(_View, ItemsView[str, Blob]):
    """The keys that start with a prefix, each with its blob."""

    def __iter__(self) -> Iterator[tuple[str, Blob]]:
        return self._items()

    def __reversed__(self) -> Iterator[tuple[str, Blob]]:
        return self._items(reverse=True)

    def __contains__(self, item: object) -> bool:
        if not isinstance(item, tuple) or len(item) != 2:
            return False
        return (value := self._lookup(item[0])) is not None and Blob._of(value) == item[1]
