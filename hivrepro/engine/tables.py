"""Read a table of `changes` or of `sets` as people save it, and warn of what would be lost."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import pandas as pd

from hivrepro import checks

_BYTE_ORDER_MARK = "\ufeff"


def tidied(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The same table with no spaces round its headings. Warns of a column that is wholly blank."""
    if len(table.columns) == 1 and re.search("[;,\t|]", str(table.columns[0])):
        raise ValueError(
            f"{name} has the single column {table.columns[0]!r}. "
            "Give read_csv the separator that the file uses, such as sep=';'"
        )
    for heading, column in table.items():
        # In a table of sets, None is a value, as in tau=None.
        if len(column) and all(is_blank(x) and (x is not None or name != "sets") for x in column):
            checks.warn(
                f"the column {heading!r} of {name} is wholly blank. If the file's rows end with a "
                "comma, its columns may have shifted: give read_csv index_col=False"
            )
    if any(heading != trimmed(heading) for heading in table.columns):
        return table.rename(columns=trimmed)
    return table


def trimmed(text: Any) -> Any:
    """A heading without the spaces round it."""
    return text.removeprefix(_BYTE_ORDER_MARK).strip() if isinstance(text, str) else text


def as_meant(cell: Any, words: Collection[Any] = ()) -> Any:
    """What a cell of text stands for: a number, NaN if it is blank, or else the text itself.

    One stray word or space makes pandas read a whole column as text. Any `words` stay text.
    """
    if not isinstance(cell, str) or cell in words:
        return cell
    with suppress(ValueError):
        return float(cell.strip() or "nan")
    return cell.strip()


def is_blank(cell: Any) -> bool:
    """Whether a cell is missing, or holds only spaces."""
    return pd.api.types.is_scalar(cell) and pd.isna(as_meant(cell))


def warn_of_index(table: pd.DataFrame, name: str, parameters: Collection[str]) -> None:
    """Warn if the index is named for one of the `parameters`, and no column sets that one."""
    headings = [str(trimmed(heading)) for heading in table.columns]
    for level in map(trimmed, table.index.names):
        whole_or_entry = re.escape(str(level)) + r"(_\d+)*"
        if level in parameters and not any(re.fullmatch(whole_or_entry, h) for h in headings):
            checks.warn(
                f"{level} stands only in the index of {name}, which sets no parameter. "
                f"To use its values, make it a column with {name}.reset_index()"
            )


def by_year(table: pd.DataFrame) -> pd.DataFrame:
    """A table of changes indexed by its years, which are the column `year` or else the index."""
    headings = [heading for heading in table.columns if _is_year(heading)]
    if headings:
        # Of two spellings, the exact one is the years, and the other is refused as no parameter.
        return table.set_index("year" if "year" in headings else headings[0])
    levels = [level for level in table.index.names if _is_year(level)]
    if levels:
        return table.set_axis(table.index.get_level_values(levels[0]))
    if len(table) and table.index.name is None and table.index.equals(pd.RangeIndex(len(table))):
        checks.warn(
            f"changes has no column 'year', only {[*table.columns]!s:.80}, so its row numbers are "
            "taken for years, from 0. If they are years, name the index 'year'"
        )
    return table


def _is_year(heading: Any) -> bool:
    return isinstance(heading, str) and trimmed(heading).lower() == "year"
