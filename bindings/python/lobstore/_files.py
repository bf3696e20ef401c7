"""Blobs as the objects of `io`: its own buffers and text wrapper, over two kinds of raw file."""

from __future__ import annotations

import io
import operator
from collections.abc import Callable
from types import TracebackType

from . import _native
from ._errors import ClosedError, InvalidError
from ._types import Buffer, Key

BUFFER_BYTES = 32 << 10


def parse_mode(mode: str) -> tuple[str, bool, bool]:
    """Return the letter r, w, x or a, whether there is a "+", and whether it is a text mode."""
    letters = set(mode) - set("+bt")
    is_valid = len(letters) == 1 and letters <= set("rwxa") and len(set(mode)) == len(mode)
    if not is_valid or {"b", "t"} <= set(mode):
        raise InvalidError(f"invalid mode: {mode!r}")
    return letters.pop(), "+" in mode, "b" not in mode


class _Raw(io.RawIOBase):
    def __init__(self, name: Key | None, mode: str) -> None:
        self.name, self.mode = name, mode
        self._position = 0

    def length(self) -> int:
        raise NotImplementedError

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise InvalidError(f"invalid whence: {whence}")
        base = self.length() if whence == io.SEEK_END else self._position if whence else 0
        if not 0 <= (position := base + operator.index(offset)) < 1 << 63:
            # An OSError, as from a real file. By that, zipfile and others tell a short one.
            raise io.UnsupportedOperation(f"cannot seek to {position}")
        self._position = position
        return position


class _RawReader(_Raw):
    def __init__(self, value: Callable[[], _native.Value], name: Key | None) -> None:
        super().__init__(name, "rb")
        self._open: tuple[Callable[[], _native.Value], _native.Reader] | None
        self._open = value, _native.Reader(value())

    def _live(self) -> tuple[Callable[[], _native.Value], _native.Reader]:
        if (state := self._open) is None:
            raise ClosedError("the file is closed")
        value, reader = state
        if reader.is_inherited:
            state = self._open = value, _native.Reader(value())
        return state

    def length(self) -> int:
        return self._live()[0]().length

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Buffer, /) -> int:
        count = self._live()[1].read_at(self._position, buffer)
        self._position += count
        return count

    def readall(self) -> bytes:
        value = self._live()[0]()
        rest = value.slice(self._position, max(self._position, value.length)).read()
        self._position += len(rest)
        return rest

    def close(self) -> None:
        self._open = None
        super().close()


class _RawDraft(_Raw):
    """Closing it discards what is not committed."""

    def __init__(self, draft: _native.Draft, name: Key, letter: str, updates: bool) -> None:
        super().__init__(name, letter + ("b+" if updates else "b"))
        self.draft = draft
        self._position = draft.length() if letter == "a" else 0

    def __del__(self) -> None:
        """Leave closing to the buffer on top, which in a cycle of garbage may come second."""

    @property
    def closed(self) -> bool:
        # So a forked child neither flushes nor commits what its parent has written.
        return super().closed or self.draft.is_inherited

    def length(self) -> int:
        return self.draft.length()

    def readable(self) -> bool:
        return "+" in self.mode

    def writable(self) -> bool:
        return True

    def readinto(self, buffer: Buffer, /) -> int:
        count = self.draft.read_at(self._position, buffer)
        self._position += count
        return count

    def write(self, data: Buffer, /) -> int:
        self._position = self.draft.write_at(self._position, data)
        return memoryview(data).nbytes

    def truncate(self, size: int | None = None, /) -> int:
        size = self._position if size is None else size
        if size < 0:
            raise InvalidError(f"cannot truncate to {size} bytes")
        self.draft.truncate(size)
        return size

    def close(self) -> None:
        self.draft.discard()
        super().close()


class BlobReader(io.BufferedReader):
    """A binary file that reads a blob as it was when the file was opened."""

    def __init__(self, value: Callable[[], _native.Value], name: Key | None = None) -> None:
        super().__init__(_RawReader(value, name), BUFFER_BYTES)
        self.size = value().length


class _Committing(io.BufferedIOBase):
    def __init__(self, raw: _RawDraft) -> None:
        super().__init__(raw, BUFFER_BYTES)  # type: ignore[call-arg]
        self._raw = raw

    def flush(self) -> None:
        """Commit all that has been written."""
        super().flush()
        self._raw.draft.commit()

    def discard(self) -> None:
        """Close the file, and drop what has been written since the last flush."""
        self._raw.close()

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is not None:
            self.discard()
        self.close()


class BlobWriter(_Committing, io.BufferedWriter):
    """A binary file that writes a blob."""


class BlobEditor(_Committing, io.BufferedRandom):
    """A binary file that reads and writes a blob."""


class TextFile(io.TextIOWrapper):
    """A text file on a blob."""

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is not None and isinstance(self.buffer, _Committing):
            self.buffer.discard()
        self.close()


def draft_file(
    draft: _native.Draft, name: Key, letter: str, updates: bool
) -> BlobWriter | BlobEditor:
    raw = _RawDraft(draft, name, letter, updates)
    return BlobEditor(raw) if updates else BlobWriter(raw)


def text_file(
    binary: BlobReader | BlobWriter | BlobEditor,
    encoding: str,
    errors: str | None,
    newline: str | None,
) -> TextFile:
    try:
        # Text that waited in the wrapper would be lost if the garbage collector closed it last.
        return TextFile(binary, encoding, errors, newline, write_through=True)
    except BaseException:
        binary.raw.close()
        raise
