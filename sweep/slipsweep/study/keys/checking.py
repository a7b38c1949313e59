"""Check one TOML table against its schema, and word the first mistake for its author."""

import re
import typing
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from slipsweep.errors import StudyError, nearest, quoted
from slipsweep.study.keys.values import Table

T = TypeVar("T", bound=Table)

_EXPECTED = {
    "int_type": "a whole number without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets; repeated tables are headed like [[layers]]",
    "dict_type": "a table",
    "model_type": "a table",
    "bool_type": "true or false",
}
_UNIT_KEYS = {"unit", "units"}
_NO_UNIT = 'Remove it. An input has its unit with its number, as in "50 mm".'


def choose(word: object, choices: Iterable[str], what: str, field: str) -> str:
    """`word`, if it is one of the choices."""
    known = list(choices)
    if word is None:
        raise StudyError(f"is missing. {nearest('', known)}", field)
    if isinstance(word, str) and word in known:
        return word
    raise StudyError(f"{quoted(word)} is not {what}. {nearest(quoted(word)[1:-1], known)}", field)


def one_form(table: Table, keys: str, forms: list[str], field: str) -> None:
    """Of `keys`, the table must give exactly those of one of the forms."""
    given = given_keys(table) & set(keys.split())
    if given not in [set(form.split()) for form in forms]:
        choices = ", or ".join(" with ".join(form.split()) for form in forms)
        has = " and ".join(key for key in keys.split() if key in given) or "none of these"
        raise StudyError(f"give {choices}. It has {has}.", field)


def given_keys(table: Table) -> set[str]:
    fields = type(table).model_fields
    return {fields[name].alias or name for name in table.model_fields_set}


def read_table(schema: type[T], raw: object, field: str) -> T:
    try:
        return schema.model_validate(raw)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    # A misspelt key also shows as a missing one, but the misspelling is the cause.
    first = min(problems, key=lambda problem: problem["type"] != "extra_forbidden")
    for step in first["loc"]:
        if step in ("str", "int") and first["type"] != "extra_forbidden":
            break  # the name of one side of a union, not a key
        field += f"[{step + 1}]" if isinstance(step, int) else f".{quoted(step)[1:-1]}"
    raise StudyError(_describe(schema, first), field.lstrip("."))


def _describe(schema: type[Table], problem: ErrorDetails) -> str:
    kind, found, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        *path, key = problem["loc"]
        known = _keys(schema, path)
        hint = _NO_UNIT if key in _UNIT_KEYS and _UNIT_KEYS.isdisjoint(known) else ""
        return f"{quoted(key)} is not a key here. {hint or nearest(str(key), known)}"
    if kind == "missing":
        return "is missing. Add it."
    if isinstance(context.get("error"), StudyError):
        return str(context["error"])
    if kind == "literal_error":
        choices = re.findall("'(.+?)'", context["expected"])
        return f"{quoted(found)} is not allowed. {nearest(quoted(found)[1:-1], choices)}"
    if kind in _EXPECTED:
        return f"needs {_EXPECTED[kind]}, not {quoted(found)}."
    if kind in ("too_long", "too_short"):
        bound = "at most {max_length}" if kind == "too_long" else "at least {min_length}"
        return f"takes {bound.format(**context)} entries, not {len(found)}."
    return f"{quoted(found)} {problem['msg'].removeprefix('Input ')}."


def _keys(schema: Any, path: list[int | str]) -> list[str]:
    for step in path:
        if isinstance(step, str):
            schema = schema.model_fields[step].annotation
            while typing.get_args(schema):
                schema = typing.get_args(schema)[0]
    return [info.alias or name for name, info in schema.model_fields.items()]
