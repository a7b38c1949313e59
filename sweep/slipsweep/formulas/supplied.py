"""An operation that brings its own function, for one that rests on a table of numbers."""

from collections.abc import Callable
from typing import Any, Self


class Supplied(str):
    """It is a name like any other operation's, so it passes through all that rewrites formulas.

    Results and compiled code are recognised by the name alone, so that must hold a digest of all
    that `apply(xp, *arguments)` rests on.
    """

    apply: Callable[..., Any]

    def __new__(cls, name: str, apply: Callable[..., Any]) -> Self:
        self = super().__new__(cls, name)
        self.apply = apply
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Supplied, (str(self), self.apply)
