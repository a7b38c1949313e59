"""A gauge that was zeroed under a case reads its output, less the same output under that case."""

from dataclasses import replace

from slipsweep.formulas.parsing import Expression, Name, Number, call
from slipsweep.study.keys import schema
from slipsweep.study.keys.values import Needs, Value, with_leaves
from slipsweep.study.outputs.curves import find_curves
from slipsweep.study.outputs.measured import behind
from slipsweep.study.study import Study


def as_gauges_read(study: Study) -> tuple[Study, list[str]]:
    """The study with just the outputs that its gauges need, and the name of what each reads."""
    outputs, order, read = dict(study.outputs), list(study.order), []
    for name, source in study.measured.items():
        if (case := source.relative_to) is None:
            read.append(name)
            continue
        # No user's name holds this sign.
        twins = {
            own: f"{own}~{list(study.cases).index(case)}" for own in behind(name, study.outputs)
        }

        def twin(leaf: Number | Name, twins: dict[str, str] = twins) -> Expression:
            return Name(twins.get(leaf.name, leaf.name)) if isinstance(leaf, Name) else leaf

        for own in (x for x in study.order if x in twins and twins[x] not in outputs):
            found = with_leaves(study.outputs[own], twin)
            is_read = isinstance(found, schema.Output)
            outputs[twins[own]] = found.model_copy(update={"case": case}) if is_read else found
            order.append(twins[own])
        read.append(f"{name}~read")
        outputs[read[-1]] = Value(call("-", Name(name), Name(twins[name])), name, Needs())
        order.append(read[-1])
    curves = find_curves(study.parameters, outputs, order, study.structure)
    return replace(study, outputs=outputs, order=order, curves=curves).only(read), read
