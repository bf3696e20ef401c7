"""The GIL, Ctrl-C and memory. The work here has no end, so a fault is a hang and not a timing."""

import os
import signal
import threading
import time

import pytest
from support import contents, endless, interrupted, noise, run_python

import lobstore


def write_file(store, blob):
    with store.open("a", "wb", compress="lz4") as file:
        for chunk in blob.chunks(16 << 20):
            file.write(chunk)


WORK = {
    "find": lambda store, blob: blob.find(b"absent"),
    "rfind": lambda store, blob: blob.rfind(b"absent"),
    "count": lambda store, blob: blob.count(b"absent"),
    "offsets": lambda store, blob: list(blob.offsets(b"absent")),
    "like": lambda store, blob: blob.like("%ab_ent%"),
    "regex": lambda store, blob: blob.search("ab+sent"),
    "equals": lambda store, blob: blob[1:] == blob[:-1],
    "sql": lambda store, blob: store.execute("SELECT POSITION('absent' IN ?)", [blob]),
    "sql write": lambda store, blob: store.execute(
        "UPDATE blobs SET data = SHA256(?) WHERE key = 'a'", [blob]
    ),
    "put": lambda store, blob: store.put("a", blob + b"", compress="lz4"),
    "file": write_file,
}


@pytest.mark.parametrize("name", WORK)
def test_ctrl_c_stops_long_work_and_loses_nothing(store, name):
    store["a"] = b"kept"
    blob = endless()
    with interrupted():
        WORK[name](store, blob)
    assert contents(store) == {"a": b"kept"}


def test_ctrl_c_stops_a_search_of_stored_blobs(store):
    store["a"] = b"." * (1 << 20)
    for _ in range(26):
        store.append("a", store["a"])
    with interrupted():
        list(store.find(b"absent"))
    with interrupted():
        store.rewrite(compress="lz4")
    assert next(store.find(b"..")) == ("a", 0)


def test_ctrl_c_stops_a_wait_for_another_writer(path):
    with lobstore.open(path, shared=False) as alone, lobstore.open(path, timeout=1e6) as waiting:
        alone["a"] = b"kept"
        with interrupted():
            waiting["a"] = b"never"
        assert waiting["a"] == b"kept"


def test_a_handler_that_does_not_raise_lets_the_work_go_on_and_may_use_the_store(store):
    def handler(number, frame):
        store.append("signals", b"x")
        if len(store["signals"]) == 3:
            raise TimeoutError
        threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGUSR1]).start()

    blob = endless()
    previous = signal.signal(signal.SIGUSR1, handler)
    try:
        handler(None, None)
        with pytest.raises(TimeoutError):
            blob.find(b"absent")
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert store["signals"] == b"xxx"


def test_a_buffer_cannot_be_resized_while_it_is_stored(path):
    buffer = bytearray(noise(100_000))
    alone, waiting = lobstore.open(path, shared=False), lobstore.open(path, timeout=1e6)
    alone["a"] = b""
    thread = threading.Thread(target=waiting.put, args=["b", buffer])
    thread.start()
    # This ends only because the put holds the buffer itself, and not a copy.
    with pytest.raises(BufferError):  # noqa: PT012
        while True:
            buffer.append(0)
            time.sleep(0.01)
    alone.close()
    thread.join()
    assert waiting["b"] == buffer
    buffer.clear()


def test_large_values_pass_without_a_copy(path):
    code = """
        import resource, sys, lobstore
        peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        store, buffer = lobstore.open(sys.argv[1], mmap=False), bytearray(b"x") * (48 << 20)
        store["a"] = bytes(100_000)
        store.execute("SELECT 1")
        before = peak()
        store["a"] = buffer
        store.execute("INSERT INTO blobs (key, data) VALUES ('b', ?)", [buffer])
        with store.open("a", "ab") as file:
            file.write(buffer)
        store["b"].readinto(buffer)
        print(peak() - before, len(store["a"]) >> 20)
    """
    grown_mebibytes, length = map(int, run_python(code, path).split())
    assert (grown_mebibytes < 32, length) == (True, 96)
