import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hivrepro as hr


@st.composite
def models(draw):
    """A DI or SP model of one to six groups, with R0 between 1.2 and 6."""
    n = draw(st.integers(1, 6))

    def values(low, high):
        return np.array(draw(st.lists(st.floats(low, high), min_size=n, max_size=n)))

    shared = {"beta": values(0.01, 1), "mu": draw(st.floats(0.02, 0.2)), "r": 1}
    if draw(st.booleans()):
        p = values(0.05, 1)
        model = hr.DifferentialInfectivity(p=p / p.sum(), nu=values(0.02, 2), **shared)
    else:
        model = hr.StagedProgression(gamma=values(0.05, 15), **shared)
    return model.replace(r=draw(st.floats(1.2, 6)) / model.r0())


def test_r0_by_hand(examples):
    assert examples["DI"].r0() == pytest.approx(5 * (0.2 * 0.3 / 0.25 + 0.8 * 0.05 / 0.15))
    stages = 0.8 / 13.05 + 13 / 13.05 * (0.02 / 0.2 + 0.15 / 0.2 * 0.2 / 0.55)
    assert examples["SP"].r0() == pytest.approx(5 * stages)


def test_one_group_without_progression_is_logistic():
    model = hr.StagedProgression(beta=[0.1], gamma=[0], r=5, mu=0.1)
    t, ceiling = np.linspace(0, 40, 9), 1 - 0.1 / 0.5
    expected = ceiling / (1 + (ceiling / 0.01 - 1) * np.exp(-0.4 * t))
    np.testing.assert_allclose(model.simulate(t).infected, expected, rtol=1e-8)


@given(models())
def test_r0_of_one_is_the_threshold(growth_rate, model):
    critical = model.replace(r=model.r / model.r0())
    free = critical.initial_state() * 0
    free["S"] = 1
    assert growth_rate(critical, free) == pytest.approx(0, abs=1e-6)


@given(models())
def test_a_long_run_ends_at_the_equilibrium(model):
    end, equilibrium = model.simulate([5000]).iloc[0], model.equilibrium()
    np.testing.assert_allclose(end[equilibrium.index], equilibrium, rtol=1e-6)
    assert end.infected == pytest.approx(end.S * (model.r0() - 1))
    assert model.relative_impact(end).sum() == pytest.approx(1)


@given(models())
def test_a_closed_population_is_conserved(model):
    run = model.replace(mu=0).simulate([1, 10, 100])
    np.testing.assert_allclose(run[model.compartments].sum(axis=1), 1, rtol=1e-8)


@given(models())
def test_nip_makes_every_group_grow_alike(model):
    start = model.initial_state("NIP")
    rates = (model.derivative(start) / start).filter(like="I_")
    assert rates.min() > 0
    np.testing.assert_allclose(rates, rates.iloc[0], rtol=1e-6)


def test_nip_is_the_dominant_eigenvector(examples):
    growth = 0.99 * 5 * np.outer([0.2, 0.8], [0.3, 0.05]) - np.diag([0.25, 0.15])
    values, vectors = np.linalg.eig(growth)
    vector = vectors[:, values.argmax()]
    np.testing.assert_allclose(examples["DI"].initial_fractions("NIP"), vector / vector.sum())


def test_nip_is_the_limit_of_the_papers_plain_iteration(examples):
    model, fractions = examples["SP"], np.full(3, 1 / 3)
    for _ in range(1500):
        slopes = model.derivative(model.initial_state(fractions)).to_numpy()[1:-1]
        fractions = 0.995 * fractions + 0.005 * slopes / slopes.sum()
    np.testing.assert_allclose(model.initial_fractions("NIP"), fractions, atol=1e-4)


def test_npp_is_near_nip_and_efip_is_the_equilibrium(examples):
    model = examples["SP"]
    np.testing.assert_allclose(*map(model.initial_fractions, ["NPP", "NIP"]), atol=2e-3)
    infected = model.equilibrium().iloc[1:]
    np.testing.assert_allclose(model.initial_fractions("EFIP"), infected / infected.sum())
    assert model.initial_state("I_2", 0.2).tolist() == [0.8, 0, 0.2, 0, 0]


@pytest.mark.parametrize("method", ["EFIP", "NPP", "NIP"])
def test_methods_that_need_growth_say_so(examples, method):
    with pytest.raises(ValueError, match=f"{method} needs R0 > 1; this model has R0 = 0.5"):
        examples["DI"].replace(r=1).initial_state(method)


def test_other_clear_errors(examples):
    model = examples["DI"]
    for call, message in [
        (lambda: model.replace(r=1).equilibrium(), "needs R0 > 1"),
        (lambda: model.replace(mu=0).equilibrium(), "needs mu > 0"),
        (lambda: model.replace(p=[0.5, 0.6]), "p must sum to one; got a sum of 1.1"),
        (lambda: model.replace(mu=0, nu_1=0), r"mu \+ nu must be positive"),
        (lambda: model.replace(beta=[0, 0], beta_1=1), "not both"),
        (lambda: model.initial_state("nip"), "unknown method 'nip'"),
        (lambda: model.initial_state("NIP", infected=0.9), "NIP needs infection to grow"),
        (lambda: model.initial_state("NPP", infected=0.9), "NPP needs an epidemic that reaches"),
        (lambda: model.initial_state(infected=1), "infected must be strictly between"),
        (lambda: model.calibrate([1000, 1], 0.9), "out of reach"),
        (lambda: model.relative_impact(model.simulate([1], {"S": 1})), "someone infectious"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_impacts_of_a_dying_epidemic_follow_its_slowest_mode(examples):
    model = examples["SP"].replace(r=1)
    rates, modes = np.linalg.eig(hr.linearised(model, {"S": 1}))
    caused = model.beta * modes[:, rates.real.argmax()].real
    shares = model.relative_impact(model.simulate([0, 600]))
    np.testing.assert_allclose(shares.loc[600], caused / caused.sum(), rtol=1e-6)


def test_calibration_gives_the_mean_asked_for(examples):
    z = examples["DI"].calibrate([10, 1], 0.003)
    years = np.array([0.2 / 0.25, 0.8 / 0.15])
    assert np.average([10 * z, z], weights=years) == pytest.approx(0.003)
