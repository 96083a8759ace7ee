import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hivrepro as hr


@st.composite
def models(draw):
    n, m = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    return hr.DSSP(
        beta=rng.uniform(0.01, 0.2, (n, m)),
        gamma=rng.uniform(0.1, 2, (n, m)),
        mu=rng.uniform(0.01, 0.1, n),
        r=10,
        removal=draw(st.sampled_from(["group", "total"])),
        w=rng.uniform(0, 1, (n, n)) if draw(st.booleans()) else None,
    )


@given(models())
def test_r0_of_one_is_the_threshold(growth_rate, model):
    critical = model.replace(r=model.r / model.r0())
    free = critical.initial_state(infected=0)
    assert critical.derivative(free).abs().max() < 1e-15
    assert growth_rate(critical, free) == pytest.approx(0, abs=1e-6)


@given(models())
def test_r0_is_the_spectral_radius_and_the_theorem_is_the_trace(model):
    F, V = model.next_generation()
    assert model.r0() == pytest.approx(max(abs(np.linalg.eigvals(F @ np.linalg.inv(V)))))
    F, V = model.replace(w=None).next_generation()
    assert model.theorem_sum() == pytest.approx(np.trace(F @ np.linalg.inv(V)))


@given(models())
def test_the_sum_is_right_when_everyone_meets_every_group(model):
    assert model.replace(w=np.ones_like(model.w)).r0() == pytest.approx(model.theorem_sum())


def test_the_counter_example_dies_out():
    model = hr.DSSP(beta=[[0.06], [0.06]], gamma=[[0.9], [0.9]], mu=[0.1, 0.1], r=10)
    assert (model.r0(), model.theorem_sum()) == pytest.approx((0.6, 1.2))
    assert model.simulate([100]).infected[100] < 1e-12


def test_a_group_is_a_staged_epidemic(examples):
    model = examples["DSSP"].replace(w=None, removal="group")
    alone = hr.StagedProgression(beta=model.beta[1], gamma=model.gamma[1], r=10, mu=0.015, S0=0.5)
    found = model.simulate(range(50)).filter(like="I_2_")
    np.testing.assert_allclose(found, alone.simulate(range(50)).filter(like="I_"), atol=1e-8)


def test_the_two_readings_of_removal():
    model = hr.DSSP(beta=[[0, 0.1], [0, 0]], gamma=[[1, 0.5], [1, 1]], mu=[0.1, 0.2], r=10)
    assert model.r0() == pytest.approx(1 / 1.1 / 0.6)
    assert model.replace(removal="total").r0() == pytest.approx(1 / 1.1 / 0.8)
    with pytest.raises(ValueError, match="unknown removal 'both'; choose from group, total"):
        model.replace(removal="both")
