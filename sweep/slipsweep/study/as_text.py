"""Write a dict, or a study with replaced parameters, as the text of a study file.

That text is then read like any file, so its messages are the same, and results keep what ran.
"""

import datetime
import json
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike, fspath
from typing import Any

import numpy as np

from slipsweep.errors import StudyError, quoted
from slipsweep.study.keys.checking import choose


def as_text(tables: Mapping[str, Any]) -> str:
    """Inner tables are written inline, since the order of parameters decides that of the rows."""
    loose, blocks = [], []
    try:
        for name, table in tables.items():
            key = _key(name, "")
            listed = isinstance(table, list | tuple) and all(isinstance(x, Mapping) for x in table)
            if isinstance(table, Mapping):
                blocks.append([f"[{key}]", *_pairs(table, name)])
            elif listed and table:
                blocks += [
                    [f"[[{key}]]", *_pairs(x, f"{name}[{i}]")] for i, x in enumerate(table, 1)
                ]
            else:
                loose.append(f"{key} = {_value(table, name)}")
    except RecursionError:
        raise StudyError("a value is nested too deeply or is too long. Simplify it.") from None
    return "\n\n".join("\n".join(lines) for lines in [loose, *blocks] if lines) + "\n"


def with_parameters(source: str, tables: dict[str, Any], changes: Mapping[str, Any]) -> str:
    """`tables` are those of `source`. Its comments stay, unless its layout is in the way."""
    import tomlkit

    if not isinstance(old := tables.get("parameters", {}), dict):
        return source  # Reading it gives the cause.
    for name in changes:
        choose(str(name), list(old), "a parameter", "--set")
    plain = as_text(tables | {"parameters": old | dict(changes)})
    with suppress(ValueError, RecursionError, tomlkit.exceptions.TOMLKitError):
        document: Any = tomlkit.parse(source)
        for name, value in changes.items():
            document["parameters"][name] = tomlkit.value(_value(value, name))
        if as_text(tomllib.loads(edited := tomlkit.dumps(document))) == plain:
            return edited
    return plain


def _pairs(table: Mapping[Any, Any], field: str) -> list[str]:
    return [
        f"{_key(key, field)} = {_value(value, f'{field}.{quoted(key)[1:-1]}')}"
        for key, value in table.items()
    ]


def _key(key: object, field: str) -> str:
    if not isinstance(key, str):
        raise StudyError(f"the key {quoted(key)} is not text. Put it in quotes.", field)
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key, field)


def _value(value: Any, field: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(int(value)) if value.bit_length() < 10_000 else hex(abs(value))
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if isinstance(value, str | PathLike):
        text = json.dumps(fspath(value), ensure_ascii=False)
        return re.sub("[\x7f\ud800-\udfff]", lambda sign: f"\\u{ord(sign[0]):04x}", text)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value, field)) + " }"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(_value(x, f"{field}[{i}]") for i, x in enumerate(value, 1)) + "]"
    # Not through np.asarray, which would drop the unit of a quantity.
    if hasattr(value, "tolist") and type(listed := value.tolist()) is not type(value):
        return _value(listed, field)
    remedy = 'Give a number, text such as "50 mm", a list or a dict.'
    if value is None:
        raise StudyError("is None. Give a value, or leave it out.", field)
    if field == "data.file":
        remedy = "Give a path, or pass a DataFrame as data."
    raise StudyError(f"a study cannot hold a {type(value).__name__}. {remedy}", field)
