"""The closure, and the full model over a population that it sums up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hivrepro as hr

YEARS = np.linspace(0, 6, 13)
factors = st.builds(
    lambda family, shape: family(shape),
    st.sampled_from([stats.gamma, stats.lognorm, stats.weibull_min]),
    st.floats(0.4, 2),
)


def test_no_variation_is_logistic():
    run = hr.ClosureSI(alpha=2).simulate(YEARS)
    np.testing.assert_allclose(run.Y, 1 / (1 + 99 * np.exp(-2 * YEARS)), rtol=1e-7)


def test_a_tiny_seed_is_followed_accurately():
    everyone = hr.Population([1], [1], [1])
    for model in hr.ClosureSI(alpha=1), hr.DistributedSI(alpha=1, population=everyone):
        halfway = np.log(1 / 2e-7 - 1)
        assert model.replace(seed=2e-7).simulate([halfway]).Y.item() == pytest.approx(0.5, abs=1e-6)
        with pytest.raises(ValueError, match="seed.* must be 0 or over 1e-07"):
            model.replace(seed=1e-12).simulate([1])


@pytest.mark.parametrize("shape", [1 / 3, 1, 4])
def test_quadrature_gives_the_gamma_transform(shape):
    a = np.array([0, 0.1, 1, 10, 100])
    x = (shape / (shape + a)) ** shape
    found = hr.Population.from_factors(stats.gamma(shape)).remaining(a)
    np.testing.assert_allclose(found, [x, x ** (1 + 1 / shape), x ** (1 + 1 / shape)], atol=1e-8)


@pytest.mark.parametrize("tau", [None, 1.5])
@pytest.mark.parametrize(
    ("h", "u", "Q", "R"),
    [
        (stats.expon(), None, 2, 2),
        (stats.gamma(1 / 3), None, 4, 4),
        (stats.gamma(2), stats.uniform(), 2, lambda x: (x + x**2) / 2),
    ],
)
def test_each_closure_agrees_with_its_population(h, u, Q, R, tau):
    full = hr.DistributedSI(alpha=2, population=hr.Population.from_factors(h, u), tau=tau)
    summary = hr.ClosureSI(alpha=2, Q=Q, R=R, tau=tau)
    np.testing.assert_allclose(full.simulate(YEARS), summary.simulate(YEARS), atol=1e-7)
    assert full.growth_rate() == pytest.approx(summary.growth_rate())


def test_the_delay_against_a_plain_discrete_scheme():
    h, lag = 1e-4, 15_000
    x = [0.99]
    for i in range(50_000):
        then = x[i - lag] if i >= lag else 1
        x.append(x[-1] - h * 2 * x[-1] ** 4 * (then**2 - x[-1] ** 2))
    run = hr.ClosureSI(alpha=2, Q=4, R=2, tau=1.5).simulate([1, 2, 3, 4, 5])
    np.testing.assert_allclose(run.X, x[10_000::10_000], atol=2e-4)
    np.testing.assert_allclose(run.Z, [0, *(1 - np.array(x[5_000:40_000:10_000]))], atol=2e-4)


def test_the_final_size_is_the_classical_one():
    model = hr.ClosureSI(alpha=1, tau=2, seed=1e-6)
    left = model.simulate([200]).X[200]
    assert np.log(left) == pytest.approx(-model.r0() * (1 - left), abs=1e-5)


@given(st.none() | factors, st.none() | factors, st.floats(0.05, 20))
def test_the_ordering_and_its_four_cases(h, u, exposure):
    x, Q, R = hr.Population.from_factors(h, u).remaining(exposure)
    assert x > R * (1 + 1e-9) if h else x == pytest.approx(R)
    assert Q * (1 + 1e-9) < R if u else pytest.approx(Q) == R


@given(factors, factors)
def test_unrelated_infectivity_has_no_effect(h, v):
    plain, varied = (hr.Population.from_factors(h, None, own) for own in (None, v))
    np.testing.assert_allclose(plain.remaining([0.1, 3]), varied.remaining([0.1, 3]))


def test_groups_that_never_meet_are_separate_epidemics():
    two = hr.ClosureSI(alpha=[2, 0.01], Q=4, R=2, tau=2, theta=np.eye(2), P=[1, 100])
    run = two.simulate(YEARS)
    for group, alpha, size in (1, 2, 1), (2, 1, 100):
        alone = hr.ClosureSI(alpha=alpha, Q=4, R=2, tau=2).simulate(YEARS)
        np.testing.assert_allclose(run[f"Y_{group}"], size * alone.Y, rtol=1e-6)


def test_infection_follows_theta_from_row_to_column():
    model = hr.ClosureSI(alpha=[1, 1], theta=[[1, 0], [0.5, 0.5]], seed=[0, 0.01])
    assert model.simulate([5]).Y_1[5] == pytest.approx(0, abs=1e-12)
    assert model.replace(seed=[0.01, 0]).simulate([5]).Y_2[5] > 0.1


@pytest.mark.parametrize(
    ("Q", "R"), [(2, 4), (2, 0.5), (lambda x: x / 2, 1), (2, lambda x: x * np.nan)]
)
def test_a_closure_that_breaks_the_ordering_is_refused(Q, R):
    with pytest.raises(ValueError, match=r"Q and R must|R\(x\) must"):
        hr.ClosureSI(alpha=1, Q=Q, R=R)


def test_other_clear_errors():
    for call, message in [
        (lambda: hr.ClosureSI(alpha=1, tau=-1), "tau must be positive"),
        (lambda: hr.ClosureSI(alpha=1, tau=1e-6).simulate([9]), "at most 1,000 delays"),
        (lambda: hr.ClosureSI(alpha=1, tau=1).simulate([1], step=0.1), "need tau = None"),
        (lambda: hr.ClosureSI(alpha=[1, 1]), "theta must have one entry per group"),
        (lambda: hr.ClosureSI(alpha=1, Q=lambda x: float(x)), "Q must be a function that accepts"),
        (lambda: hr.Population.from_factors(stats.pareto(2.1)), "h must have a lighter tail"),
        (lambda: hr.Population.from_factors(stats.pareto(1.8)), "h must have a lighter tail"),
        (lambda: hr.Population([1, 2], [1], [1, 1]), "h must have 2 values"),
        (lambda: hr.Population([0, 0], [1, 1], [1, 1]), "s must be positive for someone"),
        (lambda: hr.Population.from_factors(stats.norm()), "h must be non-negative"),
        (lambda: hr.Population.from_factors(stats.poisson(3)), "h must be a frozen, continuous"),
        (lambda: hr.Population([0, 1], [1, 1], [1, 1]).exposure(0.4), "cannot be infected"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_growth_rate_is_that_of_a_run_with_unequal_groups():
    theta = [[0.9, 0.1], [0.4, 0.6]]
    model = hr.ClosureSI(alpha=[1, 0.3], Q=4, R=2, theta=theta, P=[0.5, 2], seed=[2e-7, 0])
    infected = model.simulate([7, 7.5]).infected
    assert np.log(infected[7.5] / infected[7]) / 0.5 == pytest.approx(model.growth_rate(), 0.02)
    expected = max(np.linalg.eigvals([[0.9, 0.1], [0.48, 0.72]]))  # R'(1) alpha_j P_j theta_jk
    assert model.growth_rate() == pytest.approx(expected)


@pytest.mark.parametrize("kinds", [300, 900, 1100, 1200, 5000])
def test_equal_weights_that_miss_one_by_rounding(kinds):
    s = np.linspace(0.1, 2, kinds) / 1.05
    people = hr.Population(s, np.ones(kinds), np.ones(kinds))
    assert people.exposure(1) == 0
    for x in 1 - 2e-15, 0.99, 1e-9:
        assert np.exp(-people.exposure(x) * s).mean() == pytest.approx(x, rel=1e-12)
    first_slope = 0.5 * 0.01 * (s * np.exp(-people.exposure(0.99) * s)).mean()
    run = hr.DistributedSI(alpha=0.5, population=people).simulate([1e-3])
    assert run.Y.item() == pytest.approx(0.01 + 1e-3 * first_slope, rel=1e-6)


def test_populations_are_equal_only_if_alike():
    people = hr.Population([1, 2], [1, 3], [1, 1])
    assert people == hr.Population([2, 4], [1, 3], [5, 5])
    for other in ([1, 3], [1, 3], [1, 1]), ([1, 2], [1, 2], [1, 1]), ([1, 2], [1, 3], [1, 2]):
        assert people != hr.Population(*other)
