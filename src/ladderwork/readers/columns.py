"""Tables of numbers: plain text, CSV, GROMACS .xvg and PLUMED COLVAR."""

import csv
import logging
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ladderwork.errors import InputError, suggest
from ladderwork.text import read_text

logger = logging.getLogger(__name__)
_TIME = re.compile(r"time\b", re.IGNORECASE)
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A\b)")  # as against a spreadsheet's #DIV/0!


@dataclass(frozen=True)
class Columns:
    path: Path
    names: list[str]
    """Empty if the file has no header."""
    rows: np.ndarray
    lines: np.ndarray
    """Each row's line number."""

    def index(self, column: str | None) -> int:
        """A column by name or by number from 1; by default the first that is not the time."""
        width = self.rows.shape[1]
        if column is None:
            others = [k for k, name in enumerate(self.names) if not _TIME.match(name)]
            if self.names and not others:
                problem = "has times but no variable"
                raise InputError("", problem, "add the variable's column", str(self.path))
            return others[0] if len(others) < len(self.names) else min(1, width - 1)
        if column in self.names:
            return self.names.index(column)
        if column.isdecimal() and 1 <= int(column) <= width:
            return int(column) - 1
        fix = suggest(column, self.names) if self.names else f"give a number from 1 to {width}"
        raise InputError("--column", f"there is no column `{column}`", fix, str(self.path))

    def values(self, index: int) -> np.ndarray:
        values = self.rows[:, index]
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            problem = f"column {index + 1} is {values[bad[0]]}"
            raise InputError(f"line {self.lines[bad[0]]}", problem, "remove it", str(self.path))
        return values


def split_fields(line: str) -> list[str]:
    """Fields between semicolons, tabs, commas or spaces. A comma within one is a decimal mark."""
    if ";" in line:
        fields = next(csv.reader([line], delimiter=";", skipinitialspace=True))
    elif "," in line and "\t" not in line and _commas_separate(line):
        fields = next(csv.reader([line], skipinitialspace=True))
    else:
        fields = line.split()
    fields = [field.strip().strip('",') for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _commas_separate(line: str) -> bool:
    words = line.split()
    last = words[-1].strip('"')
    return last.count(",") > 1 or len(words) == 1 or ", " in line or parse_number(last) is None


def parse_number(field: str) -> float | None:
    try:
        return None if "_" in field else float(field.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def read_columns(path: Path, *, keep_redone: bool = False) -> Columns:
    """The rows of `path`, without comments, titles, a cut-off last line or what a restart redid."""
    lines = read_text(path).split("\n")
    names: list[str] = []
    titles: list[list[str]] = []
    table: list[list[str]] = []
    rows: list[list[float]] = []
    numbers: list[int] = []
    restarts: list[int] = []
    ended = False

    def refusal(number: int, problem: str, fix: str) -> InputError:
        return InputError(f"line {number}", problem, fix, str(path))

    for number, text in enumerate(lines, 1):
        line = text.strip().lstrip("\ufeff")
        unfinished = number == len(lines) and bool(rows)
        if line.split()[:2] == ["#!", "FIELDS"] and not unfinished:
            if rows and line.split()[2:] != names:
                raise refusal(number, "the columns change here", "split the file at this line")
            names = line.split()[2:]
            restarts.append(len(rows))
        ended = ended or (line == "&" and bool(rows))
        content = COMMENT.split(line, 1)[0].strip() if "#" in line else line
        fields = [] if line.startswith(("@", "&")) else split_fields(content)
        if not fields or fields in titles:
            continue
        row = [value for value in map(parse_number, fields) if value is not None]
        if unfinished and _is_cut_off(fields, row, table):
            logger.warning("%s: line %d is cut off and was left out.", path, number)
        elif not rows and (parse_number(fields[0]) is None or 2 * len(row) < len(fields)):
            titles.append(fields)
        elif len(row) < len(fields):
            field = next(field for field in fields if parse_number(field) is None)
            raise refusal(number, f"`{field[:40]}` is not a number", "correct or remove the line")
        elif ended:
            raise refusal(number, "a second data set starts here", "keep one set in each file")
        elif (width := len(rows[0]) if rows else len(names) or len(row)) != len(row):
            problem = f"has {len(row)} columns where the lines above have {width}"
            raise refusal(number, problem, "correct or remove the line")
        else:
            table.append(fields)
            rows.append(row)
            numbers.append(number)
    if not rows:
        raise InputError("", "has no rows of numbers", "give columns of time and value", str(path))
    if titles and len(rows[0]) == 1 < len(titles[-1]) and _TIME.fullmatch(titles[-1][0]):
        raise refusal(numbers[0], "has a time but no value", "fill in the variable's column")
    if titles and len(titles[-1]) == len(rows[0]):
        if parse_number(titles[-1][-1]) is not None:
            problem = (
                f"follows `{' '.join(titles[-1])[:60]}`, which is neither a header nor numbers"
            )
            raise refusal(numbers[0], problem, "correct that line, or start it with #")
        names = names or titles[-1]
    _check_commas(path, table, [lines[number - 1] for number in numbers], bool(names))
    values = np.array(rows)
    timed = names[:1] == ["time"] and not keep_redone
    kept = _not_redone(values[:, 0], restarts) if timed else slice(None)
    return Columns(path, names, values[kept], np.array(numbers)[kept])


def _is_cut_off(fields: list[str], row: list[float], table: list[list[str]]) -> bool:
    """Whether a last line without a line end lacks a field, or digits that the others all have."""

    def digits(field: str) -> float:
        field = field.lower().replace(",", ".")
        return len(field.partition(".")[2]) + 100 * ("e" in field) + 0.5 * ("." in field)

    usual = min((digits(earlier[-1]) for earlier in table[-50:]), default=math.inf)
    return len(row) < len(table[0]) or digits(fields[-1]) < usual


def _check_commas(path: Path, table: list[list[str]], lines: list[str], named: bool) -> None:
    """Refuses commas that could be read in two ways."""
    text = " ".join(field for fields in table for field in fields)
    if "," in text and "." in text:
        problem = "has both commas and points in its numbers"
        raise InputError("", problem, "use one decimal mark and no thousands mark", str(path))
    if "," not in text and "." not in text and not named and "," in lines[0].partition("#")[0]:
        problem = "has commas that may separate columns or mark decimals"
        raise InputError("", problem, "use decimal points, or name the columns", str(path))


def _not_redone(time: np.ndarray, restarts: list[int]) -> np.ndarray:
    """A restart from a checkpoint replaces the rows after it; a clock set back to 0 does not."""
    kept = np.ones(len(time), dtype=bool)
    first = 0
    for row in restarts:
        if 0 < row < len(time):
            if time[row] <= time[first]:
                first = row
            kept[first:row] &= time[first:row] < time[row]
    return kept
