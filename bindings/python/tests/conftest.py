import json
import os
import subprocess
from pathlib import Path

import pytest

import lobstore


@pytest.fixture(scope="session", autouse=True)
def no_cloud():
    """No test, and no process that one starts, can reach a cloud or its metadata address."""
    with pytest.MonkeyPatch.context() as patch:
        for name in os.environ:
            if name.startswith("AWS_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        patch.setenv("AWS_ACCESS_KEY_ID", "wrong-dummy-key")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-dummy-secret")
        # The client refuses this without a request, since plain HTTP is not allowed.
        patch.setenv("AWS_ENDPOINT", "http://127.0.0.1:0")
        yield


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.lob"


@pytest.fixture
def store(path):
    with lobstore.open(path) as store:
        yield store
    with lobstore.open(path, read_only=True) as again:
        assert again.check().damage == []


@pytest.fixture(scope="session")
def s3_options():
    """The options that reach the loopback server, which has one bucket, named "bucket"."""
    built = Path(__file__).parents[3] / "target/debug/examples/s3_server"
    program = Path(os.environ.get("LOBSTORE_S3_SERVER", built))
    assert program.exists(), "first run: cargo build --workspace --example s3_server"
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        variables = json.loads(server.stdout.readline())
        yield {name.removeprefix("AWS_").lower(): value for name, value in variables.items()}
