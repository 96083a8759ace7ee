"""The last chapter: its data, its fitting, and its conclusions under further assumptions."""

from functools import partial
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.optimize import brentq

import hivrepro as hr
from hivrepro import data
from runner import published

MODELS = ["Selection", "Stages", "Groups", "Classes", "Contexts"]
CONTROL = "All alike"


@pytest.fixture
def chapter():
    return published("hindsight")


def story(chapter, name):
    return partial(chapter["infections"], epidemic=chapter["epidemics"][name])


# The data


def test_the_us_counts_sum_to_their_printed_totals():
    us = data.load("us_aids_annual")
    assert (us.cases.sum(), us.deaths.sum()) == (802_118, 489_093)
    assert us.year.tolist() == ["Pre-1981", *map(str, range(1981, 2003))]


def test_every_table_and_source_is_credited_and_no_other_loads():
    credits = (resources.files(data) / "SOURCES.md").read_text("utf-8")
    for name in data.NAMES:
        table = data.load(name)
        assert f"## {name}.csv" in credits and len(table)
        assert [
            source for source in table.get("source", []) if f"| `{source}`" not in credits
        ] == []
    with pytest.raises(ValueError, match="unknown table 'us'; choose from us_aids_annual"):
        data.load("us")


# The machinery


def test_diagnoses_agree_with_a_model_whose_three_stages_are_the_incubation_period(chapter):
    # The fourth stage holds those diagnosed, who still transmit, as they do in the chapter.
    stage = 3 / 10.7
    ends = chapter["YEARS"] + 1.0
    model = hr.StagedProgression(beta=[1] * 4, gamma=[stage] * 3 + [1e-12], r=1.2, mu=0)
    run = model.simulate(ends, model.initial_state(infected=1e-6), start=1972.34)
    expected = 1e6 * (run.I_4 - 1e-6 * stats.gamma(3, scale=1 / stage).cdf(ends - 1972.34))
    infected = story(chapter, CONTROL)([1 / 1.2, 1972.34, 6])
    np.testing.assert_allclose(chapter["diagnoses"](infected).cumsum(), expected, rtol=1e-4)


def test_diagnoses_refuse_infections_that_stop_too_soon(chapter):
    with pytest.raises(ValueError, match="lengthen ELAPSED"):
        chapter["diagnoses"](chapter["infections"]([0.7, 1960, 6]))


@pytest.mark.parametrize("name", ["Stages", "Groups", "Classes", "Contexts"])
def test_each_model_has_a_population_of_one_and_its_rate_is_r0(chapter, name):
    model, _, first_cases = chapter["epidemics"][name].__wrapped__.args
    start = model.simulate([0, 1], first_cases).iloc[0]
    assert start[list(model.compartments)].sum() == pytest.approx(1, rel=1e-4)
    below, above = (chapter["epidemics"][name](r0) for r0 in (0.9, 1.1))
    assert below.iloc[-1] < below.iloc[-10] and above.iloc[-1] > above.iloc[-10]


@pytest.mark.parametrize("shape", ["sudden", "gradual"])
def test_caution_agrees_with_the_library_given_a_schedule(chapter, shape):
    years = np.arange(1982, 1990, 0.05) if shape == "gradual" else np.array([1982])
    risks = 0.8 ** (years + 0.025 - 1982) if shape == "gradual" else [0.8]
    changes = {year: {"alpha": 1.3 * risk} for year, risk in zip(years, risks, strict=True)}
    model = hr.ClosureSI(alpha=1.3, seed=1e-6)
    expected = model.simulate([1981, 1984, 1989], start=1974.3, changes=changes).Y
    infected = chapter["cautious"]([1.3, 1974.3, 0.8], 1982, shape, people=1)
    np.testing.assert_allclose([infected.loc[:y].sum() for y in expected.index], expected, 2e-3)


@pytest.mark.parametrize(
    ("name", "truth", "guess"),
    [("Selection", [1 / 1.7, 1975.5, 6.2], 0.7), ("Stages", [1 / 4.5, 1973, 6.3], 0.15)],
)
def test_the_fit_recovers_known_numbers(chapter, name, truth, guess):
    expected = chapter["diagnoses"](story(chapter, name)(truth)).loc[:1986]
    fit = partial(chapter["fit"], story(chapter, name))
    np.testing.assert_allclose(fit(expected, [guess, 1974, 6])[0], truth, rtol=0, atol=5e-4)
    counted = 0 * expected + np.random.default_rng(1).poisson(expected)
    for scale in np.log, np.sqrt:
        numbers, _ = fit(counted, truth, scale=scale)
        assert (abs(numbers - truth) < [0.1 * truth[0], 0.6, 0.15]).all()


def test_the_fit_recovers_a_known_change_in_behaviour(chapter):
    infected = chapter["cautious"]([1.6, 1975.5, 0.8], 1980, "gradual")
    counts = chapter["diagnoses"](infected).loc[:1986]
    numbers, residual = chapter["fit_caution"](counts, 1980, "gradual")
    assert numbers[2] == pytest.approx(0.8, abs=1e-3) and residual < 1e-4


def test_a_search_from_elsewhere_ends_at_the_same_fits(chapter):
    fits = chapter["later_fits"]
    elsewhere = fits[chapter["FITTED"]] * [0.8, 1, 1] + [0, 1.5, -0.4]
    found = chapter["fit_all"](chapter["seen"].loc[1982:], elsewhere)
    np.testing.assert_allclose(found[1989], fits[1989], rtol=2e-3)


def test_no_bound_holds_a_models_fit(chapter):
    numbers = pd.concat(chapter["varied"])[chapter["FITTED"]]
    lowest, highest = chapter["BOUNDS"]
    assert ((numbers - lowest > 0.05) & (highest - numbers > 0.05)).all(axis=None)


def test_the_quartile_ratio_agrees_with_sorting_people(chapter):
    # The paper's section 3.3: each group's share of new infections, times its years with HIV
    sizes = np.array([0.05, 0.33, 0.5, 0.12]) / (np.array([0.19, 0.096, 0.058, 0.028]) + 0.07)
    for infectivity in [1000, 100, 10, 1], chapter["like_gray"]([3, 2, 1, 0]):
        people = np.repeat(infectivity, np.round(1e4 * sizes).astype(int))
        top, _, _, bottom = np.array_split(people, 4)
        expected = top.mean() / bottom.mean()
        assert chapter["quartile_ratio"](infectivity) == pytest.approx(expected, rel=1e-3)
    assert expected == pytest.approx(0.0023 / 0.0001, rel=1e-3)


# The conclusions


def test_the_yearly_counts_slow_in_both_countries(chapter):
    england = chapter["quarters"].groupby("year").cases.sum().loc[1984:1988]
    for yearly in england, chapter["cases"].loc[1981:1989]:
        assert (np.diff(np.log(yearly), 2) < 0).all()


@pytest.mark.parametrize("first", [1983, 1985])
def test_the_exponent_depends_on_the_origin(chapter, first):
    totals = chapter["so_far"].loc[first:1990]
    early, late = (chapter["power_law"](totals, origin).slope for origin in (1979, 1982))
    assert early > 4 and late < 2.75


def test_the_first_year_fitted_moves_a_forecast_about_as_much_as_the_model(chapter):
    forecasts = pd.DataFrame({name: chapter["varied"][name][1989] for name in chapter["windows"]})
    ratios = forecasts.loc[MODELS] / chapter["cases"][1989]
    by_model = np.ptp(ratios.to_numpy(), axis=0)
    by_window = np.ptp(ratios.to_numpy(), axis=1)
    assert 1 < by_window.mean() / by_model.mean() < 2
    assert np.log(ratios).abs().idxmin().nunique() == 3

    # Square roots give the earliest counts less weight, and the first year still matters.
    guess = chapter["later_fits"].loc[["Groups"]]
    first, last = (
        chapter["fit_all"](chapter["seen"].loc[year:], guess, scale=np.sqrt)[1989]["Groups"]
        for year in (1980, 1983)
    )
    by_model = np.ptp(chapter["varied"]["from 1982, square roots"][1989][MODELS])
    assert 0.5 < (last - first) / by_model < 2


def test_the_models_lead_over_the_control_rests_on_the_earliest_counts(chapter):
    residuals = pd.DataFrame({name: fits.residual for name, fits in chapter["varied"].items()})
    lead = residuals.loc[CONTROL] - residuals.loc[MODELS]
    assert (lead["all counts"] > 0.02).sum() == 3
    assert (lead.drop(columns="all counts") < 0.01).all(axis=None)
    assert (lead["from 1983"] < 0.001).all()


def test_the_control_runs_out_of_people(chapter):
    for fits in chapter["varied"].values():
        numbers = fits.loc[CONTROL, chapter["FITTED"]]
        assert story(chapter, CONTROL)(numbers).loc[:1987].sum() > 0.85 * 10**numbers.log_size


def test_the_fits_from_1982_expect_more_early_cases_than_were_counted(chapter):
    early = [1980, 1981]
    assert (chapter["later_fits"][early] > 1.25 * chapter["cases"][early]).all(axis=None)


def test_a_longer_incubation_period_needs_three_times_the_infections(chapter):
    with_earliest = [
        chapter["fit_all"](
            chapter["seen"], chapter["fits"].loc[["Groups"]], stats.gamma(3, scale=mean / 3)
        )
        for mean in (8, 15)
    ]
    without = [chapter["varied"][f"from 1982, {mean}-year mean"] for mean in (8, 15)]
    assert (without[0].residual - without[1].residual).between(0, 0.006).all()
    for short, long in with_earliest, without:
        assert (long.millions / short.millions).between(2.7, 3.3).all()


def test_caution_rivals_selection_but_the_counts_cannot_date_it(chapter):
    rivals = chapter["rivals"]
    selection = rivals.loc["selection"]
    assert (rivals.filter(like="caution", axis=0).min() < selection).all()
    assert (rivals.loc["control: risk never falls"] > 5 * selection).all()
    assert rivals.filter(like="caution", axis=0).idxmin().nunique() > 1
    cut = rivals.loc["caution: sudden, 1983"] / selection
    assert cut["all counts"] > 2 and cut["from 1982"] < 1


@pytest.mark.parametrize("window", ["all counts", "from 1982"])
@pytest.mark.parametrize("change", ["square roots", "Weibull", "two million"])
def test_caution_still_rivals_selection_under_other_assumptions(chapter, change, window):
    counts = chapter["windows"][window]
    weibull = stats.weibull_min(2.5, scale=10.7 / special.gamma(1 + 1 / 2.5))
    options = {"square roots": {"scale": np.sqrt}, "Weibull": {"incubation": weibull}}
    options = options.get(change, {})
    guess = chapter["varied"][window].loc["Selection", chapter["FITTED"]]
    _, selection = chapter["fit"](chapter["infections"], counts, guess, **options)
    people = 2e6 if change == "two million" else 1e7
    _, caution = chapter["fit_caution"](counts, 1980, "gradual", people, **options)
    assert caution < selection


@pytest.mark.parametrize("r0", ["the paper's", 1.5, 3])
def test_the_controls_pass_too_and_only_sizes_and_shares_depend_on_infectivity(chapter, r0):
    found = chapter["retested"]
    if r0 != "the paper's":
        versions = chapter["versions"].items()
        found = pd.DataFrame({name: chapter["conclusions"](*v[:2], r0) for name, v in versions}).T
    assert (found["gap (years)"] > 0.5).all()
    assert (found[["more leave", "fewer contacts"]] < -0.1).all(axis=None)
    usual = found.drop("Gray, one raised")
    assert (usual[["more leave", "fewer contacts"]] < -0.15).all(axis=None)
    assert (usual["half the risk"] < 2 * usual["half the partners"]).all()

    gap = found["gap (years)"]
    assert 0.8 < gap["Gray, equal factors"] / gap["Groups: paper"] < 1
    others = gap.filter(like="raised")
    assert others.between(2 * gap["Groups: control"], gap["Gray, equal factors"]).all()
    share = found["top share"]
    assert share["Gray, one raised"] > 4 * share["Gray, two raised"]
    assert share["Bellan, 4 weeks"] < share["Stages: paper"] < share["Hollingsworth"]
    assert share.filter(like="control").max() < 0.05


def test_halving_the_risk_is_no_better_when_one_group_infects_most_of_its_partners(chapter):
    found = chapter["retested"].loc["Gray, one raised"]
    assert found["half the risk"] == pytest.approx(found["half the partners"], abs=0.01)

    groups = chapter["groups"]
    relative = chapter["like_gray"]([1, 0, 0, 0])
    scaled = partial(chapter["with_infectivity"], groups)
    risk = brentq(lambda risk: scaled(risk * relative).r0() - groups.r0(), 0, 1 / relative[0])
    assert scaled(risk * relative / 2).beta[0] > 0.5


@pytest.mark.parametrize("ratio", [0.00225 / 0.00015, 0.00235 / 0.00005])
def test_the_gap_stays_large_however_grays_values_were_rounded(chapter, ratio):
    groups = chapter["groups"]
    control = chapter["retested"].loc["Groups: control", "gap (years)"]
    for steps in [3, 2, 1, 0], [1, 0, 0, 0], [1, 1, 0, 0]:
        found = chapter["conclusions"](groups, chapter["like_gray"](steps, ratio), groups.r0())
        assert found["gap (years)"] > 3 * control
