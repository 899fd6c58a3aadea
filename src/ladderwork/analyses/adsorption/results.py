"""The numbers of the `adsorption` analysis."""

import numpy as np

from ladderwork.analyses.adsorption.keys import AdsorptionKeys
from ladderwork.analyses.adsorption.standards import report_standards
from ladderwork.evidence.campaign import Evidence
from ladderwork.evidence.volume_element import log_volume
from ladderwork.findings import Findings, citations
from ladderwork.measures.course import report_course
from ladderwork.variables.height import Height
from ladderwork.variables.lateral import Lateral
from ladderwork.verdict.adsorption import advise_on_shell, judge_results, judge_sampling
from ladderwork.verdict.reference import judge_beyond
from ladderwork.verdict.second_opinion import ask_pymbar
from ladderwork_analysis import adsorption as estimator

_MEANINGS = {
    "adsorption_free_energy": "−kT ln of the mean density in the adsorbed range over that in bulk",
    "adsorption_mean_pmf": "the probability-weighted mean of the PMF in the adsorbed range",
    "well_depth": "the PMF at its minimum, relative to bulk",
    "well_position": "where the PMF has its minimum",
}


def target_within(
    evidence: Evidence, values: np.ndarray, ends: tuple[float, ...]
) -> np.ndarray | None:
    """Leaves out samples beyond all `ends`: one from behind a wall can outweigh all others."""
    counted = (values >= min(ends)) & (values <= max(ends)) & evidence.pool.holds
    return np.where(counted, evidence.unwalled_target, np.inf) if counted.any() else None


def report_results(spec: AdsorptionKeys, evidence: Evidence, findings: Findings) -> None:
    campaign, values, bulk = evidence.campaign, evidence.values(spec.cv), spec.ranges["bulk"]
    given, jacobian = spec.ranges.get("adsorbed"), np.exp(log_volume(evidence, spec.cv, values))
    span = campaign.bias.span(spec.cv) if campaign.bias and campaign.bias.confines else None
    target = target_within(evidence, values, (*(given or [-np.inf]), *bulk))
    found = estimator.adsorption(
        evidence.pool,
        values,
        given,
        bulk,
        1 / campaign.reference.beta,
        jacobian=jacobian,
        target=target,
        reached=span[0] if span else -np.inf,
    )
    adsorbed = given or (found.layer[0].value, found.layer[1].value)
    is_known = judge_sampling(spec, found, adsorbed, evidence, findings)
    advise_on_shell(campaign, findings)
    for name, meaning in _MEANINGS.items():
        value, error = found.estimates[name] if is_known else (None, None)
        unit = "nm" if name == "well_position" else "kJ/mol"
        findings.result(name, value, error, unit, meaning, headline=name.endswith("free_energy"))
    if not given:
        for name, verb, end in zip(("from", "to"), ("begins", "ends"), found.layer, strict=True):
            meaning = f"where the adsorbed layer {verb}, as found from the PMF"
            value, error = end if is_known else (None, None)
            # A layer that fills the way to bulk ends there in every replicate.
            findings.result(
                f"adsorbed_{name}", value, error if error and error > 1e-9 else None, "nm", meaning
            )
    report_standards(spec, evidence, findings, adsorbed if is_known else None, jacobian)
    _report_area(spec, evidence, findings)
    layer = f"{spec.cv} = {adsorbed[0]:.3g} to {adsorbed[1]:.3g} nm"
    findings.method(
        "The adsorption free energy is −kT ln of the mean of exp(−W/kT) over "
        f"{layer if given or is_known else 'the adsorbed layer'}, where the PMF W is zeroed so "
        f"that this mean is 1 over {bulk[0]:g} to {bulk[1]:g} nm.",
        citations.AWUS,
    )
    if not is_known:
        return
    if not given:
        findings.context.append(f"The adsorbed layer, as found from the PMF, is {layer}.")
    densities = (
        ((values >= low) & (values <= high)) / jacobian / (high - low)
        for low, high in (adsorbed, bulk)
    )
    ask_pymbar(evidence, findings, "adsorption_free_energy", *densities)
    judge_results(found, evidence, findings, target)
    report_course(
        evidence,
        findings,
        "adsorption_free_energy",
        lambda w: np.asarray(found.statistic(w))[0],
        target,
    )
    judge_beyond(evidence, spec.cv, bulk, found, findings)


def _report_area(spec: AdsorptionKeys, evidence: Evidence, findings: Findings) -> None:
    """Over a single site, the PMF along a height depends on how far the solute can stray."""
    campaign, box = evidence.campaign, evidence.built.box
    height = campaign.cvs[spec.cv]
    if not isinstance(height, Height):
        return
    area, meaning = np.nan, ""
    if box is not None:
        area, meaning = box[0, 0] * box[1, 1], "the cell's cross-section"
        volumes = evidence.production.samples["volume"][evidence.first :, evidence.reference]
        if not evidence.setting.volume_map or not evidence.setting.volume_map.along_z:
            area *= (volumes.mean() / np.linalg.det(box)) ** (2 / 3)
    followed = evidence.built.select(height.of, "of")
    for restraint in campaign.restraints:
        lateral, walls = campaign.cvs[restraint.cv], restraint.walls(campaign.cvs)
        if not isinstance(lateral, Lateral) or walls.upper is None:
            continue
        if np.array_equal(evidence.built.select(lateral.of, "of"), followed):
            beta = campaign.reference.beta
            r = np.linspace(0, walls.upper + 6 / np.sqrt(beta * walls.spring), 4000)
            within = float(np.trapezoid(2 * np.pi * r * np.exp(-beta * walls(r)), r))
            if not within >= area:
                area, meaning = within, "the Boltzmann-weighted area within the lateral restraint"
    if meaning:
        findings.result("lateral_area", area, None, "nm^2", f"what the PMF refers to: {meaning}")
        findings.method(f"The PMF refers to a lateral area of {area:.3g} nm², {meaning}.")
        findings.context.append(f"The lateral area is {area:.3g} nm², {meaning}.")
