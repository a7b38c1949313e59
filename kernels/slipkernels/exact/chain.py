"""The statics of a chain of exact stretches, in one sweep to the right and one back.

All that lies left of a cut is kept as rows that give its state from the unknowns at the cut:

    (w, theta, y, the left end's forces) = rows @ (V, M, s, its motions, 1 for each set of loads)

This is a flexibility against V and M, and a stiffness against the slips s. So no number grows as
a stretch gets short, a joint loose or a support rigid, and nothing large is ever subtracted. The
columns of the unknowns hold the stiffness alone, and all sets of loads share them.

Along an even beam with one clamp at most, s and y are those of the modes, and a joint may be wholly
loose. Otherwise s holds the springs' own slips, and y minus their forces. Within a stretch, y is
counted from the share of M that a stiff joint takes, since its slip lies in the small remainder.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels.exact.modes import Modes, integrals
from slipkernels.exact.poles import SHIFT
from slipkernels.exact.stretches import Stretch, last_apart
from slipkernels.numerics import elimination
from slipkernels.numerics.elimination import product
from slipkernels.numerics.scalars import Scalar, is_zero
from slipkernels.numerics.tracing import with_gradient_of

# A joint with no stiffness gets this much of its section's, which fixes its mean slip.
FAINT = 1e-30


class Hold(NamedTuple):
    """A support's condition on one motion: firm * (motion - given) = soft * its reaction."""

    firm: Any
    soft: Any
    given: Any


class Node(NamedTuple):
    """What holds the beam at one node, or arrays over them all. None holds nothing."""

    vertical: Hold | None
    turning: Hold | None
    slips: jax.Array | None  # [spring]: the stiffness against each


class Ends(NamedTuple):
    """One solved stretch, or arrays over them all. The last axis is over the sets of loads."""

    shear: jax.Array  # these at its start
    moment: jax.Array
    deflection: jax.Array
    forces: jax.Array  # [spring]
    slopes: jax.Array  # [end, the slips and then the rotation]
    reaction: jax.Array  # of the node at its start


class Chain(NamedTuple):
    modes: Callable[[Stretch], Modes]
    modal: bool
    loose: bool  # whether every z is known to be zero
    sine: Scalar
    first: tuple[Hold | None, Hold | None]  # the left end; None where a motion is given

    def solve(
        self, stretches: Stretch, nodes: Node, size: int, settled: Scalar
    ) -> tuple[Ends, jax.Array]:
        """The stretches, and the reaction at the right end. `size` counts the springs."""
        free = [i for i, hold in enumerate(self.first) if hold is not None]
        m, sets = size + 2, stretches.load.shape[-1]
        unit = np.eye(m + len(free) + sets)
        sweep = _Sweep(self, m, unit, unit[m + len(free) :])
        motions = [sweep.one * settled, 0 * sweep.one]
        for column, i in enumerate(free, m):
            motions[i] = unit[column]
        start = jnp.vstack([*motions, np.zeros((size, len(unit))), unit[free]])

        def rightward(state: tuple[jax.Array, jax.Array], own: tuple[Stretch, Node, Any]) -> Any:
            modes = self.modes(own[0])
            share = sweep.share(modes)
            rows, before = sweep.node(
                state[0], own[0], own[1], jnp.where(own[2], share, state[1]), share
            )
            onward, left, known = sweep.stretch(rows, own[0], modes)
            return (onward, share), (before, left, known)

        (most, last), none = last_apart((stretches, nodes)), jnp.zeros(size)
        # M at a left end that turns freely is zero, and its rounding must not be shared out.
        first = np.arange(len(most[0].start)) == 0
        unturned = self.first[1] is not None and is_zero(self.first[1].firm)
        (rows, share), kept = jax.lax.scan(rightward, (start, none), (*most, first & unturned))
        rows, before = sweep.node(rows, last[0], last[1], share, none)

        # Beyond the right end no force acts, and at the left end the support gives its own.
        holds = [(x, motions[i], -1.0 if i else 1.0) for i, x in enumerate(self.first) if x]
        conditions = [
            hold.firm * (motion - sweep.one * hold.given) - hold.soft * sign * row
            for (hold, motion, sign), row in zip(holds, rows[m:], strict=True)
        ]
        square = jnp.vstack([rows[2:m], *conditions])[:, 2:]
        found = elimination.solve(square[:, :-sets], -square[:, -sets:])[0]
        fixed = found[size:]

        def values(rows: jax.Array, unknowns: jax.Array) -> jax.Array:
            return product(rows[:, :-sets], jnp.vstack([unknowns, fixed])) + rows[:, -sets:]

        def passed(
            own: Stretch, before: jax.Array, after: jax.Array
        ) -> tuple[jax.Array, jax.Array]:
            forces = values(before, after)
            reaction = after[0] - forces[0] + (0.0 if own.force is None else own.force)
            return jnp.vstack([forces, after[2:]]), reaction

        def leftward(right: jax.Array, own: Any) -> tuple[jax.Array, Any]:
            stretch, (before, left, known) = own
            after = values(left, right)
            onward, reaction = passed(stretch, before, after)
            return onward, sweep.ends(stretch, after, right, values(known, right), reaction)

        beyond, reaction = passed(last[0], before, jnp.vstack([jnp.zeros((2, sets)), found[:size]]))
        left, ends = jax.lax.scan(leftward, beyond, (most[0], kept), reverse=True)
        return ends._replace(
            reaction=ends.reaction + jnp.where(first[:, None], left[0], 0.0)
        ), reaction


class _Sweep:
    """The steps of the sweep. Each quantity is a row, which gives it from the unknowns."""

    def __init__(self, chain: Chain, m: int, unit: np.ndarray, sets: np.ndarray) -> None:
        self.chain, self.m, self.unit, self.sets, self.one = chain, m, unit, sets, sets.sum(axis=0)

    def _given(self, rows: jax.Array, unknowns: jax.Array, first: int = 0) -> jax.Array:
        """`rows`, with other rows put in for the unknowns from `first` on."""
        own = np.arange(first, first + len(unknowns))
        others = jnp.where(np.isin(np.arange(len(self.unit)), own), 0.0, rows)
        return others + product(rows[:, first : first + len(unknowns)], unknowns)

    def node(
        self, rows: jax.Array, stretch: Stretch, node: Node, old: jax.Array, new: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        """The rows just right of a node, and those of V and M just left of it. y's share of M goes
        from `old` to `new`."""
        count = len(rows)
        rows = jnp.vstack([rows, self.unit[:2]])
        for i, jump, hold, sign in (
            (0, stretch.force, node.vertical, 1.0),
            (1, stretch.couple, node.turning, -1.0),
        ):
            if jump is not None:
                rows += rows[:, i, None] * (sign * jump * self.one)
            if hold is not None:
                over = 1 / (hold.soft + sign * hold.firm * rows[i, i])
                motion = jnp.where(self.unit[i], 0.0, rows[i]) - hold.given * self.one
                force = (hold.soft * self.unit[i] - sign * hold.firm * motion) * over
                rows = self._given(rows, force[None], i)
        # Fused with a product, the difference of two equal shares would be its rounding.
        change = jnp.asarray(with_gradient_of(jnp.where(old == new, 0.0, old - new), old - new))
        added = change[:, None] * rows[-1] + new[:, None] * (rows[-1] - self.unit[1])
        if node.slips is not None:
            added += node.slips[:, None] * self.unit[2 : self.m]
        return rows[:count] + jnp.pad(added, ((2, count - self.m), (0, 0))), rows[count:]

    def share(self, modes: Modes) -> jax.Array:
        return product(self._frame(modes)[2], modes.bending / (modes.z + SHIFT))

    def _frame(self, modes: Modes) -> tuple[Any, Any, Any, Any]:
        """Matrices: the modes' slopes from s, s from those, y from their a, and z a from y."""
        eye = np.eye(len(modes.z))
        if self.chain.modal:
            return eye, eye, eye, modes.z * eye
        # A vector's squares sum to about its flexibility, on the diagonal.
        springs = modes.springs + FAINT / jnp.sum(modes.vectors**2, axis=0)
        return modes.reads, modes.vectors.T, springs[:, None] * modes.vectors.T, modes.vectors

    def _wave(self, modes: Modes, x: jax.Array) -> tuple[Any, Any]:
        """The unknowns and the state of a sine load's own wave."""
        if is_zero(self.chain.sine):
            return np.zeros(self.m), np.zeros(self.m)
        _, back, gain, _ = self._frame(modes)
        sine, follows = self.chain.sine, modes.bending / (np.pi**2 + modes.z)
        M, V = sine / np.pi**2 * jnp.sin(np.pi * x), sine / np.pi * jnp.cos(np.pi * x)
        bent = modes.rigid / np.pi**2 + product(modes.bending, follows)
        beyond = product(gain, follows * (SHIFT - np.pi**2) / (modes.z + SHIFT))
        return (
            jnp.hstack([V, M, product(back, follows) * V]),
            jnp.hstack([(bent + modes.shear) * M, bent * V, beyond * M]),
        )

    def stretch(
        self, rows: jax.Array, own: Stretch, modes: Modes
    ) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The rows at its end, and those of the unknowns and of the state at its start."""
        m, one, h = self.m, self.one, own.end - own.start
        reads, back, gain, push = self._frame(modes)
        z, beta = modes.z[:, None], modes.bending[:, None]
        follows = beta / (z + SHIFT)
        # The equations are for all but the sine load's own wave.
        (X0, Y0), (X1, Y1) = ([x[:, None] * one for x in self._wave(modes, at)] for at in own[:2])
        right, q = self.unit[:m] - X1, product(own.load, self.sets)
        p = 0 * one if own.rate is None else product(own.rate, self.sets)
        V = right[0] + q * (h / 2)  # the mean of its ends
        rise = h * V + p * (h**3 / 12)
        forces = jnp.stack([right[0] + q * h, right[1] - rise]) + X0[:2]

        # The slips at the start, from those at the end and from the stiffness of all before it.
        tau, gamma, delta = (
            jnp.asarray(x)[..., None] for x in integrals(modes.z, h, self.chain.loose)
        )
        c = 1 / (1 + z * tau * tau)
        t, last = 2 * tau * c, product(reads, right[2:])
        y = self._given(rows[2:m], jnp.pad(forces, ((0, m - 2), (0, 0)))) - Y0[2:]
        strain = (
            SHIFT * follows * (right[1] - rise) + modes.constant[:, None] * one - product(push, y)
        )
        first = (
            t * strain + (2 * c - 1) * last + beta * c * (2 * tau * tau * V + gamma * (tau * p + q))
        )
        matrix = np.eye(m - 2) + product(product(back, t * push), rows[2:m, 2:m])
        slips = elimination.solve(matrix, product(back, first) + X0[2:])[0]
        left = jnp.vstack([forces, slips])
        rows = self._given(rows, left)

        first, state = product(reads, slips - X0[2:]), rows[:m] - Y0
        ends = tau * (first + last)
        grown = ends + beta * (gamma * V + delta * p)
        beyond = ends + follows * ((SHIFT * gamma - 2 * tau) * V + (SHIFT * delta - gamma) * p)
        rigid = state[1] - product(modes.bending, first)
        turn = -(modes.rigid * (right[1] - rise / 2 + q * (h * h / 12)) + modes.curved * one) * h
        drop = (rigid + turn / 2) * h + modes.rigid * (V * (h**3 / 12) + p * (h**5 / 120))
        drop += product(modes.bending, grown) + modes.shear * rise
        rotation = rigid + turn + product(modes.bending, last)
        onward = jnp.vstack([state[0] + drop, rotation, state[2:] + product(gain, beyond)]) + Y1
        return jnp.vstack([onward, rows[m:]]), left, jnp.vstack([state, rotation])

    def ends(
        self, own: Stretch, left: jax.Array, right: jax.Array, known: jax.Array, reaction: jax.Array
    ) -> Ends:
        """Without the sine load's own wave."""
        modes = self.chain.modes(own)
        left, right = (
            x - self._wave(modes, at)[0][:, None]
            for x, at in zip((left, right), own[:2], strict=True)
        )
        y, slips = known[2:-1] + self.share(modes)[:, None] * left[1], [left[2:], right[2:]]
        if self.chain.modal:
            y = modes.springs[:, None] * product(modes.vectors.T, y)
            slips = [product(modes.vectors.T, x) for x in slips]
        slopes = jnp.stack([jnp.vstack(x) for x in zip(slips, (known[1], known[-1]), strict=True)])
        return Ends(left[0], left[1], known[0], -y, slopes, reaction)
