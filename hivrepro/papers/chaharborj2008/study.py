"""The models and measures that the tests of the paper's statements share."""

import numpy as np

from hivrepro import checks
from hivrepro.checks import Array
from hivrepro.models.base import linearised
from hivrepro.models.dssp import DSSP
from hivrepro.papers.chaharborj2008.parameters import Inputs
from hivrepro.papers.testing import Claims


class Study:
    """The paper's example, and a model of 3 groups and 4 stages, in which a wrong index shows."""

    def __init__(self, inputs: Inputs) -> None:
        self.example = inputs.model()
        transmission = inputs.r * self.example.beta[:, 0]  # several tests divide by it
        checks.numbers("r times the first stage's beta", transmission, checks.POSITIVE)
        rng = np.random.default_rng(2008)
        beta = rng.uniform(0, 0.2, (3, 4))
        gamma = rng.uniform(0.1, 1, (3, 4))
        mu = rng.uniform(0, 0.1, 3)
        self.large = DSSP(beta=beta, gamma=gamma, mu=mu, r=10, removal=inputs.removal)


CLAIMS = Claims(Study)


def jacobian(model: DSSP) -> Array:
    """F - V, by differentiating the equations numerically, in the paper's blocks by stage."""
    n, m = model.beta.shape
    names = [f"I_{i + 1}_{j + 1}" for j in range(m) for i in range(n)]
    return linearised(model, model.initial_state(infected=0)).loc[names, names].to_numpy()


def infection_rates(model: DSSP, first: float, second: float) -> Array:
    """Each group's force of infection, with these shares of the two groups in the first stage."""
    cases = {"I_1_1": first / (1 - first), "I_2_1": second / (1 - second)}
    change = model.derivative({"S": 1, "S_1": 1, "S_2": 1, **cases})
    return np.abs(change[["S_1", "S_2"]].to_numpy())  # where S_i = S, only infection moves S_i


def blocks(model: DSSP) -> tuple[Array, Array]:
    """The blocks B_ij of -V, and the blocks V_ij of V's numerical inverse."""
    n, m = model.beta.shape
    _, V = model.next_generation()

    def in_blocks(matrix: Array) -> Array:
        """Entry [i, j] is the n by n block for stages i and j."""
        return matrix.reshape(m, n, m, n).swapaxes(1, 2)

    return in_blocks(-V), in_blocks(np.linalg.inv(V))
