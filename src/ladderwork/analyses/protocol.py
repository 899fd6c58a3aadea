"""What was simulated and how: the methods paragraph, the AWUS rounds and a picture."""

from importlib.metadata import version
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ladderwork.analyses import citations
from ladderwork.analyses.findings import Findings
from ladderwork.analyses.opes import report_opes
from ladderwork.biases.awus import Awus
from ladderwork.biases.opes import Opes
from ladderwork.biases.path import PathSampling, PathSettings
from ladderwork.biases.pdb_pmf import PdbPmf
from ladderwork.biases.umbrella import WindowedBias
from ladderwork.variables.pdb_pmf import BackbonePmf
from ladderwork_analysis.plots.awus import draw_rounds
from ladderwork_analysis.plots.figure import axis_label
from ladderwork_analysis.plots.molecules import draw_system

if TYPE_CHECKING:
    from ladderwork.stages.pool import Evidence
    from ladderwork.stages.windows import Round


def _duration(time: float) -> str:
    return f"{time:g} ps" if time < 1000 else f"{time / 1000:g} ns"


def describe_methods(evidence: "Evidence", findings: Findings) -> None:
    """Comes before any other finding, all of which a bias without energy must label."""
    campaign, run = evidence.campaign, evidence.production
    if campaign.bias and not campaign.bias.has_energy:
        findings.mark_driven()
    findings.method(evidence.built.description)
    findings.method(
        f"Ladderwork {version('ladderwork')} ran Langevin dynamics with a "
        f"{1000 * campaign.dynamics.step:g} fs step and a friction of "
        f"{campaign.dynamics.friction:g}/ps in OpenMM {version('openmm')}.",
        citations.OPENMM,
    )
    if stages := campaign.equilibration_stages:
        length = _duration(sum(stage.length for stage in stages))
        findings.method(f"The system was equilibrated for {length}.")
    for restraint in campaign.restraints:
        bounds = [f"above {restraint.lower}"] if restraint.lower else []
        bounds += [f"below {restraint.upper}"] if restraint.upper else []
        findings.method(
            f"Walls of {restraint.spring} held {restraint.cv} {' and '.join(bounds)}, and the "
            "results refer to the restrained system."
        )
    _describe_ladder(evidence, findings)
    _describe_ensemble(evidence, findings)
    _describe_bias(evidence, findings)
    if second := campaign.production.second_start:
        findings.method(
            f"Before production, {len(second.chosen(run.states))} of the {len(run.states)} "
            f"replicas were each pulled to {second.cv} = {second.at} over "
            f"{_duration(second.length)}."
        )
    dropped = f"; the first {_duration(evidence.first * run.interval)} counted as equilibration"
    each = f" for each of {len(run.states)} replicas" if len(run.states) > 1 else ""
    findings.method(
        f"Production ran {_duration(run.times[-1])}{each} and was sampled every "
        f"{_duration(run.interval)}{dropped if evidence.first else ''}."
    )
    if findings.equilibrium:
        findings.method(
            "All states" + " and rounds" * (len(evidence.parts) > 1) + " were pooled by MBAR.",
            citations.MBAR,
        )
    else:
        findings.method("Samples were counted as they came, and are not of an equilibrium.")
    findings.method("Errors are standard errors that allow for time correlation.")


def _describe_ladder(evidence: "Evidence", findings: Findings) -> None:
    rungs, kind = evidence.rungs, evidence.campaign.ladder.kind
    span = f"from {rungs[0].solute_temperature:g} to {rungs[-1].solute_temperature:g} K"
    thermostat = f"{evidence.campaign.reference.temperature:g} K"
    if len(rungs) == 1:
        findings.method(f"The temperature was {thermostat}.")
    elif kind == "temperature":
        findings.method(f"Replicas exchanged on {len(rungs)} temperatures {span}.", citations.REMD)
    elif rungs[0].scaling != rungs[-1].scaling:
        findings.method(
            f"Replicas at {thermostat} exchanged on {len(rungs)} rungs of solute tempering "
            f"({'REST1' if kind == 'rest1' else 'REST2'}), with solute temperatures {span}.",
            citations.REST2,
        )
    else:
        findings.method(f"Replicas at {thermostat} exchanged on a {kind} ladder of {len(rungs)}.")


def _describe_ensemble(evidence: "Evidence", findings: Findings) -> None:
    campaign, volume_map = evidence.campaign, evidence.setting.volume_map
    if volume_map is None:
        return
    pressure = f"{'normal ' * volume_map.along_z}pressure of {campaign.pressure:.4g} bar"
    if campaign.ensemble == "nvt":
        findings.method("The volume was fixed.")
    elif campaign.ensemble == "npt":
        findings.method(f"Monte Carlo volume moves held a {pressure}.")
    else:
        findings.method(
            f"Each temperature had the fixed volume that gives a mean {pressure}.", citations.NVPT
        )
        findings.method(
            "Swaps followed the published rule, which is not exact."
            if campaign.publishes_exchange
            else "Swaps mapped each configuration into the other box and followed Metropolis."
        )


def _describe_bias(evidence: "Evidence", findings: Findings) -> None:
    bias = evidence.campaign.bias
    if isinstance(bias, WindowedBias):
        spring = bias.stiffness
        windows = (
            f"{len(bias.centres)} harmonic windows on {bias.cv} from {bias.range[0]} to "
            f"{bias.range[1]} (k = {spring.value:.4g} {spring.unit.replace('^2', '²')})"
        )
        if bias.is_two_sided:
            windows += (
                f", each started once from either end of that range after {_duration(bias.dwell)} "
                "there"
            )
        if isinstance(bias, Awus):
            _describe_awus(bias, windows, evidence, findings)
        else:
            findings.method(f"Umbrella sampling used {windows}.")
    elif isinstance(bias, PdbPmf):
        _describe_pdb_bias(bias, evidence, findings)
    elif isinstance(bias, PathSampling):
        _describe_path(bias, findings)
    elif isinstance(bias, Opes):
        report_opes(evidence, findings)
    elif bias and not evidence.campaign.analysis.hills:
        findings.method(f"A {bias.kind} bias was applied.")


def _describe_awus(awus: Awus, windows: str, evidence: "Evidence", findings: Findings) -> None:
    walked = [each for each in evidence.rounds if each.walk]
    held = [each for each in evidence.rounds if not each.walk]
    if added := len(set(held[-1].bias.centres)) - len(awus.centres):
        windows += f", and up to {added} stiffer ones where they overlapped poorly"
    findings.method(
        f"Adaptive umbrella sampling ran {len(held)} × {_duration(awus.round_length)} in "
        f"{windows}. Minus the {awus.fit} fit to its PMF then biased every replica.",
        citations.AWUS,
    )
    if walked and (walk := walked[-1].walk):
        findings.method(
            f"Free replicas refined that bias in {len(walked)} round(s), of "
            f"{_duration(sum(each.run.times[-1] for each in walked))} in all, by raising it where "
            f"they were; in the last they crossed the range {walk.passages[0]} time(s) upward and "
            f"{walk.passages[1]} downward."
        )
    if len(evidence.spells) > 1:
        since = _duration(evidence.spells[-1].start * evidence.production.interval)
        findings.method(
            f"Production did not cross the range evenly at first, and spent {since} on repairing "
            "the bias; those samples were not used."
        )
    if evidence.spells and (
        count := len(evidence.spells[-1].tables(evidence.production.iterations)) - 1
    ):
        findings.method(
            f"The bias was refitted {count} time(s) in production, and each sample was reweighted "
            "with the bias that it had felt."
        )
    if awus.copies > 1:
        findings.method(f"{awus.copies} independent walkers shared the bias.")


def _describe_pdb_bias(bias: PdbPmf, evidence: "Evidence", findings: Findings) -> None:
    if isinstance(variable := evidence.campaign.cvs.get(bias.cv or ""), BackbonePmf):
        stepped = evidence.campaign.ladder.kind == "bias"
        findings.method(
            f"A pseudo-PMF from PDB structures ({', '.join(variable.terms)}) was added to the "
            f"energy, with a strength {'that stepped from 0 to' if stepped else 'of'} "
            f"{bias.strength:g}."
        )
        return
    findings.method(
        f"Pseudo-PMFs from PDB structures pushed the backbone by the {bias.coupling} coupling, "
        f"renormalised to each atom's force with α = {bias.alpha:g} and ε = {bias.epsilon:g}.",
        citations.PMF_ENRICHED,
    )
    if bias.path:
        _describe_path(bias.path, findings)


def _describe_path(path: PathSettings, findings: Findings) -> None:
    findings.method(
        f"Path sampling pushed `{path.of}` on {path.scales} time scale(s), with τ₁ = "
        f"{_duration(path.adapt_every)}, τ₂ = {_duration(path.hill_every)}, α = {path.alpha:g} and "
        f"ε = {path.epsilon:g}.",
        citations.PMF_ENRICHED,
    )


def report_rounds(evidence: "Evidence", findings: Findings) -> None:
    awus, rounds = evidence.campaign.bias, evidence.rounds
    if not isinstance(awus, Awus):
        return
    tables = [findings.shown(each.profile).assign(s=each.profile.s) for each in rounds]
    label = axis_label(awus.cv, evidence.campaign.cvs[awus.cv].unit)
    names = [f"round {each.number}" + ", walkers" * bool(each.walk) for each in rounds]
    spans = ", ".join(f"{findings.shown(each.span):.1f}" for each in rounds)
    lag = ""
    if awus.is_two_sided:
        apart = findings.energy_text(round(rounds[0].lag, 1))
        lag = f" The first windows from the two ends of the range differ by {apart}."
        findings.table("awus_rounds", pd.DataFrame(map(_round_row, rounds)))
    findings.figure(
        "awus_rounds",
        draw_rounds(tables, names, label, findings.energy_unit),
        "Each AWUS round's PMF and fit, and the residual: the PMF plus the bias that the round ran "
        f"under. The residuals span {spans} {findings.energy_unit}; the aim is "
        f"{findings.energy_text(awus.flatness)}.{lag}",
    )


def _round_row(each: "Round") -> dict[str, object]:
    row: dict[str, object] = {
        "round": each.number,
        "sampler": "walkers" if each.walk else "windows",
        "simulated_ns": each.run.simulated_ns,
        "residual_span": each.span,
    }
    if not (walk := each.walk):
        return row | {"gap_between_ends": each.lag}
    up, down = walk.passages
    return row | {"passages_up": up, "passages_down": down, "bias_swing": walk.swing}


def report_system(evidence: "Evidence", findings: Findings) -> None:
    built = evidence.built
    last = evidence.production.checkpoint.by_state()[evidence.reference]
    atoms = list(built.mdtraj_topology.atoms)
    real = np.array([not built.system.isVirtualSite(atom.index) for atom in atoms])
    elements = np.array([a.element.symbol if a.element else "" for a in built.topology.atoms()])
    water = np.array([atom.residue.is_water for atom in atoms])
    positions = last.positions
    if (volume_map := evidence.setting.volume_map) and last.box is not None:
        positions = volume_map.wrap(positions, last.box)
    findings.figure(
        "system",
        draw_system(positions[real], elements[real], water[real], last.box),
        f"The last configuration of the reference state: {real.sum():,} atoms.",
    )
