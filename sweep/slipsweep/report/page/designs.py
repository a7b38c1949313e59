"""The designs of a sampled study, each with its outputs' fractiles."""

import pyarrow as pa

from slipsweep.explore.fractiles import Designs
from slipsweep.report.display import labelled, number
from slipsweep.report.export import survey
from slipsweep.report.page import markup

MOST_LINES = 40


def about_designs(designs: Designs) -> str:
    return (
        f"Each row here is a design, with each output's {designs.fractile:g} fractile over its "
        f"{designs.samples:,} draws."
    )


def show_designs(designs: Designs) -> list[str]:
    tables: list[pa.Table] = []
    for table in designs.tables(designs.study.numbers(designs.columns)):
        tables.append(table.slice(0, MOST_LINES - sum(map(len, tables))))
        if sum(map(len, tables)) == MOST_LINES:
            break
    first, text = pa.concat_tables(tables), about_designs(designs)
    if designs.counts["ok"] < designs.stored:
        text += " A design with a draw that failed has none."
    if designs.stored > len(first):
        text += f" These are the first of {designs.stored:,}; export --fractile gives them all."
    units = survey(designs.study, [first.drop_columns(["row"])])[1]
    header = ["row", *(labelled(name, unit) for name, unit in units.items())]
    lines = [
        [str(row["row"]), *(number(row[name], unit, 5) for name, unit in units.items())]
        for row in first.to_pylist()
    ]
    return [markup.paragraph(text), markup.table(header, lines, range(len(header) - 1))]
