"""Near the best fit, a polynomial stands in for the cost, where it proves true enough.

It is fitted to some solutions within a ball of so many standard errors, and checked against others.
Most draws then need no solution of their own.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from slipsweep.fitting.sampling.ridge import Target

RADIUS = 5.0
DEGREES = {1: 8, 2: 6, 3: 6, 4: 4, 5: 4, 6: 4}  # by the number of unknowns
TRUE = 0.02  # of the cost, which is 1 % of the density. Far out, where that is small, more.


@cache
def _monomials(size: int) -> list[tuple[int, int]]:
    """Each but the first, which is 1: an earlier one, and the coordinate that multiplies it."""
    degrees = range(DEGREES[size] + 1)
    keys = [x for n in degrees for x in combinations_with_replacement(range(size), n)]
    return [(keys.index(key[:-1]), key[-1]) for key in keys[1:]]


def _terms(z: np.ndarray) -> np.ndarray:
    """From [coordinate, ...] to [monomial, ...]."""
    found = np.empty((len(steps := _monomials(len(z))) + 1, *z.shape[1:]))
    found[0] = 1
    for own, (earlier, coordinate) in zip(found[1:], steps, strict=True):
        np.multiply(found[earlier], z[coordinate], out=own)
    return found


@cache
def _design(size: int) -> tuple[np.ndarray, int]:
    """Points of the unit ball, and how many of them are to fit by."""
    fitted, random = 2 * len(_monomials(size)), np.random.default_rng(0)
    z = random.standard_normal((fitted + fitted // 4 + 24, size))
    radii = np.sin(np.pi / 2 * random.random(len(z)))
    return z * (radii / np.linalg.norm(z, axis=1))[:, None], fitted


class Nearby:
    """`rise` solves for the rise of the cost at points [..., group, unknown] that a mask picks."""

    def __init__(
        self, target: Target, rise: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> None:
        self._centre, self._rise, (count, size) = target.u, rise, target.u.shape
        self._holds = np.zeros(count, bool)
        if size not in DEGREES:
            return
        root = np.linalg.cholesky(target.covariance * target.temper[:, None, None]) * RADIUS
        (design, fitted), self._whiten = _design(size), np.linalg.inv(root)
        u = np.clip(target.u + np.einsum("gij,nj->ngi", root, design), 0, 1)
        terms = _terms(self._whitened(u)).transpose(1, 2, 0)
        found = rise(u, np.ones(u.shape[:2], bool)).T
        solved = np.isfinite(found).all(axis=1)
        found = np.where(solved[:, None], found, 0.0)
        own = terms[:, :fitted]
        squares = own.mT @ own + 1e-12 * np.eye(own.shape[2])
        self._factors = np.linalg.solve(squares, own.mT @ found[:, :fitted, None])
        errors = np.abs((terms @ self._factors)[..., 0] - found)
        self._holds = solved & np.all(errors <= TRUE * (1 + np.abs(found) / 8), axis=1)

    def _whitened(self, u: np.ndarray) -> np.ndarray:
        """From [point, group, unknown] to [coordinate, group, point]."""
        return np.asarray(self._whiten @ (u - self._centre).transpose(1, 2, 0)).swapaxes(0, 1)

    def __call__(self, u: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """As `rise`."""
        if not self._holds.any():
            return self._rise(u, wanted)
        z = self._whitened(u.reshape(-1, *u.shape[-2:]))
        near = (np.sum(z**2, axis=0).T <= 1).reshape(wanted.shape) & self._holds & wanted
        guessed = (self._factors.mT @ _terms(z).swapaxes(0, 1))[:, 0].T.reshape(wanted.shape)
        return np.where(near, guessed, self._rise(u, wanted & ~near))
