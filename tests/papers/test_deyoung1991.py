"""De Young et al.: the recovery, what it cannot identify, and the measurements behind the rows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hivrepro as hr
from hivrepro.models import smi
from hivrepro.papers.deyoung1991 import RECOVERED, STATED, Inputs, recovery
from hivrepro.papers.deyoung1991.parameters import FlatThenPower
from hivrepro.papers.deyoung1991.study import RANDOM, Study, aids_growth, sources, time_estimates
from hivrepro.papers.identifiability import allowed_ranges, exact_cells, in_last_digits


@pytest.fixture(scope="module")
def ledger():
    return hr.ledger("deyoung1991").set_index("id").rename(index=lambda key: key.split("/", 1)[1])


@pytest.fixture(scope="module")
def study():
    return Study(RECOVERED)


def test_how_much_of_the_tables_is_reproduced(ledger):
    cells = ledger.filter(like="table", axis=0)
    assert (len(cells), cells.fitted.sum()) == (60, 44)
    assert cells.verdict_recovered.value_counts().to_dict() == {
        "exact": 42,
        "close": 14,
        "differs": 4,
    }
    assert (cells.verdict_printed == "differs").all()
    assert (cells.cause != "").equals(cells.verdict_recovered != "exact")
    means_and_bounds = cells.filter(regex="table1/.*/(M|lower|upper)", axis=0)
    assert means_and_bounds.verdict_recovered.tolist() == ["exact"] * 36


def test_no_statement_fails(ledger):
    assert set(ledger.verdict_printed[ledger.claim != ""]) == {"holds", "depends"}
    assert set(ledger.verdict_recovered[ledger.claim != ""]) == {"holds", "depends"}
    assert set(ledger.index[ledger.verdict_recovered == "depends"]) == {
        *("section3/dominated", "section3/random_limit", "section4/size_unchanged_medium"),
        *("section4/phi_insensitive", "section5/mixing_raises", "section5/two_phases"),
        *("appendixB/better", "section3/finer_sooner", "appendixA/mixing", "appendixA/upper"),
    }


def test_a_remark_on_other_models_is_not_judged_on_this_one(ledger):
    assert set(ledger.loc["section1/cubic"].filter(like="verdict")) == {"unavailable"}


@pytest.mark.parametrize("key", ["section4/bracket", "section4/highest_class"])
def test_a_phi_that_we_chose_to_pass_gives_no_verdict_of_holds(ledger, key):
    assert ledger.loc[key].filter(like="verdict").tolist() == ["depends", "holds"]
    assert ledger.found_printed[key].endswith("It does not hold with φ = 0.995.")


def test_what_holds_of_the_twelve_stated_classes_was_tried_at_other_widths(ledger):
    holding = ledger[ledger.verdict_printed == "holds"]
    tried = holding.found_printed.str.endswith("at ε = 0.01, at ε = 0.001, and at ε = 0.1.")
    assert set(holding.index[~tried]) == {
        # Figures 2 and 3 give their own widths, and Table 1's bounds fix that of its classes.
        *("figure3/double_peak", "figure2/mixing_smooths", "section3/nearest"),
        *("section3/finer_sooner", "section4/size_unchanged", "figure5/ratio_constant"),
        *("section3/fraction_falls", "figure8/logistic"),
    }


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(name, -1) for name in ("seed", "epsilon", "phi", "scale", "beta", "gamma", "mu")],
        *[("seed", 0), ("seed", 1e6), ("phi", 1), ("beta", 0), ("beta", 2), ("mu", np.nan)],
        *[("gamma", "0.1"), ("gamma", [0.1, 0.2]), ("density", 3), ("density", lambda r: 1)],
        *[("means", (20, 10)), ("means", (0, 10)), ("means", 5), ("means", "12")],
        *[("classes", 0), ("classes", 8.4), ("m", 0), ("m", "2")],
        *[("density", "quartic"), ("density", "ab"), ("density", [150]), ("density", [150, 2])],
        *[("density", ["150", 3]), ("density", None)],
    ],
)
def test_a_bad_input_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        replace(RECOVERED, **{name: value})


@pytest.mark.parametrize(("name", "shape"), [("knee", (-1, 3.5)), ("power", (150, 2))])
def test_a_bad_density_is_refused_by_name(name, shape):
    with pytest.raises(ValueError, match=name):
        FlatThenPower(*shape)


def test_a_density_can_be_given_as_a_plain_value():
    assert replace(RECOVERED, density=[149.75, 3]) == RECOVERED
    assert replace(STATED, density="stated") == STATED


def test_every_input_reaches_the_model():
    inputs = Inputs(STATED.density, 50, 0.02, 0.9, 1, np.array([1, 2, 3, 6]), 0.1, 0.2, 0.3, 4)
    assert {inputs} == {replace(inputs, means=[1, 2, 3, 6])}
    rates = {"beta": 0.1, "gamma": 0.2, "mu": 0.3, "delta": 0.5}
    assert inputs.model() == hr.RiskClasses(M=[1, 2, 3, 6], seed=50, epsilon=0.02, **rates)
    assert replace(inputs, m=3).model() == inputs.model().replace(m=3)
    scaled = replace(STATED, scale=2, classes=6)
    np.testing.assert_allclose(scaled.model().M, 2 * STATED.model(6).M)


def test_means_that_would_be_passed_over_are_refused():
    with pytest.raises(ValueError, match="one value for each of 12 classes"):
        replace(STATED, means=[1, 2, 3, 6])
    with pytest.raises(ValueError, match="with means, leave it at 1"):
        replace(STATED, means=[1, 2, 3, 6], classes=4, scale=2)


@pytest.mark.parametrize("inputs", [STATED, RECOVERED])
def test_the_top_class_mixes_slightly_more_at_its_peak_by_a_second_solver(inputs):
    model = inputs.model()
    end = model.simulate([0, round(model.smi(horizon=4).year[12], 2)], step=0.01).iloc[-1]
    sizes = end.filter(like="S_").to_numpy() + end.filter(like="I_").to_numpy()
    assert 1e-7 < model.mixing()[-1, -1] - model.mixing(sizes)[-1, -1] < 5e-5


def test_the_recovery_finds_the_recovered_inputs_without_the_simulated_columns(monkeypatch):
    tables = {n: recovery.printed_table(n).filter(regex="M|lower|upper") for n in (1, 2)}
    monkeypatch.setattr(recovery, "printed_table", tables.get)
    fitted = recovery.fit_density()
    density = FlatThenPower(round(fitted.knee, 2), round(fitted.power, 2))
    epsilon, scale = recovery.fit_mixing(density)
    assert scale == pytest.approx(1, abs=1e-4)
    found = replace(STATED, density=density, epsilon=round(epsilon, 4))
    seed, phi = recovery.fit_timing(found, truncated=True)
    assert replace(found, seed=round(seed, -1), phi=round(phi, 3)) == RECOVERED


def test_a_fit_does_not_give_the_limit_of_its_search_as_an_answer():
    with pytest.raises(hr.SolveError, match="no best fit"):
        recovery.fit_timing(STATED)
    with pytest.raises(hr.SolveError, match="no best fit"):
        recovery.fit_mixing(FlatThenPower(50, 3))


def test_table_2_is_fitted_with_twelve_classes_whatever_the_chapter_uses():
    seed, _ = recovery.fit_timing(replace(RECOVERED, classes=24), truncated=True)
    assert round(seed, -1) == RECOVERED.seed


def test_a_switch_that_a_class_starts_beyond_is_refused(study):
    with pytest.raises(ValueError, match="switch must be from"):
        study.error(11, switch=1)


def test_one_class_has_no_growth_to_fit_after_its_smi():
    with pytest.raises(ValueError, match="no growth in AIDS cases"):
        aids_growth(RECOVERED.model(1))


def test_the_tables_cannot_tell_the_two_readings_of_the_seed_apart(study):
    larger = study.model.replace(seed=1000, N0=1e7)
    times = time_estimates(study.model, RECOVERED.phi)
    np.testing.assert_allclose(time_estimates(larger, RECOVERED.phi), times)
    columns = ["year", "fraction"]
    np.testing.assert_allclose(larger.smi()[columns], study.peak[columns], rtol=1e-6)
    # So a switch at 1000 in ten million is a switch at the seed in a million.
    error = Study(RECOVERED, larger).error(9, switch=1000)
    assert study.error(9, switch=100) == pytest.approx(error)


def test_truncation_gives_all_eight_estimates(study):
    times = time_estimates(study.model, RECOVERED.phi)
    printed = recovery.printed_table(2)[times.columns]
    np.testing.assert_allclose(np.floor(100 * times) / 100, printed)


def test_no_seed_and_phi_give_all_eight_estimates_if_they_were_rounded(study):
    def errors(trial):
        times = time_estimates(study.model.replace(seed=trial[0]), trial[1]).stack()
        return in_last_digits(recovery.printed_cells()[times.index], times)

    with pytest.raises(ValueError, match="no range"):
        allowed_ranges(lambda trials: list(map(errors, trials)), {"seed": 100, "phi": 0.995})


def misses_on_the_grid(model, later=0):
    """Each fraction less the printed one, on the line of a listing at which its class peaks."""
    run = model.simulate(0.02 * np.arange(800))
    S, I = (run.filter(like=name).to_numpy() for name in ("S_", "I_"))
    at_peak = I.argmax(axis=0) + later, np.arange(12)
    return abs((I / (S + I))[at_peak] - recovery.printed_table(1).w.to_numpy()), I[at_peak]


def test_the_line_with_most_cases_gives_each_fraction_but_the_first_which_is_on_the_next(study):
    misses, cases = misses_on_the_grid(study.model)
    next_misses, next_cases = misses_on_the_grid(study.model, later=1)
    assert misses[1:].max() < 1.2e-4
    assert next_misses[0] < 5e-5 and cases[0] - next_cases[0] < 1


@pytest.mark.parametrize(("seed", "near"), [(81, 10), (100.75, 11), (123.5, 10)])
def test_the_clock_repeats_at_seeds_that_table_2_rules_out(study, seed, near):
    assert (misses_on_the_grid(study.model.replace(seed=seed))[0] <= 2e-4).sum() == near


def test_a_seed_beyond_its_range_spoils_an_estimate(study):
    low, high = recovery.ranges(RECOVERED).loc["seed"]
    assert 95 < low < 100 < 100.75 < high < 105
    for seed in low - 1, high + 1:
        cells = recovery.formula_cells(study.model.replace(seed=seed), RECOVERED.phi)
        assert not exact_cells(recovery.printed_cells()[cells.index], cells).all()


@pytest.mark.parametrize("step", [0.01, 0.02])
def test_eulers_method_delays_the_peaks_but_does_not_give_table_2(study, step):
    run = study.model.simulate(step * np.arange(round(3 / step)), step=step)
    years = run.loc[:, "I_9":"I_12"].idxmax().to_numpy()
    delays = years - study.peak.year.loc[9:]
    assert delays.between(0.01, 0.1).all()
    assert abs(years - recovery.printed_table(2).t_actual).max() > 0.02


def test_equation_a4_is_the_sum_of_equations_1_and_2(study):
    model = study.model
    _, I0, _ = model.initial_state().to_numpy().reshape(3, 12)
    state = study.run[model.compartments].iloc[60]
    S, I, _ = state.to_numpy().reshape(3, 12)
    dS, dI, _ = model.derivative(state).to_numpy().reshape(3, 12)
    expected = model.mu * (model.N0 / 12 - S - I) - model.mu * I0 - model.gamma * I
    np.testing.assert_allclose(dS + dI, expected)


def test_a_faster_class_needs_a_larger_phi_so_none_suits_both_populations(study):
    phis = np.linspace(0.8, 0.9999, 2000)
    suits = []
    for each in Study(STATED), study:
        top, actual = smi.logistic(each.model, 12), each.peak.year[12]
        suits.append(np.array([abs(top.time_to(phi) / actual - 1) < 0.05 for phi in phis]))
        # At the peak, the rise in the share infected just makes up for the losses to AIDS.
        assert 1 - top(actual) / top.a2 == pytest.approx(each.model.gamma / top.b3, rel=0.15)
        # That is so of the curve. The share of those left is at the ceiling, fast or slow.
        assert each.peak.fraction[12] == pytest.approx(top.a2 * 12 / each.model.N0, rel=0.001)
    assert phis[suits[0]].max() < phis[suits[1]].min()
    assert phis[suits[0]].min() < STATED.phi < phis[suits[0]].max()


def test_with_the_phi_of_table_2_the_stated_early_estimates_are_late():
    stated = Study(STATED)
    assert (time_estimates(stated.model, RECOVERED.phi).t_lower > stated.peak.year.loc[9:]).all()


@pytest.mark.parametrize("epsilon", [0.001, 0.1])
def test_the_stated_classes_shrink_whatever_mixing_we_assume(epsilon):
    model = STATED.model().replace(epsilon=epsilon)
    peak = model.smi()
    assert (peak["size"].loc[5:9] < 0.8 * model.N0 / 12).all()
    after = model.simulate(np.linspace(peak.year[9], 40, 50))
    assert np.ptp(after.I_9 / (after.S_9 + after.I_9)) > 0.1


def test_two_phases_come_close_with_a_switch_fitted_to_each_class(study):
    for k, switch in {5: 40, 6: 46, 7: 54, 8: 72, 9: 117, 10: 234, 11: 188}.items():
        assert study.error(k, switch) < 12


def test_more_mixing_raises_the_fraction_only_in_classes_2_and_3(study):
    rise = study.variant(epsilon=0.1).peak.fraction - study.variant(epsilon=0.001).peak.fraction
    assert rise.index[rise > 0].tolist() == [2, 3]
    assert rise.loc[5:].min() > -0.002


def test_merged_classes_have_the_means_of_the_density(study):
    np.testing.assert_allclose(study.merged(6).model.M, RECOVERED.model(6).M)


def test_the_widest_preference_is_random_mixing(study):
    proportionate = np.tile(study.model.M / study.model.M.sum(), (12, 1))
    np.testing.assert_allclose(study.model.replace(epsilon=RANDOM).mixing(), proportionate, 1e-6)


def test_sources_of_infection(study):
    apart = study.merged(6, epsilon=1e-9).model
    np.testing.assert_allclose(sources(apart, apart.simulate(range(30))), np.eye(6), atol=1e-4)
    shares = sources(study.model, study.run)
    np.fill_diagonal(shares, 0)
    assert shares.argmax(axis=1)[:11].tolist() == list(range(1, 12))


def test_descent_agrees_with_a_model_that_labels_each_case(study):
    six = study.merged(6)
    model, leaving = six.model, six.model.mu + six.model.gamma
    S0, I0, _ = model.initial_state().to_numpy().reshape(3, 6)

    def slope(_, y):
        """A case from outside is labelled by its source. One from inside inherits its label."""
        S, labelled = y[:6], y[6:].reshape(6, 6)
        I = labelled.sum(axis=1)
        new = (model.beta * model.M * S)[:, None] * model.mixing(S + I) * model.contacts()
        new *= I / (S + I)
        inside = new.diagonal()
        gains = new - np.diag(inside) + (inside / I)[:, None] * labelled
        return np.append(model.mu * (S0 - S) - new.sum(axis=1), gains - leaving * labelled)

    solved = solve_ivp(slope, (0, 15), np.append(S0, np.diag(I0)), rtol=1e-7, dense_output=True)
    at_smi = np.array([solved.sol(t)[6:].reshape(6, 6)[k - 1] for k, t in six.peak.year.items()])
    expected = at_smi / at_smi.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(sources(model, six.run, descent=True), expected, atol=0.005)


@pytest.mark.parametrize("descent", [False, True])
def test_the_wider_the_preference_the_more_comes_from_above(study, descent):
    sixes = [study.merged(6, epsilon=width) for width in (0.001, 0.01)]
    narrow, wide = (np.triu(sources(s.model, s.run, descent), 1).sum(axis=1)[:5] for s in sixes)
    assert (narrow < wide).all()
