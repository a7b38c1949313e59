"""Parts of a study that differ only in their numbers, which one loop or one array can serve.

So the size of the program does not depend on how many cases, outputs or limits there are.
"""

from collections import defaultdict
from collections.abc import Container, Mapping
from itertools import count
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from slipkernels.numerics.scalars import Scalar, array
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.parsing import Expression, Name, Number
from slipsweep.study.keys.values import with_leaves

K = TypeVar("K")
T = TypeVar("T")


class Alike(NamedTuple, Generic[K, T]):
    """`common` is each of the members, once its new names have their values from `columns`."""

    members: list[K]
    common: T
    columns: dict[str, jax.Array]


def gather(
    items: Mapping[K, T], values: Mapping[str, Scalar], fewest: int, kept: Container[str] = ()
) -> list[Alike[K, T]]:
    """Each group of at least `fewest`. A name with a value counts as a number, unless `kept`."""
    if len(items) < fewest:
        return []

    def is_number(leaf: Number | Name) -> bool:
        return isinstance(leaf, Number) or (leaf.name in values and leaf.name not in kept)

    groups: dict[str, dict[K, list[Expression]]] = defaultdict(dict)
    for key, item in items.items():
        numbers: list[Expression] = []

        def blank(leaf: Number | Name, numbers: list[Expression] = numbers) -> Expression:
            numbers += [leaf] * is_number(leaf)
            return Name("") if is_number(leaf) else leaf

        groups[repr(with_leaves(item, blank, bare=True))][key] = numbers

    def alike(group: dict[K, list[Expression]]) -> Alike[K, T]:
        each, columns = zip(*group.values(), strict=True), dict[str, jax.Array]()

        def named(leaf: Number | Name) -> Expression:
            if not is_number(leaf) or len(set(own := next(each))) == 1:
                return leaf
            name = f"@{next(_serial)}"
            columns[name] = array([evaluate(x, values, jnp) for x in own])
            return Name(name)

        common = with_leaves(items[next(iter(group))], named)
        return Alike(list(group), common, columns)

    return [alike(group) for group in groups.values() if len(group) >= fewest]


_serial = count()
