"""A GPU extra on a machine whose card or driver is missing."""

import json
from types import SimpleNamespace

import pytest

from slipsweep.engine import devices
from support import BEAM, SWEEPS, command, messages

SOLVE = "solve", SWEEPS / "beam-column.toml", "--json", "--row", 0


@pytest.mark.parametrize(
    ("options", "status", "start"),
    [([], 0, "warning: "), (["--device", "gpu"], 2, "error: "), (["--device", "cpu"], 0, "")],
)
@pytest.mark.slow
def test_a_plugin_that_fails_gives_a_line_and_no_traceback(tmp_path, options, status, start):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins/card.py").write_text("def initialize(): raise OSError('no\\ndriver')")
    done = command(*SOLVE, *options, PYTHONPATH=str(tmp_path), JAX_PLATFORMS="cpu")
    assert done.returncode == status and messages(done).startswith(start)
    assert messages(done).count("\n") == done.stderr.count("(no driver)") == bool(start)
    assert status or json.loads(done.stdout)["status"] == "ok"


def test_a_backend_that_fails_gives_an_error():
    done = command(*SOLVE, JAX_PLATFORMS="absent")
    assert done.returncode == 1 and messages(done).startswith("error: JAX cannot start.")
    assert "JAX_PLATFORMS" in done.stderr and "Traceback" not in done.stderr


def test_a_platform_that_is_not_there_is_named(write):
    done = command("solve", write(BEAM), JAX_PLATFORMS="cuda")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert 'JAX_PLATFORMS is "cuda": unset it' in done.stderr


def test_a_small_job_goes_to_the_cpu_unless_a_device_is_named(monkeypatch):
    monkeypatch.setattr(devices, "find_devices", lambda _: [SimpleNamespace(platform="gpu")])
    asked = (None, True), ("auto", True), ("gpu", True), (None, False)
    assert [devices.for_size(*x) for x in asked] == ["cpu", "cpu", "gpu", None]
