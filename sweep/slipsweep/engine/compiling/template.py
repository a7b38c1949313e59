"""A study with its numbers taken out, so that one compiled function serves every edit of them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slipsweep.formulas.parsing import Expression, Name, Number
from slipsweep.study.keys.values import with_leaves
from slipsweep.study.lookup.properties import Property
from slipsweep.study.parameters.kinds import Axis, FromTable, Parameter, Unknown
from slipsweep.study.study import Study


class Template(NamedTuple):
    """`numbers` must be given to `study` as if they were parameters."""

    study: Study
    numbers: dict[str, float]


def template(study: Study, editable: bool) -> Template:
    """The study of one row, whatever gives the values that vary.

    Unless `editable`, its numbers stay in, where the compiler can work with them.
    """
    given: dict[str, Parameter] = {
        name: FromTable() if isinstance(parameter, Axis | Unknown | Property) else parameter
        for name, parameter in study.parameters.items()
    }
    study = replace(
        study, parameters=given, data=None, sampling=None, texts={}, checks={}, objective=None
    )
    if not editable:
        return Template(study, {})
    # By identity, since limits share the numbers that they are about.
    names: dict[int, Name] = {}
    numbers: dict[str, float] = {}

    def lifted(item: Any, take: bool) -> Any:
        def named(leaf: Number | Name) -> Expression:
            if take and isinstance(leaf, Number) and id(leaf) not in names:
                names[id(leaf)] = Name(f"#{len(names)}")
                numbers[names[id(leaf)].name] = leaf.value
            return names.get(id(leaf), leaf)

        return with_leaves(item, named)

    parts = {
        name: getattr(study, name) for name in ("parameters", "structure", "outputs", "keep", "aim")
    }
    study = replace(
        study,
        **lifted(parts, True),
        limits=lifted(study.limits, False),
        constants=dict.fromkeys(study.constants, np.float64("nan")),
    )
    return Template(study, numbers)
