"""The simulated epidemics and the populations that the tests share."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from hivrepro.models.population import Population
from hivrepro.papers.cardell1989.parameters import CASES, Inputs, corners
from hivrepro.papers.testing import Claims

#: The four things that the paper's "growth rate" may mean.
TOTALS = "for running totals"
MONTHLY = "for percentage growth in the same month"
NEW = "for new infections in the same month"
LEVEL = "for growth at the same share infected"
#: The four distributions in the paper's examples, and two more.
FACTORS = {
    "exponential": stats.expon(),
    "gamma": stats.gamma(1 / 3),
    "gamma2": stats.gamma(2),
    "uniform": stats.uniform(),
    "lognormal": stats.lognorm(1),
    "weibull": stats.weibull_min(1.5),
}


@cache
def people(h: str | None, u: str | None = None, v: str | None = None) -> Population:
    """The population with susceptibility h u and infectivity h v. None does not vary."""
    return Population.from_factors(*(FACTORS[name] if name else None for name in (h, u, v)))


def measures(inputs: Inputs, normalised: bool) -> dict[str, pd.DataFrame]:
    """One figure's cases, in each of the four things that "growth rate" may mean."""
    totals = inputs.cumulative(normalised).loc[1:]
    before = totals.shift(fill_value=inputs.seed)
    levels = np.arange(2, 100) / 100
    at_levels = pd.DataFrame(inputs.growth(normalised)(levels[:, None]), levels, CASES)
    return {TOTALS: totals, NEW: totals - before, MONTHLY: totals / before - 1, LEVEL: at_levels}


class Study:
    """Each figure under nine sets of the assumed exponents: those given, then the corners."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        choices = [inputs, *corners(inputs)]
        self.figures = {
            1: [measures(choice, normalised=False) for choice in choices],
            2: [measures(choice, normalised=True) for choice in choices],
        }

    def given(self, figure: int, measure: str = TOTALS) -> pd.DataFrame:
        """A figure under the exponents given."""
        return self.figures[figure][0][measure]

    def readings(self, figure: int, test: Callable[..., bool], *meanings: str) -> dict[str, bool]:
        """Apply `test` to a figure, for each meaning of growth and each set of exponents."""
        readings = {}
        for meaning in meanings:
            outcomes = [bool(test(choice[meaning])) for choice in self.figures[figure]]
            for outcome in set(outcomes):
                readings[f"{meaning} ({outcomes.count(outcome)} of 9 sets of exponents)"] = outcome
        return readings


CLAIMS = Claims(Study)
