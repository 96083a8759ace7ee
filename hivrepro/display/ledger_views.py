"""Rows of the ledger, as lists and as counts."""

import re
from html import escape
from itertools import groupby
from typing import Any

import pandas as pd

from hivrepro.comparison import is_evidence
from hivrepro.display.marks import badge, like_printed, parameter_sets, score_in_words
from hivrepro.display.tables import Shown, rounded, scrolling
from hivrepro.verdicts import AGREE, VERDICTS

_LEFT = ' style="text-align:left"'


def select(rows: pd.DataFrame, pattern: str) -> pd.DataFrame:
    """The rows of the ledger whose ids match a regular expression."""
    return rows.loc[[bool(re.search(pattern, key)) for key in rows.id]]


def _computed(row: Any, name: str) -> str:
    value = row[f"with_{name}"]
    if row[f"verdict_{name}"] in ("exact", "close", "differs"):
        return like_printed(value, row["printed"])
    return rounded(round(value, 5), 3)


def _plain(rows: pd.DataFrame, names: dict[str, str]) -> str:
    return "\n".join(
        f"{row['id']}: printed {row['printed']}; "
        + "; ".join(f"{h} {_computed(row, n)} {row[f'verdict_{n}']}" for n, h in names.items())
        for row in rows.to_dict("records")
    )


def _distinct_sets(rows: pd.DataFrame) -> dict[str, str]:
    """The parameter sets in `rows`; just one if the recovered set changes nothing in them."""
    names = parameter_sets(rows)
    if list(names) == ["printed", "recovered"]:
        stated, recovered = (
            rows.filter(regex=f"^(with|verdict|found)_{name}$").map(rounded) for name in names
        )
        if (stated.to_numpy() == recovered.to_numpy()).all():
            return {"recovered": "computed"}
    return names


def _remark(row: Any) -> str:
    """A row's note, after the cause of its gap if it has one."""
    cause = f"Cause: {row['cause']}. " if row.get("cause") else ""
    return escape(cause + row["note"]).strip()


def _place(row: Any, ids: bool) -> str:
    """Where the paper prints a row."""
    return escape(f"{row['source']} · {row['id']}" if ids else row["source"])


def _number(row: Any, names: dict[str, str], ids: bool) -> str:
    cells = f"<td{_LEFT}>{escape(row['quantity'])} <small>{_place(row, ids)}</small></td>"
    cells += f'<td data-label="printed">{escape(row["printed"])}</td>'
    for name, heading in names.items():
        fitted = " <small>fitted</small>" if row["fitted"] and name == "recovered" else ""
        result = f"{_computed(row, name)} {badge(row[f'verdict_{name}'], True)}{fitted}"
        cells += f'<td data-label="{escape(heading)}">{result}</td>'
    return f"<tr>{cells}</tr>\n"


def _number_table(rows: pd.DataFrame, ids: bool, caption: str) -> str:
    """Neighbours that share a note make one body of the table, which ends with the note."""
    names = _distinct_sets(rows)
    if len(names) > 1:  # "stated" alone could be taken for what the paper prints
        names = {name: f"{heading} run" for name, heading in names.items()}
    head = "".join(f"<th>{escape(h)}</th>" for h in ["quantity", "printed", *names.values()])
    bodies = ""
    for remark, group in groupby(rows.to_dict("records"), _remark):
        lines = "".join(_number(row, names, ids) for row in group)
        note = f'<tr class="hr-note"><td colspan="{len(names) + 2}"{_LEFT}>{remark}</td></tr>'
        bodies += f"<tbody>{lines}{note if remark else ''}</tbody>"
    return scrolling(f"<table><thead><tr>{head}</tr></thead>{bodies}</table>", "compare", caption)


def _statement(row: Any, names: dict[str, str], ids: bool) -> str:
    """What the paper says, what we found under each parameter set, and a link to the test."""
    findings = {
        heading: f"{badge(row[f'verdict_{name}'], True)} {escape(row[f'found_{name}'])}"
        for name, heading in names.items()
    }
    lines = [escape(row["claim"])]
    if len(set(findings.values())) == 1:
        lines.append(findings.popitem()[1])
    else:
        for heading, text in findings.items():
            lines.append(f"<i>{escape(heading.capitalize())} parameters:</i> {text}")
    if row["note"]:
        lines.append(f"<i>{escape(row['note'])}</i>")

    *module, function = row["test"].split(".")
    details = [_place(row, ids)]
    if row["headline"]:
        details.append("a headline conclusion")
    if row["fitted"]:
        details.append("helped to choose our parameters")
    details.append(f'<a href="../{"/".join(module)}.py#{function}">the code of this test</a>')
    lines.append(f"<small>{' · '.join(details)}</small>")
    text = re.sub("(The paper says|We found)", r"<b>\1</b>", "<br>\n".join(lines))
    return f'<p class="hr-statement" style="margin:.7em 0">{text}</p>'


def _listed(rows: pd.DataFrame, ids: bool, caption: str) -> str:
    """The numbers as one table, and then each statement as a paragraph."""
    in_words = rows.reindex(columns=["test"], fill_value="").test != ""
    parts = [] if in_words.all() else [_number_table(rows[~in_words], ids, caption)]
    names = parameter_sets(rows)
    parts += [_statement(row, names, ids) for row in rows[in_words].to_dict("records")]
    return "\n".join(parts)


def compare(rows: pd.DataFrame, ids: bool = False, caption: str = "") -> Shown:
    """List rows of the ledger: what was printed, what was computed, the verdicts and the notes."""
    text = _plain(rows, _distinct_sets(rows))
    return Shown(f'<div class="hr-rows">{_listed(rows, ids, caption)}</div>', text)


def statements(rows: pd.DataFrame) -> Shown:
    """Fold rows of the ledger behind a sentence that counts their verdicts."""
    scores = {
        escape(heading): score_in_words(rows[f"verdict_{name}"].tolist())
        for name, heading in parameter_sets(rows).items()
    }
    if len(set(scores.values())) == 1:
        summary = f"<b>Checked against the paper:</b> {scores.popitem()[1]}."
    else:
        lines = [f"With the {heading} parameters, {words}." for heading, words in scores.items()]
        summary = "<br>".join(["<b>Checked against the paper.</b> ", *lines])
    listed = _listed(rows, False, "Printed and computed numbers.")
    html = f"<details><summary>{summary}</summary>{listed}</details>"
    return Shown(f'<div class="hr-rows">{html}</div>', _plain(rows, _distinct_sets(rows)))


def tally(rows: pd.DataFrame) -> pd.DataFrame:
    """Count the verdicts under each parameter set.

    A recovery's rows are in three parts: those fitted; those predicted, which were not fitted and
    which the stated parameters miss; and the rest, which say little about it either way.
    """
    counts = {}
    for name, heading in parameter_sets(rows).items():
        verdicts = rows[f"verdict_{name}"]
        if name == "recovered" and "verdict_printed" in rows and rows.fitted.any():
            predicted = is_evidence(rows)
            counts["recovered: fitted"] = verdicts[rows.fitted].value_counts()
            counts["recovered: predicted"] = verdicts[predicted].value_counts()
            counts["recovered: the rest"] = verdicts[~rows.fitted & ~predicted].value_counts()
        else:
            counts[heading] = verdicts.value_counts()
    frame = pd.DataFrame(counts).reindex(VERDICTS).dropna(how="all").dropna(how="all", axis=1)
    return frame.fillna(0).astype(int).T.rename_axis(columns=None)


def counts(rows: pd.DataFrame, prefix: str) -> dict[str, int]:
    """The counts that a chapter's summary quotes. To agree is to be exact or close, or to hold."""
    numbers = {prefix: len(rows), f"{prefix}_fitted": rows.fitted.sum()}
    for name, heading in parameter_sets(rows).items():
        verdicts = rows[f"verdict_{name}"]
        numbers[f"{prefix}_{heading}_exact"] = (verdicts == "exact").sum()
        numbers[f"{prefix}_{heading}_agree"] = verdicts.isin(AGREE).sum()
    return numbers
