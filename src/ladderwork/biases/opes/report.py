"""What the report says of an OPES bias: its method, how it settled, and where it fell short."""

import math

import numpy as np
import pandas as pd

from ladderwork.biases.course import Course
from ladderwork.biases.gridded import shown
from ladderwork.biases.opes.potential import HIGHEST, OpesPotential
from ladderwork.findings import Findings, citations
from ladderwork.variables.separation import Separation
from ladderwork_analysis.hills.opes import STRETCHES, Density, stretch_of
from ladderwork_analysis.plots.curves import Curve, draw_curves
from ladderwork_analysis.plots.figure import axis_label

MOMENTS = (0.125, 0.25, 0.5, 1.0)  # of the run, at which the bias is shown
SELDOM = 0.2  # of an even share of the samples
MOST_SPENT = 0.15  # of a range. Its ends often lie in a repulsive wall.


def report_opes(course: Course, findings: Findings) -> None:
    bias = course.felt
    assert isinstance(bias, OpesPotential)
    _describe(bias, course, findings)
    if bias.learners[course.reference].memory:
        _report_bias(bias, course, findings)
    warn_of_barrier(course, findings)


def _describe(bias: OpesPotential, course: Course, findings: Findings) -> None:
    learner, cvs = bias.learners[course.reference], course.campaign.cvs
    walkers = len(learner.visited)
    findings.method(
        f"Each rung learnt its own OPES bias on {', '.join(bias.cvs)}, with a barrier of "
        f"{findings.energy_text(learner.barrier)} and a kernel every "
        f"{bias.interval * course.production.header.timestep:g} ps"
        + (f" from each of {walkers} walkers." if walkers > 1 else "."),
        citations.OPES,
    )
    if learner.memory:
        first, last = (
            ", ".join(shown(w, cvs[name].unit) for name, w in zip(bias.cvs, each, strict=True))
            for each in (learner.first_widths, learner.widths)
        )
        findings.method(
            f"Kernels had σ₀ = {first} and ended {last} wide. Earlier kernels lost weight for as "
            "long as no walker had covered the range."
        )
    for name, (wall, _) in bias.walls.items():
        ends = f"{wall.lower:g} and {shown(wall.upper or 0.0, cvs[name].unit)}"
        findings.method(f"Walls kept {name} between {ends}.")
    findings.method(
        "Each sample was weighted by the bias as it was then, less its offset c(t).",
        citations.REWEIGHTING,
    )


def _along(density: Density, axis: int) -> np.ndarray:
    """The bias at each cell of one axis: the highest along the others."""
    cells = density.grid.on_cells(density.bias)
    return np.asarray(cells.max(axis=tuple(n for n in range(cells.ndim) if n != axis)))


def _report_bias(bias: OpesPotential, course: Course, findings: Findings) -> None:
    run = course.production
    length = run.iterations * run.header.steps_per_iteration
    wanted, seen = [math.ceil(share * length) for share in MOMENTS], {}
    for last, density in bias.replay(run, course.reference):
        while wanted and wanted[0] <= last:
            time = wanted.pop(0) * run.header.timestep
            seen[time] = [_along(density, n) for n in range(len(bias.cvs))]
    for n, (name, axis) in enumerate(zip(bias.cvs, bias.grid.axes, strict=True)):
        tables = [
            pd.DataFrame({"time": time, name: axis.centres, "bias": each[n]})
            for time, each in seen.items()
        ]
        findings.table(f"opes_bias_{name}", pd.concat(tables))
        curves = [
            Curve(f"{time:.4g} ps", axis.centres, findings.shown(-each[n]))
            for time, each in seen.items()
        ]
        label = axis_label(name, course.campaign.cvs[name].unit)
        findings.figure(
            f"opes_bias_{name}",
            draw_curves(curves, label, f"minus the bias ({findings.energy_unit})", by_rung=True),
            f"Minus the reference rung's OPES bias along {name}, as the run went on"
            + ", at its lowest along the other variables" * (len(bias.cvs) > 1)
            + ". It takes the shape of the free energy, and is level where that exceeds `barrier` "
            "or no walker has been.",
        )


def warn_of_barrier(course: Course, findings: Findings) -> None:
    """Where the bias has no more to give and walkers still stay away."""
    bias = course.felt
    assert isinstance(bias, OpesPotential)
    learner = bias.learners[course.reference]
    for n, (name, axis) in enumerate(zip(bias.cvs, bias.grid.axes, strict=True)):
        values = course.production.values(name)[course.first :]
        visits = np.bincount(
            stretch_of(axis, values[:, bias.rungs == course.reference].ravel()), None, STRETCHES
        )
        lowest = np.full(STRETCHES, np.inf)
        np.minimum.at(lowest, stretch_of(axis, axis.centres), _along(learner, n))
        spent = (lowest < learner.kT - learner.barrier) & (visits < SELDOM * visits.mean())
        edges = np.linspace(axis.low, axis.high, STRETCHES + 1)
        if isinstance(variable := course.campaign.cvs[name], Separation):
            spent &= edges[:-1] >= variable.contact
        if spent.mean() <= MOST_SPENT:
            continue
        ends = edges[np.flatnonzero(np.diff(spent, prepend=False, append=False))].reshape(-1, 2)
        places = " and ".join(f"from {a:.4g} to {shown(b, variable.unit)}" for a, b in ends)
        higher = min(2 * learner.barrier, HIGHEST * min(each.kT for each in bias.learners))
        findings.warn(
            f"Walkers seldom or never had {name} {places}, although the OPES bias is at its limit "
            "there. Unless the run is still too short to have got there, the free energy lies "
            "above `bias.barrier`, and running longer will hardly help. If you need that part, "
            f"write `barrier: {int(higher)} kJ/mol` in a campaign with a new name."
        )
