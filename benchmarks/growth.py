"""Studies that repeat one thing many times. Each function gives the text of a study file."""

from collections.abc import Callable

_DEAD = '[[loads]]\nname = "dead"\ntype = "uniform"\nvalue = "3 kN/m"\n'
_LIVE = '[[loads]]\nname = "live"\ntype = "uniform"\nvalue = "2 kN/m"\n'
_JOINT = '[[interfaces]]\nstiffness = "= K"\nspacing = "200 mm"\n'


def _beam(spans: int = 1, stiffnesses: int = 100) -> str:
    lengths = ", ".join(['"= L"'] * spans)
    return (
        '[parameters]\nL = { from = "4 m", to = "9 m", steps = 50 }\n'
        f'K = {{ from = "5 kN/mm", to = "500 kN/mm", steps = {stiffnesses}, scale = "log" }}\n'
        f"[beam]\nspans = [{lengths}]\n"
    )


def _slab(more: str = "") -> str:
    return f'[[layers]]\nwidth = "625 mm"\ndepth = "60 mm"\nE = "31 GPa"\n{more}'


def _timber(depth: int = 280, more: str = "") -> str:
    return f'[[layers]]\nwidth = "120 mm"\ndepth = "{depth} mm"\nE = "11.5 GPa"\n{more}'


def _floor(spans: int = 1, joint: str = _JOINT) -> str:
    return _beam(spans) + _slab() + _timber() + joint


def _stack(count: int, more: str = "") -> str:
    return _slab(more) + _timber(40, more) * (count - 1) + _JOINT * (count - 1)


def _extremes(more: str = "") -> str:
    return (
        f'[outputs]\nw = {{ quantity = "deflection", at = "max"{more} }}\n'
        f's = {{ quantity = "slip", at = "max"{more} }}\n'
        f'sig = {{ quantity = "stress", face = "bottom", at = "max"{more} }}\n'
    )


def _at(share: float) -> str:
    return f'"= L * {share:.6f}"'


def cases(count: int) -> str:
    """Each has its own factors and creep, and two extremes."""
    text = _beam() + _slab("creep = 2.5\n") + _timber(more="creep = 0.6\n") + _JOINT + _DEAD + _LIVE
    for i in range(count):
        text += f"[cases.c{i}]\nloads = {{ dead = {1 + i * 0.01}, live = {1.5 - i * 0.01} }}\n"
        text += f"creep = {i / count:.3f}\n"
    return f"{text}[outputs]\n" + "".join(
        f'w{i} = {{ quantity = "deflection", at = "max", case = "c{i}" }}\n'
        f's{i} = {{ quantity = "stress", face = "bottom", at = "max", case = "c{i}" }}\n'
        for i in range(count)
    )


def pattern(spans: int) -> str:
    case = '[cases.p]\npattern = ["live"]\n'
    return _floor(spans) + _DEAD + _LIVE + case + _extremes(', case = "p"')


def layers(count: int) -> str:
    return _beam() + _stack(count) + _DEAD + _extremes()


def vibrating_layers(count: int) -> str:
    """On three spans, with a frequency."""
    stack = _stack(count, 'density = "500 kg/m^3"\n')
    return _beam(3, 20) + stack + _DEAD + _extremes() + 'f1 = { quantity = "frequency" }\n'


def points(count: int) -> str:
    load = '[[loads]]\ntype = "point"\nvalue = "1 kN"\nat = {}\n'
    loads = "".join(load.format(_at((i + 0.5) / count)) for i in range(count))
    return _floor() + loads + _extremes()


def zones(count: int) -> str:
    entries = [
        f'{{ to = {_at((i + 1) / count)}, spacing = "{100 + 50 * (i % 3)} mm" }}'
        for i in range(count - 1)
    ]
    listed = ", ".join([*entries, '{ spacing = "100 mm" }'])
    joint = f'[[interfaces]]\nstiffness = "= K"\nzones = [{listed}]\n'
    return _floor(joint=joint) + _DEAD + _extremes()


def outputs(count: int) -> str:
    quantities = "deflection", "slip", "moment", "shear"
    return f"{_floor()}{_DEAD}[outputs]\n" + "".join(
        f'o{i} = {{ quantity = "{quantities[i % 4]}", at = {_at((i + 0.5) / count)} }}\n'
        for i in range(count)
    )


# Large, but within the limits of a study.
LARGE: dict[str, tuple[Callable[[int], str], int]] = {
    "cases-40": (cases, 40),
    "pattern-30": (pattern, 30),
    "layers-30": (layers, 30),
    "nine-layers": (vibrating_layers, 9),
    "points-200": (points, 200),
    "zones-200": (zones, 200),
    "outputs-1000": (outputs, 1000),
}
