"""Adsorption PMFs as UnitedAtom reads them: `<TAG>.dat`, with rows of `nm, kJ/mol`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ladderwork.api import Results
from ladderwork.config.campaign import Resolved
from ladderwork.config.fingerprint import is_done
from ladderwork.errors import InputError
from ladderwork.files import write_atomically
from ladderwork.variables.height import Height

_FEWEST_ROWS = 3  # from which UnitedAtom continues the wall
_LOWEST_WALL = 5.0  # kJ/mol above the well
_ALSO_AS = {"Hie": ["HIS"]}  # `side_chain: His` is this tautomer, and proteins call it HIS


def export_pmfs(
    campaigns: Sequence[Resolved], folder: Path, *, provisional: bool = False
) -> dict[str, Path | str]:
    """By campaign, its file or the reason that it has none."""
    paths: dict[Path, Resolved] = {}
    for resolved in campaigns:
        asked = resolved.campaign.analysis.adsorption
        if not (asked and isinstance(resolved.campaign.cvs[asked.cv], Height)):
            continue
        if (other := paths.setdefault(folder / _file(resolved), resolved)) is not resolved:
            problem = f"would both be exported as {_file(resolved)}"
            fix = "vary `system.side_chain` and the other keys in a `matrix`"
            raise InputError(f"{other.name} and {resolved.name}", problem, fix, resolved.source)
    _check_one_surface(paths)
    if not paths:
        problem = "has no campaign with an `adsorption` analysis along a `height` or `nearest`"
        raise InputError("", problem, "use `recipe: adsorption`", campaigns[0].source)
    outcomes: dict[str, Path | str] = {}
    for path, resolved in paths.items():
        tags = _ALSO_AS.get(resolved.campaign.system.side_chain or "", [])
        copies = [path, *map(path.with_stem, tags)]
        try:
            text = _text(resolved, provisional)
            for copy in copies:
                write_atomically(copy, text)
            outcomes[resolved.name] = path
        except _Unfit as reason:
            for copy in copies:
                copy.unlink(missing_ok=True)
            outcomes[resolved.name] = str(reason)
    return outcomes


def _check_one_surface(paths: dict[Path, Resolved]) -> None:
    """UnitedAtom takes a folder's side chains to be on one material. A sheet may mix several."""
    firsts: dict[Path, tuple[Resolved, object]] = {}
    for path, resolved in paths.items():
        system = resolved.campaign.system
        if system.side_chain and system.surface:
            material = system.surface.model_dump(exclude={"size", "chains"})
            first, its_material = firsts.setdefault(path.parent, (resolved, material))
            if its_material != material:
                problem = f"have different surfaces, but would share the folder {path.parent.name}"
                fix = "give each surface its own entry, or vary it in a `matrix`"
                raise InputError(f"{first.name} and {resolved.name}", problem, fix, resolved.source)


class _Unfit(Exception):
    """Why a campaign has no PMF to export."""


def _file(resolved: Resolved) -> Path:
    """A folder for each screen and each combination of its other keys."""
    if not (residue := resolved.campaign.system.side_chain):
        return Path(f"{resolved.name}.dat")
    others = (v for key, v in resolved.labels.items() if key not in ("system.side_chain", "name"))
    return Path("-".join([resolved.screen or resolved.name, *others]), f"{residue.upper()}.dat")


def _mean_profile(resolved: Resolved, cv: str) -> tuple[np.ndarray, np.ndarray]:
    """Over the repeats, on the first one's bins."""
    (places, first), *others = (
        Results(each.folder).table("adsorption")[[cv, "free_energy"]].to_numpy(float).T
        for each in (resolved, *resolved.other_repeats())
    )
    rest = [np.interp(places, own, energies, left=np.nan) for own, energies in others]
    return places, np.mean([first, *rest], axis=0)


def _text(resolved: Resolved, provisional: bool) -> str:
    asked = resolved.campaign.analysis.adsorption
    assert asked
    if not is_done(resolved, "analyse"):
        raise _Unfit("it has not been analysed as the config now stands")
    results = Results(resolved.folder)
    if results.summary["results"].get("adsorption_free_energy", {}).get("value") is None:
        raise _Unfit("it has no adsorption free energy, so its PMF has no zero")
    if results.verdict != "converged" and not provisional:
        raise _Unfit(f"it is {results.verdict}; run it longer, or add --provisional")
    (places, energies), (low, high) = _mean_profile(resolved, asked.cv), asked.ranges["bulk"]
    energies = np.where(places >= min(low, places[places <= high][-1]), 0, energies)
    # The wall's few samples may leave empty bins, below which nothing is known.
    start = np.flatnonzero(np.isnan(energies)).max(initial=-1) + 1
    if len(places) - start < _FEWEST_ROWS or np.nanmin(energies[:start], initial=np.inf) < 0:
        raise _Unfit(f"its PMF has an empty bin at {places[start - 1]:.3f} nm")
    if asked.adsorbed and energies[start] < energies[start:].min() + _LOWEST_WALL:
        fix = "start `analysis.adsorption.adsorbed` lower, or remove it"
        raise _Unfit(f"its PMF starts at {places[start]:.3f} nm, short of the wall; {fix}")
    kind, temperature = resolved.campaign.cvs[asked.cv], resolved.campaign.reference.temperature
    header = [
        f"{resolved.name} by Ladderwork, at {temperature:g} K: {results.verdict}",
        f"{type(kind).__name__.lower()} (nm), PMF (kJ/mol), set to zero from {low:g} nm",
    ]
    rows = (f"{s:.6f},{w:.4f}\n" for s, w in zip(places[start:], energies[start:], strict=True))
    return "".join([*(f"# {line}\n" for line in header), *rows])
