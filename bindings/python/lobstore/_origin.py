"""How another process finds the bytes of a blob again."""

from typing import NamedTuple

from . import _native
from ._errors import ConflictError
from ._link import Link
from ._types import Key, Stamp


class Origin(NamedTuple):
    """One committed write of one blob, and the part of it that is meant, unless that is all."""

    link: Link
    key: Key
    stamp: Stamp
    part: tuple[int, int] | None = None

    @property
    def length(self) -> int:
        return self.stamp[2] if self.part is None else self.part[1] - self.part[0]

    def narrowed(self, start: int, stop: int) -> "Origin":
        offset = 0 if self.part is None else self.part[0]
        return self._replace(part=(offset + start, offset + stop))

    def find(self) -> _native.Value:
        value = self.link.scope().value(self.key)
        if value is None or value.stamp != self.stamp:
            raise ConflictError(
                f"blob {self.key!r} has been changed or deleted since another process took it "
                f"from {self.link.address}; get it from the store again"
            )
        return value if self.part is None else value.slice(*self.part)
