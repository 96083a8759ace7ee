"""How a paper lists the functions that compute its numbers and test its statements."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from hivrepro.papers import Results
from hivrepro.verdicts import Finding

__all__ = ["Claims", "Finding", "Results", "gap"]

_Test = TypeVar("_Test", bound=Callable[..., Finding])
_Numbers = TypeVar("_Numbers", bound=Callable[..., Results])


class Claims:
    """The computations behind one paper's rows of the ledger.

    `study` turns a parameter set into whatever the computations share, such as runs of the model.
    A test that has no argument named `study` does not depend on the parameter set.
    """

    def __init__(self, study: Callable[[Any], Any]) -> None:
        self._study = study
        self._numbers: list[Callable[..., Results]] = []
        self._tests: dict[str, partial[Finding]] = {}

    def numbers(self, function: _Numbers) -> _Numbers:
        """Register a function of the study that yields ids and the numbers computed for them."""
        self._numbers.append(function)
        return function

    def statement(self, key: str, /, **arguments: Any) -> Callable[[_Test], _Test]:
        """Register the test of the statement `key`, to be called with `arguments`."""

        def register(test: _Test) -> _Test:
            self._tests[key] = partial(test, **arguments)
            return test

        return register

    def test_names(self) -> dict[str, str]:
        """The full name of the function that tests each statement."""
        return {k: f"{t.func.__module__}.{t.func.__name__}" for k, t in self._tests.items()}

    def compute(self, *parameter_sets: Any) -> list[dict[str, float | Finding]]:
        """Every number and finding, by its id within the paper, for each parameter set in turn.

        A test with an argument named `study` is called for each set, with that set's study. Any
        other test is called once, and its finding serves them all.
        """
        general = {
            key: test()
            for key, test in self._tests.items()
            if "study" not in inspect.signature(test).parameters
        }
        outcomes = []
        for inputs in parameter_sets:
            study = self._study(inputs)
            outcome: dict[str, float | Finding] = {}
            for numbers in self._numbers:
                outcome.update(numbers(study))
            for key, test in self._tests.items():
                outcome[key] = general[key] if key in general else test(study=study)
            outcomes.append(outcome)
        return outcomes

    def results(self, inputs: Any) -> dict[str, float]:
        """The computed value of every ledger row, by its id within the paper."""
        return {key: float(outcome) for key, outcome in self.compute(inputs)[0].items()}


def gap(size: float) -> str:
    """Word a gap between two results. One that is only rounding noise reads alike everywhere."""
    return "less than 0.000001" if abs(size) < 1e-6 else f"{abs(size):.2g}"
