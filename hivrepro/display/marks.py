"""How a verdict looks, the number that it judges, and the name of the inputs behind it."""

import pandas as pd

from hivrepro.verdicts import VERDICTS, last_digit

#: Each verdict's mark and tint. Tints are inline and translucent, to suit any viewer and theme.
_GREEN = "rgba(0,158,115,.2)"
_BLUE = "rgba(86,180,233,.3)"
_ORANGE = "rgba(213,94,0,.25)"
_BADGES = {
    "exact": ("✓", _GREEN),
    "close": ("≈", _BLUE),
    "differs": ("✗", _ORANGE),
    "holds": ("✓", _GREEN),
    "depends": ("◐", "rgba(240,200,40,.3)"),
    "fails": ("✗", _ORANGE),
    "unavailable": ("–", "rgba(128,128,128,.2)"),
}
#: What a tally says of one row and of several, for statements and then for numbers.
_PREDICATES = {
    "statement": {
        "holds": ("holds", "hold"),
        "depends": ("depends on the reading", "depend on the reading"),
        "fails": ("fails", "fail"),
    },
    "number": {
        "exact": ("is exact", "are exact"),
        "close": ("is close", "are close"),
        "differs": ("differs", "differ"),
    },
    "item": {"unavailable": ("cannot be checked", "cannot be checked")},
}


def parameter_sets(rows: pd.DataFrame) -> dict[str, str]:
    """The parameter sets in `rows`, as {column suffix: heading}."""
    if rows.empty:
        raise ValueError("rows must hold at least one row of the ledger")
    names = [column.removeprefix("with_") for column in rows if column.startswith("with_")]
    return {name: "stated" if name == "printed" else name.replace("_", " ") for name in names}


def badge(verdict: str, words: bool) -> str:
    """A verdict's tinted mark, with or without its name."""
    mark, tint = _BADGES[verdict]
    label = f"{mark} {verdict}" if words else mark
    name = "" if words else f' role="img" aria-label="{verdict}" title="{verdict}"'
    style = f"background-color:{tint};padding:0 .3em;white-space:nowrap"
    return f'<span class="hr-verdict hr-{verdict}" style="{style}"{name}>{label}</span>'


def score(verdicts: list[str]) -> str:
    """How many there are of each verdict, with its mark. This is the key to a table's marks."""
    return ", ".join(f"{verdicts.count(v)} {badge(v, True)}" for v in VERDICTS if v in verdicts)


def score_in_words(verdicts: list[str]) -> str:
    """The same count as words, such as "3 statements hold and 1 fails; 1 number is exact"."""
    parts = []
    for noun, predicates in _PREDICATES.items():
        clauses: list[str] = []
        for verdict, (singular, plural) in predicates.items():
            count = verdicts.count(verdict)
            if count == 0:
                continue
            subject = f"{count} {noun}" if count == 1 else f"{count} {noun}s"
            predicate = singular if count == 1 else plural
            clauses.append(f"{count if clauses else subject} {predicate}")
        if clauses:
            parts.append(_as_a_list(clauses))
    return "; ".join(parts)


def _as_a_list(clauses: list[str]) -> str:
    *earlier, last = clauses
    return f"{', '.join(earlier)} and {last}" if earlier else last


def like_printed(value: float, printed: str) -> str:
    """A result, to one more digit than was printed."""
    decimals = max(0, 1 - last_digit(printed).adjusted())
    if decimals == 1 and value == round(value):
        decimals = 0
    return f"{round(float(f'{value:.10g}'), decimals) + 0.0:.{decimals}f}"
