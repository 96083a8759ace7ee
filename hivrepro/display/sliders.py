"""Figures with sliders, over curves that are computed beforehand."""

import io
import json
from base64 import b64encode
from html import escape
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from hivrepro.checks import Array
from hivrepro.display.figure_summary import outline
from hivrepro.display.tables import Shown, rounded


def explorer(
    curves: pd.DataFrame,
    y_label: str,
    description: str,
    start: dict[str, Any] | None = None,
    readout: pd.Series | None = None,
    colours: list[str] | None = None,
    note: str = "",
) -> Shown:
    """Precomputed curves with sliders. A viewer that runs no scripts shows the opening setting.

    Parameters
    ----------
    curves
        One column per curve. The last level of the index is the x axis, and each level before it
        is a slider, labelled by the level's name. Every combination must be present.
    y_label, description
        The label of the y axis, and the figure's text alternative.
    start
        The value at which each slider opens, by default its first. This baseline stays in view.
    readout
        A line of text for each combination of the sliders.
    colours
        A matplotlib colour for each curve; by default the palette's, in order.
    note
        Words for the bottom right corner, such as `inputs.label`.
    """
    levels = [curves.index.unique(level) for level in range(curves.index.nlevels)]
    full = curves.reindex(pd.MultiIndex.from_product(levels))
    if len(levels) < 2 or not np.isfinite(full.to_numpy(float)).all():
        raise ValueError("curves must have a finite value for every combination of its index")
    if colours is not None and len(colours) != curves.shape[1]:
        raise ValueError(f"colours must have {curves.shape[1]} values; got {len(colours)}")
    *sliders, x = levels
    values = full.to_numpy().reshape(-1, len(x), full.shape[1]).transpose(0, 2, 1)
    places = x.to_numpy(float)
    settings = full.index.droplevel(-1)[:: len(x)]
    if unknown := set(start or {}) - {level.name for level in sliders}:
        raise ValueError(f"start must name sliders, of {settings.names}; got {unknown}")
    controls = [_slider(level, (start or {}).get(level.name, level[0])) for level in sliders]
    baseline = np.ravel_multi_index([c["start"] for c in controls], [len(s) for s in sliders])
    data: dict[str, Any] = {
        "x": places.round(max(4, _decimals(np.ptp(places)))).tolist(),
        "xLabel": x.name,
        "yLabel": y_label,
        "description": description,
        "names": [str(name) for name in curves],
        "curves": values.round(_decimals(np.abs(values).max())).tolist(),
        "sliders": controls,
        "readout": None if readout is None else readout.loc[settings].tolist(),
    }
    picture, data["colours"] = _still(data, values[baseline], colours)
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    folder = resources.files("hivrepro.display")
    style, script = ((folder / f"sliders.{kind}").read_text("utf-8") for kind in ("css", "js"))
    words = "; ".join(f"{c['label']}: {c['values'][c['start']]}" for c in controls)
    html = (
        f'<div class="hr-explorer"><img alt="{escape(description)}" src="{picture}">'
        f"<p>{escape(words)}. The sliders need JavaScript; in Jupyter, run this cell.</p>"
        f'<style>{style}</style><script type="application/json">{payload}</script>'
        f"<script>{script}</script></div>"
    )
    text = _summary(data, values)
    if note:
        style = "text-align:right;font-size:.85em"
        html += f'<p class="hr-whose" style="{style}">{escape(note)}</p>'
        text += f"\n  {note}"
    return Shown(html, text)


def _decimals(extent: float) -> int:
    """The decimals that give four figures of an axis of this extent."""
    return 3 - int(np.floor(np.log10(extent or 1)))


def _slider(stops: pd.Index, start: Any) -> dict[str, Any]:
    """One slider. It opens at the stop that equals `start` to seven figures."""
    precise = [rounded(stop, 7) for stop in stops]
    if rounded(start, 7) not in precise:
        raise ValueError(f"start must be among the stops of {stops.name}, {precise}; got {start}")
    place = precise.index(rounded(start, 7))
    return {"label": stops.name, "values": [rounded(stop) for stop in stops], "start": place}


def _still(data: dict[str, Any], curves: Array, colours: list[str] | None) -> tuple[str, list[str]]:
    """A picture of one setting's curves, as a data URL, and the colour of each."""
    figure = Figure(figsize=(6.4, 3), layout="constrained")
    ax = figure.subplots()
    if colours:
        ax.set_prop_cycle(color=[to_hex(colour) for colour in colours])
    lines = ax.plot(data["x"], curves.T)
    ax.set(xlabel=data["xLabel"], ylabel=data["yLabel"])
    figure.legend(lines, data["names"], loc="outside right upper")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    # Black would vanish in a dark theme, so it stands for the colour of the text.
    colours = [to_hex(line.get_color()).replace("#000000", "currentColor") for line in lines]
    return f"data:image/png;base64,{b64encode(image.getvalue()).decode()}", colours


def _summary(data: dict[str, Any], values: Array) -> str:
    """What the sliders draw, in few enough figures for nbval to compare on any machine.

    Each curve is averaged over all but one axis at a time, so a change of order shows.
    """
    axes = [slider["label"] for slider in data["sliders"]] + [data["xLabel"]]
    shape = [len(slider["values"]) for slider in data["sliders"]] + [len(data["x"])]
    lines = [f"Sliders: {data['description']}"]
    for i, name in enumerate(data["names"]):
        curve = values[:, i].reshape(shape)
        for axis, label in enumerate(axes):
            means = np.moveaxis(curve, axis, 0).reshape(shape[axis], -1).mean(axis=1)
            lines.append(f"  {name}, by {label}: {outline(means)}")
    return "\n".join(lines)
