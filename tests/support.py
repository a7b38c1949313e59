"""Studies, beams and checks that several test files share."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import Axial, Beam, Joint, Layer, Point, Sine, Strain, Uniform
from slipkernels.numerics.tracing import shortcuts
from slipsweep.compiler.backend import map_rows
from slipsweep.compiler.options import MapOptions
from slipsweep.compiler.xla import compile_now

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests/cases"
FAULTS = ROOT / "tests/faults"
SWEEPS = ROOT / "benchmarks/sweeps"
CONFIGS = ROOT / "configs"
# The campaign's span table needs its fit first, and has a test of its own.
EXAMPLES = [file for file in sorted(CONFIGS.glob("*.toml")) if file.stem != "campaign-spans"]

SECTION = """
[[layers]]
name = "slab"
width = "300 mm"
depth = "50 mm"
E = "12 GPa"
density = "2400 kg/m^3"

[[layers]]
name = "joist"
width = "50 mm"
depth = "150 mm"
E = "8 GPa"
density = "500 kg/m^3"
"""
BEAM = f"""
[beam]
spans = ["4 m"]
{SECTION}
[[interfaces]]
k = "50 MPa"

[[loads]]
type = "uniform"
value = "1 kN/m"

[outputs]
w = {{ quantity = "deflection", at = "2 m" }}
"""
SLAB = Layer.rectangle(0.3, 0.05, 12e9, G=5e9, density=2400.0)
JOIST = Layer.rectangle(0.05, 0.15, 8e9, G=5e8, density=500.0)


def edit(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def swept(parameters, *pairs):
    """The small beam, with parameters and edits."""
    return f"[parameters]\n{parameters}\n" + edit(BEAM, *pairs)


def command(*arguments, cwd=None, **environment):
    return subprocess.run(
        [sys.executable, "-m", "slipsweep", *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
        timeout=240,
    )


def messages(done):
    """A command's standard error, less the lines by which a slow one says what it is doing."""
    return re.sub(r"(?m)^\[\d+ s\] [a-z ]+(: [\d,]+ of .*)?\n", "", done.stderr)


def call_in(folder, *line):
    """Any program, away from this checkout's modules. It must succeed."""
    clean = {name: x for name, x in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, line)), cwd=folder, env=clean, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done.stdout


def case_errors(row, case):
    """Each output's error, as a part of its field's scale."""
    answers = json.loads(case.with_suffix(".json").read_text())
    assert row["status"] == "ok"
    return {
        name: abs(row[name] - answer["value"]) / answer["scale"]
        for name, answer in answers.items()
        if name in row
    }


def every_load(P, L=4.0):
    return (
        Uniform(400.0),
        Uniform(2e3, 0.125 * L, 0.4375 * L),
        Point(3e3, 0.775 * L),
        Sine(-700.0),
        Strain(-2e-4, 0),
        Axial(0.75 * P),
        Axial(0.25 * P, 1, -0.02),
    )


def two_layers(k, loads, L=4.0, **options):
    return Beam((L,), (SLAB, JOIST), (Joint(k),), tuple(loads), **options)


def mapped(function, *columns, write_out=False):
    """Like `vmap` of a function of scalars, but by the engine, which compiles much faster."""
    device, shapes = jax.devices("cpu")[0], []

    def flat(*values):
        leaves, shape = jax.tree.flatten(function(*values))
        shapes.append(shape)
        return leaves

    columns = [np.asarray(column, float) for column in columns]
    options = MapOptions(500, write_out, shortcuts=shortcuts)
    lowered = jax.jit(lambda *x: map_rows(device, flat, x, options)).lower(*columns)
    found = compile_now(device, lowered)(*columns)
    return jax.tree.unflatten(shapes[0], [np.moveaxis(np.asarray(x), -1, 0) for x in found])


def fields(solution, positions):
    """Every field at each position, as an array [position, field]."""
    return jax.vmap(lambda x: jnp.array(jax.tree.leaves(solution.at(x))))(jnp.asarray(positions))


def field_error(found, expected, alike=slice(0)):
    """The largest error against each field's own scale. Positions are the last axis but one."""
    scale = np.max(np.abs(np.asarray(expected)), axis=-2, keepdims=True)
    scale[..., alike] = np.max(scale[..., alike], axis=-1, keepdims=True, initial=0)
    return np.max(np.abs(found - expected) / np.where(scale > 0, scale, 1))


def check_gradients(function, points, steps, jacobian=jax.jacfwd, tolerance=1e-6, noise=1e-10):
    """Compare with central differences of fourth order. Uncompiled, which is quicker here."""
    count, size = points.shape
    moves = np.array([-2, -1, 1, 2, 0])[:, None, None, None] * steps[:, None] * np.eye(size)
    values = jax.vmap(function)((points[:, None] + moves).reshape(-1, size))
    values = np.reshape(values, (5, count, size, -1))
    expected = np.einsum("m,mpio->poi", np.array([1, -8, 8, -1, 0]) / 12, values)
    error = np.abs(jax.vmap(jacobian(function))(points) * steps[:, None] - expected)
    allowed = tolerance * np.abs(expected) + noise * np.abs(values[4, :, 0, :, None])
    assert np.all(error <= allowed), np.argwhere(~(error <= allowed))


def stack(ks, loads, L=4.0, equal=False, **options):
    """Boards with unequal sections and gaps, or equal ones, joined by `ks`."""
    n = len(ks) + 1
    vary = np.zeros((4, n)) if equal else np.random.default_rng(n).uniform(-0.4, 0.4, (4, n))
    layers = tuple(
        Layer.rectangle(0.1 * b, 0.2 / n * h, 1e10 * E, G=6e8 * G, density=500.0)
        for b, h, E, G in (1 + vary).T
    )
    joints = tuple(Joint(k, 0.0 if equal else 0.002 * (i % 2)) for i, k in enumerate(ks))
    return Beam((L,), layers, joints, tuple(loads), **options)
