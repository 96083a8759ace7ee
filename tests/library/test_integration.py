import gc
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import hivrepro as hr
from hivrepro import SolveError, integration
from hivrepro.integration import dormand_prince

TIMES = np.linspace(0, 5, 11)


def test_a_solution_that_blows_up_raises():
    with pytest.raises(SolveError):
        integration.accurate(lambda y: y**2, np.ones(1), TIMES)


def test_a_negative_or_undefined_population_raises():
    with pytest.raises(SolveError, match="negative"):
        integration.accurate(lambda y: -np.ones(1), np.ones(1), TIMES)
    with pytest.raises(SolveError, match="not finite"):
        integration.accurate(lambda y: y * np.nan, np.ones(1), TIMES)
    with pytest.raises(SolveError, match="not finite"):
        integration.euler(lambda y: y * np.nan, np.ones(1), TIMES, 0.5, 1)


def test_a_tiny_seed_keeps_its_relative_accuracy():
    y = integration.accurate(lambda y: y * [0, 4], np.array([1e6, 1e-12]), TIMES)
    np.testing.assert_allclose(y[:, 1], 1e-12 * np.exp(4 * TIMES), rtol=1e-7)


@pytest.mark.parametrize("end", [1, 10_000])
def test_a_dense_solution_is_accurate_between_its_samples(end):
    rates = np.array([0.001, 3, 900])
    path = integration.dense(lambda _, y: rates * (2 - y), np.ones(3), end)
    times = np.geomspace(1e-6, end, 500)
    np.testing.assert_allclose(path(times), 2 - np.exp(-np.outer(times, rates)), rtol=1e-8)


def test_euler_is_compound_interest():
    y = integration.euler(lambda y: 0.2 * y, np.ones(1), np.array([0, 1, 3.0]), 0.25, 1)
    np.testing.assert_allclose(y[:, 0], 1.05 ** np.array([0, 4, 12]))
    with pytest.raises(ValueError, match="limit of 1,000,000 steps"):
        integration.euler(lambda y: y, np.ones(1), TIMES, 1e-9, 1)


def test_one_hard_set_is_not_hidden_among_easy_ones():
    rates = np.append(np.zeros(5000), 3.0)
    y = integration.batched(lambda y: rates * y, np.ones((1, 5001)), TIMES, 1e-7)
    np.testing.assert_allclose(y[:, 0, -1], np.exp(3 * TIMES), rtol=2e-6)


def test_a_batch_that_blows_up_raises():
    with pytest.raises(SolveError):
        integration.batched(lambda y: y**2, np.ones((1, 3)), TIMES, 1e-6)


def test_the_batch_solver_has_the_orders_of_its_pair():
    """Each formula integrates the powers of time that its order promises."""
    when = np.array([0, *map(sum, dormand_prince._STAGES)])
    for power in range(5):
        assert dormand_prince._STAGES[-1] @ when**power == pytest.approx(1 / (power + 1))
    for power in range(4):
        assert dormand_prince._ERROR @ when**power == pytest.approx(0, abs=1e-15)
        within = 0.3 ** np.arange(1, 5) @ dormand_prince._PATH @ when**power
        assert within == pytest.approx(0.3 ** (power + 1) / (power + 1))


def calls(examples):
    """A call that takes each route to a solver."""
    sets = pd.DataFrame({"r": [1.0, 5]})
    return [
        lambda: examples["SP"].simulate([5]).infected.item(),
        lambda: examples["SP"].replace(r=0.1).simulate([300]).infected.item(),
        lambda: examples["SP"].initial_fractions("NPP").I_1,
        lambda: examples["risk"].smi(5).year.min(),
        lambda: examples["closure"].simulate([6]).infected.item(),
        lambda: hr.sweep(examples["DI"], sets, [5]).infected.sum(),
    ]


def test_threads_get_the_same_answers_and_leave_no_filter(examples):
    jobs = calls(examples)
    expected, filters = [job() for job in jobs], list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: job(), jobs * 6)) == expected * 6
    assert warnings.filters == filters


@pytest.mark.parametrize("route", range(6))
def test_no_call_keeps_any_memory(examples, route):
    """From SciPy 1.17, `solve_ivp` keeps the work array of each run of LSODA."""
    call = calls(examples)[route]

    def kept_after_a_call():
        call()
        gc.collect()
        snapshot = tracemalloc.take_snapshot()
        solvers = [tracemalloc.Filter(True, f"*{name}*") for name in ("integrate", "integration")]
        return sum(trace.size for trace in snapshot.filter_traces(solvers).traces)

    tracemalloc.start()
    try:
        at_first = kept_after_a_call()
        assert kept_after_a_call() - at_first < 1000
    finally:
        tracemalloc.stop()
