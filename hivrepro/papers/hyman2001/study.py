"""The runs and measures that the tests of the paper share."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from hivrepro.papers.hyman2001.parameters import STARTS, Inputs
from hivrepro.papers.testing import Claims, Finding

_Test = Callable[..., Finding]
_YEARS = np.linspace(0, 150, 601)  # long enough for the slowest epidemic, which peaks in year 124


def onset(infected: pd.Series, level: float = 0.1) -> float:
    """The year in which the infected first reach `level`, as a share of the initial population."""
    after = int((infected.to_numpy() >= level).argmax())
    if after == 0:
        raise ValueError(f"infected must start below {level:g} and reach it")
    rising = infected.iloc[after - 1 : after + 1]
    return float(np.interp(level, rising, rising.index))


#: The paper does not say how it times an epidemic, so we try three ways.
TIMINGS: dict[str, Callable[[pd.Series], float]] = {
    "for the time to 10% infected": onset,
    "for the time to 5%": lambda infected: onset(infected, level=0.05),
    "for the time to the peak": pd.Series.idxmax,
}


class Study:
    """Both models under one parameter set. A `case` changes some of its inputs, as in `r=2`."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.model = cache(inputs.model)
        self._runs: dict[tuple, pd.DataFrame] = {}

    def run(self, kind: str, start: str = "NIP", **case: float) -> pd.DataFrame:
        """150 years from one of Table 5's starts. Each run is made once, when first needed."""
        key = (replace(self.inputs, **case), kind, start)
        if key not in self._runs:
            model = self.model(kind, **case)
            self._runs[key] = model.simulate(_YEARS, model.initial_state(STARTS[kind][start]))
        return self._runs[key]

    def starts(self, kind: str) -> pd.DataFrame:
        """The number infected over time, from each start of Table 5."""
        return pd.DataFrame({start: self.run(kind, start).infected for start in STARTS[kind]})

    def impact(self, kind: str, **case: float) -> pd.DataFrame:
        """Each group's share of new infections over time."""
        return self.model(kind, **case).relative_impact(self.run(kind, "NIP", **case))

    def final_impact(self, kind: str, **case: float) -> pd.Series:
        """Each group's share of new infections at equilibrium."""
        model = self.model(kind, **case)
        return model.relative_impact(model.equilibrium())


CLAIMS = Claims(Study)


def in_both_models(key: str, **arguments: object) -> Callable[[_Test], _Test]:
    """Register a test twice, with `kind` as "DI" and as "SP". The kind fills the {} in `key`."""

    def register(test: _Test) -> _Test:
        for kind in STARTS:
            CLAIMS.statement(key.format(kind), kind=kind, **arguments)(test)
        return test

    return register
