"""The count of frequencies below a trial value, for any chain of exact stretches.

With the motions u = (w, the slips, the rotation) and their forces f, a part of the beam is

    u at its end = A u + C f,    f at its start = A' f - G u,

for u at its start and f at its end. A part that is short against every wave and boundary layer
follows from a power series. Two parts join into one, so it is doubled (Zhong's precise
integration) until it is a fraction of a wave long. A longer one would lose digits near its own
frequencies, so from there on copies are joined one by one. Nothing grows with a stiff joint or a
short stretch.

A part is joined by adding its stiffness one direction at a time, as a support is. The sign of each
pivot says whether a frequency has passed the trial value (Wittrick and Williams).
"""

from math import factorial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import section
from slipkernels.exact.continuous import RIGID, Prepared
from slipkernels.exact.stretches import Stretch, last_apart
from slipkernels.exact.system import System
from slipkernels.numerics import elimination
from slipkernels.numerics.elimination import NO_PIVOTS, Pivots, diagonal, mirrored, product
from slipkernels.numerics.scalars import Scalar, array, pick, total

SHORT = 1.44  # the square of the largest wave number times the length. A cantilever needs 2.47.
MOST_DOUBLINGS = 26
# Bounds on a spring, in units of its section's own. Beyond them it changes nothing.
LOOSEST, STIFFEST = 1e-10, 1e14


class _Half(NamedTuple):
    A: jax.Array
    C: jax.Array
    G: jax.Array
    pivots: Pivots  # with its start clamped and its end free

    def stiffened(self, direction: Any, size: Scalar, own: Any = False) -> "_Half":
        """By a spring at its end. A direction that is one motion marks it as its `own`."""
        c, a = product(self.C, direction), product(self.A.T, direction)
        pivot = 1 + size * product(c, direction)
        over = 1 / pivot
        gain, own = size * over, np.broadcast_to(own, len(c))
        passed = jnp.where(pivot < 0, jnp.where(size < 0, 1.0, -1.0), 0.0)
        # What is held has all but no motion left, which a difference would not find.
        A = jnp.where(own[:, None], self.A * over, self.A - (gain * c)[:, None] * a)
        C = jnp.where(own[:, None] | own, self.C * over, self.C - (gain * c)[:, None] * c)
        G = self.G + (gain * a)[:, None] * a
        return _Half(
            A, mirrored(C), mirrored(G), self.pivots.plus(Pivots(passed, jnp.log(jnp.abs(pivot))))
        )

    def joined(self, right: "_Half") -> "_Half":
        def add(i: jax.Array, state: tuple[_Half, jax.Array]) -> tuple[_Half, jax.Array]:
            part, G = state
            row = jnp.where(jnp.arange(len(G)) < i, 0.0, G[i])
            direction = jnp.where(
                jnp.arange(len(G)) == i, 1.0, row * (1 / jnp.where(G[i, i] == 0, 1.0, G[i, i]))
            )
            direction = jnp.where(jnp.arange(len(G)) < i, 0.0, direction)
            return part.stiffened(direction, G[i, i]), G - direction[:, None] * row

        left = jax.lax.fori_loop(0, len(self.A), add, (self, right.G))[0]
        C = right.C + product(product(right.A, left.C), right.A.T)
        return _Half(product(right.A, left.A), mirrored(C), left.G, left.pivots.plus(right.pivots))


class _Growing(NamedTuple):
    """The right part is doubled, and then so many copies of it join the left one."""

    left: _Half
    right: _Half
    doublings: Scalar
    copies: Scalar

    def step(self) -> "_Growing":
        early = self.doublings > 0
        found = pick(early, self.right, self.left).joined(self.right)
        doubled = self._replace(right=found, doublings=self.doublings - 1)
        return pick(early, doubled, self._replace(left=found, copies=self.copies - 1))


def _masked(_: int, now: _Growing) -> _Growing:
    return pick(now.copies > 0, now.step(), now)


def pivots(prepared: Prepared, mode: int, value: Scalar, reversible: bool) -> Pivots:
    """The masses stand in `prepared` as loads. `reversible` is slower, but has every derivative."""
    beam, nodes, size = prepared.beam, prepared.nodes, prepared.size + 2
    ranks, stretches, eye, square = prepared.ranks, prepared.stretches, np.eye(size), beam.length**2
    heavy = value * square  # from a mass, as the loads are scaled, to its stiffness
    vertical, turning = (
        nodes.at(ranks, [(RIGID if x[0] is None else x[0], i) for i, x in enumerate(each) if x])
        for each in prepared.springs()
    )
    if stretches.force is not None:
        vertical = (0.0 if vertical is None else vertical) - heavy * stretches.force
    slips = prepared.slips()
    springs = [vertical, *([None] * (size - 2) if slips is None else slips.T), turning]

    def held(part: _Half, springs: list[Any]) -> _Half:
        for own, spring in zip(eye, springs, strict=True):
            part = part if spring is None else part.stiffened(own, spring, own > 0)
        return part

    def onward(part: _Half, own: tuple[Stretch, list[Any]]) -> tuple[_Half, None]:
        stretch, springs = own
        mass = heavy * (section.mass(beam) * square + stretch.load[0])
        inertias = heavy * array(section.rotary_inertias(beam))
        P, Q, waves = _equations(prepared.system(stretch), mass, inertias)
        length, most = stretch.end - stretch.start, 3 * (mode + 1)  # thirds of its half waves
        copies = jnp.floor(jnp.sqrt(jax.lax.stop_gradient(waves) / SHORT) * length) + 1
        copies = jax.lax.stop_gradient(jnp.where(copies < most, copies, most))
        short, doublings = _short_part(P, Q, length / copies)
        state = _Growing(held(part, springs), short, doublings, copies)
        if reversible:
            return jax.lax.fori_loop(0, MOST_DOUBLINGS + most, _masked, state).left, None
        return jax.lax.while_loop(lambda now: now.copies > 0, _Growing.step, state).left, None

    most, last = last_apart((stretches, springs))
    # A massless spring before the left end changes nothing. Without it, an overhang would have the
    # very frequencies of its own part, where that loses its digits.
    give = np.diag(eye[-1]) * jax.lax.stop_gradient(0.37 / section.EI_full(beam))
    none = _Half(jnp.eye(size), give, jnp.zeros((size, size)), NO_PIVOTS)
    whole = held(jax.lax.scan(onward, none, most)[0], last[1])
    return whole.pivots.plus(elimination.solve(whole.G, whole.G[:, :0])[1])


def _equations(system: System, mass: Scalar, inertias: jax.Array) -> tuple[Any, Any, Any]:
    """E' = P O and O' = Q E, where E holds w and the section's forces, and O their partners.

    The third is a bound on the square of the wave number.
    """
    square, F, turns = system.beam.length**2, array(system.F), array(system.rotation)
    own, given = 1 / diagonal(F)[:-1], array(system.K[:-1]) * square + LOOSEST / diagonal(F)[:-1]
    springs = jnp.append(jnp.where(given < STIFFEST * own, given, STIFFEST * own), 0.0)
    turning = product(turns.T * inertias, turns)
    stiffness = springs * np.eye(len(F)) - turning
    last = np.eye(len(F))[-1]
    shear = system.kinematics.shear_flexibility / square
    P = jnp.vstack([jnp.hstack([shear, last]), jnp.hstack([-last[:, None], stiffness])])
    Q = jnp.vstack([jnp.hstack([-mass, 0 * last]), jnp.hstack([0 * last[:, None], F])])
    return (
        P,
        Q,
        jnp.sqrt(jax.lax.stop_gradient(mass * F[-1, -1])) + mass * shear + jnp.sum(turning * F),
    )


def _short_part(P: jax.Array, Q: jax.Array, length: Scalar) -> tuple[_Half, Scalar]:
    """With the number of doublings that bring it to the length."""
    Z, eye = product(P, Q), np.eye(len(P))
    ZZ = product(Z, Z)
    # Its eigenvalues are real, so this bounds their squares.
    reach = jax.lax.stop_gradient(jnp.sum(diagonal(ZZ)) * length**4)
    bounds = SHORT**2 * 16.0 ** np.arange(MOST_DOUBLINGS)
    count = jnp.sum(jnp.where(reach > bounds, 1.0, 0.0))
    h = length * jnp.min(jnp.where(reach > bounds, 0.5 ** np.arange(1, MOST_DOUBLINGS + 1), 1.0))
    powers: list[Any] = [eye, Z * (h * h), ZZ * h**4]
    cube = product(powers[1], powers[2])

    def series(first: int) -> jax.Array:
        """The sum of (Z h^2)^j / (2 j + first)!, three terms at a time."""
        a, b, c = (
            total(x * (1 / factorial(2 * (3 * i + j) + first)) for j, x in enumerate(powers))
            for i in range(3)
        )
        return product(cube, product(cube, jnp.asarray(c)) + b) + a

    sinh, rest = series(1) * h, series(2) * (h * h)
    lifted = product(rest, P)
    EE, OO = product(lifted, Q) + eye, product(Q, lifted) + eye
    whole = jnp.block([[EE, product(sinh, P)], [product(Q, sinh), OO]])
    # w is the first of E, and its force the first of O. With the rest it is the other way round.
    u, f = np.r_[0, len(P) + 1 : 2 * len(P)], np.r_[len(P), 1 : len(P)]
    found, own = elimination.solve(whole[np.ix_(f, f)], jnp.hstack([whole[np.ix_(f, u)], eye]))
    G, inverse = found[:, : len(P)], found[:, len(P) :]
    C = product(whole[np.ix_(u, f)], inverse)
    return _Half(inverse.T, mirrored(C), mirrored(G), Pivots(0.0, own.log_size)), count
