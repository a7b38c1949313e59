"""The laws that a connector can follow, and what a formula of `slip` must meet to be one."""

from collections.abc import Iterator
from enum import Enum
from itertools import pairwise

import numpy as np

from slipsweep.errors import StudyError
from slipsweep.formulas.dimensions import LENGTH
from slipsweep.formulas.inference import Inferred
from slipsweep.formulas.parsing import Call, Expression, Name, Number, call, names
from slipsweep.study.keys import schema
from slipsweep.study.keys.checking import choose, given_keys, one_form
from slipsweep.study.keys.values import Value
from slipsweep.study.parameters.scope import Scope

SLIP = "slip"
# In metres. The law is checked at these, which reach past any connector's failure.
SAMPLES = np.concatenate([np.geomspace(1e-6, 1e-3, 12), np.geomspace(1.25e-3, 0.1, 20)])
SMALL = 1e-9, 1e-11


class JointLaw(Enum):
    """Each has its word, and the sets of keys that may give its constants."""

    linear = "linear", ["stiffness", ""]
    foschi = "foschi", ["stiffness P0 P1"]
    elastic_plastic = "elastic-plastic", ["stiffness P0 P1", "stiffness P0"]
    formula = "formula", ["force"]

    def __init__(self, word: str, forms: list[str]) -> None:
        self.word, self.forms = word, forms
        self.keys = list(dict.fromkeys(" ".join(forms).split()))


LAWS = {law.word: law for law in JointLaw}


def check_constants(interface: schema.Interface, field: str) -> None:
    """The interface gives what its law needs, and nothing that only another law takes."""
    law = LAWS[choose(interface.law, LAWS, "a law", f"{field}.law")]
    # A stiffness that is out of place is best told by the forms.
    given = given_keys(interface) - {"stiffness"}
    for other in JointLaw:
        if foreign := [key for key in other.keys if key in given and key not in law.keys]:
            raise StudyError(
                f'{foreign[0]} needs law = "{other.word}". Set that, or remove {foreign[0]}.',
                f"{field}.law",
            )
    every = dict.fromkeys(key for other in JointLaw for key in other.keys)
    one_form(interface, " ".join(every), law.forms, field)


def is_law(field: str) -> bool:
    return field.startswith("interfaces[") and field.endswith("].force")


def at_slip(force: Expression, slip: Expression) -> Expression:
    if isinstance(force, Call):
        return call(force.operation, *(at_slip(argument, slip) for argument in force.arguments))
    return slip if force == Name(SLIP) else force


def check_law(scope: Scope, field: str, force: Value) -> None:
    if SLIP in scope.dimensions:
        raise StudyError("a law's formula needs this name. Rename it.", f"parameters.{SLIP}")
    if SLIP not in names(force.expression):
        raise StudyError('must depend on slip, as in "= foschi(slip, K, P0, P1)".', field)
    scope.dimensions[SLIP] = Inferred(LENGTH, True)
    scope.check(field, force)
    del scope.dimensions[SLIP]


def demands(force: Value) -> Iterator[tuple[Expression, Expression, str, bool]]:
    """Each is a value that must not exceed another, a message, and whether it must be less."""

    def at(slip: float) -> Expression:
        return at_slip(force.expression, Number(float(slip)))

    first, second = (call("/", at(slip), Number(slip)) for slip in SMALL)
    start = f"{force.text} must start at zero, with a finite slope above zero. Leave out any slack."
    apart = call("abs", call("-", first, second))
    yield apart, call("*", Number(0.01), first), start, True
    for a, b in pairwise(SAMPLES):
        message = f"{force.text} falls near a slip of {1e3 * b:.2g} mm. Keep it level."
        # A plateau may wobble in its last digits.
        yield at(a), call("*", Number(1 + 1e-9), at(b)), message, False
