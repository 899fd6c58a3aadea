"""The base of every config model."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainSerializer,
    SerializationInfo,
    ValidationInfo,
    model_validator,
)

from ladderwork.errors import InputError, suggest


class Spec(BaseModel):
    """A section of the config. A field's docstring is its entry in the reference.

    Validators raise `InputError` with a key relative to their own model or field; the loader
    puts the rest of the path in front. Defaults are spelt as in a config: `spelt("1 nm")`.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise InputError(str(key), "unknown key", suggest(str(key), cls.model_fields))
        return given


@dataclass(frozen=True)
class Formerly:
    """Marks a key, or a default, that is newer than some stored runs, with what those runs did.

    The value is spelt as in a config. A campaign that began without the mark is loaded as if its
    config gave that value, so the value must be valid wherever its section is.
    """

    value: object


def spelt(default: object) -> Any:
    """A default as a config would give it; validation converts it to the field's type."""
    return default


def locate_input(path: Path, info: ValidationInfo) -> Path:
    """Resolve a path against the folder of the config file that names it."""
    context = info.context or {}
    located = (Path(context.get("folder", ".")) / path.expanduser()).resolve()
    if not located.exists() and context.get("must_exist", True):
        raise InputError(
            "", f"{located} does not exist", "correct the path; it is relative to the config file"
        )
    return located


@cache
def _digest(path: Path, _size: int, _modified: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def content_hash(path: Path) -> str:
    """SHA-256 of a file, or of the names and contents of the files in a folder."""
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        listing = "".join(f"{file.relative_to(path)}{content_hash(file)}" for file in files)
        return hashlib.sha256(listing.encode()).hexdigest()
    status = path.stat()
    return _digest(path, status.st_size, status.st_mtime_ns)


def dump_input(path: Path, info: SerializationInfo) -> str:
    """The path, or in a fingerprint its content, so that inputs may move but not change."""
    if (info.context or {}).get("by_content"):
        return f"sha256:{content_hash(path)}"
    return str(path)


InputPath = Annotated[Path, AfterValidator(locate_input), PlainSerializer(dump_input)]
