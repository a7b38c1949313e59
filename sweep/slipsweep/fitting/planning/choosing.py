"""The best few of the gauges on offer: every set if that is cheap, or else by exchanges."""

import math
from collections.abc import Sequence
from itertools import chain, combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from slipsweep.errors import StudyError
from slipsweep.fitting.planning.information import Information
from slipsweep.fitting.planning.offers import Offer

MOST_WORK = 1 << 23  # in trying every set: the numbers in all their gauges' matrices
STARTS = 24
WORK_OF_PAIRS = 1 << 23  # likewise, in one round of exchanging two at a time
TIE = 1e-9  # of the doubt. Of sets that are equal, as by symmetry, the first is taken.


def best_set(
    information: Information, offers: Sequence[Offer], count: int, keep: Sequence[str]
) -> list[Offer]:
    """Each output in `keep` has one place in the set, which on a curve any point may fill."""
    spots, outputs = np.array([x.spot for x in offers]), np.array([x.output for x in offers])
    if count > (most := len(set(spots))):
        message = f"[measured] offers {most:,} spot(s). Choose no more, or offer others."
        raise StudyError(message, "--choose")
    kept = [np.flatnonzero(outputs == name) for name in keep]
    held = _apart(kept, spots)
    sets = math.prod(map(len, kept)) * math.comb(len(offers), count - len(kept))
    if sets * count * information.numbers <= MOST_WORK:
        best = _of_all(information, spots, kept, count)
    else:
        best = _by_exchanges(information, spots, kept, held, count)
    return [offers[i] for i in sorted(best)]


def _apart(kept: list[np.ndarray], spots: np.ndarray) -> list[int]:
    """One offer of each, on spots of their own."""
    able = np.zeros((len(kept), spots.max() + 1), bool)
    for row, own in zip(able, kept, strict=True):
        row[spots[own]] = True
    found = maximum_bipartite_matching(csr_array(able), perm_type="column")
    if (found < 0).any():
        message = "two of these are on one spot, or one has no reading. Keep fewer."
        raise StudyError(message, "--keep")
    return [int(own[spots[own] == spot][0]) for own, spot in zip(kept, found, strict=True)]


def _least(doubts: np.ndarray) -> int:
    return int(np.argmax(doubts <= doubts.min() + TIE))


def _of_all(
    information: Information, spots: np.ndarray, kept: list[np.ndarray], count: int
) -> list[int]:
    free = count - len(kept)
    flat = np.fromiter(chain.from_iterable(combinations(range(len(spots)), free)), int)
    sets = flat.reshape(math.comb(len(spots), free), free)
    for own in kept:
        sets = np.column_stack([sets.repeat(len(own), axis=0), np.tile(own, len(sets))])
    sets = sets[np.diff(np.sort(spots[sets]), axis=1).all(axis=1)]
    return list(sets[_least(information.doubt(sets))])


def _by_exchanges(
    information: Information,
    spots: np.ndarray,
    kept: list[np.ndarray],
    held: list[int],
    count: int,
) -> list[int]:
    """Each start is filled greedily. Then one gauge at a time gives way to the best for its place.

    The first start is empty. The others have more and more gauges drawn at random, since two may
    tell much together and little apart.
    """
    everything, random = np.arange(len(spots)), np.random.default_rng(0)
    places = [*kept, *[everything] * (count - len(kept))]

    def unused(place: int, others: list[int]) -> np.ndarray:
        return np.asarray(places[place][~np.isin(spots[places[place]], spots[others])])

    def best_beside(place: int, others: list[int]) -> tuple[int, float]:
        own = unused(place, others)
        doubts = information.doubt(own[:, None], others)
        return int(own[best := _least(doubts)]), float(doubts[best])

    ends = []
    for start in range(STARTS):
        chosen, drawn = list(held), math.ceil(count * start / (STARTS - 1))
        for place in range(len(kept) * bool(start)):
            chosen[place] = random.choice(unused(place, chosen[:place] + chosen[place + 1 :]))
        for place in range(len(kept), count):
            by_lot = place - len(kept) < drawn
            chosen.append(
                random.choice(unused(place, chosen)) if by_lot else best_beside(place, chosen)[0]
            )
        doubt, place, idle = information.doubt(np.array([chosen]))[0], 0, 0
        while idle < count:
            other, new = best_beside(place, chosen[:place] + chosen[place + 1 :])
            if new < doubt - TIE:
                chosen[place], doubt, idle = other, new, 0
            place, idle = (place + 1) % count, idle + 1
        ends.append(chosen[: len(kept)] + sorted(chosen[len(kept) :]))
    best = np.unique(ends, axis=0)
    best = best[np.argsort(np.round(information.doubt(best) / TIE), kind="stable")]
    work = math.comb(count, 2) * len(spots) ** 2 * information.numbers
    for own in best[: WORK_OF_PAIRS // max(work, 1)]:
        _exchange_pairs(information, spots, places, own)
    return list(best[_least(information.doubt(best))])


def _exchange_pairs(
    information: Information, spots: np.ndarray, places: list[np.ndarray], chosen: np.ndarray
) -> None:
    """Two at a time give way, until that helps no more."""
    doubt, before = information.doubt(chosen[None])[0], np.inf
    while doubt < before:
        before = doubt
        for pair in map(list, combinations(range(len(chosen)), 2)):
            others = np.delete(chosen, pair)
            own = (places[i][~np.isin(spots[places[i]], spots[others])] for i in pair)
            sets = np.stack(np.meshgrid(*own), axis=-1).reshape(-1, 2)
            sets = sets[spots[sets[:, 0]] != spots[sets[:, 1]]]
            doubts = information.doubt(sets, list(others))
            if doubts[best := _least(doubts)] < doubt - TIE:
                chosen[pair], doubt = sets[best], doubts[best]
