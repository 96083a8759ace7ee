"""A reader's program, whose numbers every release gave and today's code must give again.

`python program.py COMMIT`, with that release first on the path, writes COMMIT.json. A step that
the release could not take is left out.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import hivrepro as hr
from hivrepro.models import contacts, smi

GROUPS = {"c": [12, 60], "U": [30, 20], "k": [1.5, 0.3], "mu": 0.03, "rho": 0.3}
MODELS = {
    "DI": hr.DifferentialInfectivity(beta=[0.3, 0.05], p=[0.2, 0.8], nu=[0.2, 0.1], r=5, mu=0.05),
    "SP": hr.StagedProgression(beta=[0.2, 0.01, 0.08], gamma=[4, 0.125, 1], r=15, mu=0.04),
    "Michigan": hr.Michigan(**GROUPS, beta=[0.02, 0.005]),
    "context": hr.SocialContext(**GROUPS, b=[[0.9, 0.1], [0.2, 0.8]], m=1.2, beta=[0.03, 0.006]),
    "risk": hr.RiskClasses(M=[20, 60, 200], beta=0.02, gamma=0.13, mu=0.02, epsilon=0.02),
    "DSSP": hr.DSSP(beta=[[0.1, 0.02], [0.05, 0.1]], gamma=[[1, 0.2]] * 2, mu=[0.03, 0.01], r=10),
    "closure": hr.ClosureSI(alpha=1, Q=4, R=2, tau=5),
    "distributed": hr.DistributedSI(alpha=1, population=hr.Population([1, 5], [1, 3], [2, 1])),
}
SP = MODELS["SP"]
SETS = pd.DataFrame({"r": [10, 20], "beta_1": [0.1, 0.3]}, ["few", "many"])
SCHEDULE = pd.DataFrame({"year": [2, 4], "r": [5, 10], "mu": [np.nan, np.nan]})


def steps_of(model):
    key = model.parameters().filter(regex="^(beta|alpha)").index[0]
    half = model.parameters()[key] / 2
    sets = pd.DataFrame({key: [half, 3 * half]})
    changes = {1983: {key: half}}
    return {
        "parameters": model.parameters,
        "r0": lambda: min(model.r0(), 1e9),
        "start": model.initial_state,
        "run": lambda: model.simulate([8]),
        "changed": lambda: model.simulate([1988], start=1980, changes=changes),
        "sweep": lambda: hr.sweep(model, sets, [6]).infected,
        "incidence": lambda: model.incidence(model.simulate([0, 6])),
    }


def swept():
    return hr.sweep(SP, SETS, [0, 3, 6])


def peak(runs):
    return {"peak": runs["infected"].max()}


def ranks():
    sets = hr.latin_hypercube({"r": (5, 20), "mu": (0.02, 0.06)}, 12, seed=1)
    return hr.prcc(sets, hr.sweep(SP, sets, range(20), summary=peak).peak)


STEPS = {f"{name} {k}": step for name in MODELS for k, step in steps_of(MODELS[name]).items()} | {
    "euler": lambda: MODELS["Michigan"].simulate([5], step=1 / 12),
    "elasticities": lambda: hr.elasticities(MODELS["risk"]),
    "ranks": ranks,
    "equilibrium": SP.equilibrium,
    "NPP": lambda: SP.initial_state("NPP"),
    "NIP": lambda: SP.initial_state("NIP"),
    "by group": lambda: MODELS["context"].by_group(MODELS["context"].simulate([5])),
    "mixing": MODELS["risk"].mixing,
    "smi": lambda: MODELS["risk"].smi(20),
    "bounds": lambda: smi.bounds(MODELS["risk"]),
    "two phases": lambda: smi.two_phase(MODELS["risk"], 2, [1, 3]),
    "class means": lambda: hr.class_means(lambda r: (1 + r / 20) ** -4, 3),
    "turning points": lambda: contacts.turning_points(0.001, 1.4),
    "factors": lambda: hr.Population.from_factors(stats.gamma(2), stats.uniform()).remaining(1),
    "means": lambda: MODELS["closure"].means(MODELS["closure"].simulate([2, 7])),
    "function": lambda: hr.sweep(lambda r, beta_1: SP.replace(r=r / 2), SETS, [5]),
    "table of changes": lambda: SP.simulate([6], changes=SCHEDULE),
    "row numbers as years": lambda: SP.simulate([6], changes=SCHEDULE[["r"]]),
    "a parameter as the index": lambda: hr.sweep(SP, SETS.set_index("r"), [6]),
    "impact": lambda: SP.relative_impact(SP.simulate([1, 6])),
    "impact of a mean": lambda: SP.relative_impact(swept().groupby("year").mean()),
    "impact of rounded runs": lambda: SP.relative_impact(swept().round(3)),
    "impact of no rows": lambda: SP.relative_impact(SP.simulate([1]).iloc[:0]),
    "impact of a difference": lambda: SP.relative_impact(SP.simulate([9]) - 0.01),
    "incidence of a sweep": lambda: SP.incidence(swept()),
    "incidence of part of a set": lambda: SP.incidence(swept().loc["few"].loc[[0, 6]]),
    "incidence of a scaled run": lambda: SP.incidence(1000 * SP.replace(r=5).simulate([3])),
    "incidence of another's run": lambda: SP.replace(r=5).incidence(SP.simulate([3])),
}


def outcome(step):
    """The numbers that a step gives, and their names. A later release may add a warning."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = step()
    names = list(map(str, result.keys())) if hasattr(result, "keys") else []
    return {"names": names, "numbers": np.asarray(result, float).ravel().tolist()}


if __name__ == "__main__":
    lines = []
    for name, step in STEPS.items():
        try:
            lines.append(f"{json.dumps(name)}: {json.dumps(outcome(step))}")
        except (AttributeError, TypeError, ValueError) as error:
            print(f"left out: {name} ({error!s:.60})")
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
