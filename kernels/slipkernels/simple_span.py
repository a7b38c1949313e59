"""Exact solutions of a simply supported layered beam, first and second order.

>>> import jax
>>> from slipkernels import Beam, Joint, Layer, Uniform, simple_span
>>> def sag(k):
...     layers = Layer.rectangle(0.3, 0.05, 12e9), Layer.rectangle(0.05, 0.15, 8e9)
...     beam = Beam((4.0,), layers, (Joint(k),), (Uniform(1e3),))
...     return simple_span.solve(beam).at(2.0).deflection[-1]
>>> with jax.enable_x64(True):
...     print(f"{1000 * sag(50e6):.6f} mm")
7.559897 mm
"""

import jax
import jax.numpy as jnp

from slipkernels import methods, section
from slipkernels.beam import Beam
from slipkernels.exact import closed_form, continuous, fourier, free_moment, proofs
from slipkernels.exact.system import System
from slipkernels.loads import Position
from slipkernels.numerics.line import Line
from slipkernels.numerics.scalars import Scalar, epsilon, hair, is_zero, total
from slipkernels.solution import Peak, Solution, State, Status, guarded

_METHODS: dict[str, type[closed_form.Span | fourier.FourierSpan]] = {
    "closed-form": closed_form.Span,
    "fourier": fourier.FourierSpan,
}


def system(beam: Beam) -> System:
    if not beam.is_simple:
        raise ValueError(
            "This is not one pinned span with even, linear joints. Use slipkernels.fe."
        )
    return System(beam)


def buckling_load(beam: Beam) -> Scalar:
    """The lowest buckling load, shared among the layers in proportion to EA."""
    return system(beam).critical_load()


def solve(beam: Beam, method: str = "closed-form") -> Solution:
    """Solve by "closed-form" or "fourier". Both are exact; the first is faster."""
    methods.require(methods.inexact(beam.traits))
    ties, loads, L = system(beam), free_moment.span_loads(beam), beam.length
    fields = _METHODS[method](ties, loads)
    buckled = False if is_zero(ties.compression) else ties.compression >= ties.critical_load()
    status = jnp.where(buckled, Status.BUCKLED, Status.OK)
    if (rounding := epsilon(jnp.asarray(ties.F[0][0]))) > 1e-10:
        doubtful = rounding * _magnification(ties, loads) > 1e-3
        status = jnp.where((status == Status.OK) & doubtful, Status.NOT_CONVERGED, status)

    def at(x: Position) -> State:
        state: State = fields.at(free_moment.fraction(x, L))
        return jax.tree.map(lambda value: guarded(value, status), state)

    def line() -> Line[State]:
        exact = method == "closed-form"
        if exact and loads.breaks and is_zero(ties.compression):
            # One sweep along the beam gives every piece, however many loads there are.
            return continuous.solve(beam).peak.line()
        return Line(loads.breaks, hair(1.0), fields.piece, exact)

    peak = Peak(line, status, lambda goal: list(map(fields.at, proofs.places(ties, goal))))
    reactions = [guarded(force / L, status) for force in free_moment.reactions(loads)]
    return Solution(at, peak, reactions, status)


def _magnification(ties: System, loads: free_moment.SpanLoads) -> Scalar:
    """A bound on the growth of rounding errors, by which float32 gives up on a row.

    They grow near buckling, in a taut tie, where thin layers lie far apart, and under loads that
    are very narrow or very near a support.
    """
    load = ties.compression / ties.critical_load()
    sandwich = section.EI_full(ties.beam) / section.EI_none(ties.beam)
    narrow = [b - a for _, a, b in loads.patches] + [a * (1 - a) for _, a in loads.points]
    narrow += [(b - a) ** 3 for _, a, b in loads.ramps]
    narrow += [(b - a) * (a + b) * (2 - a - b) for _, a, b in loads.patches]
    thin = total(jnp.where(width > 0, 1 / width, 0.0) for width in map(jnp.asarray, narrow))
    # A joint so stiff that its eigenvalue's square would overflow counts too.
    rigid = 1e-14 * ties.K[0] * ties.F[0][0] * ties.beam.length**2
    return 8 * (1 / (1 - load) + jnp.abs(load) + sandwich + thin + rigid)
