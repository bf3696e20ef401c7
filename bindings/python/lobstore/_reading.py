"""What a store, a snapshot and a transaction have in common: a mapping from keys to blobs."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import IO, Any, Literal, NamedTuple, TypeVar, overload

from . import _files, _native
from ._blob import Blob
from ._errors import InvalidError, MissingFileError, NotFoundError, ReadOnlyError
from ._link import MEMORY, Link
from ._origin import Origin
from ._reports import Settings
from ._types import Buffer, Compress, Key, Prefix
from ._views import Items, Keys, Values

T = TypeVar("T")
_RAISE: Any = object()


class Hit(NamedTuple):
    """Where a match starts, in bytes."""

    key: str
    offset: int


class Line(NamedTuple):
    """A line with a match, without its line feed. That of a text blob is in UTF-8."""

    key: str
    offset: int
    number: int | None
    data: Blob


class Reading(Mapping[str, Blob]):
    """A mapping from keys to blobs, in the order of the keys' bytes.

    A key is a `str` or `bytes` of up to 1,024 bytes. It is listed as a `str`, with any bytes that
    are not UTF-8 escaped as in a file name. An `int` names the blob with that id.
    """

    _link: Link

    def _scope(self) -> _native.Scope:
        raise NotImplementedError

    def _blob(self, key: Key, value: _native.Value) -> Blob:
        stamp = value.stamp
        can_be_found = stamp[0] != 0 and self._link.address != MEMORY
        return Blob._of(value, Origin(self._link, key, stamp) if can_be_found else None)

    def __getitem__(self, key: Key) -> Blob:
        if (value := self._scope().value(key)) is None:
            raise NotFoundError(key)
        return self._blob(key, value)

    def __contains__(self, key: object) -> bool:
        return self._scope().contains(key)  # type: ignore[arg-type]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __reversed__(self) -> Iterator[str]:
        return reversed(self.keys())

    def __len__(self) -> int:
        return len(self.keys())

    def __bool__(self) -> bool:
        return bool(self.keys())

    def keys(self, prefix: Prefix = "") -> Keys:
        """Return a view of the keys that start with `prefix`. Its length is counted when asked."""
        return Keys(self, prefix)

    def values(self, prefix: Prefix = "") -> Values:
        """Return a view of the blobs whose keys start with `prefix`. It reads no payload."""
        return Values(self, prefix)

    def items(self, prefix: Prefix = "") -> Items:
        """Return a view of the keys that start with `prefix`, each with its blob."""
        return Items(self, prefix)

    def ids(self) -> Iterator[int]:
        """Yield the ids of the blobs that have one in place of a key."""
        return (blob_id for blob_id, _ in chain.from_iterable(self._scope().list(None, False)))

    def scandir(
        self, prefix: Prefix = "", delimiter: Prefix = "/"
    ) -> Iterator[tuple[str, Blob | None]]:
        """Yield what lies directly under `prefix`: each key with its blob, each folder with `None`.

        A folder ends in `delimiter`, and costs one look-up however much it holds.
        """
        entries = chain.from_iterable(self._scope().list_folder(prefix, delimiter))
        return ((key, value and self._blob(key, value)) for key, value in entries)

    def read(self, key: Key) -> bytes:
        """Load a whole value. It is `bytes(self[key])` by a shorter way."""
        if (data := self._scope().read(key)) is None:
            raise NotFoundError(key)
        return data

    @overload
    def read_many(self, keys: Iterable[Key]) -> list[bytes]: ...
    @overload
    def read_many(self, keys: Iterable[Key], default: T) -> list[bytes | T]: ...
    def read_many(self, keys: Iterable[Key], default: object = _RAISE) -> list[Any]:
        """Load the values of `keys` from one commit, in the order of the file and on all cores.

        They are returned in the order of `keys`. A missing one is `default`, or `NotFoundError`.
        """
        if isinstance(keys, str | bytes):
            raise TypeError("read_many takes several keys; read takes one")
        keys = list(keys)
        values = self._scope().read_many(keys)
        if default is _RAISE and None in values:
            raise NotFoundError(keys[values.index(None)])
        return [default if value is None else value for value in values]

    def find(
        self,
        needle: str | Buffer,
        prefix: Prefix = "",
        *,
        regex: bool = False,
        ignore_case: bool = False,
    ) -> Iterator[Hit]:
        """Yield every match in the blobs under `prefix`, in order, searching on all cores.

        A `str` matches characters in a text blob of any character set, and its UTF-8 in any other
        blob. With `regex` it is an expression in ripgrep's syntax, and a match stays within a line.
        """
        found = _native.Findings(self._scope(), needle, prefix, regex, ignore_case, None)
        return (Hit(key, offset) for key, offset, _, _ in chain.from_iterable(found))

    def grep(
        self,
        needle: str | Buffer,
        prefix: Prefix = "",
        *,
        regex: bool = False,
        ignore_case: bool = False,
        numbers: bool = False,
    ) -> Iterator[Line]:
        """As `find`, but yield each line that has a match.

        With `numbers` the lines are numbered from 1, for which all before them must be read.
        """
        found = _native.Findings(self._scope(), needle, prefix, regex, ignore_case, numbers)
        hits = chain.from_iterable(found)
        return (Line(key, offset, number, Blob._of(line)) for key, offset, number, line in hits)

    @property
    def defaults(self) -> Settings:
        """How a new value is stored if nothing else is said."""
        return Settings(*self._scope().defaults())

    @overload
    def open(self, key: Key, mode: Literal["rb"] = "rb") -> io.BufferedReader: ...
    @overload
    def open(
        self,
        key: Key,
        mode: Literal["wb", "xb", "ab", "r+b", "w+b", "x+b", "a+b"],
        *,
        compress: Compress = None,
        index: bool | None = None,
    ) -> IO[bytes]: ...
    @overload
    def open(
        self,
        key: Key,
        mode: str,
        *,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        compress: Compress = None,
        index: bool | None = None,
    ) -> IO[Any]: ...
    def open(
        self,
        key: Key,
        mode: str = "rb",
        *,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
        compress: Compress = None,
        index: bool | None = None,
    ) -> IO[Any]:
        """Open a blob as a file, in any mode of the built-in `open`. Text is UTF-8 by default.

        A file reads the blob as it was when opened. Its writes are private until `flush` or `close`
        commits them all at once. An exception that leaves its `with` block discards them instead.

        "a" adds to whatever the blob holds by then. "r+" raises `ConflictError` if another writer
        has changed the blob, and "x" raises `ExistsError` if one has made it.
        """
        letter, updates, is_text = _files.parse_mode(mode)
        if not is_text and (encoding, errors, newline) != (None, None, None):
            raise InvalidError("a binary mode takes no encoding, errors or newline")
        follows_charset = is_text and encoding is None
        binary: _files.BlobReader | _files.BlobWriter | _files.BlobEditor
        if letter == "r" and not updates:
            binary = self._open_reader(key, follows_charset)
        else:
            if follows_charset and letter in "ra":
                self._require_utf8(key)
            draft = self._new_draft(key, letter, (compress, index))
            binary = _files.draft_file(draft, key, letter, updates)
        return _files.text_file(binary, encoding or "utf-8", errors, newline) if is_text else binary

    def _open_reader(self, key: Key, as_utf8: bool) -> _files.BlobReader:
        if (value := self._scope().value(key)) is None:
            raise MissingFileError(f"there is no blob {key!r}")
        converts = as_utf8 and not value.is_utf8
        blob = Blob._of(value.to_utf8()) if converts else self._blob(key, value)
        return _files.BlobReader(blob._live, key)

    def _require_utf8(self, key: Key) -> None:
        if (value := self._scope().value(key)) is not None and not value.is_utf8:
            raise InvalidError(f"blob {key!r} is text in {value.charset}; give that as encoding")

    def _new_draft(
        self, key: Key, letter: str, settings: tuple[Compress, bool | None]
    ) -> _native.Draft:
        raise ReadOnlyError("cannot write to a snapshot")
