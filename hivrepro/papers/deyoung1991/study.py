"""The runs that the claims share, and the measurements made on them."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from hivrepro.checks import Array
from hivrepro.models import smi
from hivrepro.models.risk import RiskClasses
from hivrepro.papers.deyoung1991.parameters import RECOVERED, STATED, Inputs
from hivrepro.papers.testing import Claims

TABLE2_CLASSES = pd.RangeIndex(9, 13, name="class")
#: An epsilon so large that the acceptance function (6) is 1 for every pair: random mixing.
RANDOM = 1e12
_YEARS = np.linspace(0, 40, 801)


def time_estimates(model: RiskClasses, phi: float) -> pd.DataFrame:
    """Table 2's two estimates of each SMI time: with every higher class, and without the next."""
    times = [[smi.logistic(model, k, skip).time_to(phi) for skip in (0, 1)] for k in TABLE2_CLASSES]
    return pd.DataFrame(times, TABLE2_CLASSES, ["t_lower", "t_upper"])


def aids_growth(model: RiskClasses, cumulative: bool = False) -> pd.Series:
    """Fit AIDS cases, from the first SMI to the highest peak of infection, by three laws of growth.

    Gives that window, the power law's exponent, and each law's root mean square error in ln A.
    The cases are those living, A(t), or with `cumulative` all that there have been.
    """
    run = model.simulate(_YEARS)
    start = run.filter(like="I_").idxmax().min()
    end = run.infected.idxmax()
    cases = run.filter(like="A_").sum(axis=1)
    if cumulative:
        cases[:] = cumulative_trapezoid(model.gamma * run.infected, run.index, initial=0)
    window = cases.loc[start:end]
    if len(window) <= 4 or window.min() <= 0:  # a cubic goes through any four points
        raise ValueError(
            f"there is no growth in AIDS cases to fit between the first SMI, in year {start:g}, "
            f"and the highest peak of infection, in year {end:g}"
        )
    t = window.index.to_numpy()
    A = window.to_numpy()
    exponential = np.polyfit(t, np.log(A), 1)
    power = np.polyfit(np.log(t), np.log(A), 1)
    cubic = np.polyfit(t, A, 3, w=1 / A)  # relative errors, as in the two fits to ln A
    laws = {
        "exponential": np.polyval(exponential, t),
        "power law": np.polyval(power, np.log(t)),
        "cubic polynomial": np.log(np.polyval(cubic, t)),
    }
    errors = {f"error, {law}": np.sqrt(np.mean((x - np.log(A)) ** 2)) for law, x in laws.items()}
    return pd.Series({"from year": start, "to year": end, **errors, "exponent": power[0]})


def sources(model: RiskClasses, run: pd.DataFrame, descent: bool = False) -> Array:
    """The share of class k's infections, up to its SMI, that came from class j, as [k, j].

    With `descent`, the share of its cases at SMI whose chain entered it from j (or began in it).
    """
    S = run.filter(like="S_").to_numpy()
    I = run.filter(like="I_").to_numpy()
    peak_rows = I.argmax(axis=0)
    n = len(model.M)
    caught = np.zeros((n, n))
    chains = np.eye(n)  # every first case begins a chain in its own class
    for row in range(peak_rows.max() + 1):
        N = S[row] + I[row]
        still_rising = row <= peak_rows
        exposed = model.beta * model.M * S[row] * still_rising
        new = exposed[:, None] * model.mixing(N) * model.contacts() * I[row] / N
        caught += new
        if descent and row > 0:
            # A case caught within the class inherits its source's chain, which leaves the shares
            # as they are. So only the cases caught from other classes move the shares.
            step = run.index[row] - run.index[row - 1]
            joining = (new - np.diag(new.diagonal())) * step
            total = joining.sum(axis=1, keepdims=True)
            chains += (joining - chains * total) / (I[row, :, None] + total / 2)
    return chains if descent else caught / caught.sum(axis=1, keepdims=True)


class Study:
    """One model, by default the twelve classes of `inputs`, which is solved when first needed."""

    def __init__(self, inputs: Inputs, model: RiskClasses | None = None) -> None:
        self.inputs = inputs
        self.model = model or inputs.model()
        self.bounds = smi.bounds(self.model)
        self.variant = cache(lambda **changes: Study(inputs, self.model.replace(**changes)))
        # A phi that we assumed is tried beside the one that Table 2 implies.
        self.phis = {f"with φ = {phi:g}": phi for phi in (inputs.phi, RECOVERED.phi)}

    def merged(self, n: int, **changes: float) -> "Study":
        """The same people in `n` larger classes."""
        means = self.model.M.reshape(n, -1).mean(axis=1)
        return self.variant(M=tuple(means), **changes)

    def by_width(self, measure: Callable[["Study"], float]) -> pd.Series:
        """Measure this study. The stated inputs' ε is assumed, so for them try Figure 2's too."""
        studies = [self]
        if self.inputs == STATED:
            studies += [self.variant(epsilon=0.001), self.variant(epsilon=0.1)]
        return pd.Series({f"at ε = {s.model.epsilon:g}": measure(s) for s in studies})

    @cached_property
    def run(self) -> pd.DataFrame:
        return self.model.simulate(_YEARS)

    @cached_property
    def peak(self) -> pd.DataFrame:
        return self.model.smi()

    def rise(self, k: int) -> pd.Series:
        """The number infected in class `k`, up to its SMI."""
        return self.run[f"I_{k}"].loc[: self.peak.year[k]]

    def error(self, k: int, switch: float | None = None, timed: bool = False) -> float:
        """The largest error up to SMI of (18), or with a `switch` of two phases (% of the peak).

        A `timed` switch comes when the simulated class, not its first phase, has that many cases.
        """
        rise = self.rise(k)
        if switch is None:
            estimate = smi.logistic(self.model, k)(rise.index)
        else:
            try:
                alone = smi.logistic(self.model, k, skip=12)
            except ValueError:  # the class cannot grow alone, so it never reaches the switch
                return 100.0
            if timed:
                year = np.interp(switch, rise, rise.index)
                switch = alone(0) * np.exp(alone.b3 * year)
            estimate = smi.two_phase(self.model, k, rise.index, switch)
        return 100 * abs(estimate - rise).max() / self.peak.infected[k]


CLAIMS = Claims(Study)
