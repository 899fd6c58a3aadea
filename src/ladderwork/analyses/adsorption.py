"""The `adsorption` analysis: how strongly a solute binds to a surface."""

from typing import TYPE_CHECKING

from pydantic import Field

from ladderwork.analyses.base import Analysis, interval
from ladderwork.analyses.findings import Findings
from ladderwork.biases.base import check_reachable, named_variable
from ladderwork.biases.umbrella import WindowedBias
from ladderwork.errors import InputError
from ladderwork.units import AnyQuantity

if TYPE_CHECKING:
    from ladderwork.config.campaign import Campaign
    from ladderwork.stages.pool import Evidence
    from ladderwork.systems.built import Built


class Adsorption(Analysis):
    """The adsorption free energy, and the depth and position of the well."""

    cv: str
    """The variable that measures separation: a `height` or a `distance`."""
    adsorbed: tuple[AnyQuantity, AnyQuantity]
    """The range in which the solute counts as adsorbed."""
    bulk: tuple[AnyQuantity, AnyQuantity]
    """The range in which the solute is free. The PMF is zero there, and should be flat."""
    control: str | None = None
    """Another campaign of this config, usually the same ladder without a bias, whose PMF is
    drawn beside this one. It needs a `pmf` or `adsorption` along a variable of the same name."""
    permittivity: float = Field(80.0, ge=1)
    """Relative permittivity of the Coulomb curve that is drawn for a charged solute and site."""

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        ends = {"adsorbed": self.adsorbed, "bulk": self.bulk}
        return {key: interval(pair, "nm", key) for key, pair in ends.items()}

    def needs(self) -> list[str]:
        return [self.control] if self.control else []

    def check(self, campaign: "Campaign") -> None:
        if named_variable(campaign.cvs, self.cv, "cv").unit != "nm":
            raise InputError("cv", f"`{self.cv}` is not a length", "use a `height` or `distance`")
        adsorbed, bulk = self.ranges.values()
        if max(adsorbed[0], bulk[0]) < min(adsorbed[1], bulk[1]):
            raise InputError("bulk", "overlaps `adsorbed`", "move it away from the surface")
        if windows := self.windows(campaign):
            (low, high), slack = windows.bounds, windows.step.value / 2
            if bulk[0] < low - slack or bulk[1] > high + slack:
                fix = f"keep it within `bias.range`, {low:g} to {high:g} nm, or widen that"
                raise InputError("bulk", "reaches beyond the windows", fix)

    def windows(self, campaign: "Campaign") -> WindowedBias | None:
        """The campaign's bias, if it confines this variable."""
        bias = campaign.bias
        return bias if isinstance(bias, WindowedBias) and bias.cv == self.cv else None

    def check_system(self, campaign: "Campaign", built: "Built") -> None:
        for key, ends in self.ranges.items():
            check_reachable(campaign.cvs[self.cv], built, ends, key)

    def run(self, evidence: "Evidence", findings: Findings) -> None:
        from ladderwork.analyses.adsorption_profile import report_profile
        from ladderwork.analyses.adsorption_results import report_results

        report_results(self, evidence, findings)
        report_profile(self, evidence, findings)
