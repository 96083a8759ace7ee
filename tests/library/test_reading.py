"""A run's outputs are its own columns, under the parameters then in force."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import simpson

import hivrepro as hr
from hivrepro.sweeps import sweeping

pytestmark = pytest.mark.filterwarnings("error")

SP = hr.StagedProgression(beta=[0.2, 0.01, 0.08], gamma=[4, 0.125, 1], r=15, mu=0.04)
GROUPS = ["I_1", "I_2", "I_3"]
CHANGES = {5: {"beta_1": 0.02}}
SETS = pd.DataFrame({"beta_1": [0.1, 0.3, 0.2]}, index=[2, 0, 1])


def caused(run, beta_1):
    """The new infections that each stage causes, written out."""
    beta = np.column_stack(np.broadcast_arrays(np.ones(len(run)) * beta_1, 0.01, 0.08))
    return (15 * beta * run[GROUPS]).mul(run.S / (run.S + run[GROUPS].sum(axis=1)), axis=0)


def assert_read_as(part, expected):
    expected, total = np.asarray(expected), np.asarray(expected).sum(axis=-1)
    np.testing.assert_allclose(SP.incidence(part), total, rtol=1e-12)
    np.testing.assert_allclose(SP.relative_impact(part), expected / total[..., None], rtol=1e-12)


def through_csv(run):
    return pd.read_csv(io.StringIO(run.to_csv()), index_col=list(range(run.index.nlevels)))


def test_incidence_adds_up_to_everyone_ever_infected(model):
    # With no one leaving, the susceptible lose exactly the new infections.
    closed = {"mu": 1e-13 + 0 * model.mu} if hasattr(model, "mu") else {}
    if hasattr(model, "U"):
        closed["U"] = 1e-13 * model.U / model.mu
    run = model.replace(**closed).simulate(np.linspace(0, 4, 201))
    susceptible = run.filter(regex="^[SX](_|$)").sum(axis=1)
    fall = susceptible[0] - susceptible[4]
    assert simpson(run.incidence, x=run.index) == pytest.approx(fall, rel=1e-4)
    pd.testing.assert_series_equal(model.incidence(run), run.incidence)


def test_incidence_keeps_its_digits_beside_larger_flows():
    for beta in 0, 1e-30:
        model = hr.StagedProgression(beta=[beta], gamma=[4], r=1, mu=0.1)
        assert model.incidence(model.initial_state()) == pytest.approx(beta * 0.0099, 1e-9, 0)


@pytest.mark.parametrize("s", [[0, 1], [1, 1]])
def test_incidence_once_no_one_is_left_to_infect(s):
    model = hr.DistributedSI(alpha=30, population=hr.Population(s, [1, 1], [1, 1]))
    assert model.simulate([5, 100]).incidence.tolist() == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("as_function", [False, True])
def test_every_familys_incidence_follows_changes_and_sets(model, as_function):
    key = model.parameters().filter(regex="^(beta|alpha)").index[0]
    value = model.parameters()[key]
    sets, changes = pd.DataFrame({key: [value / 2, value / 3]}), {2: {key: value / 5}}
    runs = hr.sweep(model.replace if as_function else model, sets, [0, 1, 2], changes=changes)
    for (i, year), row in through_csv(runs).iterrows():
        true = model.replace(**{key: value / 5 if year == 2 else sets[key][i]})
        state = row[model.compartments]
        assert model.incidence(row) == pytest.approx(true.incidence(state), rel=1e-6)
        assert row.incidence != pytest.approx(model.incidence(state), rel=1e-3)


def test_means_follow_a_change_of_closure():
    model = hr.ClosureSI(alpha=1, Q=4, R=2)
    run = through_csv(model.simulate([1, 3], changes={2: {"Q": 3}}))
    np.testing.assert_allclose(model.means(run).S, run.X ** np.array([3, 2]))
    np.testing.assert_allclose(model.means(run).I, (1 - run.X**2) / run.Y)


@pytest.mark.parametrize(
    "cut",
    [
        lambda x: x.loc[5],
        lambda x: x.loc[4],
        lambda x: x.loc[[7, 7, 1]],
        lambda x: x.set_axis(pd.date_range("1980", periods=11, freq="YS")),
        lambda x: x.convert_dtypes().astype(float),
        lambda x: pd.concat({"a": x, "b": x}).loc["b"],
    ],
)
def test_a_run_with_changes_however_it_is_cut(cut):
    run = SP.simulate(range(11), changes=CHANGES)
    assert_read_as(cut(run), cut(caused(run, np.where(run.index < 5, 0.2, 0.02))))


@pytest.mark.parametrize(
    "cut", [lambda x: x.loc[0], lambda x: x.loc[(1, 0)], lambda x: x.xs(0, level="year")]
)
def test_a_sweep_however_it_is_cut(cut):
    runs = hr.sweep(SP, SETS, range(5))
    assert_read_as(cut(runs), cut(caused(runs, np.repeat(SETS.beta_1.to_numpy(), 5))))


def test_a_summary_can_read_its_runs(monkeypatch):
    monkeypatch.setattr(sweeping, "_STATE_BUDGET", 10)

    def outcomes(runs):
        assert SP.incidence(runs).equals(runs["incidence"])
        return {"peak": runs["incidence"].max(), "share": SP.relative_impact(runs)["I_1"].loc[9]}

    for build in SP, SP.replace:
        found = hr.sweep(build, SETS, range(30), changes=CHANGES, summary=outcomes)
        for label, row in SETS.iterrows():
            run = SP.replace(**row).simulate(range(30), changes=CHANGES)
            by_stage = caused(run, np.where(run.index < 5, row.beta_1, 0.02))
            expected = [by_stage.sum(axis=1).max(), by_stage.I_1[9] / by_stage.loc[9].sum()]
            np.testing.assert_allclose(found.loc[label], expected, rtol=1e-5)


def test_a_time_that_misses_a_change_by_rounding_is_after_it():
    run = SP.simulate([0.3], changes={3 * 0.1: {"beta_1": 0.02}})
    assert_read_as(run, caused(run, 0.02))


def test_another_models_run_keeps_its_own_outputs():
    run = SP.replace(beta_1=0.5).simulate([3])
    assert_read_as(run, caused(run, 0.5))


def test_plain_states_are_read_by_the_model_that_is_asked():
    states = SP.simulate([3])[SP.compartments]
    assert_read_as(states, caused(states, 0.2))

    others = SP.simulate([3, 9], changes=CHANGES)[SP.compartments]
    with pytest.raises(ValueError, match=r"other parameters.*states.attrs = \{\}"):
        SP.incidence(others)
    others.attrs = {}
    assert_read_as(others, caused(others, 0.2))


@pytest.mark.parametrize(
    "edit",
    [lambda x: x.round(3), lambda x: x.assign(S=1.0), lambda x: x.rolling(2).mean().iloc[1:]],
)
def test_an_edited_run_is_refused(edit):
    for read in SP.incidence, SP.relative_impact:
        with pytest.raises(ValueError, match="has been edited.*run.incidence as it stands"):
            read(edit(SP.simulate([1, 5, 9])))


def test_a_run_whose_people_alone_were_scaled_is_refused(model):
    run = model.simulate([1, 3])
    run[[*model.compartments, "infected"]] *= 1000
    for method in {"incidence", "means"} & set(dir(model)):
        with pytest.raises(ValueError, match="has been edited"):
            getattr(model, method)(run)


@pytest.mark.parametrize("factor", [1000, 2, 0.1])
def test_means_never_divide_sums_by_people_on_another_scale(factor):
    model = hr.ClosureSI(alpha=[1, 2], Q=4, R=2, theta=np.full((2, 2), 0.5), tau=2)
    changed = model.simulate([1, 3], changes={2: {"Q": 3}})
    for run in changed, hr.sweep(model, pd.DataFrame({"Q": [3, 5]}), [1, 3]):
        scaled = through_csv(run)
        scaled[[*model.compartments, "infected"]] *= factor
        with pytest.raises(ValueError, match="has been edited"):
            model.means(scaled)
        scaled.loc[:, "incidence":] *= factor
        np.testing.assert_allclose(model.means(scaled), model.means(run))


def test_no_row_of_a_dying_epidemic_is_taken_for_an_edited_one():
    model = hr.ClosureSI(alpha=1, Q=6, R=5, tau=5)
    run = model.simulate(range(0, 120, 3))
    assert run.Y.iloc[-1] < 1e-20
    assert [model.incidence(row) for _, row in run.iterrows()] == run.incidence.tolist()


def test_a_saved_row_with_its_year_is_a_start():
    row = pd.read_csv(io.StringIO(SP.simulate([5]).to_csv())).iloc[-1]
    np.testing.assert_allclose(SP.simulate([9], row, start=row.year), SP.simulate([9]), rtol=1e-7)


def test_a_row_that_a_join_left_blank_stays_blank():
    run = SP.simulate([1, 2])
    seen = pd.DataFrame({"seen": [0.1, 0.2]}, [2.0, 3.0])
    found = SP.incidence(run.join(seen, how="outer"))
    np.testing.assert_array_equal(found, [*run.incidence, np.nan])


def test_a_run_with_other_compartments_is_refused(examples):
    shorter = examples["Michigan"].replace(k=[1], beta=[0.1])
    for read, run in [
        (shorter.by_group, examples["Michigan"].simulate([1])),
        (shorter.incidence, examples["Michigan"].simulate([1])),
        (examples["DI"].incidence, SP.initial_state()),
    ]:
        with pytest.raises(ValueError, match="run must be"):
            read(run)
