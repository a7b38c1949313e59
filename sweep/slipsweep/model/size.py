"""How large one row's problem is, known without tracing it."""

from typing import NamedTuple

import numpy as np

from slipkernels import fe, load_totals
from slipkernels.fe import grading, wrinkles
from slipkernels.fe.shapes import FINER
from slipsweep.model.beams import Builder
from slipsweep.study.beam.cases import parts_of
from slipsweep.study.keys import schema
from slipsweep.study.outputs.quantities import needs_elements
from slipsweep.study.study import Study


class Size(NamedTuple):
    ties: int = 1  # of the exact system
    pieces: int = 1  # between supports and loads
    elements: int = 0
    unknowns: int = 0  # of one element
    solutions: int = 1  # for all the cases
    sets: int = 1  # of loads that one exact solution holds, for a pattern
    work: int = 1  # roughly, where the two-layer closed form is 1
    numbers: int = 1  # about how many a row keeps in memory at once
    passes: int = 1  # over its elements, that eigenvalues and wrinkles add to that work


def size_of(study: Study) -> Size:
    if study.layups:
        return max((size_of(x.study) for x in study.layups), key=lambda x: x.work)
    size = _counts(study)
    size = size._replace(work=_work(study, size), numbers=_numbers(study, size))
    size = _with_curves(study, size) if study.curves else size
    if margins := len({x.of for x in study.probabilistic.values()}):
        # A margin is worked out at many points, and the row keeps a batch of them.
        kept = 8192 + 64 * len(study.variables) ** 2
        size = size._replace(work=(size.work + 2) * 8192 * margins, numbers=size.numbers + kept)
    return size


def _with_curves(study: Study, size: Size) -> Size:
    curves, cells = study.curves, study.curves.cells(study.columns)
    read = [n for n, x in study.outputs.items() if isinstance(x, schema.Output)]
    points = curves.cells({curves.along[name] for name in read if name in curves.along})
    solved = curves.cells({curves.along[name] for name in read if name in curves.resolved})
    work = size.work * (1 + solved + (points - solved) // 8) + (cells + curves.crossed) // 16
    return size._replace(work=work, numbers=size.numbers + 4 * (cells + curves.crossed))


def _work(study: Study, size: Size) -> int:
    quantities = [getattr(output, "quantity", None) for output in study.outputs.values()]
    work = {1: 1, 2: 1, 3: 8, 4: 16}.get(size.ties, 2 * size.ties**3)
    searched = any(getattr(output, "is_extreme", False) for output in study.outputs.values())
    if size.elements:
        work = size.elements * size.unknowns**2 // 4 * max(len(study.shapes), 1)
    elif study.method == "fourier":
        work = 128 * size.ties**2
    elif study.structure and not (study.structure.plain or study.structure.curved):
        work = 4 * size.pieces * (work + 8 * quantities.count("frequency") + 3 * searched)
    elif searched:
        work = 2 * work + 14 * size.ties // 2 * (size.pieces - 1)
    work *= -(-size.solutions // 3)  # They share much, and most are not searched.
    for output in (x for x in study.outputs.values() if isinstance(x, schema.Output) and x.case):
        assert study.structure is not None
        parts = [study.cases[x] for x in parts_of(study.structure, str(output.case))]
        places = 30 if output.is_extreme else 1
        work += places * sum(8 * size.pieces**2 for x in parts if x.roaming)
    work += len(quantities) // 16
    if study.derivatives:
        work *= 4
    work = max(8 * work, 16) if study.solved else work
    return (work + 8) * study.aim.designs(study.optimised) if study.aim else work


def _numbers(study: Study, size: Size) -> int:
    numbers = size.elements * size.unknowns**2 + 16 * size.ties**2
    numbers += size.elements * size.unknowns * 4 * (size.solutions - 1)
    if not size.elements and size.pieces > 1:
        numbers += size.pieces * (size.ties + 3) * 3 * (size.ties + size.solutions)
    return numbers * (100 if study.method == "fourier" else 1)


def _counts(study: Study) -> Size:
    structure = study.structure
    if structure is None or not isinstance(structure.beam, schema.Straight):
        return Size(3 if structure else 1)
    # Only the beam's make-up counts here, so any values do.
    with np.errstate(all="ignore"):
        beam = Builder(structure, {}, dict.fromkeys(study.parameters, np.float64(1))).beam()
    ties = len(beam.layers) + len(beam.joints) * (beam.theory == "timoshenko")
    patterns = (study.cases[case].pattern or () for case in study.used_cases if case)
    solutions = len(study.used_cases) + len(beam.spans) * sum(map(len, patterns))
    sets = len(beam.spans) if solutions > len(study.used_cases) else 1
    nodes = sum(len(x.zones) for x in beam.layers) + len(load_totals.breaks(beam))
    nodes += sum(len(x.zones) + len(x.connectors) for x in beam.joints)
    exact = Size(ties, len(beam.spans) + nodes, solutions=solutions, sets=sets)
    outputs = [output for output in study.outputs.values() if isinstance(output, schema.Output)]
    if study.method == "finite-element" or any(needs_elements(structure, x) for x in outputs):
        mode = max((FINER * x.shape if x.shape else x.mode or 0 for x in outputs), default=0)
        counts = grading.size(beam, fe.Options(structure.beam.elements), mode)
        eigen = any(x.shape or x.quantity in ("frequency", "buckling_load") for x in outputs)
        wrinkling = wrinkles.possible(beam) and (eigen or structure.traits.pushed or structure.held)
        passes = 1024 if wrinkling else 16 if eigen else 1
        return Size(*exact[:2], *counts, solutions, passes=passes)
    return exact
