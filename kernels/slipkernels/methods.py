"""When an exact method applies. It imports no JAX, so that a study can ask before it is solved."""

from typing import NamedTuple


class Traits(NamedTuple):
    """All that decides it, of one straight beam."""

    plain: bool  # one span on two plain pins, with one section all along
    timoshenko: bool
    held: bool
    pushed: bool  # by an axial load
    turned: bool  # by a couple
    rotation_springs: bool
    zoned_layers: bool
    nonlinear_joints: bool
    parting: bool  # layers that may separate
    uneven_mass: bool
    rising_mass: bool
    hinged: bool = False
    bedded: bool = False  # on a foundation


def _first(obstacles: dict[str, bool]) -> str | None:
    return next((cause for cause, applies in obstacles.items() if applies), None)


def nonlinear(x: Traits) -> str | None:
    """What keeps the effects of loads from adding up, if anything does."""
    return _first(
        {"an axial load": x.pushed, "held ends": x.held, "nonlinear connectors": x.nonlinear_joints}
    )


def inexact(x: Traits) -> str | None:
    """What keeps the statics from having an exact solution, if anything does."""
    return _first(
        {
            "an axial load, unless it is one even span on plain pins": x.pushed and not x.plain,
            "a spring against a Timoshenko layer's rotation": x.timoshenko and x.rotation_springs,
            "a couple on a Timoshenko layer": x.timoshenko and x.turned,
            "zones in a Timoshenko beam's layer": x.timoshenko and x.zoned_layers,
            "held ends": x.held,
            "nonlinear connectors": x.nonlinear_joints,
            "layers that separate": x.parting,
            "hinges": x.hinged,
            "a foundation": x.bedded,
        }
    )


def inexact_frequency(x: Traits) -> str | None:
    """Likewise for the frequencies of a beam whose statics have one."""
    pushed = x.pushed and x.uneven_mass
    return _first({"a rising mass": x.rising_mass, "an axial load and an uneven mass": pushed})


def require(obstacle: str | None) -> None:
    if obstacle:
        raise ValueError(f"A beam with {obstacle} has no exact solution. Use slipkernels.fe.")
