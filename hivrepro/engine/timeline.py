"""When a run starts, which years it reports, and when its parameters change."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hivrepro import checks
from hivrepro.checks import ROUNDING, YEARS, Array, Values
from hivrepro.engine import tables

#: From each year on, new values for some parameters: `{1984: {"r": 5}}`, or a table of them.
Changes: TypeAlias = Mapping[Any, Mapping[str, Any] | pd.Series] | pd.DataFrame
#: The same, once checked and in the order of the years.
Schedule: TypeAlias = dict[float, dict[str, Any]]

_FIRST_CALENDAR_YEAR = 1800
_LAST_CALENDAR_YEAR = 2500


class Timeline:
    """The checked `times`, `start` and `changes` of a run, which the changes cut into periods.

    Attributes
    ----------
    years
        The years to report, as they were asked for. One may come more than once.
    periods
        The period of each of the `years`, counted from zero. A change opens a new period.
    changes
        The changes, in order.
    elapsed
        The distinct years to report, counted from the start. The solvers work on these.
    beginnings
        The first year of each period, counted from the start.
    """

    def __init__(
        self,
        times: Values,
        start: float | None,
        changes: Changes | None,
        columns: Collection[Any] = (),
    ) -> None:
        """In a sweep, a change may name one of the `columns` of the sets in place of a value."""
        self.years = checks.time_grid(times)
        origin = 0.0 if start is None else checks.number("start", start, YEARS)
        self.changes = _schedule(changes, columns)
        change_years = np.array(list(self.changes))
        # The year of a change belongs to the new period, even if rounding has moved it.
        self.periods = np.searchsorted(change_years, self.years + ROUNDING)

        elapsed = _since(origin, "times", self.years)
        self.elapsed, self._rows = np.unique(elapsed, return_inverse=True)
        try:
            self.beginnings = [0.0, *_since(origin, "changes", change_years)]
        except ValueError as error:
            if not isinstance(changes, pd.DataFrame):
                raise
            raise ValueError(f"{error}. {_where_the_years_are(changes)}") from None
        if start is None:
            _warn_of_calendar_years(self.years, change_years)

    @property
    def index(self) -> pd.Index:
        """The `years`, as the index of a run."""
        return pd.Index(self.years.copy(), name="year")

    def split(self, trajectory: Array) -> list[Array]:
        """Cut a trajectory, with a row for each of `elapsed`, into a part for each period."""
        if not self.changes:
            return [trajectory]
        return np.split(trajectory, np.searchsorted(self.elapsed, self.beginnings[1:]))

    def as_asked(self, trajectory: Array) -> Array:
        """Turn a row for each of `elapsed` into a row for each of `years`."""
        return trajectory if len(self.elapsed) == len(self.years) else trajectory[self._rows]


def _since(start: float, name: str, years: Array) -> Array:
    if (years < start - ROUNDING).any():
        raise ValueError(f"{name} must not come before start = {start:.15g}; got {years[0]:.15g}")
    # Rounding may have put a year just before the start, or just before the year above it.
    return np.maximum.accumulate(np.maximum(years - start, 0))


def _warn_of_calendar_years(years: Array, change_years: Array) -> None:
    """Warn that a run with no `start` begins long before the years that it names."""
    if max([years[-1], *change_years]) < _FIRST_CALENDAR_YEAR:
        return
    remedy = "Give start= the year of the initial state, or say start=0"
    named = np.append(years, change_years[change_years >= _FIRST_CALENDAR_YEAR])
    unreached = change_years[change_years > years[-1]]
    whole_centuries = not (named % 100).any()  # which is how one asks for an equilibrium
    if _in_calendar(named) and not whole_centuries:
        checks.warn(f"the run starts in year 0, but its times begin in {years[0]:g}. {remedy}")
    elif _in_calendar(unreached):
        checks.warn(
            f"the run goes from year 0 to {years[-1]:g}, and so never reaches the change in "
            f"{unreached[0]:g}. {remedy}"
        )


def _in_calendar(years: Array) -> bool:
    inside = (years >= _FIRST_CALENDAR_YEAR) & (years <= _LAST_CALENDAR_YEAR)
    return len(years) > 0 and bool(inside.all())


def _schedule(changes: Changes | None, columns: Collection[Any]) -> Schedule:
    """Any accepted form of `changes`, checked, in order, and sharing no array with the caller."""
    if changes is None:
        return {}
    if isinstance(changes, pd.DataFrame):
        changes = _from_table(changes, columns)
    if not isinstance(changes, Mapping) or not all(
        isinstance(change, Mapping | pd.Series) for change in changes.values()
    ):
        raise ValueError(
            "changes must map years to new values, as in {1984: {'r': 5}}, or be a DataFrame with "
            f"a row per year and a column per parameter; got {changes!r:.60}"
        )
    schedule = {}
    for year, change in changes.items():
        if isinstance(change, pd.Series):  # a table's row, in which a blank is no change
            change = _from_row(change, columns)
        values = {name: _detached(value) for name, value in change.items()}
        schedule[checks.number("each year in changes", year, YEARS)] = values
    return {year: schedule[year] for year in sorted(schedule)}


def _detached(value: Any) -> Any:
    is_editable = isinstance(value, list | tuple | np.ndarray | pd.Series | pd.DataFrame)
    return deepcopy(value) if is_editable else value


def _from_table(table: pd.DataFrame, columns: Collection[Any]) -> dict[Any, dict[str, Any]]:
    """Read a row per year and a column per parameter, in which a blank is no change."""
    changes: dict[Any, dict[str, Any]] = {}
    for name, column in tables.by_year(tables.tidied(table, "changes")).items():
        for label, cell in column.items():
            year = tables.as_meant(label)
            value = tables.as_meant(cell, columns)
            if tables.is_blank(value):
                continue
            if name in changes.setdefault(year, {}):
                raise ValueError(f"changes must give {name} once in a year; got two in {year}")
            changes[year][name] = value
    return changes


def _from_row(row: pd.Series, columns: Collection[Any]) -> dict[str, Any]:
    if not row.index.is_unique:
        raise ValueError(f"changes must give a parameter once in a year; got {[*row.index]!s:.80}")
    values = {tables.trimmed(name): tables.as_meant(cell, columns) for name, cell in row.items()}
    return {name: value for name, value in values.items() if not tables.is_blank(value)}


def _where_the_years_are(table: pd.DataFrame) -> str:
    return (
        "A table's years are read from its column 'year', or else from its index. "
        f"This one has the columns {[*table.columns]!s:.80}"
    )
