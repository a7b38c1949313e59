"""Identifying parameters from readings."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import slipsweep
import specimens
from slipsweep import StudyError, StudyWarning
from support import CASES, CONFIGS, command, edit

BENT = specimens.STUDY.read_text()
LOADS = specimens.LOADS


def test_three_constants_with_their_errors_and_intervals_match_scipy():
    result = slipsweep.fit(CONFIGS / "push-out.toml")
    found = result.estimates.query("group == 'B'")
    table = pd.read_csv(CONFIGS / "push-out.csv", skiprows=1).query("specimen == 'B'")
    s, F = table.iloc[:, 1:].to_numpy().T

    def law(s, K, P0, P1):
        return (P0 + P1 * s) * (1 - np.exp(-K * s / P0))

    def misfit(K):
        return 2 * optimize.least_squares(lambda P: law(s, K, *P) - F, best[1:]).cost

    best, covariance = optimize.curve_fit(law, s, F, [20, 15, 0.5], xtol=1e-13, ftol=1e-13)
    errors, units = np.sqrt(np.diag(covariance)), np.array([1e6, 1e3, 1e6])
    assert np.allclose(found.value, best * units, rtol=1e-6, atol=0)
    assert np.allclose(found.stderr, errors * units, rtol=1e-4, atol=0)
    links = result.correlations.query("group == 'B'").correlation
    assert np.allclose(links, (covariance / np.outer(errors, errors)).ravel(), atol=1e-4)
    rise = 1 + stats.f.ppf(0.95, 1, 15) / 15
    for end in (found.low.iloc[0], found.high.iloc[0]):
        assert misfit(end / 1e6) / misfit(best[0]) == pytest.approx(rise, rel=1e-4)
    rms = result.goodness.query("group == 'B'").rms.item()
    assert rms == pytest.approx(1e3 * np.sqrt(misfit(best[0]) / 18), rel=1e-6)


@pytest.mark.parametrize("sigma", ["", ', sigma = "0.3 mm"'])
def test_the_interval_holds_the_true_k_95_times_in_100(write, sigma):
    k, table = specimens.simulate(2000, sigma=3e-4)
    table = table.sample(frac=0.9, random_state=0).sort_values("id")
    found = slipsweep.fit(write(edit(BENT, 'unit = "m"', f'unit = "m"{sigma}')), table).estimates
    assert 0.93 <= np.mean((found.low <= k) & (k <= found.high)) <= 0.97


@pytest.mark.parametrize(
    ("case", "load", "unknowns", "outputs"),
    [
        ("two-layer/beam-column", "1 kN/m", {"50 MPa": 5e7, "8 GPa": 8e9}, ["w", "s_left", "f1"]),
        ("layered-and-curved/timoshenko", "50 kN/m", {"2.43 MPa": 2.43e6}, ["s_left"]),
        ("layered-and-curved/curved-open", "1 kN", {"10 MPa": 1e7}, ["U_tip"]),
        ("layered-and-curved/three-boards", "0.8 kN/m", {"12 MPa": 12e6, "30 MPa": 3e7},
         ["s_left", "s2_left"]),
        ("general/nailed-beam", "3 kN", {"4492 N/mm": 4492e3, "467 N": 467, "173 N/mm": 173e3},
         ["s_left"]),
    ],
)  # fmt: skip
@pytest.mark.slow
def test_known_constants_are_recovered_from_each_model(write, case, load, unknowns, outputs):
    """The bounds are wide enough for some trials of the beam-column to buckle."""
    head, _, tail = edit((CASES / f"{case}.toml").read_text(), f'"{load}"', '"= q"').partition(
        "[outputs]"
    )
    text = (
        head + "[outputs]\n" + "\n".join(x for x in tail.splitlines() if x.split(" ")[0] in outputs)
    )
    loads = [100.0, 200, 400, 800, 1500, 3000]
    table = slipsweep.evaluate(write(f"[parameters]\nq = {loads}\n{text}"))
    parameters = '[parameters]\nq = { column = "q" }\n'
    for i, (written, value) in enumerate(unknowns.items()):
        text = edit(text, f'"{written}"', f'"= x{i}"')
        parameters += f"x{i} = {{ fit = [{value / 300}, {value * 70}] }}\n"
    measured = "".join(f'{name} = {{ column = "{name}" }}\n' for name in outputs)
    with pytest.warns(StudyWarning, match="has no unit"):
        found = slipsweep.fit(write(f"{parameters}{text}\n[measured]\n{measured}"), table).estimates
    assert set(found.status) == {"ok"}
    assert list(found.value) == pytest.approx(list(unknowns.values()), rel=1e-6)


def test_each_status_says_what_the_readings_cannot_tell(write):
    noise = 2e-5 * np.array([1, -1, -1, 1, 1, -1, -1, 1])
    beams = {
        "fine": specimens.deflection(5e7, LOADS),
        "rigid": specimens.deflection(1e20, LOADS),
        "loose": LOADS * 64 / (48 * 15e4),
    }
    frames = [pd.DataFrame({"id": name, "F": LOADS, "w": w + noise}) for name, w in beams.items()]
    table = pd.concat(
        [*frames, frames[0][:1].assign(id="once"), frames[0].assign(id="idle", F=0.0)]
    )
    found = slipsweep.fit(write(edit(BENT, "0.1 MPa", "1 Pa")), table).estimates.set_index("group")
    statuses = ["ok", "lower_limit_only", "upper_limit_only", "too_few_readings", "undetermined"]
    assert list(found.status) == statuses
    assert list(found.message != "") == [False] + [True] * 4
    assert found.value[["once", "idle"]].isna().all()
    stiffer = frames[1].assign(w=0.99 * frames[1].w)
    (row,) = slipsweep.fit(
        write(BENT), stiffer.assign(w=stiffer.w + 20 * noise)
    ).estimates.itertuples()
    assert (row.status, np.isnan(row.value)) == ("lower_limit_only", True)
    assert found.low["rigid"] > 1e9
    assert (found.high["rigid"], found.low["loose"]) == (np.inf, 0)

    tight = slipsweep.fit(write(edit(BENT, "100 GPa", "10 MPa")), frames[0]).estimates
    assert (tight.status[0], tight.value[0]) == ("at_bound", pytest.approx(1e7))
    both = edit(BENT, '"8 GPa"', '"= E"', "k = {", 'E = { fit = ["1 GPa", "30 GPa"] }\nk = {')
    tangled = slipsweep.fit(write(both), frames[0]).estimates
    assert list(tangled.status) == ["indistinguishable"] * 2
    assert "E from k" in tangled.message[0]
    crushed = edit(BENT, "[outputs]", '[[loads]]\ntype = "axial"\nvalue = "1 MN"\n[outputs]')
    assert slipsweep.fit(write(crushed), frames[0]).estimates.status[0] == "not_converged"


def test_two_separate_answers_are_not_reported_as_one(write):
    text = '[parameters]\nx = { column = "x" }\na = { fit = [-3, 3] }\n[outputs]\ny = "= a^2 * x"\n'
    table = pd.DataFrame({"x": [1, 2, 3], "y": [4.01, 7.98, 12.01]})
    found = slipsweep.fit(write(text + '[measured]\ny = { column = "y" }'), table).estimates
    assert found.status[0] == "undetermined"


@pytest.mark.parametrize("name", ["viest-beam", "push-out"])
@pytest.mark.slow
def test_the_command_leaves_a_study_that_gives_the_fitted_curve(tmp_path, name):
    done = command("fit", CONFIGS / f"{name}.toml", "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert {"viest-beam": "430.37", "push-out": "kN/mm"}[name] in done.stdout
    assert (tmp_path / "fit.png").exists()
    swept = slipsweep.evaluate(tmp_path / "fitted.toml").iloc[:, -2]
    assert np.allclose(
        swept, pd.read_parquet(tmp_path / "residuals.parquet").fitted, rtol=1e-9, atol=0
    )


def test_a_table_is_the_slowest_axis_of_a_sweep(write, rows):
    write("Span [mm];name\n1000,5;a\n;b\n2000;c\n", "spans.csv")
    text = '[parameters]\nn = [1, 2]\nL = { column = "span" }\n[data]\nfile = "spans.csv"\n'
    with pytest.warns(StudyWarning, match="1 reading.*line 3"):
        assert list(rows(text + '[outputs]\ny = "= n * L"').y) == [1.0005, 2.001, 2, 4]


def test_mistakes_in_a_fit(write):
    table = pd.DataFrame({"id": 1, "F": LOADS, "w": LOADS})
    for edits, words in [
        (('unit = "m"', 'unit = "kN"'), "is a force, but w is a length"),
        (('unit = "m"', 'sigma = "1 kN"'), "measured.w.sigma"),
        (("w = { column", "ww = { column"), 'Did you mean "w"'),
        (("100 GPa", "1 Pa"), "low less than high"),
        (("{ fit", "{ fti"), 'Did you mean "fit"'),
    ]:
        with pytest.raises(StudyError, match=words):
            slipsweep.fit(write(edit(BENT, *edits)), table)
    with pytest.raises(StudyError, match="is unknown"):
        slipsweep.evaluate(write(BENT))


def test_a_columns_unit_is_never_guessed_or_ignored(write):
    study = write(edit(BENT, ', unit = "N"', "", 'column = "F"', 'column = "F_kips"'))
    with pytest.raises(StudyError, match='Add unit = "kips"'):
        slipsweep.fit(study, write("id,F_kips,w\n1,2,3\n", "a.csv"))
    with pytest.raises(StudyError, match='not a force.*a.csv, column "F_kips", from line 2'):
        slipsweep.fit(study, write("id,F_kips [mm],w\n1,2,3\n", "a.csv"))
