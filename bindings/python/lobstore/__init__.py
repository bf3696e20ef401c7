"""An embedded storage engine for large values.

A store is one file of blobs. A read costs what it reads, an edit costs what it changes, and every
page is verified before a byte of it is returned.

>>> import lobstore
>>> with lobstore.open(":memory:") as store:
...     store["log"] = b"all is well, ERROR: disk"
...     log = store["log"]
...     bytes(log[log.find(b"ERROR") :])
b'ERROR: disk'
"""

from . import _native
from ._blob import Blob, Span
from ._errors import (
    BusyError,
    ClosedError,
    ConflictError,
    DamagedError,
    Error,
    ExistsError,
    IntegrityError,
    InvalidError,
    MissingFileError,
    NotFoundError,
    OutcomeUnknownError,
    ReadOnlyError,
    StorageError,
    StoreWarning,
)
from ._reading import Hit, Line
from ._reports import CheckReport, Compaction, Damage, RewriteReport, Settings, Stats, SyncReport
from ._sql import Connection, Cursor
from ._store import Store, open
from ._transaction import Snapshot, Transaction

__version__: str = _native.VERSION

__all__ = [
    "Blob",
    "BusyError",
    "CheckReport",
    "ClosedError",
    "Compaction",
    "ConflictError",
    "Connection",
    "Cursor",
    "Damage",
    "DamagedError",
    "Error",
    "ExistsError",
    "Hit",
    "IntegrityError",
    "InvalidError",
    "Line",
    "MissingFileError",
    "NotFoundError",
    "OutcomeUnknownError",
    "ReadOnlyError",
    "RewriteReport",
    "Settings",
    "Snapshot",
    "Span",
    "Stats",
    "StorageError",
    "Store",
    "StoreWarning",
    "SyncReport",
    "Transaction",
    "open",
]
