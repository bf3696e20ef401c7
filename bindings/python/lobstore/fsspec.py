"""A store as a file system of fsspec, which knows it as `lobstore`.

pandas.read_csv("lobstore://table.csv", storage_options={"store": "media.lob"})
"""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Iterator
from datetime import datetime
from typing import IO, Any

from fsspec.callbacks import DEFAULT_CALLBACK
from fsspec.spec import AbstractFileSystem
from fsspec.transaction import Transaction as DeferredFiles

from . import _store
from ._blob import Blob
from ._errors import MissingFileError, NotFoundError
from ._link import MEMORY, address_of
from ._transaction import Transaction
from ._types import Buffer, Compress, Path
from ._writing import Writing

__all__ = ["LobstoreFileSystem"]


class _Changes(DeferredFiles):  # type: ignore[misc]
    """A transaction of fsspec as one of the store, so that all its changes commit together."""

    def start(self) -> None:
        self.fs._changes = self.fs._store(creates=True).transaction()
        super().start()

    def complete(self, commit: bool = True) -> None:
        changes, self.fs._changes, self.fs._intrans = self.fs._changes, None, False
        with contextlib.closing(changes):
            while self.files:
                file = self.files.popleft()
                file.close() if commit else file.discard()
            if commit:
                changes.commit()


class LobstoreFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """A path is a key, and a folder exists as long as some key is under it.

    Args:
        store: An open `Store`, or what `lobstore.open` takes. The first write creates it.
        compress: How to compress the files that are written, as for `Store.put`.
        index: Whether those get an index.
        options: The other arguments of `lobstore.open`.
    """

    protocol = "lobstore"
    root_marker = ""
    transaction_type = _Changes
    # A cached instance would keep its file open for good, also after that is deleted or replaced.
    cachable = False

    def __init__(
        self,
        store: _store.Store | Path,
        *,
        compress: Compress = None,
        index: bool | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._source = store if isinstance(store, _store.Store) else address_of(store)
        self._settings: dict[str, Any] = {"compress": compress, "index": index}
        self._options = options
        self._opened = store if isinstance(store, _store.Store) else None
        self._changes: Transaction | None = None

    def __reduce__(self) -> tuple[object, ...]:
        source = self._store(creates=False) if self._source == MEMORY else self._source
        return _restore, (source, self._settings | self._options)

    def start_transaction(self) -> Any:
        """Begin what `end_transaction` commits."""
        self.transaction.start()
        return self.transaction

    def _store(self, *, creates: bool) -> _store.Store:
        if self._opened is None:
            assert isinstance(self._source, str)
            self._opened = _store.open(self._source, **{"create": creates, **self._options})
        return self._opened

    def _blobs(self, *, creates: bool = False) -> Writing:
        return self._store(creates=creates) if self._changes is None else self._changes

    @contextlib.contextmanager
    def _together(self) -> Iterator[Writing]:
        """Make one commit of the changes within, unless a transaction does so already."""
        if self._changes is not None:
            yield self._changes
        else:
            with self._store(creates=False).transaction() as changes:
                yield changes

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return super()._strip_protocol(path).lstrip("/")

    def _file(self, path: str) -> Blob:
        key = self._strip_protocol(path)
        try:
            return self._blobs()[key]
        except NotFoundError:
            raise self._no_file(key) from None

    def _no_file(self, key: str) -> OSError:
        code = errno.EISDIR if self._is_folder(key) else errno.ENOENT
        return OSError(code, os.strerror(code), key)

    def _is_folder(self, key: str) -> bool:
        return bool(self._blobs().keys(f"{key}/")) if key else True

    def info(self, path: str, **kwargs: Any) -> dict[str, Any]:
        """Describe a file or folder."""
        key = self._strip_protocol(path)
        blob = self._blobs().get(key) if key else None
        if blob is None and not self._is_folder(key):
            raise self._no_file(key)
        return _info(key, blob)

    def exists(self, path: str, **kwargs: Any) -> bool:
        """Tell whether there is such a file or folder. Damage and outages raise."""
        try:
            return bool(self.info(path))
        except FileNotFoundError:
            return False

    def ls(self, path: str, detail: bool = True, **kwargs: Any) -> list[Any]:
        """List a folder, at one look-up for each subfolder."""
        key = self._strip_protocol(path)
        prefix = f"{key}/" if key else ""
        # A key with an empty segment is no path.
        entries = self._blobs().scandir(prefix)
        named = ((name.removesuffix("/"), blob) for name, blob in entries)
        found = [_info(name, blob) for name, blob in named if len(name) > len(prefix)]
        if not found and (own := self.info(key))["type"] == "file":
            found = [own]
        return found if detail else [entry["name"] for entry in found]

    def modified(self, path: str) -> datetime | None:
        """Return when a file was written."""
        return self._file(path).modified

    def cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **kwargs: Any
    ) -> bytes:
        """Read a range of a file, and nothing else of it."""
        return bytes(self._file(path)[start:end])

    def _open(self, path: str, mode: str = "rb", autocommit: bool = True, **kwargs: Any) -> IO[Any]:
        if mode == "rb":
            try:
                return self._blobs().open(path)
            except MissingFileError:
                raise self._no_file(path) from None
        if not autocommit and self._changes is None:
            raise NotImplementedError("use a transaction of the file system to put off a commit")
        if not path:
            raise self._no_file(path)
        is_new = "w" in mode or "x" in mode or path not in self._blobs(creates=True)
        return self._blobs(creates=True).open(path, mode, **self._settings if is_new else {})

    def pipe_file(self, path: str, value: Buffer, mode: str = "overwrite", **kwargs: Any) -> None:
        """Write a whole file. With the mode "create" it must not exist."""
        with self.open(path, "xb" if mode == "create" else "wb") as file:
            file.write(value)

    def put_file(
        self,
        lpath: str,
        rpath: str,
        callback: Any = DEFAULT_CALLBACK,
        mode: str = "overwrite",
        **kwargs: Any,
    ) -> None:
        """Store a local file, unless it is the store itself."""
        if not os.path.isdir(lpath):
            with open(lpath, "rb") as file:
                self._blobs(creates=True)._refuse_own_file(file)
            super().put_file(lpath, rpath, callback=callback, mode=mode, **kwargs)

    def cp_file(self, path1: str, path2: str, **kwargs: Any) -> None:
        """Copy a file, which shares its pages. A folder needs no copy."""
        with contextlib.suppress(IsADirectoryError):
            self._file(path1)
            self._blobs().copy(self._strip_protocol(path1), self._strip_protocol(path2))

    def rm_file(self, path: str) -> None:
        """Delete a file."""
        self._file(path)
        del self._blobs()[self._strip_protocol(path)]

    def rm(self, path: Any, recursive: bool = False, maxdepth: int | None = None) -> None:
        """Delete files and folders, in one commit."""
        keys = self.expand_path(path, recursive=recursive, maxdepth=maxdepth)
        with self._together() as changes:
            for key in keys:
                if changes.pop(key, None) is not None:
                    continue
                if not recursive:
                    raise self._no_file(key)
                if maxdepth is None:
                    # Keys that are no path are not listed, and would keep their folder in being.
                    changes.delete_under(f"{key}/" if key else "")

    def rmdir(self, path: str) -> None:
        """Refuse, since only a folder that is not empty exists."""
        code = errno.ENOTEMPTY if self.info(path)["type"] == "directory" else errno.ENOTDIR
        raise OSError(code, os.strerror(code), path)


def _info(key: str, blob: Blob | None) -> dict[str, Any]:
    if blob is None:
        return {"name": key, "type": "directory", "size": 0}
    modified = None if blob.modified is None else blob.modified.timestamp()
    return {
        "name": key,
        "type": "file",
        "size": len(blob),
        "mtime": modified,
        "version": blob.version,
    }


def _restore(store: _store.Store | str, options: dict[str, Any]) -> LobstoreFileSystem:
    return LobstoreFileSystem(store, **options)
