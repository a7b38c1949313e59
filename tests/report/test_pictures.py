"""The picture of one solved row."""

import itertools

import numpy as np
import pandas as pd
import pytest

import slipsweep
from slipsweep.cli.solving import solve
from slipsweep.engine.solving.single import fields_of_row, solve_row
from slipsweep.model.diagrams import Curve, Diagram, Fields
from slipsweep.model.profiles import Part, Profile, governing
from slipsweep.report.fit import draw_fit
from slipsweep.report.row import UNSOLVED, draw_row
from support import BEAM, CASES, CONFIGS, edit

NOTHING = Fields(np.arange(2.0), [Diagram("shear", [Curve("", None, np.full(2, np.nan))])], [])
STACK = """
[beam]
spans = ["4 m"]
[[layers]]
name = "deck"
area = "100 cm^2"
inertia = "200 cm^4"
depth = "50 mm"
E = "9 GPa"
[[layers]]
name = "$tee_{"
plates = [{ width = "160 mm", depth = "20 mm" }, { width = "30 mm", depth = "100 mm" }]
E = "12 GPa"
[[layers]]
name = "sole"
width = "80 mm"
depth = "30 mm"
E = "10 GPa"
[[interfaces]]
k = "rigid"
[[interfaces]]
G = "50 MPa"
gap = "20 mm"
[[loads]]
type = "point"
value = "5 kN"
at = "3 m"
[outputs]
web = { quantity = "shear_stress", at = "max", layer = "$tee_{", unit = "kPa" }
rolling = { quantity = "shear_stress", at = "max", interface = 2 }
sole = { quantity = "stress", at = "3 m", face = "bottom" }
tee = { quantity = "stress", at = "highest", layer = "$tee_{", face = "bottom" }
"""


def drawn(path, fields=None):
    study = slipsweep.load(path)
    return draw_row(study, {}, fields or fields_of_row(study, {}), "title")


def panel(figure, title):
    (found,) = (axes for axes in figure.axes if axes.get_xlabel().startswith(title))
    return found


def curves(axes):
    return {x.get_label(): x.get_xydata() for x in axes.lines if x.get_label()[0] != "_"}


def along(figure):
    return [x.get_ylabel().split(" [")[0] for x in figure.axes if "position" in x.get_xlabel()]


def words(figure):
    return [text.get_text() for text in figure.findobj(lambda x: hasattr(x, "get_text"))]


def check_legends(figure, count):
    figure.draw_without_rendering()
    boxes = [x.get_legend().get_window_extent() for x in figure.axes if x.get_legend()]
    assert len(boxes) == count
    assert not any(box.overlaps(axes.bbox) for box in boxes for axes in figure.axes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(x.bbox.height > figure.dpi for x in figure.axes if x.get_legend())


@pytest.mark.slow
def test_the_drawn_stresses_are_the_outputs(write):
    figure, row = drawn(write(STACK)), solve_row(slipsweep.load(write(STACK)), 0)
    assert along(figure)[:3] == ["deflection", "slip", "shear flow"]
    assert len(curves(figure.axes[3])) == 1
    normal, shear = panel(figure, "normal stress [MPa]"), panel(figure, "shear stress [kPa]")
    assert normal.get_ylim() == shear.get_ylim() == pytest.approx((220, 0))
    label, points = next(x for x in curves(normal).items() if x[0].startswith("at 3 m: "))
    assert points[-1] == pytest.approx((row["sole"] / 1e6, 220), rel=1e-6)
    assert label.endswith(f" to {row['tee'] / 1e6:.3g} MPa")
    stress, depth = np.concatenate(list(curves(shear).values())).T
    assert (depth < 50).any()
    assert np.isnan(stress[depth <= 50]).all() and np.isfinite(stress[depth > 50.0001]).all()
    assert -stress[(depth > 51) & (depth < 170)].min() == pytest.approx(row["web"] / 1e3, rel=1e-3)
    assert -stress[np.isclose(depth, 190, 1e-9)].min() == pytest.approx(row["rolling"] / 1e3)
    assert any("left out: deck (shape not known)" in text for text in words(figure))
    check_legends(figure, 7)


def test_one_layer_has_no_slip_and_governs_beside_its_couple():
    figure = drawn(CASES / "details/one-layer.toml")
    assert along(figure) == ["deflection", "moment", "shear", "stress"]
    assert list(curves(panel(figure, "normal"))) == ["just left of 1.5 m: -5.92 to 5.92 MPa"]
    ((stress, depth),) = (points.T for points in curves(panel(figure, "shear stress")).values())
    parabola = 6 * depth / 280 * (1 - depth / 280)
    force = figure.axes[4].lines[-1].get_ydata()[0]
    np.testing.assert_allclose(stress, parabola * 1e3 * force / (120 * 280), atol=1e-9)


@pytest.mark.slow
def test_a_curved_beam_governs_where_its_outputs_peak():
    figure = drawn(CONFIGS / "hook.toml")
    hoop = solve_row(slipsweep.load(CONFIGS / "hook.toml"), 0)["hoop"]
    ((label, points),) = curves(panel(figure, "hoop")).items()
    assert label.startswith("at 45 deg") and points[0] == pytest.approx((hoop / 1e6, 40), rel=1e-5)


def test_a_weak_layer_gets_its_own_place():
    x = np.linspace(0, 1, 101)
    strong, weak = 100 * np.sin(np.pi * x), 3 * np.exp(-50 * (x - 0.9) ** 2)

    def places(*layers):
        parts = [Part("", 0, None, np.c_[-stress, stress]) for stress in layers]
        return [place.sample for place in governing(Profile("", "stress", "depth", parts), x)]

    assert places(strong, weak) == [50, 90]
    assert places(strong, np.roll(weak, -38)) == [50]
    assert places(0 * x) == []


def test_supports_and_loads_are_where_the_study_puts_them():
    side = drawn(CASES / "details/springs-and-settlement.toml", NOTHING).axes[0]
    lines = {line.get_gid(): line.get_xdata() for line in side.lines}
    assert (lines["coil"][0], lines["spring"][0]) == (0, 4)
    assert (lines["spread"].min(), lines["spread"].max()) == (4, 9)
    labels = {"2000 kN*m/rad", "8 kN/mm", "settles 6 mm", "3 kN at 2 m\n100 % as mass"}
    assert labels <= set(words(side))
    side = drawn(CASES / "details/one-layer.toml", NOTHING).axes[0]
    lines = {line.get_gid(): line.get_xydata() for line in side.lines}
    base, first, *_, last, _ = lines["spread"][:, 1]
    assert (last - base) / (first - base) == pytest.approx(6)
    (x0, y0), (x1, y1) = lines["couple"][:2] - (1.5, -0.14)
    assert x0 * y1 - x1 * y0 > 0  # A negative couple turns anticlockwise.


def test_plates_and_zones_are_to_scale():
    figure = drawn(CASES / "details/cracked-girder.toml", NOTHING)
    side, section = figure.axes
    boxes = [(-p.get_y(), p.get_width(), p.get_height()) for p in section.patches]
    expected = [(0.12, 2, 0.12), (0.132, 0.18, 0.012), (0.502, 0.008, 0.37), (0.52, 0.24, 0.018)]
    np.testing.assert_allclose(boxes, expected)
    (zone,) = (patch for patch in side.patches if patch.get_hatch())
    assert (zone.get_x(), zone.get_width()) == pytest.approx((8.5, 3.3))
    assert UNSOLVED in words(figure)


def test_a_failed_row_is_not_drawn(tmp_path):
    with pytest.warns(slipsweep.StudyWarning, match="the beam is buckled"):
        solve(CONFIGS / "beam-column.toml", row=30, plot=tmp_path / "beam.png")
    assert not (tmp_path / "beam.png").exists()


def test_legends_of_many_long_names_cover_nothing(write):
    layer = '[[layers]]\nwidth = "1 m"\ndepth = "2 cm"\nE = "9 GPa"\n[[interfaces]]\nk = "rigid"\n'
    x = np.linspace(0, 4, 9)
    diagrams = [
        Diagram("moment", [Curve(f"{name}{i}", i, i * x) for i in range(12)])
        for name in ("ply", "a long name " * 20, "the joint under ply ")
    ]
    profile = Profile("stress", "stress", "depth", [Part("ply", 0, np.arange(2), np.c_[x, -x])])
    path = write(edit(BEAM, "[[layers]]", 10 * layer + "[[layers]]"))
    check_legends(drawn(path, Fields(x, diagrams, [profile, profile])), 5)


def test_the_legend_of_a_fit_covers_nothing(write):
    groups = [f"specimen number {i}" for i in range(10)]
    numbers = dict.fromkeys(["x", "measured", "fitted", "residual"], np.arange(10.0))
    points = pd.DataFrame({"group": groups, "output": "w", "against": "", **numbers})
    check_legends(draw_fit(slipsweep.load(write(BEAM)), points, points), 1)
