"""Seeded studies of beams of every kind, each with a few dozen random rows."""

import numpy as np
import tomlkit

ROWS = 24
RANGES = {
    "L1": (2, 6), "L2": (1, 5), "L3": (0.5, 3), "h": (0.03, 0.25), "k": (1e5, 1e11),
    "a": (0.02, 0.6), "b": (0.05, 0.39), "c": (0.01, 0.99), "q": (300, 6e3), "soft": (1e4, 1e10),
    "P": (10, 3e4),
}  # fmt: skip
JOINTS = {
    "k": {"k": "= k"},
    "rigid": {"k": "rigid"},
    "interlayer": {"G": "= k / 50", "gap": 0.01, "density": 900},
    "foschi": {"law": "foschi", "stiffness": 5e6, "spacing": 0.1, "P0": 2e3, "P1": 2e5},
    "plastic": {"law": "elastic-plastic", "stiffness": 5e6, "spacing": 0.1, "P0": 2e3, "P1": 1e5},
    "zones": {"zones": [{"to": "= a * L", "k": "= k"}, {"k": 4e7}]},
    "studs": {"stiffness": "= k / 10", "positions": [0.1, "= c * L", "= L - 0.2 [m]"]},
    "parting": {"k": "= k", "normal_stiffness": 2e8},
}
ENDS = [
    *["pinned"] * 3, "fixed", "guided", "free", {"stiffness": "= soft"}, {"settlement": 0.004},
    {"rotation_stiffness": "= soft"}, {"type": "fixed", "settlement": -0.002},
    {"type": "fixed", "stiffness": "= soft"},
]  # fmt: skip
PROPS = [*["pinned"] * 2, {"stiffness": "= soft", "settlement": 0.003}, {"settlement": -0.002}]
PATCH = {"type": "uniform", "value": "= q", "from": "= a * L", "to": "= (a + b) * L"}
# Each with its force, and its moment about the left end.
LOADS = [
    ({"type": "uniform", "value": "= q", "mass": 0.5}, "q * L", "q * L * L / 2"),
    ({"type": "uniform", "value": 0, "value_to": "= q"}, "q * L / 2", "q * L * L / 3"),
    (PATCH | {"mass": 1}, "q * b * L", "q * b * (a + b / 2) * L * L"),
    (PATCH | {"value_to": 0}, "q * b * L / 2", "q * b * (a + b / 3) * L * L / 2"),
    ({"type": "point", "value": "= q", "at": "= c * L", "mass": 1}, "q", "q * c * L"),
    ({"type": "sine", "value": "= q"}, "2 * q * L / pi", "q * L * L / pi"),
    ({"type": "moment", "value": "= q", "at": "= b * L"}, "0", "q"),
    ({"type": "strain", "value": 1e-4}, "0", "0"),
]


def _layer(pick, chance):
    shape = {"width": pick([0.1, 0.4]), "depth": pick(["= h", 0.06, 0.15])}
    if chance(0.3):
        plates = [{"width": 0.2, "depth": 0.02}, {"width": 0.03, "depth": "= h"}]
        shape = {"plates": plates, "shear_factor": 0.5}
    if chance(0.15):
        shape["zones"] = [{"to": "= b * L"}, {"to": "= (b + 0.3) * L", "E": 4e9}, {}]
    return shape | {"E": pick([11e9, 30e9]), "G": pick([6e8, 1e10]), "density": 600}


def study(seed):
    """The tables of the study. Its outputs `off_*` are the forces that are out of balance."""
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    def chance(p):
        return random.random() < p

    spans = [f"= L{i + 1}" for i in range(pick([1, 1, 2, 3]))]
    supports = [pick(ENDS), *(pick(PROPS) for _ in spans[1:]), pick([*PROPS, "fixed"])]
    if supports[0] == "free" and len(spans) == 1:
        supports[1] = "fixed"
    layers = [_layer(pick, chance) for _ in range(pick([1, 2, 2, 2, 3]))]
    joints = [JOINTS[pick(list(JOINTS))] for _ in layers[1:]]
    chosen = [LOADS[0], *(LOADS[i] for i in 1 + random.permutation(len(LOADS) - 1)[:2])]
    loads = [load | {"layer": f"layer{random.integers(len(layers)) + 1}"} for load, *_ in chosen]
    order = pick(["first", "first", "axial", "held"])
    loads += [{"type": "axial", "value": "= P"}] * (order == "axial")
    beam = {"spans": spans, "supports": supports, "ends": "held" if order == "held" else "sliding"}
    beam["theory"] = pick(["euler-bernoulli", "euler-bernoulli", "timoshenko"])

    outputs = {"f": {"quantity": "frequency"}}
    fields = {"w": {"quantity": "deflection"}, "M": {"quantity": "moment"}}
    fields |= {"stress": {"quantity": "stress", "face": "bottom"}, "V": {"quantity": "shear"}}
    fields |= {"tau": {"quantity": "shear_stress"}}
    if joints:
        fields |= {"slip": {"quantity": "slip"}, "flow": {"quantity": "shear_flow"}}
    for name, field in fields.items():
        outputs |= {f"{name}_max": field | {"at": "max"}, name: field | {"at": "= 0.43 * L"}}
    for i in range(len(supports)):
        outputs[f"R{i}"] = {"quantity": "reaction", "support": i + 1}
    outputs["M_left"] = {"quantity": "moment", "at": 0}
    outputs["M_right"] = {"quantity": "moment", "at": "= L"}
    reactions = [f"R{i}" for i in range(len(supports))]
    outputs["off_force"] = f"= {' + '.join(x[1] for x in chosen)} - {' - '.join(reactions)}"
    if order == "first":
        arms = np.cumsum(np.array([f" + L{i + 1}" for i in range(len(spans))], object))
        turning = " - ".join(f"{R} * (0 {x})" for R, x in zip(reactions[1:], arms, strict=True))
        outputs["off_moment"] = (
            f"= {' + '.join(x[2] for x in chosen)} - {turning} + M_left - M_right"
        )
    parameters = {
        name: {"distribution": "loguniform", "from": low, "to": high}
        for name, (low, high) in RANGES.items()
    }
    parameters["L"] = "= " + " + ".join(span[2:] for span in spans)
    return {
        "parameters": parameters,
        "sampling": {"method": "random", "count": ROWS, "seed": seed},
        "beam": beam,
        "layers": layers,
        "interfaces": joints,
        "loads": loads,
        "outputs": outputs,
    }


def text(tables, **beam):
    return tomlkit.dumps(tables | {"beam": tables["beam"] | beam})
