"""Finite elements for any straight beam: any supports, uplift, and nonlinear or uneven joints."""

from slipkernels.fe.eigen import buckling_load, frequency
from slipkernels.fe.grading import Options
from slipkernels.fe.recovery import solve
from slipkernels.fe.shapes import mode_shape

__all__ = ["Options", "buckling_load", "frequency", "mode_shape", "solve"]
