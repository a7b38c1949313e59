"""However a sweep is run, stopped or shared out, it gives the same rows bit for bit."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import jax
import numpy as np
import pytest

import slipsweep
from peers import beam_column
from slipsweep import RunError, StudyError
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.kernels import Tuned
from slipsweep.engine.solving.solver import Solver
from slipsweep.store.folder import Folder, checksum
from support import BEAM, ROOT, SWEEPS, command, edit, swept

TEXT = (SWEEPS / "beam-column.toml").read_text()
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A study of 17 parts, and its parts' checksums from one plain run."""
    folder = tmp_path_factory.mktemp("plain")
    study = folder / "study.toml"
    study.write_text(
        edit(TEXT, "steps = 32", "steps = 7", "steps = 32", "steps = 29", "50 kN", "150 kN")
    )
    slipsweep.run(study, folder / "out")
    assert len(contents(folder / "out")) == 17
    yield study, contents(folder / "out")
    shutil.rmtree(folder)


@pytest.fixture
def out(tmp_path):
    yield tmp_path / "out"
    shutil.rmtree(tmp_path)


def contents(folder):
    return {file.name: checksum(file) for file in (folder / "data").iterdir()}


def start(*arguments, module="slipsweep"):
    line = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def finished(folder):
    return len(list(folder.glob("_receipts/*")))


@posix
@pytest.mark.slow
def test_killed_twice_and_resumed(plain, out):
    study, expected = plain
    for how, status in ((signal.SIGKILL, -9), (signal.SIGINT, 130)):
        before, run = finished(out), start("run", study, "-o", out)
        until(lambda before=before: finished(out) > before)
        run.send_signal(signal.SIGSTOP)
        with pytest.raises(RunError, match="another run"):
            slipsweep.run(study, out, overwrite=True)
        run.send_signal(how)
        run.send_signal(signal.SIGCONT)
        assert "Traceback" not in run.communicate()[0]
        assert run.returncode == status
    with pytest.raises(StudyError, match="incomplete"):
        slipsweep.read(out)
    assert "incomplete" in command("info", out).stdout
    kept = len(slipsweep.read(out, ["row"], partial=True))
    summary = slipsweep.run(study, out)
    assert 0 < kept == summary.rows - summary.computed
    assert contents(out) == expected
    assert not list(out.glob("_work/*.tmp"))


@posix
def test_a_failed_write_and_damaged_parts_are_mended(plain, out):
    study, expected = plain
    full = "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 22,) * 2); "
    line = [sys.executable, "-c", full + "runpy.run_module('slipsweep', run_name='__main__')"]
    done = subprocess.run([*line, "run", study, "-o", out], capture_output=True, text=True)
    assert done.returncode == 1
    assert "run the same command again" in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(out) == {}

    slipsweep.run(study, out)
    folder = Folder(out)
    os.truncate(folder.part_file(1), 1000)
    folder.part_file(2).unlink()
    with folder.part_file(3).open("r+b") as file:
        file.seek(1 << 20)
        file.write(b"rot")
    done = command("verify", out)
    assert (done.returncode, done.stdout.count("damaged"), done.stdout.count("missing")) == (
        1,
        2,
        1,
    )
    assert slipsweep.run(study, out).computed == 3 * folder.manifest().part_rows
    assert contents(out) == expected
    assert command("verify", out).returncode == 0


@pytest.mark.slow
def test_two_shards_at_once(plain, out):
    study, expected = plain
    runs = [start("run", study, "-o", out, "--shard", f"{i}/2") for i in (2, 1)]
    assert [(run.communicate(), run.returncode)[1] for run in runs] == [0, 0]
    assert contents(out) == expected


@pytest.mark.slow
def test_several_devices(plain, out):
    study, _ = plain
    assert command("run", study, "-o", out, JAX_NUM_CPU_DEVICES="4").returncode == 0
    assert Folder(out).manifest().device == "4 x cpu"
    assert_same_rows(out, study.parent / "out")


def assert_same_rows(a, b):
    for column in ("row", "k", "w", "slip", "M", "N"):
        found, expected = (slipsweep.read(folder, [column]).to_numpy() for folder in (a, b))
        assert found.tobytes() == expected.tobytes()


def test_a_chunk_that_does_not_fit_is_retried_smaller(plain, out, monkeypatch):
    call = Tuned.__call__

    def cramped(self, start):
        if self.rows > 40_000:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return call(self, start)

    monkeypatch.setattr(Tuned, "__call__", cramped)
    slipsweep.run(plain[0], out)
    assert_same_rows(out, plain[0].parent / "out")


@pytest.mark.slow
def test_a_local_cluster_listens_on_loopback_only(plain, out):
    import psutil

    run = start("run", plain[0], "-o", out, "--workers", 2)
    until(lambda: finished(out) or run.poll() is not None)
    family = [own := psutil.Process(run.pid), *own.children(recursive=True)]
    addresses = set()
    for each in family:
        with suppress(psutil.NoSuchProcess):  # A short-lived child may have ended since.
            addresses |= {link.laddr.ip for link in each.net_connections()}
    assert addresses == {"127.0.0.1"}
    assert (run.communicate(), run.returncode)[1] == 0
    assert contents(out) == plain[1]


@pytest.mark.slow
def test_two_dask_workers_with_one_killed_midway(plain, out, tmp_path):
    from distributed import Client

    file, alone = tmp_path / "scheduler.json", ["--host", "127.0.0.1", "--no-dashboard"]
    alone += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    started = [start("scheduler", *alone, "--port", 0, module="dask")]
    try:
        until(lambda: file.exists() and file.read_text().endswith("}"))
        started += [
            start("worker", *alone, "--no-nanny", "--nthreads", 1, module="dask") for _ in "ab"
        ]
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2)
        started.append(run := start("run", plain[0], "-o", out, "--scheduler", address))
        until(lambda: finished(out) >= 3 or run.poll() is not None)
        started[1].kill()
        assert (run.communicate(timeout=120), run.returncode)[1] == 0
        assert contents(out) == plain[1]
    finally:
        for process in started:
            process.kill()
            process.communicate()


def test_clear_errors_from_a_cluster(write, out, monkeypatch):
    import socket

    from slipsweep.engine.running import cluster

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(RunError, match="no Dask scheduler"):
            slipsweep.run(write(BEAM), out, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not out.exists()
    job = cluster.Job(str(out), Folder(ROOT / "tests/stored/format-1").manifest(), "1-of-1", None)
    with pytest.raises(RunError, match="cannot see"):
        cluster._task(job, 0, cluster.versions())
    with pytest.raises(RunError, match="this machine has 0.0"):
        cluster._task(job, 0, cluster.versions() | {"slipsweep": "0.0"})
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(StudyError, match=r"needs Dask.*\[cluster\]"):
        slipsweep.run(write(BEAM), out, workers=2)


def test_the_folder_knows_its_study_by_meaning(write, out):
    write("q [kN/m]\n1\n2\n", "loads.csv")
    text = swept('q = { column = "q" }', '"1 kN/m"', '"= q"') + '[data]\nfile = "loads.csv"'
    slipsweep.run(write(text), out)
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    assert (
        slipsweep.run(write("# Reworded\n" + edit(text, '"4 m"', '"4000 mm"')), out).computed == 0
    )
    with pytest.raises(StudyError, match=r"layers\[1\].depth was 0.05 and is 0.06"):
        slipsweep.run(write(edit(text, '"50 mm"', '"60 mm"')), out)
    write("q [kN/m]\n1\n3\n", "loads.csv")
    with pytest.raises(StudyError, match="data for q"):
        slipsweep.run(write(text), out)
    assert contents(out) == before
    slipsweep.run(write(text), out, overwrite=True)
    assert list(slipsweep.read(out, ["q"], filter="= w > 10 [mm]").q) == [3000]
    assert list(slipsweep.read(out, filter=[("q", "<", 2000)]).row) == [0]
    assert (out / "notes.txt").read_text() == "mine"


def test_row_numbers_past_two_to_the_32(write):
    study = slipsweep.load(write(edit(TEXT, "steps = 32", "steps = 50001")))
    rows = range(5 * 2**33 + 777, 5 * 2**33 + 3000)
    (chunk,) = Solver(Plan(study)).chunks(rows)
    L = 3 + np.array(rows) // 32**4 / 25000
    inputs = [L, *beam_column.rows(np.array(rows) % 32**4)[1:]]
    assert list(chunk.rows) == list(rows)
    assert np.allclose(
        list(chunk.values.values()), [*inputs, *beam_column.formula(*inputs)], 1e-9, 1e-9
    )


def test_format_1_opens_and_resumes_and_a_newer_format_is_refused(out):
    """Never regenerate this folder: every later release must open it as it is."""
    shutil.copytree(ROOT / "tests/stored/format-1", out)
    frame = slipsweep.read(out)
    assert list(frame.columns) == ["row", "P", "w", "slip", "M", "V", "P_cr", "status"]
    assert frame.w[5] == pytest.approx(0.009280398131177, rel=1e-12)
    assert list(frame.status[27:]) == ["ok", "buckled", "buckled", "buckled"]
    manifest = json.loads((out / "_manifest.json").read_text())
    (out / "_manifest.json").write_text(json.dumps(manifest | {"versions": {}}))
    with pytest.warns(slipsweep.StudyWarning, match="other package versions"):
        assert slipsweep.run(out / "_study.toml", out).computed == 0
    (out / "_manifest.json").write_text('{"format": 99}')
    with pytest.raises(StudyError, match="newer"):
        slipsweep.read(out)
