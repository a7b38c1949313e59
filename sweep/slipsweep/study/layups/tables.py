"""The tables of one layup: those of the file, less what is absent."""

from collections.abc import Set
from dataclasses import replace
from typing import Any, cast

from slipsweep.errors import StudyError, quoted
from slipsweep.formulas.parsing import Expression, names
from slipsweep.study.beam.structure import Structure
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.layups.absence import as_filter, without
from slipsweep.study.layups.conditions import LISTS
from slipsweep.study.outputs.checks import GOVERNS
from slipsweep.study.parameters.kinds import Parameter, Solved
from slipsweep.study.study import Study

_OWN_WHEN = "is absent. Give this the same `when`."


class LayupTables:
    """`whole` is the study as written, and `off` has the entries whose `when` is false."""

    def __init__(self, written: schema.File, whole: Study, off: Set[str]) -> None:
        self._written, self._whole = written, whole
        self.numbers = {
            table: [
                i for i, _ in enumerate(getattr(written, table), 1) if f"{table}[{i}]" not in off
            ]
            for table in LISTS
        }
        beam = whole.structure
        self._layers = self._gone("layers", beam.layer_names if beam else [])
        self._loads = self._gone("loads", [x.name for x in beam.loads] if beam else [])
        self._cases = self._idle_cases()
        self.absent = {
            name for name in whole.outputs if {f"outputs.{name}", f"checks.{name}"} & off
        }
        for name in (x for x in whole.order if x in whole.outputs):
            own = whole.outputs[name]
            if name == GOVERNS and whole.checks:
                null = self.absent >= whole.checks.keys()
            else:
                null = any(without(x.expression, self.absent) is None for _, x in walk(own))
            if null or getattr(own, "of", None) in self.absent:
                self.absent.add(name)

    def _gone(self, table: str, called: list[Any]) -> set[str]:
        """The names that no entry of this layup has."""
        return set(called) - {called[i - 1] for i in self.numbers[table]} - {None}

    def _idle_cases(self) -> set[str]:
        """Those that no layer is left to carry, and the sums of them."""
        cases = self._whole.cases
        more = {n for n, x in cases.items() if x.carried_by and self._layers >= set(x.carried_by)}
        found = set[str]()
        while more:
            found |= more
            more = {name for name, x in cases.items() if found & set(x.sum or ())} - found
        return found

    def file(self) -> schema.File:
        written, outputs = self._written, self._written.outputs or {}
        tables: dict[str, Any] = {
            table: [getattr(written, table)[i - 1] for i in own]
            for table, own in self.numbers.items()
        }
        # A layer without a name is called by its place in the file.
        for place, i in enumerate(self.numbers["layers"]):
            tables["layers"][place] = {"name": f"layer{i}"} | tables["layers"][place]
        for i, load in zip(self.numbers["loads"], tables["loads"], strict=True):
            if load.get("layer") in self._layers:
                raise StudyError(f"{quoted(load['layer'])} {_OWN_WHEN}", f"loads[{i}].layer")
        cases = {n: self._case(x) for n, x in written.cases.items() if n not in self._cases}
        kept = {n: self._output(n, x) for n, x in outputs.items() if n not in self.absent}
        checks = {n: self._check(n, x) for n, x in written.checks.items() if n not in self.absent}
        tables |= {"cases": cases, "outputs": kept, "checks": checks}
        if written.filter and self._whole.keep:
            keep = replace(written.filter.keep, expression=as_filter(self._whole.keep, self.absent))
            tables["filter"] = written.filter.model_copy(update={"keep": keep})
        if written.optimize:
            goals = {key: self._value(x, f"optimize.{key}") for key, x in walk(written.optimize)}
            tables["optimize"] = written.optimize.model_copy(update=goals)
        return written.model_copy(update=tables)

    def _case(self, raw: object) -> dict[str, Any]:
        case = dict(cast(dict[str, Any], raw))
        if "loads" in case:
            case["loads"] = {n: x for n, x in case["loads"].items() if n not in self._loads}
        for key in case.keys() & {"carried_by", "pattern", "moving", "anywhere"}:
            gone = self._layers if key == "carried_by" else self._loads
            case[key] = [name for name in case[key] if name not in gone]
            if not case[key]:
                del case[key]
                if key == "moving":
                    case.pop("both_ways", None)
        return case

    def _output(self, name: str, raw: Any) -> Any:
        output, field = self._whole.outputs[name], f"outputs.{name}"
        if isinstance(output, Value):
            return self._value(output, field)
        if raw.get("layer") in self._layers:
            raise StudyError(f"{quoted(output.layer)} {_OWN_WHEN}", f"{field}.layer")
        if output.case in self._cases:
            message = f"a layer that {quoted(output.case)} needs to carry it {_OWN_WHEN}"
            raise StudyError(message, f"{field}.case")
        found = raw | {key: self._value(x, f"{field}.{key}") for key, x in walk(output)}
        if output.interface:
            if output.interface not in self.numbers["interfaces"]:
                raise StudyError(
                    f"interfaces[{output.interface}] {_OWN_WHEN}", f"{field}.interface"
                )
            found["interface"] = self.numbers["interfaces"].index(output.interface) + 1
        return found

    def _check(self, name: str, raw: Any) -> Any:
        check = self._whole.checks[name]
        values = walk({"value": check.value, check.key: check.limit, "scale": check.scale})
        return raw | {key[1:]: self._value(x, f"checks.{name}{key}") for key, x in values}

    def _value(self, value: Value, field: str) -> Value:
        return replace(value, expression=self.needed(value.expression, field))

    def needed(self, formula: Expression, field: str) -> Expression:
        """A formula that every row must have a value for."""
        if (found := without(formula, self.absent)) is None:
            raise StudyError(
                f"reads {min(names(formula) & self.absent)}, which is absent, and so has no value. "
                "Put it into min(...) or max(...) beside one that is there.",
                field,
            )
        return found

    def parameters(self, written: dict[str, Parameter]) -> dict[str, Parameter]:
        return {
            name: replace(x, zero=self.needed(x.zero, f"parameters.{name}.zero"))
            if isinstance(x, Solved)
            else x
            for name, x in written.items()
        }

    def numbered(self, structure: Structure | None) -> Structure | None:
        return structure and replace(structure, numbers=self.numbers)
