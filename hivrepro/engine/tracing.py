"""Find the models that made each row of a table, from the record of the run that it came from.

A *place* is a row of the run as it was made. A table's row is matched with every place that has
its fingerprint. There may be several, as when all the sets of a sweep share a start. Two clues
then narrow them down: the row's labels, and the whole run in which it stands.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from hivrepro.checks import Array
from hivrepro.engine.records import Record

if TYPE_CHECKING:
    from hivrepro.models.base import Model


class Match(NamedTuple):
    """The positions of some unedited `rows` of a table, and the models that could have made them.

    The `likely` ones among those `makers` belong to sets that surely made other rows of the table.
    """

    rows: Array
    makers: Iterable[Model]
    likely: Iterable[Model] = ()


def trace(record: Record, table: pd.DataFrame) -> list[Match]:
    """Match the rows of a table with their makers. An edited row is in no match."""
    own, recorded = record.compare(table)
    if np.array_equal(own, recorded.ravel()) and table.index.equals(record.index):
        return _match_in_order(record)
    places = np.flatnonzero(pd.Series(recorded.ravel()).isin(own))
    if not len(places):
        return []

    # Give each row and each place a key, which is equal where they match.
    row_keys, place_keys = _keys(
        pd.DataFrame({"fingerprint": own}), pd.DataFrame({"fingerprint": recorded.ravel()[places]})
    )
    is_found = np.isin(row_keys, place_keys)
    clues = [_labels(table, record.index[places]), _whole_runs(own, recorded, places)]
    for of_rows, of_places in clues:
        narrower = _keys(of_rows.assign(key=row_keys), of_places.assign(key=place_keys))
        # A clue is believed only if it fits every row. Labels, for one, may have been edited.
        if np.isin(*narrower)[is_found].all():
            row_keys, place_keys = narrower
    return _match_by_key(record, row_keys, places, place_keys)


def _match_in_order(record: Record) -> list[Match]:
    """The matches of a run that is just as it was made."""
    years_in = {j: np.flatnonzero(record.periods == j) for j in np.unique(record.periods)}
    return [
        Match(i * len(record.years) + years, [record.maker(i, j)])
        for i in range(len(record.sets))
        for j, years in years_in.items()
    ]


def _match_by_key(record: Record, row_keys: Array, places: Array, place_keys: Array) -> list[Match]:
    rows = pd.DataFrame({"row": range(len(row_keys)), "key": row_keys})
    sets, years = np.divmod(places, len(record.years))
    makers = pd.DataFrame({"key": place_keys, "set": sets, "period": record.periods[years]})
    makers = makers[makers.key.isin(row_keys)].drop_duplicates()
    has_rivals = makers.key.duplicated(keep=False)
    sole = makers[~has_rivals]

    matches = []
    for (i, j), positions in rows.merge(sole).groupby(["set", "period"]).row:
        matches.append(Match(positions.to_numpy(), [record.maker(i, j)]))
    for key, rivals in makers[has_rivals].groupby("key"):
        likely = rivals[rivals.set.isin(sole.set)]
        # These are lazy, since the first two rivals often settle that they disagree.
        rival_models = map(record.maker, rivals.set, rivals.period)
        likely_models = map(record.maker, likely.set, likely.period)
        matches.append(Match(np.flatnonzero(row_keys == key), rival_models, likely_models))
    return matches


def _keys(of_rows: pd.DataFrame, of_places: pd.DataFrame) -> tuple[Array, Array]:
    """Number the rows and the places, so that equal numbers mean equal clues."""
    both = pd.concat([of_rows, of_places], ignore_index=True)
    keys = both.groupby(list(both), sort=False, dropna=False, observed=True).ngroup().to_numpy()
    return keys[: len(of_rows)], keys[len(of_rows) :]


def _labels(table: pd.DataFrame, places: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The labels of set and year that the table still has, and the same for the places."""
    of_rows = {}
    for level, name in enumerate(places.names):
        if list(table.index.names) == list(places.names):
            of_rows[level] = table.index.get_level_values(level)
        elif name is not None and list(table.index.names).count(name) == 1:
            of_rows[level] = table.index.get_level_values(name)
        elif list(table.columns).count(name) == 1:  # as after reset_index
            of_rows[level] = table[name].array
    of_places = {level: places.get_level_values(level) for level in of_rows}
    return pd.DataFrame(of_rows, dtype=object), pd.DataFrame(of_places, dtype=object)


def _whole_runs(own: Array, recorded: Array, places: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
    """If the table is made of whole runs, as `runs.loc[label]` is, a fingerprint of each run."""
    years = recorded.shape[1]
    if len(own) % years:
        return pd.DataFrame(), pd.DataFrame()
    weights = np.arange(1, 2 * years, 2, dtype=np.uint64)  # so that the order of the rows counts
    of_rows = (own.reshape(-1, years) @ weights).repeat(years)
    of_places = (recorded @ weights)[places // years]
    return pd.DataFrame({"run": of_rows}), pd.DataFrame({"run": of_places})
