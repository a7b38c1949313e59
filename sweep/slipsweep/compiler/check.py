"""Whether rewritten code gives what the plain back end does, for a few of its rows.

Compiling the plain one would double every wait. So NumPy first works out the same traced function,
and only if that leaves a doubt is the plain one compiled to settle it.
"""

from contextlib import suppress
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun
from jax.interpreters.partial_eval import dce_jaxpr

from slipsweep.compiler import plain
from slipsweep.compiler.options import Claim, MapOptions
from slipsweep.compiler.unhurried import Interpreter
from slipsweep.compiler.xla import compile_now

FEWEST_ROWS, MOST_ROWS, MOST_STEPS = 3, 12, 100_000  # More rows only within so many steps in all.
SHAKES = 4


def holds(row: ClosedJaxpr, claim: Claim) -> bool:
    rows = _chosen(claim)
    used = dce_jaxpr(row.jaxpr, [True] * len(row.out_avals), instantiate=True)[0]
    row = ClosedJaxpr(used, row.consts)
    with np.errstate(all="ignore"):
        with suppress(Exception):  # Whatever NumPy cannot do is a doubt like any other.
            found = _by_numpy(row, claim, rows)
            if _agrees(claim, rows[: found[0].shape[-1]], [x[..., None, :] for x in found]):
                return True
        return _agrees(claim, rows, _by_plain(row, claim, rows))


def _chosen(claim: Claim) -> np.ndarray:
    """One row for each value of a code, such as a status, and then rows from all over."""
    count = claim.inputs.shape[1]
    codes = [x for x in claim.results if x.ndim == 1 and x.dtype.kind != "f"]
    firsts = [i for x in codes for i in np.unique(x, return_index=True)[1][:5]]
    spread = ((0.5 + 0.618034 * np.arange(MOST_ROWS)) % 1 * count).astype(int)
    return np.array(list(dict.fromkeys([*firsts, count - 1, *spread]))[:MOST_ROWS])


def _by_numpy(row: Any, claim: Claim, rows: np.ndarray) -> list[np.ndarray]:
    interpreter, found = Interpreter(), list[Any]()
    sound = np.all(
        [np.isfinite(x[..., rows]).reshape(-1, len(rows)).all(0) for x in claim.results], 0
    )
    for i, own in enumerate(claim.inputs.T[rows]):
        if i >= FEWEST_ROWS and sound[:i].any() and interpreter.steps > MOST_STEPS:
            break
        interpreter.answer = None if claim.answers is None else claim.answers[:, rows[i]]
        pairs = zip([*own, *claim.shared], row.in_avals, strict=True)
        found.append(interpreter.function(row)(*(x.astype(kind.dtype) for x, kind in pairs)))
    return [np.stack(each, -1) for each in zip(*found, strict=True)]


def _judge() -> jax.Device:
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS leaves it out.
        return jax.local_devices()[0]


def _by_plain(row: Any, claim: Claim, rows: np.ndarray) -> list[np.ndarray]:
    """[..., shake, row]. Inputs are shaken in their last digits, to show what is only rounding."""
    single, device = any(x.dtype == np.float32 for x in row.in_avals), _judge()
    size, random = 8 * np.finfo(np.float32 if single else float).eps, np.random.default_rng(0)

    def whole(columns: jax.Array, shared: list[jax.Array]) -> list[jax.Array]:
        options = MapOptions(len(rows), single=single)
        inputs = [*columns] or [jax.numpy.zeros(len(rows))]
        function = jaxpr_as_fun(row)
        skip = len(inputs) - len(columns)
        return plain.map_rows(device, lambda *x: function(*x[skip:]), inputs, options, shared)

    given = claim.inputs[:, rows], list(claim.shared)
    with jax.default_device(device):
        call = compile_now(device, jax.jit(whole).lower(*given), hasty=True)
        shaken = (
            jax.tree.map(lambda x, i=i: x * (1 + i * size * random.normal(size=x.shape)), given)
            for i in range(SHAKES + 1)
        )
        found = [call(*own) for own in shaken]
    return [np.stack(each, -2) for each in zip(*found, strict=True)]


def _agrees(claim: Claim, rows: np.ndarray, expected: list[np.ndarray]) -> bool:
    for whole, least, shaken in zip(claim.results, claim.least, expected, strict=True):
        own = whole[..., None, rows]
        same = (own == shaken) | (np.isnan(own) & np.isnan(shaken))
        if whole.dtype.kind == "f":
            right = np.where(np.isfinite(shaken), shaken, np.nan)
            size = np.fmax(np.fmax.reduce(np.abs(right), (-2, -1)), least)[..., None, None]
            noise = np.fmax.reduce(right, -2, keepdims=True) - np.fmin.reduce(
                right, -2, keepdims=True
            )
            same |= np.abs(own - right) <= claim.tolerance * size + 30 * noise
        if not same.any(axis=-2).all():
            return False
    return True
