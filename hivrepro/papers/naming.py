"""The name by which a table or a figure says whose inputs it shows."""

from dataclasses import fields
from importlib import import_module
from numbers import Real
from typing import Any

#: A label lists at most this many of a reader's edits, so that it fits under a figure.
_LISTED_EDITS = 3


class Named:
    """The base of each paper's `Inputs`, whose module also defines `STATED` and `RECOVERED`.

    The name is worked out from the values, so it cannot be left behind by an edit.
    """

    @property
    def published(self) -> Any:
        """The inputs of the book's own run."""
        return import_module(type(self).__module__).RECOVERED

    @property
    def whose(self) -> str:
        """One word: "stated", "recovered" or "your"."""
        if self == import_module(type(self).__module__).STATED:
            return "stated"
        return "recovered" if self == self.published else "your"

    @property
    def label(self) -> str:
        """Words for a caption, such as "recovered inputs" or "your inputs (r = 7)"."""
        if self.whose != "your":
            return f"{self.whose} inputs"
        published = self.published
        edits = [
            _edit(field.name, getattr(self, field.name))
            for field in fields(published)
            if getattr(self, field.name) != getattr(published, field.name)
        ]
        if len(edits) > _LISTED_EDITS:
            edits = [*edits[:_LISTED_EDITS], f"and {len(edits) - _LISTED_EDITS} more"]
        return f"your inputs ({', '.join(edits)})"


def _edit(name: str, value: Any) -> str:
    if isinstance(value, Real):
        return f"{name} = {float(value):g}"
    return f"{name} = {value}" if isinstance(value, str | None) else f"{name} changed"
