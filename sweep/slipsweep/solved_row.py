"""One solved row: its values, its diagrams and its picture."""

import io
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from slipsweep import notebook
from slipsweep.engine.solving.reasons import reason
from slipsweep.engine.solving.single import fields_of_row, solve_row
from slipsweep.errors import StudyError, quoted
from slipsweep.model.diagrams import Fields
from slipsweep.report.display import column_unit, inputs_of, number, size_of_value
from slipsweep.study.layups.rows import layup_of_row
from slipsweep.study.study import Study
from slipsweep.study.truth import require_drawn_case

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class SolvedRow:
    """What `slipsweep.solve` returns. `values` is the row as results hold it, in SI.

    A row that is not `ok` has a `reason`, there and as an attribute.
    """

    def __init__(self, study: Study, row: int, device: str | None, case: str | None) -> None:
        if isinstance(row, bool) or not isinstance(row, int | np.integer):
            raise StudyError(f"{quoted(row)} is no row. Give a whole number.", "--row", study.path)
        self._layup = layup_of_row(study, int(row))
        require_drawn_case(self._layup, case)
        self._study, self._device, self._case = study, device, case
        self._found = solve_row(study, int(row), device)
        self._numbers = {name: size_of_value(x) for name, x in self._found.items()}
        self._numbers |= {
            n: own.names.index(self._found[n])
            for n, own in study.texts.items()
            if self._found[n] is not None
        }
        self._inputs = inputs_of(study, self._found)
        self._title = study.path.name + f", row {row}" * (study.rows > 1)
        failed = self._found["status"] != "ok"
        self.reason = reason(study, int(row), self._found["status"], device) if failed else None
        # A column of the user's may have this name.
        self.values: dict[str, Any] = {
            **self._found,
            **({"reason": self.reason} if failed else {}),
        } | self._found

    @cached_property
    def diagrams(self) -> "pd.DataFrame":
        """The fields along the beam, in SI. `x` is the position, or on a curved beam the angle."""
        import pandas as pd

        columns = {"x": self._fields.x}
        for quantity, curves in self._fields.diagrams:
            labels = [curve.label for curve in curves]
            for i, curve in enumerate(curves):
                named = curve.owner is not None and len(set(labels)) > 1
                name = quantity + f": {curve.label}" * named
                if labels.count(curve.label) > 1:  # an envelope
                    name += ", lowest" if curve.label in labels[:i] else ", highest"
                columns[name] = curve.values
        return pd.DataFrame(columns)

    def plot(self) -> "Figure":
        """The picture that `slipsweep solve --plot` draws."""
        from slipsweep.report.row import draw_row

        study = self._layup
        bare = study.structure is None and study.outputs_on_curves and not self.reason
        fields = None if bare else self._fields
        figure = draw_row(study, self._inputs, fields, self._title, self._case, self._found)
        # A notebook shows a figure by itself only once pyplot has drawn one.
        vars(figure)["_repr_png_"] = partial(_png, figure)
        return figure

    @cached_property
    def _fields(self) -> Fields:
        study, status = self._layup, self._found["status"]
        if study.structure is None:
            raise StudyError("there is no beam to draw. Use values.", "beam", study.path)
        if status != "ok":
            message = f"the beam is {status}, so it has no diagrams. Choose another row."
            raise StudyError(message, "--row", study.path)
        return fields_of_row(study, self._inputs, self._device, self._case)

    def _lines(self) -> list[tuple[str, str, str]]:
        units = {
            n: column_unit(self._study, n, self._numbers[n]) for n in self._study.columns[1:-1]
        }
        lines = [(name, number(self._found[name], unit), unit.text) for name, unit in units.items()]
        lines.append(("status", self._found["status"], ""))
        return [*lines, ("reason", self.reason, "")] if self.reason else lines

    def __repr__(self) -> str:
        shown = (f"{name} = {value} {unit}".rstrip() for name, value, unit in self._lines())
        return f"<{self._title}: {', '.join(shown)}>"

    def _repr_html_(self) -> str:
        return notebook.table(self._title, ["name", "value", "unit"], self._lines())


def _png(figure: "Figure") -> bytes:
    from slipsweep.report.figures import save

    save(figure, buffer := io.BytesIO(), format="png")
    return buffer.getvalue()
