"""Structural alphabets: letters against time, their populations, and maps of values by letter."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ladderwork_analysis.plots.figure import new_figure
from ladderwork_analysis.timeseries import Estimate

_MOST_TICKS = 40
_UNASSIGNED, _RARE = (0.93, 0.93, 0.93), (0.0, 0.0, 0.0)


def _name_ticks(axis: Axis, names: Sequence[str], rotation: float = 0) -> None:
    every = -(-len(names) // _MOST_TICKS)
    axis.set_ticks(range(0, len(names), every), names[::every], rotation=rotation, size="small")


def draw_history(
    times: np.ndarray, codes: np.ndarray, places: Sequence[str], letters: Sequence[str]
) -> Figure:
    """`codes`, (times, places), index `letters`, the last of which means unassigned."""
    figure, axes = new_figure(size=(7.5, 4.8))
    pairs = mpl.colormaps["tab20"](np.arange(20))[:, :3]
    palette = [*pairs[::2], *pairs[1::2]]
    counts = np.bincount(codes.ravel(), minlength=len(letters))
    common = [k for k in np.argsort(-counts[:-1], kind="stable") if counts[k]]
    colours = np.full((len(letters), 3), _RARE)
    colours[-1] = _UNASSIGNED
    for k, colour in zip(common, palette, strict=False):
        colours[k] = colour
    key = {letters[k]: colours[k] for k in [*sorted(common[: len(palette)]), -1]}
    key |= {"other": np.array(_RARE)} if len(common) > len(palette) else {}
    half = (np.diff(times).mean() if len(times) > 1 else times[0]) / 2
    # The times need not be even, but the image's columns are.
    even = np.linspace(times[0], times[-1], len(times))
    nearest = np.interp(even, times, np.arange(len(times))).round().astype(int)
    extent = times[0] - half, times[-1] + half, len(places) - 0.5, -0.5
    axes.imshow(colours[codes[nearest].T], aspect="auto", interpolation="nearest", extent=extent)
    _name_ticks(axes.yaxis, places)
    axes.set(xlabel="time (ps)")
    figure.legend([Patch(fc=c) for c in key.values()], list(key), loc="outside right center")
    return figure


def draw_populations(letters: Sequence[str], sets: Mapping[str, Estimate]) -> Figure:
    figure, axes = new_figure(size=(7.5, 4.0))
    width = 0.8 / len(sets)
    for k, (label, (value, error)) in enumerate(sets.items()):
        places = np.arange(len(letters)) + (k - (len(sets) - 1) / 2) * width
        axes.bar(places, value, width, yerr=error, label=label)
    _name_ticks(axes.xaxis, letters, 90)
    axes.set(xlabel="class", ylabel="population")
    axes.legend()
    return figure


def draw_map(
    values: np.ndarray, rows: Sequence[str], columns: Sequence[str], labels: tuple[str, str, str]
) -> Figure:
    """`labels` are of the rows, the columns and the values. What is not finite stays blank."""
    figure, axes = new_figure(size=(7.5, 5.5))
    image = axes.imshow(np.ma.masked_invalid(values), aspect="auto", interpolation="nearest")
    _name_ticks(axes.xaxis, columns, 90 if len(columns[0]) > 1 else 0)
    _name_ticks(axes.yaxis, rows)
    axes.set(ylabel=labels[0], xlabel=labels[1])
    figure.colorbar(image, label=labels[2])
    return figure
