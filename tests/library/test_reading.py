"""Methods that read a run use the parameters that it had, however it is cut, or else say so."""

import copy
import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import simpson

import hivrepro as hr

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


def test_incidence_adds_up_to_everyone_ever_infected(model):
    # With no one leaving, the susceptible lose exactly the new infections.
    closed = {"mu": 1e-13 + 0 * model.mu} if hasattr(model, "mu") else {}
    if hasattr(model, "U"):
        closed["U"] = 1e-13 * model.U / model.mu
    run = model.replace(**closed).simulate(np.linspace(0, 4, 201))
    susceptible = run.filter(regex="^[SX](_|$)").sum(axis=1)
    found = model.incidence(run)
    assert found.name == "incidence" and found.index.equals(run.index)
    assert simpson(found, x=run.index) == pytest.approx(susceptible[0] - susceptible[4], rel=1e-4)


def test_incidence_keeps_its_digits_beside_larger_flows():
    for beta in 0, 1e-30:
        model = hr.StagedProgression(beta=[beta], gamma=[4], r=1, mu=0.1)
        assert model.incidence(model.initial_state()) == pytest.approx(beta * 0.0099, 1e-9, 0)


@pytest.mark.parametrize("s", [[0, 1], [1, 1]])
def test_incidence_once_no_one_is_left_to_infect(s):
    model = hr.DistributedSI(alpha=30, population=hr.Population(s, [1, 1], [1, 1]))
    assert model.incidence(model.simulate([5, 100])).tolist() == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("as_function", [False, True])
def test_every_model_reads_changes_and_sweeps(model, as_function):
    key = model.parameters().filter(regex="^(beta|alpha)").index[0]
    value = model.parameters()[key]
    sets, changes = pd.DataFrame({key: [value / 2, value / 3]}), {2: {key: value / 5}}
    runs = hr.sweep(model.replace if as_function else model, sets, [0, 1, 2], changes=changes)
    found = model.incidence(runs)
    for (i, year), row in runs.iterrows():
        true = model.replace(**{key: value / 5 if year == 2 else sets[key][i]})
        state = pd.Series(row.to_dict())[model.compartments]
        assert found[i, year] == pytest.approx(true.incidence(state), rel=1e-12)
        assert found[i, year] != pytest.approx(model.incidence(state), rel=1e-3)


def test_means_follow_a_change_of_closure():
    model = hr.ClosureSI(alpha=1, Q=4, R=2)
    run = model.simulate([1, 3], changes={2: {"Q": 3}})
    np.testing.assert_allclose(model.means(run).S, run.X ** np.array([3, 2]))
    np.testing.assert_allclose(model.means(run).I, (1 - run.X**2) / run.Y)


@pytest.mark.parametrize(
    "cut",
    [
        lambda x: x,
        lambda x: x.loc[4:6],
        lambda x: x.iloc[::-2],
        lambda x: x.loc[[7, 7, 1]],
        lambda x: x.loc[5],
        lambda x: x.loc[4],
        lambda x: x.reset_index(drop=True).iloc[8],
        lambda x: x[x.index > 2],
        lambda x: pd.concat([x.loc[:2], x.loc[8:]]),
        lambda x: copy.deepcopy(x),
        lambda x: pickle.loads(pickle.dumps(x)),
    ],
)
def test_a_run_with_changes_however_it_is_cut(cut):
    run = SP.simulate(range(11), changes=CHANGES)
    assert_read_as(cut(run), cut(caused(run, np.where(run.index < 5, 0.2, 0.02))))


@pytest.mark.parametrize("build", [SP, lambda beta_1: SP.replace(beta_1=beta_1)])
@pytest.mark.parametrize(
    "cut",
    [
        lambda x: x,
        lambda x: x.loc[0],
        lambda x: x.loc[1].loc[3],
        lambda x: x.loc[(1, 0)],
        lambda x: x.xs(0, level="year"),
        lambda x: x.swaplevel().sort_index(),
        lambda x: pickle.loads(pickle.dumps(x.loc[0])),
    ],
)
def test_a_sweep_however_it_is_cut(build, cut):
    runs = hr.sweep(build, SETS, range(5))
    assert_read_as(cut(runs), cut(caused(runs, np.repeat(SETS.beta_1.to_numpy(), 5))))


def test_labels_in_columns_repeated_labels_and_the_infected_alone():
    runs = hr.sweep(SP, SETS, range(5))
    expected = caused(runs, np.repeat(SETS.beta_1.to_numpy(), 5))
    assert_read_as(runs.reset_index(), expected)
    assert_read_as(hr.sweep(SP, SETS.set_axis([0, 0, 0]), range(5)), expected)
    assert SP.relative_impact(runs.loc[0, GROUPS]).equals(SP.relative_impact(runs).loc[0])


def test_a_summary_can_read_its_runs(monkeypatch):
    monkeypatch.setattr(hr.sweeps, "_STATE_BUDGET", 10)

    def outcomes(runs):
        assert SP.incidence(runs.loc[9]).equals(SP.incidence(runs).loc[9])
        return {"peak": SP.incidence(runs).max(), "share": SP.relative_impact(runs)["I_1"].loc[9]}

    for build in SP, SP.replace:
        found = hr.sweep(build, SETS, range(30), changes=CHANGES, summary=outcomes)
        for label, row in SETS.iterrows():
            own = SP.replace(**row)
            run = own.simulate(range(30), changes=CHANGES)
            expected = [own.incidence(run).max(), own.relative_impact(run).I_1[9]]
            np.testing.assert_allclose(found.loc[label], expected, rtol=1e-5)


def test_later_edits_to_the_sets_do_not_reach_the_record():
    sets = SETS.copy()
    boxed = np.array([0.02])
    changes = {9: {"beta_1": boxed}}
    runs = hr.sweep(SP, sets, [1, 9], changes=changes)
    sets.iloc[:] = boxed[0] = changes[9]["beta_1"] = 0.9
    assert_read_as(runs.loc[1], caused(runs.loc[1], np.array([0.2, 0.02])))


def untraced(whose):
    return pytest.warns(UserWarning, match=f"cannot be traced.* read by {whose} parameters")


@pytest.mark.parametrize("edit", [lambda x: x.round(4), lambda x: 4 * x, lambda x: x.assign(S=1.0)])
def test_an_edited_run_warns_and_is_read_by_its_one_model(edit):
    model = SP.replace(beta_1=0.5)
    run = edit(model.simulate([1, 2]))
    with untraced("the run's"):
        np.testing.assert_allclose(model.incidence(run), caused(run, 0.5).sum(axis=1))


def test_an_edited_run_is_read_by_its_own_if_what_varies_makes_no_difference():
    own = SP.replace(beta_1=0.5)
    runs = hr.sweep(own, pd.DataFrame({"r": [5, 9]}), range(5), changes={2: {"mu": 0.1}})
    for part in runs.round(3), runs.groupby("year").mean().iloc[1:], 1000 * runs:
        expected = part[GROUPS] * own.beta
        with untraced("the run's"), pytest.warns(UserWarning, match="another model"):
            found = SP.relative_impact(part)
        np.testing.assert_allclose(found, expected.div(expected.sum(axis=1), axis=0))
    assert own.relative_impact(runs.loc[0].loc[0]).tolist() == [1, 0, 0]  # unedited, so silent


def test_rows_under_other_labels_are_traced_by_their_values():
    run = SP.simulate(range(11), changes=CHANGES)
    expected = caused(run, np.where(run.index < 5, 0.2, 0.02))
    for labels in run.index + 3, pd.date_range("1980", periods=11, freq="YS", name="year"):
        assert_read_as(run.set_axis(labels), expected)
    runs = hr.sweep(SP, SETS, range(5))
    expected = caused(runs, np.repeat(SETS.beta_1.to_numpy(), 5))
    assert_read_as(runs.reset_index(drop=True), expected)
    assert_read_as(runs.rename(index={0: 1, 1: 0}, level="set"), expected)


def test_another_models_run_is_read_by_its_own_parameters_and_says_so():
    other = SP.replace(beta_1=0.02)
    sets = pd.DataFrame({"mu": [0.04, 0.05]})
    for run in SP.simulate([3]), hr.sweep(SP, sets, [3]), hr.sweep(SP.replace, sets, [3]):
        with pytest.warns(UserWarning, match="came from another model"):
            np.testing.assert_allclose(other.incidence(run), caused(run, 0.2).sum(axis=1))
        SP.replace(r=1, delta=3).relative_impact(run)  # whose answer is the same
        run.attrs = {}  # as the warning offers
        found = other.incidence(run[SP.compartments])
        np.testing.assert_allclose(found, caused(run, 0.02).sum(axis=1))


def test_sets_that_have_the_same_run_need_not_be_told_apart():
    runs = hr.sweep(SP, pd.DataFrame({"delta": [0, 1]}), range(5), step=0.125)
    assert_read_as(runs.loc[1], caused(runs.loc[1], 0.2))


@pytest.mark.parametrize(
    "cut",
    [
        lambda x: x.loc["b"],
        lambda x: x.loc["b", 1],
        lambda x: x.loc[("b", 1, 0)],
        lambda x: x.xs(1, level="row"),
    ],
)
def test_sets_with_two_labels(cut):
    labels = pd.MultiIndex.from_product([["a", "b"], [0, 1]], names=["place", "row"])
    beta_1 = [0.1, 0.2, 0.3, 0.4]
    runs = hr.sweep(SP, pd.DataFrame({"beta_1": beta_1}, labels), range(5))
    assert_read_as(cut(runs), cut(caused(runs, np.repeat(beta_1, 5))))


def test_a_time_that_misses_a_change_by_rounding_is_after_it():
    run = SP.simulate([0.3], changes={3 * 0.1: {"beta_1": 0.02}})
    assert_read_as(run, caused(run, 0.02))


def test_rows_that_fit_parameters_that_disagree_are_read_by_the_model_asked():
    runs = hr.sweep(SP, SETS, range(5))
    at_the_end = hr.sweep(SP, pd.DataFrame({"later": [1, 2]}), [2], changes={2: {"r": "later"}})
    mean = runs.groupby("year").mean()
    for part in runs.round(3).drop(0, level="year"), mean, runs.loc[0].loc[[0]], at_the_end.loc[1]:
        with untraced("this model's"):
            np.testing.assert_allclose(SP.incidence(part), caused(part, 0.2).sum(axis=1))


def test_a_shared_start_in_part_of_a_run_warns_and_goes_with_the_other_rows():
    part = hr.sweep(SP, SETS, range(5)).loc[0].loc[[0, 3]]
    with pytest.warns(UserWarning, match="1 of the 2 rows"):
        np.testing.assert_allclose(SP.incidence(part), caused(part, 0.3).sum(axis=1))


def test_a_start_that_stands_beside_another_sets_run_is_not_taken_for_its_own():
    runs = hr.sweep(SP, SETS, range(5)).reset_index(drop=True)
    with pytest.warns(UserWarning, match="1 of the 5 rows"):
        SP.incidence(runs.iloc[1:6])


def test_only_the_rows_spliced_in_are_untraced():
    before = SP.simulate([0, 5, 10], changes=CHANGES)
    after = SP.replace(r=5).simulate([15], before.loc[10], start=10)
    spliced = pd.concat([before, after])
    spliced.attrs = before.attrs  # as combine_first leaves them
    with pytest.warns(UserWarning, match="1 of the 4 rows"):
        found = SP.incidence(spliced)
    np.testing.assert_allclose(found, caused(spliced, [0.2, 0.02, 0.02, 0.2]).sum(axis=1))


def test_a_run_that_has_lost_its_record_warns():
    run = SP.simulate(range(11), changes=CHANGES)
    from_text = pd.read_csv(io.StringIO(run.to_csv()), index_col="year")
    from_json = run.copy()
    from_json.attrs = json.loads(json.dumps(run.attrs))  # as to_parquet does
    plain, other = SP.simulate([11]), SP.replace(r=1).simulate([12])
    joined = pd.concat([plain, run]), pd.concat([plain, other])
    observed = run.join(pd.Series(0.1, run.index, name="observed"))
    for part in from_text, from_text.loc[7], from_json, observed, *joined:
        for read in SP.incidence, SP.relative_impact:
            with pytest.warns(UserWarning, match="lost the record"):
                read(part)


def test_a_run_can_be_pickled_although_its_model_cannot():
    model = hr.ClosureSI(alpha=1, Q=lambda x: x**2)
    run = model.simulate([1])
    with pytest.warns(UserWarning, match="lost the record"):
        found = model.means(pickle.loads(pickle.dumps(run)))
    assert found.equals(model.means(run))


def test_a_run_with_more_stages_is_refused_or_warned_of(examples):
    shorter = examples["Michigan"].replace(k=[1], beta=[0.1])
    with pytest.warns(UserWarning, match="lacks, and leaves out: .*Y_1_2"):
        shorter.by_group(examples["Michigan"].simulate([1]))
    with pytest.warns(UserWarning, match="came from a StagedProgression, but is read by this"):
        examples["DI"].incidence(SP.simulate([1]).drop(columns="I_3"))
    for read, run in [
        (shorter.incidence, examples["Michigan"].simulate([1])),
        (examples["DI"].incidence, SP.initial_state()),
    ]:
        with pytest.raises(ValueError, match="run must be"):
            read(run)
