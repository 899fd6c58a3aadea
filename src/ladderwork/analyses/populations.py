"""Free energies between parts of the reference ensemble, and a structure for each part."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import mdtraj
import numpy as np
import pandas as pd

from ladderwork.analyses.convergence import LONGER, MOST_ERRORS_APART, RUN_LONGER, errors_apart
from ladderwork.analyses.findings import Findings
from ladderwork.analyses.frames import Frames, saved_atoms
from ladderwork.files import write_atomically
from ladderwork_analysis.clusters import medoid
from ladderwork_analysis.pool import FEWEST_SAMPLES, kish_size

if TYPE_CHECKING:
    from ladderwork.stages.pool import Evidence

MOST_CANDIDATES = 200


def report_populations(
    evidence: "Evidence", findings: Findings, what: str, members: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """`members` are masks over the pooled samples by name. Free energies are from the first."""
    names, kT = list(members), 1 / evidence.campaign.reference.beta
    # These stay null if the pool has a gap.
    for k, name in enumerate(names):
        findings.result(f"{name}_population", None, None, "")
        if k:
            findings.result(f"{name}_free_energy", None, None, "kJ/mol")
    pool = evidence.pool

    def measures(weights: np.ndarray) -> np.ndarray:
        shares = np.array([weights[mask].sum() for mask in members.values()])
        return np.array([shares, kT * np.log(shares[0] / shares)])

    weights, (value, error) = pool.weights(), pool.estimate(measures)
    known = np.array([kish_size(weights[mask]) >= FEWEST_SAMPLES for mask in members.values()])
    known = np.array([known, known & known[0]]) & np.isfinite(error)
    value, error = np.where(known, value, np.nan), np.where(known, error, np.nan)
    for k, name in enumerate(names):
        findings.result(f"{name}_population", value[0, k], error[0, k], "")
        if not known[0, k]:
            findings.warn(f"`{name}` has too few samples for a population or a free energy.")
        if k:
            meaning = f"free energy of {name} above {names[0]}"
            findings.result(
                f"{name}_free_energy", value[1, k], error[1, k], "kJ/mol", meaning, headline=k == 1
            )
    if len(names) > 1:
        with np.errstate(invalid="ignore"):
            apart = errors_apart(*pool.halves(measures))[1, 1:]
        worst = names[1 + int(apart.argmax())]
        findings.test(
            f"Halves of the {what}' free energies",
            bool((apart <= MOST_ERRORS_APART).all()),
            f"`{worst}` is not compared with `{names[0]}` in both halves"
            if np.isnan(apart).any()
            else f"{apart.max():.1f} errors apart at most, in `{worst}`",
            f"at most {MOST_ERRORS_APART} errors apart",
            RUN_LONGER,
        )
    columns = {"population": value[0], "population_error": error[0]}
    return pd.DataFrame(columns | {"free_energy": value[1], "error": error[1]})


def write_representative(
    evidence: "Evidence", findings: Findings, name: str, frames: Frames, candidates: np.ndarray
) -> str:
    """Write the medoid of the first of the `candidates` among `frames`. Returns its path."""
    if not len(candidates):
        findings.warn(
            f"No saved frame lies in `{name}`, so it has no structure. Lower "
            f"`production.frame_every`, and {LONGER}"
        )
        return ""
    atoms = structure_atoms(evidence)
    positions = frames.positions(atoms)[candidates[:MOST_CANDIDATES]]
    heavy = [evidence.built.mdtraj_topology.atom(i).element.number > 1 for i in atoms]
    chosen = medoid(mdtraj.Trajectory(positions[:, heavy], None))
    return write_structure(evidence, findings, name, positions[chosen])


def structure_atoms(evidence: "Evidence") -> np.ndarray:
    """The saved atoms, without the solvent if the builder has named a solute."""
    built, saved = evidence.built, saved_atoms(evidence.campaign, evidence.built)
    named = [built.groups[name] for name in ("solute", "surface") if name in built.groups]
    kept = np.intersect1d(saved, np.concatenate(named)).astype(int) if named else saved
    return kept if len(kept) else saved


def write_structure(
    evidence: "Evidence", findings: Findings, name: str, positions: np.ndarray
) -> str:
    """`positions` are those of `structure_atoms`."""
    built, atoms = evidence.built, structure_atoms(evidence)
    everything = built.positions.copy()
    # Without a box the molecule drifts, in time beyond what the PDB format can hold.
    everything[atoms] = positions - (positions.mean(axis=0) if built.box is None else 0)
    path = f"structures/{name}.pdb"
    write_atomically(findings.file(path), replace(built, positions=everything).pdb_text(atoms))
    return path
