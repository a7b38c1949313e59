"""The bundled designs, against the textbook formulas for two layers."""

import tomllib

import numpy as np
import pytest

import slipsweep
from support import CONFIGS, edit

G = 9.80665


def newmark(L, q, EI, EA, arm, k):
    """The textbook deflection, end shear flow and first mode's EI of two layers, EA in series."""
    full = EI + EA * arm**2
    a = np.sqrt(k * full / (EA * EI))
    w = 5 * L**4 / 384 + (full / EI - 1) * (1 / np.cosh(a * L / 2) - 1 + (a * L) ** 2 / 8) / a**4
    flow = EA * arm / full * (L / 2 - np.tanh(a * L / 2) / a)
    return q * w / full, q * flow, EI + arm**2 / (1 / EA + (np.pi / L) ** 2 / k)


def five_plies(L, t, q):
    """Per unit width. The middle ply has no axial force, so the cross plies act in series."""
    w, flow, EI = newmark(L, q, 11.7e9 * t**3 / 4, 11.7e9 * t / 2, 4 * t, 56.25e6 / (2 * t))
    return w, flow, np.pi / (2 * L**2) * np.sqrt(EI / (420 * 5 * t))


def test_the_clt_floor():
    found = slipsweep.evaluate(CONFIGS / "clt-floor.toml")
    L, t, dead = found.L, found.t, 1e3 + G * 420 * 5 * found.t
    w, flow, EI = newmark(L, 1.0, 11e9 * t**3 / 4, 11e9 * t / 2, 4 * t, 50e6 / (2 * t))
    uses = [
        300 * w * (dead + found.q) / L,
        250 * w * (1.8 * (dead + 0.3 * found.q) + 0.7 * found.q) / L,
        8 / (np.pi / (2 * L**2) * np.sqrt(EI * G / dead)),
        found.bending,
        flow * (1.35 * dead + 1.5 * found.q) / (0.64 * 1.1e6),
    ]
    assert np.allclose(np.max(uses, axis=0), 1, rtol=1e-7, atol=0)
    names = np.array(["first_sag", "final_sag", "frequency", "bending", "rolling_shear"])
    assert list(found.governs) == list(names[np.argmax(uses, axis=0)])
    assert found.governs.nunique() > 1


def test_the_glass_roof():
    found = slipsweep.evaluate(CONFIGS / "glass-roof.toml")
    section = 70e9 * found.t**3 / 6, 70e9 * found.t / 2, found.t + 1.52e-3
    own = G * (5000 * found.t + 1070 * 1.52e-3)
    sags = (
        newmark(found.L, q, *section, x / 1.52e-3)[0] for q, x in ((own, 1e4), (found.wind, 8e5))
    )
    assert np.allclose(found.w, sum(sags), rtol=1e-8, atol=0)
    assert np.allclose(found.worst, 1, rtol=1e-7, atol=0)


def test_the_steel_girder(tmp_path):
    slipsweep.run(CONFIGS / "steel-girder.toml", tmp_path)
    best = slipsweep.pareto(tmp_path, ["mass"], by=["L"]).set_index("L")
    assert len(best) == 9 and best.sort_index().mass.is_monotonic_increasing
    row = slipsweep.read(tmp_path).query("L == 10 and girder == 'IPE 500'").iloc[0]
    area, EI = 11550e-6, 210e9 * 482e-6
    wet = G * (2500 * 3 * 0.13 + 7850 * area)
    assert row.camber == pytest.approx(5 * wet * 10**4 / (384 * EI), rel=1e-3)
    slab, E = 2.5 * 0.13, 33e9
    parts = EI + E * slab * 0.13**2 / 12, 1 / (1 / (E * slab) + 1 / (210e9 * area)), 0.315
    assert row.w_live == pytest.approx(newmark(10, 9e3, *parts, 1e8 / 0.15)[0], rel=2e-3)


@pytest.mark.slow
def test_the_composite_floor(tmp_path):
    slipsweep.run(CONFIGS / "composite-floor.toml", tmp_path)
    assert slipsweep.pareto(tmp_path, ["carbon"], by=["L"]).L.nunique() == 11
    x = slipsweep.read(tmp_path).query("timber == 'GL24h' and connector == 'example plate'")
    EA = 31e9 * 0.625 * x.slab, 11.5e9 * 0.12 * x.joist
    EI = (EA[0] * x.slab**2 + EA[1] * x.joist**2) / 12
    section = EI, 1 / (1 / EA[0] + 1 / EA[1]), (x.slab + x.joist) / 2
    dead, live = G * (2500 * 0.625 * x.slab + 420 * 0.12 * x.joist) + 750, 1750
    w = newmark(x.L, dead + live, *section, 120e6 / x.spacing)[0]
    flow = newmark(x.L, 1.35 * dead + 1.5 * live, *section, 80e6 / x.spacing)[1]
    assert len(x) > 100 and np.all(x.w_final > 1.5 * w)
    assert np.allclose([x.w_first, x.F_young], [w, flow * x.spacing], rtol=1e-9, atol=0)


def by_sines(plies, L, t, q):
    """Deflection and frequency per unit width. Under each sine, the layers' pulls are a system."""
    count, waves = (plies + 1) // 2, np.arange(1, 4000, 2)
    a, k, slips = waves * np.pi / L, 56.25e6 / t, np.diff(np.eye(count), axis=0)
    give = a[:, None, None] ** 2 * np.eye(count - 1) / k + slips @ slips.T / (11.7e9 * t)
    EI = count * 11.7e9 * t**3 / 12 + (2 * t) ** 2 * np.linalg.inv(give).sum(axis=(1, 2))
    w = np.sum(4 * q / (waves * np.pi) * np.sin(a * L / 2) / (EI * a**4))
    return w, np.pi / (2 * L**2) * np.sqrt(EI[0] / (420 * plies * t))


@pytest.mark.slow
def test_the_clt_span_table():
    table = slipsweep.evaluate(CONFIGS / "clt-spans.toml")
    assert np.allclose(np.maximum(300 * table.w / table.L, 8 / table.f1), 1, rtol=1e-8, atol=0)
    assert list(table.plies) == [3] * 25 + [5] * 25 + [7] * 25
    assert list(table.governs) == list(np.where(table.sag > table.vibration, "sag", "vibration"))
    for x in table.itertuples():
        found = by_sines(int(x.plies), x.L, x.t, x.q + G * 420 * x.plies * x.t)
        assert np.allclose([x.w, x.f1], found, rtol=1e-9, atol=0)


def test_the_clt_panel_at_another_width_and_ply(rows):
    text = (CONFIGS / "clt-panel.toml").read_text()
    table = rows(edit(text, '"1 m"', '"0.6 m"', '"35 mm"', '"30 mm"'))
    w, rolling, f1 = five_plies(table.L, 0.03, 4e3)
    found = table[["w", "rolling_shear", "flow", "f1"]].T
    assert np.allclose(found, [w, rolling, 0.6 * rolling, f1], rtol=1e-9, atol=0)
    assert np.allclose(table.w_code, w, rtol=0.005, atol=0)


def test_the_glass_pane_at_another_width(rows):
    table = rows(edit((CONFIGS / "laminated-glass.toml").read_text(), '"1 m"', '"0.6 m"'))
    h, t = np.array([7.42e-3, 5.56e-3]), 1.52e-3
    EI, EA = 71.7e9 * np.sum(h**3) / 12, 71.7e9 / np.sum(1 / h)
    w, *_ = newmark(1.0, 1e3, EI, EA, h.mean() + t, table.G / t)
    assert np.allclose(table.w, w, rtol=1e-9, atol=0)


def test_the_lightest_floor(tmp_path):
    slipsweep.run(CONFIGS / "lightest-floor.toml", tmp_path)
    kept, front = slipsweep.read(tmp_path), slipsweep.pareto(tmp_path, minimize=["mass", "K"])
    assert kept.f1.min() >= 8
    # A bound from the frequency alone, for which the gamma method is exact.
    slab, joist = np.meshgrid(np.linspace(0.05, 0.12, 36), np.linspace(0.16, 0.44, 141))
    EA1, EA2, mass = 31e9 * 0.625 * slab, 11.5e9 * 0.12 * joist, 1562.5 * slab + 50.4 * joist
    series = 1 / (1 / EA1 + 1 / EA2 + np.pi**2 / (36 * 1e9))
    EI = (EA1 * slab**2 + EA2 * joist**2) / 12 + series * (slab + joist) ** 2 / 4
    stiff = np.pi / 72 * np.sqrt(EI / mass) >= 8
    assert front.mass.min() == kept.mass.min()
    assert mass[stiff].min() <= front.mass.min() < 1.02 * mass[stiff].min()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fixed", "free", "objective"),
    [
        (
            "composite-floor",
            {"L": ["4.5 m", "7 m", "11 m"], "timber": {"catalogue": "materials", "choose": "C24"}},
            {"slab": (0.06, 0.1), "joist": (0.16, 0.56), "spacing": (0.15, 0.6)},
            "carbon",
        ),
        ("steel-girder", {"L": "9 m"}, {"slab": (0.1, 0.2), "bay": (2, 5)},
         "(mass + 300 [kg/m^2] * slab) / bay"),
        ("glass-roof", {"L": "2 m"}, {"t": (0.004, 0.03), "G": (1e5, 1e7)},
         "t * (1 + G / 2e7 [Pa])"),
        ("clt-floor", {}, {"t": (0.02, 0.045), "L": (1, 12)}, "(t + 20 [mm]) / L"),
    ],
)  # fmt: skip
def test_no_design_of_a_fine_grid_beats_a_templates_optimum(
    name, fixed, free, objective, monkeypatch
):
    monkeypatch.chdir(CONFIGS)
    study = tomllib.loads((CONFIGS / f"{name}.toml").read_text())
    study.pop("filter", None)
    study["outputs"]["aim"] = f"= {objective}"
    others = {key: x for key, x in (study["parameters"] | fixed).items() if key not in free}
    ranges = {key: {"optimize": list(ends)} for key, ends in free.items()}
    best = slipsweep.evaluate(
        study | {"parameters": others | ranges, "optimize": {"minimize": "= aim"}}
    )
    steps = round(8000 ** (1 / len(free)))
    axes = {key: {"from": low, "to": high, "steps": steps} for key, (low, high) in free.items()}
    grid = slipsweep.evaluate(study | {"parameters": others | axes})
    lowest = grid.aim.where(grid.worst <= 1, np.inf).to_numpy().reshape(len(best), -1).min(axis=1)
    ok = (best.status == "ok").to_numpy()
    assert set(best.status) <= {"ok", "infeasible"} and ok.any() and np.isinf(lowest[~ok]).all()
    assert np.all(best.aim[ok] <= lowest[ok] * (1 + 1e-7)) and np.all(best.worst[ok] <= 1 + 1e-6)


@pytest.mark.slow
def test_the_refurbishment_is_the_cheapest_of_the_same_sweep():
    study = tomllib.loads((CONFIGS / "refurbishment.toml").read_text())
    best = slipsweep.evaluate(study)
    del study["optimize"]
    axes = {"n_end": [*range(4, 25)], "n_mid": [*range(3, 17)], "a": [0.15, 0.2, 0.25, 0.3, 0.35]}
    grid = slipsweep.evaluate(study | {"parameters": study["parameters"] | axes})
    lowest = grid.query("worst <= 1").groupby(["propped", "slab"]).cost.min()
    assert best.dropna().set_index(["propped", "slab"]).cost.to_dict() == lowest.to_dict() != {}


@pytest.mark.slow
def test_the_bridges_studs_are_at_their_limit():
    found = slipsweep.solve(CONFIGS / "road-bridge.toml").values
    assert found["stud_range"] == pytest.approx(90e3, rel=1e-7) and found["governs"] == "fatigue"
    # A rigid joint would pass V S / I, for a range of shear of 300 to 480 kN.
    assert 0.55 * 300e3 < found["stud_range"] / found["spacing"] < 0.8 * 480e3


@pytest.mark.slow
def test_the_campaigns_plan_needs_more_than_deflections():
    study = tomllib.loads((CONFIGS / "campaign-plan.toml").read_text())
    best = slipsweep.plan(study, choose=3)
    assert best.gauges.to_numpy().tolist() == [["w", 3], ["s_left", 0], ["s_right", 6]]
    assert best.errors.stderr[0] / 28e6 == pytest.approx(0.006, abs=5e-4)
    study["measured"] = {"w": study["measured"]["w"]}
    assert set(slipsweep.plan(study, choose=3).errors.status) == {"indistinguishable"}
