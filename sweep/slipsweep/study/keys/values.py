"""A numeric field of the study file: what was written, and what the field requires."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict
from pydantic_core import core_schema

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.dimensions import Dimension
from slipsweep.formulas.parsing import Expression, Name, Number, call, parse_value

T = TypeVar("T", bound="Table")


@dataclass(frozen=True)
class Needs:
    """Annotates a field. A "position" must lie on the beam. `words` may stand for a value.

    A case's factor multiplies each "size" of a load, and creep divides each "stiffness".
    """

    dimension: Dimension | None = None
    sign: Literal["any", "positive", "not negative", "position", "share"] = "any"
    angle: bool = False
    words: tuple[str, ...] = ()
    role: Literal["", "size", "stiffness"] = ""

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read_or_word)

    def read_or_word(self, raw: object) -> "Value | str":
        if not (self.words and isinstance(raw, str) and raw.strip().isalpha()):
            return self.read(raw)
        if raw not in self.words:
            choices = " or ".join(map(quoted, self.words))
            raise StudyError(f"{quoted(raw)} is not known here. Give a value, or {choices}.")
        return raw

    def read(self, raw: object) -> "Value":
        if isinstance(raw, Value):  # from a catalogue
            return Value(raw.expression, raw.text, self)
        return Value(parse_value(raw), quoted(raw), self)


@dataclass(frozen=True)
class Value:
    expression: Expression
    text: str
    needs: Needs


class Table(BaseModel):
    """A TOML table with known keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, arbitrary_types_allowed=True, defer_build=True
    )


def walk(item: object, field: str = "") -> Iterator[tuple[str, Value]]:
    """Every numeric field inside, with its place in the file. Lists count from 1."""
    if isinstance(item, Value):
        yield field, item
    elif isinstance(item, list):
        for i, entry in enumerate(item, 1):
            yield from walk(entry, f"{field}[{i}]")
    elif isinstance(item, dict):
        for key, entry in item.items():
            yield from walk(entry, f"{field}.{quoted(key)[1:-1]}")
    elif isinstance(item, Table):
        for name, info in type(item).model_fields.items():
            yield from walk(getattr(item, name), f"{field}.{info.alias or name}".lstrip("."))


def with_leaves(
    item: Any, change: Callable[[Number | Name], Expression], bare: bool = False
) -> Any:
    """Any part of a study, with each number and name in its formulas changed.

    If `bare`, values lose the text that they were written as.
    """

    def changed(item: Any) -> Any:
        if isinstance(item, Number | Name):
            return change(item)
        if isinstance(item, Value):
            return Value(changed(item.expression), "" if bare else item.text, item.needs)
        if isinstance(item, Table):
            # In the schema's order, which unlike a set's is the same in every process.
            given = {name: value for name, value in item if name in item.model_fields_set}
            return item.model_copy(update=changed(given))
        if is_dataclass(item) and not isinstance(item, type):
            return replace(item, **changed({x.name: getattr(item, x.name) for x in fields(item)}))
        if isinstance(item, dict):
            return {key: changed(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return getattr(item, "_make", type(item))(map(changed, item))
        return item

    return changed(item)


def with_role(table: T, role: str, operation: str, by: Expression) -> T:
    """With an operation done on each of its own values that has this role; itself if none has."""
    own = {key: x for key, x in table if isinstance(x, Value) and x.needs.role == role}
    update = {k: replace(x, expression=call(operation, x.expression, by)) for k, x in own.items()}
    return table.model_copy(update=update) if own else table
