"""The code in the docs and in the notebook runs."""

import json
import re
import tomllib

import duckdb
import jax
import matplotlib
import pandas
import polars
import pytest

import slipsweep
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import read_table
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Its blocks need one another's files, so test_tutorial.py runs them.
TUTORIAL = ROOT / "docs/tutorial.md"
CELLS = json.loads((ROOT / "notebooks/tour.ipynb").read_text("utf-8"))["cells"]
# What the snippets of results.md take to be in "DIR".
STORED = {
    "parameters": {
        "L": ["4 m", "5 m"],
        "timber": {"catalogue": "materials", "choose": ["C24", "GL24h"]},
        "girder": {"catalogue": "sections", "choose": "IPE 200"},
    },
    "outputs": {"w": "= L / 400"},
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def pages_with(language, but=None):
    found = [page for page in PAGES if page != but and blocks(page, language)]
    assert found
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pages_with("python", but=TUTORIAL)
def test_a_pages_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    if page.name == "results.md":
        slipsweep.run(STORED, "DIR")
        names = {module.__name__: module for module in (slipsweep, pandas, polars, duckdb)}
    for block in blocks(page, "python"):
        exec(block, names)


@pages_with("toml")
def test_a_pages_studies_run_and_its_fragments_have_known_tables(page):
    for tables in map(tomllib.loads, blocks(page, "toml")):
        read_table(schema.File, tables, "")
        if page != TUTORIAL and {"beam", "layers", "outputs"} <= tables.keys():
            assert slipsweep.solve(tables).values["status"] == "ok"


def test_the_notebook_stores_no_outputs():
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in CELLS)


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    matplotlib.use("agg")
    names, before = {}, jax.config.jax_enable_x64
    try:
        for cell in CELLS:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
    finally:
        jax.config.update("jax_enable_x64", before)
    assert list(names["rows"].status) == ["ok"] * 255
    assert names["best"].values["w"] == pytest.approx(8 / 500, rel=0.01)
    assert names["fitted"].estimates.value[0] == pytest.approx(20e6, rel=0.03)
    assert names["bench"].returncode == 0, names["bench"].stderr
