"""A formula's tree as text. It is the tree that was worked out, so the two cannot differ."""

from collections.abc import Callable

from slipsweep.formulas.parsing import BINDING, COMPARISONS, Call, Expression, Name, Number

Leaf = Callable[[Number | Name], str]

_SIGNS = {"*": "×", "-": "−", "**": "^", "<=": "≤", ">=": "≥", "!=": "≠"}
_PREFIXES = {"negate": ("−", 7), "not": ("not ", 3)}
_ATOM = 10


def as_formula(expression: Expression, leaf: Leaf) -> str:
    """`leaf` gives the text of each number and name."""
    return _text(expression, leaf)[0]


def _text(expression: Expression, leaf: Leaf) -> tuple[str, float]:
    """With how tightly it binds."""
    if not isinstance(expression, Call):
        return _leaf(leaf(expression))

    def inner(argument: Expression, least: float, signed: bool = False) -> str:
        text, binding = _text(argument, leaf)
        return f"({text})" if binding < least or (signed and text[0] == "−") else text

    name, arguments = expression.operation, expression.arguments
    name = "/" if name == "~share" else name
    if name in _PREFIXES:
        sign, binding = _PREFIXES[name]
        return sign + inner(arguments[0], 6.5 if name == "negate" else 4, True), binding
    if name not in BINDING:
        return f"{name.lstrip('~')}({', '.join(inner(x, 0) for x in arguments)})", _ATOM
    binding, (a, b) = BINDING[name], arguments
    if name == "**":
        return f"{inner(a, _ATOM)}^{inner(b, _ATOM)}", binding
    left = inner(a, binding + 0.5 * (name in COMPARISONS))
    return f"{left} {_SIGNS.get(name, name)} {inner(b, binding + 0.5, binding > 4)}", binding


def _leaf(text: str) -> tuple[str, float]:
    """A quantity holds together like a product, unless its unit has operators of its own."""
    if " == " in text:
        return text, BINDING["=="]
    if "/" in text or "*" in text:
        return text, 5.5
    return text, 7 if " " in text or text[0] == "−" else _ATOM
