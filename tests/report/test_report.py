"""The HTML page of a sweep or a fit."""

import json
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import slipsweep
from slipsweep import StudyError
from slipsweep.cli.reporting import report
from slipsweep.fitting.reporting.files import write_fit
from slipsweep.report.page import beam, markup, survey
from slipsweep.store.results import Results
from support import CASES, swept

HOSTILE = "<script>$\\frac{&"
GRID = """
[parameters]
a = { from = "1 mm", to = "8 mm", steps = 8 }
b = { from = "1 kN", to = "1000 kN", steps = 64, scale = "log" }
c = "1 kN"
[outputs]
y = "= a * b / c"
root = "= sqrt(b / c - 2)"
same = "= 3"
"""


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.pictures, self.cells = set(), [], []
        self.feed(file.read_text("utf-8"))
        self.text = "|".join(self.cells)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        found = dict(attributes)
        assert "href" not in found and found.get("src", "data:").startswith("data:")
        self.pictures += [found["alt"]] if tag == "img" else []

    def handle_data(self, data):
        self.cells += [data] if data.strip() else []


def run(text, folder):
    (folder / "study.toml").write_text(text, "utf-8")
    slipsweep.run(folder / "study.toml", folder / "out")
    return folder / "out"


def page_of(folder, **options):
    report(folder, folder.parent / "page.html", **options)
    return Page(folder.parent / "page.html")


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return run(GRID, tmp_path_factory.mktemp("grid"))


@pytest.fixture
def figures(monkeypatch):
    """The figures of a page, kept in place of drawing them."""
    kept = []
    monkeypatch.setattr(markup, "save", lambda figure, *_, **__: kept.append(figure))
    return kept


def test_a_sweep_in_its_own_units(grid, figures):
    page, rows = page_of(grid, minimize=["y"], maximize=["root"]), slipsweep.read(grid)
    ok = rows[rows["status"] == "ok"]
    assert page.pictures == ["Histograms", "Maps", "The front"]
    assert f"|ok|{len(ok)}|" in page.text and f"|invalid|{len(rows) - len(ok)}|" in page.text
    assert "The same in those rows: same." in page.text
    assert f"{ok['b'].nunique()} of the {len(ok)} stored ok rows are beaten by no" in page.text
    panel = figures[1].axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("a [mm]", "b [kN], log scale")
    shown = np.asarray(panel.collections[0].get_array())
    expected = 1e3 * ok.pivot(index="b", columns="a", values="y").to_numpy()
    np.testing.assert_allclose(10**shown, expected)


def test_a_sample_keeps_exact_extremes_and_misses_no_step(grid, monkeypatch, figures):
    monkeypatch.setattr(survey, "MOST_ROWS", 114)
    found, ok = survey.survey(Results(grid)), slipsweep.read(grid).query("status == 'ok'")
    assert found.ranges["y"] == (ok["y"].min(), ok["y"].max())
    assert found.count == len(ok) and len(set(found.rows)) == 114
    np.testing.assert_array_equal(found.sample["y"], ok.set_index("row")["y"][found.rows])
    np.testing.assert_array_equal(found.rows, survey.survey(Results(grid)).rows)
    assert len(set(found.sample["a"])) == 8 and len(set(found.sample["b"])) > 40
    assert "a random sample (seed 0) of 114 " in page_of(grid).text


def test_a_beam_is_to_scale_and_its_names_are_only_text(tmp_path, figures):
    text = swept(
        'h = ["100 mm", "150 mm", "200 mm"]', '"150 mm"', '"= h"', '"slab"', f"'{HOSTILE}'"
    )
    page = page_of(run(text + "# </pre><script>\n", tmp_path))
    assert "script" not in page.tags and HOSTILE in page.text and "--min A" in page.text
    assert page.pictures == [
        "The beam",
        "The section",
        "Diagrams",
        "Stresses",
        "Histograms",
        "Curves",
    ]
    assert "Row 1, an ok row near the middle of the sweep: h = 150 mm." in page.text
    side, section = (figure.axes[0] for figure in figures[:2])
    sizes = [(p.get_width(), p.get_height()) for p in [*side.patches[:2], *section.patches]]
    np.testing.assert_allclose(sizes, [(4, 0.05), (4, 0.15), (0.3, 0.05), (0.05, 0.15)])
    assert side.get_aspect() == section.get_aspect() == 1
    figures[1].draw_without_rendering()
    # The diagrams are of the row that the page names.
    drawn = figures[2].axes[0].lines[-1].get_ydata().max()
    assert drawn == pytest.approx(1e3 * slipsweep.read(tmp_path / "out")["w"][1])


@pytest.mark.parametrize("case", sorted(CASES.glob("*/*.toml")), ids=lambda case: case.stem)
def test_every_kind_of_beam_is_drawn(case, figures):
    study = slipsweep.load(case)
    pieces = "".join(beam.show_beam(study, {}, ""))
    assert len(figures) == 2
    assert ("dashed" in pieces) == any(layer.area for layer in study.structure.layers)


@pytest.mark.parametrize(
    ("parameters", "formula", "says"),
    [
        ("x = 2", "x", "|y|2|"),
        ("x = [1, 2]", "sqrt(-x)", "No row is ok (2 invalid)"),
        ("x = [1, 2]", "0 * x", "No output varies"),
        ("x = [1e-300, 1, 1e290]\nz = [1, 1.5e18]", "-x * z", "|-1.5e+308|"),
        ("x = [-1e290, 0, 1e290]\nz = [1, 1.5e18]", "x * z", "|1.5e+308|"),
    ],
)
def test_odd_sweeps(tmp_path, parameters, formula, says):
    folder = run(f'[parameters]\n{parameters}\n[outputs]\ny = "= {formula}"', tmp_path)
    assert says in page_of(folder).text


def test_refusals(grid, tmp_path, figures):
    target = tmp_path / "page.html"
    with pytest.raises(StudyError, match='--max.*Did you mean "root"'):
        report(grid, target, maximize=["rot"])
    with pytest.raises(StudyError, match="holds no sweep or fit"):
        report(tmp_path, target)
    with pytest.raises(StudyError, match="must end in .html"):
        report(grid, grid / "_study.toml", overwrite=True)
    broken = shutil.copytree(grid, tmp_path / "broken")
    next((broken / "data").iterdir()).unlink()
    with pytest.raises(StudyError, match="incomplete"):
        report(broken, target)
    target.write_text("mine")
    with pytest.raises(StudyError, match="--overwrite"):
        report(grid, target)
    assert target.read_text() == "mine"
    report(grid, target, overwrite=True)
    report(grid, target)


def test_a_fit_of_many_groups(tmp_path):
    study = tmp_path / "line.toml"
    study.write_text(
        '[parameters]\ns = { column = "s" }\nK = { fit = ["1 kN/mm", "99 kN/mm"] }\n'
        'P = { fit = ["-9 kN", "9 kN"] }\n[outputs]\nF = "= K * s + P"\n'
        '[data]\ngroup_by = "g"\n[measured]\nF = { column = "F" }'
    )
    s, groups = np.tile([1.0, 2, 3, 4], 120), np.repeat([f"{HOSTILE}{i}" for i in range(120)], 4)
    force = 20 * s + np.tile([0.1, -0.1, -0.1, 0.1], 120)
    folder = tmp_path / "fit"
    write_fit(
        slipsweep.fit(study, pd.DataFrame({"g": groups, "s [mm]": s, "F [kN]": force})), folder
    )
    page = page_of(folder)
    assert "script" not in page.tags and f"|{HOSTILE}0|K|20|" in page.text
    assert "|0.1 kN|" in page.text and "first 100 of 240 lines" in page.text
    with pytest.raises(StudyError, match="has no front"):
        page_of(folder, minimize=["F"])
    (folder / "goodness.parquet").write_text("cut")
    with pytest.raises(StudyError, match="goodness.parquet: is missing or damaged"):
        page_of(folder)
    (folder / "_fit.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(StudyError, match="Upgrade"):
        page_of(folder)


def test_a_report_needs_no_jax():
    code = "import sys, slipsweep.report.page.write; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def test_scattered_parameters_are_binned(tmp_path, figures):
    points = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (800, 2)), columns=["a", "b"])
    points.to_csv(tmp_path / "points.csv", index=False)
    text = '[parameters]\na = { column = "a" }\nb = { column = "b" }\n[outputs]\ny = "= a + b"\n'
    assert (
        "Cut into bins: a, b." in page_of(run(text + '[data]\nfile = "points.csv"', tmp_path)).text
    )
    assert figures[1].axes[0].collections[0].get_array().shape == (10, 10)


def test_the_checks_of_a_sweep(tmp_path, figures):
    checks = f"""[checks]
small = {{ value = "= a", at_most = "6 mm", note = '{HOSTILE}' }}
large = {{ value = "= a", at_least = "1.5 mm" }}"""
    folder = run(f'[parameters]\na = ["1 mm", "2 mm", "6 mm", "9 mm"]\n{checks}', tmp_path)
    page = page_of(folder)
    assert "2 (50 %) pass every check" in page.text and "script" not in page.tags
    assert f"|small|0.1667|1.5|1 (25 %)|2 (50 %)|{HOSTILE}|" in page.text
    with pytest.raises(StudyError, match="no beam or curve"):
        page_of(folder, row=0)


def test_a_chosen_row_is_drawn_though_it_failed_or_was_not_kept(tmp_path, figures):
    text = swept('h = ["100 mm", "150 mm", "200 mm", "0 mm"]', '"150 mm"', '"= h"')
    folder = run(text + '[filter]\nkeep = "= h > 120 [mm]"', tmp_path)
    for row, words in [(2, "Row 2: h = 200 mm"), (0, "Row 0, which the filter did not keep: h")]:
        figures.clear()
        assert words in page_of(folder, row=row).text
        expected = 1e3 * slipsweep.solve(tmp_path / "study.toml", row).values["w"]
        assert figures[2].axes[0].lines[1].get_ydata().max() == pytest.approx(expected)
    page = page_of(folder, row=3)
    assert "(invalid): h = 0 mm" in page.text and "Diagrams" not in page.pictures
    with pytest.raises(StudyError, match="Choose 0 to 3"):
        page_of(folder, row=4)


def test_a_chosen_rows_curves(tmp_path, figures):
    text = '[parameters]\na = [1, 2, -3]\n[curves]\nx = [1, 4]\n[outputs]\ny = "= sqrt(a * x)"'
    folder = run(text, tmp_path)
    assert "Row 1, and in grey 1 other" in page_of(folder, row=1).text
    np.testing.assert_allclose(figures[0].axes[0].lines[-1].get_ydata(), [2**0.5, 8**0.5])
    assert "Row 2 is invalid, so it has no curves." in page_of(folder, row=2).text


@pytest.mark.slow
def test_moving_loads_and_modes_in_the_page_and_beside_curves(tmp_path, figures):
    train = '[[loads]]\nname = "cart"\ntype = "point"\nvalue = "8 kN"\nat = 0\n'
    case = '[cases.c]\nmoving = ["cart"]\nboth_ways = true\nanywhere = ["crowd"]\n'
    text = swept("", '"uniform"', '"uniform"\nname = "crowd"', "[outputs]", train + "[outputs]")
    text += f'm = {{ quantity = "modal_mass" }}\ny = "= x * w"\n{case}[curves]\nx = [1, 2]'
    page = page_of(run(text, tmp_path), case=["c"])
    assert "moving = [cart], both_ways = true, anywhere = [crowd]" in page.text
    assert "cart crossing both ways; crowd wherever it is worst" in page.text
    assert "Each band runs" in page.text and "Mode shapes" in page.pictures
    whole = slipsweep.solve(tmp_path / "study.toml", case="c").plot()
    for beam_figure, diagrams in [(figures[0], figures[2]), (whole, whole)]:
        assert "8 kN at 2 m" in [x.get_text() for x in beam_figure.axes[0].texts]
        (moment,) = (x for x in diagrams.axes if x.get_ylabel().startswith("moment"))
        high, low = (x.get_ydata() for x in moment.lines[1:3])
        assert (high.max(), low.max()) == pytest.approx((8 * 4 / 4 + 4**2 / 8, 0), abs=1e-6)
    assert any(x.get_title().startswith("mode 1") for x in whole.axes)
