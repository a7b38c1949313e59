"""What a slow command says meanwhile. The clocks here are set by hand."""

import io
import os
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import slipsweep
from slipsweep import activity
from slipsweep.activity import COMPILING, doing
from slipsweep.cli import status
from slipsweep.cli.progress import Progress
from slipsweep.engine.compiling.code import Recipe, compile_once
from support import BEAM, CONFIGS


@pytest.fixture
def time(monkeypatch):
    time = SimpleNamespace(now=0.0)
    monkeypatch.setattr(activity, "clock", lambda: time.now)
    return time


def test_a_log_is_silent_at_first_then_says_each_change_and_repeats_itself():
    log = status.Log(stream := io.StringIO())
    with doing("solving", lambda: "3 of 4 rows"):
        status.tick(log, 1.5)
        assert stream.getvalue() == ""
        with doing(COMPILING):
            for seconds in range(2, 14):
                status.tick(log, seconds)
        for seconds in range(13, 20):
            status.tick(log, seconds)
    status.tick(log, 60)
    assert stream.getvalue().splitlines() == [
        "[2 s] compiling: 3 of 4 rows",
        "[12 s] compiling: 3 of 4 rows",
        "[14 s] solving: 3 of 4 rows",
    ]


def on_screen(text):
    lines = []
    for line in text.split("\n"):
        lines.append("")
        for piece in line.split("\r"):
            lines[-1] = piece + lines[-1][len(piece) :]
    return [line.rstrip() for line in lines]


def test_a_terminals_line_gives_way_to_other_output():
    line = status.StatusLine(stream := io.StringIO())
    line.show("comparing rows", "", 2)
    line.show("writing", "", 3)
    assert on_screen(stream.getvalue()) == ["[3 s] writing"]
    line.give_way(stream, "w")
    line.show("writing", "", 4)
    line.give_way(stream, " = 1\n")
    line.show("drawing", "", 5)
    assert on_screen(stream.getvalue()) == ["w = 1", "[5 s] drawing"]
    line.clear()
    assert on_screen(stream.getvalue()) == ["w = 1", ""]


def test_the_time_left_counts_no_compiling(time):
    progress = Progress()
    advance = progress.begin(2300)
    time.now += 50  # as on a cluster, whose compiling is not seen
    advance(100)
    assert progress.describe() == "100 of 2,300 rows"
    time.now += 1
    advance(100)
    assert progress.describe() == "200 of 2,300 rows, 100 rows/s, 0:00:21 left"
    with doing(COMPILING):
        time.now += 300
        with doing(COMPILING):
            time.now += 300
        advance(1000)  # by another thread
    time.now += 1
    advance(100)
    assert progress.describe() == "1,300 of 2,300 rows, 100 rows/s, 0:00:10 left"


def test_a_short_runs_rate_counts_no_compiling(time):
    progress = Progress()
    advance = progress.begin(30)
    with doing(COMPILING):
        time.now += 40
    time.now += 0.1
    advance(30)
    assert progress.describe() == "30 of 30 rows, 300 rows/s, 0:00:00 left"


def test_tracing_is_compiling_even_if_it_fails(time, tmp_path):
    def lower():
        time.now += 7
        raise ValueError(activity.present()[0])

    before = activity.working_time()
    with pytest.raises(ValueError, match="compiling"):
        compile_once(jax.devices("cpu")[:1], Recipe(lambda _: lower(), None, str(tmp_path)))
    assert activity.present() == ("", "")
    assert activity.working_time() == pytest.approx(before)


def test_the_python_functions_print_nothing(write, tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(status, "QUIET", 0)
    slipsweep.run(write(BEAM), tmp_path / "out")
    assert np.isfinite(slipsweep.read(tmp_path / "out").w).all()
    assert capfd.readouterr() == ("", "")


# Each activity lasts until the timer's thread has shown it.
PATIENT = """
import threading
from slipsweep import activity
from slipsweep.cli import main, status
status.QUIET, status.LOG_CHANGE, status.TICK = 0, 0, 0.01
tick, change, ticks = status.tick, activity._change, threading.Semaphore(0)
status.tick = lambda *given: (tick(*given), ticks.release())
def changed(how, own):
    change(how, own)
    if own in activity._open:
        while ticks.acquire(blocking=False):
            pass
        assert ticks.acquire(timeout=60) and ticks.acquire(timeout=60)
activity._change = changed
main.main()
"""


def patient(*arguments, **streams):
    line = [sys.executable, "-c", PATIENT, *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(line, text=True, timeout=240, check=True, **streams)


def test_solve_names_each_stage_in_a_log_and_keeps_its_json_clean(tmp_path):
    study = CONFIGS / "beam-column.toml"
    done = patient("solve", study, "--row", 0, "--json", "--plot", tmp_path / "beam.png")
    said = {line.partition("] ")[2] for line in done.stderr.splitlines()}
    assert said == {"reading", "compiling", "solving", "drawing"}
    assert done.stdout.startswith("{") and done.stdout.endswith("}\n") and " s] " not in done.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_is_left_clean_and_a_pipe_beside_it_gets_the_output():
    screen, terminal = os.openpty()
    done = patient("example", stderr=terminal)
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as file, suppress(OSError):
        while piece := file.read(4096):
            shown += piece
    assert b" s] writing" in shown and on_screen(shown.decode()) == [""]
    assert "floor" in done.stdout
