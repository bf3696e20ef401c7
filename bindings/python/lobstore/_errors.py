"""The exceptions. Each is an `Error`, and most are also the built-in that fits."""


class Error(Exception):
    """The base of every exception that lobstore defines."""

    sqlstate: str | None = None
    """The five-character code of the SQL standard, if the engine has reported the error."""


class NotFoundError(Error, KeyError):
    """There is no blob with this key or id, which is the exception's argument."""


class ConflictError(Error):
    """Another writer has changed the blob first. Nothing was committed."""


class InvalidError(Error, ValueError):
    """An argument, a value or a statement is wrong, unsupported, or past a limit."""


class IntegrityError(InvalidError):
    """A row would break a primary key, NOT NULL or CHECK."""


class ClosedError(InvalidError):
    """The object is closed, or belongs to the process that forked this one."""


class StorageError(Error, OSError):
    """The file, the disk or the network has failed, or the file is no store."""


class MissingFileError(StorageError, FileNotFoundError):
    """The store does not exist, or the blob that was to be opened as a file."""


class ExistsError(StorageError, FileExistsError):
    """The destination exists already."""


class ReadOnlyError(StorageError, PermissionError):
    """The store can only be read."""


class BusyError(StorageError, TimeoutError):
    """Another writer has kept the store for the whole timeout."""


class DamagedError(StorageError):
    """Stored bytes have failed verification."""

    span: tuple[int, int] | None = None
    """The start and end of the bytes of the blob that cannot be read, if they are known."""


class OutcomeUnknownError(StorageError):
    """A sync has failed, so the last commit may or may not last. Open the store again."""


class StoreWarning(UserWarning):
    """A statement has done what may not have been meant, or a root of the store is damaged."""
