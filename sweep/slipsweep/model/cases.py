"""The cases of one row. Each comes down to a few sets of loads, and each set is solved once."""

from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import jax.numpy as jnp
import numpy as np

from slipkernels import Beam
from slipkernels.numerics.scalars import Scalar
from slipsweep.formulas.parsing import Number
from slipsweep.model.analysis import (
    Analysis,
    CurvedAnalysis,
    FiniteElements,
    solve_together,
    straight,
)
from slipsweep.model.beams import Builder
from slipsweep.model.modes import solve_modes
from slipsweep.model.places import SolvedBeam
from slipsweep.model.sums import Sum
from slipsweep.model.travelling import Traffic, Travelling
from slipsweep.study.beam.cases import changed, has_load, in_case, nonlinear, parts_of
from slipsweep.study.beam.loads import factored
from slipsweep.study.beam.methods import choose_method
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.study import Study


class Loading(NamedTuple):
    """A plain case, less the loads `without`; or else its loads `only`, on one span or each.

    With `axial` it has its axial loads alone, which a sum takes away again so that they count once.
    """

    case: str | None
    settles: bool = True
    without: tuple[str, ...] = ()
    only: str | None = None
    span: int | None = 0
    axial: bool = False


class Cases:
    """Those `wanted`, for these `outputs`. None stands for all loads at a factor of 1.

    With `detailed`, shear stress can be asked for though no output does.
    """

    def __init__(
        self,
        study: Study,
        values: Mapping[str, Scalar],
        wanted: Sequence[str | None],
        outputs: Sequence[schema.Output] = (),
        detailed: bool = False,
    ) -> None:
        assert study.structure is not None
        self._study, self._structure, self._values = study, study.structure, values
        self._outputs: dict[str | None, list[schema.Output]] = defaultdict(list)
        for output in outputs:
            self._outputs[output.case].append(output)
        self._loadings = {x: self._loadings_of(x) for x in wanted}
        self._detailed = {
            loading
            for case, loadings in self._loadings.items()
            for loading in loadings
            if detailed
            or any(x.quantity == "shear_stress" and not x.interface for x in self._outputs[case])
        }
        each = (loading for loadings in self._loadings.values() for loading in loadings)
        self._analyses = {loading: self._analyse(loading) for loading in dict.fromkeys(each)}
        self._share_stiffness()
        self._solved = {
            case: self._with_traffic(case, self._combine(case)) for case in self._loadings
        }
        for case, solved in self._solved.items():
            solved.modes = solve_modes(solved, self._outputs[case])

    def __getitem__(self, case: str | None) -> SolvedBeam:
        return self._solved[case]

    @property
    def statuses(self) -> list[tuple[str | None, Scalar]]:
        """Of each solution, with its plain case."""
        return [(x.case, analysis.solution.status) for x, analysis in self._analyses.items()]

    def _loadings_of(self, case: str | None) -> list[Loading]:
        structure, found = self._structure, []
        for i, part in enumerate(parts_of(structure, case) if case else []):
            pattern = tuple(structure.cases[part].pattern or ())
            settles = i == 0 or not any(seat.settlement for seat in structure.seats)
            found.append(Loading(part, settles, (*pattern, *structure.cases[part].roaming)))
            spans: Sequence[int | None] = range(len(structure.supports) - 1)
            own = in_case(structure, part).of_layers(structure.carriers(part))
            found += [Loading(part, False, axial=True)] * (i > 0 and own.traits.pushed)
            if pattern and len(spans) > 1 and choose_method(own) != "finite-element":
                spans = [None]
            found += [Loading(part, False, (), name, j) for name in pattern for j in spans]
        return found or [Loading(None)]

    def _combine(self, case: str | None) -> SolvedBeam:
        loadings = self._loadings[case]
        if loadings == [Loading(case)]:
            return self._analyses[loadings[0]]
        fixed = [self._analyses[x] for x in loadings if x.only is None]
        optional = [self._analyses[x] for x in loadings if x.only is not None]
        builder = self._builder(case, self._structure)
        factors = [-1.0 if x.axial else 1.0 for x in loadings if x.only is None]
        plain = [x for x in self._outputs[case] if not x.envelope]
        # For its frequencies, a case has the loads of its pattern on all spans, and no train.
        whole = Loading(
            case, without=tuple(self._structure.cases[case].moving or ()) if case else ()
        )
        return Sum(
            builder,
            plain,
            fixed,
            factors,
            optional,
            lambda: self._analyse(whole),
        )

    def _with_traffic(self, case: str | None, standing: SolvedBeam) -> SolvedBeam:
        structure, outputs = self._structure, self._outputs[case]
        detailed = self._loadings[case][0] in self._detailed
        moving = [
            Traffic(
                self._builder(x, in_case(structure, x)),
                structure.cases[x],
                structure.carriers(x),
                detailed,
            )
            for x in (parts_of(structure, case) if case else ())
            if structure.cases[x].roaming
        ]
        if not (moving or any(output.envelope for output in outputs)):
            return standing
        return Travelling(self._builder(case, structure), outputs, standing, moving)

    def _builder(self, case: str | None, structure: Structure) -> Builder:
        study = self._study
        if case is None or not study.cases[case].set:
            return Builder(structure, study.axes, self._values)
        moved = changed(study.cases[case], study.parameters)
        # Outputs join the row's values as they are worked out, and a position may use them.
        values = ChainMap(*cast(Any, (study.values_in(case, self._values, jnp), self._values)))
        return Builder(structure, {n: x for n, x in study.axes.items() if n not in moved}, values)

    def _acting(self, loading: Loading) -> list[int]:
        return [
            i
            for i, load in enumerate(self._structure.loads)
            if has_load(self._structure, loading.case, load)
            and load.name not in loading.without
            and loading.only in (None, load.name)
            and (load.acts == "along" or not loading.axial)
        ]

    def _loaded(self, loading: Loading, listed: list[int]) -> Builder:
        """With the loads `listed`; those that do not act are of no size."""
        own, acting = in_case(self._structure, loading.case, True), self._acting(loading)
        loads = [
            own.loads[i] if i in acting else factored(own.loads[i], Number(0.0)) for i in listed
        ]
        return self._builder(loading.case, replace(own, loads=loads))

    def _beam(self, loading: Loading, builder: Builder) -> Beam:
        beam = builder.beam(loading in self._detailed)
        if not loading.settles:
            seats = (x if x.settlement is None else x._replace(settlement=0.0) for x in beam.seats)
            beam = replace(beam, seats=tuple(seats))
        if loading.only and len(beam.spans) > 1:
            each = np.eye(len(beam.spans))
            own = each if loading.span is None else each[loading.span].tolist()
            beam = replace(beam, weights=tuple(own))
        return beam

    def _analyse(self, loading: Loading) -> Analysis:
        builder = self._loaded(loading, self._acting(loading))
        outputs = self._outputs[loading.case]
        if self._structure.curved:
            return CurvedAnalysis(builder, outputs)
        kept = self._structure.carriers(loading.case)
        return straight(builder, outputs, self._beam(loading, builder), kept)

    def _share_stiffness(self) -> None:
        """Linear finite elements that differ only in loads share one mesh and one factorisation.

        Exact solutions need no help: the engine works out each repeated expression once.
        """
        groups: dict[object, dict[Loading, FiniteElements]] = defaultdict(dict)
        for loading, analysis in self._analyses.items():
            if isinstance(analysis, FiniteElements) and not nonlinear(
                self._structure, loading.case
            ):
                case = (
                    self._structure.cases[loading.case]
                    if loading.case
                    else schema.Case.model_construct()
                )
                moved = tuple(sorted((name, x.expression) for name, x in (case.set or {}).items()))
                groups[case.creep and case.creep.expression, moved, analysis.kept][loading] = (
                    analysis
                )
        for group in (group for group in groups.values() if len(group) > 1):
            listed = sorted({i for loading in group for i in self._acting(loading)})
            beams = [self._beam(x, self._loaded(x, listed)) for x in group]
            alike = [_like(beams[0], beam) for beam in beams]
            detailed = not self._detailed.isdisjoint(group)
            solve_together(list(group.values()), [replace(x, detailed=detailed) for x in alike])


def _like(first: Beam, beam: Beam) -> Beam:
    """The first beam's very numbers, with only the sizes of the other's loads and settlements."""
    seats = (
        a._replace(settlement=b.settlement) for a, b in zip(first.seats, beam.seats, strict=True)
    )
    loads = (a.sized_as(cast(Any, b)) for a, b in zip(first.loads, beam.loads, strict=True))
    weights = beam.weights or (1.0,) * len(beam.spans)
    return replace(first, loads=tuple(loads), seats=tuple(seats), weights=weights)
