"""A pattern's extremes, against those of every arrangement, on seeded beams."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import slipsweep
from support import FAULTS

QUANTITIES = {
    "deflection": {},
    "rotation": {},
    "slip": {},
    "shear_flow": {},
    "connector_force": {},
    "moment": {"layer": "joist"},
    "axial_force": {},
    "shear": {},
    "stress": {"face": "top"},
    "strain": {"face": "bottom", "layer": "slab"},
    "shear_stress": {"layer": "joist"},
}
SLAB = {"quantity": "shear_stress", "layer": "slab"}


def floors(count, spans):
    random = np.random.default_rng(spans)
    ranges = {f"L{i} [m]": (1.5, 8) for i in range(spans)}
    ranges |= {
        "h [m]": (0.04, 0.15),
        "d [m]": (0.12, 0.4),
        "K [kN/mm]": (0.2, 2000),
        "g [kN/m]": (0.05, 5),
    }
    return pd.DataFrame(
        {name: np.exp(random.uniform(*np.log(x), count)) for name, x in ranges.items()}
    )


def compare(outputs, count, spans, beam=None, joist=None):
    table = floors(count, spans)
    live = {"name": "live", "type": "uniform", "value": "3 kN/m"}
    study = {
        "parameters": {name.split()[0]: {"column": name} for name in table},
        "beam": {"spans": [f"= L{i}" for i in range(spans)], **(beam or {})},
        "layers": [
            {"name": "slab", "width": "625 mm", "depth": "= h", "E": "31 GPa"},
            {"name": "joist", "E": "11.5 GPa", **(joist or {"width": "120 mm", "depth": "= d"})},
        ],
        "interfaces": [{"stiffness": "= K", "spacing": "200 mm"}],
        "loads": [{"name": "dead", "type": "uniform", "value": "= g"}],
    }
    pattern = {"loads": [*study["loads"], live], "cases": {"p": {"pattern": ["live"]}}}
    pattern["outputs"] = {name: output | {"case": "p"} for name, output in outputs.items()}
    found = slipsweep.evaluate(slipsweep.load(study | pattern, table))

    study["parameters"] |= {f"on{i}": [0, 1] for i in range(spans)}
    study["loads"] += [live | {"span": i + 1, "value": f"= 3000 * on{i}"} for i in range(spans)]
    each = slipsweep.evaluate(slipsweep.load(study | {"outputs": outputs}, table))
    assert set(found.status) == set(each.status) == {"ok"}
    for name, output in outputs.items():
        values = each[name].to_numpy().reshape(count, 2**spans)
        worst = values.min(axis=1) if output["at"] == "lowest" else values.max(axis=1)
        error = np.abs(found[name] - worst) / np.abs(values).max(axis=1)
        assert error.max() < 1e-8, (name, error.idxmax(), np.sum(error > 1e-8))


def asking(tables, ends=("max", "highest", "lowest")):
    return {f"y{i}_{at}": table | {"at": at} for (i, table), at in product(enumerate(tables), ends)}


def test_a_peak_between_two_kinks():
    found = slipsweep.solve(FAULTS / "pattern-peak-missed.toml").values
    assert found["flow_max"] == pytest.approx(31_823.6, abs=0.05)


@pytest.mark.slow
def test_the_shear_flow_of_ordinary_floors():
    compare(asking([{"quantity": "shear_flow"}], ["max"]), 4000, 3)


@pytest.mark.slow
def test_every_quantity():
    tables = [{"quantity": name, **keys} for name, keys in QUANTITIES.items()]
    compare(asking([*tables[:4], *tables[5:-1]]) | asking(tables[4:5], ["max"]), 2000, 3)


@pytest.mark.slow
def test_shear_stress_through_the_depth():
    compare(
        asking([SLAB, SLAB | {"layer": "joist"}], ["max"]) | asking([SLAB], ["lowest"]), 1000, 3
    )


@pytest.mark.slow
def test_an_i_beam_with_an_overhang():
    plates = [{"width": x, "depth": y} for x, y in ((0.1, 0.04), (0.02, "= d"), (0.15, 0.05))]
    outputs = asking([SLAB | {"layer": "joist"}, {"quantity": "slip"}], ["max"])
    compare(outputs, 1000, 2, {"supports": ["fixed", "pinned", "free"]}, {"plates": plates})
