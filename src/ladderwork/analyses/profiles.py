"""A campaign's free energy on a grid of its variables, by MBAR and by WHAM."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ladderwork.analyses import citations
from ladderwork.analyses.convergence import LONGER
from ladderwork.analyses.findings import Findings
from ladderwork.biases.windows import Windows
from ladderwork_analysis.plots.curves import Curve, draw_curves
from ladderwork_analysis.plots.figure import axis_label
from ladderwork_analysis.plots.surface import draw_surface
from ladderwork_analysis.pmf import Pmf, bin_centres, binned_pmf
from ladderwork_analysis.pool import Gap, Pool
from ladderwork_analysis.wham import wham

if TYPE_CHECKING:
    from ladderwork.stages.pool import Evidence

MOST_RMS_ERRORS = 2  # between the halves' profiles
MOST_EMPTY = 1 / 3  # of a profile's bins
LEAST_SHARED = 0.8  # of the probability, in bins that both halves sampled


@dataclass(frozen=True)
class Grid:
    """Bins over some variables, in the unbiased ensemble of one rung."""

    evidence: "Evidence"
    cvs: Sequence[str]
    edges: list[np.ndarray]
    rung: int

    @classmethod
    def over(
        cls,
        evidence: "Evidence",
        cvs: Sequence[str],
        bins: Sequence[int],
        ranges: Sequence[tuple[float, float]] | None = None,
        rung: int | None = None,
    ) -> "Grid":
        edges = []
        for axis, (cv, count) in enumerate(zip(cvs, bins, strict=True)):
            whole = (-180.0, 180.0) if evidence.campaign.cvs[cv].periodic else None
            span = ranges[axis] if ranges else whole
            edges.append(np.histogram_bin_edges(evidence.values(cv, rung), count, span))
        return cls(evidence, cvs, edges, evidence.reference if rung is None else rung)

    @property
    def kT(self) -> float:
        return 1 / self.evidence.rungs[self.rung].beta

    @property
    def labels(self) -> list[str]:
        return [axis_label(cv, self.evidence.campaign.cvs[cv].unit) for cv in self.cvs]

    @property
    def _periods(self) -> list[float | None]:
        return [360.0 if self.evidence.campaign.cvs[cv].periodic else None for cv in self.cvs]

    def mbar(self, pool: Pool | None = None, zero: np.ndarray | None = None) -> Pmf:
        """From every state of `pool`, by default the campaign's; all NaN across a gap."""
        evidence = self.evidence
        try:
            pool = pool or evidence.pool
        except Gap:
            unknown = np.full([len(axis) - 1 for axis in self.edges], np.nan)
            return Pmf([bin_centres(axis) for axis in self.edges], unknown, unknown)
        values = [evidence.values(cv, self.rung) for cv in self.cvs]
        logs = [
            evidence.campaign.cvs[cv].log_jacobian(each)
            for cv, each in zip(self.cvs, values, strict=True)
        ]
        return binned_pmf(
            pool,
            values,
            self.edges,
            self.kT,
            periods=self._periods,
            jacobian=np.exp(np.sum(logs, axis=0)),
            zero=zero,
            target=evidence.target(self.rung),
        )

    def wham(self) -> Pmf | None:
        """From this rung's samples alone. None across a gap, or under any bias but windows."""
        cv, samples, biases = self.cvs[0], [], []
        for part, k in self.evidence.states:
            bias = part.bias
            if len(self.cvs) > 1 or (bias and not (isinstance(bias, Windows) and bias.cv == cv)):
                return None
            if part.run.states[k].rung == self.rung:
                samples.append(part.run.values(cv)[part.first :, k])
                biases.append(lambda s, b=bias, k=k: b.energy(k, {cv: s}) if b else 0 * s)
        edges, period = self.edges[0], self._periods[0]
        if not period and not np.histogram(np.concatenate(samples), edges)[0].any():
            return None
        try:
            found = wham(samples, biases, self.kT, edges, period)
        except Gap:
            return None
        jacobian = self.evidence.campaign.cvs[cv].log_jacobian(found.centres[0])
        return replace(found, free_energy=found.free_energy + self.kT * jacobian)

    def table(self, pmf: Pmf) -> pd.DataFrame:
        places = np.meshgrid(*pmf.centres, indexing="ij")
        columns = dict(zip(self.cvs, places, strict=True))
        columns |= {"free_energy": pmf.free_energy, "error": pmf.error}
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})

    def aligned(self, other: Pmf, onto: Pmf) -> Pmf:
        """`other`, shifted to hold the same probability as `onto` in the bins that both have."""
        both = np.isfinite(other.free_energy + onto.free_energy)
        if not both.any():
            return other
        first, second = (np.logaddexp.reduce(-p.free_energy[both] / self.kT) for p in (other, onto))
        return replace(other, free_energy=other.free_energy + self.kT * (first - second))


def curve(label: str, pmf: Pmf, findings: Findings, *, dashed: bool = False) -> Curve:
    energy, error = findings.shown(pmf.free_energy), findings.shown(pmf.error)
    if dashed:
        return Curve(label, pmf.centres[0], energy, style="dashed")
    return Curve(label, pmf.centres[0], energy, error)


def own_curve(pmf: Pmf, findings: Findings) -> Curve:
    label = "MBAR, all states" if findings.equilibrium else "histogram, not equilibrium"
    return curve(label, pmf, findings)


def wham_curve(grid: Grid, pmf: Pmf, findings: Findings) -> tuple[Pmf, Curve] | None:
    """The check of `pmf` by WHAM, if there is one."""
    if not findings.equilibrium or (found := grid.wham()) is None:
        return None
    findings.method("WHAM on the samples of one rung served as a check.", citations.WHAM)
    found = grid.aligned(found, pmf)
    return found, curve("WHAM, this rung only", found, findings, dashed=True)


def report_pmf(grid: Grid, name: str, findings: Findings) -> None:
    """The table, the figure and the test of one profile or surface."""
    pmf, along = grid.mbar(), " and ".join(grid.cvs)
    findings.table(name, grid.table(pmf))
    empty = np.isnan(pmf.free_energy)
    if empty.all():
        findings.test(
            f"PMF along {along}",
            False,
            "no bin has a value",
            "connected samples within the range",
            f"Check the range against the variable's histogram, or {LONGER}",
        )
        return
    _test_halves(grid, pmf, findings)
    # A surface is mostly empty even when all is well; a profile that is may be trapped.
    if len(grid.cvs) == 1:
        findings.test(
            f"Coverage of the PMF along {along}",
            empty.mean() <= MOST_EMPTY,
            f"{empty.sum()} of {empty.size} bins were not sampled",
            f"at most {MOST_EMPTY:.0%}",
            "The run may be trapped: bias this variable or widen the ladder, in a campaign with "
            "a new name. If the rest cannot matter, narrow the PMF's `range`.",
        )
    if empty.any():
        findings.warn(f"{empty.sum()} of the {empty.size} bins of `{name}` were not sampled.")
    rung, unit = grid.evidence.rungs[grid.rung], findings.energy_unit
    where = f"{rung.temperature:g} K" + (f" and λ = {rung.scaling:.3g}" * (rung.scaling != 1))
    caption = f"Unbiased free energy along {along} at {where}, from its lowest bin."
    if len(grid.cvs) == 2:
        panels = {f"free energy ({unit})": findings.shown(pmf.free_energy)}
        if np.isfinite(pmf.error).any():
            panels[f"standard error ({unit})"] = findings.shown(pmf.error)
        figure = draw_surface(pmf.centres, panels, grid.labels)
        findings.figure(name, figure, f"{caption} Blank bins were not sampled.")
        return
    curves = [own_curve(pmf, findings)]
    if check := wham_curve(grid, pmf, findings):
        curves.append(check[1])
    figure = draw_curves(curves, grid.labels[0], f"free energy ({unit})")
    figure.axes[0].set_xlim(*grid.edges[0][[0, -1]])
    findings.figure(name, figure, f"{caption} The band is one standard error.")


def _test_halves(grid: Grid, whole: Pmf, findings: Findings) -> None:
    measured, passed = "the halves have no bins with errors in common", False
    if halves := grid.evidence.pool.half_pools:
        first, second = (grid.mbar(half) for half in halves)
        spread = np.hypot(first.error, second.error)
        both = spread > 0
        if both.any():
            change = (first.free_energy - second.free_energy)[both]
            change -= np.average(change, weights=spread[both] ** -2)
            rms = np.sqrt(np.mean((change / spread[both]) ** 2))
            probability = np.nan_to_num(np.exp(-whole.free_energy / grid.kT))
            shared = probability[both].sum() / probability.sum()
            measured = f"{rms:.1f} errors rms apart, over {shared:.0%} of the probability"
            passed = rms <= MOST_RMS_ERRORS and shared >= LEAST_SHARED
    place = "" if grid.rung == grid.evidence.reference else f" at rung {grid.rung}"
    findings.test(
        f"Halves of the PMF along {' and '.join(grid.cvs)}{place}",
        passed,
        measured,
        f"at most {MOST_RMS_ERRORS}, over at least {LEAST_SHARED:.0%}",
        f"Use fewer bins, or {LONGER}",
    )
