"""`production.until`: the results that a run can wait for, and the test that they are reached."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ladderwork.analyses.findings import Findings
from ladderwork.errors import InputError, suggest

if TYPE_CHECKING:
    from ladderwork.config.campaign import Campaign

ENERGY = "kJ/mol"
TIGHTEN = "Tighten or remove `production.until`, and the runs go on to at most `production.length`."


def awaitable(campaign: "Campaign") -> dict[str, str]:
    """Name -> unit of the results that will have an error, and need no other campaign."""
    asked, units = campaign.analysis, dict[str, str]()
    if asked.adsorption:
        units |= dict.fromkeys(("adsorption_free_energy", "adsorption_mean_pmf"), ENERGY)
        units |= {"well_depth": ENERGY, "well_position": "nm"}
    if asked.melting:
        units |= dict.fromkeys(("melting_enthalpy", "unfolding_free_energy"), ENERGY)
        units |= {"melting_temperature": "K", "folded_fraction": ""}
    for number, region in enumerate(asked.regions.bounds if asked.regions else ()):
        units[f"region_{region}_population"] = ""
        units |= {f"region_{region}_free_energy": ENERGY} if number else {}
    if asked.transitions:
        units |= {"transition_time": "ps", "return_time": "ps"}
    if asked.contacts:
        units |= {f"contact_{name}": "" for name in asked.contacts.pairs}
    if asked.surface_tension:
        units["surface_tension"] = "mN/m"
    if campaign.ensemble == "npt":
        units["density"] = "kg/m^3"
    return units


def target_errors(campaign: "Campaign") -> dict[str, float]:
    """The wanted error of each awaited result, in that result's unit."""
    units, errors = awaitable(campaign), {}
    for name, given in (campaign.production.until or {}).items():
        key = f"production.until.{name}"
        if name not in units:
            fix = "add an analysis that gives a number with an error, such as `regions`"
            problem = "is no result of this campaign that a run can wait for"
            raise InputError(key, problem, suggest(name, units) if units else fix)
        errors[name] = given.require(units[name], key)
        if errors[name] <= 0:
            raise InputError(key, "is an error that no run can reach", "make it above zero")
    return errors


def judge_targets(targets: Mapping[str, float], findings: Findings, *, capped: bool) -> None:
    """Repeats can each stop below the cap, and yet miss the target by their spread."""
    for name, target in targets.items():
        result = findings.results.get(name)
        error, unit = (result.error, result.unit) if result else (None, "")
        advice = "Raise `production.length`, the cap, and the run goes on." if capped else TIGHTEN
        if error is not None and error > target:
            advice += (
                f" It needs about {math.ceil(10 * (error / target) ** 2) / 10:g} times as long."
            )
        measured, required = (
            findings.energy_text(size) if unit == ENERGY else f"{size:.3g} {unit}".strip()
            for size in (error or 0.0, target)
        )
        findings.test(
            f"Target error of {name.replace('_', ' ')}",
            error is not None and error <= target,
            "no error yet" if error is None else measured,
            f"at most {required}",
            advice,
        )
