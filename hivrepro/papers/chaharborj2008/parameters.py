"""The example of section 4.2, with what it leaves out filled in."""

from dataclasses import dataclass

from hivrepro import checks
from hivrepro.checks import Values
from hivrepro.models.dssp import DSSP
from hivrepro.papers.naming import Named

#: The example's initial state. The paper gives no S(0); its equilibrium, S0 / 2, is assumed.
INITIAL = {"S": 250, "S_1": 300, "S_2": 200, "I_1_1": 50, "I_1_2": 5, "I_2_1": 100, "I_2_2": 0}


@dataclass(frozen=True)
class Inputs(Named):
    """Arguments of `DSSP`. `beta` and `gamma` have a row per group and a column per stage."""

    removal: str = "total"  # as in the example's equation (15) and in sigma
    r: float = 10
    beta: Values = ((0.2, 0.1), (0.05, 0.1))  # the values that the captions hold fixed
    gamma: Values = ((0.025, 0.02), (0.02, 0.035))

    def __post_init__(self) -> None:
        for name in "beta", "gamma":
            table = checks.numbers(name, getattr(self, name), checks.FINITE, ndim=2)
            if table.shape != (2, 2):
                raise ValueError(f"{name} must have 2 groups of 2 stages; got shape {table.shape}")
            object.__setattr__(self, name, tuple(map(tuple, table.tolist())))
        model = self.model()  # which checks the range of every input
        object.__setattr__(self, "r", float(model.r))

    def model(self) -> DSSP:
        """The paper's example, with these inputs."""
        mu = [0.025, 0.015]
        return DSSP(beta=self.beta, gamma=self.gamma, mu=mu, r=self.r, S0=500, removal=self.removal)


#: Nothing is recovered for this paper: it prints no computed number.
STATED = RECOVERED = Inputs()
