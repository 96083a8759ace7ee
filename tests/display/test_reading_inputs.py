"""How a notebook's inputs are read, named and withdrawn, in a real IPython shell."""

from dataclasses import replace

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from hivrepro import display
from hivrepro.papers import chaharborj2008, deyoung1991, hyman2001, sattenspiel1990

INPUTS = "use_stated = False\nr = 5  # partners\neta = 1\nalpha = 0.05\nz_di = 4.9e-5"
CHECK = """\
with show.reading_inputs(globals(), ["use_stated", "r", "eta", "alpha", "z_di"]) as typed:
    inputs = show.choose_inputs(typed.pop("use_stated"), STATED, typed)"""
SLIPS = {
    "syntax": ("alpha = 0.05", "alpha = 10%"),
    "an open bracket": ("r = 5", "r = (5"),
    "indentation": ("eta = 1", " eta = 1"),
    "a first line that fails": ("False", "false"),
    "a last line that fails": ("4.9e-5", "1 / 0"),
    "a line too many": ("4.9e-5", "4.9e-5\nrun"),
    "a mistyped name": ("alpha =", "alhpa ="),
    "a line left out": ("alpha =", "# alpha ="),
}


@pytest.fixture
def shell():
    """A kernel's shell, after one good run."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.showtraceback = lambda *_, **__: None  # which is slow
    shell.user_ns.update(show=display, STATED=hyman2001.STATED)
    assert run(shell, INPUTS, CHECK) == hyman2001.RECOVERED
    yield shell
    shell.cleanup()
    InteractiveShell.clear_instance()


def run(shell, *cells):
    """Run every cell, whether or not one fails, as Jupyter may."""
    for cell in cells:
        shell.run_cell(cell)
    return shell.user_ns["inputs"]


@pytest.mark.parametrize("slip", SLIPS.values(), ids=SLIPS)
@pytest.mark.parametrize(
    "then",
    [[], [CHECK], [CHECK, CHECK], ["1 + 1", CHECK], ["# Parameters\nr = 6", CHECK]],
    ids=["no check", "the check", "the check twice", "another cell", "papermill's cell"],
)
def test_after_a_slip_the_last_inputs_are_gone_until_it_is_mended(shell, slip, then):
    with pytest.raises(RuntimeError, match="The inputs were refused"):
        run(shell, INPUTS.replace(*slip), *then).model("DI")
    assert run(shell, INPUTS.replace("r = 5", "r = 7"), CHECK).r == 7


@pytest.mark.parametrize(
    "cells",
    [
        [INPUTS.replace("r = 5", "r = 7")],
        ["r = 7%", CHECK],  # all that is left of the inputs cell
        [INPUTS, "# Parameters\nr = 7%"],
        [INPUTS, "# Parameters\nr = 7%", "1 + 1", CHECK],
    ],
)
def test_values_that_the_check_has_not_passed_are_not_used(shell, cells):
    assert isinstance(run(shell, *cells), display.Refused)


def test_a_readers_own_work_leaves_the_inputs_alone(shell):
    assert run(shell, "r = 3\neta = 2\nalpha = 1", "r = 3\nalpha = 10%") == hyman2001.RECOVERED


def test_papermills_cell_may_set_a_few_values_and_give_numbers_as_text(shell):
    inputs = run(shell, INPUTS, '# Parameters\nuse_stated = True\nz_di = "5e-5"', CHECK)
    assert inputs == replace(hyman2001.STATED, z_di=5e-5)
    given = {"beta": [[0.2, "1e-1"], ["5e-2", 0.1]], "removal": "group"}
    with display.reading_inputs(given, list(given)) as typed:
        assert typed == {"beta": [[0.2, 0.1], [0.05, 0.1]], "removal": "group"}


@pytest.mark.parametrize(
    ("paper", "typed", "edits"),
    [
        (hyman2001, {"r": 5, "z_di": 4.9e-5}, {}),
        (hyman2001, replace(hyman2001.RECOVERED, r=7), {"r": 7}),
        (deyoung1991, {"density": [149.75, 3], "seed": 50}, {"seed": 50}),
        (sattenspiel1990, {"k": [1.2] * 6, "beta": [0.02] * 4}, {"beta": [0.02] * 4}),
    ],
)
def test_use_stated_keeps_what_the_reader_changed(paper, typed, edits, capsys):
    assert display.choose_inputs(True, paper.STATED, typed) == replace(paper.STATED, **edits)
    assert "published run" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("base", "edits", "words"),
    [
        (hyman2001.STATED, {"r": 7}, "as stated, but r = 7"),
        (
            hyman2001.RECOVERED,
            {"r": 7, "eta": 0.5, "alpha": 0.1, "z_di": 5e-5},
            "z_di = 5e-05, r = 7, eta = 0.5, alpha = 0.1",
        ),
        (chaharborj2008.STATED, {"beta": [[0.1, 0], [1, 0.5]]}, "beta = [[0.1, 0], [1, 0.5]]"),
        (sattenspiel1990.RECOVERED, {"step": None}, "step = None"),
        (deyoung1991.RECOVERED, {"density": [100, 3.5]}, "density = [100, 3.5]"),
        (deyoung1991.RECOVERED, {"density": "stated"}, "density = inverse_quartic"),
    ],
)
def test_a_label_gives_every_value_that_was_changed(base, edits, words):
    assert replace(base, **edits).label == f"your inputs ({words})"


def test_with_a_single_input_other_cells_are_not_taken_for_the_inputs_cell(shell):
    check = 'with show.reading_inputs(globals(), ["r"]) as typed:\n    inputs = typed'
    assert run(shell, "r = 7", check, "1 + 1") == {"r": 7}
    assert isinstance(run(shell, "r = 8"), display.Refused)
