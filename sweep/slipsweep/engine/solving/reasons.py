"""Why a row is not `ok`: the field at fault, and its value.

Most reasons follow from the row's inputs. Only the others need code of their own to be compiled.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from slipsweep.compiler.xla import numerics
from slipsweep.engine.devices import for_size
from slipsweep.engine.plan import Plan
from slipsweep.engine.solving.batch import Batched
from slipsweep.engine.solving.kernels import as_columns
from slipsweep.errors import quoted
from slipsweep.formulas.arithmetic import evaluate
from slipsweep.formulas.extents import reductions
from slipsweep.formulas.parsing import Expression, names
from slipsweep.model.reliability.index import cause_of, explained
from slipsweep.model.row import Values, unblanked
from slipsweep.space.grid import Grid, shaped
from slipsweep.store.columns import STATUSES
from slipsweep.study.curves import at_first
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Value, walk
from slipsweep.study.layups.rows import box_of
from slipsweep.study.layups.wording import numbers_of, renumbered
from slipsweep.study.parameters.kinds import Derived, Solved
from slipsweep.study.study import Study

HALVINGS = 80


class _Finding(NamedTuple):
    values: dict[str, Any]
    reason: str | None


def _raw(study: Study, given: Values) -> tuple[list[Any], list[str | None]]:
    values, statuses = unblanked(study, given)
    found = [*(values[name] for name in study.outputs), *(status for _, status in statuses)]
    found += [values[cause_of(name)] for name in study.probabilistic]
    arrays = [jnp.asarray(x, float) for x in found]
    return arrays if study.curves else [jnp.array(arrays)], [case for case, _ in statuses]


@np.errstate(all="ignore")
def reason(study: Study, row: int, status: str, device: str | None = None) -> str:
    if study.layups:
        box, own = box_of(study, row)
        return renumbered(reason(box.study, own, status, device), numbers_of(box.study))
    with numerics():
        given = {
            n: np.float64(x[0]) for n, x in shaped(Grid(study).on_host(np.array([row]))).items()
        }
    inquiry = _Inquiry(study, given, device)
    values, cases = inquiry.parameters({}), study.used_cases
    found = inquiry.of_inputs(values)
    if study.aim:
        return found or inquiry.of_optimum(status)
    if status == "buckled" and len(cases) == 1 and not (study.solved or study.curves):
        found = inquiry.of_beam(status, values, cases[0])
    found = found or (inquiry.of_root(*study.solved) if study.solved else inquiry.at({}).reason)
    return found or "it lies within rounding of failing, or float32 cannot hold it to 1e-3."


class _Inquiry:
    def __init__(self, study: Study, given: dict[str, Any], device: str | None) -> None:
        self.study, self.given, self.device = study, given, device
        self.fields = dict(study.structure.values()) if study.structure else {}
        self.fields |= walk(study.outputs, "outputs")
        for name, check in study.checks.items():
            keys = {"value": check.value, check.key: check.limit, "scale": check.scale}
            self.fields |= walk(keys, f"checks.{name}")

    @cached_property
    def _model(self) -> Batched:
        inputs = [*self.given, *self.study.optimised, *(self.study.solved or ())[:1]]
        return Batched(
            Plan(self.study), _raw, list(map(str, inputs)), 1, for_size(self.device, True), rows=1
        )

    def parameters(self, root: dict[str, float]) -> dict[str, Any]:
        values = self.given | root | self.study.curves.counters()
        for name in self.study.order:
            own = self.study.parameters.get(name)
            if isinstance(own, Derived) and names(own.expression) <= values.keys():
                values[name] = evaluate(own.expression, values)
        return values

    def listed(self, formula: Expression, values: Mapping[str, Any]) -> str:
        for call, over in reductions(formula):
            if call.operation in ("mean", "integral"):
                return f"these values along {over}, whose points must be in order and not all alike"
        used = sorted(x for x in names(formula) & self.study.dimensions.keys() if "~" not in x)
        return (
            ", ".join(f"{x} = {self.study.shown(x, values[x])}" for x in used[:6]) or "these inputs"
        )

    def stated(self, field: str, values: Mapping[str, Any]) -> str:
        own = self.fields.get(field)
        if own is None or not names(own.expression) <= values.keys():
            return field
        number, dimension = evaluate(own.expression, values), own.needs.dimension
        unit = dimension.unit if dimension and number and math.isfinite(number) else ""
        return f"{field} is {number:.6g} {unit}".strip()

    def of_inputs(self, values: dict[str, Any]) -> str | None:
        """What is impossible among those that are known."""
        study = self.study
        for name in (x for x in study.order if x in values and x in study.varying):
            if not np.all(finite := np.isfinite(values[name])):
                own, (values, where) = study.parameters[name], at_first(study, values, ~finite)
                table = "curves" if name in study.curves.points else "parameters"
                how = (
                    f" for {self.listed(own.expression, values)}"
                    if isinstance(own, Derived)
                    else ""
                )
                stated = f"{where * (table != 'curves')}{table}.{name} is {values[name]}{how}."
                return self._lacking(own, values) or stated
        used = {
            None,
            *study.used_cases,
            *(getattr(x, "case", None) for x in study.outputs.values()),
        }
        for limit in (x for x in study.limits if x.case in used):
            seen = study.values_in(limit.case, values)
            known = names(limit.small) | names(limit.large) <= seen.keys()
            if known and not np.all(holds := limit.holds(seen)):
                seen, where = at_first(study, seen, np.logical_not(holds))
                field, message = limit.field, limit.message
                if message.startswith("in this case, "):
                    field, _, message = message.removeprefix("in this case, ").partition(" = ")
                found = f"{where}{_within(limit.case)}{self.stated(field, seen)}: {message}"
                return (
                    self._lacking(Derived(limit.small), seen)
                    or self._lacking(Derived(limit.large), seen)
                    or found
                )
        return None

    def _lacking(self, formula: object, values: Mapping[str, Any]) -> str | None:
        """A property that the row's entry of a catalogue does not have."""
        used = names(formula.expression) if isinstance(formula, Derived | Value) else set()
        for name in sorted(self.study.uses(used) & self.study.properties(self.given).keys()):
            owner, _, key = name.partition(".")
            if math.isnan(values[name]):
                entry = self.study.texts[owner].names[int(values[owner])]
                return f"parameters.{owner}: {quoted(entry)} has no {key.lstrip('~')}."
        return None

    def at(self, root: dict[str, float]) -> _Finding:
        study, values = self.study, self.parameters(root)
        if found := self.of_inputs(values):
            return _Finding(values | dict.fromkeys(study.outputs, np.float64("nan")), found)
        results = [x[..., 0] for x in self._model.once(as_columns(self.given | root, 1))]
        numbers = [x[()] for x in results] if study.curves else results[0]
        values |= zip(study.outputs, numbers, strict=False)
        codes, notes = numbers[len(study.outputs) :], self._model.notes
        values |= zip(map(cause_of, study.probabilistic), codes[len(notes) :], strict=True)
        for case, code in zip(notes, codes, strict=False):
            if worst := int(np.max(code)):
                point, where = at_first(study, values, code == worst)
                return _Finding(values, where + self.of_beam(STATUSES[worst], point, case))
        for name in (x for x in study.order if x in study.outputs):
            if name in study.probabilistic and (cause := int(values[cause_of(name)])):
                why = explained(cause, str(study.probabilistic[name].of))
                return _Finding(values, f"outputs.{name}: {why}")
            if not np.all(finite := np.isfinite(values[name])):
                point, where = at_first(study, values, ~finite)
                found = self.of_inputs(_finite(values)) or where + self._of_output(name, point)
                return _Finding(values, found)
        return _Finding(values, self.of_inputs(values))

    def _of_output(self, name: str, values: Mapping[str, Any]) -> str:
        table = "checks" if name in self.study.checks else "outputs"
        output, start = self.study.outputs[name], f"{table}.{name} is {values[name]}"
        if isinstance(output, Value):
            return (
                self._lacking(output, values)
                or f"{start} for {self.listed(output.expression, values)}."
            )
        if output.wrt:
            where = self.study.shown(output.wrt, values[output.wrt])
            return f"{start}: {output.of} has no slope at {output.wrt} = {where}."
        return f"{start}: {_unknown(output)}"

    def of_beam(self, status: str, values: Mapping[str, Any], case: str | None) -> str:
        return _within(case) + self._of_solver(status, self.study.values_in(case, values), case)

    def _of_solver(self, status: str, values: Mapping[str, Any], case: str | None) -> str:
        structure = self.study.structure
        assert structure is not None

        def those(*fields: str) -> str:
            return " and ".join([self.stated(x, values) for x in fields if x in self.fields][:4])

        factors = structure.cases[case].loads if case else None
        loads = {
            f"loads[{i}].value": x.acts
            for i, x in enumerate(structure.loads, 1)
            if factors is None or x.name in factors
        }
        if status == "buckled":
            pushing = [x for x, acts in loads.items() if acts == "along"] or list(loads)
            return f"{those(*pushing) or 'beam.ends is held'}, and the beam buckles."
        if status == "not_converged":
            limits = those(*(x for x in self.fields if x.endswith((".P0", ".P1"))))
            return (
                f"{those(*loads) or 'the beam has its own weight'}, and no equilibrium was found "
                f"to the stated accuracy{f' where {limits}' * bool(limits)}. Lower the load, or "
                "try more beam.elements."
            )
        if hinges := [x for x in self.fields if x.startswith("beam.hinges")]:
            return (
                f"{those(*hinges)}: a part of the beam is free to move, or a hinge meets another, "
                "an end or a clamp. Move a hinge, or add a support."
            )
        springs = [x for x in self.fields if x.startswith("beam.supports") and "stiffness" in x]
        springs += ["beam.foundation"] * bool(structure.foundation)
        spans = [x for x in self.fields if x.startswith("beam.spans")]
        softest = sorted(springs, key=lambda x: evaluate(self.fields[x].expression, values))[:1]
        shortest = min(spans, key=lambda x: evaluate(self.fields[x].expression, values))
        return (
            f"{those(*softest, shortest)}: the supports are too soft or too close to hold the beam."
        )

    def of_optimum(self, status: str) -> str:
        study, known = self.study, self.parameters({})
        ends = {
            n: [evaluate(x, known) for x in (p.low, p.high)] for n, p in study.optimised.items()
        }
        ranges = ", ".join(
            f"{n} from {study.shown(n, a)} to {study.shown(n, b)}" for n, (a, b) in ends.items()
        )
        if status == "infeasible":
            return (
                f"no design with {ranges} passes every check. Widen optimize, or see which check "
                "governs by giving these a value, as with --set."
            )
        if status == "not_converged":
            return (
                f"the search with {ranges} met a jump, designs that cannot be solved, or too many "
                "valleys or steps, and so proves nothing. Narrow optimize, or sweep a parameter."
            )
        middle: dict[str, float] = {name: np.float64(sum(own) / 2) for name, own in ends.items()}
        why = self.of_inputs(self.parameters(middle)) if study.solved else self.at(middle).reason
        if why is None:
            return f"the best design with {ranges}, or every one, is {status}. Try one with --set."
        return f"no sound design was found with {ranges}. In the middle, {why}"

    def of_root(self, name: str, solved: Solved) -> str | None:
        """Halves the bracket, to see what stands where the root should be."""
        known, field = self.parameters({}), f"parameters.{name}"
        ends = [float(evaluate(end, known)) for end in (solved.low, solved.high)]

        def tried(x: float) -> tuple[float, str | None]:
            values, why = self.at({name: np.float64(x)})
            return float(
                evaluate(solved.zero, values)
            ), why and f"at {name} = {self.study.shown(name, x)}, {why}"

        (a, b), ((fa, why_a), (fb, why_b)) = ends, map(tried, ends)
        if fa * fb > 0:
            return (
                f"{field}.zero is {fa:.4g} at {self.study.shown(name, a)} and {fb:.4g} at "
                f"{self.study.shown(name, b)}, in SI, so no root is bracketed. Widen solve."
            )
        if math.isnan(fa):
            a, b, fa, why_a, why_b = b, a, fb, why_b, why_a
        for _ in range(HALVINGS if not math.isnan(fa) else 0):
            middle = (a + b) / 2
            value, why = tried(middle)
            if value * fa > 0:
                a, why_a = middle, why
            else:
                b, why_b = middle, why
        where = f"{name} = {self.study.shown(name, a)}"
        return why_b or why_a or f"{field}.zero jumps across zero at {where}, and has no root."


def _finite(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: x for name, x in values.items() if np.isfinite(x).all()}


def _within(case: str | None) -> str:
    return f"in the case {quoted(case)}, " if case else ""


def _unknown(output: schema.Output) -> str:
    if output.shape:
        lacking = (
            f"mode {output.shape} has no one shape to scale: another mode has its frequency, the "
            "bottom layer does not deflect in it, or it was not found. Check the densities, or "
            "ask for another mode."
        )
        plain = output.quantity not in ("shear_flow", "shear_stress", "connector_force")
        return lacking if plain else f"{lacking} Or else {_unknown_field(output)}"
    if output.quantity == "frequency":
        return "the beam has no mass, or that mode was not found. Check the densities."
    return _unknown_field(output)


def _unknown_field(output: schema.Output) -> str:
    if (
        output.is_extreme
        and output.quantity == "connector_force"
        and (output.start or output.to or output.span)
    ):
        return "no connector stands where it is sought."
    return f"the {output.quantity} has no limit here, as beside a joint that is all but rigid."
