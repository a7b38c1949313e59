"""One reference case for each solver: its values, and their derivatives by central differences.

A factor `t` scales several inputs at once, so one compilation checks the derivative by them all.
"""

import json
import re

import numpy as np
import pytest

from support import CASES, edit

STEP = 1e-3
CLOSED, ELEMENTS = "closed-form", "finite-element"
FLOOR = ["4 m", "12 GPa", "50 MPa", "1 kN/m"]
NAILED = ["2140 mm", "4492 N/mm", "467 N", "173 N/mm", "3 kN"]
DEEP = ["2.5 m", "800 MPa", "2.43 MPa", "50 kN/m"]
HOOK = ["135 deg", "10 MPa", "80 GPa"]

# The case, its method, the inputs to scale and the outputs.
SOLVERS = {
    "first order": ("two-layer/first-order", CLOSED, FLOOR, "w s_left w_max"),
    "second order": ("two-layer/beam-column", CLOSED, [*FLOOR, "50 kN"], "w M P_cr f2"),
    "fourier": ("two-layer/beam-column", "fourier", [*FLOOR, "50 kN"], "w s_left"),
    "timoshenko": ("layered-and-curved/timoshenko", CLOSED, DEEP, "w s_left f1"),
    "two spans": ("general/two-spans", CLOSED, ["3.36 m", "1000 MPa", "21 GPa"], "w R2"),
    "zones": ("general/connector-zones", CLOSED, ["9 kN/mm", "1 m", "400 mm"], "w s_left"),
    "connectors": ("general/notches", CLOSED, ["60 kN/mm", "1.1 m"], "w s_left"),
    "elements": ("two-layer/first-order", ELEMENTS, FLOOR, "w s_left"),
    "pushed elements": ("general/fixed-fixed", ELEMENTS, [*FLOOR, "30 kN"], "w M_left P_cr f1"),
    "nails": ("general/nailed-beam", ELEMENTS, NAILED, "w s_left"),
    "held ends": ("general/nailed-beam-held", ELEMENTS, NAILED, "w s_left"),
    "curved": ("layered-and-curved/curved-open", None, HOOK, "U s hoop_inner"),
}


def scaled(case, method, inputs, names):
    """Each input has its own power of `t`, so that no two cancel."""
    text, outputs = case.read_text().split("[outputs]")
    if method:
        text = edit(text, "[beam]", f'[beam]\nmethod = "{method}"')
    parameters = f"[parameters]\nt = {[1 + i * STEP for i in range(-2, 3)]}\n"
    for i, value in enumerate(inputs):
        parameters += f'x{i} = "{value}"\n'
        text = edit(text, f'"{value}"', f'"= x{i} * t ** {1 + i / 4}"')
    text += "[outputs]\n"
    for name in names:
        text += re.search(rf"(?m)^{name} = .*\n", outputs)[0]
        text += f'{name}_slope = {{ quantity = "derivative", of = "{name}", wrt = "t" }}\n'
    return parameters + text


@pytest.mark.parametrize("solver", SOLVERS)
def test_values_and_derivatives(rows, solver):
    stem, method, inputs, names = SOLVERS[solver]
    tolerance = 1e-4 if method == ELEMENTS else 1e-9
    found = rows(scaled(CASES / f"{stem}.toml", method, inputs, names.split()))
    answers = json.loads((CASES / f"{stem}.json").read_text())
    assert list(found.status) == ["ok"] * 5
    for name in names.split():
        value, scale = answers[name]["value"], answers[name]["scale"]
        assert abs(found[name][2] - value) < tolerance * scale, name
        slope = np.array([1, -8, 0, 8, -1]) @ found[name] / (12 * STEP)
        assert abs(found[f"{name}_slope"][2] - slope) < tolerance * abs(slope), name
