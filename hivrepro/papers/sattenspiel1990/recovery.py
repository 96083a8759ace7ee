"""Infer the inputs behind Table 1. Only its three runs without context are used."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, nnls

from hivrepro.checks import Array, Values
from hivrepro.integration import SolveError
from hivrepro.papers.printed import printed_values
from hivrepro.papers.sattenspiel1990.parameters import MIXING, RECRUITS_A_MONTH, STATED, Inputs
from hivrepro.verdicts import last_digit

#: The one final proportion that lies far off the line through the others.
SLIP = ("90", 5)


def printed_table() -> pd.DataFrame:
    """Table 1 as text: a row for each run and group."""
    cells = printed_values("sattenspiel1990").printed.filter(like="/table1/")
    index = []
    for key in cells.index:
        mixing, context, group, column = key.split("/")[2:]
        index.append((mixing, context, int(group.removeprefix("group")), column))
    cells.index = pd.MultiIndex.from_tuples(index, names=["mixing", "context", "group", None])
    return cells.unstack()


def _no_context() -> pd.DataFrame:
    return printed_table().xs("nc", level="context").loc[list(MIXING)]


def group_sizes(leave_out: tuple[str, int] | None = SLIP) -> tuple[pd.Series, pd.Series]:
    """Each group's size without infection, and the residual of each printed final proportion.

    At equilibrium a group's size is a straight line in its number infected, with one slope for
    all groups. The cell `leave_out`, named by its mixing and group, is not fitted.
    """
    table = _no_context().astype(float)
    infected = table.final_prevalence
    proportion = table.final_proportion
    size = infected / proportion

    # The six unknowns are each group's size without infection, and then the common slope.
    own_group = np.tile(np.eye(5), (len(MIXING), 1))
    design = np.column_stack([own_group, -infected])
    # This weight turns an error in a size into the error in the printed proportion.
    weight = (proportion / size).to_numpy()
    weight = weight * [cell != leave_out for cell in table.index]
    unknowns = np.linalg.lstsq(design * weight[:, None], size * weight)[0]

    sizes = pd.Series(unknowns[:5], pd.RangeIndex(1, 6, name="group"))
    fitted_proportion = infected / (design @ unknowns)
    return sizes, proportion - fitted_proportion


def demography(sizes: Values) -> Inputs:
    """The stated inputs, with recruitment and mu that hold the groups at `sizes`, to hundreds."""
    rounded = np.round(np.asarray(sizes, float), -2)
    recruits = (RECRUITS_A_MONTH * rounded / rounded.sum()).round(6)
    mu = round(12 * RECRUITS_A_MONTH / float(rounded.sum()), 6)
    return replace(STATED, recruits_a_month=tuple(recruits), mu=mu, sizes=tuple(rounded))


@dataclass(frozen=True)
class Fit:
    """Fitted inputs, and the root mean square of their relative errors on 59 printed values."""

    inputs: Inputs
    error: float


def fit_stages(base: Inputs, start: Values) -> Fit:
    """Fit a chain of equal compartments: their total length, and the transmission in each.

    `start` is a first guess at the transmission probabilities, one for each compartment.
    """

    def inputs(x: Array) -> Inputs:  # the last value is the chance of moving on in a month
        return replace(base, beta=tuple(x[:-1]), k=(12 * x[-1],) * len(start))

    monthly_chance = len(start) / 60  # a first guess: the whole chain lasts 60 months
    return _fit(inputs, np.append(start, monthly_chance), _Target(), ftol=1e-3)


def rank_groupings(chain: Inputs) -> pd.Series:
    """Each way to join a fitted chain into four stages, best first, and its linearised error."""
    beta = np.array(chain.beta)
    count = len(beta)
    errors, slopes = _Target().linearised(lambda x: replace(chain, beta=tuple(x)), beta)
    left = {}
    for cuts in combinations(range(1, count), 3):
        lengths = tuple(np.diff([0, *cuts, count]).tolist())
        joined = np.repeat(np.eye(4), lengths, axis=0)  # from four stages to every compartment
        _, residual_norm = nnls(slopes @ joined, slopes @ beta - errors)
        left[lengths] = residual_norm / np.sqrt(len(errors))
    return pd.Series(left).sort_values()


def fit_four_stages(base: Inputs, lengths: Sequence[int]) -> Fit:
    """Fit the transmission in four stages of `lengths` compartments, from the stated values."""
    stage = np.repeat(range(4), lengths)  # of each compartment
    return _fit(lambda x: replace(base, beta=x[stage]), STATED.beta, _Target(), ftol=1e-5)


def round_transmission(fitted: Inputs) -> tuple[Inputs, pd.Series]:
    """Round beta, in per cent, to the number of decimals that gives the most values exactly.

    Also returns that count, of 59, for one to five decimals. A tie goes to the fewest.
    """
    decimals = pd.RangeIndex(1, 6, name="decimals")
    rounded = [replace(fitted, beta=tuple(round(b, d + 2) for b in fitted.beta)) for d in decimals]
    errors = _Target(in_digits=True).errors(rounded)
    exact = (abs(errors) <= 0.5).sum(axis=1)
    return rounded[exact.argmax()], pd.Series(exact, decimals)


def fit_transmission(base: Inputs) -> Fit:
    """Refine a good `base.beta`, by a robust fit of errors in units of the last printed digit."""
    target = _Target(in_digits=True)
    robust = {"loss": "soft_l1", "f_scale": 0.5}  # errors of over half a digit count for less
    return _fit(lambda x: replace(base, beta=tuple(x)), base.beta, target, ftol=1e-7, **robust)


class _Target:
    """The 59 printed values to fit. Errors are relative, or else in units of the last digit.

    Each peak is read in its printed year. A search for it would give the fit local minima.
    """

    def __init__(self, in_digits: bool = False) -> None:
        printed = {}  # by its place in the runs: mixing, year, number or proportion, and group
        for (mixing, group), row in _no_context().iterrows():
            run = list(MIXING).index(mixing)
            for total, name in enumerate(["prevalence", "proportion"]):
                printed[run, int(row[f"peak_{name}_year"]), total, group - 1] = row[f"peak_{name}"]
                if (mixing, group, name) != (*SLIP, "proportion"):
                    printed[run, -1, total, group - 1] = row[f"final_{name}"]
        self.places = np.transpose(list(printed))
        self.values = np.array(list(printed.values()), float)
        self.scale = np.array([last_digit(p) if in_digits else p for p in printed.values()], float)

    def errors(self, candidates: list[Inputs]) -> Array:
        """A row of errors for each candidate."""
        models = [inputs.model(mixing, "nc") for inputs in candidates for mixing in MIXING]
        runs = candidates[0].runs(dict(enumerate(models))).to_numpy()
        # The axes are the candidate, the mixing, the year, number or proportion, and the group.
        runs = runs.reshape(len(candidates), len(MIXING), -1, 2, 5)
        computed = runs[:, *self.places]
        return (computed - self.values) / self.scale

    def linearised(self, inputs: Callable[[Array], Inputs], x: Values) -> tuple[Array, Array]:
        """The errors of `inputs(x)` and their slopes along each axis of x, from one sweep."""
        nudge = 1e-8
        nudged = x + nudge * np.eye(len(x))  # a row for each axis
        errors = self.errors([inputs(point) for point in np.vstack([x, nudged])])
        slopes = (errors[1:] - errors[0]).T / nudge
        return errors[0], slopes


def _fit(inputs: Callable[[Array], Inputs], start: Values, target: _Target, **options: Any) -> Fit:
    """Find the x, each from 0 to 1, for which `inputs(x)` comes nearest to the target."""

    # SciPy asks for the errors and then the slopes at the same point, and one sweep gives both.
    @lru_cache(maxsize=1)
    def linearised(point: tuple[float, ...]) -> tuple[Array, Array]:
        return target.linearised(inputs, point)

    def errors(x: Array) -> Array:
        return linearised(tuple(x))[0]

    def slopes(x: Array) -> Array:
        return linearised(tuple(x))[1]

    result = least_squares(errors, start, jac=slopes, bounds=(0, 1), max_nfev=100, **options)
    if not result.success:
        raise SolveError(f"the fit did not converge: {result.message}")
    relative = result.fun * target.scale / target.values
    return Fit(inputs(result.x), float(np.sqrt(np.mean(relative**2))))
