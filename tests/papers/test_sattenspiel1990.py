"""Sattenspiel and Castillo-Chavez: Table 1, its recovery, and the causes of what is not exact."""

from dataclasses import replace

import numpy as np
import pytest

import hivrepro as hr
from hivrepro.comparison import evaluate
from hivrepro.papers.identifiability import exact_cells
from hivrepro.papers.sattenspiel1990 import RECOVERED, STATED, recovery
from hivrepro.papers.sattenspiel1990.parameters import MIXING, MONTH, READINGS, RUNS, YEARS
from hivrepro.papers.sattenspiel1990.study import table1


@pytest.fixture(scope="module")
def ledger():
    return hr.ledger("sattenspiel1990").set_index("id")


@pytest.fixture(scope="module")
def runs():
    return RECOVERED.runs()


def test_how_much_of_table_1_is_reproduced(ledger):
    cells = ledger.filter(like="/table1/", axis=0)
    assert len(cells) == 360
    assert cells.fitted.tolist() == ["/nc/" in key for key in cells.index]
    assert (cells.verdict_recovered == "exact").sum() >= 333
    assert (cells.verdict_recovered != "differs").sum() >= 357
    assert (cells.verdict_printed != "differs").sum() == 29


@pytest.mark.parametrize("run", [("rm", "nc"), ("30", "mIII"), ("90", "mI")])
def test_table_1_keeps_each_value_with_its_run_and_group(runs, run):
    """Pandas 2 scrambles an unsorted unstack, so compare with a run made on its own."""
    table = table1(runs)
    assert table.index.tolist() == [(*key, group) for key in RUNS.index for group in range(1, 6)]
    model = RECOVERED.model(*run)
    times = 0.0833 * np.round(YEARS / 0.0833)
    alone = model.by_group(model.simulate(times, model.initial_state(RECOVERED.sizes), step=0.0833))
    expected = []
    for curves in alone.infected.to_numpy(), alone.fraction_infected.to_numpy():
        expected += [curves.max(axis=0), curves.argmax(axis=0), curves[-1]]
    np.testing.assert_allclose(table.sort_index().xs(run), np.transpose(expected), rtol=1e-9)


def test_the_recovery_needs_only_the_runs_without_context(monkeypatch):
    table = recovery.printed_table().query("context == 'nc'")
    monkeypatch.setattr(recovery, "printed_table", lambda: table)
    assert recovery.group_sizes(None)[1].abs().idxmax() == recovery.SLIP

    base = recovery.demography(recovery.group_sizes()[0])
    six = recovery.fit_stages(base, [0.01] * 6).inputs  # a flat guess, unlike the chapter's
    chain = replace(six, k=tuple(np.round(six.k, 2).tolist()))

    fitted = recovery.fit_step(chain).inputs
    assert replace(fitted, beta=np.round(fitted.beta, 3), step=round(fitted.step, 4)) == RECOVERED


def test_the_recovery_refuses_a_step_that_is_not_a_month():
    shorter = replace(RECOVERED, step=MONTH / 2)
    with pytest.raises(ValueError, match="step must be within 1% of a month"):
        recovery.fit_stages(shorter, [0.01] * 6)
    with pytest.raises(ValueError, match="step must be within 1% of a month"):
        recovery.ranges(shorter)


def test_the_ranges_hold_one_round_value_and_the_steps_is_as_a_real_run_finds():
    allowed = recovery.ranges(RECOVERED)
    tenths = 1000 * allowed.filter(like="beta", axis=0)
    assert np.ceil(tenths.low).tolist() == np.floor(tenths.high).tolist() == [22, 2, 1, 2, 10, 23]
    assert allowed.low.step < 0.0833 < allowed.high.step < MONTH

    printed = recovery.printed_table().query("context == 'nc'").stack()
    beyond = replace(RECOVERED, step=allowed.high.step + 1e-6)
    runs = beyond.runs({(mixing, "nc"): beyond.model(mixing, "nc") for mixing in MIXING})
    assert exact_cells(printed, table1(runs).stack()).sum() < 89  # all 90 but the misprint


@pytest.mark.parametrize("step", [0.0833, 1 / 12, 0.3, 1, None])
def test_each_year_is_read_at_the_nearest_step(step):
    times = replace(RECOVERED, step=step).times()
    assert abs(times - YEARS).max() <= (step or 0) / 2 + 1e-12
    if step:
        np.testing.assert_allclose(times / step, np.round(times / step), atol=1e-9)


def test_the_stated_column_takes_the_kindest_reading():
    readings = {name.replace(" ", "_"): inputs for name, inputs in READINGS.items()}
    rows = evaluate("sattenspiel1990", **readings, stated=STATED)
    verdicts = rows.filter(like="verdict_")
    agreeing = verdicts.isin(["exact", "close", "holds"]).sum()
    assert agreeing.verdict_stated == agreeing.max()
    assert (verdicts[rows.verdict_stated == "fails"] == "fails").all(axis=None)


def test_no_statement_hangs_on_the_step_or_on_how_the_first_case_is_counted(ledger):
    extra_man = replace(RECOVERED, sizes=np.add(RECOVERED.sizes, 1))
    others = {"extra_man": extra_man, "accurate": replace(RECOVERED, step=None)}
    others |= {"stated_extra_man": replace(STATED, sizes=np.add(STATED.sizes, 1))}
    others |= {"stated_accurate": replace(STATED, step=None)}
    rows = evaluate("sattenspiel1990", **others).set_index("id").query("test != ''")
    for name in others:
        column = "verdict_printed" if name.startswith("stated") else "verdict_recovered"
        assert rows[f"verdict_{name}"].to_dict() == ledger[column][rows.index].to_dict(), name


def test_the_sentence_on_which_groups_are_cut_holds_under_one_reading_of_two(ledger):
    row = ledger.loc["sattenspiel1990/results/cut_by_mixing"]
    assert row.verdict_recovered == "depends"
    assert "It holds if it is about the size of the cut. It does not hold if" in row.found_recovered


def test_the_counts_of_deep_cuts_are_those_of_the_printed_table(ledger):
    peaks = recovery.printed_table().peak_proportion.astype(float).unstack("context")
    left = peaks.drop(columns="nc").div(peaks.nc, axis=0).stack()
    assert ((left <= 0.05).sum(), left.between(0.02, 0.05).sum()) == (21, 6)
    found = ledger.found_recovered["sattenspiel1990/discussion/two_to_five_percent"]
    assert "21 of the 45 peak proportions fall to 5% or less, 6 of them" in found


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("recruits_a_month", (24, 24, 32, 14)),
        ("recruits_a_month", (0, 24, 32, 14, 6)),
        ("mu", 0),
        ("mu", "0.03"),
        ("k", 1.2),
        ("k", (-1,) * 6),
        ("beta", (0.03, 0, 0.03, 0.03)),
        ("beta", (2.2,) * 6),
        ("sizes", (0.24, 0.24, 0.32, 0.14, 0.06)),
        ("step", 0),
        ("step", 12),
        ("contacts_a_month", (1, 2, 4, 8, np.nan)),
        ("reserved", (0, 30, 90)),
        ("reserved", 0.3),
        ("neighbouring", 10),
        ("extreme", (0, 0.01, 0.95)),
        ("extreme", (-0.01, 0, 0.05)),
    ],
)
def test_a_bad_input_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        replace(RECOVERED, **{name: value})


def test_too_few_rates_are_refused_in_the_readers_terms():
    with pytest.raises(ValueError, match="beta must have as many values as k"):
        replace(RECOVERED, k=(1, 1, 1, 1))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"beta": (0.1, *RECOVERED.beta[1:])}, r"beta \(up to 0.1\) and contacts_a_month"),
        ({"k": (20,) * 6}, r"k \(up to 20\) and mu"),
    ],
)
def test_rates_too_fast_for_the_step_are_named_with_a_step_that_works(changes, fault):
    inputs = replace(RECOVERED, **changes)
    with pytest.raises(ValueError, match=f"^{fault}.*step = 1 / 24, or set step = None"):
        inputs.check_runs()
    shorter = replace(inputs, step=1 / 24)
    assert shorter.runs({"fastest": shorter.model("90", "nc")}).min(axis=None) >= 0


def test_a_beta_by_context_makes_inputs_but_not_the_runs_without_context():
    inputs = replace(RECOVERED, beta=np.full((6, 5), 0.01))
    with pytest.raises(ValueError, match=r"^beta must be a list of numbers"):
        inputs.check_runs()


def test_rho_by_group_and_uneven_visits_follow_the_papers_equations_written_out():
    rng = np.random.default_rng(1990)
    rho = rng.uniform(0, 1, 5)
    m = rng.uniform(0.5, 1.5, (5, 5))
    beta = rng.uniform(0, 0.02, (6, 5))
    model = RECOVERED.model("30", "mIII").replace(rho=rho, m=m, beta=beta)
    X = rng.uniform(1000, 5000, 5)
    Y = rng.uniform(0, 500, (5, 6))

    N = X + Y.sum(axis=1)
    offered = model.c * (1 - rho) * N
    force = np.zeros(5)
    for i, j, stage, context in np.ndindex(5, 5, 6, 5):
        meets = (1 - rho[i]) * offered[j] / offered.sum() + rho[i] * (i == j)
        agree = m[i, context] * m[j, context] * model.b[i, context] * model.b[j, context]
        force[i] += model.c[i] * meets * agree * beta[stage, context] * Y[j, stage] / N[j]

    start = np.concatenate([X, Y.ravel(), np.zeros(5)])
    later = model.simulate([MONTH], start, step=MONTH).filter(like="X").iloc[0]
    np.testing.assert_allclose(later, X + MONTH * (model.U - (force + model.mu) * X), rtol=1e-12)


def test_lists_and_arrays_make_the_same_inputs():
    typed = replace(RECOVERED, k=np.full(6, 1.2), contacts_a_month=[1, 2, 4, 8, 16])
    assert typed == RECOVERED and hash(typed) == hash(RECOVERED)


def test_contacts_mixing_and_mobility_reach_the_model():
    changes = {"reserved": (0, 0.5, 1), "neighbouring": 0.2, "extreme": (0, 0.1, 0.3)}
    model = replace(RECOVERED, contacts_a_month=(1, 1, 2, 3, 5), **changes).model("30", "mIII")
    np.testing.assert_allclose(model.c, [12, 12, 24, 36, 60])
    np.testing.assert_allclose(model.rho, 0.5)
    expected = [[0.5, 0.2, 0, 0, 0.3], [0, 0, 0.1, 0.5, 0.4], [0, 0, 0, 0.2, 0.8]]
    np.testing.assert_allclose(model.b[[0, 3, 4]], expected)


def test_other_runs_may_have_any_names(runs):
    mine = RECOVERED.runs({"mine": RECOVERED.model("30", "mI")})
    np.testing.assert_allclose(mine.loc["mine"], runs.sort_index().loc["30", "mI"], rtol=1e-9)


def test_the_greatest_cut_is_a_fitted_cell_and_so_no_evidence(ledger):
    most = ledger.loc["sattenspiel1990/results/reduction_most"]
    cell = ledger.loc["sattenspiel1990/table1/rm/nc/group1/peak_prevalence"]
    assert most.with_recovered == pytest.approx(cell.with_recovered)
    assert most.fitted and not most.evidence


def exact(printed, value):
    return hr.verdict(printed, value) == "exact"


def from_rounded_numbers(runs):
    """Each proportion, if the number with HIV is first rounded as the table prints it."""
    rounded = runs.infected.round(2).where(runs.infected >= 1, runs.infected.round(3))
    return runs.fraction_infected * rounded / runs.infected


def test_each_cause_is_true_of_its_cell(ledger, runs):
    cells = ledger.filter(like="/table1/", axis=0)
    counts = {"": 333, "rounding": 13, "slip": 11, "unexplained": 2, "residual": 1}
    assert cells.cause.value_counts().to_dict() == counts
    reworked = from_rounded_numbers(runs)

    for key, cell in cells[cells.cause != ""].iterrows():
        _, _, mixing, context, group, column = key.split("/")
        group = int(group[-1])
        is_number = "prevalence" in column
        totals = runs.infected if is_number else runs.fraction_infected
        curve = totals[group].loc[mixing, context, :]
        value = cells.printed[key.removesuffix("_year")]
        year = int(cells.printed.get(key.removesuffix("_year") + "_year", 150))
        worked = reworked[group].loc[mixing, context, :]
        meant = {"1433.79": "1443.79", "0.8830": "0.8803", "1413.35": "1413.15"}

        if cell.cause == "rounding" and is_number:
            assert round(curve[year], 2) == round(curve.max(), 2), key
        elif cell.cause == "rounding":
            assert exact(value, worked[year]), key
            assert column.startswith("final") or worked.idxmax() == year, key
        elif cell.cause == "slip" and value in meant:
            assert exact(meant[value], cell.with_recovered), key
        elif cell.cause == "slip":
            assert exact(value, curve[year]) and not exact(value, curve.max()), key
        elif cell.cause == "residual":
            assert exact(value, cell.with_recovered + 0.000016), key
        elif value == "0.1529":
            proportions = cells.filter(regex="proportion$", axis=0)
            above = proportions.with_recovered >= proportions.printed.astype(float)
            assert 0.1529 < cell.with_recovered < 0.153 and 0.3 < above.mean() < 0.7  # not cut off
        else:
            beside = curve.loc[year - 1 : year + 1]
            a_step_away = np.interp(year + np.array([-1, 1]) / 12, beside.index, beside)
            assert not any(exact(value, x) for x in [worked[year], *beside, *a_step_away]), key


def test_seven_proportions_side_with_rounded_numbers_and_one_against(runs):
    reworked = from_rounded_numbers(runs)
    sides = []
    for (mixing, context, group), row in recovery.printed_table().iterrows():
        years = [int(row.peak_proportion_year), 150]
        for printed, year in zip([row.peak_proportion, row.final_proportion], years, strict=True):
            values = reworked[group], runs.fraction_infected[group]
            sides.append(tuple(exact(printed, x[mixing, context, year]) for x in values))
    assert (sides.count((True, False)), sides.count((False, True))) == (7, 1)


def test_rounding_twice_would_mend_one_number_and_spoil_six(ledger):
    numbers = ledger.filter(regex="/table1/.*prevalence$", axis=0).query("with_recovered >= 1")
    twice = np.floor(100 * numbers.with_recovered.round(3) + 0.5 + 1e-9) / 100
    change = numbers.printed.combine(twice, exact).astype(int)
    change -= numbers.verdict_recovered == "exact"
    assert ((change == 1).sum(), (change == -1).sum()) == (1, 6)


def test_the_conclusions_hold_under_the_recovered_inputs(ledger):
    assert ledger.verdict_recovered[ledger.headline].tolist() == ["holds"] * 10
