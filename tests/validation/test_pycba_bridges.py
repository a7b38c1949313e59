"""Envelopes of AS 5100.2's vehicles, from PyCBA's tests (C. Caprani, github.com/ccaprani/pycba).

PyCBA steps by 0.1 m, so an exact search gives the same or a little more.
"""

import numpy as np
import pytest

import slipsweep

pytestmark = pytest.mark.slow


def crossed(spans, weights, gaps, outputs, parameters=None):
    places = np.cumsum([0, *gaps[::-1]])
    loads = zip(weights[::-1], places.tolist(), strict=True)
    return slipsweep.evaluate(
        {
            "parameters": parameters or {},
            "beam": {"spans": spans},
            "layers": [{"width": 1.2, "depth": 1.0, "E": 30e9}],
            "loads": [
                {"name": "v", "type": "point", "value": 1e3 * x, "at": at} for x, at in loads
            ],
            "cases": {"c": {"moving": ["v"]}},
            "outputs": {name: output | {"case": "c"} for name, output in outputs.items()},
        }
    )


def test_m1600_on_37_metres():
    gaps = [1.25, 1.25, 3.75, 1.25, 1.25, 6.25, 1.25, 1.25, 5.0, 1.25, 1.25]
    found = crossed([37.0], [120] * 12, gaps, {"M": {"quantity": "moment", "at": "highest"}})
    assert 1 <= found.M[0] / 7809.3e3 < 1.001


def test_the_reactions_of_two_spans_under_an_abnormal_train():
    mover, trailer = [6.5, 9.25, 9.25], [12] * 10
    weights = 9.81 * np.array(mover * 2 + trailer * 2 + mover * 2)
    outputs = {
        f"{side}{i}": {"quantity": "reaction", "support": i, "envelope": side}
        for side in ("highest", "lowest")
        for i in (1, 2, 3)
    }
    found, trains = [], []
    for a, b, c, d, e in ([5, 6.3, 8, 6, 4.8], [4.8, 6, 7.5, 6, 5], [5, 6.3, 8, 6.3, 5]):
        gaps = [3.2, 1.2, a, 3.2, 1.2, b, *[1.8] * 9, c, *[1.8] * 9, d, 3.2, 1.2, e, 3.2, 1.2]
        trains.append(gaps)
        found.append(crossed([25.0, 25.0], weights.tolist(), gaps, outputs).loc[0, list(outputs)])
    found = np.array(found, float) / 1e3
    printed = [708.09969787, 1606.84763766, -41.9197831, 0.0, -47.23971016]
    assert [*found[:, :2].max(axis=0), *found[:, 3:].min(axis=0)] == pytest.approx(
        printed, abs=0.02
    )
    # PyCBA's 694.896 for the far support is what a step short of an axle standing on it gives.
    places = [np.cumsum([0, *gaps[::-1]]) for gaps in trains]
    on, short = (max(far_reaction(x, weights[::-1], y) for x in places) for y in (0, 0.1))
    assert found[:, 2].max() == pytest.approx(on, abs=1e-4)
    assert short == pytest.approx(694.89625861, abs=1e-6)


def far_reaction(places, weights, short):
    """The highest of two spans of 25 m, by three moments, with some axle so far from the end."""
    x = places - places[:, None] + 50 - short
    a = np.minimum(x, 50 - x)
    line = np.maximum(x - 25, 0) / 25 - a * (25**2 - a**2) / (4 * 25**3)
    return np.max(np.where((x >= 0) & (x <= 50), line, 0) @ weights)
