"""What every model promises: checked input, labelled output, and no change after it is built."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import hivrepro as hr


def numeric_fields(model):
    return {f.name: getattr(model, f.name) for f in dataclasses.fields(model) if f.metadata}


@pytest.mark.parametrize("bad", [-1.0, np.nan, np.inf, 1e13])
def test_every_parameter_refuses_bad_numbers_by_name(model, bad):
    for name, value in numeric_fields(model).items():
        with pytest.raises(ValueError, match=rf"^{name} must be"):
            model.replace(**{name: np.full(np.shape(value), bad)})


@pytest.mark.parametrize("bad", ["3", [], [[1], [1, 2]], 1j, True, {"a": 1}, [None]])
def test_every_parameter_refuses_what_is_not_numbers(model, bad):
    for name in numeric_fields(model):
        with pytest.raises(ValueError, match=rf"^{name} must be"):
            model.replace(**{name: bad})


def test_probabilities_stop_at_one(compartmental):
    with pytest.raises(ValueError, match=r"beta must be a probability in \[0, 1\]; got 1.5"):
        compartmental.replace(beta=np.full(np.shape(compartmental.beta), 1.5))


def test_mismatched_lengths_are_named(model):
    for name, value in numeric_fields(model).items():
        if np.ndim(value) and name != "M":  # M is the only list in its model
            longer = np.concatenate([value, value]) / (2 if name == "p" else 1)
            with pytest.raises(ValueError, match=rf"one entry per .*\b{name} has"):
                model.replace(**{name: longer})


def test_unknown_names_list_the_choices(model):
    with pytest.raises(ValueError, match="unknown parameter 'bta'; choose from"):
        model.replace(bta=1)
    with pytest.raises(ValueError, match="unknown parameter 'bta'; choose from"):
        type(model)(bta=1)
    with pytest.raises(ValueError, match="unknown compartment 'W'"):
        model.simulate([1], {"W": 1})


@pytest.mark.parametrize("form", [list, tuple, np.array, lambda v: pd.Series(v, index=v)])
def test_lists_tuples_arrays_and_series_all_work(model, form):
    vectors = {k: form(list(v)) for k, v in numeric_fields(model).items() if np.ndim(v) == 1}
    assert model.replace(**vectors) == model
    assert model.simulate(form([0.0, 1.0])).equals(model.simulate([0, 1]))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 2, 1], "increasing; got 1 after 2"),
        (pd.date_range("1980", periods=3), "Write a date as a year"),
        ([pd.Timestamp("1980").date()], "Write a date as a year"),
        (["1980-01-01"], "Write a date as a year"),
        ([-1, 1], "times must be from 0"),
        ([0, np.nan], "times must be from 0"),
        ([1e9], "10,000 years"),
        ([], "times must be a list"),
        (100, "times must be a list"),
        (range(10**12), "limit is 50,000,000"),
    ],
)
def test_bad_times(model, times, message):
    with pytest.raises(ValueError, match=message):
        model.simulate(times)


def test_bad_initial_states(model):
    start = model.initial_state()
    for state in -start, start * np.nan, start * 0, [*start, 1]:
        with pytest.raises(ValueError, match="initial"):
            model.simulate([1], state)


def test_labels_that_would_be_misread_are_refused(examples):
    model = examples["DI"]
    with pytest.raises(ValueError, match="unknown compartment 'infected'"):
        model.simulate([1], {"S": 0.99, "infected": 0.01})
    with pytest.raises(ValueError, match="each compartment once"):
        model.simulate([1], pd.Series([1, 1, 1], ["S", "I_1", "I_1"]))
    with pytest.raises(ValueError, match="p must list its labels in the same order as beta"):
        model.replace(beta=pd.Series({"a": 0.2, "b": 0.1}), p=pd.Series({"b": 0.9, "a": 0.1}))


def test_another_models_run_is_refused(examples):
    run = examples["SP"].simulate([1])
    for read in (
        examples["DI"].relative_impact,
        examples["context"].by_group,
        examples["closure"].means,
    ):
        with pytest.raises(ValueError, match="run must be"):
            read(run)


def test_absurd_sizes():
    with pytest.raises(ValueError, match="at most 2,000 compartments; beta has 1,000,000"):
        hr.StagedProgression(beta=np.zeros(10**6), gamma=np.ones(10**6), r=1, mu=0)
    with pytest.raises(ValueError, match="at most 2,000 compartments"):
        hr.Michigan(c=np.ones(2000), U=np.ones(2000), k=np.ones(2000), beta=np.zeros(2000), mu=1)
    large = hr.StagedProgression(beta=np.zeros(1000), gamma=np.ones(1000), r=1, mu=0)
    with pytest.raises(ValueError, match="limit is 50,000,000"):
        large.simulate(np.linspace(0, 1, 10**5))


def test_simulate_is_labelled_and_starts_at_year_zero(model):
    run = model.simulate([0, 1, 2])
    assert run.index.name == "year"
    assert list(run) == [*model.compartments, "infected", "fraction_infected"]
    np.testing.assert_allclose(run.loc[0, model.compartments], model.initial_state(), atol=1e-12)
    np.testing.assert_allclose(run.infected, run.filter(regex="^[IY](_|$)").sum(axis=1))
    np.testing.assert_allclose(model.simulate([2]), run.loc[[2]], rtol=1e-7)
    np.testing.assert_allclose(model.simulate([0]), run.loc[[0]], atol=1e-12)


def test_a_run_can_be_continued_from_its_last_row(compartmental):
    whole = compartmental.simulate([4, 10])
    np.testing.assert_allclose(compartmental.simulate([6], whole.loc[4]), whole.loc[[10]], 1e-7)


def test_euler_steps_converge_at_first_order(compartmental):
    exact = compartmental.simulate([2]).infected[2]
    errors = [compartmental.simulate([2], step=h).infected[2] - exact for h in (1 / 500, 1 / 1000)]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


def test_a_model_is_a_frozen_value(model):
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.mu = 1
    for value in numeric_fields(model).values():
        assert np.ndim(value) == 0 or not value.flags.writeable
    twins = copy.copy(model), copy.deepcopy(model), pickle.loads(pickle.dumps(model))
    assert len({model, model.replace(), *twins}) == 1
    assert pickle.loads(pickle.dumps(model)).simulate([1]).equals(model.simulate([1]))
    first = model.parameters().index[0]
    assert model.replace(**{first: 0.9 * model.parameters()[first]}) != model


def test_a_printed_model_can_be_pasted_back(compartmental):
    assert eval(repr(compartmental), vars(hr)) == compartmental


def test_a_model_does_not_share_its_input():
    beta = np.array([0.1])
    model = hr.StagedProgression(beta=beta, gamma=[1], r=1, mu=0)
    beta[0] = 0.5
    assert model.r0() == pytest.approx(0.1)


def test_one_number_may_come_in_an_array_as_from_minimize(model):
    for key, value in model.parameters().items():
        assert model.replace(**{key: np.array([value])}) == model


def test_a_number_in_an_array_serves_every_group_and_any_change(examples):
    model, boxed = examples["Michigan"], {1: {"mu": np.array([0.1])}}
    assert model.replace(rho=np.array([0.5])) == model.replace(rho=0.5)
    found = hr.sweep(model, pd.DataFrame({"delta": [0, 0]}), [2], changes=boxed).loc[1]
    np.testing.assert_allclose(found, model.simulate([2], changes={1: {"mu": 0.1}}), rtol=1e-5)
    with pytest.raises(ValueError, match="mu must be a single number"):
        model.replace(mu=np.array([0.1, 0.2]))
