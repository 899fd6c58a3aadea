"""The metadata file of Grossfield's WHAM: `series centre spring [correlation [temperature]]`."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from ladderwork.errors import InputError
from ladderwork.readers.columns import parse_number, split_fields
from ladderwork.text import read_text

_LAYOUT = "write the series file, the centre and the spring constant, like `w1.dat 0.5 1000`"


@dataclass(frozen=True)
class Window:
    """A series sampled under ½·spring·(x − centre)²."""

    series: Path
    centre: float
    spring: float
    temperature: float | None
    line: int


def read_metadata(path: Path) -> list[Window]:
    """The windows. A series is looked for beside `path`, then in the working directory."""
    windows: dict[Path, Window] = {}
    for number, text in enumerate(read_text(path).split("\n"), 1):
        line = re.sub(r"(^|\s)#.*", "", text).strip()
        if not line.strip(';,"'):
            continue
        try:
            window = _window(line, number, path.parent, may_be_title=not windows)
            if window and (twin := windows.get(window.series.resolve())):
                raise InputError("", f"repeats the series of line {twin.line}", "list it once")
        except InputError as error:
            raise error.within(f"line {number}", str(path)) from None
        if window:
            windows[window.series.resolve()] = window
    if not windows:
        raise InputError("", "lists no windows", _LAYOUT, str(path))
    return list(windows.values())


def _window(line: str, number: int, folder: Path, *, may_be_title: bool) -> Window | None:
    """A name may hold spaces, commas and numbers, so it ends where it first names a file."""
    missing = ""
    for cut in reversed(list(re.finditer(r"\s*[;,]\s*|\s+|$", line))):
        name, rest = line[: cut.start()].strip("\"'"), line[cut.end() :]
        fields = split_fields(rest)
        values = [v for v in map(parse_number, fields) if v is not None and math.isfinite(v)]
        if series := _find(name, folder):
            if len(values) < len(fields) or not 2 <= len(values) <= 4:
                raise InputError("", f"`{rest[:60]}` is not a centre and a spring", _LAYOUT)
            if "," in cut[0] and len(values) > 2 and "." not in rest and '"' not in rest:
                problem = "has commas that may separate columns or mark decimals"
                raise InputError("", problem, "use decimal points")
            if values[1] < 0:
                raise InputError("", "the spring constant is negative", _LAYOUT)
            return Window(series, values[0], values[1], (*values, None, None)[3], number)
        if len(values) == len(fields) >= 2:
            missing = name
    if missing:
        fix = "give its path from the metadata file's folder"
        raise InputError("", f"the series `{missing[:200]}` does not exist", fix)
    if may_be_title and not re.search(r"\w\.[a-z]\w*[\s;,\"]+[-−+]?\.?\d", line):
        return None
    raise InputError("", f"`{line[:60]}` names no series that exists", _LAYOUT)


def _find(name: str, folder: Path) -> Path | None:
    for spelling in (name, name.replace("\\", "/")):
        for candidate in (folder / spelling, Path(spelling)):
            try:
                if candidate.is_file():
                    return candidate
            except OSError:  # too long to be a name
                continue
    return None
