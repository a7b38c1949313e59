"""A beam with even, linear joints as a system of ties, whatever the beam theory.

    -y'' = F s + e,    s = (0, ..., 0, M) - K y,    y = 0 at the ends of a simple span

Each y but the last belongs to a spring: its slope is the slip of a joint, or a difference of
rotations. The last is the bending deflection, whose spring is minus the axial load. s holds the
section forces that work on them, F is the section's flexibility, K is diagonal, M is the
first-order moment and e the effect of free strain and eccentric loads.

A rigid joint has y = 0. Its row then gives its force from the others, and it drops out.
"""

import jax.numpy as jnp

from slipkernels import free_strain, load_totals, section
from slipkernels.beam import Beam
from slipkernels.exact.tie import Shape
from slipkernels.numerics import linalg
from slipkernels.numerics.scalars import Matrix, Scalar, Vector, dot, is_zero, times, total
from slipkernels.solution import Detail, State
from slipkernels.theories import THEORIES


class System:
    """With `idle`, a beam that has no spring at all gets one that nothing loads."""

    def __init__(self, beam: Beam, idle: bool = False) -> None:
        kinematics = THEORIES[beam.theory](beam)
        self.beam, self.kinematics = beam, kinematics
        self.compression = load_totals.compression(beam)
        # Shear deflection adds to the lever of the axial load (Engesser).
        softening = times(self.compression, kinematics.shear_flexibility)
        self.amplifier = 1.0 if is_zero(softening) else 1 / (1 - softening)
        self.K = [*kinematics.springs, -times(self.compression, self.amplifier)]

        soft = [1 / layer.EA for layer in beam.layers] + [1 / EI for EI in kinematics.EI]
        rows = [[*a, *b] for a, b in zip(kinematics.stretch, kinematics.bend, strict=True)]
        self.F = linalg.gram(rows, soft)

        # A shared axial load strains all layers alike, so it causes no slip.
        pushes, moments = load_totals.layer_compressions(beam), load_totals.end_moments(beam)
        free, curling = free_strain.unloaded(beam)
        self.end_moments, curled = self._of_members(moments), self._of_members(curling)
        # Layers that would curl on their own, but bend as one member, hold each other back.
        pairs = zip(kinematics.share, curling, strict=True)
        self._restraints = [total([dot(row, curled), -own]) for row, own in pairs]
        forces = [-push for push in pushes] + list(
            map(total, zip(self.end_moments, curled, strict=True))
        )
        free += [0.0] * len(kinematics.EI)
        strains = [total([times(f, s), e]) for f, s, e in zip(forces, soft, free, strict=True)]
        self.e = [dot(row, strains) for row in rows]

        self._glued = [j for j, joint in enumerate(beam.joints) if joint.rigid]
        self._kept = [j for j in range(len(rows)) if j not in self._glued]
        self._follows: Matrix = []  # [rigid joint]: its force from the kept ones, and then from 1
        if self._glued:
            self._glue()
        self.rotation = [[row[j] for j in self._kept] for row in kinematics.rotation]
        self.slipping = len(beam.joints) - len(self._glued)  # the springs that come first
        if idle and len(self.K) == 1:
            self.K, self.e = [1 / beam.length**2, *self.K], [0.0, *self.e]
            self.F = [[1.0, 0.0], [0.0, self.F[0][0]]]
            self.rotation, self.slipping = [[0.0, *row] for row in self.rotation], 1
        self.bent = list(self.F[-1])  # the last row, as scalars

    def _of_members(self, moments: Vector) -> list[Scalar]:
        return [
            total(moment for moment, part in zip(moments, column, strict=True) if not is_zero(part))
            for column in zip(*self.kinematics.share, strict=True)
        ]

    def _glue(self) -> None:
        F, kept, glued = self.F, self._kept, self._glued
        inverse = linalg.inverse(linalg.part(F, glued, glued))
        columns = [*map(list, linalg.part(F, kept, glued)), [self.e[i] for i in glued]]
        follows = [[-x for x in linalg.apply(inverse, column)] for column in columns]
        self._follows = list(zip(*follows, strict=True))
        self.K = [self.K[j] for j in kept]
        self.e = [total([self.e[j], dot(columns[i], follows[-1])]) for i, j in enumerate(kept)]
        own = list(map(list, linalg.part(F, kept, kept)))
        self.F = linalg.sized(
            linalg.symmetric(
                len(kept), lambda i, j: total([own[i][j], dot(columns[i], follows[j])])
            )
        )

    def _with_glued(self, forces: Vector, one: float) -> list[Scalar]:
        """All of s from its kept entries; or with `one` = 0, all its slopes from theirs."""
        forces = forces[-len(self._kept) :]
        found = dict(zip(self._kept, forces, strict=True))
        for j, row in zip(self._glued, self._follows, strict=True):
            found[j] = dot(row, [*forces, one])
        return [found[j] for j in sorted(found)]

    def rates(self, pulls: Vector, moment_slope: Scalar) -> tuple[list[Scalar], list[Scalar]]:
        """Each joint's shear flow and the slope of each layer's moment.

        `pulls` holds K y' of each spring, which for a joint that slips is its shear flow.
        """
        theory = self.kinematics
        slopes = self._with_glued([*(-pull for pull in pulls), moment_slope], 0.0)
        bending = [dot(column, slopes) for column in zip(*theory.bend, strict=True)]
        flows = [-slope for slope in slopes[: len(self.beam.joints)]]
        return flows, [dot(row, bending) for row in theory.share]

    def mode_flexibility(self, mu: Scalar, keep: int) -> Matrix:
        """F for the last `keep` unknowns when the others follow a sine of wave number sqrt(mu)."""
        F = self.F
        for spring in self.K[:-keep]:
            F = linalg.deflate(F, spring / (mu + spring * F[0][0]))
        return F

    def critical_load(self, half_waves: Scalar = 1) -> Scalar:
        """The axial load that holds the span bent in so many half waves."""
        mu = (half_waves * jnp.pi / self.beam.length) ** 2
        bending = self.mode_flexibility(mu, 1)[0][0]
        return mu / total([bending, times(mu, self.kinematics.shear_flexibility)])

    def rigid_lever(self) -> list[Scalar]:
        """The springs' forces under a unit moment if all of them were rigid."""
        return linalg.apply(linalg.inverse(linalg.leading(self.F)), self.bent[:-1])

    def state(
        self, shapes: list[Shape], first_order: Scalar, shear: Scalar, held: Vector = ()
    ) -> State:
        """All the fields, from y and the first-order moment, with their slopes on a length of 1.

        `held` adds to the springs' forces. It is linear, and so takes a `Series` for any number.
        """
        beam, theory, joints = self.beam, self.kinematics, len(self.beam.joints)
        over_length = 1 / beam.length
        slopes = [times(shape.slope, over_length) for shape in shapes]
        forces = [-times(k, shape.value) for k, shape in zip(self.K, shapes, strict=True)]
        added = [*(held or [0.0] * (len(forces) - 1)), times(self.amplifier, first_order)]
        forces = list(map(total, zip(forces, added, strict=True)))
        forces, shear = self._with_glued(forces, 1.0), times(shear, over_length)
        own = iter(slopes)
        slips = [0.0 if joint.rigid else next(own) for joint in beam.joints]
        pulls = [times(k, slope) for k, slope in zip(self.K, slopes, strict=True)]
        flows, detail = pulls[:joints], None
        if self._glued or beam.detailed:
            whole = total([times(self.amplifier, shear), -pulls[-1]])
            flows, moment_slopes = self.rates(pulls[:-1], whole)
            detail = Detail(moment_slopes) if beam.detailed else None
        bending = [
            total([end, dot(column, forces)])
            for end, column in zip(self.end_moments, zip(*theory.bend, strict=True), strict=True)
        ]
        ends = zip(load_totals.end_forces(beam), zip(*theory.stretch, strict=True), strict=True)
        deflection = total([shapes[-1].value, times(forces[-1], theory.shear_flexibility)])
        eccentric = -dot(load_totals.layer_compressions(beam), section.offsets(beam))
        return State(
            deflection=[deflection] * len(beam.layers),
            rotation=[dot(row, slopes) for row in self.rotation],
            axial_force=[total([end, dot(column, forces)]) for end, column in ends],
            layer_moment=[
                total([dot(row, bending), own])
                for row, own in zip(theory.share, self._restraints, strict=True)
            ],
            slip=slips,
            shear_flow=flows,
            separation=[0.0] * joints,
            moment=total([forces[-1], eccentric, *self.end_moments]),
            shear=shear,
            extra=detail,
        )
