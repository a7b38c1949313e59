"""Whether a beam's supports hold it."""

import operator
from functools import reduce
from itertools import accumulate, pairwise

import jax
import jax.numpy as jnp

from slipkernels import load_totals, section
from slipkernels.beam import Beam
from slipkernels.numerics.scalars import Flag, Scalar, array, pick, total

# Of the beam's own stiffness. A softer spring is lost in rounding, and so counts as none.
SOFTEST = 1e-8
# Positions are rounded to 1e-16 of themselves. The reactions of two firm supports are off by that
# over their distance, and those of three by more. These parts of a position keep 1e-9.
CLOSEST_TWO, CLOSEST_THREE = 4e-6, 3e-4
FIRM, LEAST_LEVER = 3e6, 1e-5  # of the beam's own stiffness
# Of the length. A support this near a hinge counts as under it, since it has no lever to speak of.
AT_HINGE = 1e-4


def stop_all_motion(beam: Beam) -> Flag | bool:
    """Whether they stop both a drop and a tilt. With no springs, it is known before tracing."""
    elastic = beam.seats or beam.foundation is not None
    least = SOFTEST * section.EI_full(beam) / beam.length if elastic else 0.0
    props: list[Scalar] = []
    clamps: list[Scalar] = []
    for kind, seat in zip(beam.support_kinds, beam.support_seats, strict=True):
        if seat.stiffness is None:
            props.append(int(kind in ("pinned", "fixed")))
        else:
            props.append(jnp.where(seat.stiffness * beam.length**2 > least, 1, 0))
        clamps.append(int(kind in ("fixed", "guided")))
        if seat.rotation_stiffness is not None:
            clamps[-1] += jnp.where(seat.rotation_stiffness > least, 1, 0)
    bedded = beam.foundation is not None and beam.foundation * beam.length**3 > least
    if beam.hinges:
        return _hold_each_part(beam, array(props), array(clamps), bedded)
    count = total(props)
    held = (count > 1) | ((count > 0) & (total(clamps) > 0))
    return held if beam.foundation is None else held | bedded


def _hold_each_part(beam: Beam, props: jax.Array, clamps: jax.Array, bedded: Flag | bool) -> Flag:
    """Each part between hinges needs two restraints, of which a neighbour that stands gives one.

    A clamp at a hinge could hold either side, and so is refused too.
    """
    L, near = beam.length, AT_HINGE * beam.length
    x = array(list(accumulate(beam.spans, initial=0.0)))
    hinges = [load_totals.distance(hinge, L) for hinge in beam.hinges]

    def count(which: jax.Array, where: Flag) -> jax.Array:
        return jnp.sum(jnp.where(where, which, 0.0))

    stands, carried = jnp.array(True), jnp.array(False)  # the latter: this part's left end
    for i, (start, end) in enumerate(pairwise([-L, *hinges, 2 * L])):
        inside = (x > start + near) & (x < end - near)
        own = count(props, inside) + (count(clamps, inside) > 0) + carried
        stands &= own > (i == len(hinges))  # The last part has no neighbour to lean on.
        carried = (own > 1) | (count(props, jnp.abs(x - end) <= near) > 0)
    clear = jnp.all(jnp.diff(array([0.0, *hinges, L])) > 2 * near)
    clear &= count(clamps, jnp.any(jnp.abs(x - array(hinges)[:, None]) <= near, axis=0)) == 0
    return clear & (stands | bedded)


def stand_apart(beam: Beam) -> Flag | bool:
    """Whether no firm supports are so close that rounding would share out their reactions."""
    if len(beam.spans) == 1:
        return True
    L, firm = beam.length, FIRM * section.EI_none(beam)
    gaps: list[tuple[Scalar, Flag | bool]] = []  # from each firm support back to the last
    since: Scalar = jnp.inf
    for seat, bears, span in zip(beam.support_seats, beam.bearing, (*beam.spans, 0.0), strict=True):
        is_firm = bears if seat.stiffness is None else seat.stiffness * L**3 > firm
        gaps.append((since, is_firm))
        since = span if is_firm is True else span + jnp.where(is_firm, 0.0, since)
    own = [x if on is True else jnp.where(on, x, jnp.inf) for x, on in gaps[1:] if on is not False]
    places = zip(accumulate(beam.spans), gaps[1:], strict=True)
    reach = [x + 5e-4 * L for x, (_, on) in places if on is not False]
    apart = [x > CLOSEST_TWO * y for x, y in zip(own, reach, strict=True)]
    threes = zip(pairwise(own), reach, strict=False)
    apart += [a * b > CLOSEST_THREE**2 * L * y for (a, b), y in threes]
    return reduce(operator.and_, apart, _has_lever(beam))


def _has_lever(beam: Beam) -> Flag | bool:
    """Springs that are close together hardly stop a tilt, unless they are stiff."""
    seats, kinds, L = beam.support_seats, beam.support_kinds, beam.length
    pins = sum(x == "pinned" and y.stiffness is None for x, y in zip(kinds, seats, strict=True))
    if pins > 1 or {"fixed", "guided"} & set(kinds):
        return True
    places = zip(accumulate(beam.spans, initial=0.0), seats, beam.bearing, strict=True)
    props = [(1e60 if y.stiffness is None else y.stiffness, x) for x, y, bears in places if bears]
    _, centre = reduce(lambda a, b: pick(b[0] > a[0], b, a), props)
    own = section.EI_full(beam) / L
    least = [jnp.where(jnp.abs(x - centre) > L / 100, SOFTEST / 1e4, LEAST_LEVER) for _, x in props]
    found = [k * (x - centre) ** 2 > y * own for (k, x), y in zip(props, least, strict=True)]
    turning = (x.rotation_stiffness for x in seats if x.rotation_stiffness is not None)
    return reduce(operator.or_, [*found, *(x > SOFTEST * own for x in turning)])
