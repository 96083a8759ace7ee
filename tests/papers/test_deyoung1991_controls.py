"""Each headline of De Young et al. that holds also fails in a nearby case, so its test can fail."""

from dataclasses import replace

import numpy as np
import pytest

import hivrepro as hr
from hivrepro.models import smi
from hivrepro.papers.deyoung1991 import RECOVERED, claims
from hivrepro.papers.deyoung1991.study import RANDOM, Study

AT_RANDOM = replace(RECOVERED, epsilon=RANDOM)
ALL_ALIKE = replace(RECOVERED, means=[150] * 12)


def partners_barely_matter():
    """By (5), from about 7 to 19 partners a year, more partners mean fewer contacts in all."""
    study = Study(replace(RECOVERED, means=np.linspace(9, 15, 12)))
    return claims.fraction_rises(study, more="10% more partners")


def bounds_that_ignore_outsiders():
    study = Study(RECOVERED)
    study.bounds = smi.bounds(study.model, out_mixing=np.zeros(12))
    return claims.bounds_hold(study, steady=False)


def wave(inputs):
    return claims.wave_runs_from_high_risk_to_low(Study(inputs))


CONTROLS = {
    # The preference is weak but real, and the classes still peak in order.
    "section3/wave": lambda: wave(replace(RECOVERED, epsilon=3)),
    "section4/bounds_hold": bounds_that_ignore_outsiders,
    "section5/partners_raise": partners_barely_matter,
    "figure6/top_logistic": lambda: claims.top_class_grows_logistically(Study(AT_RANDOM)),
    "figure8/logistic": lambda: claims.high_classes_end_logistically(Study(AT_RANDOM)),
    # With no wave, the classes above are not ahead, and even the early estimate is late.
    "section4/bracket": lambda: claims.estimates_bracket_the_time(Study(ALL_ALIKE)),
}


@pytest.mark.parametrize("key", CONTROLS)
def test_a_headline_fails_in_its_control(key):
    assert CONTROLS[key]().verdict == "fails"


def test_every_headline_that_holds_has_a_control():
    rows = hr.ledger("deyoung1991").query("headline")
    holding = rows.id[(rows.verdict_printed == "holds") | (rows.verdict_recovered == "holds")]
    assert set(holding.str.removeprefix("deyoung1991/")) == set(CONTROLS)


def test_random_mixing_has_the_order_of_a_wave_but_fails_as_the_low_classes_do_not_wait():
    study = Study(AT_RANDOM)
    assert study.peak.year.is_monotonic_decreasing
    assert claims.wave_runs_from_high_risk_to_low(study).verdict == "fails"


def test_low_classes_that_wait_but_peak_out_of_order_are_no_wave():
    """They keep apart, and by (5) those with more partners have fewer contacts in all."""
    finding = wave(replace(RECOVERED, means=[*np.linspace(8, 18, 11), 600], epsilon=1e-5))
    assert "0.0% of the less active half" in finding.found
    assert finding.verdict == "fails"


@pytest.mark.parametrize("inputs", [AT_RANDOM, ALL_ALIKE], ids=["at random", "all alike"])
def test_polynomial_growth_needs_the_wave(inputs):
    assert claims.aids_cases_grow_polynomially(Study(inputs)).verdict == "fails"


def test_higher_classes_dominate_on_neither_reading_if_the_classes_keep_apart():
    apart = Study(replace(RECOVERED, epsilon=1e-9))
    assert claims.higher_classes_come_to_dominate(apart).verdict == "fails"
