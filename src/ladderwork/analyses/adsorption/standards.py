"""What experiments compare with: the surface excess, and free energies in standard states."""

from dataclasses import replace

import numpy as np

from ladderwork.analyses.adsorption.keys import AdsorptionKeys
from ladderwork.evidence.campaign import Evidence
from ladderwork.evidence.volume_element import joins_molecules
from ladderwork.findings import Findings
from ladderwork.variables.distance import Distance
from ladderwork.variables.height import Height
from ladderwork.variables.nearest import Nearest
from ladderwork.verdict.reach import unsampled_near_contact
from ladderwork_analysis import adsorption as estimator
from ladderwork_analysis.pool import Statistic


def report_standards(
    spec: AdsorptionKeys,
    evidence: Evidence,
    findings: Findings,
    adsorbed: tuple[float, float] | None,
    jacobian: np.ndarray,
) -> None:
    """`adsorbed` is None without an adsorption free energy, and then there are none of these."""
    variable, values = evidence.campaign.cvs[spec.cv], evidence.values(spec.cv)
    bulk, kT = spec.ranges["bulk"], 1 / evidence.campaign.reference.beta

    def report(name: str, statistic: Statistic | None, low: float, unit: str, meaning: str) -> None:
        value = error = np.nan
        if statistic:
            counted = (values >= low) & (values <= bulk[1])
            value, error = evidence.pool.estimate(
                statistic, np.where(counted, evidence.target(), np.inf)
            )
        findings.result(name, value if np.isfinite(error) else None, error, unit, meaning)

    if adsorbed and adsorbed[0] > bulk[0]:
        adsorbed = None
    if isinstance(variable, Distance) and joins_molecules(variable, evidence.built):
        binding = adsorbed and estimator.binding_free_energy(values, adsorbed, bulk, kT, jacobian)
        meaning = "of the adsorbed range, from a solution of 1 mol/L"
        report("binding_free_energy", binding, adsorbed[0] if adsorbed else 0, "kJ/mol", meaning)
        # Pairs are compared by it, since it does not depend on the volume of each one's range.
        for name, leads in (("adsorption_free_energy", False), ("binding_free_energy", True)):
            findings.results[name] = replace(findings.results[name], headline=leads)
    if not isinstance(variable, Height):
        return
    depth = None
    if isinstance(variable, Nearest):
        depth = variable.envelope(evidence.built).mean_height(bulk[0])
    excess = adsorbed and estimator.surface_excess(values, bulk, jacobian, depth)
    if excess and (fault := unsampled_near_contact(evidence, spec.cv, bulk[0])):
        findings.warn(f"There is no surface excess, which takes the whole way to bulk: {fault}.")
        excess = None
    meaning = "∫(exp(−W/kT) − 1) from a height of 0 to bulk: the Henry constant"
    report("surface_excess", excess, -np.inf, "nm", meaning)
    if thickness := spec.layer_thickness:
        name = "standard_adsorption_free_energy"
        meaning = f"−kT ln(1 + surface excess / {thickness:g} nm)"
        standard = excess and estimator.standard_free_energy(excess, thickness, kT)
        report(name, standard, -np.inf, "kJ/mol", meaning)
        if findings.results["surface_excess"].value and findings.results[name].value is None:
            findings.warn(
                f"There is no `{name}`: the surface keeps out about as much solute as the layer "
                "would hold. Raise `layer_thickness`."
            )
