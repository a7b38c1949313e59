"""How a sweep's rows fare in its checks."""

import numpy as np

from slipsweep.report.page import markup
from slipsweep.report.page.survey import Survey
from slipsweep.study.outputs.checks import GOVERNS, WORST
from slipsweep.study.study import Study

# A value that was solved for or optimised meets its limit only so closely.
SLACK = 1e-6


def show_checks(study: Study, found: Survey) -> list[str]:
    if not (study.checks and found.count):
        return []

    def share(marked: np.ndarray) -> str:
        return f"{marked.sum():,} ({100 * marked.mean():.3g} %)"

    lines = []
    for i, (name, check) in enumerate(study.checks.items()):
        ends = ["-" if np.isnan(x) else f"{x:.4g}" for x in found.ranges[name]]
        failing, governing = found.sample[name] > 1 + SLACK, found.sample[GOVERNS] == i
        lines.append([name, *ends, share(failing), share(governing), check.note])
    passing = share(found.sample[WORST] <= 1 + SLACK)
    text = f"Each is 1 at its limit. Of {found.basis}, {passing} pass every check."
    header = ["check", "lowest", "highest", "rows that fail", "rows that it governs", "note"]
    return [markup.paragraph(text), markup.table(header, lines, (1, 2, 3, 4))]
