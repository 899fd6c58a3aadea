"""Put the entries of the PDB that a campaign names beside its runs."""

from typing import Any

from ladderwork.config.campaign import Resolved
from ladderwork.errors import InputError
from ladderwork.systems.fetch import fetch_entry


def fetch_references(resolved: Resolved) -> None:
    """Each is fetched once, so a run keeps the reference that it began with."""
    for key, (variable, entry) in resolved.campaign.referenced_entries.items():
        file = resolved.run_folder("fetch") / f"reference_{entry}"
        if not file.exists():
            try:
                fetch_entry(entry, resolved.pdb_mirror, file)
            except InputError as error:
                raise InputError(key, error.problem, error.fix) from None
        variable.fetched_as(file)


def run(resolved: Resolved) -> dict[str, Any]:
    if entry := resolved.campaign.system.pdb_id:
        fetch_entry(entry, resolved.pdb_mirror, resolved.run_folder("fetch") / entry)
    fetch_references(resolved)
    return {"entry": entry}
