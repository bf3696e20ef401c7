"""The names that annotations use."""

import os
import sys
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias

if sys.version_info >= (3, 12):
    from collections.abc import Buffer as Buffer
elif TYPE_CHECKING:
    from typing_extensions import Buffer as Buffer
else:

    class Buffer(Protocol):
        """Any bytes-like object."""

        def __buffer__(self, flags: int, /) -> memoryview: ...


Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Prefix: TypeAlias = str | bytes
Key: TypeAlias = str | bytes | int
Compress: TypeAlias = Literal["zstd", "lz4"] | bool | None
Stamp: TypeAlias = tuple[int, int, int]


class Readable(Protocol):
    """A binary or text file."""

    def read(self, size: int, /) -> bytes | str:
        """Return up to `size` bytes or characters, and none only at the end."""
