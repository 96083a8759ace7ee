import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from hivrepro import display
from hivrepro.verdicts import VERDICTS

ROWS = pd.DataFrame(
    {
        "id": ["p/t/a/x", "p/t/a/y", "p/t/b/x"],
        "source": "Table 1",
        "quantity": "a < b",
        "printed": ["0.050", "12", "3.1"],
        "with_printed": [0.06, 12.0, 3.1],
        "verdict_printed": ["differs", "exact", "exact"],
        "with_recovered": [0.05012, 12.0, 3.2],
        "verdict_recovered": ["exact", "exact", "close"],
        "fitted": [True, False, False],
        "note": ["", "", "Why."],
    }
)


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234.567, "1235"), (0.0123456, "0.01235"), (2.5, "2.5"), (2.50004, "2.500"), (-1e-17, "0")],
)
def test_rounding(value, text):
    assert display.rounded(value) == text


@pytest.mark.parametrize("value", [0.12345, 1.0, 0.1, 1000.0, 0.0])
def test_rounding_ignores_the_last_digits(value):
    assert len({display.rounded(value + noise) for noise in (-1e-15, 0, 1e-15)}) == 1


def test_a_table_is_never_cut_short():
    frame = pd.DataFrame(np.arange(6000).reshape(200, 30)).assign(text="long " * 40)
    shown = display.table(frame)
    assert shown.html.partition("<tbody>")[2].count("<td>") == frame.size
    assert "..." not in shown.html + shown.text


def test_a_table_as_text_has_its_caption_and_headings():
    frame = pd.DataFrame({"peak": [0.25]}, ["DI"])
    assert display.table(frame, caption="Peaks.").text.split() == ["Peaks.", "peak", "DI", "0.25"]


def test_comparisons_show_each_result_with_its_verdict():
    listed, grid = display.compare(ROWS), display.compare_grid(ROWS)
    assert "p/t/a/x: printed 0.050; stated 0.0600 differs; recovered 0.0501 exact" in listed.text
    assert "a &lt; b" in listed.html and "Why." in listed.html and "fitted" in listed.html
    assert "*0.0501" in grid.html and grid.html.count('class="hr-printed"') == 2


#: The paper prints 0.00116 and 0.00115 for EFIP, and has no start called mine.
SLOPES = "hyman2001/table5/{row}/{column}/slope"
NEAR = pd.DataFrame({"EFIP": [0.00116, 0.00116], "mine": 0.5}, ["DI", "SP"])
FAR = NEAR.assign(EFIP=[0.002, np.nan])


def test_a_computed_table_is_marked_against_the_printed_one():
    shown = display.beside_printed(SLOPES, {"stated": NEAR, "other": FAR}, "<Slopes>", missing="no")
    caption, *lines = shown.text.splitlines()
    assert caption == "<Slopes>"
    assert [line.split() for line in lines] == [
        ["EFIP", "mine"],
        ["DI", "printed", "0.00116"],
        ["stated", "0.001160", "exact", "0.5"],
        ["other", "0.002000", "differs", "0.5"],
        ["SP", "printed", "0.00115"],
        ["stated", "0.001160", "close", "0.5"],
        ["other", "no", "differs", "0.5"],
    ]
    words = re.sub("<.+?>", "", shown.html)
    assert "that the paper states; 1 ✓ exact, 1 ≈ close." in words
    assert words.endswith("Other run: computed from the other inputs; 2 ✗ differs.")
    assert "<caption>&lt;Slopes&gt;</caption>" in shown.html and "*" not in shown.html
    assert "*0.001160" in display.beside_printed(SLOPES, {"recovered": NEAR}).html


def test_with_a_readers_inputs_no_cell_is_marked():
    shown = display.beside_printed(SLOPES, {"stated": FAR, "your": FAR}, missing="no")
    assert "0.002000" in shown.text and "nothing is marked" in shown.html
    assert "hr-verdict" not in shown.html and "differs" not in shown.html + shown.text


def test_one_run_can_be_folded_under_the_others():
    results = {"stated": FAR, "recovered": NEAR}
    shown = display.beside_printed(SLOPES, results, folded="stated")
    in_view, in_fold = shown.html.split("<details")
    assert "0.001160" in in_view and "0.002000" not in in_view and "differs" not in in_view
    assert "0.002000" in in_fold and "<td>0.00115</td>" in in_fold and "0.001160" not in in_fold
    assert shown.text == display.beside_printed(SLOPES, results).text  # so nbval checks both
    assert "<details" not in display.beside_printed(SLOPES, {"stated": FAR}, folded="stated").html


def test_a_sentence_follows_its_table_and_stays_text():
    shown = display.together(display.table(NEAR), "R < 1")
    assert shown.html.endswith('</div><p class="hr-sentence">R &lt; 1</p>')
    assert shown.text == f"{display.table(NEAR).text}\n\nR < 1"


def test_only_what_the_stated_parameters_miss_counts_as_predicted():
    rows = ROWS.assign(verdict_printed=["differs", "exact", "differs"])
    assert display.tally(rows).to_dict("index") == {
        "stated": {"exact": 1, "close": 0, "differs": 2},
        "recovered: fitted": {"exact": 1, "close": 0, "differs": 0},
        "recovered: predicted": {"exact": 0, "close": 1, "differs": 0},
        "recovered: the rest": {"exact": 1, "close": 0, "differs": 0},
    }


def test_the_explorer_stores_curves_in_the_order_of_its_sliders():
    index = pd.MultiIndex.from_product([[2, 1], [10, 20], [0, 1]], names=["a", "b", "x"])
    curves = pd.DataFrame({"sum": [float(sum(key)) for key in index]}, index)
    data = json.loads(
        re.search(r">(\{.*\})<", display.explorer(curves, "y", "", {"b": 20}).html)[1]
    )
    assert data["curves"] == [[[12, 13]], [[22, 23]], [[11, 12]], [[21, 22]]]
    assert [slider["start"] for slider in data["sliders"]] == [0, 1]
    with pytest.raises(ValueError, match="every combination"):
        display.explorer(curves[1:], "y", "")


STATEMENTS = ROWS.assign(
    claim=[f"The paper says that {x} rises." for x in "abc"],
    verdict_printed=["holds", "depends", "fails"],
    verdict_recovered=["holds", "depends", "holds"],
    found_printed=["We found that it does.", "We found that it may.", "We found that it falls."],
    found_recovered=["We found that it does.", "We found that it may.", "We found that it does."],
    test="hivrepro.papers.p.claims.rises",
    headline=False,
)


def summary(rows):
    """The lines that stand for a fold of statements."""
    html = re.search("<summary>(.*)</summary>", display.statements(rows).html)[1]
    return re.sub("</?b>", "", html).split("<br>")


def test_statements_fold_away_behind_their_tally():
    folded, in_view = display.statements(STATEMENTS).html.split("</details>")
    assert "that a rises" in folded and "that b rises" in folded and in_view == "</div>"
    assert "that c rises" in folded and "that it falls" in folded and "Recovered" in folded
    assert 'href="../hivrepro/papers/p/claims.py#rises"' in folded
    assert summary(STATEMENTS) == [
        "Checked against the paper. ",
        "With the stated parameters, 1 statement holds, 1 depends on the reading and 1 fails.",
        "With the recovered parameters, 2 statements hold and 1 depends on the reading.",
    ]


@pytest.mark.parametrize(
    ("verdicts", "words"),
    [
        (["holds"] * 3, "3 statements hold"),
        (["fails", "exact", "fails"], "2 statements fail; 1 number is exact"),
        (["differs", "close", "close"], "2 numbers are close and 1 differs"),
        (["unavailable", "holds", "unavailable"], "1 statement holds; 2 items cannot be checked"),
    ],
)
def test_a_tally_that_recovery_leaves_alone_is_one_sentence(verdicts, words):
    rows = STATEMENTS.assign(verdict_printed=verdicts, verdict_recovered=verdicts)
    assert summary(rows) == [f"Checked against the paper: {words}."]


@pytest.mark.parametrize("verdict", VERDICTS)
def test_a_tally_leaves_out_no_kind_of_verdict(verdict):
    rows = STATEMENTS.assign(verdict_printed=verdict, verdict_recovered=verdict)
    assert summary(rows)[0].startswith("Checked against the paper: 3 ")


def test_the_explorer_takes_a_colour_for_each_curve():
    index = pd.MultiIndex.from_product([[1, 2], [0, 1]], names=["a", "x"])
    curves = pd.DataFrame({"one": 1.0, "two": 2.0}, index)
    html = display.explorer(curves, "y", "", colours=["C1", "0.5"]).html
    assert f'"colours":["{to_hex("C1")}","#808080"]' in html
    with pytest.raises(ValueError, match="colours must have 2 values; got 1"):
        display.explorer(curves, "y", "", colours=["red"])


def test_the_explorer_opens_at_a_stop_despite_rounding_and_refuses_any_other_start():
    index = pd.MultiIndex.from_product([np.linspace(0, 1, 11), [0, 1]], names=["a", "x"])
    curves = pd.DataFrame({"one": 1.0}, index)
    assert 0.3 not in index.levels[0]
    assert '"start":3' in display.explorer(curves, "y", "", {"a": 0.3}).html
    for start in {"a": 0.35}, {"b": 0.3}:
        with pytest.raises(ValueError, match="start must (be among the stops|name sliders)"):
            display.explorer(curves, "y", "", start)


def test_a_screen_reader_meets_no_empty_heading_and_no_unnamed_mark():
    frame = pd.DataFrame(1.0, ["a"], pd.MultiIndex.from_product([["b"], ["c", "d"]]))
    grid = display.compare_grid(ROWS[:2]).html
    assert not re.search(r"<th\b[^>]*></th>", display.table(frame).html + grid)
    assert re.findall(r'role="img" aria-label="(\w+)"', grid) == ["differs", *["exact"] * 3]


def test_a_note_ends_the_rows_that_share_it():
    html = display.compare(ROWS.assign(note=["", "Why.", "Why."]), ids=True).html
    bodies = re.findall("<tbody>(.*?)</tbody>", html, re.DOTALL)
    assert [re.findall(r"Table 1 · ([\w/]+)|(Why)", body) for body in bodies] == [
        [("p/t/a/x", "")],
        [("p/t/a/y", ""), ("p/t/b/x", ""), ("", "Why")],
    ]


def test_the_explorer_keeps_apart_the_points_of_a_short_axis():
    index = pd.MultiIndex.from_product([[1, 2], [0, 2e-5, 4e-5]], names=["a", "z"])
    assert (
        '"x":[0.0,2e-05,4e-05]' in display.explorer(pd.DataFrame({"y": 1.0}, index), "y", "").html
    )


@pytest.mark.filterwarnings("error")
def test_a_pattern_may_have_groups():
    assert display.select(ROWS, "/(a|c)/").id.tolist() == ["p/t/a/x", "p/t/a/y"]


@pytest.mark.parametrize("view", [display.compare, display.statements])
def test_the_name_of_a_set_is_escaped(view):
    for rows in ROWS, STATEMENTS:
        html = view(rows.rename(columns=lambda name: name.replace("recovered", "r<q"))).html
        assert "&lt;q" in html and "<q" not in html


def test_recovered_rows_are_counted_without_the_stated_ones():
    rows = ROWS.drop(columns=["with_printed", "verdict_printed"])
    assert display.tally(rows).loc["recovered"].to_dict() == {"exact": 2, "close": 1}
