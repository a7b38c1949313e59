"""Which studies may be solved in float32."""

from slipsweep.errors import StudyError, quoted
from slipsweep.study.keys import schema
from slipsweep.study.layups.wording import naming
from slipsweep.study.outputs.quantities import QUANTITIES
from slipsweep.study.study import Study


def check_precision(study: Study, precision: str) -> None:
    """Only the two-layer closed form has been shown to hold 1e-3 in float32."""
    if precision not in ("float64", "float32"):
        raise StudyError(f'{quoted(precision)} is not "float64" or "float32".', "--precision")
    if study.layups:
        for layup in study.layups:
            with naming(layup.label):
                check_precision(layup.study, precision)
        return
    structure = study.structure
    outputs = [x for x in study.outputs.values() if isinstance(x, schema.Output)]
    obstacles = {
        "a reliability index": study.probabilistic,
        "draws from a fit": study.extracts,
        "plain formulas": structure is None,
        f"the {study.method} method": study.method != "closed-form",
        "a curved beam": structure and structure.curved,
        "supports other than two plain pins": structure and not structure.simple,
        "bars": structure and any(x.bars for x in structure.layers),
        "a strain that varies": structure
        and (
            structure.local_strains
            or any(getattr(x, "value_bottom", None) for x in structure.loads)
        ),
        "zones or single connectors": structure and not structure.plain,
        "Timoshenko layers": structure and structure.beam.theory == "timoshenko",
        "more than two layers": structure and len(structure.layers) > 2,
        "a rigid joint": structure and any(x.k == "rigid" for x in structure.interfaces),
        "the frequency of an uneven mass": structure
        and structure.traits.uneven_mass
        and any(x.quantity == "frequency" for x in outputs),
        "a mode shape": any(x.shape for x in outputs),
        "cases": study.cases,
        "curves": study.curves,
        "a solved parameter": study.solved,
        "an optimum": study.aim,
        "derivatives": study.derivatives,
    }
    obstacles |= {x.quantity.replace("_", " "): not QUANTITIES[x.quantity].float32 for x in outputs}
    for obstacle, applies in obstacles.items():
        if applies and precision == "float32":
            raise StudyError(
                f"float32 cannot be trusted to 1e-3 with {obstacle}. Leave this option out.",
                "--precision",
                study.path,
            )
