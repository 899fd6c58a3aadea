"""Which part of the config each stage depends on, and the refusal of changed physics."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from ladderwork.config.campaign import Resolved
from ladderwork.errors import InputError
from ladderwork.files import MANIFEST_FORMAT, read_versioned, write_versioned
from ladderwork.store.checkpoint import load_checkpoint

FORMAT = 1
PHYSICS = "physics.json"
DYNAMICS_STAGES = ("equilibrate", "tune", "volumes", "windows", "production")

_BUILD = ("seed", "system", "dynamics")
_EQUILIBRATE = (*_BUILD, "equilibration", "restraints", "pressure", "volume_scaling")
_TUNE = (*_EQUILIBRATE, "ladder", "ensemble")
_VOLUMES = (*_TUNE, "volumes.length", "volumes.check_length")
_WINDOWS = (*_VOLUMES, "cvs", "bias")
_KEYS = {
    "build": _BUILD,
    "equilibrate": _EQUILIBRATE,
    "tune": _TUNE,
    "volumes": _VOLUMES,
    "windows": _WINDOWS,
    "production": (*_WINDOWS, "volumes", "production"),
    # What `production.until` saw stays true for as long as it is analysed in the same way.
    "looks": ("analysis",),
}
# Keys that decide how far a stage goes or how often it looks, not what it samples.
_EXTENT = {
    "windows": ("bias.max_rounds", "bias.flatness"),
    "production": (
        "production.length",
        "production.frame_every",
        "production.pressure_every",
        "production.until",
        "repeats",
    ),
}
_NO_EFFECT = ("production.checkpoint_every",)


def _flatten(node: Any, key: str = "") -> dict[str, Any]:
    if isinstance(node, list) and any(isinstance(item, dict) for item in node):
        node = dict(enumerate(node))
    if not isinstance(node, dict):
        return {key: node}
    children = (_flatten(value, f"{key}.{name}".lstrip(".")) for name, value in node.items())
    return {name: value for child in children for name, value in child.items()}


def _within(key: str, sections: tuple[str, ...]) -> bool:
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def _slice(resolved: Resolved, stage: str, *, given_only: bool = False) -> dict[str, Any]:
    """Dotted key -> value. Input files stand as the hash of their content."""
    campaign = resolved.campaign
    tree = campaign.model_dump(mode="json", context={"by_content": True}, exclude_unset=given_only)
    if stage in _KEYS:
        stages = [step.model_dump(mode="json") for step in campaign.equilibration_stages]
        tree["equilibration"] = {"stages": stages, "restrained": campaign.equilibration.restrained}
    restrained = tuple(f"cvs.{restraint.cv}" for restraint in campaign.restraints)
    sections = _KEYS.get(stage, (*tree, "seed")) + (() if stage == "build" else restrained)
    if stage == "tune" and campaign.ladder.kind == "bias":
        sections += ("cvs", "bias")
    if stage == "production" and campaign.production.until:
        sections += ("repeats",)
    return {
        key: value
        for key, value in _flatten(tree | {"seed": resolved.seed}).items()
        if _within(key, sections) and key not in _NO_EFFECT and value not in (None, [])
    }


def stage_hash(resolved: Resolved, stage: str) -> str:
    """Changes when the stage must run again. Stages without dynamics depend on everything."""
    text = json.dumps(_slice(resolved, stage), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def is_done(resolved: Resolved, stage: str) -> bool:
    """Whether the stage's job has completed with the config as it is now."""
    try:
        manifest = read_versioned(resolved.folder / "stages" / f"{stage}.json", MANIFEST_FORMAT)
    except FileNotFoundError:
        return False
    return manifest["fingerprint"] == stage_hash(resolved, stage)


def _physics(resolved: Resolved, stage: str, keys: dict[str, Any]) -> dict[str, Any]:
    campaign, idle = resolved.campaign, _EXTENT.get(stage, ())
    idle += ("volumes",) if campaign.ensemble != "nvpt" else ()
    idle += ("volume_scaling",) if campaign.system.has_surface else ()
    return {key: value for key, value in keys.items() if not _within(key, idle)}


def changes(resolved: Resolved, stage: str) -> dict[str, tuple[Any, Any]]:
    """Key -> (stored, asked for), where they differ."""
    path = resolved.run_folder(stage) / PHYSICS
    if not path.exists():
        return {}
    stored, asked = read_versioned(path, FORMAT)["physics"], _slice(resolved, stage)
    # A key that a later release adds is no change for as long as it is left at its default.
    keys = _physics(resolved, stage, stored | _slice(resolved, stage, given_only=True))
    pairs = {key: (stored.get(key), asked.get(key)) for key in sorted(keys)}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def _holds_sampling(folder: Path) -> bool:
    folders = {path.parent for path in folder.rglob("checkpoint*.npz")}
    return any((found := load_checkpoint(each)) and found.iteration for each in folders)


def refuse_changed_physics(resolved: Resolved) -> None:
    def shown(value: Any) -> str:
        return "not set" if value is None else str(value)[:60]

    for stage in reversed(DYNAMICS_STAGES):
        changed = changes(resolved, stage)
        if changed and _holds_sampling(resolved.run_folder(stage)):
            listing = "".join(
                f"\n    {key}: was {shown(old)}, is now {shown(new)}"
                for key, (old, new) in changed.items()
            )
            raise InputError(
                f"campaigns.{resolved.name}",
                f"{resolved.folder} holds sampling with other physics:{listing}\n"
                "  Nothing was deleted",
                "restore these keys to go on with it, or rename the campaign to start afresh",
                resolved.source,
            )


def claim(resolved: Resolved, stage: str) -> Path:
    """The stage's run folder, marked with its physics. A start without samples is discarded."""
    refuse_changed_physics(resolved)
    folder = resolved.run_folder(stage)
    if changes(resolved, stage):
        shutil.rmtree(folder)
    if not (folder / PHYSICS).exists():
        write_versioned(folder / PHYSICS, FORMAT, {"physics": _slice(resolved, stage)})
    return folder
