import gc
import os
from pathlib import Path

import jax
import pytest

import slipsweep
from slipsweep.compiler import backend

# As the command does. Tracing makes millions of objects, and collecting took a tenth of the time.
gc.set_threshold(100_000, 10, 10)
# Compiling is most of the tests' time, so what they `jit` themselves is not optimised. The product
# states its own level, and is compiled as it is for users.
os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} --xla_backend_optimization_level=0"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    lines = Path(__file__).with_name("thorough.txt").read_text("utf-8").splitlines()
    for start in (f"tests/{line}" for line in lines if not line.startswith("#")):
        found = [item for item in items if item.nodeid.startswith(start)]
        if not found and config.args_source == config.ArgsSource.TESTPATHS:
            raise pytest.UsageError(f"thorough.txt names no test: {start}")
        for item in found:
            item.add_marker("thorough")


def pytest_sessionfinish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests leave the user's compilation cache alone. The workers of one run share theirs."""
    base = tmp_path_factory.getbasetemp()
    run = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ.setdefault("SLIPSWEEP_CACHE", str(run / "compiled"))


@pytest.fixture(scope="module", autouse=True)
def memory(request):
    """JAX keeps all that it has traced, which grew to 6 GB for each worker of a long run."""
    yield
    if "not slow" not in request.config.option.markexpr:
        jax.clear_caches()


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
