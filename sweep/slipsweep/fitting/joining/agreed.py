"""Unknowns of one name are one unknown, so what the studies say of it must fit together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from slipsweep.errors import StudyError
from slipsweep.study.meaning import meaning
from slipsweep.study.parameters.kinds import Unknown
from slipsweep.study.study import Study

MOST_STUDIES = 20


def names_of(studies: Sequence[Study]) -> list[str]:
    """Their files' names, numbered where those are alike."""
    stems = [study.path.stem for study in studies]
    alike = max(Counter(stems).values()) > 1
    return [f"{stem}-{i}" if alike else stem for i, stem in enumerate(stems, 1)]


def is_grouped(study: Study) -> bool:
    return study.table.group_by is not None


def agreed_unknowns(studies: Sequence[Study]) -> dict[str, Unknown]:
    """`shared` holds for those that all specimens have in common."""
    if len(studies) > MOST_STUDIES:
        raise StudyError(f"at most {MOST_STUDIES} are fitted together. Use group_by.", "study")
    meanings = list(map(meaning, studies))
    for i in (i for i, own in enumerate(meanings) if own in meanings[:i]):
        message = "is given twice, so its readings would count twice. Give it once."
        raise StudyError(message, file=studies[i].path)
    names = dict.fromkeys(name for study in studies for name in study.unknowns)
    return {x: _agreed(x, [own for own in studies if x in own.unknowns]) for x in names}


def _agreed(name: str, studies: list[Study]) -> Unknown:
    def refuse(study: Study, key: str, message: str) -> StudyError:
        return StudyError(message, f"parameters.{name}{key}", study.path)

    found, known = studies[0].unknowns[name], studies[0]
    for study in studies:
        own, theirs, ours = study.unknowns[name], known.dimensions[name], study.dimensions[name]
        if own.along:
            raise refuse(study, ".along", "does not go with a joint fit or a series. Fit it alone.")
        if ours.sure and theirs.sure and ours.dimension != theirs.dimension:
            message = f"is {ours.dimension}, but {theirs.dimension} in {known.path}. Rename one."
            raise refuse(study, "", message)
        if not (low := max(own.low, found.low)) < (high := min(own.high, found.high)):
            raise refuse(study, ".fit", "has no value in common with another study's. Widen it.")
        if own.prior and found.prior and own.prior != found.prior:
            raise refuse(study, ".prior", "differs from another study's. Give it in one of them.")
        if is_grouped(study) and is_grouped(known) and _sharing(own, known.unknowns[name]):
            raise refuse(study, ".shared", f"differs from that in {known.path}. Make them alike.")
        series, guess = found.series or own.series, found.guess
        guess = own.guess if guess is None else guess
        guess = guess if guess is None else min(max(guess, low), high)
        shared = (found.shared or own.shared) and not series
        found = Unknown(low, high, guess, shared, found.prior or own.prior, series)
        known = study if is_grouped(study) and not is_grouped(known) else known
    grouped = [study for study in studies if is_grouped(study)]
    if found.series and not grouped:
        message = 'a series needs specimens. Add group_by to [data], or remove shared = "series".'
        raise refuse(known, ".shared", message)
    if found.series and known.unknowns[name].shared:
        raise refuse(known, ".shared", 'is "series" in another study. Make them alike.')
    if 0 < len(grouped) < len(studies) and not (found.shared or found.series):
        other = next(study for study in studies if not is_grouped(study))
        raise refuse(
            known,
            ".shared",
            f"is missing. Each specimen here has its own {name}, and {other.path} has one. Add "
            'shared = "series" to give that the mean, or shared = true if all are alike.',
        )
    return replace(found, shared=found.shared and bool(grouped))


def _sharing(a: Unknown, b: Unknown) -> bool:
    """Whether two that both say how they are shared say it differently."""
    return (a.shared and b.series) or (a.series and b.shared)


def on_its_own(study: Study, agreed: dict[str, Unknown]) -> Study:
    """As it is examined alone. A series' prior is that of its mean, and not of a specimen."""
    grouped = is_grouped(study)
    own = {
        name: replace(
            x, shared=x.shared and grouped, prior=None if x.series and grouped else x.prior
        )
        for name, x in agreed.items()
        if name in study.unknowns
    }
    return replace(study, parameters=study.parameters | own)
