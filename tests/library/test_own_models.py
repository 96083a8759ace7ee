"""A reader's own model, written for one state, against `solve_ivp` and sums written out."""

import math
from collections import namedtuple
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import hivrepro as hr
from hivrepro.engine import running

pytestmark = pytest.mark.filterwarnings("error")

STAGED = {"beta": [0.2, 0.01, 0.08], "gamma": [4, 0.125, 1], "r": 15, "mu": 0.04}


class Treated(hr.Model):
    """No decorator, no annotations, no r0, and sums over every axis."""

    beta = hr.parameter(hr.PROBABILITY, "stage", default=(0.1, 0.004))
    r = hr.parameter(hr.NON_NEGATIVE, unit=hr.PER_YEAR, default=5)
    treat = hr.parameter(hr.NON_NEGATIVE, unit=hr.PER_YEAR, default=0.05)
    compartments = ["S", "I", "T"]

    def _initial(self):
        return np.array([0.99, 0.01, 0])

    def _force(self, y):
        return self.r * (self.beta * y[1:]).sum() / y.sum()

    def _derivative(self, y, force):
        S, I, T = y
        treated = self.treat * I
        return np.array([-force * S, force * S - 0.1 * I - treated, treated - 0.02 * T])

    def _totals(self, y):
        return y[1:].sum(), y.sum()


class PlainPython(Treated):
    def compartments(self):
        return "S", "I", "T"

    def _initial(self):
        return {"S": 0.99, "I": 0.01}

    def _force(self, y):
        S, I, T = y.tolist()
        if self.r == 0:
            return 0
        return self.r * max(self.beta[0] * I + self.beta[1] * T, 0) / math.fsum([S, I, T])

    def _derivative(self, y, force):
        return super()._derivative(y, force).tolist()


class InPlace(Treated):
    def _force(self, y):
        y /= y.sum()
        return self.r * np.dot(self.beta, y[1:])

    def _derivative(self, y, force):
        y[:] = super()._derivative(y, force)
        return y


class LateDivision(Treated):
    """Its derivative divides by the population, and so needs the infected to be there."""

    def _force(self, y):
        return [self.r * self.beta @ y[1:]]

    def _derivative(self, y, force):
        return super()._derivative(y, force[0] / y.sum())


class InParts(Treated):
    """Its force is a dict of a named tuple, and its totals guard against negative numbers."""

    def _force(self, y):
        return {"all": Parts(super()._force(y), y[:2])}

    def _derivative(self, y, force):
        return super()._derivative(y, force["all"].used)

    def _totals(self, y):
        return super()._totals(np.maximum(y, 0))


Parts = namedtuple("Parts", ["used", "spare"])


class Vectorised(Treated, vectorised=True):
    def _force(self, y):
        return self.r * hr.dot(self.beta, y[1:]) / y.sum(0)

    def _totals(self, y):
        return y[1:].sum(0), y.sum(0)


def new_cases(r, S, I, T):
    return r * (0.1 * I + 0.004 * T) * S / (S + I + T)


def solved(r, later_treat):
    """The state in year 10, if the rate of treatment changes in year 4."""

    def slopes(_, y, treat):
        new = new_cases(r, *y)
        return [-new, new - (0.1 + treat) * y[1], treat * y[1] - 0.02 * y[2]]

    y = [0.99, 0.01, 0]
    for span, treat in ((0, 4), 0.05), ((4, 10), later_treat):
        y = solve_ivp(slopes, span, y, args=[treat], rtol=1e-9, atol=1e-12).y[:, -1]
    return y


@pytest.mark.parametrize("kind", [Treated, PlainPython, InPlace, LateDivision, InParts, Vectorised])
def test_simulate_changes_incidence_and_sweep(kind):
    model = kind()
    assert model.r0() == pytest.approx(5 * (0.1 + 0.004 * 0.05 / 0.02) / 0.15, rel=1e-6)
    changes = {4: {"treat": 0.3}}
    run = model.simulate([2, 10], changes=changes)
    np.testing.assert_allclose(run.loc[10, ["S", "I", "T"]], solved(5, 0.3), rtol=1e-6)
    np.testing.assert_allclose(run.infected, run.I + run["T"])
    np.testing.assert_allclose(model.incidence(run), new_cases(5, run.S, run.I, run["T"]))

    sets = pd.DataFrame({"r": [2, 9]})  # as many sets as beta has entries, so that shapes agree
    for build in model, kind:
        runs = hr.sweep(build, sets, [10], changes=changes)
        np.testing.assert_allclose(runs[["S", "I", "T"]], [solved(2, 0.3), solved(9, 0.3)], 1e-5)
        expected = new_cases(sets.r.to_numpy(), runs.S, runs.I, runs["T"])
        np.testing.assert_allclose(model.incidence(runs), expected)
    stepped = hr.sweep(model, sets, [1], step=0.5).loc[1]
    np.testing.assert_allclose(stepped, model.replace(r=9).simulate([1], step=0.5))


def test_only_a_class_that_says_so_is_solved_as_one_array(monkeypatch):
    class Child(Vectorised):
        pass

    sets = pd.DataFrame({"r": [2, 9]})
    for model, unused in (Vectorised(), "run_one"), (Child(), "run_many"):
        with monkeypatch.context() as patch:
            patch.setattr(running, unused, None)
            assert len(hr.sweep(model, sets, [1])) == 2


@pytest.mark.parametrize(
    ("method", "body"),
    [
        ("_force", Treated._force),
        ("_force", PlainPython._force),
        ("_totals", Treated._totals),
    ],
)
def test_a_false_claim_to_be_vectorised_is_refused(method, body):
    kind = type("Claimed", (Vectorised,), {method: body}, vectorised=True)
    with pytest.raises(ValueError, match=f"Claimed says vectorised=True, but its .*{method}"):
        hr.sweep(kind(), pd.DataFrame({"r": [2, 9, 4]}), [1])


def test_each_set_has_its_own_start_even_if_initial_is_not_vectorised():
    start = {"_initial": lambda self: np.array([1, np.mean(self.r), 0])}
    kind = type("Claimed", (Vectorised,), start, vectorised=True)
    assert hr.sweep(kind(), pd.DataFrame({"r": [2, 9, 4]}), [0]).I.tolist() == [2, 9, 4]


def test_totals_that_subtract_the_uninfected():
    class Closed(Treated):
        def _totals(self, y):
            return 1 - y[0], 1

    state = pd.Series({"S": 0.7, "I": 0.2, "T": 0.1})
    assert Closed().incidence(state) == pytest.approx(new_cases(5, *state))
    assert hr.linearised(Closed(), {"S": 1}).I["I"] == pytest.approx(0.35)


def test_a_start_of_whole_numbers_and_totals_that_follow_a_change():
    class Counted(Treated):
        seen = hr.parameter(hr.PROBABILITY, default=1)

        def _initial(self):
            return np.array([99, 1, 0])

        def _derivative(self, y, force):
            dy = np.zeros_like(y)
            dy[:] = super()._derivative(y, force)
            return dy

        def _totals(self, y):
            return y[1] + self.seen * y[2], y.sum()

    run = Counted().simulate([1, 2], step=0.5, changes={1.5: {"seen": 0.5}})
    np.testing.assert_allclose(run.I, 100 * Treated().simulate([1, 2], step=0.5).I)
    np.testing.assert_allclose(run.infected, run.I + [1, 0.5] * run["T"])


@pytest.mark.parametrize(
    "decorate",
    [
        lambda kind: kind,
        dataclass(frozen=True),
        dataclass(frozen=True, kw_only=True, unsafe_hash=True),
        dataclass(frozen=True, kw_only=True, eq=False, repr=False),
    ],
)
def test_any_decorator_gives_a_value_that_compares_and_prints(decorate):
    @decorate
    class Mine(Treated):
        extra: float = hr.parameter(hr.POSITIVE, "stage", default=(1, 2))
        bare = hr.parameter(hr.POSITIVE, default=3)
        compartments: list[str] = ["S", "I", "T"]

    model = Mine(extra=[3, 4])
    assert len({model, Mine(extra=[3, 4]), Mine()}) == 2
    assert model.parameters()[["beta_2", "extra_2", "bare"]].tolist() == [0.004, 4, 3]
    assert eval(repr(model)) == model
    with pytest.raises(ValueError, match="bare must be positive"):
        model.replace(bare=0)


def test_a_setting_that_is_no_parameter_may_be_a_list():
    @dataclass(frozen=True)
    class Tagged(Treated):
        tags: list = None

    model = Tagged(tags=["a"])
    assert model == Tagged(tags=["a"]) != Tagged(tags=["b"]) and hash(model) == hash(
        model.replace()
    )
    assert len(hr.sweep(model, pd.DataFrame({"r": [1, 2]}), [1])) == 2


def test_the_linearised_equations_whatever_the_compartments_are_named():
    matrix = hr.linearised(Treated(), {"S": 1})
    assert list(matrix) == list(matrix.index) == ["I", "T"]
    np.testing.assert_allclose(matrix, [[0.5 - 0.15, 0.02], [0.05, -0.02]])


def variant(**body):
    return type("Mine", (Treated,), body)


def test_what_is_missing_or_wrong_is_named():
    for call, error, message in [
        (lambda: type("Mine", (hr.Model,), {})(), TypeError, "_derivative.*_totals"),
        (lambda: variant(cure=0.1)(cure=0.2), ValueError, "declare it as cure = hr.parameter"),
        (lambda: hr.parameter(0.1), ValueError, "parameter takes a Range"),
        (lambda: variant(_initial=lambda _: [1, 1])().simulate([1]), ValueError, "Mine._initial"),
        (lambda: variant(_derivative=lambda *_: [0])().simulate([1]), ValueError, "Mine._deriv"),
        (lambda: variant(_totals=lambda *_: 1)().simulate([1]), ValueError, "Mine._totals"),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_what_would_be_ignored_is_refused():
    def own_force(self, y, _):
        return Treated._derivative(self, y, self._force(y))

    def wrapped(self, *arguments):
        return Treated.simulate(self, *arguments)

    state = Treated().initial_state()
    sets = pd.DataFrame({"r": [1]})
    for call, message in [
        (lambda: variant(derivative=lambda *_: 0), "Write the equations in _derivative"),
        (lambda: variant(incidence=lambda *_: 0), "Give your own measure another name"),
        (lambda: variant(__post_init__=lambda _: None), "must call super"),
        (lambda: variant(compartments=["S", "infected", "T"])(), "two columns.*'infected'"),
        (lambda: variant(beta_1=hr.parameter(hr.POSITIVE, default=1))(), "two parameters"),
        (lambda: variant(_derivative=own_force)().simulate([1]), "ignores its argument force"),
        (lambda: variant(_totals=lambda _, y: (y[2], 1))().simulate([1]), "count as infected"),
        (lambda: variant(_derivative=own_force)().incidence(state), "ignores its argument force"),
        (lambda: hr.sweep(variant(simulate=wrapped)(), sets, [1]), "pass over Mine.simulate"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_export_works_for_arithmetic_and_names_anything_else():
    pytest.importorskip("libsbml")
    with pytest.raises(ValueError, match="PlainPython's equations cannot be written as formulas"):
        hr.to_sbml(PlainPython())
    engine = pytest.importorskip("roadrunner").RoadRunner(hr.to_sbml(Treated()))
    engine.integrator.relative_tolerance = 1e-9
    found = engine.simulate(0, 10, 2, ["S", "I", "T"])[-1]
    np.testing.assert_allclose(found, solved(5, 0.05), rtol=1e-5)


TWO_STAGES = {"beta": [0.5, 0.05], "gamma": [4, 0.1], "r": 5, "mu": 0.02}


def test_a_plain_value_in_a_subclass_is_a_new_default():
    class Dying(hr.StagedProgression):
        delta = 0.5
        gamma = [2, 0.2]

    model = Dying(beta=[0.5, 0.05], r=5, mu=0.02)
    built_in = hr.StagedProgression(**TWO_STAGES).replace(delta=0.5, gamma=[2, 0.2])
    assert np.allclose(model.simulate([10]), built_in.simulate([10]))
    assert model.replace(delta=0.1).parameters()["delta"] == 0.1


def test_a_vectorised_class_that_branches_on_the_state_is_refused():
    class Wary(hr.StagedProgression, vectorised=True):
        def _force(self, y):
            return super()._force(y) * (0.5 if y[-1].max() > 0.1 else 1)

    with pytest.raises(ValueError, match="Wary says vectorised=True.*do not branch"):
        hr.sweep(Wary(**TWO_STAGES), pd.DataFrame({"r": [5, 0.1, 9]}), [50])  # alike at first


@pytest.mark.parametrize("place", [0, 17, 39])
def test_a_sum_over_the_sets_is_found_although_only_one_set_shows_it(place):
    class Cautious(hr.StagedProgression, vectorised=True):
        k = hr.parameter(hr.NON_NEGATIVE, default=0)

        def _force(self, y):
            return super()._force(y) * np.exp(-self.k * y[1:-1].sum())  # and not .sum(0)

    with pytest.raises(ValueError, match="Cautious says vectorised=True"):
        hr.sweep(Cautious(**TWO_STAGES), pd.DataFrame({"k": np.eye(40)[place]}), [20])


def test_a_vectorised_classs_own_solver_is_used():
    class Stepped(hr.StagedProgression, vectorised=True):
        def _trajectory(self, times, y0, step):
            return super()._trajectory(times, y0, 1 / 6)

    found = hr.sweep(Stepped(**TWO_STAGES), pd.DataFrame({"r": [5]}), [3])
    expected = hr.StagedProgression(**TWO_STAGES).simulate([3], step=1 / 6)
    assert found.infected.item() == expected.infected.item()


def test_a_vectorised_classs_own_check_sees_each_set_alone():
    class Checked(hr.StagedProgression, vectorised=True):
        def _check(self):
            if self.beta.sum() < 0.3:
                raise ValueError("beta is too small")

    with pytest.raises(ValueError, match="parameter set 1: beta is too small"):
        hr.sweep(Checked(**TWO_STAGES), pd.DataFrame({"beta_1": [0.5, 0.1]}), [1])


def test_slopes_may_be_given_by_name_and_a_negative_start_is_named():
    class Named(hr.StagedProgression):
        def _derivative(self, y, force):
            return dict(zip(self.compartments, super()._derivative(y, force), strict=True))

    class Negative(hr.StagedProgression):
        def _initial(self):
            return [1, -0.01, 0, 0]

    assert np.allclose(
        Named(**TWO_STAGES).simulate([9]), hr.StagedProgression(**TWO_STAGES).simulate([9])
    )
    with pytest.raises(ValueError, match=r"Negative._initial\(\) must not be negative"):
        Negative(**TWO_STAGES).simulate([1])


def test_slopes_that_are_given_by_name_are_exported_like_any_others():
    class Named(hr.StagedProgression):
        def _derivative(self, y, force):
            slopes = zip(self.compartments, super()._derivative(y, force), strict=True)
            return dict(reversed(list(slopes)))

    exported = hr.to_sbml(Named(**TWO_STAGES)).replace("Named", "StagedProgression")
    assert exported == hr.to_sbml(hr.StagedProgression(**TWO_STAGES))
