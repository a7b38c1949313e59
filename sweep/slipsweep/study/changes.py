"""Say how a study differs from the one that a folder holds, in values and not in digests."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from slipsweep.errors import quoted
from slipsweep.formulas.parsing import owned
from slipsweep.formulas.units import Unit
from slipsweep.study.lookup.catalogue import Catalogue
from slipsweep.study.lookup.extracts import DRAWN_BY
from slipsweep.study.meaning import meaning
from slipsweep.study.study import Study

MOST_SAID = 4


def differences(
    stored: dict[str, str], now: dict[str, str], studies: tuple[Study, Study] | None = None
) -> str:
    """`stored` and `now` are meanings. The old and the new study have the values behind them."""
    said: dict[str, None] = {}
    copied = meaning(studies[0]) if studies else {}
    for field in now | stored:
        was, found = stored.get(field, "absent"), now.get(field, "absent")
        if was == found:
            continue
        # A folder's copy may have been edited, and then tells nothing.
        known = copied.get(field) == stored.get(field)
        values = list(_values(field, *studies)) if studies and known else []
        name = field.removeprefix("parameters.").removesuffix(".distribution")
        if studies and known and all(name in x.extracts for x in studies):
            values = [_of_fit(name, *studies)]
        said |= dict.fromkeys(values or [_plainly(field, was, found)])
    more = len(said) - MOST_SAID
    return "; ".join(list(said)[:MOST_SAID]) + f"; and {more:,} more" * (more > 0)


def _plainly(field: str, was: str, found: str) -> str:
    if all(text.startswith(DRAWN_BY) for text in (was, found)):
        return f"the fit that {field.removesuffix('.distribution')} is drawn from has changed"
    was, found = ("drawn from a fit" if x.startswith(DRAWN_BY) else x for x in (was, found))
    if not any(re.fullmatch("[0-9a-f]{32}", text) for text in (was, found)):
        return f"{field} was {was[:60]} and is {found[:60]}"
    return f"{field} " + (
        "is new" if was == "absent" else "is gone" if found == "absent" else "differs"
    )


def _of_fit(name: str, old: Study, new: Study) -> str:
    field, before, after = f"parameters.{name}", old.extracts[name], new.extracts[name]
    if (before.group, before.mean) != (after.group, after.mean):
        was, now = (
            f"of {quoted(x.group)}" if x.group else "with mean = true" if x.mean else "of no group"
            for x in (before, after)
        )
        return f"{field} was drawn {was} and is drawn {now}"
    if all(getattr(before, x) == getattr(after, x) for x in ("draws", "cov", "specimens")):
        return f"{field} is drawn together with others, or in a way, that has changed"
    middles = (
        own.shown(name, float(np.median([*x.specimens.values()] if x.kind == "each" else x.draws)))
        for own, x in ((old, before), (new, after))
    )
    was, now = middles
    change = f", so that its median was {was} and is {now}" * (was != now)
    return f"the fit in {after.folder} that {field} is drawn from has changed{change}"


def _values(field: str, old: Study, new: Study) -> Iterator[str]:
    shared = old.texts.keys() & new.texts.keys()
    # A property is a plain parameter where it is one number, and a digest where it is several.
    name = field.removeprefix("catalogue data for ").removeprefix("parameters.")
    if field.startswith("data for "):
        yield from _readings(field.removeprefix("data for "), old, new)
    elif name in shared:
        yield from _names(name, old.texts[name], new.texts[name])
    elif name != field and (parts := owned(name)) and parts[0] in shared:
        owner, _, key = parts
        before, after = old.texts[owner], new.texts[owner]
        keys = [x for x in after.columns if x.casefold() == key.casefold()]
        # A section's plates come from several columns, and have none of their own.
        keys = [key] if key in keys else list(after.columns) if key.startswith("~") else keys
        changed = [text for x in keys for text in _properties(owner, x, before, after)]
        yield from changed or _names(owner, before, after)


def _names(name: str, old: Catalogue, new: Catalogue) -> Iterator[str]:
    for verb, own, other in (("gained", new, old), ("lost", old, new)):
        known = set(other.names)
        if entries := [quoted(x) for x in own.names if x not in known]:
            listed = ", ".join(entries[:5]) + ", ..." * (len(entries) > 5)
            yield f"parameters.{name} has {verb} {listed}"
    if old.names != new.names and set(old.names) == set(new.names):
        was, now = next((a, b) for a, b in zip(old.names, new.names, strict=True) if a != b)
        yield f"parameters.{name} has another order, with {quoted(now)} in place of {quoted(was)}"


def _properties(name: str, key: str, old: Catalogue, new: Catalogue) -> Iterator[str]:
    if key not in old.columns:
        return
    (before, old_unit), (after, unit) = old.columns[key], new.columns[key]
    stored = dict(zip(old.names, before, strict=True))
    for entry, value in zip(new.names, after, strict=True):
        if entry in stored and not np.array_equal(stored[entry], value, equal_nan=True):
            change = _change(stored[entry], old_unit, value, unit)
            source = Path(new.source).name
            yield f"catalogue data for {name}.{key} of {quoted(entry)} in {source} {change}"


def _readings(name: str, old: Study, new: Study) -> Iterator[str]:
    if not (old.data and new.data and name in old.data.values.keys() & new.data.values.keys()):
        return
    before, after = old.data.values[name], new.data.values[name]
    if len(before) != len(after):
        yield f"data for {name} had {len(before):,} rows and has {len(after):,}"
    elif name not in new.data.texts:
        for i in np.flatnonzero(before != after)[:1]:
            change = _change(before[i], old.data.units[name], after[i], new.data.units[name])
            yield f"data for {name} on {new.data.place(i)} of {new.data.path.name} {change}"


def _change(before: float, old_unit: Unit | None, after: float, unit: Unit | None) -> str:
    def shown(value: float, own: Unit | None, digits: int) -> str:
        if np.isnan(value):
            return "empty"
        return f"{value / own.factor:.{digits}g} {own.text}" if own else f"{value:.{digits}g}"

    digits = 17 if shown(before, unit, 12) == shown(after, unit, 12) else 12
    return f"was {shown(before, old_unit, digits)} and is {shown(after, unit, digits)}"
