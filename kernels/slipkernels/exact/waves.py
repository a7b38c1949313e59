"""The count of frequencies below a trial value, for even spans on pins with one clamp at most.

This is Clapeyron's equation of three moments, with the joints' forces beside each moment. The
unknowns at a support are M and, for each mode, u = a - g beta M with g = 1 / (z + shift): neither a
stiff nor a loose joint then loses digits. The equations make the rotation and every a' continuous.

Each span moves in its own sine waves, driven by the forces over its supports. That adds to its
exact static flexibility, for each wave,

    reads @ (1 - lambda I C)^-1 lambda I @ drives,    lambda = omega^2,

where I holds the inertias of the motions, and C their static compliance. The beam resonates where
the joined flexibility is singular. The frequencies below a trial value are those of the single
spans, less the negative pivots (Wittrick and Williams), so equal spans hide no mode.

The added terms fall as the fourth power of the wave number or faster, and do not oscillate within
the odd or the even waves. Gauss's rule for sums therefore gives all the higher ones from a few.
"""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import load_totals, section
from slipkernels.exact.modes import Modes, integrals
from slipkernels.exact.system import System
from slipkernels.numerics import elimination
from slipkernels.numerics.elimination import Pivots, mirrored, product
from slipkernels.numerics.scalars import Scalar, array, is_zero

GAUSS_POINTS = 8


@cache
def _waves(mode: int) -> np.ndarray:
    """[wave, (half waves, weight, sign at the far end)]. No span has more than mode + 1 halves."""
    found = [(n, 1.0, (-1.0) ** (n + 1)) for n in range(1, mode + 2)]
    for first in (mode + 2, mode + 3):
        # Golub and Welsch, for the measure n^-4 on t = (first / n)^2.
        n = first + 2 * np.arange(4000.0 * first**0.5)
        t, root = (first / n) ** 2, n**-2
        basis = np.linalg.qr(root[:, None] * np.vander(2 * t - 1, GAUSS_POINTS, True))[0]
        points, vectors = np.linalg.eigh(basis.T * t @ basis)
        halves = first / np.sqrt(points)
        weights = vectors[0] ** 2 * np.sum(root**2) * halves**4
        found += [(h, w, (-1.0) ** (first + 1)) for h, w in zip(halves, weights, strict=True)]
    return np.array(found)


def pivots(system: System, modes: Modes, mode: int, value: Scalar) -> Pivots:
    """The count of eigenvalues below `value`, and the size of their polynomial there."""
    beam, span = system.beam, _WaveSpan(system, modes, mode, value)
    lengths, kinds = array(beam.spans) / beam.length, beam.support_kinds

    def onward(
        state: tuple[jax.Array, Pivots], length: jax.Array
    ) -> tuple[tuple[jax.Array, Pivots], None]:
        """`before` is the flexibility of all that lies left of a support."""
        (before, count), (near, far, own) = state, span(length)
        carried, joined = elimination.solve(before + near, far)
        return (near - product(far, carried), count.plus(own).less(joined)), None

    def outer(i: int) -> tuple[jax.Array, Pivots]:
        """No force acts on a pinned end, which so has no unknowns."""
        near, far, own = span(lengths[i])
        if kinds[i] != "fixed":
            return near, own
        carried, joined = elimination.solve(near, far)
        return near - product(far, carried), own.less(joined)

    (before, count), _ = jax.lax.scan(onward, outer(0), lengths[1:-1])
    after, own = outer(-1)
    return count.plus(own).less(elimination.solve(before + after, after[:, :0])[1])


class _WaveSpan:
    """Gives for a length: what the span adds to the equations at one end, for the unknowns there
    and at the other, and the pivots that tell its own frequencies."""

    def __init__(self, system: System, modes: Modes, mode: int, value: Scalar) -> None:
        self.system, self.modes, self.mode, self.value = system, modes, mode, value
        shift = 10.0 * len(system.beam.spans) ** 2
        self.follows = follows = modes.bending / (modes.z + shift)
        self.z, self.lever = jnp.hstack([0.0, modes.z]), jnp.hstack([1.0, modes.bending])
        self.compliance = jnp.hstack([modes.rigid, np.ones(len(follows))])
        # [equation, tie]: from slopes into a span. The first equation is for the rotation.
        self.reads = jnp.vstack([jnp.hstack([1.0, shift * follows]), -np.eye(len(self.z))[1:]])
        # [tie, unknown]: M for a0, and -a'' for the others.
        self.drives = self.reads.T * jnp.hstack([1.0, modes.z])
        # [equation, unknown]: from a difference between the ends of a span of length 1.
        first = jnp.hstack([modes.shear + jnp.sum(modes.z * follows * follows), modes.z * follows])
        self.chord = jnp.vstack([first, jnp.hstack([follows[:, None], np.eye(len(follows))])])

    def _static(self, length: Scalar) -> list[jax.Array]:
        """For each tie, the sum and the difference of its near and its far flexibility."""
        tau, gamma, _ = integrals(self.modes.z, length)
        alike = jnp.hstack([length / 2, tau])
        opposed = jnp.hstack([length / 6, gamma / (tau * length)])
        return [x * self.compliance * np.eye(len(self.z)) for x in (alike, opposed)]

    def __call__(self, length: Scalar) -> tuple[jax.Array, jax.Array, Pivots]:
        system, modes, value, beam = self.system, self.modes, self.value, self.system.beam
        square, rotary = beam.length**2, section.rotary_inertias(beam)
        mass = value * load_totals.even_mass(beam) * square**2
        turning = value * square * array(rotary)
        apart = beam.theory == "timoshenko" and not all(map(is_zero, rotary))
        # [layer, mode]: its rotation from the slopes.
        rotations = array(system.rotation)[:, :-1]
        twists = product(rotations, modes.vectors.T)
        turns = self.lever + jnp.hstack([np.zeros((len(rotary), 1)), twists])

        def wave(halves: jax.Array, weight: jax.Array) -> tuple[jax.Array, Pivots]:
            mu = (halves * np.pi) ** 2 * (1 / length**2)
            over_mu = length**2 * (1 / (halves * np.pi) ** 2)
            # The motions are the deflection's slope, which shear adds to, and each rotation.
            motions, inertias = self.lever[None], (mass * over_mu + jnp.sum(turning))[None]
            if apart:
                motions = jnp.vstack([self.lever, turns])
                inertias = jnp.hstack([mass * over_mu, turning])
            moved = motions * jnp.hstack([modes.rigid * over_mu, 1 / (mu + modes.z)])
            C = product(moved, motions.T) + modes.shear * np.diag(np.eye(len(motions))[0])
            forces, own = elimination.solve(
                np.eye(len(motions)) - inertias[:, None] * C, (inertias * weight)[:, None] * moved
            )
            return mirrored(product(moved.T, forces)), own

        table = _waves(self.mode)
        added, each = jax.vmap(wave)(*jnp.asarray(table[:, :2].T))
        # Only a whole number of half waves can resonate.
        passed = Pivots(*(jnp.sum(jnp.asarray(x)[: self.mode + 1]) for x in each))
        sums = (jnp.sum(added[np.flatnonzero(table[:, 2] == x)], axis=0) for x in (1, -1))
        alike, opposed = (
            product(self.reads, product(static / 2 + own * (2 / length), self.drives))
            for static, own in zip(self._static(length), sums, strict=True)
        )
        opposed += self.chord * (1 / length)
        if apart:
            # With no wave at all, each layer can still shear to and fro.
            joints, layers = system.slipping, zip(rotary, beam.layers, strict=True)
            level = 1 - value * array([x / layer.GA for x, layer in layers])
            give = array([0.0] * joints + [1 / (k * square) for k in system.K[joints:-1]])
            first = (modes.shear - product(twists, self.follows))[:, None]
            reads = jnp.hstack([first, -product(rotations * give, modes.reads.T)])
            opposed += product(reads.T * (turning / (level * length)), jnp.hstack([first, -twists]))
            passed = passed.plus(Pivots.of(level))
        return alike + opposed, alike - opposed, passed
