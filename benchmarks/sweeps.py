"""Time hivrepro.sweep against a solve_ivp loop and libroadrunner, at the same accuracy.

Run it with `make bench`. The method and the current figures are in book/performance.md.
"""

import platform
import resource
import subprocess
import sys
import time
import timeit
from functools import partial

import numpy as np
import pandas as pd
import roadrunner
from scipy.integrate import solve_ivp

import hivrepro as hr
from hivrepro.papers.hyman2001 import RECOVERED

MODEL = RECOVERED.model("SP")
YEARS = np.arange(101.0)
TARGET = 1e-6
SAMPLE = 200  # the solve_ivp loops run this many sets, and their times are scaled up
ROUNDS = 7
CHECKED = 2_000  # the most sets on which an error is measured


def parameter_sets(n: int) -> pd.DataFrame:
    """Table 2's ranges of r and mu, with every beta and gamma within 10% of its baseline."""
    stages = MODEL.parameters().filter(regex="beta|gamma")
    ranges = {name: (0.9 * value, 1.1 * value) for name, value in stages.items()}
    return hr.latin_hypercube({"r": (2, 10), "mu": (0.04, 0.22), **ranges}, n, seed=1)


def with_sweep(sets: pd.DataFrame, tolerance: float) -> np.ndarray:
    runs = hr.sweep(MODEL, sets, YEARS, tolerance=tolerance, progress=False)
    return runs.to_numpy()[:, :6].reshape(len(sets), len(YEARS), 6)


def with_loop(method: str, sets: pd.DataFrame, tolerance: float) -> np.ndarray:
    """The equations written out on plain floats, as a careful user of SciPy would."""

    def slope(_: float, y: np.ndarray, *parameters: float) -> list[float]:
        r, mu, b1, b2, b3, b4, g1, g2, g3, g4 = parameters
        S, I1, I2, I3, I4, _ = y.tolist()
        new = r * (b1 * I1 + b2 * I2 + b3 * I3 + b4 * I4) * S / (S + I1 + I2 + I3 + I4)
        return [
            mu * (1 - S) - new,
            new - (mu + g1) * I1,
            g1 * I1 - (mu + g2) * I2,
            g2 * I2 - (mu + g3) * I3,
            g3 * I3 - (mu + g4) * I4,
            g4 * I4,
        ]

    start = MODEL.initial_state().to_numpy()
    options = {"rtol": tolerance, "atol": tolerance / 100}
    solve = partial(solve_ivp, slope, (0, 100), start, method, YEARS, **options)
    return np.array([solve(args=row).y.T for row in sets.to_numpy().tolist()])


def with_roadrunner(
    engine: roadrunner.RoadRunner, sets: pd.DataFrame, tolerance: float
) -> np.ndarray:
    engine.integrator.relative_tolerance = tolerance
    engine.integrator.absolute_tolerance = tolerance / 100
    engine.timeCourseSelections = MODEL.compartments
    names = engine.model.getGlobalParameterIds()
    indices = np.array([names.index(name) for name in sets], dtype=np.int32)
    runs = np.empty((len(sets), len(YEARS), 6))
    for run, row in zip(runs, np.ascontiguousarray(sets), strict=True):
        engine.reset()
        engine.model.setGlobalParameterValues(indices, row)
        run[:] = engine.simulate(0, 100, len(YEARS))
    return runs


def compare(n: int) -> pd.DataFrame:
    sets = parameter_sets(n)
    truth = with_loop("LSODA", sets[:CHECKED], 1e-12)
    # With its start given as numbers, libroadrunner has no formulas to work out at each reset.
    engine = roadrunner.RoadRunner(hr.to_sbml(MODEL, initial=MODEL.initial_state()))
    contenders = {
        "hivrepro.sweep": (with_sweep, n),
        "libroadrunner": (partial(with_roadrunner, engine), n),
        "solve_ivp loop, RK45": (partial(with_loop, "RK45"), SAMPLE),
        "solve_ivp loop, LSODA": (partial(with_loop, "LSODA"), SAMPLE),
    }
    rows = {}
    runs = {}
    for name, (solve, count) in contenders.items():
        checked = min(count, CHECKED)
        for tolerance in 10 ** -np.arange(3, 10.1, 0.5):  # the loosest that meets the target
            error = np.abs(solve(sets[:checked], tolerance) - truth[:checked]).max()
            if error < TARGET:
                break
        else:
            raise SystemExit(f"{name} did not reach an error of {TARGET}")
        rows[name] = {"tolerance": tolerance, "error": error}
        runs[name] = partial(solve, sets[:count], tolerance), n / count
    # The solvers take turns, and are compared within each round, since the machine's speed drifts.
    rounds = pd.DataFrame(
        {name: scale * timeit.timeit(run, number=1) for name, (run, scale) in runs.items()}
        for _ in range(ROUNDS)
    )
    ratios = rounds.div(rounds["hivrepro.sweep"], axis=0)
    return pd.DataFrame(rows).T.assign(
        seconds=rounds.median(), slower_by=ratios.median(), least=ratios.min(), most=ratios.max()
    )


def summaries(n: int) -> None:
    sets = parameter_sets(n)
    start = time.perf_counter()
    hr.sweep(MODEL, sets, YEARS, summary=lambda runs: {"peak": runs["infected"].max()})
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{n:>7,} sets to summaries: {seconds:5.2f} s, {megabytes:.0f} MB at most")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        summaries(int(sys.argv[1]))
    else:
        print(f"Python {platform.python_version()} on {platform.machine()}", flush=True)
        for size in 2_000, 20_000, 200_000:  # each in its own process, for its own peak memory
            subprocess.run([sys.executable, __file__, str(size)], check=True)
        for size in 2_000, 20_000:
            print(f"\n{size:,} sets\n{compare(size).to_string(float_format='{:.3g}'.format)}")
