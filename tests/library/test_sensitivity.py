import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol
from SALib.sample import latin
from SALib.sample import sobol as saltelli

import hivrepro as hr

RANGES = {"r": (2, 10), "mu": (0.02, 0.1), "delta": (0, 1)}


def test_elasticities_by_hand(examples):
    found = hr.elasticities(examples["DI"])
    terms = np.array([0.2 * 0.3 / 0.25, 0.8 * 0.05 / 0.15])
    shares = terms / terms.sum()
    assert found[["beta_1", "beta_2"]].tolist() == pytest.approx(shares)
    assert found[["r", "delta", "S0"]].tolist() == pytest.approx([1, 0, 0])
    assert found.mu == pytest.approx(-shares @ [0.05 / 0.25, 0.05 / 0.15])
    assert found.p_1 == pytest.approx(shares[0] - shares[1] * 0.2 / 0.8)


def test_r0_is_proportional_to_transmission_in_every_model(model):
    assert hr.elasticities(model).filter(regex="^(beta|alpha)").sum() == pytest.approx(1, abs=1e-5)


def test_elasticities_at_a_bound_and_through_a_function():
    model = hr.StagedProgression(beta=[1], gamma=[1], r=2, mu=0)
    assert hr.elasticities(model).beta_1 == pytest.approx(1)
    assert hr.elasticities(lambda x: model.replace(r=x**3), {"x": 2}).x == pytest.approx(3)
    with pytest.raises(ValueError, match="R0 must be positive"):
        hr.elasticities(model.replace(r=0))


def test_elasticities_refuse_what_they_cannot_measure(examples):
    for arguments, message in [
        ([examples["risk"].replace(M=[5, 5, 5])], "M_2 cannot move either way"),
        ([examples["SP"], ["mu"]], "at must be a dict"),
        ([lambda r: r, {"r": 3}], "must return a model"),
    ]:
        with pytest.raises(ValueError, match=message):
            hr.elasticities(*arguments)


def test_latin_hypercube_is_seeded_and_fills_every_stratum():
    sets = hr.latin_hypercube(RANGES, 50, seed=3)
    assert sets.equals(hr.latin_hypercube(RANGES, 50, seed=3))
    assert not sets.equals(hr.latin_hypercube(RANGES, 50, seed=4))
    for name, (low, high) in RANGES.items():
        assert sorted(((sets[name] - low) / (high - low) * 50).astype(int)) == list(range(50))


def test_prcc_agrees_with_the_inverse_correlation_matrix():
    sets = hr.latin_hypercube(RANGES, 200, seed=0)
    outcome = np.exp(sets.r) / sets.mu**3 * np.random.default_rng(0).lognormal(size=200)
    inverse = np.linalg.inv(sets.assign(y=outcome).corr("spearman"))
    expected = -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * inverse.diagonal()[:-1])
    np.testing.assert_allclose(hr.prcc(sets, outcome), expected)
    both = hr.prcc(sets, pd.DataFrame({"up": outcome, "down": -outcome}))
    np.testing.assert_allclose(both, np.column_stack([expected, -expected]))
    assert hr.prcc(sets, sets.r**2).tolist() == pytest.approx([1, 0, 0])


def test_salib_can_sample_and_analyse(examples):
    problem = {"num_vars": 3, "names": list(RANGES), "bounds": list(RANGES.values())}

    def peaks(samples):
        sets = pd.DataFrame(samples, columns=problem["names"])
        summary = lambda runs: {"peak": runs["infected"].max()}  # noqa: E731
        return hr.sweep(examples["DI"], sets, range(101), summary=summary).peak.to_numpy()

    samples = latin.sample(problem, 200, seed=1)
    r, mu, delta = hr.prcc(samples, peaks(samples))
    assert r > 0.9 and mu < -0.5 and abs(delta) < 0.2
    total = sobol.analyze(problem, peaks(saltelli.sample(problem, 64, seed=1)), seed=1)["ST"]
    assert total[0] > total[1] > 1e-6 > total[2]


def test_clear_errors():
    sets = hr.latin_hypercube(RANGES, 20, seed=0)
    for call, message in [
        (lambda: hr.latin_hypercube({"r": (2, 1)}, 5, 0), "range of r must have low < high"),
        (lambda: hr.latin_hypercube({"r": (1, 2, 3)}, 5, 0), "range of r must have 2 values"),
        (lambda: hr.latin_hypercube(RANGES, 10**9, 0), "n must be a whole number from 1 to"),
        (lambda: hr.latin_hypercube(RANGES, 5, None), "seed must be"),
        (lambda: hr.prcc(sets, np.ones(20)), "outcomes must vary"),
        (lambda: hr.prcc(sets.assign(mu=1), sets.r), "column 'mu' is constant"),
        (lambda: hr.prcc(sets.assign(mu=2 * sets.r), sets.delta), "'r' follows from the others"),
        (lambda: hr.prcc(sets, np.arange(5)), "one row per sample"),
        (lambda: hr.prcc(sets, sets.r.sort_values()), "same index as samples"),
        (lambda: hr.prcc(sets, sets.r * np.nan), "outcomes must be finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("n", [2, 3])
def test_a_share_of_one_has_the_elasticity_of_a_share_just_below_it(n):
    def found(gap):
        p, beta = [1 - gap * (n - 1), *[gap] * (n - 1)], [0.3, 0.05, 0.1][:n]
        model = hr.DifferentialInfectivity(beta=beta, p=p, nu=[0.1] * n, r=5, mu=0.05)
        return hr.elasticities(model).p_1

    expected = 1 - np.mean([0.05, 0.1][: n - 1]) / 0.3
    assert [found(0), found(1e-9), found(1e-4)] == pytest.approx([expected] * 3, abs=1e-3)
