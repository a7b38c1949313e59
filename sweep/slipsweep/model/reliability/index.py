"""A margin's reliability index, its derivatives, and the importance of its variables."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.scipy.special import ndtri

from slipkernels import Status
from slipkernels.numerics.scalars import Flag, Scalar
from slipkernels.numerics.tracing import shortcuts
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.parsing import Expression, names
from slipsweep.model.reliability import lines
from slipsweep.model.reliability.arrays import entry, first_least
from slipsweep.model.reliability.modes import modes_of
from slipsweep.model.reliability.planes import FARTHEST, level, survey
from slipsweep.study.reliability import margin_study, variables_of, with_steady_parts
from slipsweep.study.study import Study

# As parts of the probability: its standard error, and what may be in doubt.
MOST_ERROR, MOST_DOUBT = 0.04, 0.03
# Of differences, in standard deviations. A mesh that adapts gives fewer digits.
STEP, STEP_ON_MESH = 1e-5, 1e-3

Values: TypeAlias = Mapping[str, Scalar]
# From a study and what is given, to its values and whether they can be trusted.
Solver: TypeAlias = Callable[[Study, Values], tuple[Values, Flag]]


class Cause(IntEnum):
    """Why there is no answer."""

    NONE, UNDEFINED, UNFAILING, BLIND, TANGLED, SCATTERED, UNSETTLED, BEYOND = range(8)


_WORDS = {
    Cause.UNDEFINED: "{} has no value at the medians of its variables. Check their distributions "
    "and correlations in this row.",
    Cause.UNFAILING: f"{{}} was not found to change sign within {FARTHEST:g} standard deviations, "
    "so the index may be infinite.",
    Cause.BLIND: "{} has no value in cases that are too likely to leave out, as where the beam is "
    "impossible or has buckled. Use lognormal for what must be positive, or weigh buckling in a "
    "margin of its own.",
    Cause.TANGLED: "{} fails in a band or an island, or in more ways than were found, so its "
    "probability cannot be shown to 10 %. Use [sampling].",
    Cause.SCATTERED: "{} is too irregular for its probability to be shown to 10 %. Use [sampling].",
    Cause.UNSETTLED: "the likeliest point at which {} fails was not found. Remove this output to "
    "get the index alone.",
    Cause.BEYOND: "{} fails only where a parameter from a fit lies beyond all the fit's draws, "
    "which say nothing of so rare a value. Give it a distribution of your own.",
}


class Weighed(NamedTuple):
    beta: Array
    cause: Array
    shares: dict[str, Array]
    settled: Array

    def answer(self, variable: str | None) -> tuple[Array, Array]:
        """The index, or a variable's importance, and the `Cause`."""
        value, cause = self.beta, self.cause
        if variable:
            value = self.shares.get(variable, jnp.zeros(()))
            cause = jnp.where((cause == Cause.NONE) & ~self.settled, Cause.UNSETTLED, cause)
        # An index that is out of reach still tells a search for a root which side it is on.
        far = (cause == Cause.UNFAILING) | (cause == Cause.BEYOND)
        told = (cause == Cause.NONE) | (far & (variable is None))
        return jnp.where(told, value, jnp.nan), cause


def cause_of(output: str) -> str:
    """The name under which a row's values hold it."""
    return f"{output}~cause"


def status_of(cause: Scalar) -> Array:
    """A margin that has no value leaves a NaN, which makes the row invalid."""
    return jnp.where(cause > Cause.UNDEFINED, Status.NOT_CONVERGED, Status.OK)


def explained(cause: int, margin: str) -> str:
    return _WORDS.get(Cause(cause), _WORDS[Cause.SCATTERED]).format(margin)


def weigh(study: Study, name: str, given: Values, nominal: Values, solver: Solver) -> Weighed:
    """`nominal` has all the parameters that follow from `given`."""
    (own, steady), variables = (
        with_steady_parts(margin_study(study, name)),
        variables_of(study, name),
    )
    given = {**given, **{n: evaluate(x, nominal, jnp) for n, x in steady.items()}}
    random = {n: study.variables[n] for n in variables}
    variates, modes = [x.drawn.variate for x in random.values()], modes_of(own, name)
    step = STEP_ON_MESH if own.structure and own.method == "finite-element" else STEP
    traced = {n: jnp.asarray(x, float) for n, x in given.items() if isinstance(x, Array)}
    fixed = dict.fromkeys(own.variates, np.float64(0)) | {
        n: x for n, x in given.items() if n not in traced
    }

    def solved(u: Array, inputs: dict[str, Array]) -> tuple[Values, Flag]:
        # A shortcut's NaN would pass for an impossible beam.
        with shortcuts(False), np.errstate(all="ignore"):
            return solver(own, fixed | inputs | dict(zip(variates, jnp.unstack(u), strict=True)))

    @jax.jit
    def margin(u: Array, inputs: dict[str, Array]) -> Array:
        values, sound = solved(u, inputs)
        found = [*(evaluate(x, values, jnp) for x in modes), jnp.where(sound, values[name], np.nan)]
        return jnp.stack([jnp.asarray(x, float) for x in found])

    def work(inputs: dict[str, Array], moved: list[str]) -> tuple[tuple[Array, ...], Array]:
        found = survey(lambda u: margin(u, inputs), len(variates), len(modes), step)

        def height(u: Array, changed: dict[str, Array]) -> Array:
            return level(found.sign * margin(u, inputs | changed), found.scales)

        def moving(u: Array) -> Array:
            def along(way: Array) -> Array:
                tangents = dict(zip(moved, jnp.unstack(way), strict=True))
                at = {n: inputs[n] for n in moved}
                return jax.jvp(lambda x: height(u, x), (at,), (tangents,))[1]

            ways = jnp.eye(len(moved))
            return along(ways[0])[None] if len(moved) == 1 else jax.lax.map(along, ways)

        planes = found.planes
        shares = lines.sample(lambda u: height(u, {}), found, moving if moved else None, len(moved))
        index, slopes = _index(shares)
        cause = jnp.where(found.defined, _cause(shares, index), Cause.UNDEFINED)
        index = jnp.where(shares.chance.sum() == 0, found.sign * jnp.inf, index)
        index = jnp.clip(index, -FARTHEST, FARTHEST)
        nearest = first_least(planes.distance)
        normal = entry(nearest, planes.normal)
        settled = (nearest & planes.settled).any()
        return (index, normal, cause.astype(float), settled.astype(float)), slopes

    @jax.custom_jvp
    def answers(inputs: dict[str, Array]) -> tuple[Array, ...]:
        return work(inputs, [])[0]

    def derivative(primals: Any, tangents: Any) -> Any:
        """Only the crossings move, since the answer does not depend on where the lines lie."""
        moved = {n: x for n, x in tangents[0].items() if not isinstance(x, SymbolicZero)}
        found, slopes = work(primals[0], list(moved))
        change = sum(a * b for a, b in zip(jnp.unstack(slopes), moved.values(), strict=True))
        unknown = change * jnp.full(len(variates), np.nan)
        return found, (change + jnp.zeros(()), unknown, jnp.zeros(()), jnp.zeros(()))

    answers.defjvp(derivative, symbolic_zeros=True)
    index, normal, cause, settled = answers(traced)
    for own_score, reach in ((x.score, x.reach) for x in random.values() if x.reach):
        point = dict(zip(variates, jnp.unstack(index * normal), strict=True))
        beyond = jnp.abs(evaluate(own_score, {**nominal, **point}, jnp)) > reach
        cause = jnp.where((cause == Cause.NONE) & beyond, Cause.BEYOND, cause)
    importance = _importance(normal, [x.score for x in random.values()], variates, nominal)
    shares = dict(zip(variables, jnp.unstack(importance), strict=True))
    return Weighed(index, cause.astype(int), shares, settled > 0)


def _index(shares: lines.Shares) -> tuple[Array, Array]:
    def of(chance: Array) -> Array:
        # Where neither is small, their errors are shared out, so that the index has no jump at 0.
        blend = jnp.clip((chance.min() - 0.02) / 0.18, 0, 1)
        least = chance.min() / chance.sum() ** (blend**2 * (3 - 2 * blend))
        return jnp.where(chance[0] <= chance[1], -1, 1) * ndtri(least)

    # At a tie `min` would take the mean of two opposite slopes.
    chance = shares.chance * np.array([1 - 1e-15, 1])
    chance = jnp.where(chance[0] == chance[1], shares.chance, chance)
    if not shares.slopes.size:
        return of(chance), jnp.zeros(0)
    return of(chance), (jax.grad(of)(chance)[:, None] * shares.slopes).sum(0)


def _cause(shares: lines.Shares, index: Array) -> Array:
    rare = first_least(shares.chance)
    chance, variance, blind, wrong = (entry(rare, x) for x in shares[:4])
    faults = {
        Cause.SCATTERED: ~(jnp.sqrt(variance) <= MOST_ERROR * chance),
        Cause.TANGLED: blind + wrong > MOST_DOUBT * chance,
        Cause.UNFAILING: ~(jnp.abs(index) < FARTHEST),
        Cause.BLIND: (blind + wrong > MOST_DOUBT * chance) & (blind > wrong),
    }
    found = jnp.asarray(Cause.NONE, int)
    for cause, holds in faults.items():
        found = jnp.where(holds, cause, found)
    return found


def _importance(
    normal: Array, scores: list[Expression], variates: list[str], values: Values
) -> Array:
    """By the margin's slope along each variable's own score, which no order of them changes."""

    def mixed(row: int, column: int) -> Any:
        unit = {x: np.float64(i == column) for i, x in enumerate(variates)}
        return evaluate(scores[row], {**values, **unit}, jnp)

    slopes = list(jnp.unstack(normal))
    for i in reversed(range(len(scores))):
        later = [j for j in range(i + 1, len(scores)) if variates[i] in names(scores[j])]
        slopes[i] = (slopes[i] - sum(mixed(j, i) * slopes[j] for j in later)) / mixed(i, i)
    squares = jnp.stack(slopes) ** 2
    return squares / squares.sum()
