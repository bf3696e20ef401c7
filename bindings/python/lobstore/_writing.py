"""The changes that a store and a transaction have in common."""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Iterator, MutableMapping
from typing import TypeAlias, TypeGuard

from . import _native
from ._blob import Blob, Data, checked_offset, unwrapped
from ._errors import InvalidError, NotFoundError
from ._reading import Reading
from ._types import Buffer, Compress, Key, Prefix, Readable

Source: TypeAlias = Data | Readable
_Settings: TypeAlias = tuple[Compress, bool | None]
_PIECE_BYTES = 256 << 10


class Writing(Reading, MutableMapping[str, Blob]):
    """A mutable mapping from keys to blobs. Each change happens as a whole or not at all.

    A value is any bytes-like object, a `str`, a `Blob`, or a file, which is read from where it
    stands to its end. A `str` or a text file makes a text blob in UTF-8. Offsets count bytes.
    """

    def __setitem__(self, key: Key, value: Source) -> None:
        self.put(key, value)

    def __delitem__(self, key: Key) -> None:
        _require(self._scope().delete(key), key)

    def put(
        self, key: Key, value: Source, *, compress: Compress = None, index: bool | None = None
    ) -> None:
        """Store `value`, in place of any blob with that key.

        `compress` is "zstd" (or `True`), "lz4" or `False`. `index` lets searches skip what cannot
        match. Where they are `None`, a `Blob` keeps its own, and other values take the `defaults`.
        """
        if _is_file(value):
            # A bad key is refused before a stream is used up.
            self._new_draft(key, "w", (compress, index)).discard()
        self._scope().set(key, self._input(value, (compress, index)), (compress, index))

    def insert(self, value: Source, *, compress: Compress = None, index: bool | None = None) -> int:
        """Store `value` under a new id, and return that."""
        return self._scope().insert(self._input(value, (compress, index)), (compress, index))

    def append(self, key: Key, value: Source) -> None:
        """Add `value` to the end of a blob. A missing one counts as empty."""
        self._scope().append(key, self._input(value))

    def prepend(self, key: Key, value: Source) -> None:
        """Add `value` to the start of a blob."""
        self.insert_at(key, 0, value)

    def insert_at(self, key: Key, offset: int, value: Source) -> None:
        """Insert `value` before `offset`, which must not be past the end."""
        _require(self._scope().insert_at(key, checked_offset(offset), self._input(value)), key)

    def overwrite(self, key: Key, offset: int, value: Source) -> None:
        """Replace bytes from `offset` on. The blob grows if `value` reaches past its end."""
        _require(self._scope().overwrite(key, checked_offset(offset), self._input(value)), key)

    def cut(self, key: Key, start: int, stop: int) -> None:
        """Remove the bytes from `start` up to `stop`, as far as the blob reaches."""
        _require(self._scope().cut(key, checked_offset(start), checked_offset(stop)), key)

    def truncate(self, key: Key, length: int) -> None:
        """Keep the first `length` bytes of a blob."""
        _require(self._scope().truncate(key, checked_offset(length)), key)

    def copy(self, source: Key, target: Key) -> None:
        """Give a blob a second key, in place of any blob there. The two share their pages."""
        _require(self._scope().copy(source, target), source)

    def rename(self, source: Key, target: Key) -> None:
        """Move a blob to another key, in place of any blob there."""
        _require(self._scope().rename(source, target), source)

    def copy_under(self, source: Prefix, target: Prefix) -> int:
        """Copy each blob under the prefix `source` to `target`, and return how many there were."""
        return self._scope().copy_under(source, target)

    def rename_under(self, source: Prefix, target: Prefix) -> int:
        """Move each blob under the prefix `source` to `target`, and return how many there were."""
        return self._scope().rename_under(source, target)

    def delete_under(self, prefix: Prefix) -> int:
        """Delete each blob whose key starts with `prefix`, and return how many there were."""
        return self._scope().delete_under(prefix)

    def clear(self) -> None:
        """Delete every blob that has a key. Ids and tables stay."""
        self.delete_under("")

    def set_defaults(self, *, compress: Compress = None, index: bool | None = None) -> None:
        """Change how new values are stored if nothing else is said. `None` changes nothing."""
        self._scope().set_defaults((compress, index))

    def _new_draft(self, key: Key, letter: str, settings: _Settings) -> _native.Draft:
        return _native.Draft(self._scope(), key, letter, settings)

    def _input(
        self, value: Source, settings: _Settings = (None, None)
    ) -> _native.Value | Buffer | str:
        """Return `value` as the native module takes it. A file becomes a temporary blob."""
        if not _is_file(value):
            return unwrapped(value)  # type: ignore[arg-type]
        self._refuse_own_file(value)
        pieces = _pieces(value)
        first = next(pieces)
        writer = _native.Writer(self._scope(), isinstance(first, str), settings)
        writer.write(first)
        for piece in pieces:
            writer.write(piece)
        return writer.finish()

    def _refuse_own_file(self, file: object) -> None:
        with contextlib.suppress(AttributeError, OSError):
            status = os.fstat(file.fileno())  # type: ignore[attr-defined]
            if os.path.samestat(status, os.stat(self._link.address)):
                raise InvalidError("cannot put the store's own file into it; that would never end")


def _require(was_found: bool, key: Key) -> None:
    if not was_found:
        raise NotFoundError(key)


def _is_file(value: object) -> TypeGuard[Readable]:
    if not hasattr(value, "read"):
        return False
    try:
        # An `mmap` is both, and as a buffer it needs no copy.
        memoryview(value)  # type: ignore[arg-type]
    except TypeError:
        return True
    return False


def _pieces(file: Readable) -> Iterator[bytes | str]:
    """Yield the rest of `file`. The last piece is empty, so there is one to tell the type by."""
    while True:
        if (piece := file.read(_PIECE_BYTES)) is None:
            raise BlockingIOError(errno.EAGAIN, "cannot store a file that does not block")
        yield piece
        if not piece:
            return
