"""Supports that nearly meet, against transfer matrices in 120 digits."""

import numpy as np
import pandas as pd
import pytest

import slipsweep
from independent import on_springs
from support import FAULTS

EI = 31e9 * 0.625 * 0.06**3 / 12 + 11.5e9 * 0.12 * 0.28**3 / 12
EA = 1 / (1 / (31e9 * 0.625 * 0.06) + 1 / (11.5e9 * 0.12 * 0.28))
# s is a spring, p a pin and f a free end; between them, - is a span and . a short one.
LAYOUTS = [
    "s-s.s-s",
    "p-p.p-p",
    "p-s.p-s",
    "s.s-p",
    "p-s.s",
    "p.p-s",
    "s-p.p",
    "p-s.s.s-p",
    "p-p.p.p-p",
    "f-s.s-f",
    "p.p-f",
    "p.p.p-p",
]


def test_the_reactions_of_two_springs_a_micrometre_apart():
    found = slipsweep.solve(FAULTS / "close-springs.toml").values
    assert [found["R2"], found["R3"]] == pytest.approx([9151.49] * 2, abs=0.005)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_a_row_is_right_or_invalid(layout):
    random, kinds, count = np.random.default_rng(0), layout[::2], 60
    ranges = {f"L{i} [m]": (2, 7) if x == "-" else (1e-10, 2.0) for i, x in enumerate(layout[1::2])}
    ranges |= {f"c{i} [N/m]": (1e4, 1e16) for i in range(len(kinds))} | {"k [Pa]": (1e4, 1e10)}
    table = pd.DataFrame({n: np.exp(random.uniform(*np.log(x), count)) for n, x in ranges.items()})
    spans = [f"L{i}" for i in range(len(kinds) - 1)]
    outputs = {f"R{i}": {"quantity": "reaction", "support": i + 1} for i in range(len(kinds))}
    for name in ("deflection", "moment", "slip"):
        places = ("= " + " + ".join(["0", *spans[:i]]) for i in range(len(kinds)))
        outputs |= {f"{name}{i}": {"quantity": name, "at": x} for i, x in enumerate(places)}
    study = {
        "parameters": {name.split()[0]: {"column": name} for name in table},
        "beam": {
            "spans": [f"= {x}" for x in spans],
            "supports": [
                {"stiffness": f"= c{i}"} if x == "s" else {"p": "pinned", "f": "free"}[x]
                for i, x in enumerate(kinds)
            ],
        },
        "layers": [
            {"width": 0.625, "depth": 0.06, "E": 31e9},
            {"width": 0.12, "depth": 0.28, "E": 11.5e9},
        ],
        "interfaces": [{"k": "= k"}],
        "loads": [{"type": "uniform", "value": 3e3}],
        "outputs": outputs,
    }
    found = slipsweep.evaluate(slipsweep.load(study, table))
    assert set(found.status) <= {"ok", "invalid"}
    assert set(found.status[found[spans].min(axis=1) > 0.2]) == {"ok"}
    for _, row in found.query("status == 'ok'").iterrows():
        springs = [row[f"c{i}"] if x == "s" else 1e-60 * (x == "f") for i, x in enumerate(kinds)]
        right = on_springs(list(row[spans]), springs, 3e3, EI, EA, 0.17, row.k)
        own = row[list(outputs)].to_numpy(float).reshape(right.shape)
        scale = np.maximum(np.abs(right).max(axis=1), [1e4, 1e-4, 1e3, 1e-5])
        assert np.max(np.abs(own - right).T / scale) < 3e-9, row
