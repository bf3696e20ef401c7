"""Where a store is, and this process's handle on it. Forks and pickles keep only the first."""

import os
import threading
import warnings
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from . import _native
from ._errors import ClosedError, StoreWarning
from ._types import Path

MEMORY = ":memory:"


@dataclass(frozen=True)
class Options:
    """The arguments of `lobstore.open`."""

    read_only: bool
    create: bool
    shared: bool
    timeout: float
    page_size: int | None
    mmap: bool
    s3_options: dict[str, str] = field(repr=False)


def is_url(address: str) -> bool:
    return address.startswith("s3://")


def address_of(path: Path) -> str:
    """Return an address that means the same in any working directory."""
    text = os.fsdecode(path)
    if text == MEMORY or is_url(text) or os.path.isabs(text):
        return text
    # Not `abspath`, which would drop a link that comes before "..".
    return os.path.join(os.getcwd(), text)


def s3_settings(options: Mapping[str, str | bool] | None) -> dict[str, str]:
    def text(value: str | bool) -> str:
        return str(value).lower() if isinstance(value, bool) else value

    return {name: text(value) for name, value in (options or {}).items()}


class Link:
    """A store's address and options, and a handle that is opened when a process first needs it."""

    def __init__(self, address: str, options: Options) -> None:
        self.address = address
        self.options = options
        self._scope: _native.Scope | None = None
        self._opening = threading.Lock()
        self._was_open = False
        _links[id(self)] = self

    def __reduce__(self) -> tuple[object, ...]:
        return Link, (self.address, self.options)

    def scope(self) -> _native.Scope:
        return self._scope or self._open()

    def release(self) -> None:
        scope, self._scope = self._scope, None
        if scope is not None:
            scope.unpin()

    def _open(self) -> _native.Scope:
        with self._opening:
            scope = self._scope = self._scope or self._new_scope()
            # If the file vanishes later, that is an error, and no reason for an empty store.
            self.options, self._was_open = replace(self.options, create=False), True
        if damage := scope.root_damage:
            message = f"{self.address}: {damage}; the last commit before a crash may be missing"
            warnings.warn(message, StoreWarning, stacklevel=2)
        return scope

    def _new_scope(self) -> _native.Scope:
        if is_url(self.address):
            return _native.open_s3(self.address, self.options.s3_options)
        if self.address != MEMORY:
            return _native.open_file(self.address, self.options)
        if self._was_open:
            raise ClosedError("the store is closed")
        return _native.open_in_memory(self.options)

    def before_fork(self) -> None:
        # That ends the handle's timer thread. Python warns of a fork beside any thread.
        if (scope := self._scope) is not None:
            scope.unpin()

    def after_fork_in_child(self) -> None:
        self._opening = threading.Lock()
        # The child shares the parent's locks for as long as it has the file open.
        if self.address != MEMORY:
            self._scope = None


_links: weakref.WeakValueDictionary[int, Link] = weakref.WeakValueDictionary()


def _live_links() -> list[Link]:
    # Unlike iteration, `valuerefs` is safe beside a thread that opens a store.
    return [link for reference in _links.valuerefs() if (link := reference()) is not None]


def _before_fork() -> None:
    for link in _live_links():
        link.before_fork()


def _after_fork_in_child() -> None:
    _native.count_fork()
    for link in _live_links():
        link.after_fork_in_child()


os.register_at_fork(before=_before_fork, after_in_child=_after_fork_in_child)
