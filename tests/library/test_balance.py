"""People are neither made nor lost, with every rate non-zero and no two rates alike."""

import numpy as np
import pandas as pd
import pytest

import hivrepro as hr


def some_state(model):
    """Everyone somewhere, in unequal numbers."""
    size = model.initial_state().sum() / len(model.compartments)
    amounts = size * np.random.default_rng(0).uniform(0.5, 1.5, len(model.compartments))
    return pd.Series(amounts, model.compartments)


def parts(values):
    """The susceptible, the infected and those with AIDS."""
    return [values.filter(regex=f"^[{kind}]").to_numpy() for kind in ("SX", "IY", "AZ")]


def flows(m, S, I, A):
    """Recruits, exits of the susceptible and the infected, new AIDS, and exits with AIDS."""
    if isinstance(m, hr.DifferentialInfectivity):
        return m.mu * m.S0, m.mu * S.sum(), m.mu * I.sum(), m.nu @ I, m.delta * A.sum()
    if isinstance(m, hr.StagedProgression):
        return m.mu * m.S0, m.mu * S.sum(), m.mu * I.sum(), m.gamma[-1] * I[-1], m.delta * A.sum()
    if isinstance(m, hr.RiskClasses):
        aids, deaths = m.gamma * I.sum(), (m.mu + m.delta) * A.sum()
        return m.mu * (m.N0 - m.seed), m.mu * S.sum(), m.mu * I.sum(), aids, deaths
    if isinstance(m, hr.DSSP):  # the pool S[0] loses as many by removal as it feeds to the groups
        I, mu = I.reshape(m.beta.shape), m.mu.sum()
        removed = m.mu @ I[:, 0] + mu * I[:, 1:].sum()
        aids = m.gamma[:, -1] @ I[:, -1]
        return mu * m.S0, mu * S[0] + m.mu @ S[1:], removed, aids, m.delta * A.sum()
    aids = m.k[-1] * I.reshape(len(m.c), -1)[:, -1].sum()
    return m.U.sum(), m.mu * S.sum(), m.mu * I.sum(), aids, m.delta * A.sum()


def test_the_balance_of_people(compartmental):
    scale = {"S0": 7} if hasattr(compartmental, "S0") else {}
    model = compartmental.replace(delta=0.37, **scale)
    state = some_state(model)
    recruits, S_out, I_out, aids, A_out = flows(model, *parts(state))
    new = model.incidence(state)
    assert min(recruits, S_out, I_out, aids, A_out, new) > 0
    found = [slopes.sum() for slopes in parts(model.derivative(state))]
    assert found == pytest.approx([recruits - new - S_out, new - I_out - aids, aids - A_out])


def test_aids_alone_decays_at_its_rate_in_runs_and_sweeps(compartmental):
    model = compartmental.replace(delta=0.37)
    start = some_state(model)
    start[start.filter(regex="^[IY]").index] = 0
    rate = 0.37 + (model.mu if isinstance(model, hr.RiskClasses) else 0)
    swept = hr.sweep(compartmental, pd.DataFrame({"delta": [0.37]}), [3], start)
    for run in model.simulate([3], start), swept:
        np.testing.assert_allclose(parts(run.iloc[0])[2], parts(start)[2] * np.exp(-3 * rate), 1e-5)


def test_the_totals_leave_out_aids_and_the_pool(model):
    run = model.simulate([8])
    S, I, _ = parts(run.loc[8, model.compartments])
    mixing = I.sum() + (S[1:] if isinstance(model, hr.DSSP) else S).sum()
    assert [run.infected[8], run.fraction_infected[8]] == pytest.approx([I.sum(), I.sum() / mixing])


@pytest.mark.parametrize("name", ["closure", "distributed"])
def test_with_a_delay_the_dead_are_those_infected_tau_ago(examples, name):
    model = examples[name]
    sizes = np.array([0.7, 1.9]) if name == "closure" else np.ones(1)
    model = model.replace(P=sizes) if name == "closure" else model
    early, late = (parts(row) for _, row in model.simulate([2, 2 + model.tau]).iterrows())
    np.testing.assert_allclose(sum(late), sizes)
    np.testing.assert_allclose(late[2], sizes - early[0], rtol=1e-7)
