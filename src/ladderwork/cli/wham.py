"""`ladderwork wham`: a PMF from another program's umbrella windows."""

import logging
import math
import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ladderwork.errors import InputError, LadderworkError
from ladderwork_analysis.constants import BOLTZMANN, KCAL

if TYPE_CHECKING:
    import numpy as np

    from ladderwork.readers.metadata import Window
    from ladderwork_analysis.pmf import Pmf

logger = logging.getLogger(__name__)
MOST_BINS = 100_000
_PLOT_FORMATS = (".png", ".svg", ".pdf")


class Method(StrEnum):
    WHAM = "wham"
    MBAR = "mbar"


class EnergyUnit(StrEnum):
    KJ = "kJ/mol"
    KCAL = "kcal/mol"
    KT = "kT"

    def thermal_energy(self, temperature: float) -> float:
        kT = BOLTZMANN * temperature
        return {"kJ/mol": kT, "kcal/mol": kT / KCAL, "kT": 1.0}[self]


def wham(
    metadata: Annotated[Path, typer.Argument(help="Lines of `series centre spring`.")],
    temperature: Annotated[float, typer.Option(help="In K.")],
    bins: Annotated[int, typer.Option(min=1, max=MOST_BINS)],
    low: Annotated[str, typer.Option("--min", help="In the series' unit; `-pi` is understood.")],
    high: Annotated[str, typer.Option("--max")],
    energy_unit: Annotated[
        EnergyUnit, typer.Option(case_sensitive=False, help="Of the springs and of the output.")
    ],
    periodic: Annotated[bool, typer.Option("--periodic", help="The period is max − min.")] = False,
    method: Annotated[Method, typer.Option(case_sensitive=False)] = Method.WHAM,
    column: Annotated[
        str | None, typer.Option(help="The variable's name or number; else the first but time.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Also draw a PNG, SVG or PDF.")] = None,
) -> None:
    """Print the PMF of umbrella windows, ½·spring·(x − centre)², as CSV."""
    import numpy as np

    from ladderwork.readers.metadata import read_metadata
    from ladderwork_analysis import wham as estimators
    from ladderwork_analysis.pool import Gap

    edges = np.linspace(_bound(low, "--min"), _bound(high, "--max"), bins + 1)
    if edges[0] >= edges[-1]:
        raise InputError("--max", f"{high} is not above --min", "give the lower end first")
    if not 0 < temperature < math.inf:
        raise InputError("--temperature", f"{temperature:g} is not above 0 K", "give it in kelvin")
    if plot and plot.suffix.lower() not in _PLOT_FORMATS:
        fix = "end it in " + " or ".join(_PLOT_FORMATS)
        raise InputError("--plot", f"`{plot.name}` names no known format", fix)
    windows = read_metadata(metadata)
    for window in windows:
        if window.temperature and abs(window.temperature - temperature) > 0.5:
            problem = f"ran at {window.temperature:g} K, not at --temperature {temperature:g}"
            fix = "list windows of that one temperature"
            raise InputError(f"line {window.line}", problem, fix, str(metadata))
    name, samples = _read_series(windows, column)
    period = edges[-1] - edges[0] if periodic else None
    _check_range(np.concatenate(samples), edges, period)
    springs = [estimators.Spring(window.centre, window.spring, period) for window in windows]
    estimate = estimators.wham if method is Method.WHAM else estimators.binless_wham
    try:
        pmf = estimate(samples, springs, energy_unit.thermal_energy(temperature), edges, period)
    except Gap as gap:
        raise LadderworkError(_describe(gap.groups, windows)) from None
    if plot:
        _draw(pmf, name, energy_unit, plot)
    print(f"{name},free_energy,error")
    for row in zip(pmf.centres[0].round(12), pmf.free_energy, pmf.error, strict=True):
        print(",".join(f"{value:.8g}" if np.isfinite(value) else "" for value in row))


def _bound(text: str, option: str) -> float:
    from ladderwork.readers.hills import parse_bound

    if (value := parse_bound(text)) is None:
        raise InputError(option, f"`{text}` is not a number", "give it in the unit of the series")
    return value


def _read_series(windows: "list[Window]", column: str | None) -> "tuple[str, list[np.ndarray]]":
    """The variable's name, if the files give one that is safe in a CSV, and its samples."""
    from ladderwork.readers.columns import read_columns

    name = ""
    samples: list[np.ndarray] = []
    for window in windows:
        table = read_columns(window.series)
        # The first file's choice holds where another has the same columns in a different order.
        index = table.index(name if column is None and name in table.names else column)
        if not samples and table.names:
            name = table.names[index]
        if not samples and column is None and table.rows.shape[1] > 2:
            logger.info("Reading column %s; --column chooses another.", name or index + 1)
        samples.append(table.values(index))
    return name if re.fullmatch(r"\w[\w.()/ -]*", name) else "x", samples


def _check_range(values: "np.ndarray", edges: "np.ndarray", period: float | None) -> None:
    outside = int(((values < edges[0]) | (values > edges[-1])).sum())
    found = f"the samples run from {values.min():g} to {values.max():g}"
    if not period and outside == len(values):
        raise InputError("--min", f"no sample is in range: {found}", "use the unit of the series")
    if outside:
        fate = "were wrapped into it" if period else "are in no bin"
        logger.warning("%d of %d samples lie outside the range and %s.", outside, len(values), fate)


def _describe(groups: list[list[int]], windows: "list[Window]") -> str:
    spans = sorted(sorted(windows[k].centre for k in group) for group in groups)
    parts = [f"{s[0]:g} to {s[-1]:g}" if len(s) > 1 else f"{s[0]:g}" for s in spans]
    return (
        f"the windows at {' and at '.join(parts)} do not overlap.\n"
        "  Fix: add windows between them, or check the units of the centres and springs."
    )


def _draw(pmf: "Pmf", name: str, unit: str, path: Path) -> None:
    from ladderwork_analysis.plots.curves import Curve, draw_curves

    curve = Curve("", pmf.centres[0], pmf.free_energy, pmf.error)
    try:
        draw_curves([curve], name, f"free energy ({unit})").savefig(path, dpi=150)
    except OSError as error:
        problem = f"`{path}` cannot be written: {error.strerror}"
        raise InputError("--plot", problem, "choose a folder that exists") from None
