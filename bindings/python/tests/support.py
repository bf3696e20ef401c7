import contextlib
import faulthandler
import os
import random
import signal
import subprocess
import sys
import textwrap
import threading

import pytest

import lobstore


def noise(length, seed=0):
    return random.Random(seed).randbytes(length)


def endless():
    """A blob of 4 TiB, which takes no memory and which no scan will finish."""
    blob = lobstore.Blob(bytes(256 << 20))
    while len(blob) < 1 << 42:
        blob += blob
    return blob


def damage(path, marker):
    """Flip a byte of the one page that holds `marker`."""
    offset = path.read_bytes().index(marker)
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(bytes([marker[0] ^ 1]))


def run_python(code, *arguments, **options):
    """Run `code` in a new interpreter, which must end well and say nothing on stderr."""
    command = [sys.executable, "-X", "dev", "-c", textwrap.dedent(code), *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=600, check=False, **options
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def contents(mapping):
    return {key: bytes(blob) for key, blob in mapping.items()}


@contextlib.contextmanager
def interrupted():
    """Another thread presses Ctrl-C, which it can do only while the GIL is released."""
    timer = threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    faulthandler.dump_traceback_later(600, exit=True)
    try:
        with pytest.raises(KeyboardInterrupt):  # noqa: PT012
            timer.start()
            yield
    finally:
        timer.join()
        faulthandler.cancel_dump_traceback_later()
        signal.signal(signal.SIGINT, previous)
