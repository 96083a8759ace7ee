"""Infer the inputs behind Table 1. Only its three runs without context are used."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from hivrepro import checks
from hivrepro.checks import Array, Values
from hivrepro.integration import SolveError
from hivrepro.models.context import Michigan
from hivrepro.papers.identifiability import allowed_ranges, in_last_digits
from hivrepro.papers.printed import printed_values
from hivrepro.papers.sattenspiel1990.parameters import (
    MIXING,
    MONTH,
    RECRUITS_A_MONTH,
    STATED,
    YEARS,
    Inputs,
)
from hivrepro.sweeps import sweep
from hivrepro.verdicts import last_digit

#: The one final proportion that lies far off the line through the others.
SLIP = ("90", 5)
#: The fits count twelve steps to a year, so they can serve no other step.
_MONTHLY = checks.Range("within 1% of a month, 1 / 12", 0.99 * MONTH, 1.01 * MONTH)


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
    checks.number("step", base.step, _MONTHLY)

    def inputs(x: Array) -> Inputs:  # the last value is the chance of moving on in a month
        return replace(base, beta=tuple(x[:-1]), k=(12 * x[-1],) * len(start))

    monthly_chance = len(start) / 60  # a first guess: the whole chain lasts 60 months
    return _fit(inputs, np.append(start, monthly_chance))


def fit_step(chain: Inputs) -> Fit:
    """Fit the step, and the transmission in each compartment, to the last printed digits."""

    def inputs(x: Array) -> Inputs:
        return replace(chain, beta=tuple(x[:-1]), step=float(x[-1]))

    return _fit(inputs, np.append(chain.beta, MONTH), in_digits=True)


def ranges(found: Inputs) -> pd.DataFrame:
    """The `low` and `high` of each value of `found` that keep the 59 printed values exact.

    A longer step cannot be told from faster rates. So the step's range holds all else but beta,
    and the other ranges hold the step. All take the compartments to be equally long.
    """
    checks.number("step", found.step, _MONTHLY)
    target = _Target()
    beta = {f"beta_{i}": value for i, value in enumerate(found.beta, 1)}
    rates = beta | {"k": found.k[0], "mu": found.mu}
    recruits = {f"recruits_{i}": value for i, value in enumerate(found.recruits_a_month, 1)}
    sizes = {f"size_{i}": value for i, value in enumerate(found.sizes, 1)}

    def with_step(x: Array) -> Inputs:
        return replace(found, beta=tuple(x[:-1]), step=x[-1])

    def with_the_rest(x: Array) -> Inputs:
        transmission, (k, mu), U, N = np.split(x, [-12, -10, -5])
        chain = replace(found, beta=tuple(transmission), k=(k,) * len(beta))
        return replace(chain, mu=mu, recruits_a_month=tuple(U), sizes=tuple(N))

    def allowed(inputs: Callable[[Array], Inputs], values: dict) -> pd.DataFrame:
        def errors(trials: Array) -> Array:
            return in_last_digits(target.printed, target.computed(list(map(inputs, trials))))

        return allowed_ranges(errors, values)

    step = allowed(with_step, beta | {"step": found.step}).loc[["step"]]
    return pd.concat([allowed(with_the_rest, rates | recruits | sizes), step])


class _Target:
    """The 59 printed values to fit.

    Each peak is read in its printed year. A search for it would give the fit local minima.
    """

    def __init__(self) -> None:
        printed = {}  # by its place in the runs: mixing, year, number or proportion, and group
        for (mixing, group), row in _no_context().iterrows():
            run = list(MIXING).index(mixing)
            for total, name in enumerate(["prevalence", "proportion"]):
                printed[run, int(row[f"peak_{name}_year"]), total, group - 1] = row[f"peak_{name}"]
                if (mixing, group, name) != (*SLIP, "proportion"):
                    printed[run, -1, total, group - 1] = row[f"final_{name}"]
        self.places = np.transpose(list(printed))
        self.printed = pd.Series(list(printed.values()))

    def computed(self, candidates: list[Inputs]) -> Array:
        """A row of the 59 values for each candidate, with twelve of its steps to a year.

        One sweep has one step, so each candidate's rates are scaled to do in 1/12 year what they
        would do in its own step.
        """
        models = []
        starts = {}  # by the identity of each model, since equal models may start differently
        for inputs in candidates:
            pace = checks.number("step", inputs.step, checks.POSITIVE) / MONTH
            shared = inputs.shared()
            rates = {name: pace * np.asarray(shared[name]) for name in ("c", "U", "k", "mu")}
            for rho in inputs.reserved:
                model = Michigan(**rates, beta=inputs.beta, rho=rho)
                models.append(model)
                starts[id(model)] = model.initial_state(inputs.sizes)

        def start(model: Michigan) -> pd.Series:
            return starts[id(model)]

        sets = pd.DataFrame({"model": models})
        runs = sweep(lambda model: model, sets, YEARS, start, step=MONTH, progress=False)
        totals = models[0].by_group(runs).to_numpy()
        # The axes are the candidate, the mixing, the year, number or proportion, and the group.
        return totals.reshape(len(candidates), len(MIXING), -1, 2, 5)[:, *self.places]


def _fit(inputs: Callable[[Array], Inputs], start: Values, in_digits: bool = False) -> Fit:
    """Find the x, each from 0 to 1, for which `inputs(x)` comes nearest to the 59 values.

    The errors are relative, or else `in_digits`: in units of each value's last printed digit.
    """
    target = _Target()
    printed = target.printed.to_numpy(float)
    scale = target.printed.map(last_digit).to_numpy(float) if in_digits else printed
    nudge = 1e-8

    # SciPy asks for the errors and then the slopes at the same point, and one sweep gives both.
    @lru_cache(maxsize=1)
    def linearised(point: tuple[float, ...]) -> tuple[Array, Array]:
        trials = np.vstack([point, point + nudge * np.eye(len(point))])
        at_point, *nudged = (target.computed(list(map(inputs, trials))) - printed) / scale
        return at_point, (nudged - at_point).T / nudge

    def errors(x: Array) -> Array:
        return linearised(tuple(x))[0]

    def slopes(x: Array) -> Array:
        return linearised(tuple(x))[1]

    result = least_squares(errors, start, jac=slopes, bounds=(0, 1), ftol=1e-2, max_nfev=100)
    if not result.success:
        raise SolveError(f"the fit did not converge: {result.message}")
    relative = result.fun * scale / printed
    return Fit(inputs(result.x), float(np.sqrt(np.mean(relative**2))))
