"""What was saved or written for an earlier release still works."""

import pickle
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hivrepro as hr
from hivrepro import integration
from hivrepro.checks import NON_NEGATIVE, POSITIVE
from hivrepro.models.base import PEOPLE, PER_YEAR, parameter

pytestmark = pytest.mark.filterwarnings("error")

RELEASED = Path(__file__).parent


def saved_rows():
    """Each release pickled its models, and three sets of each paper's inputs, one of them edited.

    A row has what was `saved`, and the `arguments` of its `model` if it is a set of inputs. It also
    has what that release gave: `r0`, a `run`, and what a method `read` from the run.
    """
    for commit in "57e4d1e", "ea15dd9", "a3e7915":
        for name, row in pickle.loads((RELEASED / f"{commit}.pickle").read_bytes()).items():
            yield pytest.param(name, row, id=f"{commit} {name}")


SAVED = list(saved_rows())


def model_of(row):
    return row["saved"] if row["arguments"] is None else row["saved"].model(*row["arguments"])


@pytest.mark.parametrize(("name", "row"), SAVED)
def test_a_released_model_or_set_of_inputs_gives_what_it_gave(name, row):
    model, infected = model_of(row), row["run"].infected[8]
    key, value = next(model.parameters().items())
    for twin in model, model.replace(**{key: value}):
        assert twin == model
        assert twin.r0() == pytest.approx(row["r0"], rel=1e-9)
        run = twin.simulate([4, 8], changes={3: {key: value}})
        assert list(run) == list(row["run"])
        np.testing.assert_allclose(run, row["run"], rtol=1e-7)
    swept = hr.sweep(model, pd.DataFrame({key: [value]}), [8])
    assert swept.infected.item() == pytest.approx(infected, rel=1e-5)


@pytest.mark.parametrize(("name", "row"), [p for p in SAVED if p.values[1]["read"] is not None])
def test_a_released_run_is_read_as_it_was(name, row):
    model = model_of(row)
    (method,) = {"relative_impact", "means", "by_group"} & set(dir(model))
    # The first two releases kept no record in a run, and a warning now says so.
    is_silent = row["run"].attrs or method == "by_group"
    with nullcontext() if is_silent else pytest.warns(UserWarning, match="lost the record"):
        found = getattr(model, method)(row["run"])
    assert list(found) == list(row["read"])
    np.testing.assert_allclose(found, row["read"], rtol=1e-9)


RUNS = pickle.loads((RELEASED / "a3e7915-runs.pickle").read_bytes())


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_still_remembers_its_parameters(name):
    """Runs with changes, sweeps and parts of them, with the `incidence` that a3e7915 gave."""
    model, run = RUNS[name]["model"], RUNS[name]["run"]
    for twin in run, pickle.loads(pickle.dumps(run)):
        np.testing.assert_allclose(model.incidence(twin), RUNS[name]["incidence"], rtol=1e-12)


@pytest.mark.parametrize(("name", "row"), [p for p in SAVED if " " in p.values[0]])
def test_released_inputs_have_todays_fields(name, row):
    (paper, label), saved = name.split(), row["saved"]
    today = getattr(hr.papers, paper)
    twin = replace(saved)  # which reads and checks every field
    assert twin == saved and hash(twin) == hash(saved)
    for field in fields(saved):
        if field.name not in vars(saved):
            assert getattr(saved, field.name) == getattr(today.RECOVERED, field.name)
    if label == "edited":
        assert saved not in (today.STATED, today.RECOVERED)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SI(hr.Model):
    """A model with only the required methods, whose start is an array of floats."""

    beta: float = parameter(NON_NEGATIVE, unit=PER_YEAR)
    N: float = parameter(POSITIVE, unit=PEOPLE, default=100.0)
    compartments = ["S", "I"]

    def r0(self):
        return np.inf

    def _initial(self):
        y = np.ones((2, *np.shape(self.N)))
        y[0] = self.N - 1
        return y

    def _force(self, y):
        return self.beta * y[1] / y.sum(0)

    def _derivative(self, y, force):
        return np.array([-force * y[0], force * y[0]])

    def _totals(self, y):
        return y[1], y.sum(0)


class OwnSolver(SI):
    _is_ode = False

    def _trajectory(self, times, y0, step):
        infected = y0.sum() / (1 + y0[0] / y0[1] * np.exp(-self.beta * times))
        return np.column_stack([y0.sum() - infected, infected])


def logistic(exponent):
    return pytest.approx(100 / (1 + 99 * np.exp(-exponent)), rel=1e-5)


@pytest.mark.parametrize("kind", [SI, OwnSolver])
def test_a_subclass_simulates_and_sweeps(kind):
    model, sets = kind(beta=1), pd.DataFrame({"beta": [0.5, 1]})
    assert model.simulate([4]).infected[4] == logistic(4)
    assert model.simulate([4], changes={1: {"beta": 2}}).infected[4] == logistic(7)
    for build in model, kind:
        assert hr.sweep(build, sets, [4]).infected.to_numpy() == logistic(np.array([2, 4]))


def test_a_subclass_exports_although_its_start_is_no_formula():
    pytest.importorskip("libsbml")
    with pytest.warns(UserWarning, match="start cannot be written as a formula"):
        text = hr.to_sbml(SI(beta=1))
    assert text == hr.to_sbml(SI(beta=1), initial=[99, 1])
    engine = pytest.importorskip("roadrunner").RoadRunner(text)
    engine.integrator.relative_tolerance = 1e-9
    assert engine.simulate(0, 4, 2, ["infected"])[-1, 0] == logistic(4)


def test_what_a_models_author_imported_is_still_there():
    from hivrepro.models.parameters import numbered

    from hivrepro.models import base, machinery, parameters, timeline

    assert base.parameter is parameters.parameter is hr.parameter and numbered is hr.numbered
    assert base.TOTALS == machinery.TOTALS == ["infected", "fraction_infected"]
    assert list(timeline.Timeline([3], 1, None).elapsed) == [2]


def test_an_edited_run_of_the_last_release_warns():
    model, run = RUNS["changed run"]["model"], RUNS["changed run"]["run"]
    with pytest.warns(UserWarning, match="3 of the 3 rows"):
        model.incidence(2 * run)


def test_the_solvers():
    # y' = -y(t - 1), where y was 1, gives 1 - t and then a parabola.
    one = np.ones(1)
    y = integration.delayed(lambda _, then: -then, one, one, 1, np.array([1.5]))
    assert y.ravel() == pytest.approx([-0.375, 0.5])
    run = integration.solve(lambda _, y: -y, one, (0, 1), [lambda _, y: y[0] - 0.5])
    assert run.sol(run.t_events[0]).item() == pytest.approx(0.5)


def test_what_the_notebooks_of_any_release_import_is_still_there():
    lines = (RELEASED / "imports.txt").read_text("utf-8").split()
    wanted = [line.split(":") for line in lines]
    with warnings.catch_warnings(action="ignore"):  # the oldest Matplotlib warns as it loads
        missing = [(m, k) for m, k in wanted if not hasattr(__import__(m, fromlist=[k]), k)]
    assert wanted and missing == []
