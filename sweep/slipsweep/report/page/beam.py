"""The pictures of one row's beam."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from slipsweep.report.drawing.elevation import draw_elevation
from slipsweep.report.drawing.geometry import Geometry
from slipsweep.report.drawing.section import draw_section
from slipsweep.report.figures import Drawn
from slipsweep.report.page import markup
from slipsweep.study.beam.cases import described
from slipsweep.study.curves import about_middle
from slipsweep.study.layups.rows import layup_of_values
from slipsweep.study.study import Study

if TYPE_CHECKING:
    from slipsweep.model.diagrams import Fields, ModeDiagram


def show_beam(
    study: Study,
    row: Mapping[str, float],
    which: str,
    case: str | None = None,
    solve: bool = False,
) -> list[str]:
    """`row` has the parameters that vary, and `which` is a sentence that says whose they are.

    The results hold only outputs, so for its diagrams we `solve` the row again.
    """
    study = layup_of_values(study, row)
    if study.structure is None:
        return []
    if case is not None and case not in study.cases:
        return [markup.paragraph(f"{which} It has no layer to carry this case.")]
    fields = None
    if solve:
        from slipsweep.engine.solving.single import fields_of_row  # It loads JAX.

        fields = fields_of_row(study, row, case=case)
    shape = Geometry(study, row, case, fields.trains if fields else ())
    which = " ".join(
        filter(None, [which, described(study.structure, case), about_middle(study, row)])
    )
    if not shape.drawable:
        return [markup.paragraph(f"{which} It is not drawn: a size is unknown or not positive.")]
    pieces = [markup.paragraph(which), show_elevation(shape), show_section(shape)]
    if fields:
        pieces += show_fields(study, fields, "Along that beam, solved again for this page.")
        pieces += show_modes(study, fields.modes) if fields.solved else []
    return pieces


def show_elevation(shape: Geometry, sharp: bool = False) -> str:
    side = "The beam is to scale; its supports and loads are symbols."
    return drawing("The beam", side, sharp, draw_elevation, shape)


def show_section(shape: Geometry, sharp: bool = False) -> str:
    caption = "The section to scale, as width × depth."
    return drawing("The section", caption, sharp, draw_section, shape)


def show_fields(study: Study, fields: "Fields", along: str, sharp: bool = False) -> list[str]:
    from slipsweep.report.diagrams import draw_diagrams
    from slipsweep.report.profiles import draw_profiles
    from slipsweep.report.row import UNSOLVED

    if not fields.solved:
        return [markup.paragraph(UNSOLVED)]
    if fields.only_modes:
        return []
    pieces = [drawing("Diagrams", along, sharp, draw_diagrams, study, fields)]
    if fields.profiles:
        through = "Through its depth, where the stresses govern. Tension is positive."
        pieces.append(drawing("Stresses", through, sharp, draw_profiles, study, fields))
    return pieces


def show_modes(study: Study, modes: Sequence["ModeDiagram"], sharp: bool = False) -> list[str]:
    from slipsweep.report.diagrams import draw_modes

    scaled = "Each is scaled so that the bottom layer's largest deflection is 1."
    return [drawing("Mode shapes", scaled, sharp, draw_modes, study, modes)] if modes else []


def drawing(title: str, caption: str, sharp: bool, draw: Callable[..., Drawn], *what: Any) -> str:
    """If `sharp`, it is made of lines and not of pixels, for printing."""
    figure = Figure()
    height, notes = draw(figure, *what)
    figure.set_size_inches(10, height)
    # A drawing to scale places its own panel.
    if figure.axes[0].get_subplotspec():
        figure.set_layout_engine("constrained")
    return markup.picture(figure, title, " ".join([caption, *notes]), sharp)
