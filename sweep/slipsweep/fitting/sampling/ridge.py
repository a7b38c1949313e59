"""Proposals that follow the valley of one unknown, the lead, from bound to bound.

The fit is repeated at a row of values of the lead. That gives its marginal density, by Laplace's
method, and where the others then lie. So it follows skew, plateaus and curved valleys.
"""

from typing import NamedTuple

import numpy as np

from slipsweep.fitting.joining.series import flat
from slipsweep.fitting.posing.cube import Local, Objective
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.sampling.chains import student, student_energy
from slipsweep.fitting.searching.refine import costs, refine

CELLS_BETWEEN_NODES = 16


class Target(NamedTuple):
    """The posteriors of independent groups. Each array is [group, ...].

    With the scatter integrated out, the likelihood is Student's t in the rise of the cost.
    """

    objective: Objective
    groups: np.ndarray
    u: np.ndarray  # the best fit
    least: np.ndarray  # its cost
    covariance: np.ndarray
    temper: np.ndarray  # divides the rise
    nu: np.ndarray

    def at(self, index: np.ndarray) -> "Target":
        return Target(self.objective, *(x[index] for x in self[1:]))

    @property
    def floor(self) -> np.ndarray:
        return np.full(len(self.groups), 0.02)

    def rise(self, index: np.ndarray, u: np.ndarray) -> np.ndarray:
        own, groups = self.objective, self.groups[index]
        cost = own.cost(groups, u) if isinstance(own, Problem) else costs(own, groups, u)
        return np.asarray((cost - self.least[index]) / self.temper[index])

    def local(self, index: np.ndarray, u: np.ndarray) -> Local:
        """Of the rise, so that a search far up the valley's side soon ends."""
        cost, gradient, curvature = self.objective.local(self.groups[index], u)
        temper = self.temper[index, None]
        rise = (cost - self.least[index]) / temper[:, 0]
        return Local(rise, gradient / temper, curvature / temper[..., None])


class Ridge:
    """`lead` is [group]. `tails` are the most degrees of freedom of the other unknowns."""

    def __init__(self, target: Target, lead: np.ndarray, nodes: int, tails: float) -> None:
        (count, size), self._each = target.u.shape, np.arange(len(lead))
        self._lead, self._is_lead = lead, np.eye(size, dtype=bool)[lead]
        self._nu = np.minimum(target.nu + 1, tails)
        column = target.covariance[self._each, lead]
        self._origin, variance = target.u[self._each, lead], column[self._each, lead]
        # Nodes are evenly spaced near the best fit, and in the logarithm of the distance beyond.
        self._unit = np.clip(np.sqrt(variance * target.temper), 1e-13, 0.3)
        self._ends = np.arcsinh((np.array([[0.0], [1.0]]) - self._origin) / self._unit)
        x = self._place(np.linspace(0, 1, nodes)[:, None])
        away = np.clip(x - self._origin, -0.3, 0.3)[..., None]
        start = target.u + np.clip(away * column / variance[:, None], -0.3, 0.3)
        start = np.clip(np.where(self._is_lead, x[..., None], start), 0, 1).reshape(-1, size)
        fixed = np.tile(self._is_lead, (nodes, 1))
        u, (rise, gradient, curvature), _ = refine(
            target, np.tile(self._each, nodes), start, fixed, 1e-2
        )
        self._x, self._centres = x, u.reshape(nodes, count, size)

        rise = np.clip(np.nan_to_num(rise), 0, 1e12).reshape(nodes, count)
        own = ~fixed[:, :, None] & ~fixed[:, None]
        # One that presses on its bound falls off by its slope.
        pressing = (gradient * ((u <= 0) | (u >= 1)))[:, None] ** 2 * np.eye(size)
        precision = flat((curvature * (1 + 1e-10 * np.eye(size)) + pressing) * own)
        # Far out in Student's tail the others are looser too.
        looser = np.where(own, ((target.nu + rise) / (target.nu + 1)).reshape(-1, 1, 1), 1.0)
        self._roots = np.linalg.cholesky(precision / looser).reshape(nodes, count, size, size)
        self._spreads = np.linalg.inv(self._roots)
        self._sizes = -np.log(np.einsum("ngii->ngi", self._roots)).sum(axis=2)

        edges = self._place(np.linspace(0, 1, CELLS_BETWEEN_NODES * (nodes - 1) + 1)[:, None])
        self._edges, self._widths = edges, np.maximum(np.diff(edges, axis=0), 1e-300)
        cell = np.arange(len(self._widths))[:, None] + 0 * self._each
        node, share = self._between(cell, edges[:-1] + self._widths / 2)

        def between(values: np.ndarray) -> np.ndarray:
            return values[node, self._each] * (1 - share) + values[node + 1, self._each] * share

        # For a linear model, this root is linear.
        root = between(np.sqrt(rise) * np.sign(x - self._origin))
        energy = student_energy(root**2 / 1.1, size, target.nu) - between(self._sizes)
        mass = np.exp(energy.min(axis=0) - energy) * self._widths
        self._mass = 0.995 * mass / mass.sum(axis=0) + 0.005 / len(mass)

    def _place(self, t: np.ndarray) -> np.ndarray:
        turned = self._ends[0] + t * (self._ends[1] - self._ends[0])
        return np.asarray(np.clip(self._origin + self._unit * np.sinh(turned), 0, 1))

    def _between(self, cell: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        node = cell // CELLS_BETWEEN_NODES
        left, right = self._x[node, self._each], self._x[node + 1, self._each]
        return node, (x - left) / np.maximum(right - left, 1e-300)

    def _about(self, cell: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The others' centre, the nearest node, and the energy but for their distance."""
        node, share = self._between(cell, x)
        left, right = self._centres[node, self._each], self._centres[node + 1, self._each]
        nearest, density = node + (share > 0.5), self._mass / self._widths
        energy = self._sizes[nearest, self._each] - np.log(density[cell, self._each])
        return left + share[..., None] * (right - left), nearest, energy

    def _with(self, energy: np.ndarray, z: np.ndarray) -> np.ndarray:
        squares = np.sum(z**2 * ~self._is_lead, axis=-1)
        return np.asarray(energy + student_energy(squares, z.shape[-1] - 1, self._nu))

    def draw(self, random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Points [count, group, unknown], and the negative logarithm of their density."""
        cells, (groups, size) = len(self._mass), self._is_lead.shape
        below = (np.cumsum(self._mass, axis=0) + self._each).T.ravel()
        cell = (
            np.searchsorted(below, random.random((count, groups)) + self._each) - cells * self._each
        )
        cell = np.clip(cell, 0, cells - 1)
        x = (
            self._edges[cell, self._each]
            + random.random(cell.shape) * self._widths[cell, self._each]
        )
        centre, node, energy = self._about(cell, x)
        z = student(random, (count, groups, size), self._nu) * ~self._is_lead
        u = centre + np.einsum("ngji,ngj->ngi", self._spreads[node, self._each], z)
        return u, self._with(energy, z)

    def energy(self, u: np.ndarray) -> np.ndarray:
        """The same of any points."""
        x, cells = u[:, self._each, self._lead], len(self._mass)
        t = (np.arcsinh((x - self._origin) / self._unit) - self._ends[0]) / np.ptp(
            self._ends, axis=0
        )
        centre, node, energy = self._about(np.clip((t * cells).astype(int), 0, cells - 1), x)
        return self._with(
            energy, np.einsum("ngji,ngj->ngi", self._roots[node, self._each], u - centre)
        )
