import pytest
from support import contents, damage, noise

import lobstore


def test_check_names_the_damage(path):
    data = noise(100_000)
    with lobstore.open(path) as store:
        store.update(film=data, other=b"sound")
        assert store.check()
    damage(path, data[50_000:50_016])
    with lobstore.open(path) as store:
        report = store.check()
        (found,) = report.damage
        assert (bool(report), found.key, found.span) == (False, "film", (49_152, 57_344))
        reads = [
            store.read,
            lambda key: store.read_many([key], None),
            lambda key: bytes(store[key]),
        ]
        for read in [*reads, lambda key: list(store.find(b"absent", key))]:
            with pytest.raises(lobstore.DamagedError, match="film") as caught:
                read("film")
            assert caught.value.span == found.span
        with store.open("film") as file:
            with pytest.raises(lobstore.DamagedError):
                file.read(60_000)
            file.seek(60_000)
            assert file.read(10) == data[60_000:60_010]
        report = store.rewrite(compress="lz4")
        assert (report.failed, len(report.notices)) == (1, 1)


def test_a_damaged_root_is_a_warning(path):
    with lobstore.open(path) as store:
        store["a"] = b"1"
    with open(path, "r+b") as file:
        file.write(bytes(64))
    with pytest.warns(lobstore.StoreWarning, match="damaged"):
        assert lobstore.open(path)["a"] == b"1"


def test_a_handle_that_has_read_does_not_hold_up_compaction(store, path):
    store.update(gone=noise(2 << 20), kept=b"1")
    with lobstore.open(path) as reader:
        del store["gone"]
        assert (reader.read("kept"), store.read("kept")) == (b"1", b"1")
        # The reader lets go by itself, but a busy machine may take its time.
        assert any(store.compact().file_bytes_after < 1 << 20 for _ in range(200))


def test_backup_never_replaces(store, tmp_path):
    store["a"] = noise(50_000)
    store.backup(tmp_path / "copy.lob")
    with pytest.raises(FileExistsError):
        store.backup(tmp_path / "copy.lob")
    with pytest.raises(lobstore.InvalidError):
        store.backup(":memory:")
    assert lobstore.open(tmp_path / "copy.lob") == store


def test_sync_costs_what_changed(store, tmp_path):
    spare = tmp_path / "spare.lob"
    store.update(a=b"1", b=b"2")
    assert (store.sync(spare, dry_run=True).blobs, spare.exists()) == (2, False)
    assert store.sync(spare).blobs == 2
    store.rename("b", "c")
    with lobstore.open(spare) as target:
        report = store.sync(target, delete=True)
        assert (report.blobs, report.unchanged, report.deleted) == (1, 1, 1)
        assert contents(target) == {"a": b"1", "c": b"2"}
    memory = lobstore.open(":memory:")
    store.sync(memory, prefix="c")
    assert list(memory) == ["c"]
    with pytest.raises(lobstore.InvalidError, match="same store"):
        store.sync(store.path)


def test_rewrite_and_stats(store):
    store.update({"logs/a": bytes(300_000), "other": bytes(1000)})
    report = store.rewrite("logs/", compress="zstd", index=True)
    assert (report.blobs, report.stored_bytes_before) == (1, 300_000)
    assert [(it.compression, it.indexed) for it in store.values()] == [
        ("zstd", True),
        (None, False),
    ]
    stats = store.stats()
    assert (stats.blobs, stats.blob_bytes, stats.page_size) == (2, 301_000, 8192)
    assert stats.stored_bytes == report.stored_bytes_after + 1000
