"""The `adsorption` analysis: how strongly a solute binds to a surface."""

from typing import TYPE_CHECKING

from pydantic import Field

from ladderwork.analyses.base import Analysis, interval
from ladderwork.analyses.findings import Findings
from ladderwork.analyses.verdict import reach
from ladderwork.analyses.volume_element import cutting_restraints
from ladderwork.biases.base import check_reachable, named_variable
from ladderwork.biases.umbrella import WindowedBias
from ladderwork.errors import InputError
from ladderwork.units import AnyQuantity, Length
from ladderwork.variables.distance import Distance
from ladderwork.variables.height import Height

if TYPE_CHECKING:
    from ladderwork.config.campaign import Campaign
    from ladderwork.stages.pool import Evidence
    from ladderwork.systems.built import Built


class Adsorption(Analysis):
    """The adsorption free energy, and the depth and position of the well."""

    cv: str
    """The variable that measures separation: a `height` or a `distance`."""
    adsorbed: tuple[AnyQuantity, AnyQuantity] | None = None
    """The range in which the solute counts as adsorbed. Unless given, it is found from the PMF."""
    bulk: tuple[AnyQuantity, AnyQuantity]
    """The range in which the solute is free. The PMF is zero there, and should be flat."""
    layer_thickness: Length | None = None
    """Of the layer that a standard free energy refers to, for a `height`."""
    control: str | None = None
    """Another campaign of this config, usually the same ladder without a bias, whose PMF is
    drawn beside this one. It needs a `pmf` or `adsorption` along a variable of the same name."""
    permittivity: float = Field(80.0, ge=1)
    """Relative permittivity of the Coulomb curve that is drawn for a charged solute and site."""

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        ends = {"adsorbed": self.adsorbed, "bulk": self.bulk}
        return {key: interval(pair, "nm", key) for key, pair in ends.items() if pair}

    def needs(self) -> list[str]:
        return [self.control] if self.control else []

    def check(self, campaign: "Campaign") -> None:
        if named_variable(campaign.cvs, self.cv, "cv").unit != "nm":
            raise InputError("cv", f"`{self.cv}` is not a length", "use a `height` or `distance`")
        variable, adsorbed, bulk = (
            campaign.cvs[self.cv],
            self.ranges.get("adsorbed"),
            self.ranges["bulk"],
        )
        if not adsorbed and not isinstance(variable, Height | Distance):
            raise InputError("adsorbed", "is found only along a `height` or `distance`", "give it")
        if self.layer_thickness and not isinstance(variable, Height):
            raise InputError("layer_thickness", "needs a `height` as `cv`", "remove it")
        if adsorbed and max(adsorbed[0], bulk[0]) < min(adsorbed[1], bulk[1]):
            raise InputError("bulk", "overlaps `adsorbed`", "move it away from the surface")
        if windows := self.windows(campaign):
            (low, high), slack = windows.bounds, windows.step.value / 2
            if bulk[0] < low - slack or bulk[1] > high + slack:
                fix = f"keep it within `bias.range`, {low:g} to {high:g} nm, or widen that"
                raise InputError("bulk", "reaches beyond the windows", fix)
        reach.check_unrestrained(campaign, self.cv, bulk, "bulk")
        for key, ends in self.ranges.items():
            reach.check_within_bias(campaign, self.cv, ends, key)

    def windows(self, campaign: "Campaign") -> WindowedBias | None:
        """The campaign's bias, if it confines this variable."""
        bias = campaign.bias
        return bias if isinstance(bias, WindowedBias) and bias.cv == self.cv else None

    def check_system(self, campaign: "Campaign", built: "Built") -> None:
        for key, ends in self.ranges.items():
            reach.check_in_water(campaign, built, self.cv, ends, key)
            check_reachable(campaign.cvs[self.cv], built, ends, key)
        if not self.adsorbed:
            reach.check_reaches_contact(campaign, built, self.cv, "adsorbed")
        cutting_restraints(campaign, built, self.cv)

    def run(self, evidence: "Evidence", findings: Findings) -> None:
        from ladderwork.analyses.adsorption_profile import report_profile
        from ladderwork.analyses.adsorption_results import report_results

        report_results(self, evidence, findings)
        report_profile(self, evidence, findings)
