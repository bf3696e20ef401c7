"""A value that is read only when asked."""

from __future__ import annotations

import functools
import io
import operator
from collections.abc import Iterator
from datetime import datetime, timezone
from itertools import chain, starmap
from typing import NamedTuple, SupportsIndex, TypeAlias, overload

from . import _native
from ._errors import InvalidError
from ._files import BlobReader
from ._origin import Origin
from ._types import Buffer

_compiled = functools.lru_cache(maxsize=128)(_native.Regex)


class Span(NamedTuple):
    """The offsets of a match: its bytes are `blob[start:end]`."""

    start: int
    end: int


class Blob:
    """An immutable string of bytes of any length, with much of the interface of `bytes`.

    Slicing and `+` read nothing, and storing the result shares its pages. `bytes(blob)` loads it.
    A `str` that is looked for stands for its UTF-8.

    A blob outlasts later commits and the closing of its store. Until it is dropped, the pages of
    its commit are not reused.

    A committed blob or a slice of one pickles as a reference, and is found again after a fork. If
    its key has been written meanwhile, reading it there raises `ConflictError`. Any other blob
    pickles as its bytes.
    """

    __slots__ = ("_origin", "_value")
    _origin: Origin | None
    _value: _native.Value | None

    def __init__(self, data: Data = b"") -> None:
        """Make a blob of `data`, which is in no store."""
        self._value, self._origin = _native.Value(_lasting(data)), None

    @classmethod
    def _of(cls, value: _native.Value | None, origin: Origin | None = None) -> Blob:
        blob = object.__new__(cls)
        blob._value, blob._origin = value, origin
        return blob

    def _live(self) -> _native.Value:
        """Return the value as this process can read it."""
        if self._origin is not None and (self._value is None or self._value.is_inherited):
            self._value = self._origin.find()
        assert self._value is not None
        return self._value

    def __reduce__(self) -> tuple[object, ...]:
        if self._origin is not None:
            return Blob._of, (None, self._origin)
        return Blob, (self.text() if self.charset else bytes(self),)

    def __copy__(self) -> Blob:
        return self

    def __deepcopy__(self, memo: object) -> Blob:
        return self

    def __repr__(self) -> str:
        return f"<lobstore.Blob of {len(self)} bytes>"

    def __len__(self) -> int:
        return self._live().length if self._origin is None else self._origin.length

    def __bytes__(self) -> bytes:
        return self._live().read()

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(self.chunks(64 << 10))

    def __eq__(self, other: object) -> bool:
        value = _binary(other, lasts=False)
        return NotImplemented if value is None else self._live().equals(value)

    def __add__(self, other: Blob | Buffer) -> Blob:
        value = _binary(other, lasts=True)
        return NotImplemented if value is None else Blob._of(self._live().concat(value))

    def __radd__(self, other: Buffer) -> Blob:
        value = _binary(other, lasts=True)
        return NotImplemented if value is None else Blob._of(value.concat(self._live()))

    def __contains__(self, needle: Data | int) -> bool:
        return self.find(needle) >= 0

    @overload
    def __getitem__(self, index: SupportsIndex) -> int: ...
    @overload
    def __getitem__(self, index: slice) -> Blob: ...
    def __getitem__(self, index: SupportsIndex | slice) -> int | Blob:
        if not isinstance(index, slice):
            offset = operator.index(index)
            if not -len(self) <= offset < len(self):
                raise IndexError("blob index out of range")
            return bytes(self[offset : offset + 1 or None])[0]
        start, stop, step = index.indices(len(self))
        if step != 1:
            raise InvalidError("a slice of a blob has no step; load it with bytes() first")
        stop = max(start, stop)
        origin = None if self._origin is None else self._origin.narrowed(start, stop)
        return Blob._of(self._live().slice(start, stop), origin)

    def text(self) -> str:
        """Load the blob as text: in its own character set if it has one, and else as UTF-8."""
        return self._live().text()

    def chunks(self, size: int = 1 << 20) -> Iterator[bytes]:
        """Yield the bytes, `size` at a time."""
        if size < 1:
            raise InvalidError(f"size must be positive, not {size}")
        with self.open() as file:
            while chunk := file.read(min(size, len(self))):
                yield chunk

    def open(self) -> io.BufferedReader:
        """Return a binary file that reads the blob."""
        return BlobReader(self._live)

    def readinto(self, buffer: Buffer, offset: int = 0) -> int:
        """Fill `buffer` with the bytes from `offset` on, and return how many there were."""
        return _native.Reader(self._live()).read_at(checked_offset(offset), buffer)

    def _window(self, start: int | None, end: int | None) -> tuple[int, _native.Value | None]:
        """Return where `self[start:end]` starts, and its value unless even b"" is not in it."""
        first, last, _ = slice(start, end).indices(len(self))
        is_void = first > last or (start is not None and start > len(self))
        return first, None if is_void else self._live().slice(first, last)

    def find(self, needle: Data | int, start: int | None = None, end: int | None = None) -> int:
        """Return the offset of the first match within `[start:end]`, or -1."""
        first, window = self._window(start, end)
        found = None if window is None else _native.position(window, _needle(needle))
        return -1 if found is None else first + found

    def rfind(self, needle: Data | int, start: int | None = None, end: int | None = None) -> int:
        """Return the offset of the last match within `[start:end]`, or -1."""
        first, window = self._window(start, end)
        found = None if window is None else _native.position_of_last(window, _needle(needle))
        return -1 if found is None else first + found

    def index(self, needle: Data | int, start: int | None = None, end: int | None = None) -> int:
        """As `find`, but raise `ValueError` if there is no match."""
        if (found := self.find(needle, start, end)) < 0:
            raise ValueError("subsection not found")
        return found

    def count(self, needle: Data | int, start: int | None = None, end: int | None = None) -> int:
        """Count the matches within `[start:end]` that do not overlap."""
        _, window = self._window(start, end)
        return 0 if window is None else _native.count(window, _needle(needle))

    def startswith(self, prefix: Data | tuple[Data, ...]) -> bool:
        """Tell whether the blob starts with `prefix`, or with one of several."""
        choices = prefix if isinstance(prefix, tuple) else (prefix,)
        return any(self._live().starts_with(unwrapped(choice)) for choice in choices)

    def endswith(self, suffix: Data | tuple[Data, ...]) -> bool:
        """Tell whether the blob ends with `suffix`, or with one of several."""
        choices = suffix if isinstance(suffix, tuple) else (suffix,)
        return any(self._live().ends_with(unwrapped(choice)) for choice in choices)

    def offsets(self, needle: Data, *, ignore_case: bool = False) -> Iterator[int]:
        """Yield the offset of every match, overlapping ones too. `ignore_case` is for ASCII."""
        return chain.from_iterable(_native.offsets(self._live(), _lasting(needle), ignore_case))

    def like(self, pattern: Data, escape: str | bytes | None = None) -> bool:
        """Match the whole blob as SQL's LIKE does: `%` is any bytes, and `_` is any one byte."""
        mark = escape.encode() if isinstance(escape, str) else escape
        if mark is not None and len(mark) != 1:
            raise InvalidError(f"escape must be one byte, not {escape!r}")
        return _native.like(self._live(), unwrapped(pattern), None if mark is None else mark[0])

    def search(self, pattern: str, *, ignore_case: bool = False) -> Span | None:
        """Return the first match of a regular expression in ripgrep's syntax, or `None`."""
        return next(self.finditer(pattern, ignore_case=ignore_case), None)

    def finditer(self, pattern: str, *, ignore_case: bool = False) -> Iterator[Span]:
        """Yield the matches of a regular expression in ripgrep's syntax, which may span lines."""
        spans = _compiled(pattern, ignore_case).spans(self._live())
        return starmap(Span, chain.from_iterable(spans))

    @property
    def version(self) -> int | None:
        """A number that differs for every write in the store, if this is a committed blob."""
        return self._live().stamp[0] or None

    @property
    def modified(self) -> datetime | None:
        """When the blob was written, if it is a committed one."""
        version, nanoseconds, _ = self._live().stamp
        return datetime.fromtimestamp(nanoseconds / 1e9, timezone.utc) if version else None

    @property
    def charset(self) -> str | None:
        """The character set, if the blob is text. A slice is always binary."""
        return self._live().charset

    @property
    def sub_type(self) -> int:
        """0 for binary, 1 for text, and negative for a subtype that a user has declared."""
        return self._live().sub_type

    @property
    def compression(self) -> str | None:
        """How a stored blob is compressed: "zstd", "lz4" or `None`."""
        return self._live().settings[0]

    @property
    def indexed(self) -> bool:
        """Whether a stored blob has an index, which lets searches skip what cannot match."""
        return self._live().settings[1]

    @property
    def stored_bytes(self) -> int:
        """The length as stored, which compression makes less."""
        return self._live().stored_bytes()

    @property
    def attributes(self) -> dict[str, str]:
        """The short texts that are kept with the blob, such as "Content-Type"."""
        return self._live().attributes()


Data: TypeAlias = Blob | Buffer | str


def unwrapped(data: Data) -> _native.Value | Buffer | str:
    """Return `data` as the native module takes it."""
    return data._live() if isinstance(data, Blob) else data


def checked_offset(offset: int) -> int:
    if not 0 <= operator.index(offset) < 1 << 63:
        raise InvalidError(f"an offset or length must be from 0 to 2**63 - 1, not {offset}")
    return offset


def _lasting(data: Data) -> _native.Value | Buffer | str:
    """As `unwrapped`, for a value that outlasts the call, so it copies a buffer that can change."""
    is_immutable = isinstance(data, Blob | bytes | str)
    return unwrapped(data) if is_immutable else memoryview(data).tobytes()  # type: ignore[arg-type]


def _needle(needle: Data | int) -> _native.Value | Buffer | str:
    return bytes([needle]) if isinstance(needle, int) else unwrapped(needle)


def _binary(other: object, *, lasts: bool) -> _native.Value | None:
    """Return the value of an operand, or `None` for one that `bytes` would not take either."""
    if isinstance(other, str):
        return None
    try:
        return _native.Value((_lasting if lasts else unwrapped)(other))  # type: ignore[arg-type]
    except TypeError:
        return None
