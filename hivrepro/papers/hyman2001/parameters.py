"""The parameters of Tables 2 and 3, and the recovered values that give Table 5."""

from dataclasses import dataclass

import numpy as np

from hivrepro import checks
from hivrepro.models.contacts import contacts_per_partner, per_partner
from hivrepro.models.linear import DifferentialInfectivity, LinearModel, StagedProgression
from hivrepro.papers.naming import Named

DEATH_RATE = 0.02
P = (0.05, 0.33, 0.5, 0.12)
NU = (0.19, 0.096, 0.058, 0.028)
#: Each group's probability of transmission per contact, in units of z.
RELATIVE = {"DI": (1000, 100, 10, 1), "SP": (100, 1, 1, 10)}
#: The ranges of Table 2. `tau` is the mean duration in the DI model when alpha = 0.
RANGES = {"alpha": (0.02, 0.2), "tau": (8.6, 19), "r": (2, 10), "eta": (0.8, 1.4)}
#: The starts of Table 5: the groups of largest and least impact, then the three procedures.
STARTS = {
    kind: {"rho_max": most, "rho_min": least, "EFIP": "EFIP", "NPP": "NPP", "NIP": "NIP"}
    for kind, most, least in [("DI", "I_2", "I_4"), ("SP", "I_4", "I_3")]
}
_ALLOWED = {
    "gamma_middle": checks.NON_NEGATIVE,
    "z_di": checks.Range("from 0 to 0.001, as 1000 z_di is a probability", high=0.001),
    "z_sp": checks.Range("from 0 to 0.01, as 100 z_sp is a probability", high=0.01),
    "r": checks.POSITIVE,
    "eta": checks.Range("from 0 to 10", high=10),
    "alpha": checks.Range("from 0 to 1 a year, where 5% is 0.05", high=1),
}


@dataclass(frozen=True)
class Inputs(Named):
    """Three numbers on which the paper's text and Table 5 disagree, and three that it varies."""

    gamma_middle: float  # the rate of leaving SP stages 2 and 3, per year
    z_di: float  # the chance of transmission per contact from the least infectious DI group
    z_sp: float  # the same, from SP stages 2 and 3
    r: float = 5.0  # new partners a year
    eta: float = 1.0  # how fast contacts per partner fall as r rises
    alpha: float = 0.05  # the rate of leaving the population other than by death, per year

    def __post_init__(self) -> None:
        for name, allowed in _ALLOWED.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), allowed))

    def per_contact(self, kind: str) -> checks.Array:
        """Each group's chance of transmission per contact, zeta, in the `"DI"` or `"SP"` model."""
        checks.known("kind", [kind], RELATIVE)
        return np.multiply(RELATIVE[kind], self.z_di if kind == "DI" else self.z_sp)

    def model(
        self,
        kind: str,
        r: float | None = None,
        eta: float | None = None,
        alpha: float | None = None,
    ) -> LinearModel:
        """The `"DI"` or `"SP"` model. Any of `r`, `eta` and `alpha` stands in for that field."""
        r = self.r if r is None else r
        eta = self.eta if eta is None else eta
        alpha = self.alpha if alpha is None else checks.number("alpha", alpha, checks.NON_NEGATIVE)
        contacts = contacts_per_partner(r, eta)
        if np.any(contacts > checks.NON_NEGATIVE.high):
            raise ValueError(
                f"r = {r} and eta = {eta} give {np.max(contacts):.3g} contacts with each partner, "
                "which is too many to compute with. Raise r, or lower eta"
            )
        beta = per_partner(self.per_contact(kind), contacts)
        if kind == "DI":
            return DifferentialInfectivity(beta=beta, p=P, nu=NU, r=r, mu=DEATH_RATE + alpha)
        gamma = (13, self.gamma_middle, self.gamma_middle, 0.47)
        return StagedProgression(beta=beta, gamma=gamma, r=r, mu=DEATH_RATE + alpha)


STATED = Inputs(gamma_middle=0.23553, z_di=5.1e-5, z_sp=9.08e-4)
#: Fitted to six cells of Table 5, then rounded to two figures with the whole table in view.
#: The ledger's Table 4 keeps the stated z.
RECOVERED = Inputs(gamma_middle=0.21, z_di=4.9e-5, z_sp=9.0e-4)
