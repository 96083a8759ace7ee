"""Say in a few rounded lines what a figure draws, so that nbval can compare it.

The summary holds the data, labels, colours and order, what is hidden, and any limits and formats
that were set. It leaves out whatever matplotlib chooses for itself, such as automatic limits and
ticks, which may change between its versions.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.category import StrCategoryLocator
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.text import Annotation
from matplotlib.ticker import FixedLocator, LogFormatter, ScalarFormatter

from hivrepro.checks import Array, Values
from hivrepro.display.tables import rounded

_LISTED = 12  # a series this short is given whole
_BLOCKS = 6  # a longer one is given as the means of this many parts, and its highest value


def _floats(values: Values) -> Array:
    """An array in which whatever matplotlib has masked is NaN."""
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def outline(values: Values, log: bool = False) -> str:
    """A series in order, to three figures of its largest value; with `log`, to about 2% each."""
    series = _floats(values).ravel()
    drawn = np.isfinite(series) & (series > 0 if log else True)
    series = np.log10(np.maximum(series[drawn], 1e-12)) if log else series[drawn]
    if series.size == 0:
        return "nothing"
    largest = float(f"{max(np.abs(series).max(), 1e-6):.6g}")
    decimals = 2 if log else 2 - int(np.floor(np.log10(largest)))

    def write(value: float) -> str:
        # The offset keeps round numbers such as 0.125 away from a tie, which noise would decide.
        return rounded(round(float(value) + 0.0137 * 10.0**-decimals, decimals), 7)

    prefix = "log " if log else ""
    if series.size <= _LISTED:
        return prefix + " ".join(map(write, series))
    means = " ".join(write(part.mean()) for part in np.array_split(series, _BLOCKS))
    return f"{prefix}{means}, top {write(series.max())}"


def summarise(figure: Any) -> str:
    """Describe every panel of a figure, and everything drawn in it."""
    lines = ["Figure", *(f"text {text.get_text()!r}" for text in figure.texts)]
    lines += map(_legend, figure.legends)
    for ax in figure.axes:
        lines.append(f"panel {' '.join(map(ax.get_title, ['left', 'center', 'right'])).strip()!r}")
        lines += [f"  {line}" for line in (*_axes(ax), *_data(ax), *_words(ax), *_hidden(ax))]
    return "\n".join(lines)


def _axes(ax: Any) -> Iterator[str]:
    for name, axis, automatic in (
        ("x", ax.xaxis, ax.get_autoscalex_on()),
        ("y", ax.yaxis, ax.get_autoscaley_on()),
    ):
        parts = [repr(axis.get_label_text())] if axis.get_label_text() else []
        if axis.get_inverted():
            parts.append("reversed")
        if axis.get_scale() != "linear":
            parts.append(f"scale {axis.get_scale()}")
        if not automatic:
            parts.append(f"limits {outline(axis.get_view_interval(), axis.get_scale() == 'log')}")
        parts.append(_tick_format(axis))
        if any(parts):
            yield f"{name} axis {' '.join(parts).strip()}"


def _tick_format(axis: Any) -> str:
    """The labels of ticks that were chosen, or else a sample of any format that was."""
    formatter = axis.get_major_formatter()
    if isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator):
        return " | ".join(tick.get_text() for tick in axis.get_ticklabels())
    if isinstance(formatter, LogFormatter):
        return ""
    if isinstance(formatter, ScalarFormatter):
        formatter.format_ticks(axis.get_majorticklocs())  # which settles any common factor
        return f"times {formatter.get_offset()}" if formatter.get_offset() else ""
    return f"writes 1 and 1000 as {formatter(1, 0)!r} and {formatter(1000, 1)!r}"


def _hidden(ax: Any) -> Iterator[str]:
    """Whatever is in the panel but cannot be seen."""
    if not ax.get_visible():
        yield "hidden: the whole panel"
    drawn = [*ax.lines, *ax.images, *ax.collections, *ax.patches, *ax.texts]
    for place, artist in enumerate([*drawn, ax.xaxis, ax.yaxis, ax.get_legend()]):
        if artist and (not artist.get_visible() or np.array_equal(artist.get_alpha(), 0)):
            yield f"hidden: item {place}, a {type(artist).__name__}"


def _points(ax: Any, points: Values) -> str:
    x, y = _floats(points).reshape(-1, 2).T
    return f"x {outline(x, ax.get_xscale() == 'log')}; y {outline(y, ax.get_yscale() == 'log')}"


def _name(artist: Any) -> str:
    """An artist's label, if it has one, and its colour."""
    label = str(artist.get_label())
    colours = artist.get_facecolor() if hasattr(artist, "get_facecolor") else artist.get_color()
    if np.ndim(colours) == 2:
        colours = colours[0] if len(colours) else "none"
    return to_hex(colours) if label[:1] in ("", "_") else f"{label!r} {to_hex(colours)}"


def _data(ax: Any) -> Iterator[str]:
    for line in ax.lines:
        style = f"{line.get_linestyle()}{line.get_marker()}".replace("None", "")
        yield f"line {_name(line)} {style}: {_points(ax, line.get_xydata())}"

    for image in ax.images:
        yield f"image: {_grid(image.get_array())}"
    for shapes in ax.collections:
        if isinstance(shapes, QuadMesh):
            yield f"mesh: {_points(ax, shapes.get_coordinates())}; {_grid(shapes.get_array())}"
        elif isinstance(shapes, PathCollection):
            yield f"points {_name(shapes)}: {_points(ax, shapes.get_offsets())}"
        else:
            corners = [np.empty((0, 2)), *(path.vertices for path in shapes.get_paths())]
            yield f"shapes {_name(shapes)}: {_points(ax, np.concatenate(corners))}"

    in_bars = set()
    for bars in ax.containers:
        if hasattr(bars, "datavalues") and len(bars):
            in_bars.update(bars)
            centres = _points(ax, [bar.get_center() for bar in bars])
            name = f"{bars.get_label()!r} {to_hex(bars[0].get_facecolor())}"
            yield f"bars {name}: {outline(bars.datavalues)}; centres {centres}"
    for patch in ax.patches:
        if patch not in in_bars:
            # Only the extent, as a band is a polygon in some versions and a rectangle in others.
            corners = patch.get_patch_transform().transform(patch.get_path().vertices)
            yield f"patch {_name(patch)}: {_points(ax, [corners.min(0), corners.max(0)])}"


def _grid(values: Values) -> str:
    cells = _floats(values)
    return f"by rows {outline(cells)}; by columns {outline(cells.T)}"


def _words(ax: Any) -> Iterator[str]:
    for text in ax.texts:
        if not isinstance(text, Annotation):
            yield f"text {text.get_text()!r}: {_place(ax, text.get_position())}"
        elif text.arrow_patch is None:
            yield f"text {text.get_text()!r}: {_place(ax, text.xy)}"
        else:
            head = type(text.arrow_patch.get_arrowstyle()).__name__
            ends = f"from {_place(ax, text.get_position())} to {_place(ax, text.xy)}"
            yield f"arrow {head} {text.get_text()!r}: {ends}"
    if ax.get_legend():
        yield _legend(ax.get_legend())


def _place(ax: Any, point: Any) -> str:
    return f"({outline(ax.convert_xunits(point[0]))}, {outline(ax.convert_yunits(point[1]))})"


def _legend(legend: Any) -> str:
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return "legend " + ", ".join(f"{text.get_text()!r} {_name(key)[-7:]}" for text, key in entries)
