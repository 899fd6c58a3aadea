"""A self-assembled monolayer of alkanethiols on a hexagonal lattice."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from openmm import app
from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from ladderwork.errors import InputError, suggest
from ladderwork.spec import spelt
from ladderwork.systems.built import Built
from ladderwork.systems.fragment import add_residue
from ladderwork.systems.size import require_few_atoms
from ladderwork.systems.surfaces.base import Slab, Surface
from ladderwork.systems.surfaces.ionisation import count_of, parse_share, spread
from ladderwork.systems.surfaces.thiols import HEADS, TILT, Chain, make_chain, make_two_headed_chain
from ladderwork.units import Length

_IONISED = {"COOH": "COO-", "NH2": "NH3+"}
_SLOW_ACID = (
    "A COOH head can turn its proton to a COO- beside it and keep it there, which changes what "
    "binds to that site. This takes tens of nanoseconds, so a shorter run can pass every test "
    "without it. Compare long runs with other seeds: see `ladderwork help validation`."
)
_SULFUR_REACH = 0.15  # nm from the sulfurs down to water's dividing surface
_SPACINGS = (0.47, 0.55)  # nm; fixed chains overlap below this, and let water in above it


class Monolayer(Surface):
    """Alkanethiols S–(CH2)n–X, all-trans and tilted by 30°, with the chains fixed. Unless it
    has a water cap, a second head group takes the sulfur's place, so that both faces are alike."""

    kind: Literal["sam"]
    chains: tuple[PositiveInt, PositiveInt]
    """Chains in a row along x, and the number of rows along y, which must be even."""
    methylenes: int = Field(11, ge=2, le=30)
    """The number of CH2 groups between the sulfur and the head group."""
    heads: dict[str, PositiveFloat] = spelt("COOH")
    """CH3, OH, COOH, COO-, NH2, NH3+ or OEG, which is (OCH2CH2)3OH; or the shares of a random
    mixture: `{OH: 3, CH3: 1}`."""
    ionised: int | str = 0
    """How many COOH or NH2 heads of the upper face are ionised; or a share of them, like `10%`, on
    both faces. The central one is first, and the rest are spread evenly."""
    mobile_methylenes: int = Field(0, ge=0)
    """How many CH2 groups under each head move with it."""
    spacing: Length = spelt("4.97 A")
    """Distance between neighbouring chains; the default is the √3 × √3 lattice on Au(111)."""

    @field_validator("heads", mode="before", json_schema_input_type=str | dict[str, float])
    @classmethod
    def _known_heads(cls, given: Any) -> dict:
        shares = given if isinstance(given, dict) else {str(given): 1}
        for name in shares or [""]:
            if name not in HEADS:
                raise InputError("", f"`{name}` is not a head group", suggest("", HEADS))
        return shares

    @field_validator("ionised", mode="before")
    @classmethod
    def _count_or_share(cls, given: Any) -> int | str:
        if re.fullmatch(r"\d+(\.0*)?", str(given)):
            return int(float(given))
        if "%" not in str(given):
            fix = "give a number of heads, like `2`, or a share, like `10%`"
            raise InputError("", f"`{given}` is neither a count nor a share", fix)
        return 0 if (share := parse_share(given)) == "0%" else share

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        require_few_atoms(math.prod(self.chains) * 3 * (self.methylenes + 2), "chains")
        if self.chains[1] % 2:
            raise InputError(
                "chains",
                f"{self.chains[1]} rows of a hexagonal lattice do not repeat along y",
                f"use {self.chains[1] + 1} rows",
            )
        if self.mobile_methylenes >= self.methylenes:
            raise InputError(
                "mobile_methylenes",
                "leaves no methylene to hold the chain",
                f"give at most {self.methylenes - 1}",
            )
        if not _SPACINGS[0] <= self.spacing <= _SPACINGS[1]:
            raise InputError(
                "spacing",
                "does not give a close-packed monolayer",
                "give between {} and {} nm".format(*_SPACINGS),
            )
        counts = self._counts()
        for name, count in counts.items():
            if not count:
                raise InputError("heads", f"gives no chain to {name}", "raise its share")
        ionisable = [name for name in counts if name in _IONISED]
        if self.ionised and len(ionisable) != 1:
            raise InputError(
                "ionised",
                "needs exactly one of COOH and NH2 among the heads",
                "remove it, and give COO- or NH3+ a share of `heads`",
            )
        if self.ionised and self._count_ionised() > (most := counts[ionisable[0]]):
            raise InputError(
                "ionised", f"exceeds the {most} {ionisable[0]} heads", f"give at most {most}"
            )
        return self

    def _counts(self) -> dict[str, int]:
        """Chains for each head, by largest remainder, whatever the order of the keys."""
        names, total = sorted(self.heads), math.prod(self.chains)
        exact = np.array([self.heads[name] for name in names]) * total / sum(self.heads.values())
        counts = np.floor(exact).astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
        return dict(zip(names, counts.tolist(), strict=True))

    def _count_ionised(self) -> int:
        if isinstance(self.ionised, int):
            return self.ionised
        return count_of(
            self.ionised, sum(n for name, n in self._counts().items() if name in _IONISED)
        )

    def methods(self) -> list[tuple[str, ...]]:
        ether = ", and the ether oxygens those of AMBER's ribose or CHARMM's dimethoxyethane"
        return [
            (
                "The chains had the types and charges of the force field's amino acids"
                f"{ether * ('OEG' in self.heads)}, which were not fitted to monolayers. The gold "
                "was left out, and protons stayed where they were put.",
            )
        ]

    def under_cap(self) -> Self:
        return self.model_copy(update={"balanced": False})

    def build(self, forcefield: app.ForceField, rng: np.random.Generator) -> Slab:
        size = self.spacing * np.array([1, math.sqrt(3) / 2]) * self.chains
        rows, columns = np.divmod(np.arange(math.prod(self.chains)), self.chains[0])
        sites = np.column_stack([columns + 0.25 + rows % 2 / 2, rows + 0.5]) * size / self.chains
        ends = self._assign_heads(sites, size, rng)
        names, undersides = zip(*ends, strict=True)
        kinds = {pair: self._chain(*pair, forcefield) for pair in set(ends)}

        layer = app.Topology().addChain()
        positions: list[np.ndarray] = []
        charges, fixed, plane, lowest, site = [], [], [], [], []
        for (name, lower), (x, y) in zip(ends, sites, strict=True):
            chain, start = kinds[name, lower], len(positions)
            atoms = [(atom.name, atom.name[0]) for atom in chain.atoms]
            add_residue(layer, HEADS[name].residue, atoms, chain.bonds)
            positions += list(chain.positions + np.array([x, y, 0]))
            charges += [atom.charge for atom in chain.atoms]
            head = start + chain.head_start
            loose = chain.first_methylene + 3 * self._mobile_below if self.balanced else 0
            fixed += list(range(start + loose, head - 3 * self.mobile_methylenes))
            plane.append(head + HEADS[name].tip)
            lowest.append(start + HEADS[lower].tip * self.balanced)
            if HEADS[name].charge:
                site += list(range(head, len(positions)))

        xyz, below = np.array(positions), [HEADS[name] for name in undersides if self.balanced]
        top = xyz[plane, 2].mean() + np.mean([HEADS[name].reach for name in names])
        bottom = xyz[lowest, 2].mean() - np.mean([head.reach for head in below] or _SULFUR_REACH)
        charged = [head for head, name in zip(plane, names, strict=True) if HEADS[name].charge]
        middle = min(xyz[charged or plane, :2], key=lambda xy: float(np.hypot(*(xy - size / 2))))
        return Slab(
            layer.topology,
            xyz,
            title=self._title(names, undersides),
            size=tuple(size),
            faces=(bottom, top),
            charges=np.array(charges),
            underside_charge=sum(head.charge for head in below),
            fixed=np.array(fixed),
            plane=np.array(plane),
            site=np.array(site, int),
            centre=tuple(middle),
            notes=self._notes(),
        )

    def adjust(self, built: Built) -> None:
        atoms = list(built.topology.atoms())
        residues = {atoms[index].residue.name for index in built.groups["surface_plane"]}
        if {HEADS["COOH"].residue, HEADS["COO-"].residue} <= residues:
            built.warnings.append(_SLOW_ACID)

    @property
    def _length(self) -> int:
        """Methylenes between two heads: an even number, of which at least two are fixed."""
        return 2 * math.ceil(max(self.methylenes, self.mobile_methylenes + 2, 4) / 2)

    @property
    def _mobile_below(self) -> int:
        return min(self.mobile_methylenes, self._length - self.mobile_methylenes - 2)

    def _chain(self, head: str, lower: str, forcefield: app.ForceField) -> Chain:
        if not self.balanced:
            return make_chain(HEADS[head], self.methylenes, forcefield)
        extra = self._length - self.methylenes
        return make_two_headed_chain(HEADS[head], HEADS[lower], self.methylenes, extra, forcefield)

    def _title(self, names: Sequence[str], undersides: Sequence[str]) -> str:
        heads, below = (
            ", ".join(f"{count} {name}" for name, count in sorted(Counter(face).items()))
            for face in (names, undersides)
        )
        free = f" and {self.mobile_methylenes} CH2" if self.mobile_methylenes else ""
        chain, held = f"S(CH2){self.methylenes}", "below"
        if self.balanced:
            chain, held = f"two-headed (CH2){self._length}", "between"
            heads += f" on the upper face and {'the same' if below == heads else below} below"
        return (
            f"a monolayer of {self.chains[0]} × {self.chains[1]} {chain} chains "
            f"({heads}; tilted by {TILT:g}°, and fixed {held} the head groups{free})"
        )

    def _notes(self) -> list[str]:
        if not self.balanced:
            return []
        note = (
            f"Each chain has {self._length} methylenes and a second head group in place of its "
            "sulfur, so that the slab's two faces are alike and put no field across the water."
        )
        if self._mobile_below < self.mobile_methylenes:
            note += f" Only {self._mobile_below} methylenes move with each lower head."
        return [note]

    def _assign_heads(
        self, sites: np.ndarray, size: np.ndarray, rng: np.random.Generator
    ) -> list[tuple[str, str]]:
        """Each chain's upper and lower head."""
        counts = Counter(self._counts())
        placed: dict[int, tuple[str, str]] = {}
        neutral = next((name for name in counts if name in _IONISED), "")
        for site in spread(sites, size, self._count_ionised()):
            charged = _IONISED[neutral]
            placed[site] = (charged, neutral if isinstance(self.ionised, int) else charged)
            counts[neutral] -= 1
        rest = iter(rng.permutation(list(counts.elements())).tolist())
        return [placed.get(index) or (next(rest),) * 2 for index in range(len(sites))]
