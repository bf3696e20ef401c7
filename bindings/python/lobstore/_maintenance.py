"""The calls on a store as a whole."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from dataclasses import replace

from . import _native
from ._errors import ExistsError, InvalidError, ReadOnlyError
from ._link import MEMORY, Link, address_of, is_url, s3_settings
from ._reports import CheckReport, Compaction, Damage, RewriteReport, Stats, SyncReport
from ._types import Compress, Path, Prefix
from ._writing import Writing


class Maintaining(Writing):
    """A store that can be checked, shrunk and copied. Ctrl-C stops each of these safely."""

    def stats(self) -> Stats:
        """Account for the whole file. It reads all but the payload."""
        return Stats(**_native.stats(self._scope()))

    def check(self) -> CheckReport:
        """Verify every page, beside any writers. The report is true if nothing is damaged."""
        figures, findings, is_truncated = _native.check(self._scope())
        return CheckReport(Stats(**figures), [Damage(*it) for it in findings], is_truncated)

    def compact(self) -> Compaction:
        """Shrink the file in place. A `Blob`, file or snapshot that is alive can prevent that."""
        return Compaction(**_native.compact(self._scope()))

    def rewrite(
        self, prefix: Prefix | None = None, *, compress: Compress = None, index: bool | None = None
    ) -> RewriteReport:
        """Convert the stored values to other settings: all of them, or the keys under `prefix`."""
        figures, notices = _native.rewrite(self._scope(), prefix, (compress, index))
        return RewriteReport(**figures, notices=notices)

    def backup(self, target: Path, *, s3_options: Mapping[str, str | bool] | None = None) -> None:
        """Copy the newest commit to a new file or `s3://` object, while writers carry on.

        The copy appears whole or not at all, and never replaces another.
        """
        if (address := address_of(target)) == MEMORY:
            raise InvalidError("a backup in memory would be lost at once; sync to an open store")
        if is_url(address):
            _native.backup_to_s3(self._scope(), address, s3_settings(s3_options))
        else:
            _native.backup(self._scope(), address)

    def sync(
        self,
        target: Maintaining | Path,
        *,
        prefix: Prefix | None = None,
        delete: bool = False,
        dry_run: bool = False,
    ) -> SyncReport:
        """Bring another store up to this one, at the cost of what has changed.

        `target` is an open store, or a path, where one is made if need be. With `prefix`, only
        those keys are synced. With `delete`, what only the target has is deleted.
        """
        scope = target._scope() if isinstance(target, Maintaining) else self._at(target, dry_run)
        return SyncReport(**_native.sync(self._scope(), scope, prefix, delete, dry_run))

    def _at(self, path: Path, dry_run: bool) -> _native.Scope:
        """Open the target of a sync."""
        if is_url(address := address_of(path)):
            raise ReadOnlyError(f"cannot sync to {address}; backup copies a store to S3")
        options = replace(self._link.options, read_only=dry_run, create=False, shared=True)
        if address == MEMORY or (dry_run and not os.path.lexists(address)):
            return Link(MEMORY, options).scope()
        if not os.path.lexists(address):
            with contextlib.suppress(ExistsError):
                _native.create_alike(self._scope(), address)
        return Link(address, options).scope()
