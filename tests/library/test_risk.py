"""The risk-class model, its classes, and the estimates of its states of maximum infection."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import hivrepro as hr
from hivrepro.models import smi


@pytest.fixture
def risk(examples):
    return examples["risk"]


@pytest.mark.parametrize("n", [1, 2, 12, 120])
def test_class_means_of_the_inverse_quartic(n):
    # The share above r is u = (48 / (48 + r))^3, so r = 48 (u^(-1/3) - 1).
    u = np.linspace(1, 0, n + 1)
    expected = -n * np.diff(72 * u ** (2 / 3) - 48 * u)
    np.testing.assert_allclose(hr.class_means(lambda r: (48 + r) ** -4, n), expected, rtol=1e-7)


@pytest.mark.parametrize("scale", [0.01, 1, 1e4])
def test_class_means_average_to_the_mean_at_any_scale(scale):
    assert hr.class_means(lambda r: np.exp(-r / scale), 5).mean() == pytest.approx(scale)


def test_class_means_find_a_small_core():
    means = hr.class_means(lambda r: 0.45 * np.exp(-r / 2) + 0.1 * (100 < r < 101), 10)
    assert means[-1] == pytest.approx(100.5, rel=0.01)


@pytest.mark.parametrize(
    "density",
    [lambda r: 0, lambda r: 1, lambda r: (1 + r) ** -2, lambda r: -1, lambda r: 1 / 0, [1, 2]],
)
def test_bad_densities(density):
    with pytest.raises(ValueError, match="density must"):
        hr.class_means(density, 3)


@given(st.lists(st.floats(0.5, 1), min_size=4, max_size=4))
def test_partnerships_balance_as_the_classes_shrink(examples, sizes):
    model = examples["risk"]
    p = model.mixing(sizes)
    np.testing.assert_allclose(p.sum(1), 1)
    partnerships = (model.M * sizes)[:, None] * p
    np.testing.assert_allclose(partnerships, partnerships.T)


def test_the_equations_written_out(risk):
    rng = np.random.default_rng(0)
    S, I, M = rng.uniform(50, 100, 4), rng.uniform(1, 50, 4), risk.M
    N, p = S + I, np.zeros((4, 4))
    f = 1 / (1 + (M[:, None] - M) ** 2 / (0.02 * (M[:, None] + 10) ** 2))
    for k, i in np.ndindex(4, 4):
        low, high = sorted((k, i))
        p[k, i] = (k != i) * f[low, high] * M[i] * N[i] / (f[low] * M * N).sum()
    p += np.diag(1 - p.sum(1))
    X = p * (1 + 10 * np.exp(-0.1 * (M[:, None] + M))) @ (I / N)
    slopes = risk.derivative([*S, *I, 0, 0, 0, 0])
    np.testing.assert_allclose(slopes[4:8], 0.02 * M * X * S - 0.15 * I)


def test_one_class_is_the_homogeneous_model():
    one = hr.RiskClasses(M=[30], beta=0.02, gamma=0.1, mu=0.02, epsilon=1, N0=1, seed=0.01)
    plain = hr.StagedProgression(
        beta=[0.02], gamma=[0.1], r=30 * (1 + 10 * np.exp(-6)), mu=0.02, S0=0.99
    )
    expected = plain.simulate(range(50), {"S": 0.99, "I_1": 0.01}).infected
    np.testing.assert_allclose(one.simulate(range(50)).infected, expected, rtol=1e-7)
    assert one.r0() == pytest.approx(plain.r0())


def test_r0_of_one_is_the_threshold(risk, growth_rate):
    critical = risk.replace(beta=risk.beta / risk.r0(), seed=0)
    assert growth_rate(critical, critical.initial_state()) == pytest.approx(0, abs=1e-6)


def test_smi_is_the_peak_of_a_fine_grid(risk):
    run, peak = risk.simulate(np.arange(0, 30, 0.001)).filter(like="I_"), risk.smi()
    assert peak.peaked.all()
    np.testing.assert_allclose(peak.year, run.idxmax(), atol=0.001)
    np.testing.assert_allclose(peak.infected, run.max(), rtol=1e-6)


def test_a_class_that_has_not_peaked_says_so(risk):
    early = risk.smi(horizon=3)
    assert early.peaked.tolist() == [False, False, False, True]
    assert early.year.isna().tolist() == [True, True, True, False]
    assert not risk.replace(beta=0).smi().peaked.any()
    assert not risk.replace(seed=0).smi().peaked.any()
    levelling = risk.replace(M=[50], gamma=0, mu=0.1, seed=1e-3)
    assert not levelling.smi(horizon=5000).peaked.any()


def test_negative_mixing_is_refused(risk):
    crowded = {"M": hr.class_means(lambda r: (48 + r) ** -4, 120), "epsilon": 0.01}
    with pytest.raises(ValueError, match=r"mixing probability p\(\d+, \d+\) is negative.*epsilon"):
        risk.replace(**crowded).simulate(range(60))
    with pytest.raises(ValueError, match="M must be in order"):
        risk.replace(M=[3, 2, 1])
    with pytest.raises(ValueError, match="seed is too large"):
        risk.replace(seed=9e5)


def test_the_bounds_hold_with_the_true_mixing(risk):
    peak = risk.smi()
    bounds = smi.bounds(risk, peak.out_mixing)
    assert peak.fraction.between(bounds.lower, bounds.upper).all()


def test_without_outside_mixing_the_bounds_meet_the_true_fraction(risk):
    one = risk.replace(M=[80])
    bounds = smi.bounds(one).loc[1]
    assert [bounds.lower, bounds.upper] == pytest.approx([one.smi().fraction[1]] * 2)


def test_the_logistic_curve_solves_its_equation(risk):
    p, w, size = risk.mixing()[1], smi.bounds(risk).upper.to_numpy(), 250_000

    def slope(_, I):
        return 0.02 * 20 * (p[1] * I / size + p[2:] @ w[2:]) * (size - I) - 0.15 * I

    curve, times = smi.logistic(risk, 2), np.linspace(0, 30, 7)
    expected = solve_ivp(slope, (0, 30), [risk.initial_state().I_2], t_eval=times, rtol=1e-10).y[0]
    np.testing.assert_allclose(curve(times), expected, rtol=1e-7)
    assert curve(curve.time_to(0.9)) == pytest.approx(0.9 * curve.a2)


def test_two_phases_join_and_lie_between_their_parts(risk):
    times = np.linspace(0, 20, 2001)
    joined = smi.two_phase(risk, 3, times)
    assert np.diff(joined).max() < 1e-2 * joined.max()
    assert (joined <= smi.logistic(risk, 3)(times) + 1e-6).all()
    assert (joined >= smi.logistic(risk, 3, skip=4)(times) - 1e-6).all()
    with pytest.raises(ValueError, match="does not grow logistically"):
        smi.logistic(risk.replace(beta=1e-5), 4)


@pytest.mark.parametrize("edge", [10, 10_000])
@pytest.mark.parametrize("exp", [math.exp, np.exp])
def test_a_density_may_overflow_where_it_has_died_away(edge, exp):
    # The first two Fermi-Dirac integrals, whose series in exp(-edge) end at once.
    mean = (edge**2 / 2 + np.pi**2 / 6 - np.exp(-edge)) / (edge + np.exp(-edge))
    assert hr.class_means(lambda r: 1 / (1 + exp(r - edge)), 4).mean() == pytest.approx(mean)


@pytest.mark.parametrize("density", [math.exp, lambda r: math.exp(r) / math.exp(r + r / 1000)])
def test_a_density_that_overflows_sooner_is_refused(density):
    with pytest.raises(ValueError, match="overflows before"):
        hr.class_means(density, 3)
