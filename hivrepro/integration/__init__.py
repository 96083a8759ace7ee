"""Solvers for dy/dt = f(y), a file for each. They know nothing of models.

The first axis of a state counts compartments. A second axis, if any, counts parameter sets.
Trajectories have time as a further, leading axis.
"""

from hivrepro.integration.common import FLOOR, Derivative, SolveError, populations
from hivrepro.integration.dormand_prince import batched
from hivrepro.integration.forward_euler import euler
from hivrepro.integration.lsoda import TOLERANCE, accurate, solve
from hivrepro.integration.method_of_steps import MAX_DELAYS, delayed
from hivrepro.integration.periods import piecewise

__all__ = [
    "FLOOR",
    "MAX_DELAYS",
    "TOLERANCE",
    "Derivative",
    "SolveError",
    "accurate",
    "batched",
    "delayed",
    "euler",
    "piecewise",
    "populations",
    "solve",
]
