"""Put together, parameterise and minimise the system that a config describes."""

from functools import partial
from pathlib import Path

import numpy as np
import openmm
from openmm import unit

from ladderwork.systems.built import Built
from ladderwork.systems.cell import Cell, require_room_for_cutoff
from ladderwork.systems.dynamics import Dynamics
from ladderwork.systems.forcefields import load_forcefield, water_model
from ladderwork.systems.fragment import Fragment, join
from ladderwork.systems.isomers import minimise_as_given
from ladderwork.systems.minimise import minimise, take_as_relaxed
from ladderwork.systems.parameters import (
    create_system,
    cutoff_and_switch,
    describe_forces,
    fix_ewald_grids,
    net_charge,
)
from ladderwork.systems.parts.freezing import freeze
from ladderwork.systems.prepared.load import load_prepared
from ladderwork.systems.solute import make_solute, solute_groups
from ladderwork.systems.solvent.fill import solvate
from ladderwork.systems.spec import SystemSpec
from ladderwork.systems.structure.residues import Doubt
from ladderwork.systems.structure.stereochemistry import check_stereochemistry
from ladderwork.systems.surfaces.base import Slab
from ladderwork.systems.surfaces.cap import balance_cap
from ladderwork.systems.surfaces.field import warn_of_salt, warn_of_slope


def build_system(
    spec: SystemSpec,
    dynamics: Dynamics,
    *,
    seed: int,
    pdb_file: Path | None,
    platform: openmm.Platform,
    cpu_kernels: str = "auto",
) -> Built:
    """A minimised system with no thermostat or barostat, and all forces in group 0.

    `pdb_file` is the fetched entry, if `structure` names one.
    """
    built, cap = assemble_system(spec, dynamics, seed, pdb_file)
    start, relax = built.positions, partial(minimise, built, platform, cpu_kernels)
    if spec.prepared and not spec.prepared.minimise:
        take_as_relaxed(built, platform, cpu_kernels)
    elif spec.prepared:
        relax()
    elif spec.reading == "exact":
        minimise_as_given(built, relax)
    else:
        relax()
        check_stereochemistry(built.topology, start, built.positions)
    if len(cap):  # only now, so that it is fixed without clashes and in its model's geometry
        freeze(built.system, cap)
        if spec.surface and spec.surface.balanced and dynamics.electrostatics == "pme":
            balance_cap(built, cap, dynamics.step, seed, platform, cpu_kernels)
    return built


def assemble_system(
    spec: SystemSpec, dynamics: Dynamics, seed: int, pdb_file: Path | None
) -> tuple[Built, np.ndarray]:
    """The system before its minimisation, and the atoms of its water cap."""
    cap = np.empty(0, int)
    if spec.prepared:
        built = load_prepared(spec.prepared, dynamics)
        _require_room_for_cutoffs(built)
    else:
        forcefield = load_forcefield(spec.forcefield, spec.solvent)
        solute, title, notes = make_solute(spec, forcefield, pdb_file)
        if spec.periodic:
            built, cap = _in_water(spec, dynamics, solute, title, np.random.default_rng(seed))
        else:
            built = _without_cell(spec, dynamics, solute, title)
        built.notes[:0] = notes
        built.warnings[:0] = [note for note in notes if isinstance(note, Doubt)]
        built.description += " " + describe_forces(spec, dynamics)
        if len(solute):
            built.groups |= solute_groups(spec, solute)
    fix_ewald_grids(built.system)
    return built, cap


def _require_room_for_cutoffs(built: Built) -> None:
    for force in built.system.getForces():
        cut_off = hasattr(force, "getCutoffDistance") and force.usesPeriodicBoundaryConditions()
        if cut_off and built.box is not None:
            cutoff = force.getCutoffDistance().value_in_unit(unit.nanometer)
            require_room_for_cutoff(built.box, cutoff, "system.prepared")


def _without_cell(spec: SystemSpec, dynamics: Dynamics, solute: Fragment, title: str) -> Built:
    medium = "OBC2 implicit solvent" if spec.solvent == "implicit" else "vacuum"
    return Built(
        create_system(solute.topology, spec, dynamics, solute.own),
        solute.topology,
        solute.positions,
        description=f"The system was {title} in {medium}.",
        notes=["Without a periodic cell there is no cut-off."] if dynamics.cutoff else [],
    )


def _in_water(
    spec: SystemSpec, dynamics: Dynamics, solute: Fragment, title: str, rng: np.random.Generator
) -> tuple[Built, np.ndarray]:
    """The system, in the order solute, surface, cap, water, ions; and the atoms of the cap."""
    forcefield = load_forcefield(spec.forcefield, spec.solvent)
    kind = spec.surface.under_cap() if spec.surface and spec.water_cap else spec.surface
    slab = kind.build(forcefield, rng) if kind else None
    solute_charge = net_charge(solute.topology, forcefield, solute.own)
    charge = solute_charge + (round(slab.charges.sum()) if slab else 0)
    solvent = solvate(spec, solute, slab, charge, cutoff_and_switch(spec, dynamics)[0], rng)
    parts = [solute, slab or Fragment(), solvent.cap, solvent.water, solvent.ions]
    _, surface, cap, *_ = np.split(np.arange(sum(map(len, parts))), np.cumsum([*map(len, parts)]))

    joined = join(parts, solvent.cell.vectors)
    bonded = joined
    if slab and len(slab.seams):
        bonded = join(parts, solvent.cell.vectors, surface[slab.seams])
    system = create_system(bonded.topology, spec, dynamics, bonded.own)
    built = Built(system, joined.topology, joined.positions, notes=solvent.notes)
    if slab and spec.surface:
        built.groups = {"surface": surface, "surface_plane": surface[slab.plane]}
        if len(slab.site):
            built.groups["site"] = surface[slab.site]
        built.notes[:0] = slab.notes
        slab.apply(system, surface)
        spec.surface.adjust(built)
        freeze(system, surface[slab.fixed])
        if dynamics.electrostatics == "pme":
            built.warnings += _warn_of_charge(spec, solute_charge, slab, solvent.cell)
        title = f"{title} over {slab.title}" if title else slab.title
    edges = " × ".join(f"{edge:.3f}" for edge in np.linalg.norm(solvent.cell.vectors, axis=1))
    shape = "rhombic dodecahedron" if spec.shape == "dodecahedron" else "cell"
    content = f"{title}, with {solvent.description}," if title else solvent.description
    built.description = f"The system was {content} in a periodic {shape} of {edges} nm."
    return built, cap


def _warn_of_charge(spec: SystemSpec, solute_charge: int, slab: Slab, cell: Cell) -> list[str]:
    faces = (round(slab.charges.sum()) - slab.underside_charge, slab.underside_charge)
    permittivity = water_model(spec.forcefield, spec.solvent).permittivity
    film = cell.brick[2] - cell.floor
    water = cell.free_volume / film, film, permittivity
    if spec.salt:
        return warn_of_salt(solute_charge, spec.salt, faces, *water)
    return warn_of_slope(solute_charge, faces, *water)
