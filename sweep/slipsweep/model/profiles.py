"""The stresses through the depth of one beam, and the positions at which they govern."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from slipkernels import curved
from slipkernels.numerics.scalars import Scalar
from slipsweep.model.places import SolvedBeam, States
from slipsweep.study.keys import schema

# Of the length: how far the samples on either side of a jump lie from it.
BESIDE = 1e-7
MOST_PLACES = 4


class Part(NamedTuple):
    """A layer, or a gap, whose `layer` is None.

    `stress` is [position, level], from the top down. Where it is None, `why` says what is missing.
    """

    name: str
    layer: int | None
    levels: Any
    stress: Any
    why: str = ""


class Profile(NamedTuple):
    """`level` is "depth", below the top of the beam, or "radius"."""

    title: str
    quantity: str
    level: str
    parts: list[Part]


class Station(NamedTuple):
    """A sampled position. At a jump, `side` is "left" or "right"."""

    sample: int
    side: str


def straight_profiles(analysis: SolvedBeam, states: States) -> list[Profile]:
    normal, shear = zip(*_parts(analysis, states), strict=True)
    return [
        Profile("normal stress", "stress", "depth", list(normal)),
        Profile("shear stress", "shear_stress", "depth", list(shear)),
    ]


def _parts(analysis: SolvedBeam, states: States) -> Iterator[tuple[Part, Part]]:
    """The normal and the shear stress of each layer and gap."""
    structure, beam = analysis.structure, analysis.beam
    names, top = structure.layer_names, jnp.zeros(())
    plates = sum(len(layer.shape) for layer in beam.layers)
    # A hair inside each plate, since the stress jumps where the width does.
    steps = np.linspace(1e-5, 1 - 1e-5, np.clip(400 // plates, 8, 80) | 1)

    def pair(*tables: dict[str, Any]) -> jax.Array:
        outputs = [schema.Output(**keys) for keys in tables]
        return jax.vmap(lambda s: jnp.array([analysis.field(x, s) for x in outputs]))(states)

    def within(index: int, depths: jax.Array) -> Scalar:
        own = partial(analysis.summed, lambda part, state: part.cut(state, index).at(depths))
        return jax.vmap(own)(states)

    for i, (name, layer) in enumerate(zip(names, beam.layers, strict=True)):
        faces = ({"quantity": "stress", "layer": name, "face": f} for f in ("top", "bottom"))
        normal = Part(name, i, jnp.array([top, top + layer.depth]), pair(*faces))
        if structure.shape_is_known(i):
            sizes = jnp.array([plate.depth for plate in layer.shape])[:, None]
            depths = (jnp.cumsum(sizes, 0) + sizes * (steps - 1)).ravel()
            yield normal, Part(name, i, top + depths, within(i, depths))
        else:
            why = "has bars" if layer.bars else "shape not known"
            yield normal, normal._replace(stress=None, why=why)
        top += layer.depth
        if i == len(beam.joints) or not (joint := structure.interfaces[i]).gap:
            continue
        levels = jnp.array([top, top + beam.joints[i].gap])
        gap = Part(f"{name} / {names[i + 1]}", None, levels, jnp.zeros_like(normal.stress))
        top = levels[1]
        if joint.has_connectors:
            yield gap, gap._replace(stress=None, why="crossed by connectors")
        elif joint.width or all(x.has_shape for x in structure.layers[i : i + 2]):
            even = {"quantity": "shear_stress", "interface": i + 1}
            yield gap, gap._replace(stress=pair(even, even))
        else:
            yield gap, gap._replace(stress=None, why="width not known")


def curved_profiles(analysis: SolvedBeam, states: States) -> list[Profile]:
    beam, steps = analysis.beam, jnp.linspace(1, 0, 41)

    def parts(i: int, inside: Scalar) -> list[Part]:
        radii = inside + steps * beam.layers[i].depth
        own = partial(
            analysis.summed, lambda x, state: curved.layer_stresses(x.beam, state, radii, i)
        )
        found = jax.vmap(own)(states)
        return [Part(analysis.structure.layer_names[i], i, radii, stress) for stress in found]

    layers = parts(0, beam.joint_radius), parts(1, beam.inner_radius)
    return [
        Profile(f"{name} stress", f"{name}_stress", "radius", both)
        for name, *both in zip(curved.Stresses._fields, *layers, strict=True)
    ]


def governing(profile: Profile, x: np.ndarray) -> list[Station]:
    """Where the stress is highest and lowest, from left to right.

    Materials differ in strength, so a part's own extreme gets a place too, unless those already
    chosen come close to it.
    """
    known = [part.stress for part in profile.parts if part.stress is not None]
    known = [stress for stress in known if np.abs(stress).max() > 0]
    heights = [(sign * stress).max(axis=1) for stress in known for sign in (1, -1)]
    sizes = [np.abs(stress).max() for stress in known for _ in (1, -1)]
    if profile.quantity == "shear_stress":
        # It is as harmful in one sense as in the other.
        heights, sizes = list(map(np.maximum, heights[::2], heights[1::2])), sizes[::2]
        overall = [np.max(heights, axis=0)] if known else []
    else:
        overall = [np.max(heights[i::2], axis=0) for i in (0, 1) if known]
    wanted = [(height, max(sizes), 0.999) for height in overall]
    own = sorted(zip(heights, sizes, strict=True), key=lambda pair: -pair[0].max())
    places: list[Station] = []
    for height, size, enough in wanted + [(height, size, 0.9) for height, size in own]:
        peak = height.max()
        shown = any(height[place.sample] >= enough * peak for place in places)
        if not shown and peak > 0.02 * size and len(places) < MOST_PLACES:
            places.append(_place(height, x))
    return sorted(places)


def _place(height: np.ndarray, x: np.ndarray) -> Station:
    # Of equal peaks, the leftmost, whatever rounding says.
    at = int(np.argmax(height >= height.max() * (1 - 1e-9)))
    near = height[np.abs(x - x[at]) < 3 * BESIDE * x[-1]] < 0.999 * height[at]
    return Station(at, "left" if near[-1] else "right" if near[0] else "")
