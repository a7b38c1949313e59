"""The tutorial, followed as a reader would: its own files and commands print what it shows."""

import contextlib
import io
import math
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from slipsweep.cli.main import app
from support import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")
# Each block of code, with the line of text before it, if there is one.
BLOCKS = re.findall(r"(?m)^(?:([^`\n].*|`[^`].*)\n\n)?```(\w+)\n((?s:.*?))^```$", PAGE)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def command(line):
    program, *arguments = shlex.split(line)
    assert program == "slipsweep"
    done = CliRunner().invoke(app, arguments, env={"COLUMNS": "200"})
    assert done.exit_code == 0, (line, done.output, done.exception)
    assert "warning" not in done.stderr, (line, done.stderr)
    return done.stdout


def follow():
    """Do what the page says, in the working folder. Gives each shown text with the real one."""
    printed = ""
    for lead, language, block in BLOCKS:
        if save := re.fullmatch(r"Save this as `(.+)`:", lead):
            Path(save[1]).write_text(block, "utf-8")
        elif copy := re.fullmatch(
            r"Copy `(.+)` to `(.+)`, and replace its `(.+)` table with:", lead
        ):
            source = Path(copy[1]).read_text("utf-8")
            table = re.search(rf"(?ms)^{re.escape(copy[3])}\n.*?(?=^\[)", source)[0]
            Path(copy[2]).write_text(source.replace(table, block + "\n"), "utf-8")
        elif holds := re.fullmatch(r"`(.+)` now holds:", lead):
            yield block, Path(holds[1]).read_text("utf-8-sig")
        elif language == "sh":
            printed = "".join(map(command, block.splitlines()))
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(block, {})
            printed = stream.getvalue()
        else:
            assert language == "text", f"The page does not say what to do with:\n{block}"
            yield block, printed


def lines(text):
    """Each line's words and numbers, without timings, rules, spacing or Windows' separators."""
    text = re.sub(r" in [\d.]+ s\b|─", "", text).replace("\\", "/")
    return [
        (NUMBER.sub("#", line).split(), [float(x) for x in NUMBER.findall(line)])
        for line in text.splitlines()
        if line.strip()
    ]


def missing(shown, printed):
    """The shown lines that were not printed, to six digits. Other lines may have been too."""
    found = lines(printed)
    return [
        (words, numbers)
        for words, numbers in lines(shown)
        if (words, pytest.approx(numbers, rel=1e-5)) not in found
    ]


def test_the_page_shows_what_is_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert 2 * len(BLOCKS) == PAGE.count("```")
    pairs = list(follow())
    assert len(pairs) > PAGE.count("```sh")
    for shown, printed in pairs:
        assert lines(shown)
        assert not missing(shown, printed), f"The page shows\n{shown}\nfor\n{printed}"
    for name in ("beam.png", "floors.xlsx", "fitted/fit.png"):
        assert (tmp_path / name).stat().st_size


def test_a_wrong_number_is_noticed_but_no_timing_or_added_line():
    assert missing("w 6.21363 mm", "w 6.21463 mm")
    assert missing("w 6.21363 mm", "w 6.21363 m")
    assert not missing("9 rows in 1.1 s\n9 ok", "9 rows in 12.0 s\nmore\n9   ok ")


def test_the_first_beam_and_its_hand_check_are_the_textbooks():
    """Newmark's midspan deflection under a uniform load, and its two limits."""
    q, L, k, r = 2e3, 6.0, 20e6 / 0.2, 0.15
    slab, joist = 30e9 * 0.6 * 0.06, 12e9 * 0.12 * 0.24
    EA = slab * joist / (slab + joist)
    none = (slab * 0.06**2 + joist * 0.24**2) / 12
    full = none + EA * r**2
    a = math.sqrt(k * full / (EA * none))
    loose, rigid = (5 * q * L**4 / (384 * EI) for EI in (none, full))
    shape = 1 / math.cosh(a * L / 2) + (a * L) ** 2 / 8 - 1
    newmark = rigid + q / (a**4 * full) * (full / none - 1) * shape

    shown = [float(w) / 1e3 for w in re.findall(r"(?m)^w +(\S+) +mm", PAGE)]
    assert shown[0] == pytest.approx(newmark, rel=1e-5)
    assert shown[1:3] == pytest.approx([loose, rigid], rel=1e-4)
    for EI, w in ((none, loose), (full, rigid)):
        assert f"= {EI / 1e3:.2f} | {w * 1e3:.2f} |" in PAGE
