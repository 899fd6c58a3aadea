"""Quantities as a config spells them, converted to nm, ps, degrees, K, bar and kJ/mol."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from ladderwork.errors import InputError
from ladderwork_analysis.constants import KCAL

# Base unit -> spelling -> size in that base unit.
_SPELLINGS: dict[str, dict[str, float]] = {
    "nm": {"nm": 1, "A": 0.1, "Å": 0.1, "angstrom": 0.1, "angstroms": 0.1, "pm": 1e-3},
    "ps": {"fs": 1e-3, "ps": 1, "ns": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6},
    "s": {"s": 1, "min": 60, "h": 3600, "d": 86400},
    "deg": {"deg": 1, "degree": 1, "degrees": 1, "°": 1, "rad": 180 / math.pi},
    "K": {"K": 1, "kelvin": 1},
    "bar": {"bar": 1, "atm": 1.01325, "kPa": 0.01, "MPa": 10},
    "kJ/mol": {"kJ/mol": 1, "kcal/mol": KCAL},
    "kT": {"kT": 1},
    "M": {"M": 1, "mM": 1e-3, "mol/L": 1},
    "amu": {"amu": 1, "Da": 1},
}
# Units that are read whole, and enter no product: spelling -> base unit and size.
_WHOLE = {
    "mN/m": ("mN/m", 1),
    "dyn/cm": ("mN/m", 1),
    "kg/m^3": ("kg/m^3", 1),
    "g/cm^3": ("kg/m^3", 1e3),
    "g/mL": ("kg/m^3", 1e3),
}
_UNITS = {
    spelling.casefold(): (base, size)
    for base, spellings in _SPELLINGS.items()
    for spelling, size in spellings.items()
}
# Folding their case would read metres and millimetres as concentrations.
_EXACT_CASE = {"m": "M", "mm": "mM"}
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_FACTOR = re.compile(r"(/?)(k(?:J|cal)/mol|mol/L|[^/^\d]+)(?:\^?(\d))?", re.IGNORECASE)


@dataclass(frozen=True)
class Quantity:
    """A value in base units. `unit` is empty for a plain number."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value!r} {self.unit}".strip()

    def require(self, unit: str, key: str) -> float:
        """The value, which must be in `unit`; for keys whose unit follows from a variable."""
        if self.unit != unit:
            wanted = f"a value in {unit}" if unit else "a plain number"
            found = f"is in {self.unit}" if self.unit else "has no unit"
            example = f"{self.value:g} {unit}".strip()
            raise InputError(
                key, f"needs {wanted}, but {self.value:g} {found}", f"write it like `{example}`"
            )
        return self.value


def spring_unit(unit: str) -> str:
    """The unit of a force constant on a variable that is measured in `unit`."""
    return f"kJ/mol/{unit}^2" if unit else "kJ/mol"


def whole_multiple(time: float, of: float, key: str, name: str) -> int:
    """How many times `of`, which a message calls `name`, goes into the time under `key`."""
    count = max(1, round(time / of))
    if abs(time / of - count) > 1e-6 * count**0.5:
        raise InputError(
            key,
            f"{time:g} ps is not a whole multiple of {name}, {of:g} ps",
            f"write `{count * of:.10g} ps`",
        )
    return count


def parse_quantity(given: object, example: str = "2.5 nm") -> Quantity:
    if isinstance(given, Quantity):
        return given
    fix = f"write a number and its unit, like `{example}`"
    match = _NUMBER.fullmatch(str(given).replace("−", "-"))
    if isinstance(given, bool) or not match or not math.isfinite(float(match[1])):
        raise InputError("", f"`{given}` is not a quantity", fix)
    if re.match(r",\d", match[2]):
        raise InputError("", f"`{given}` has a comma in its number", "use a decimal point")
    value = float(match[1])
    rest = re.sub(r"\s*/\s*", "/", match[2]).replace("**", "^").replace("²", "^2")
    if whole := _WHOLE.get(re.sub(r"\^?[3³]$", "^3", rest)):
        return Quantity(float(f"{value * whole[1]:.12g}"), whole[0])
    rest = rest.removeprefix("1") if rest.startswith("1/") else rest
    powers: Counter[str] = Counter()
    while rest:
        factor = _FACTOR.match(rest)
        name = factor[2].casefold() if factor else ""
        if not factor or name not in _UNITS or _EXACT_CASE.get(name, factor[2]) != factor[2]:
            raise InputError("", f"the unit of `{given}` is unknown", fix)
        base, size = _UNITS[name]
        power = int(factor[3] or 1) * (-1 if factor[1] else 1)
        powers[base] += power
        value *= size**power
        rest = rest[factor.end() :]
    unit = "".join(
        ("/" if power < 0 else "") + base + (f"^{abs(power)}" if abs(power) > 1 else "")
        for base, power in sorted(powers.items(), key=lambda item: -item[1])
        if power
    )
    # Rounding makes `2.5 A` and `0.25 nm` the same physics.
    return Quantity(float(f"{value:.12g}"), unit)


def _measured_in(unit: str, example: str, *, zero: bool = False, signed: bool = False) -> Any:
    def validate(given: object) -> float:
        quantity = parse_quantity(given, example)
        if not quantity.unit:
            spelling = example.split()[1]
            raise InputError(
                "", f"`{given}` has no unit", f"add one, like `{quantity.value:g} {spelling}`"
            )
        if quantity.unit != unit:
            raise InputError(
                "", f"`{given}` cannot be converted to {unit}", f"write it like `{example}`"
            )
        if not signed and (quantity.value < 0 or (quantity.value == 0 and not zero)):
            bound = "negative" if zero else "zero or negative"
            raise InputError("", f"`{given}` cannot be {bound}", f"write it like `{example}`")
        return quantity.value

    return (
        PlainValidator(validate),
        PlainSerializer(lambda value: str(Quantity(float(value), unit))),
        WithJsonSchema({"type": "string", "examples": [example]}),
    )


Length = Annotated[float, *_measured_in("nm", "2.5 nm")]
LengthOrZero = Annotated[float, *_measured_in("nm", "1.5 nm", zero=True)]
Time = Annotated[float, *_measured_in("ps", "10 ps")]
TimeOrZero = Annotated[float, *_measured_in("ps", "10 ps", zero=True)]
Timestep = Annotated[float, *_measured_in("ps", "2 fs")]
WallTime = Annotated[float, *_measured_in("s", "60 s", zero=True)]
Rate = Annotated[float, *_measured_in("/ps", "1 /ps")]
Angle = Annotated[float, *_measured_in("deg", "30 deg", signed=True)]
Temperature = Annotated[float, *_measured_in("K", "300 K")]
Pressure = Annotated[float, *_measured_in("bar", "1 atm", signed=True)]
Energy = Annotated[float, *_measured_in("kJ/mol", "1 kcal/mol")]
Stiffness = Annotated[float, *_measured_in("kJ/mol/nm^2", "1000 kJ/mol/nm^2", zero=True)]
Concentration = Annotated[float, *_measured_in("M", "0.15 M", zero=True)]
Mass = Annotated[float, *_measured_in("amu", "3 amu")]
# A quantity whose unit depends on the variable it refers to; check it with `Quantity.require`.
AnyQuantity = Annotated[
    Quantity,
    PlainValidator(lambda given: parse_quantity(given)),
    PlainSerializer(lambda quantity: str(quantity)),
    WithJsonSchema({"type": ["string", "number"], "examples": ["0.25 nm"]}),
]
