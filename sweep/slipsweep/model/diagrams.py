"""The fields along one beam, for drawing."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import actions
from slipkernels.numerics import Scalar
from slipsweep.model.analysis import Analysis
from slipsweep.model.row import parameters
from slipsweep.study import dimensions as d
from slipsweep.study import schema
from slipsweep.study.inference import Inferred
from slipsweep.study.outputs import QUANTITIES
from slipsweep.study.study import Study


class Diagram(NamedTuple):
    title: str
    dimension: Inferred
    x: Scalar
    curves: dict[str, Scalar]
    x_title: str = "position"
    x_dimension: Inferred = Inferred(d.LENGTH)


@np.errstate(all="ignore")
def diagrams(study: Study, given: Mapping[str, Scalar]) -> list[Diagram]:
    analysis = Analysis(study, parameters(study, given))
    layers, length = analysis.structure.layer_names, analysis.beam.length
    # Two points at each load, so that a jump is drawn upright.
    breaks = [x + side * length for x in actions.breaks(analysis.beam) for side in (-1e-9, 0.0)]
    even = length * (1 - np.cos(np.linspace(0, np.pi, 401))) / 2
    x = jnp.sort(jnp.clip(jnp.concatenate([even, jnp.array(breaks)]), 0, length))
    states = jax.vmap(analysis.solution.at)(x)

    def diagram(quantity: str, curves: dict[str, dict[str, object]]) -> Diagram:
        found = {
            label: analysis.field(schema.Output(quantity=quantity, **keys), states)  # type: ignore[arg-type]
            for label, keys in curves.items()
        }
        dimension = Inferred(QUANTITIES[quantity].dimension)
        return Diagram(quantity.replace("_", " "), dimension, x, found)

    joints: dict[str, dict[str, object]] = {
        f"{upper} / {lower}": {"interface": i}
        for i, (upper, lower) in enumerate(zip(layers, layers[1:], strict=False), 1)
    }
    each: dict[str, dict[str, object]] = {name: {"layer": name} for name in layers}
    faces: dict[str, dict[str, object]] = {
        f"{name}, {face}": {"layer": name, "face": face}
        for name in dict.fromkeys([layers[0], layers[-1]])
        for face in ("top", "bottom")
    }
    return [
        diagram("deflection", {"": {}}),
        diagram("slip", joints),
        diagram("moment", {"whole section": {}} | each),
        diagram("shear", {"": {}}),
        diagram("axial_force", each),
        diagram("stress", faces),
    ]
