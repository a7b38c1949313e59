"""From the elements' unknowns to the fields along the beam."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import load_totals, supports
from slipkernels.beam import Beam
from slipkernels.fe import chain, grading, mesh, wrinkles
from slipkernels.fe.adapt import settle
from slipkernels.fe.basis import Field, basis_of
from slipkernels.fe.element import Element
from slipkernels.fe.energy import Measure
from slipkernels.fe.fields import SolvedElement, line_total, sine_total
from slipkernels.fe.grading import Options
from slipkernels.fe.mesh import SHORTEST, Elements
from slipkernels.loads import Position
from slipkernels.numerics.line import Jet, Line, Piece, through
from slipkernels.numerics.scalars import Scalar, clamp, is_zero, total
from slipkernels.solution import Peak, Solution, State, Status, guarded

# Of the beam's length. Elements shorter than this mark where two nodes meet, and hold no field.
NEGLIGIBLE = 1.25 * SHORTEST


def solve(beam: Beam, options: Options = Options()) -> Solution:  # noqa: B008
    """Solve any straight beam. Supports that leave it free to move give no number."""
    return _recover(beam, options, *settle(beam, options))


def solve_many(beams: Sequence[Beam], options: Options) -> list[Solution]:
    """Linear beams that differ only in the sizes of their loads and settlements.

    Under `vmap` the matrix is the same for all of them, and so is factorised once.
    """
    lists, trees = zip(*map(jax.tree.flatten, beams), strict=True)
    columns = list(zip(*lists, strict=True))
    differing = {
        i: jnp.array(x) for i, x in enumerate(columns) if not all(_same(x[0], y) for y in x)
    }
    if not differing:
        return [solve(beams[0], options)] * len(beams)

    def one(own: dict[int, jax.Array]) -> tuple[jax.Array, Scalar]:
        leaves = [own.get(i, x) for i, x in enumerate(lists[0])]
        return settle(trees[0].unflatten(leaves), options)[1:]

    zs, statuses = map(jnp.asarray, jax.vmap(one)(differing))
    basis, counts = basis_of(beams[0], options.degree), grading.counts(beams[0], options)
    return [
        _recover(beam, options, mesh.build(beam, basis, *counts), z, status)
        for beam, z, status in zip(beams, zs, statuses, strict=True)
    ]


def _same(a: Scalar, b: Scalar) -> bool:
    return a is b or (isinstance(a, float) and isinstance(b, float) and a == b)


def _recover(
    beam: Beam, options: Options, elements: Elements, z: jax.Array, status: Scalar
) -> Solution:
    element = Element(beam, options.degree)
    shears, reactions = _shears(element, elements, z)
    axial = axial_force(element, elements, z)
    if wrinkles.possible(beam) and not is_zero(axial):
        wrinkled = wrinkles.hidden(
            element, elements, wrinkles.Conditions(-axial if beam.held else 0.0)
        )
        status = jnp.where((status == Status.OK) & wrinkled, Status.BUCKLED, status)
    status = jnp.where(supports.stop_all_motion(beam), status, Status.INVALID)

    def holding(x: Scalar) -> SolvedElement:
        i = jnp.sum(elements.start <= x) - 1
        return SolvedElement(element, axial, *jax.tree.map(lambda x: x[i], (elements, z, shears)))

    return assembled(elements, beam.length, holding, reactions, status)


def assembled(
    elements: Elements,
    L: Scalar,
    holding: Callable[[Scalar], SolvedElement],
    reactions: list[Scalar],
    status: Scalar,
) -> Solution:
    """`holding(x)` gives the element at a distance from the left end."""

    def at(x: Position) -> State:
        x = load_totals.distance(x, L)
        own = holding(jnp.minimum(x + NEGLIGIBLE * L, (1 - NEGLIGIBLE) * L))
        t = clamp((x - own.e.start) / own.e.h, -0.5, 1.5)
        return jax.tree.map(lambda value: guarded(value, status), own.state(t, own.derivatives(t)))

    def piece(a: Scalar, b: Scalar) -> Piece[State]:
        own = holding(jnp.minimum((a + b) / 2, 1 - NEGLIGIBLE) * L)
        first, scale = (a * L - own.e.start) / own.e.h, (b - a) * L / own.e.h

        def jet(along: Scalar) -> Jet[State]:
            t = first + along * scale
            jet = Jet[tuple[Scalar, Measure]](
                (t, own.derivatives(t)),
                (scale, own.derivatives(t, 1, scale)),
                (0.0, own.derivatives(t, 2, scale)),
            )
            return through(lambda pair: own.state(*pair), jet)

        return Piece(jet, 1.0)

    peak = Peak(lambda: Line(elements.start / L, NEGLIGIBLE, piece), status)
    return Solution(at, peak, [guarded(force, status) for force in reactions], status)


def axial_force(element: Element, elements: Elements, z: jax.Array) -> Scalar:
    """That of the whole section; tension is positive."""
    if not element.beam.held:
        return -load_totals.compression(element.beam)
    forces = chain.each(lambda e, z: element.membrane(e, z).force, elements, z)
    return jnp.sum(forces * elements.h) / element.beam.length


def _shears(element: Element, elements: Elements, z: jax.Array) -> tuple[jax.Array, list[Scalar]]:
    """The shear at each element's start, less the sine loads, and the reactions.

    Within a span, shear plus the load so far is constant. Each element gives that constant, but
    a short one only with rounding noise, so it is taken from the long ones.
    """
    beam, basis = element.beam, element.basis
    line = line_total(elements, elements.h) + jnp.zeros_like(elements.h)
    if beam.foundation is not None:
        line -= chain.each(element.bedding, elements, z)
    loaded = jnp.cumsum(line + total(x.force for x in elements.loads if x.force is not None))
    drop = np.argmax(basis.state(Field("deflection"))) - basis.nodal
    at_right = chain.each(lambda e, z: element.tangent(e, z)[1][drop], elements, z)
    return balanced(beam, elements, line, loaded, at_right)


def balanced(
    beam: Beam, elements: Elements, line: jax.Array, loaded: jax.Array, at_right: jax.Array
) -> tuple[jax.Array, list[Scalar]]:
    """`_shears`, from each element's line load, the load up to its end, and its shear there."""
    constant = at_right + loaded + sine_total(beam, elements.start + elements.h)
    spans = np.arange(1, len(beam.spans) + 1)[:, None] == elements.span
    weights = jnp.where(spans, jax.lax.stop_gradient(elements.h) ** 4, 0.0)
    carried = jnp.sum(weights * constant, axis=1) / jnp.sum(weights, axis=1)
    sums = [0.0, *carried, loaded[-1] + sine_total(beam, beam.length)]
    reactions = [sums[i + 1] - sums[i] if bears else 0.0 for i, bears in enumerate(beam.bearing)]
    return jnp.sum(jnp.where(spans, carried[:, None], 0.0), axis=0) - loaded + line, reactions
