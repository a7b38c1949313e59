"""The page of a series of connector tests, from the folder that `connector` wrote."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from slipsweep.errors import StudyError
from slipsweep.pushout.files import TABLES
from slipsweep.pushout.measures import UNITS
from slipsweep.report.connector import shown, unit_shown
from slipsweep.report.page import markup
from slipsweep.store.folder import CONNECTOR_MARK
from slipsweep.text import read_bytes

MOST_LINES, MOST_PICTURES, MOST_BYTES = 1000, 60, 16 << 20
_REMEDY = "Run slipsweep connector again with --overwrite."
_STATISTICS = ["mean", "sd", "low", "high", "characteristic"]
_MEANINGS = {
    "F_max": "the greatest force; for timber, up to 15 mm of slip",
    "slip_at_max": "the slip at F_max",
    "k_s": "the slip modulus, from 0.1 to 0.4 F_est on first loading",
    "k_e": "the elastic slip modulus, from a loop of unloading and reloading",
    "k_70": "the secant at 0.7 F_max",
    "F_yield": "the yield force of the elastic-plastic curve of equal area",
    "ductility": "that curve's last slip over its slip at yield",
    "F_peak": "the greatest force of the whole record",
    "P_Rk": "0.9 of the least F_peak in the series",
    "slip_capacity": "the last slip at P_Rk",
    "k_sc": "the secant at 0.7 P_Rk",
}
_EARLIER = (
    "An earlier release wrote this folder. Its F_yield and ductility rest on F_max and on the "
    f"first fall of the force, not on F_peak and the last. {_REMEDY}"
)


class _SeriesMark(BaseModel):
    connectors: int
    estimate: float | None
    pictures: list[str]
    rules: str = "timber"


def connector_page(path: Path) -> str:
    mark = _mark(path / CONNECTOR_MARK)
    specimens = _table(path / TABLES[0], ["group", "notes"], ["F_max"])
    series = _table(path / TABLES[1], ["parameter"], ["count", "cov", *_STATISTICS])
    names, count = [name for name in UNITS if name in specimens], len(specimens)
    estimate = "each specimen's F_max"
    if mark.estimate is not None:
        estimate = f"{shown('F_max', mark.estimate)} kN for a whole specimen"
    summary = (
        f"{count:,} specimen{'s' * (count != 1)}, by the rules for {mark.rules}. Values are for "
        f"one connector, of {mark.connectors:,} in a specimen. F_est is {estimate}."
    )
    sections = {
        "Specimens": _specimens(specimens, names),
        "The series": _series(series) if count > 1 else [],
        "Records": _pictures(path, list(specimens["group"]), mark.pictures),
        "Definitions": [
            markup.table([], [[name, _MEANINGS[name]] for name in names]),
            markup.paragraph("No conformity with a standard is claimed."),
        ],
    }
    pieces = [markup.paragraph(summary), markup.notice(_EARLIER) * ("F_peak" not in names)]
    pieces += [markup.section(title, own) for title, own in sections.items()]
    return markup.document(f"Connector tests in {path.resolve().name}", pieces)


def _mark(file: Path) -> _SeriesMark:
    content = read_bytes(file, MOST_BYTES)
    try:
        return _SeriesMark.model_validate_json(content)
    except ValueError:
        raise StudyError(f"is damaged. {_REMEDY}", file=file) from None


def _table(file: Path, texts: list[str], numbers: list[str]) -> pd.DataFrame:
    try:
        with pq.ParquetFile(file) as stored:
            frame: pd.DataFrame = stored.read().to_pandas()
        numbers = [*numbers, *(name for name in UNITS if name in frame)]
        frame = frame.astype(dict.fromkeys(numbers, float))
        return frame.assign(**{name: frame[name].fillna("").astype(str) for name in texts})
    except (OSError, KeyError, ValueError, TypeError, pa.ArrowException):
        raise StudyError(f"is missing or damaged. {_REMEDY}", file=file) from None


def _heading(name: str) -> str:
    return f"{name} [{unit_shown(name)}]" if unit_shown(name) else name


def _specimens(specimens: pd.DataFrame, names: list[str]) -> list[str]:
    rows = specimens[:MOST_LINES].to_dict("records")
    lines = [[row["group"], *(shown(name, row[name]) for name in names)] for row in rows]
    pieces = [markup.table(["specimen", *map(_heading, names)], lines, range(1, len(names) + 1))]
    if len(specimens) > MOST_LINES:
        pieces.append(markup.paragraph(f"These are the first. {TABLES[0]} has them all."))
    if notes := [[row["group"], row["notes"]] for row in rows if row["notes"]]:
        pieces.append(markup.table(["specimen", "notes"], notes))
    return pieces


def _series(series: pd.DataFrame) -> list[str]:
    lines = [
        [
            _heading(name),
            f"{row['count']:.0f}",
            *(shown(name, row[key]) for key in _STATISTICS),
            "-" if pd.isna(row["cov"]) else f"{100 * row['cov']:.1f} %",
        ]
        for row in series.to_dict("records")
        if (name := row["parameter"]) in UNITS
    ]
    header = ["quantity", "count", *_STATISTICS, "cov"]
    return [
        markup.table(header, lines, range(1, len(header))),
        markup.paragraph("Low and high bound the mean at 95 %, by Student's t."),
    ]


def _pictures(path: Path, groups: list[str], files: list[str]) -> list[str]:
    pieces = []
    for group, name in list(zip(groups, files, strict=False))[:MOST_PICTURES]:
        if content := _png(path, name):
            caption = f"{group}: dots are readings, and the black line is their envelope."
            pieces.append(markup.png(content, group, caption))
        else:
            pieces.append(markup.notice(f"The picture of {group} is missing. {_REMEDY}"))
    if len(groups) > MOST_PICTURES:
        pieces.append(markup.paragraph("These are the first. The folder has them all."))
    return pieces


def _png(path: Path, name: str) -> bytes:
    """Only a picture in the folder itself may get into a page that is passed on."""
    try:
        if Path(name).name != name or (path / name).is_symlink() or not (path / name).is_file():
            return b""
        content = read_bytes(path / name, MOST_BYTES)
    except (OSError, ValueError):
        return b""
    return content if content.startswith(b"\x89PNG") else b""
