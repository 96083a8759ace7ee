"""Infer the inputs behind Tables 1 and 2. The simulated columns of both tables are not used."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from hivrepro import checks
from hivrepro.checks import Array, Values
from hivrepro.integration import SolveError
from hivrepro.models import smi
from hivrepro.models.density import class_means
from hivrepro.models.risk import RiskClasses
from hivrepro.papers.deyoung1991.parameters import STATED, FlatThenPower, Inputs
from hivrepro.papers.deyoung1991.study import time_estimates
from hivrepro.papers.identifiability import allowed_ranges, in_last_digits
from hivrepro.papers.printed import printed_values


def printed_cells() -> pd.Series:
    """Both tables as text, by class and column."""
    cells = printed_values("deyoung1991").printed.filter(regex="/table[12]/")
    paths = (key.split("/")[2:] for key in cells.index)
    index = [(int(k.removeprefix("k")), column) for k, column in paths]
    return cells.set_axis(pd.MultiIndex.from_tuples(index, names=["class", None]))


def printed_table(number: int) -> pd.DataFrame:
    """Table 1 or 2 as numbers, with a row per class."""
    checks.known("number", [number], [1, 2])
    cells = printed_cells().astype(float)
    is_time = cells.index.get_level_values(1).str.startswith("t_")
    return cells[is_time if number == 2 else ~is_time].unstack()


def _fit(residuals: Callable[[Array], Array], start: Values, low: Values, high: Values) -> Array:
    """The values that give the least squares, which must lie inside the limits of the search."""
    fit = least_squares(residuals, start, bounds=(low, high))
    if not fit.success or fit.active_mask.any():
        raise SolveError(
            "the search found no best fit inside its limits: the values given are too far from "
            "those of the tables. Take them from fit_density, and then from fit_mixing"
        )
    return np.asarray(fit.x)


def fit_density() -> FlatThenPower:
    """The flat-then-falling density whose twelve class means are nearest to Table 1's."""
    means = printed_table(1).M.to_numpy()

    def residuals(guess: Array) -> Array:
        return class_means(FlatThenPower(*guess), 12) - means

    knee, power = _fit(residuals, [100, 4], low=[1, 2.5], high=np.inf)
    return FlatThenPower(float(knee), float(power))


def fit_mixing(density: FlatThenPower) -> tuple[float, float]:
    """The epsilon, and the factor on the class means, that best give Table 1's bounds."""
    model = replace(STATED, density=density).model()
    printed = printed_table(1)[["lower", "upper"]]

    def residuals(guess: Array) -> Array:
        """In units of the table's last digit, which is the fourth decimal."""
        epsilon, scale = guess
        bounds = smi.bounds(model.replace(epsilon=epsilon, M=scale * model.M))
        return 1e4 * (bounds[printed.columns] - printed).to_numpy().ravel()

    epsilon, scale = _fit(residuals, [0.003, 1], low=[1e-4, 0.5], high=[0.05, 2])
    return float(epsilon), float(scale)


def fit_timing(inputs: Inputs, truncated: bool = False) -> tuple[float, float]:
    """The seed in a million people, and the phi, that best give Table 2's estimates.

    With `truncated`, a printed 2.31 stands for the middle of 2.31 to 2.32.
    """
    model = inputs.model(12)
    printed = printed_table(2)[["t_lower", "t_upper"]]
    if truncated:
        printed += 0.005

    def seed_and_phi(logarithms: Array) -> tuple[float, float]:
        """We fit the logarithms of the seed and of 1 - phi, in which (19) is nearly linear."""
        seed = 10 ** logarithms[0]
        phi = 1 - 10 ** logarithms[1]
        return float(seed), float(phi)

    def residuals(logarithms: Array) -> Array:
        seed, phi = seed_and_phi(logarithms)
        estimates = time_estimates(model.replace(seed=seed), phi)
        return (estimates - printed).to_numpy().ravel()

    return seed_and_phi(_fit(residuals, [3, -1], low=[0, -6], high=[4, -0.5]))


def formula_cells(model: RiskClasses, phi: float) -> pd.Series:
    """The 44 cells that need no simulation, by class and column.

    Each estimate of time is less 0.005, so that it rounds to what cutting it off would give.
    """
    table1 = smi.bounds(model)[["lower", "upper"]].assign(M=model.M)
    return pd.concat([table1.stack(), time_estimates(model, phi).stack() - 0.005])


def ranges(found: Inputs) -> pd.DataFrame:
    """The `low` and `high` of each value that keep the 44 cells exact, if times were cut off."""
    if not isinstance(found.density, FlatThenPower):
        raise ValueError("found must have a density that is flat, and then a power")
    printed = printed_cells()
    model = found.model()

    @cache
    def means(knee: float, power: float) -> Array:
        return found.scale * class_means(FlatThenPower(knee, power), 12)

    def errors(trial: Array) -> Array:
        knee, power, epsilon, seed, phi = trial
        cells = formula_cells(model.replace(M=means(knee, power), epsilon=epsilon, seed=seed), phi)
        return in_last_digits(printed[cells.index], cells)

    values = vars(found.density) | {"epsilon": found.epsilon, "seed": found.seed, "phi": found.phi}
    return allowed_ranges(lambda trials: list(map(errors, trials)), values)
