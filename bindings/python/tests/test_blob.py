import random
import re
from datetime import datetime, timedelta, timezone

import numpy
import pytest
from support import noise

import lobstore


@pytest.fixture(params=[False, "lz4"])
def pair(request, store):
    """Bytes over several pages with many near matches, and the same as a blob."""
    data = bytes(random.Random(1).choices(b"aab\n", k=20_000))
    store.put("a", data, compress=request.param)
    return data, store["a"]


def test_a_blob_answers_as_bytes_do(pair):
    data, blob = pair
    pick = random.Random(2).choice
    bounds = [None, 0, 1, -1, -7, 8190, 8192, 19_999, 20_000, 20_001, -30_000, 1 << 70]
    needles = [b"", b"a", b"aa", b"aba\nb", b"z", data[8185:8200], data[-9:], ord("b")]
    for _ in range(300):
        start, end, needle = pick(bounds), pick(bounds), pick(needles)
        assert bytes(blob[start:end]) == data[start:end]
        for name in ("find", "rfind", "count"):
            expected = getattr(data, name)(needle, start, end)
            assert getattr(blob, name)(needle, start, end) == expected, (name, needle, start, end)
    assert [blob[at] for at in (0, -1, 8192, -20_000)] == [data[at] for at in (0, -1, 8192, 0)]
    assert (list(blob), b"".join(blob.chunks(7000))) == (list(data), data)
    assert (b"aba" in blob, b"z" in blob, blob.index(b"b")) == (True, False, data.index(b"b"))
    assert blob.startswith((b"z", data[:9000]))
    assert blob.endswith(blob[-5:])
    assert not blob.endswith(b"z")


def test_what_bytes_refuse_is_refused(pair):
    _, blob = pair
    with pytest.raises(IndexError):
        blob[20_000]
    with pytest.raises(ValueError, match="not found"):
        blob.index(b"z")
    with pytest.raises(ValueError, match="step"):
        blob[::2]
    for wrong in (lambda: blob + "a", lambda: 1 + blob, lambda: hash(blob), lambda: blob["a"]):
        with pytest.raises(TypeError):
            wrong()
    assert blob != "a"
    assert blob != 1


def test_rfind_finds_a_match_at_the_edge_of_each_window():
    for distance in (65_535, 65_536, 65_537, 65_541, 196_608, 196_610, 250_000):
        data = b"needle".ljust(distance, b".").rjust(250_000, b".")
        assert lobstore.Blob(data).rfind(b"needle") == 250_000 - distance


def test_joined_slices_share_their_pages(store, path):
    data = noise(2 << 20)
    store["log"] = data
    log, size = store["log"], path.stat().st_size
    store["short"] = b"<" + log[:900_000] + b"..." + log[-900_000:]
    assert store["short"] == b"<" + data[:900_000] + b"..." + data[-900_000:]
    assert path.stat().st_size - size < 300_000


def test_a_blob_does_not_follow_a_buffer_that_changes():
    buffer = bytearray(100_000)
    made, joined = lobstore.Blob(buffer), lobstore.Blob(b"x") + buffer
    offsets = made.offsets(buffer)
    buffer[:] = b"changed"
    assert (made, joined[1:], list(offsets)) == (bytes(100_000), bytes(100_000), [0])


def test_readinto_fills_any_writable_buffer(pair):
    data, blob = pair
    grid = numpy.zeros((100, 10), "u8")
    assert (blob.readinto(grid, 3), grid.tobytes()) == (8000, data[3:8003])
    assert (blob.readinto(grid, 19_990), blob.readinto(grid, 99_999)) == (10, 0)
    assert blob.readinto(bytearray()) == 0
    for wrong in (b"immutable", grid.T, "text"):
        with pytest.raises((TypeError, BufferError)):
            blob.readinto(wrong)


def test_offsets_and_regular_expressions_agree_with_re(pair):
    data, blob = pair
    assert list(blob.offsets(b"aa")) == [it.start() for it in re.finditer(b"(?=aa)", data)]
    assert list(blob.offsets("AB\nB", ignore_case=True)) == list(blob.offsets(b"ab\nb")) != []
    for pattern in ("ba{4,}b", "(?m)^b+$", r"b\n\nb"):
        spans = [it.span() for it in re.finditer(pattern.encode(), data)]
        assert list(blob.finditer(pattern)) == spans
        assert blob.search(pattern.replace("b", "B"), ignore_case=True) == spans[0]
    assert blob.search("z") is None
    with pytest.raises(lobstore.InvalidError) as caught:
        blob.search("(")
    assert caught.value.sqlstate == "2201B"


def test_like():
    blob = lobstore.Blob(b"100% sure")
    assert [blob.like(it) for it in ("1%su_e", b"%sure", "sure%")] == [True, True, False]
    assert (blob.like("100!%%", escape="!"), blob.like("10!%%", escape=b"!")) == (True, False)
    with pytest.raises(lobstore.InvalidError, match="one byte"):
        blob.like("%", escape="é")


def test_text_in_another_character_set_is_never_missed_in_silence(store):
    cast = "CAST('un café' AS CLOB CHARACTER SET UTF16LE)"
    store.execute(f"INSERT INTO blobs (key, data) VALUES ('a', {cast})")
    blob = store["a"]
    for search in (blob.find, blob.like, blob.search, blob[2:].count, blob.startswith):
        with pytest.raises(lobstore.InvalidError, match="UTF16LE"):
            search("café")
    assert (blob.find("café".encode("utf-16-le")), blob[6:].text()) == (6, "café")
    assert list(store.find("café")) == [("a", 6)]


def test_details(store):
    store["a"] = b"one"
    old = store["a"]
    store["a"] = b"two"
    assert (old, old.sub_type, old.attributes) == (b"one", 0, {})
    assert old.version != store["a"].version
    assert abs(datetime.now(timezone.utc) - old.modified) < timedelta(hours=1)
    assert (old[1:].version, old[1:].modified) == (None, None)
    with pytest.raises(lobstore.InvalidError):
        lobstore.Blob(b"\xff").text()


def test_find_and_grep_search_many_blobs(store):
    store.put("logs/a", b"ok\nERROR disk\n" * 2000, compress="zstd")
    store.update({"logs/b": "error fan\nok", "other": b"ERROR"})
    assert list(store.find(b"ERROR", "logs/")) == [("logs/a", 3 + 14 * it) for it in range(2000)]
    assert list(store.find("error f", ignore_case=True)) == [lobstore.Hit("logs/b", 0)]
    assert list(store.find("^E.*R$", regex=True)) == [("other", 0)]
    assert list(store.grep("o.$", "logs/b", regex=True, numbers=True)) == [("logs/b", 10, 2, b"ok")]
    assert next(store.grep(b"disk")) == lobstore.Line("logs/a", 3, None, b"ERROR disk")
    with pytest.raises(lobstore.InvalidError):
        store.find(b"")
    with pytest.raises(TypeError):
        store.find(b"a", regex=True)
