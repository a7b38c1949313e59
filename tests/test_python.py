"""Studies as dicts, replaced parameters, DataFrames, the pure function and one solved row."""

import json
import tomllib
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import slipsweep
from slipkernels import Status
from slipsweep import RunError, StudyError, notebook
from slipsweep.cli.main import app
from slipsweep.cli.options import settings
from slipsweep.store.results import Results
from slipsweep.study.as_text import as_text
from slipsweep.study.meaning import meaning
from support import EXAMPLES

BEAM = {
    "parameters": {"L": ["4 m", "5 m"], "k": "50 MPa", "q": "1 kN/m", "p": "= 2 * q"},
    "beam": {"spans": ["= L"]},
    "layers": [
        {"name": "slab", "width": 0.3, "depth": 0.05, "E": "12 GPa"},
        {"name": "joist", "width": 0.05, "depth": 0.15, "E": "8 GPa"},
    ],
    "interfaces": [{"k": "= k"}],
    "loads": [{"type": "uniform", "value": "= p"}],
    "outputs": {"w": {"quantity": "deflection", "at": "max"}},
}
SUM = "# A note.\n[parameters]\na = [1, 2]\nb = 3\nc = [5, 6]\n[outputs]\ny = '= a * b + c'\n"


def formulas(y, **parameters):
    return {"parameters": parameters, "outputs": {"y": y}}


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda x: x.stem)
def test_a_dict_means_what_its_file_does(file, monkeypatch):
    monkeypatch.chdir(file.parent)
    one, other = slipsweep.load(file), slipsweep.load(tomllib.loads(file.read_text("utf-8")))
    assert list(meaning(one).items()) == list(meaning(other).items())


def test_a_dict_holds_what_numpy_and_python_offer():
    odd = 'a "b"\\\n\x7f\0 é 😀'
    inner = {"x": np.arange(2.0), "n": np.int32(3), "f": np.float32(0.5), "on": np.True_}
    inner |= {"t": (1, range(2)), "p": Path("a.csv"), odd: odd}
    plain = {"x": [0, 1], "n": 3, "f": 0.5, "on": True, "t": [1, [0, 1]], "p": "a.csv", odd: odd}
    assert tomllib.loads(as_text({"a": inner, "b": 1})) == {"a": plain, "b": 1}
    for bad in (None, {1, 2}, 1j, {1: 2}):
        with pytest.raises(StudyError, match=r"parameters\.a\[2\]"):
            slipsweep.load(formulas("= a", a=[1, bad]))


@pytest.mark.parametrize("bad", ['"3 furlogs"', "[]", "nan", "true", "{ from = 1 }", '"= z"'])
def test_bad_input_gets_the_message_of_a_file(write, bad):
    text, found = SUM.replace("b = 3", f"b = {bad}"), set()
    for study, changes in (
        (write(text, "bad.toml"), None),
        (tomllib.loads(text), None),
        (write(SUM), settings([f"b={bad}"])),
        (write(SUM), settings(["b=" + bad.strip('"')])),
    ):
        with pytest.raises(StudyError) as caught:
            slipsweep.load(study, set=changes)
        found.add((caught.value.field, caught.value.message))
    assert len(found) == 1


def test_set_keeps_the_order_of_rows_and_refuses_what_it_cannot_place(write):
    headed = "[parameters.a]\nfrom = 1\nto = 2\nsteps = 2\n[parameters.b]\nfrom = 1\nto = 2\n"
    study = slipsweep.load(write(headed + "[outputs]\ny = '= a * b'"), set={"b": (7, 8)})
    assert study.columns == ["row", "a", "b", "y", "status"]
    with pytest.raises(StudyError, match='"B" is not a parameter'):
        slipsweep.load(write(SUM), set={"B": 1})
    for bad in ("b", "=3", "b=[1,"):
        with pytest.raises(StudyError, match="--set"):
            settings([bad])


def test_the_folder_keeps_the_study_that_ran(write, tmp_path, capsys):
    def command(*line):
        app(list(map(str, line)), standalone_mode=False)
        return capsys.readouterr().out

    changes = "--set", "a={ from = 1, to = 3, steps = 3 }", "--set", "b==2 * c"
    command("run", write(SUM), "-o", tmp_path / "out", *changes)
    assert list(slipsweep.read(tmp_path / "out").y) == [15, 18, 25, 30, 35, 42]
    assert "# A note." in (copy := tmp_path / "out/_study.toml").read_text()
    assert json.loads(command("solve", copy, "--json", "--set", "c=1"))["y"] == 3
    for name in ("fit", "sensitivity"):
        with pytest.raises(StudyError, match='"d" is not a parameter'):
            command(name, copy, "--set", "d=1")


@pytest.mark.parametrize("table", [{}, {"group_by": "_file"}])
def test_a_folder_is_whole_without_the_dataframe(tmp_path, table):
    tables = formulas("= 2 * a", a={"column": "a"}) | {"data": table}
    study = slipsweep.load(tables, pd.DataFrame({"a [mm]": [1, "2.5"]}))
    done = slipsweep.run(study, tmp_path / "<i>")
    assert list(slipsweep.read(done.path).y) == [0.002, 0.005]
    assert meaning(Results(done.path).study) == meaning(study)
    assert "&lt;i&gt;: 2 of 2 rows" in notebook.summary(done)
    with pytest.raises(StudyError, match="^DataFrame: .*row 2"):
        slipsweep.load(tables, pd.DataFrame({"a": [1, "much"]}))


def test_a_fit_takes_a_dict_and_shows_itself():
    study = formulas("= c * x", x={"column": "x"}, c={"fit": [0.1, 10]})
    study |= {"measured": {"y": {"column": "y"}}, "data": {"group_by": "g"}}
    frame = pd.DataFrame({"x": [1, 2, 3, 4], "y": [2.01, 3.99, 5.99, 8.01], "g": "<script>"})
    shown = slipsweep.fit(slipsweep.load(study, frame))._repr_html_()
    assert "&lt;script&gt;" in shown and "<script>" not in shown and ">2<" in shown


def test_a_solved_row_agrees_with_its_diagrams_and_the_function():
    solved = slipsweep.solve(BEAM, np.int64(1))
    w, diagrams = solved.values["w"], solved.diagrams
    assert diagrams.x.max() == solved.values["L"] == 5
    assert diagrams.deflection.max() == pytest.approx(w)
    assert diagrams.moment.max() == pytest.approx(2e3 * 25 / 8)
    assert {"slip", "axial_force: slab"} <= set(diagrams)
    assert solved.plot().axes and "L = 5 m" in repr(solved) and ">ok<" in solved._repr_html_()
    assert "2 value(s)" in slipsweep.load(BEAM)._repr_html_()
    with jax.enable_x64(False):
        found = slipsweep.function(BEAM)(L=[5, 5, -1], q=np.array([1e3, -2e3, 1e3]))
    assert found["w"][0] == pytest.approx(w, rel=1e-12)
    assert abs(found["w"][1]) == pytest.approx(2 * w, rel=1e-12)
    assert list(found["status"]) == [Status.OK, Status.OK, Status.INVALID]


def test_a_failed_row_has_no_diagrams():
    solved = slipsweep.solve(slipsweep.load(BEAM, set={"L": [-1, 4]}))
    assert solved.values["w"] is None
    with pytest.raises(StudyError, match="invalid"):
        solved.plot()


def test_the_function_takes_every_kind_of_parameter():
    timber = {"catalogue": "materials", "choose": ["C24", "GL24h"]}
    drawn = {"distribution": "normal", "mean": 1, "sd": 0.1}
    f = slipsweep.function(formulas("= t.E * r * d", t=timber, r=drawn, c=2, d="= 3 * c"))
    assert f(t="C24", r=2) == {"y": 11e9 * 12, "status": 0}
    assert f(t="gl24h", r=1, c=1)["y"] == 11.5e9 * 3
    assert f(t="C24", r=1, d=1)["y"] == 11e9
    for given, message in (
        ({"t": "C24"}, "Give r"),
        ({"t": "C24", "r": 1, "z": 1}, '"z" is not a parameter'),
        ({"t": "C30", "r": 1}, "C30"),
        ({"t": 0, "r": 1}, "one name"),
        ({"t": "C24", "r": "1 m"}, "in SI"),
    ):
        with pytest.raises(StudyError, match=message):
            f(**given)


def test_the_function_refuses_a_draw_that_would_have_to_move():
    study = formulas("= 2 * r", m=1, r={"distribution": "normal", "mean": "= m", "sd": 0.1})
    study["outputs"]["slope"] = {"quantity": "derivative", "of": "y", "wrt": "m"}
    with pytest.raises(StudyError, match="distribution of r"):
        slipsweep.function(study)


def test_the_function_is_differentiable_through_a_root(x64):
    f = slipsweep.function(
        formulas("= 3 * x", a=[1, 2], x={"solve": [0, 9], "zero": "= x * x - a"})
    )
    slopes = jax.jit(jax.vmap(jax.grad(lambda a: f(a=a)["y"])))(np.array([4.0, 9.0]))
    assert slopes == pytest.approx([0.75, 0.5])
    assert f(a=1, x=5)["y"] == 15


def test_the_function_never_answers_in_float32():
    f = slipsweep.function(formulas("= a + 1e-12", a=1))
    with jax.enable_x64(False):
        assert f()["y"] - 1 == f(a=1)["y"] - 1 == pytest.approx(1e-12, rel=1e-3, abs=0)
        for traced in (jax.grad(lambda a: f(a=a)["y"]), jax.jit(lambda a: a * f(a=1)["y"])):
            with pytest.raises(RunError, match="enable_x64"):
                traced(1.0)
