"""`when` on outputs and checks, in studies of formulas alone, against NumPy."""

import json
import warnings

import jax
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import slipsweep
from slipsweep import StudyError, StudyWarning
from slipsweep.engine import plan
from slipsweep.study.layups.rows import boxes_of
from support import command, edit

SMALL = """
[parameters]
x = { from = 1, to = 2, steps = 5 }
n = [3, 5, 7]

[outputs]
a = "= x * n"
b = { formula = "= 9 * x", when = "= n >= 5" }
twice = "= 2 * b"
most = "= max(a, twice)"
least = "= min(b, twice)"
slope = { quantity = "derivative", of = "b", wrt = "x" }

[checks]
seven = { value = "= x", at_most = 0.1, when = "= n == 7" }
of_b = { value = "= b", at_most = 2 }
of_a = { value = "= a", at_most = 10 }
"""


def expected(x, n):
    a, b = x * n, np.where(n >= 5, 9 * x, np.nan)
    checks = {"seven": np.where(n == 7, 10 * x, np.nan), "of_b": b / 2, "of_a": a / 10}
    found = {"a": a, "b": b, "twice": 2 * b, "most": np.fmax(a, 2 * b), "least": b, "slope": b / x}
    return found | checks | {"worst": np.nanmax(list(checks.values()), axis=0)}


def assert_right(table):
    assert set(table.status) == {"ok"}
    for name, values in expected(table.x.to_numpy(), table.n.to_numpy()).items():
        np.testing.assert_allclose(table[name], values, rtol=1e-12, err_msg=name)
    assert list(table.governs) == [{3: "of_a", 5: "of_b", 7: "seven"}[n] for n in table.n]


def test_an_absent_output_is_null_and_min_max_and_worst_pass_over_it(write, tmp_path):
    slipsweep.run(study := write(SMALL), tmp_path / "out")
    assert_right(table := slipsweep.read(tmp_path / "out"))
    assert list(table.n) == [3, 5, 7] * 5 and list(table.row) == list(range(15))
    assert pq.read_table(tmp_path / "out/data")["b"].null_count == 5
    pd.testing.assert_frame_equal(table, slipsweep.evaluate(study))
    row = slipsweep.solve(study, 3).values
    assert list(row) == list(table.columns)
    assert (row["row"], row["b"], row["most"], row["governs"]) == (3, None, 3.75, "of_a")


@pytest.mark.parametrize(
    ("keep", "kept"),
    [
        ("max(a, b) < 10", lambda t: np.fmax(t.a, t.b) < 10),
        ("n < 5 or b > 12", lambda t: (t.n < 5) | (t.b > 12)),
        ("not (b > 12 and x > 1.6)", lambda t: (t.b <= 12) | (t.x <= 1.6)),
        ("governs != 'seven'", lambda t: t.n < 7),
    ],
)
def test_a_filter_is_the_same_before_and_after_the_run(keep, kept, rows, write, tmp_path):
    slipsweep.run(write(SMALL), tmp_path / "out")
    table = slipsweep.read(tmp_path / "out")
    wanted = list(table.row[kept(table)])
    assert 0 < len(wanted) < 15
    assert list(slipsweep.read(tmp_path / "out", filter=keep).row) == wanted
    assert list(rows(f'{SMALL}[filter]\nkeep = "= {keep}"').row) == wanted


@pytest.mark.slow
def test_rows_that_a_null_loses_are_spoken_of(write, tmp_path):
    with pytest.warns(StudyWarning, match="b is absent with n = 3, so no row"):
        slipsweep.load(write(SMALL + '[filter]\nkeep = "= x > 1 and b > 0"'))
    slipsweep.run(study := write(SMALL), tmp_path / "out")
    with pytest.warns(StudyWarning, match="b is absent in the layup with n = 3"):
        assert list(slipsweep.pareto(tmp_path / "out", ["b"]).row) == [1, 2]
    with pytest.warns(StudyWarning, match="no indices for b, twice, least, slope, seven, of_b,"):
        found = slipsweep.sensitivity(study, count=4096).set_index(["output", "parameter"])
    # The variance of x n is 9/4 * 8/3 by n, 25/12 by x, and 8/3 / 12 by both.
    assert found["first"]["a", "n"] == pytest.approx(6 / (6 + 25 / 12 + 2 / 9), abs=0.02)


def test_a_layup_may_have_no_output_and_an_output_no_layup(rows):
    table = rows(
        '[parameters]\nn = [1, 2]\n[outputs]\ny = { formula = "= 2 * n", when = "= n > 1" }\n'
        '[checks]\nc = { value = "= y", at_most = 1, when = "= n > 2" }'
    )
    assert set(table.status) == {"ok"} and table[["c", "worst", "governs"]].isna().all(axis=None)
    np.testing.assert_array_equal(table.y, [np.nan, 4])


@pytest.mark.slow
def test_a_solved_parameter_passes_over_what_is_absent(rows):
    root = 'x = { solve = [0.01, 9], zero = "= max(a, b) - 18" }'
    text = edit(SMALL, "x = { from = 1, to = 2, steps = 5 }", root)
    assert_right(table := rows(text))
    np.testing.assert_allclose(table.x, [6, 2, 2], rtol=1e-9)
    with pytest.raises(StudyError, match=r"parameters.x.zero: reads b, which is absent.*n = 3"):
        rows(edit(text, "max(a, b) - 18", "b - 18"))


@pytest.mark.slow
def test_each_layup_has_its_own_optimum(rows):
    text = """
        [parameters]
        n = [1, 2, 3]
        a = { optimize = [0.5, 9] }
        b = { optimize = [0.25, 9] }
        [outputs]
        second = { formula = "= a + b", when = "= n >= 2" }
        [checks]
        alone = { value = "= a", at_least = 3, when = "= n == 1" }
        pair = { value = "= a * b", at_least = "= n * n", when = "= n >= 2" }
        [optimize]
        minimize = "= max(a, second)"
    """
    table = rows(text)
    np.testing.assert_allclose(table[["a", "b"]], [[3, 0.25], [2, 2], [3, 3]], rtol=1e-4)
    assert list(table.governs) == ["alone", "pair", "pair"]
    with pytest.raises(StudyError, match=r"optimize\.minimize: reads second, which is absent"):
        rows(edit(text, "max(a, second)", "second"))


def test_the_function_chooses_the_layup_even_while_traced(write, x64):
    f = slipsweep.function(write(edit(SMALL, '"= 9 * x"', '"= 9 * x + 0 * sqrt(x * (n - 4))"')))
    x, n = np.array([1.0, 1.5, 2.0]), np.array([7.0, 3.0, 5.0])
    for found in (f(x=x, n=n), jax.jit(f)(x=x, n=n)):
        assert list(found["governs"]) == [0, 2, 1] and not found["status"].any()
        for name, values in expected(x, n).items():
            np.testing.assert_allclose(found[name], values, rtol=1e-12)
    slopes = jax.jit(jax.grad(lambda x, n: f(x=x, n=n)["most"].sum()))(x, n)
    np.testing.assert_allclose(slopes, [18, 3, 18])
    only = slipsweep.function(slipsweep.load(write(SMALL), set={"n": 3}))
    assert only(x=1.0, n=4.0)["most"] == 4 and jax.jit(only)(x=1.0, n=5.0)["status"] == 1
    with pytest.raises(StudyError, match="no row of the study has"):
        only(x=1.0, n=5.0)


@pytest.mark.slow
def test_curves_and_samples(write, tmp_path):
    study = write(
        '[parameters]\nn = [1, 2]\nu = { distribution = "uniform", from = 1, to = 2 }\n'
        "[sampling]\ncount = 8\n[curves]\ns = [1, 2, 3]\n[outputs]\n"
        'y = { formula = "= s * u", when = "= n == 2" }\nz = "= max(y, 2.5)"\n'
        '[checks]\nc = { value = "= highest(y, s)", at_most = 1 }'
    )
    slipsweep.run(study, out := tmp_path / "out")
    table = slipsweep.read(out)
    assert list(table.u[:8]) == list(table.u[8:]) and table.y[:8].isna().all()
    np.testing.assert_allclose(np.stack(table.y[8:]), np.outer(table.u[8:], [1, 2, 3]))
    assert list(table.z[0]) == slipsweep.solve(study).values["z"] == [2.5] * 3
    assert list(slipsweep.function(study)(n=1, u=1.0)["z"]) == [2.5] * 3
    assert list(slipsweep.read(out, fractile=0.5).governs.isna()) == [True, False]


@pytest.mark.parametrize(
    ("parameter", "said"),
    [
        ("{ from = 3, to = 7, steps = 3 }", "n is a range"),
        ('{ distribution = "uniform", from = 3, to = 7 }', "n is drawn"),
        ('{ solve = [1, 9], zero = "= a - 5" }', "n is known only once"),
        ('"= 2 * x"', "x is a range"),
        ('["3 m", "5 m"]', None),
    ],
)
def test_when_reads_only_what_is_known_before_the_run(parameter, said, write):
    text = edit(SMALL, "[3, 5, 7]", parameter, '"= n >= 5"', '"= n"')
    with pytest.raises(StudyError, match=rf"outputs\.b\.when: .*{said or 'length'}"):
        slipsweep.load(write(text))


@pytest.mark.parametrize(
    ("when", "said"),
    [
        ('"= a > 1"', "a is known only once"),
        ('"= m > 1"', '"m" is not defined'),
        ('"= sqrt(n - 4)"', "neither true nor false for n = 3"),
        ("[1]", "not a list"),
    ],
)
def test_a_bad_when(when, said, write):
    with pytest.raises(StudyError, match=rf"outputs\.b\.when: .*{said}"):
        slipsweep.load(write(edit(SMALL, '"= n >= 5"', when)))


def test_a_fit_is_refused(write):
    text = (
        '[parameters]\nk = { fit = [1, 2] }\n[outputs]\ny = { formula = "= k", when = 1 }\n'
        '[measured]\ny = { column = "y" }'
    )
    with pytest.raises(StudyError, match=r"outputs\.y\.when: a fit is of one layup"):
        slipsweep.load(write(text))


def drawn_study(seed, steps):
    """Three lists and a range in any order, and conditions that cut across them."""
    random = np.random.default_rng(seed)
    axes = {name: random.permutation(6)[: random.integers(2, 5)].tolist() for name in "pqr"}
    axes["x"] = {"from": 0, "to": 1, "steps": steps}
    a, b = (int(random.choice(axes[name])) for name in "pq")
    outputs = {
        "y": {"formula": "= x + p", "when": f"= p == {a} or q > r"},
        "z": {"formula": "= x * q - r", "when": f"= q != {b}"},
        "both": "= max(y, z, x)",
    }
    order = {str(name): axes[name] for name in random.permutation(list(axes))}
    values = [np.linspace(0, 1, steps) if name == "x" else own for name, own in order.items()]
    t = pd.MultiIndex.from_product(values, names=list(order)).to_frame(index=False)
    t["y"], t["z"] = (t.x + t.p).where((t.p == a) | (t.q > t.r)), (t.x * t.q - t.r).where(t.q != b)
    t["both"] = t[["y", "z", "x"]].max(axis=1)
    return {"parameters": order, "outputs": outputs}, t


@pytest.mark.parametrize("seed", range(20))
def test_each_row_is_in_one_box_and_in_order(seed):
    study = slipsweep.load(drawn_study(seed, 3)[0])
    boxes = boxes_of(study)
    each = [box.in_whole(np.arange(box.study.rows)) for box in boxes]
    assert sorted(np.concatenate(each)) == list(range(study.rows))
    for box, own in zip(boxes, each, strict=True):
        every = np.arange(study.rows + 1)
        assert list(box.before(every)) == list(np.searchsorted(own, every))


def assert_stored(folder, wanted):
    found = slipsweep.read(folder)
    assert list(found.row) == list(wanted.index)
    np.testing.assert_allclose(found[wanted.columns], wanted, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("seed", "steps"),
    [(0, 90), (1, 90), *(pytest.param(i, 40_000, marks=pytest.mark.slow) for i in range(2, 6))],
)
def test_shards_and_a_resumed_run_store_every_row_in_order(seed, steps, tmp_path, monkeypatch):
    study, wanted = drawn_study(seed, steps)
    if steps < 1000:
        monkeypatch.setattr(plan, "CHUNK_ROWS", 64)
        monkeypatch.setattr(plan, "TILE_ROWS", 16)
    if seed % 2:
        study["filter"], wanted = {"keep": "= both > 0.7"}, wanted[wanted.both > 0.7]
    assert not slipsweep.run(study, tmp_path / "out", shard="1/2").complete
    done = slipsweep.run(study, tmp_path / "out")
    assert 0 < done.computed < done.rows == done.counts["ok"]
    assert_stored(tmp_path / "out", wanted)
    study["outputs"]["z"]["when"] += " or p > 9"
    with pytest.raises(StudyError, match=r"outputs\.z\.when was"):
        slipsweep.run(study, tmp_path / "out")


@pytest.mark.slow
def test_boxes_of_a_catalogue_do_not_share_their_code(tmp_path):
    grades = {"catalogue": "materials", "choose": ["C24", "C30"]}
    when = "= (wood == 'C24') == (n == 1)"
    table = slipsweep.evaluate(
        {
            "parameters": {"wood": grades, "n": [1, 2], "x": {"from": 1, "to": 2, "steps": 50_000}},
            "outputs": {"y": {"formula": "= x * wood.E", "when": when}},
        }
    )
    E = table.wood.map({"C24": 11e9, "C30": 12e9})
    assert list(table.wood[::50_000]) == ["C24", "C24", "C30", "C30"]
    np.testing.assert_allclose(table.y, (table.x * E).where((E == 11e9) == (table.n == 1)))


@pytest.mark.slow
def test_on_a_cluster(tmp_path):
    study, wanted = drawn_study(0, 9000)
    with warnings.catch_warnings(action="ignore"):
        slipsweep.run(study, tmp_path / "out", workers=1)
    assert_stored(tmp_path / "out", wanted)


@pytest.mark.slow
def test_the_first_failure_under_a_filter_and_bench(write, tmp_path):
    text = edit(SMALL, '"= 9 * x"', '"= sqrt(1.6 - x)"') + '[filter]\nkeep = "= a > 4"'
    done = command("run", study := write(text), "-o", tmp_path / "out")
    assert "Row 10 is the first that is invalid: outputs.b is nan for x = 1.75" in done.stdout
    assert json.loads(command("bench", study, "--json").stdout)["rows_per_second"] > 0
