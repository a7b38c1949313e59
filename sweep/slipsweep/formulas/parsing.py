"""The formula grammar. Text becomes a tree of known operations and is never executed."""

import math
import re
from dataclasses import dataclass, field
from typing import TypeAlias

from slipsweep.errors import StudyError, listed, quoted
from slipsweep.formulas.functions import FUNCTIONS
from slipsweep.formulas.reductions import REDUCTIONS
from slipsweep.formulas.units import NUMBER, Unit, parse_quantity, parse_unit

MAX_LENGTH = 4000
MAX_DEPTH = 100

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
RESERVED = ("pi", "and", "or", "not")
BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
BINDING["**"] = 8
_WORD, _QUOTED = r"[^\W\d]\w*", r"'[^']*'|\"[^\"]*\""
_UNIT = r"\[[^\[\]]*\]"
_TOKEN = re.compile(rf"{NUMBER}|{_WORD}(?:\.{_WORD})?|{_QUOTED}|{_UNIT}|\*\*|[<>=!]=|\S")
# `timber.f_m` is one name, and so is `timber == 'C24'`: the two, with this between them.
IS = " is "


@dataclass(frozen=True)
class Number:
    """A value in SI, with the unit that it was written in."""

    value: float
    unit: Unit | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    operation: str
    arguments: tuple["Expression", ...]
    depth: int = field(default=1, compare=False, repr=False)


Expression: TypeAlias = Number | Name | Call


def call(operation: str, *arguments: Expression) -> Call:
    depth = 1 + max(a.depth if isinstance(a, Call) else 0 for a in arguments)
    return Call(operation, arguments, depth)


def names(expression: Expression) -> set[str]:
    if isinstance(expression, Call):
        return set().union(*map(names, expression.arguments))
    return {expression.name} if isinstance(expression, Name) else set()


def owned(name: str) -> tuple[str, ...] | None:
    """The parts of a name that belongs to another.

    >>> owned("timber.f_m"), owned("timber is C24"), owned("timber")
    (('timber', '.', 'f_m'), ('timber', ' is ', 'C24'), None)
    """
    match = re.fullmatch(rf"(\w+)(\.|{IS})(.*)", name, re.DOTALL)
    return match.groups() if match else None


def parse_value(raw: object) -> Expression:
    """A number, a quantity or a formula, as it comes from the TOML file."""
    if isinstance(raw, str):
        if raw.lstrip().startswith("="):
            return _Parser(raw).formula()
        return Number(*parse_quantity(raw))
    if isinstance(raw, bool) or not isinstance(raw, int | float):
        kind = {"list": "a list", "dict": "a table"}.get(type(raw).__name__)
        remedy = 'To vary it, name it in [parameters] and write "= name" here.' if kind else ""
        raise StudyError(
            f'needs a number, a quantity such as "50 mm" or a formula, not '
            f"{kind or quoted(raw)}. {remedy}".strip()
        )
    if not abs(raw) < 1e308:
        raise StudyError(f"{quoted(raw)} is not a finite number. Give a real value.")
    return Number(float(raw))


class _Parser:
    """Precedence climbing, with Python's order of operations."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise StudyError(f"the formula is over {MAX_LENGTH} characters. Split it up.")
        self.text = text
        self.repeated = 0  # nodes that chains of comparisons hold twice
        tokens = _TOKEN.findall(text.lstrip()[1:].replace("−", "-"))
        self.tokens = ["", *("**" if token == "^" else token for token in reversed(tokens))]

    def formula(self) -> Expression:
        tree = self._expression(0, 0)
        self._expect("")
        for text in sorted(filter(_is_quoted, names(tree))):
            raise StudyError(
                f"{quoted(self.text)} has an unexpected {quoted(text)}. A name in quotes can only "
                "be compared with a column of names, as in timber == 'C24'."
            )
        return tree

    def _unexpected(self, token: str) -> StudyError:
        if not token:
            return StudyError(f"{quoted(self.text)} ends too soon. Complete it.")
        if token[0] in "[]":
            remedy = "A unit stands in one pair of square brackets after a number, as in 20 [mm]."
        elif token[0].isalnum():
            remedy = "Put an operator before it, or a unit in square brackets, as in 20 [mm]."
        else:
            remedy = (
                "Formulas have + - * / ** ^, comparisons, and, or, not, pi and "
                f"{', '.join(FUNCTIONS)}; decimals take a point."
            )
        return StudyError(f"{quoted(self.text)} has an unexpected {quoted(token)}. {remedy}")

    def _expect(self, token: str) -> None:
        if self.tokens[-1] != token:
            raise self._unexpected(self.tokens[-1])
        self.tokens.pop()

    def _expression(self, binding: int, depth: int) -> Expression:
        _check_depth(depth)
        left = self._operand(depth + 1)
        compared: Expression | None = None
        while BINDING.get(self.tokens[-1], 0) > binding:
            operator = self.tokens.pop()
            right = self._expression(BINDING[operator] - (operator == "**"), depth + 1)
            if operator in COMPARISONS and compared is not None:
                left = call("and", left, call(operator, compared, right))
                self.repeated += _size(compared)
                if self.repeated > 2 * MAX_LENGTH:
                    raise StudyError("the formula chains too many comparisons. Split it up.")
            else:
                left = _named(operator, left, right) or call(operator, left, right)
            compared = right if operator in COMPARISONS else None
            _check_depth(left.depth if isinstance(left, Call) else 0)
        return left

    def _operand(self, depth: int) -> Expression:
        token = self.tokens.pop()
        if token == "(":
            inner = self._expression(0, depth)
            self._expect(")")
            return inner
        if token in ("-", "+", "not"):
            inner = self._expression(3 if token == "not" else 7, depth)
            return inner if token == "+" else call({"-": "negate"}.get(token, token), inner)
        if token == "pi":
            return Number(math.pi)
        if re.fullmatch(NUMBER, token):
            return self._number(token)
        if _is_quoted(token):
            return Name(token)
        if not all(map(str.isidentifier, token.split("."))) or token in RESERVED:
            raise self._unexpected(token)
        return self._function(token, depth) if self.tokens[-1] == "(" else Name(token)

    def _number(self, digits: str) -> Number:
        if not re.fullmatch(_UNIT, self.tokens[-1]):
            return Number(parse_quantity(digits)[0])
        # On its own first, so that a mistake in it is not read as more of the number.
        unit = parse_unit(self.tokens.pop()[1:-1])
        return Number(*parse_quantity(f"{digits} {unit.text}"))

    def _function(self, name: str, depth: int) -> Expression:
        if name not in FUNCTIONS:
            # No guess, since "asin" and "sinh" are not misspellings of "sin".
            raise StudyError(f"{quoted(name)} is not a function. {listed(FUNCTIONS)}")
        arguments: list[Expression] = []
        while not arguments or self.tokens[-1] == ",":
            self.tokens.pop()
            arguments.append(self._expression(0, depth))
        self._expect(")")
        fewest, most = FUNCTIONS[name].fewest, FUNCTIONS[name].most
        if not fewest <= len(arguments) <= most:
            count = f"{fewest} to {most}" if most > fewest else str(most)
            raise StudyError(f"{name} takes {count} argument(s), not {len(arguments)}.")
        if name in REDUCTIONS and not isinstance(arguments[1], Name):
            raise StudyError(f"{name}(y, x) runs along a curve. Give its name from [curves] as x.")
        return call(name, *arguments)


def _is_quoted(token: str) -> bool:
    return bool(re.fullmatch(_QUOTED, token))


def _named(operator: str, *sides: Expression) -> Expression | None:
    """A name's comparison with a text in quotes, if it is one."""
    words = sorted((side.name for side in sides if isinstance(side, Name)), key=_is_quoted)
    if operator in ("==", "!=") and words[1:] and words[0].isidentifier() and _is_quoted(words[1]):
        same = Name(words[0] + IS + words[1][1:-1])
        return same if operator == "==" else call("not", same)
    return None


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise StudyError(f"the formula is over {MAX_DEPTH} levels deep. Split it up.")


def _size(expression: Expression) -> int:
    """Nodes in the tree. `a < b < c` holds b twice, so nesting such chains doubles it."""
    return 1 + sum(map(_size, expression.arguments)) if isinstance(expression, Call) else 1
