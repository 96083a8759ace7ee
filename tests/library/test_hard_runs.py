"""Valid runs finish with their digits. One that cannot be solved stops, in the reader's year."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hivrepro as hr

pytestmark = pytest.mark.filterwarnings("error")


class Campaign(hr.Model):
    """So many people a year are vaccinated, while any are left."""

    doses = hr.parameter(hr.NON_NEGATIVE)
    compartments = ["S", "I", "R"]

    def _initial(self):
        return [99, 1, 0]

    def _force(self, y):
        return 0.5 * y[1] / y.sum()

    def _derivative(self, y, force):
        given = self.doses if y[0] > 0 else 0
        return [-force * y[0] - given, force * y[0] - 0.2 * y[1], 0.2 * y[1] + given]

    def _totals(self, y):
        return y[1], y.sum()


@pytest.mark.parametrize("doses", np.random.default_rng(0).uniform(6, 40, 6).round(2))
def test_a_flow_that_stops_when_its_compartment_is_empty(doses):
    def slopes(_, y):
        return [-0.005 * y[0] * y[1] - doses, 0.005 * y[0] * y[1] - 0.2 * y[1]]

    def empty(_, y):
        return y[0]

    empty.terminal = True
    first = solve_ivp(slopes, (0, 20), [99, 1], events=empty, rtol=1e-11, atol=1e-12)
    cases = first.y[1, -1] * np.exp(-0.2 * (20 - first.t[-1]))
    end = Campaign(doses=doses).simulate([5, 10, 20]).loc[20]
    assert [end.S, end.I, end.R] == pytest.approx([0, cases, 100 - cases], rel=1e-6, abs=1e-9)


class PerAct(hr.Model, vectorised=True):
    removal = hr.parameter(hr.NON_NEGATIVE, default=0.1)
    compartments = ["S", "I"]

    def _initial(self):
        return [0.99, 0.01]

    def _force(self, y):
        return 1 - (1 - 0.002 * y[1] / y.sum(0)) ** 150

    def _derivative(self, y, force):
        return np.array([0.02 * (1 - y[0]) - force * y[0], force * y[0] - self.removal * y[1]])

    def _totals(self, y):
        return y[1], y.sum(0)


class Precise(PerAct):
    def _force(self, y):
        return -np.expm1(150 * np.log1p(-0.002 * y[1] / y.sum()))


@pytest.mark.parametrize("removal", [0.6, 2])
def test_a_force_that_is_lost_in_rounding_as_the_epidemic_dies(removal):
    years, changes = [22, 30, 300], {20: {"removal": removal}}
    expected = Precise().simulate(years, changes=changes)
    swept = hr.sweep(PerAct(), pd.DataFrame({"removal": [0.1]}), years, changes=changes)
    for run in PerAct().simulate(years, changes=changes), swept.loc[0]:
        np.testing.assert_allclose(run.S, expected.S, rtol=1e-5)
        np.testing.assert_allclose(run.I, expected.I, rtol=1e-4, atol=1e-11)


def test_the_same_force_keeps_every_digit_if_it_is_written_to():
    late = Precise(removal=0.6).simulate([900, 1000]).I
    assert late[1000] / late[900] == pytest.approx(np.exp(-30), rel=1e-6, abs=0)


@pytest.mark.parametrize("rates", [[0.5, 1], [0.05, 1], [3, 0.21]])
def test_groups_that_do_not_mix_run_as_they_would_alone(rates):
    apart = hr.ClosureSI(alpha=rates, theta=np.eye(2), tau=5).simulate([12, 60])
    for group, alpha in enumerate(rates, 1):
        alone = hr.ClosureSI(alpha=alpha, tau=5).simulate([12, 60])
        for kind in "XYZ":
            np.testing.assert_allclose(apart[f"{kind}_{group}"], alone[kind], rtol=1e-5)


@pytest.mark.parametrize("alpha", [1, 3, 5])
def test_an_epidemic_that_has_burnt_out_falls_at_its_characteristic_rate(alpha):
    run = hr.ClosureSI(alpha=alpha, tau=5).simulate([57, 62])
    rate = brentq(lambda s: alpha * run.X[62] * -np.expm1(-5 * s) - s, -20, -0.01)
    assert run.Y[62] / run.Y[57] == pytest.approx(np.exp(5 * rate), rel=1e-3, abs=0)


def test_following_small_values_takes_few_evaluations_more_than_lsoda_alone():
    seen = []

    class Counted(hr.DSSP):
        def _force(self, y):
            seen.append(y)
            return super()._force(y)

    model = Counted(beta=[[0.1, 0.1]] * 2, gamma=[[365, 52], [1, 1]], mu=[0.02, 0.02], r=10)
    start = model.initial_state().to_numpy()
    solve_ivp(lambda _, y: model._slope(y), (0, 100), start, "LSODA", rtol=1e-10, atol=1e-15)
    plain = len(seen)
    model.simulate([100])
    assert len(seen) - plain < 12 * plain


class Faulty(Campaign):
    """Its doses go on when no one is left, or its cases grow without limit."""

    explosion = hr.parameter(hr.NON_NEGATIVE, default=0)

    def _derivative(self, y, force):
        return [-force * y[0] - self.doses, force * y[0] + self.explosion * y[1] ** 2, self.doses]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"explosion": 1}, r"by year 1985\.\d+, "),
        ({"doses": 30}, "by year 1990, a compartment has become negative"),
    ],
)
def test_a_failure_gives_the_readers_year_and_does_not_blame_the_units(change, message):
    model, options = Faulty(doses=0), {"start": 1980, "changes": {1985: change}}
    sets = pd.DataFrame({"doses": [0]})
    for run in model.simulate, lambda *times, **options: hr.sweep(model, sets, *times, **options):
        with pytest.raises(hr.SolveError, match=message) as caught:
            run([1990], **options)
        assert "unit" not in str(caught.value)


def test_a_running_cost_does_not_hide_negative_people():
    class Costly(Faulty, vectorised=True):
        def _force(self, y):
            return 0 * y[1]

        def _derivative(self, y, force):
            return np.array([-force * y[0] - self.doses, force * y[0] + 0 * y[1], 1e16 * y[1]])

        def _totals(self, y):
            return y[1], y[0] + y[1]

    model, options = Costly(doses=0), {"changes": {5: {"doses": 30}}}
    sets = pd.DataFrame({"doses": [0, 1]})
    for run in partial(model.simulate, [10]), partial(hr.sweep, model, sets, [10]):
        with pytest.raises(hr.SolveError, match="has become negative"):
            run(**options)
        with pytest.raises(ValueError, match="turns negative"):
            run(**options, step=0.25)


@pytest.mark.parametrize("doses", np.random.default_rng(0).uniform(8, 80, 8).round(2))
def test_the_flow_out_of_an_empty_compartment_takes_whoever_enters_it(doses):
    class WithBirths(Campaign):
        def _derivative(self, y, force):
            return super()._derivative(y, force) + np.array([2, 0, 0])

    run = WithBirths(doses=doses).simulate([20, 30, 31], changes={30: {"doses": 0}})
    np.testing.assert_allclose(run[["S", "I", "R"]].sum(axis=1), 100 + 2 * run.index)
    assert run.S.tolist() == pytest.approx([0, 0, 2], rel=0.01, abs=1e-6)
    assert run.I[30] / run.I[20] == pytest.approx(np.exp(-2), rel=1e-6)


def test_a_flow_that_keeps_switching_is_refused():
    class AboveALimit(Campaign):
        def _derivative(self, y, force):
            return super()._derivative(y, force) + np.array([0, -30, 30]) * (y[1] > 2)

    with pytest.raises(hr.SolveError, match=r"by year 198\d.*switching on and off.*fade"):
        AboveALimit(doses=0).simulate([2000], start=1980)
