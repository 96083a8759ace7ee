"""One program gives the numbers that each release gave for it."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

RELEASED = Path(__file__).parent
PROGRAM = runpy.run_path(str(RELEASED / "program.py"))
GAVE = {path.stem: json.loads(path.read_text()) for path in sorted(RELEASED.glob("*.json"))}


@pytest.mark.parametrize(
    "name", [k for k in PROGRAM["STEPS"] if any(k in x for x in GAVE.values())]
)
def test_a_step_gives_what_each_release_gave(name):
    today = PROGRAM["outcome"](PROGRAM["STEPS"][name])
    for commit, steps in GAVE.items():
        if name in steps:
            assert today["names"] == steps[name]["names"], commit
            gave = steps[name]["numbers"]
            np.testing.assert_allclose(today["numbers"], gave, 2e-6, 1e-10, err_msg=commit)


def test_every_release_has_its_numbers():
    assert list(GAVE) == ["57e4d1e", "a3e7915", "ea15dd9"]
    assert set().union(*GAVE.values()) == set(PROGRAM["STEPS"])
