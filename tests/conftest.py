import os
import tempfile

import jax
import pytest

import slipsweep
from slipsweep.compiler import backend


@pytest.fixture(scope="session", autouse=True)
def private_cache():
    """Tests leave the user's compilation cache alone."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("SLIPSWEEP_CACHE", folder)
        yield


@pytest.fixture(autouse=True)
def our_compiler():
    """One test that falls back to the plain back end must not take the later ones with it."""
    yield
    backend._given_up.clear()


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def write(tmp_path):
    def write(text, name="study.toml"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def rows(write):
    return lambda text: slipsweep.evaluate(slipsweep.load(write(text)))
