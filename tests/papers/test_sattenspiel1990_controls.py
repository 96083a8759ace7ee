"""Sattenspiel and Castillo-Chavez: each headline's own test fails in a nearby case."""

from dataclasses import replace
from functools import cache

import pytest

import hivrepro as hr
from hivrepro.papers.sattenspiel1990 import CLAIMS, RECOVERED, Inputs


def without_context(**contacts):
    """The recovered inputs, with each mobility model replaced by a multiple of the contacts."""

    class Fewer(Inputs):
        def model(self, mixing, context):
            plain = super().model(mixing, "nc")
            return plain.replace(c=plain.c * contacts.get(context, 1))

    return Fewer(**vars(RECOVERED))


class MadeUp(Inputs):
    """Partners must agree, but the paper's weights m make up for all the contacts so lost."""

    def model(self, mixing, context):
        model = super().model(mixing, context)
        return model.replace(m=model.m / model.effective_share() ** 0.5)


class EvenLoss(Inputs):
    """There is no context, but everyone loses the share of contacts that it removes overall."""

    def model(self, mixing, context):
        plain = super().model(mixing, "nc")
        return plain.replace(c=plain.c * super().model(mixing, context).effective_share())


QUIET_LOSE = [0.5, 0.5, 1, 1, 1]
ACTIVE_LOSE = [1, 1, 1, 0.5, 0.5]
CASES = {
    "lost contacts made up": MadeUp(**vars(RECOVERED)),
    "as many contacts lost evenly": EvenLoss(**vars(RECOVERED)),
    "contacts lost at one end": without_context(mI=QUIET_LOSE, mII=ACTIVE_LOSE, mIII=ACTIVE_LOSE),
    "slightly fewer contacts": without_context(mI=0.95, mII=0.95, mIII=0.95),
    "models unlike each other": without_context(mI=0.95, mII=0.8, mIII=0.6),
    "groups 3 and 4 equally active": replace(RECOVERED, contacts_a_month=(1, 2, 6, 6, 16)),
}
CONTROLS = {
    "results/all_reduced": "lost contacts made up",
    "results/delay": "lost contacts made up",
    "discussion/orders_of_magnitude": "lost contacts made up",
    "abstract/low_and_medium_risk": "contacts lost at one end",
    "results/low_risk_most_reduced": "as many contacts lost evenly",
    "results/group4or5_highest": "as many contacts lost evenly",
    "discussion/two_to_five_percent": "slightly fewer contacts",
    "abstract/order_of_magnitude": "slightly fewer contacts",
    "results/models_matter_less": "models unlike each other",
    "results/ordering": "groups 3 and 4 equally active",
}


@cache
def findings(case):
    return CLAIMS.compute(CASES[case])[0]


@pytest.mark.parametrize("headline", CONTROLS)
def test_a_headline_fails_in_its_control(headline):
    assert findings(CONTROLS[headline])[headline].verdict == "fails"


@pytest.mark.parametrize("headline", ["results/all_reduced", "results/delay"])
def test_not_every_loss_of_contacts_shrinks_and_delays_the_epidemic(headline):
    assert findings("contacts lost at one end")[headline].verdict == "fails"


def test_with_lost_contacts_made_up_some_epidemics_come_sooner_as_the_chapter_says():
    assert findings("lost contacts made up")["results/delay"].value < 0


def test_five_headlines_need_no_context_as_the_chapter_says():
    even = findings("as many contacts lost evenly")
    assert {key for key in CONTROLS if even[key].verdict == "holds"} == {
        "results/all_reduced",
        "abstract/low_and_medium_risk",
        "abstract/order_of_magnitude",
        "results/ordering",
        "results/models_matter_less",
    }


def test_every_headline_that_holds_has_a_control():
    rows = hr.ledger("sattenspiel1990").query("headline")
    holding = rows[(rows.verdict_printed == "holds") | (rows.verdict_recovered == "holds")]
    assert set(holding.id.str.removeprefix("sattenspiel1990/")) == set(CONTROLS)


def test_context_that_removes_contacts_evenly_is_the_same_as_its_control():
    class Even(Inputs):
        def model(self, mixing, context):
            plain = super().model(mixing, "nc")
            return plain if context == "nc" else plain.replace(m=1.7)

    finding = CLAIMS.compute(Even(**vars(RECOVERED)))[0]["results/not_only_fewer_contacts"]
    assert finding.value == pytest.approx(1)
    assert finding.verdict == "fails"
