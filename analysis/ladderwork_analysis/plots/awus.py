"""The rounds of adaptive windowed umbrella sampling."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ladderwork_analysis.plots.curves import Curve, add_curves
from ladderwork_analysis.plots.figure import new_figure, save


def draw_rounds(
    tables: Sequence[pd.DataFrame], names: Sequence[str], label: str, unit: str = "kJ/mol"
) -> Figure:
    """Each round's PMF and fit above its residual; tables as for `draw_round`, in `unit`."""
    figure, (top, bottom) = new_figure(2, 1, (6.4, 5.2), sharex=True, height_ratios=(2, 1))
    pmfs, residuals = [], []
    for name, table in zip(names, tables, strict=True):
        s, error = table["s"].to_numpy(), table["error"].to_numpy()
        pmfs.append(Curve(name, s, table["free_energy"].to_numpy(), error))
        residuals.append(Curve("", s, table["residual"].to_numpy(), error))
    add_curves(top, pmfs)
    lines = [line for line in top.get_lines() if line.get_linestyle() == "-"]
    for table, line in zip(tables, lines, strict=True):
        for side in sorted({"from_low", "from_high"} & set(table)):
            top.plot(table["s"], table[side], ":", color=line.get_color(), lw=1)
    # The fit's repulsive wall would otherwise set the scale.
    top.set_ylim(top.get_ylim())
    for table, line in zip(tables, lines, strict=True):
        top.plot(table["s"], table["fit"], "--", color=line.get_color(), lw=1)
    add_curves(bottom, residuals)
    bottom.axhline(0, color="0.6", lw=0.8)
    sides = ", dotted: windows from each end" * any("from_low" in table for table in tables)
    top.set(ylabel=f"PMF ({unit})", title=f"solid: WHAM, dashed: fit{sides}")
    bottom.set(xlabel=label, ylabel=f"residual ({unit})")
    return figure


def draw_round(table: pd.DataFrame, label: str, path_without_suffix: Path) -> None:
    """Save one round as PNG and SVG.

    `table` has the columns s, free_energy, error, fit and residual, in kJ/mol. `label` names the
    variable with its unit.
    """
    save(draw_rounds([table], [""], label), path_without_suffix)
