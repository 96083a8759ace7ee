"""Table 1's twelve runs, and the measures of them that the tests share."""

import pandas as pd

from hivrepro.papers.sattenspiel1990.parameters import RUNS, Inputs
from hivrepro.papers.testing import Claims


def table1(runs: pd.DataFrame) -> pd.DataFrame:
    """Read Table 1's six columns off yearly runs: a row for each run and group."""
    columns = {}
    for name, total in ("prevalence", "infected"), ("proportion", "fraction_infected"):
        curves = runs[total].groupby(["mixing", "context"], sort=False)
        columns[f"peak_{name}"] = curves.max().stack()
        columns[f"peak_{name}_year"] = curves.idxmax().stack().str[2]  # of mixing, context, year
        columns[f"final_{name}"] = curves.last().stack()
    return pd.DataFrame(columns)


class Study:
    """The twelve runs of Table 1, the table that they give, and a control for each context run."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        models = inputs.models()
        controls = {}  # no context, but only as many contacts as a run with context keeps
        for mixing, context in RUNS.index[RUNS.context != "nc"]:
            plain = models[mixing, "nc"]
            share = models[mixing, context].effective_share()
            controls[mixing, context] = plain.replace(c=share * plain.c)
        self.runs = inputs.runs(models)
        self.by_run = table1(self.runs).unstack("group").reindex(RUNS.index)
        #: Nine runs by five groups; each one's mixing with no context; and their controls.
        self.context = self.by_run[RUNS.context != "nc"]
        self.plain = self.by_run.xs("nc", level="context").reindex(self.context.index, level=0)
        self.control = table1(inputs.runs(controls)).unstack("group").reindex(self.context.index)
        #: The factor by which context divides each peak number, and each peak proportion.
        self.cut = self.plain.peak_prevalence / self.context.peak_prevalence
        self.proportion_cut = self.plain.peak_proportion / self.context.peak_proportion
        #: For each run, how many years group 4's proportion is level with group 5's or above it.
        self.proportions = self.runs.fraction_infected.drop(0, level="year")
        self.overtaken = (self.proportions[4] >= self.proportions[5]).groupby(level=[0, 1]).sum()
        #: The summed gap between each model's peak numbers and Model I's, as a share of Model I's.
        peaks = self.by_run.peak_prevalence.stack().unstack("context")
        self.gaps = peaks.sub(peaks.mI, axis=0).abs().sum() / peaks.mI.sum()


CLAIMS = Claims(Study)
