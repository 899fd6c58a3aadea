"""Keys marked `Formerly`, and the old values that a campaign keeps if it began before them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from pydantic.fields import FieldInfo

from ladderwork.config.campaign import Campaign
from ladderwork.files import read_versioned
from ladderwork.spec import Formerly, Spec

PHYSICS, FORMAT = "physics.json", 1
_EACH = "*"


@dataclass(frozen=True)
class _Step:
    """From a section to one of its keys, or with `_EACH` to all its entries."""

    key: str
    kinds: tuple[str, ...] = ()
    """Of the section, if it has a `kind`."""
    default: Any = None


def formerly(field: FieldInfo) -> Formerly | None:
    return next((each for each in field.metadata if isinstance(each, Formerly)), None)


def _marked_in(annotation: Any, path: tuple[_Step, ...]) -> Iterator[tuple[tuple[_Step, ...], Any]]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, Spec):
        fields = annotation.model_fields
        kinds = get_args(fields["kind"].annotation) if "kind" in fields else ()
        for key, field in fields.items():
            here = (*path, _Step(key, kinds, field.default))
            if mark := formerly(field):
                yield here, mark.value
            yield from _marked_in(field.annotation, here)
    elif origin in (list, tuple, dict):
        for part in parts:
            yield from _marked_in(part, (*path, _Step(_EACH)))
    else:
        for part in parts[:1] if origin is Annotated else parts:
            yield from _marked_in(part, path)


@cache
def marked_keys() -> dict[str, tuple[tuple[_Step, ...], Any]]:
    """The way to each key and its old value, under a name like `bias.awus:protocol`."""
    return {
        ".".join(":".join([*step.kinds[:1], step.key]) for step in path): (path, value)
        for path, value in _marked_in(Campaign, ())
    }


def physics_files(folder: Path) -> list[Path]:
    """One for each stage that a campaign or one of its repeats has begun."""
    return [*folder.glob(f"run/*/{PHYSICS}"), *folder.glob(f"repeats/*/run/*/{PHYSICS}")]


def predated_keys(folder: Path) -> list[str]:
    """The marked keys that are newer than some stage of the campaign or of one of its repeats."""
    known = [read_versioned(path, FORMAT).get("postdates", ()) for path in physics_files(folder)]
    return [key for key in marked_keys() if any(key not in each for each in known)]


def _filled(section: Any, path: tuple[_Step, ...], value: Any) -> Any:
    step, rest = path[0], path[1:]
    if step.key == _EACH and isinstance(section, list):
        return [_filled(each, rest, value) for each in section]
    if not isinstance(section, dict):
        return section
    if step.key == _EACH:
        return {name: _filled(each, rest, value) for name, each in section.items()}
    if step.kinds and section.get("kind") not in step.kinds:
        return section
    if not rest:
        return {step.key: value} | section
    inner = section.get(step.key, step.default)
    filled = _filled(inner, rest, value)
    return section if filled == inner else section | {step.key: filled}


def with_former_values(campaign: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """A campaign as a config gives it, with the old value of each of `keys` that it omits."""
    for key in keys:
        campaign = _filled(campaign, *marked_keys()[key])
    return campaign
