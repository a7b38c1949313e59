"""What went in, and what produced the results."""

import json
import tomllib
from collections.abc import Mapping
from typing import Any

from slipsweep.report.display import column_unit, number
from slipsweep.report.page import markup
from slipsweep.study.study import Study


def as_written(entry: object) -> str:
    if isinstance(entry, dict):
        return ", ".join(f"{key} = {_inner(value)}" for key, value in entry.items())
    if isinstance(entry, list):
        items = [_inner(x) for x in entry[:12]]
        return f"[{', '.join(items)}{f', ... {len(entry):,} in all' * (len(entry) > 12)}]"
    return (
        entry.removeprefix("=").strip()
        if isinstance(entry, str)
        else json.dumps(entry, default=str)
    )


def _inner(entry: object) -> str:
    return f"({as_written(entry)})" if isinstance(entry, dict) else as_written(entry)


def parameter_tables(study: Study) -> dict[str, dict[str, Any]]:
    """The parameters that were written as tables, such as { from, to, steps }."""
    written = tomllib.loads(study.text).get("parameters", {})
    return {name: entry for name, entry in written.items() if isinstance(entry, dict)}


def show_inputs(study: Study) -> list[str]:
    """Each entry as it was written, which keeps its author's units."""
    lines = []
    for key, entry in tomllib.loads(study.text).items():
        if key in ("parameters", "curves", "cases", "outputs", "checks", "measured"):
            lines += [[key, name, as_written(value)] for name, value in entry.items()]
        elif isinstance(entry, list):
            lines += [[key, str(i), as_written(value)] for i, value in enumerate(entry, 1)]
        else:
            lines.append([key, "", as_written(entry)])
    return [markup.table(["table", "entry", "as written"], lines)]


def describe_row(study: Study, row: Mapping[str, float], most: int = 20) -> str:
    parts = []
    for name, value in list(row.items())[:most]:
        unit = column_unit(study, name, value)
        shown = study.texts[name].names[int(value)] if name in study.texts else value
        parts.append(f"{name} = {number(shown, unit, 4)} {unit.text}".strip())
    return ", ".join(parts) + ", ..." * (len(row) > most)


def show_origin(study: Study, facts: Mapping[str, str], versions: Mapping[str, str]) -> list[str]:
    listed = ", ".join(f"{name} {version}" for name, version in versions.items())
    lines = [*facts.items(), ("method", study.method), ("versions", listed)]
    return [markup.table([], lines), markup.listing(study.text)]
