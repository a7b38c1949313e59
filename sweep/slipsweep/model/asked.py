"""The quantities that a study asks of its beam. Many that are alike go round one loop."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from slipkernels.numerics.scalars import Scalar
from slipsweep.formulas.parsing import Number
from slipsweep.model.alike import Alike, gather
from slipsweep.model.cases import Cases
from slipsweep.study.beam.cases import changed, nonlinear, parts_of
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value
from slipsweep.study.outputs.table import used_by
from slipsweep.study.study import Study

# Fewer are written out, where they share their stiffness and what is known of their numbers.
FEWEST_CASES, FEWEST_OUTPUTS = 6, 8


class Asked:
    """`values` are the row's own. Outputs join them as they are worked out."""

    def __init__(self, study: Study, values: dict[str, Scalar]) -> None:
        self._study, self._values = study, values
        self._found: dict[str, Scalar] = {}
        # Of each solution, with its plain case.
        self.statuses: list[tuple[str | None, Scalar]] = []
        self._moved = {x for case in study.cases.values() for x in changed(case, study.parameters)}
        self._by_case: dict[str | None, dict[str, schema.Output]] = defaultdict(dict)
        for name, output in study.outputs.items():
            if isinstance(output, schema.Output) and not output.of:
                self._by_case[output.case][name] = output.model_copy(update={"unit": None})
        for group in gather(self._cases(), values, FEWEST_CASES, self._moved):
            self._round_cases(group)

        rest = {
            n: x for own in self._by_case.values() for n, x in own.items() if n not in self._found
        }
        placed = {n: x for n, x in rest.items() if x.at is not None and used_by(x) <= values.keys()}
        groups = [x for x in gather(placed, values, FEWEST_OUTPUTS, self._moved) if x.columns]
        looped = {name for group in groups for name in group.members}
        self._outputs = {name: x for name, x in rest.items() if name not in looped}
        wanted = list(dict.fromkeys(x.case for x in rest.values())) or [None] * (not self._found)
        asked = [*self._outputs.values(), *(group.common for group in groups)]
        self._rest = Cases(study, values, wanted, asked)
        self.statuses += self._rest.statuses
        for each in groups:
            self._round_outputs(each)

    def __getitem__(self, name: str) -> Scalar:
        if name in self._found:
            return self._found[name]
        return self._rest[self._outputs[name].case].quantity(self._outputs[name])

    def with_values(self, name: str, more: dict[str, jax.Array]) -> Scalar:
        """An output that waits for `more`, which hold only for one trip round a loop."""
        return self._alone(self._outputs[name], more)

    def _alone(self, output: schema.Output, more: dict[str, jax.Array]) -> Scalar:
        self._values.update(more)
        try:
            return jnp.asarray(self._rest[output.case].alone(output), float)
        finally:
            for name in more:
                del self._values[name]

    def _cases(self) -> dict[str, Any]:
        """The plain cases and the outputs of each case that needs only the parameters."""
        structure = self._study.structure
        assert structure is not None
        if len(self._by_case) < FEWEST_CASES:
            return {}
        parts = {case: parts_of(structure, case) for case in self._by_case if case}
        adding = {x for own in parts.values() for x in own if not nonlinear(structure, x)}
        used = dict.fromkeys(
            name for x in sorted(adding) for name in structure.cases[x].loads or ()
        )

        def plain(name: str) -> schema.Case:
            """A load that other cases have is given to this one too, at a factor of zero."""
            case = structure.cases[name]
            if case.loads is None or name not in adding:
                return case
            loads = {x: case.loads.get(x) or Value(Number(0.0), "", Needs()) for x in used}
            return case.model_copy(
                update={"loads": {x: replace(y, needs=Needs()) for x, y in loads.items()}}
            )

        return {
            case: (list(map(plain, own)), [x.model_copy(update={"case": None}) for x in outputs])
            for case, own in parts.items()
            for outputs in [self._by_case[case].values()]
            if all(used_by(x) <= self._values.keys() for x in outputs)
        }

    def _round_cases(self, group: Alike[str, Any]) -> None:
        structure, (parts, outputs) = self._study.structure, group.common
        assert structure is not None
        cases = {f"@{i}": part for i, part in enumerate(parts)}
        cases["@"] = schema.Case.model_construct(sum=list(cases))
        name = "@" if len(parts) > 1 else "@0"
        study = replace(self._study, structure=replace(structure, cases=cases))
        outputs = [x.model_copy(update={"case": name}) for x in outputs]
        owners: list[int] = []

        def one(_: None, own: dict[str, jax.Array]) -> tuple[None, Any]:
            solved = Cases(study, self._values | own, [name], outputs)
            owners[:] = [int(str(case)[1:]) for case, _ in solved.statuses]
            found = [jnp.asarray(solved[name].quantity(x), float) for x in outputs]
            return None, (found, [jnp.asarray(x, int) for _, x in solved.statuses])

        found, statuses = jax.lax.scan(one, None, group.columns, len(group.members))[1]
        for case, *own in zip(group.members, *map(jnp.unstack, found), strict=True):
            self._found |= zip(self._by_case[case], own, strict=True)
        for owner, each in zip(owners, statuses, strict=True):
            real = (parts_of(structure, case)[owner] for case in group.members)
            self.statuses += zip(real, jnp.unstack(each), strict=True)

    def _round_outputs(self, group: Alike[str, schema.Output]) -> None:
        found = jnp.unstack(jax.lax.map(partial(self._alone, group.common), group.columns))
        self._found |= zip(group.members, found, strict=True)
