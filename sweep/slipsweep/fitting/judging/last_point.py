"""A fit on a GPU is trusted only if the CPU gives the same model at its last point."""

import jax
import numpy as np

from slipsweep.engine.solving.agreement import referee
from slipsweep.errors import RunError
from slipsweep.fitting.posing.problem import Problem
from slipsweep.fitting.searching import on_device
from slipsweep.fitting.searching.estimate import Estimate


def check_on_cpu(problem: Problem, found: Estimate) -> None:
    if not on_device.suits(problem):
        return
    other = Problem(problem.study, referee())
    other.calibration = problem.calibration
    other.set_aside(problem.aside)
    other.sigma, other.others = problem.sigma, problem.others
    model, size = other.linearised(found.best.u), problem.typical[:, problem.group]
    pairs = (found.model.outputs, model.outputs), (found.model.plain_slopes, model.plain_slopes)
    # The search ran other code than these values did, so its own sum of squares is compared too.
    cost = other.local(np.arange(len(problem.groups)), found.best.u).cost
    alike = all(np.allclose(a / size, b / size, 1e-3, 1e-4, equal_nan=True) for a, b in pairs)
    if not (alike and np.allclose(found.best.local.cost, cost, 1e-2, 1e-2)):
        raise RunError(
            f"{problem.device.device_kind} and the CPU differ at the best fit. Its driver or JAX "
            f"{jax.__version__} may be at fault. Update them, or use --device cpu."
        )
