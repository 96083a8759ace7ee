import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hivrepro as hr


def random_groups(seed, n=5, stages=3):
    rng = np.random.default_rng(seed)
    return rng, {
        "c": rng.uniform(10, 150, n),
        "U": rng.uniform(10, 50, n),
        "k": rng.uniform(0.2, 2, stages),
        "mu": 0.03,
        "rho": rng.uniform(0, 1, n),
        "beta": rng.uniform(0.001, 0.02, stages),
    }


seeds, counts = st.integers(0, 10**6), st.integers(1, 6)


@pytest.mark.parametrize("step", [None, 1 / 12])
def test_uniform_contexts_give_the_michigan_model(step):
    _, shared = random_groups(1)
    plain, context = hr.Michigan(**shared), hr.SocialContext(**shared, b=[[0.2] * 5] * 5, m=5**0.5)
    runs = [model.simulate(range(50), step=step) for model in (plain, context)]
    np.testing.assert_allclose(*runs, rtol=1e-7, atol=1e-9)
    assert context.r0() == pytest.approx(plain.r0())
    assert context.effective_share() == pytest.approx(1)


@given(seeds, counts)
def test_mixing_rows_sum_to_one_and_partnerships_balance(seed, n):
    rng, shared = random_groups(seed, n)
    sizes = rng.uniform(1, 1000, n)
    mixing = hr.Michigan(**shared).mixing(sizes)
    np.testing.assert_allclose(mixing.sum(1), 1)
    partnerships = (shared["c"] * sizes)[:, None] * mixing
    np.testing.assert_allclose(partnerships, partnerships.T)


def test_the_force_of_infection_is_the_printed_sum(examples):
    model, rng = examples["context"], np.random.default_rng(0)
    X, Y = rng.uniform(10, 100, 3), rng.uniform(1, 50, (3, 2))
    N, w = X + Y.sum(1), model.m * model.b
    rho = model.mixing(N)
    force = np.zeros(3)
    for i, j, r, l in np.ndindex(3, 3, 2, 2):
        force[i] += model.c[i] * rho[i, j] * w[i, l] * w[j, l] * model.beta[r, l] * Y[j, r] / N[j]
    slopes = model.derivative([*X, *Y.ravel(), 0, 0, 0])
    np.testing.assert_allclose(slopes[:3], model.U - (force + model.mu) * X)
    assert slopes.sum() == pytest.approx(model.U.sum() - model.mu * N.sum())


@given(seeds, counts, counts, counts)
def test_r0_of_one_is_the_threshold(growth_rate, seed, n, stages, contexts):
    rng, shared = random_groups(seed, n, stages)
    model = hr.SocialContext(**shared, b=rng.dirichlet(np.ones(contexts), n))
    critical = model.replace(c=model.c / model.r0())
    assert growth_rate(critical, critical.initial_state(seeds=0)) == pytest.approx(0, abs=1e-6)


def test_fully_reserved_groups_are_separate_staged_epidemics(examples):
    model = examples["Michigan"].replace(rho=1)
    alone = hr.StagedProgression(beta=model.beta, gamma=model.k, r=150, mu=0.03, S0=10 / 0.03)
    expected = alone.simulate(range(30), alone.initial_state(infected=1 / alone.S0))
    found = model.by_group(model.simulate(range(30)))
    np.testing.assert_allclose(found.infected[3], expected.infected, rtol=1e-7)
    np.testing.assert_allclose(found.fraction_infected[3], expected.fraction_infected, rtol=1e-7)
    assert model.r0() == pytest.approx(alone.r0())


def test_clear_errors(examples):
    model = examples["context"]
    for call, message in [
        (lambda: model.replace(b_2_1=0.4), "each row of b must sum to one; got a sum of 0.9"),
        (lambda: model.replace(k_1=36).simulate([1], step=1 / 12), "too long.*at most 0.0278"),
        (lambda: model.replace(c=[1e3] * 3).simulate([9], step=1 / 2), "too long.*negative"),
        (lambda: model.simulate([1.01], step=1 / 12), "whole multiples of step"),
        (lambda: model.simulate([1], {"X_1": 5}), "every group needs someone"),
        (lambda: model.initial_state([0.5, 9, 9]), "must hold its seeds"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
