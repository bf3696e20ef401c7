"""What the calls on a whole store return."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """How a value is stored: its compression, if any, and whether it has an index."""

    compression: str | None
    indexed: bool


@dataclass(frozen=True)
class Stats:
    """An account of a store as of the commit with the number `commit`.

    The blobs have `blob_bytes` in all, which compression makes `stored_bytes`. Without sharing, the
    file would need `shared_bytes` more. `free_bytes` of it are ready for reuse.
    """

    page_size: int
    file_bytes: int
    commit: int
    blobs: int
    blob_bytes: int
    stored_bytes: int
    shared_bytes: int
    free_bytes: int


@dataclass(frozen=True)
class Damage:
    """A page that fails its check, with the blob and the bytes that it affects, if known."""

    message: str
    page: int
    key: str | int | None
    span: tuple[int, int] | None


@dataclass(frozen=True)
class CheckReport:
    """What `Store.check` found. With `is_truncated`, there is more damage than it lists."""

    stats: Stats
    damage: list[Damage]
    is_truncated: bool

    @property
    def is_clean(self) -> bool:
        """Whether nothing is damaged."""
        return not self.damage

    def __bool__(self) -> bool:
        return self.is_clean


@dataclass(frozen=True)
class Compaction:
    """What `Store.compact` did. Blobs and readers that are still alive kept `held_bytes` in use."""

    file_bytes_before: int
    file_bytes_after: int
    held_bytes: int


@dataclass(frozen=True)
class RewriteReport:
    """What `Store.rewrite` did. `failed` blobs could not be read, for the reasons in `notices`."""

    blobs: int
    stored_bytes_before: int
    stored_bytes_after: int
    unchanged: int
    failed: int
    notices: list[str]


@dataclass(frozen=True)
class SyncReport:
    """What `Store.sync` did, or in a dry run would do.

    It added or updated `blobs`, of `bytes` in all, and the target had `shared_bytes` of those
    already. `kept` counts the blobs and rows that only the target has, and that stay.
    """

    blobs: int
    bytes: int
    shared_bytes: int
    unchanged: int
    deleted: int
    tables: int
    kept: int
